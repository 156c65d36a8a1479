"""`swarm_sim`: simulated robots that take velocities or goals. It knows nothing of the law."""

import array
import math
from collections import deque
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import BatteryState, LaserScan

from swarm_tasks.bringup.plan import hosted_range
from swarm_tasks.robot.body import Pose
from swarm_tasks.ros import qos
from swarm_tasks.ros.executor import run
from swarm_tasks.ros.lag import LagMonitor
from swarm_tasks.ros.messages import write_odometry
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.scenario import values
from swarm_tasks.simulation.batteries import LIFE, Batteries
from swarm_tasks.simulation.physics import WORLDS, PhysicsWorld
from swarm_tasks.simulation.planar import start_poses
from swarm_tasks.topics import (
    BATTERY_STATE,
    CMD_VEL,
    GOAL_POSE,
    ODOM,
    OK,
    SCAN,
    WARN,
    WHEEL_ODOM,
    Health,
    robot_name,
)

_STEP = 0.05  # s
_CATCH_UP = 5.0  # s: the most that is simulated at once, after the process was held up
_SCAN_RATE = 5.0  # Hz: a TurtleBot3's
_RAYS = 180
_BATTERY_PERIOD = 1.0  # s


class SimNode(SwarmNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("swarm_sim", **options)
        scenario = self.scenario()
        numbers = hosted_range(self.text("host", "", "FIRST-LAST: these robots"), scenario.robots)
        seed = self.seed()
        noise = values.amount(self.setting("noise", 0.0, "of each measurement, m or rad"), "noise")
        poses = start_poses(scenario, seed=seed)[numbers[0] - 1 : numbers[-1]]
        simulator = self.choice("simulator", tuple(WORLDS), "what moves the bodies")
        self.world = WORLDS[simulator](scenario, seed=seed, noise=noise, poses=poses)
        self._names = [robot_name(number) for number in numbers]
        self._rate = self.number("rate", 10.0, "of the odometry, in Hz")
        self._odometry = self._advertise(Odometry, ODOM)
        self._wheels = self._advertise(Odometry, WHEEL_ODOM) if simulator == "mujoco" else []
        scanning = self.flag("scan", False, "whether the robots have scanners")
        self._scanners = self._advertise(LaserScan, SCAN) if scanning else []
        self._told: list[deque[tuple[float, float]]] = [deque(maxlen=8) for _ in numbers]
        self._skips = [False] * len(numbers)
        self._command = self.choice(
            "command", ("auto", "twist", "twist_stamped", "goal"), "auto takes Twist and goals"
        )
        self._listen()
        self._message = Odometry()
        self._began = self._stepped = self.now()
        self._report = self.health_publisher()
        self._lag_monitor = LagMonitor(self, self._report, "the simulator")
        self.every(min(1 / self._rate, 2 * _STEP if self._command == "goal" else _STEP), self._step)
        self.every(0.5, self._report_contacts)
        life = self.setting("battery_life", "", f"in s; {LIFE:g} if the scenario has charging")
        if life != "" or scenario.charging:
            self._batteries = Batteries(scenario, self.world, LIFE if life == "" else life, seed)
            self._gauges, self._drained = self._advertise(BatteryState, BATTERY_STATE), self.now()
            self.every(_BATTERY_PERIOD, self._drain)

    def _advertise(self, kind: Any, topic: str) -> list[Any]:
        return [self.create_publisher(kind, f"/{n}/{topic}", qos.RELIABLE) for n in self._names]

    def _listen(self) -> None:
        """Reliably, as a TurtleBot3 and Nav2 do."""
        for i, name in enumerate(self._names):
            if self._command in ("auto", "goal"):
                hear = partial(self._hear_goal, i)
                self.create_subscription(PoseStamped, f"/{name}/{GOAL_POSE}", hear, qos.RELIABLE)
            if self._command != "goal":
                kind = TwistStamped if self._command == "twist_stamped" else Twist
                hear = partial(self._hear_velocity, i)
                self.create_subscription(kind, f"/{name}/{CMD_VEL}", hear, qos.RELIABLE)

    def _hear_goal(self, i: int, message: Any) -> None:
        goal = message.pose.position.x, message.pose.position.y
        # A goal at the robot's own odometry means halt, though the robot has gone on since.
        self.world.set_goal(i, *(self.world.poses[i, :2] if goal in self._told[i] else goal))

    def _hear_velocity(self, i: int, message: Any) -> None:
        twist = getattr(message, "twist", message)
        self.world.set_velocity(i, twist.linear.x, twist.angular.z)

    def _step(self) -> None:
        before, self._stepped = self._stepped, self.now()
        self.world.step(min(self._stepped - before, _CATCH_UP))
        stamp = self.get_clock().now().to_msg()
        robots = self._whose_turn(before, self._rate)
        self._publish_odometry([i for i in robots if self._worth_telling(i)], stamp)
        if self._scanners and (robots := self._whose_turn(before, _SCAN_RATE)):
            self._publish_scans(robots, stamp)

    def _whose_turn(self, before: float, rate: float) -> list[int]:
        """The robots take turns through each period, which spares the listeners a burst."""
        count = len(self._names)
        first, after = (int((t - self._began) * rate * count) for t in (before, self._stepped))
        return [turn % count for turn in range(max(first, after - count), after)]

    def _worth_telling(self, i: int) -> bool:
        """Under `goal`, a robot that stays at rest skips every other turn: a crowd costs less."""
        still = self._command == "goal" and not self.world.velocities[i].any()
        skip, self._skips[i] = still and self._skips[i], still and not self._skips[i]
        return not skip

    def _publish_odometry(self, robots: list[int], stamp: Any) -> None:
        message = self._message
        message.header.stamp = stamp
        poses = self.world.measured()[robots].tolist()
        velocities = self.world.velocities[robots].tolist()
        for i, (x, y, yaw), velocity in zip(robots, poses, velocities, strict=True):
            write_odometry(self._names[i], Pose(x, y, yaw), velocity, message)
            self._told[i].append((x, y))
            self._odometry[i].publish(message)
            if isinstance(self.world, PhysicsWorld):
                write_odometry(self._names[i], Pose(*self.world.odometry[i]), velocity, message)
                self._wheels[i].publish(message)

    def _publish_scans(self, robots: list[int], stamp: Any) -> None:
        step = math.tau / _RAYS
        scan = LaserScan(angle_max=math.tau - step, angle_increment=step, scan_time=1 / _SCAN_RATE)
        scan.header.stamp, scan.range_max = stamp, float(self.world.scan_range)
        for i, ranges in zip(robots, self.world.scans(_RAYS, robots), strict=True):
            scan.header.frame_id = f"{self._names[i]}/base_link"
            scan.ranges = array.array("f", ranges.tolist())
            self._scanners[i].publish(scan)

    def _drain(self) -> None:
        batteries, before, self._drained = self._batteries, self._drained, self.now()
        batteries.step(max(self._drained - before, 0.0))
        unknown = ("voltage", "temperature", "current", "charge", "capacity", "design_capacity")
        state = BatteryState(present=True, **dict.fromkeys(unknown, math.nan))
        state.header.stamp = self.get_clock().now().to_msg()
        for i, gauge in enumerate(self._gauges):
            state.percentage = float(batteries.levels[i])
            state.power_supply_status = (
                BatteryState.POWER_SUPPLY_STATUS_CHARGING
                if batteries.charging[i]
                else BatteryState.POWER_SUPPLY_STATUS_DISCHARGING
            )
            gauge.publish(state)

    def _report_contacts(self) -> None:
        contacts = self.world.contacts
        level, text = (WARN, "robots have touched") if contacts else (OK, "")
        self._report(Health("the simulator", level, text, {"contacts": contacts}))


def main() -> int:
    return run(SimNode)


if __name__ == "__main__":
    raise SystemExit(main())
