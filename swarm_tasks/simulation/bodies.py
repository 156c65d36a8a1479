"""Simulated robots on a link: they tell their poses and scans, and take velocities or goals."""

from collections import deque
from functools import partial

from swarm_tasks.fault_codes import NO_FAULT, FaultCode
from swarm_tasks.inputs import values
from swarm_tasks.link.base import Publisher
from swarm_tasks.link.channel import Channel, T
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.parameters import Parameters
from swarm_tasks.robot.communication import robot_channels
from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.scenario import Scenario
from swarm_tasks.simulation.batteries import LIFE, Batteries
from swarm_tasks.simulation.hosting import hosted_numbers
from swarm_tasks.simulation.physics import WORLDS, PhysicsWorld
from swarm_tasks.simulation.planar import start_poses
from swarm_tasks.topics import OK, WARN, WHEEL_ODOM, Health, robot_name

_STEP = 0.05  # s
_CATCH_UP = 5.0  # s: the most that is simulated at once, after the process was held up
_SCAN_RATE = 5.0  # Hz: a TurtleBot3's
_RAYS = 180
_BATTERY_PERIOD = 1.0  # s
_COMMANDS = ("auto", "twist", "twist_stamped", "goal")


class SimulatedBodies:
    """The drivers of all the robots in a `World`. They know nothing of the law."""

    def __init__(self, runtime: Runtime, parameters: Parameters, scenario: Scenario) -> None:
        self._runtime, self._clock = runtime, runtime.clock
        numbers, seed = hosted_numbers(parameters, scenario), parameters.seed()
        given_noise = parameters.setting("noise", 0.0, "of each measurement, m or rad")
        noise = values.amount(given_noise, "noise")
        poses = start_poses(scenario, seed=seed)[numbers[0] - 1 : numbers[-1]]
        simulator = parameters.choice("simulator", tuple(WORLDS), "what moves the bodies")
        self.world = WORLDS[simulator](scenario, seed=seed, noise=noise, poses=poses)
        #: The topics on which these robots' sensors publish.
        self.sensor_topics: set[str] = set()
        self._names = names = [robot_name(number) for number in numbers]
        self._rate = parameters.number("rate", 10.0, "of the odometry, in Hz")
        self._odometry = [self._advertise(robot_channels.odometry(name)) for name in names]
        with_wheels = names if isinstance(self.world, PhysicsWorld) else []
        self._wheels = [
            self._advertise(robot_channels.odometry(n, WHEEL_ODOM)) for n in with_wheels
        ]
        scanning = parameters.flag("scan", False, "whether the robots have scanners")
        self._scanners = [self._advertise(robot_channels.scan(name)) for name in names if scanning]
        self._told: list[deque[tuple[float, float]]] = [deque(maxlen=8) for _ in names]
        self._health = runtime.link.publisher(runtime.channels.health)
        self._began = self._stepped = self._drained = self._clock.now()
        command = parameters.choice("command", _COMMANDS, "auto takes Twist and goals")
        self._listen(command)
        self._clock.every(min(1 / self._rate, _STEP * (2 if command == "goal" else 1)), self._step)
        self._clock.every(0.5, self._report_contacts)
        life = parameters.setting("battery_life", "", f"in s; {LIFE:g} if there is charging")
        if life != "" or scenario.charging:
            batteries = Batteries(scenario, self.world, LIFE if life == "" else life, seed)
            gauges = [self._advertise(robot_channels.battery(name)) for name in names]
            self._clock.every(_BATTERY_PERIOD, partial(self._drain, batteries, gauges))

    def poses(self) -> dict[str, Pose]:
        """The true pose of each robot, by its name."""
        rows = self.world.poses.tolist()
        return {name: Pose(*row) for name, row in zip(self._names, rows, strict=True)}

    def _advertise(self, channel: Channel[T]) -> Publisher[T]:
        self.sensor_topics.add(channel.topic)
        return self._runtime.link.publisher(channel)

    def _listen(self, command: str) -> None:
        link = self._runtime.link
        for i, name in enumerate(self._names):
            if command in ("auto", "goal"):
                link.subscribe(robot_channels.goal(name), partial(self._on_goal, i))
            if command != "goal":
                channel = robot_channels.velocity(name, stamped=command == "twist_stamped")
                link.subscribe(channel, partial(self._on_velocity, i))

    def _on_goal(self, i: int, goal: robot_channels.Goal) -> None:
        place = goal.pose[:2]
        # A goal at the robot's own odometry means halt, though the robot has gone on since.
        self.world.set_goal(i, *(self.world.poses[i, :2] if place in self._told[i] else place))

    def _on_velocity(self, i: int, command: robot_channels.VelocityCommand) -> None:
        self.world.set_velocity(i, *command.velocity)

    def _step(self) -> None:
        before, self._stepped = self._stepped, self._clock.now()
        self.world.step(min(self._stepped - before, _CATCH_UP))
        self._publish_odometry(self._whose_turn(before, self._rate))
        if self._scanners and (robots := self._whose_turn(before, _SCAN_RATE)):
            self._publish_scans(robots)

    def _whose_turn(self, before: float, rate: float) -> list[int]:
        """The robots take turns through each period, which spares the listeners a burst."""
        count = len(self._names)
        first, after = (round((t - self._began) * rate * count) for t in (before, self._stepped))
        return [turn % count for turn in range(max(first, after - count), after)]

    def _publish_odometry(self, robots: list[int]) -> None:
        stamp = self._clock.stamp()
        poses = self.world.measured()[robots].tolist()
        velocities = self.world.velocities[robots].tolist()
        for i, (x, y, yaw), velocity in zip(robots, poses, velocities, strict=True):
            frame = f"{self._names[i]}/base_link"
            odometry = robot_channels.Odometry(stamp, frame, Pose(x, y, yaw), Velocity(*velocity))
            self._told[i].append((x, y))
            self._odometry[i].publish(odometry)
            if isinstance(self.world, PhysicsWorld):
                self._wheels[i].publish(odometry._replace(pose=Pose(*self.world.odometry[i])))

    def _publish_scans(self, robots: list[int]) -> None:
        stamp, reach = self._clock.stamp(), self.world.scan_range
        for i, ranges in zip(robots, self.world.scans(_RAYS, robots), strict=True):
            frame = f"{self._names[i]}/base_link"
            self._scanners[i].publish(
                robot_channels.Scan(stamp, frame, 1 / _SCAN_RATE, reach, ranges)
            )

    def _drain(
        self, batteries: Batteries, gauges: list[Publisher[robot_channels.BatteryState]]
    ) -> None:
        before, self._drained = self._drained, self._clock.now()
        batteries.step(max(self._drained - before, 0.0))
        for gauge, level, charging in zip(
            gauges, batteries.levels, batteries.charging, strict=True
        ):
            status = robot_channels.CHARGING if charging else robot_channels.DISCHARGING
            gauge.publish(robot_channels.BatteryState(self._clock.stamp(), level, status))

    def _report_contacts(self) -> None:
        contacts = self.world.contacts
        level, text = (WARN, FaultCode.CONTACT.fault()) if contacts else (OK, NO_FAULT)
        self._health.publish(Health("the simulator", level, text, {"contacts": contacts}))
