"""Connects simulated robots to a link: they publish sensor data, and take velocities or goals."""

import math
from collections import deque
from dataclasses import dataclass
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
from swarm_tasks.simulation.batteries import BATTERY_TUNING, Batteries
from swarm_tasks.simulation.hosting import hosted_numbers
from swarm_tasks.simulation.obstacles import OBSTACLE_SYNTAX, UnmappedObstacle, read_obstacles
from swarm_tasks.simulation.physics import WORLDS, PhysicsWorld
from swarm_tasks.simulation.robot_models import kind_names
from swarm_tasks.simulation.start_poses import start_poses
from swarm_tasks.topics import NO_CLOSURES, OK, WARN, WHEEL_ODOM, Health, Orders, robot_name

_COMMANDS = ("auto", "twist", "twist_stamped", "goal")
#: The warning for a simulation with obstacles whose robots have no scanners.
UNDETECTED_OBSTACLES = (
    "the robots have no scans, so they cannot report the obstacles, and only goals lead round them"
)


@dataclass(frozen=True)
class _Tuning:
    """The periods of the simulation and of the simulated sensors."""

    #: The longest time between two updates of robots that take velocities, in s. A longer step
    #: delays their commands.
    velocity_step: float = 0.05
    #: The longest time between two updates of robots that take only goals, in s. It is longer than
    #: `velocity_step` to save CPU in large swarms.
    goal_step: float = 0.1
    #: The most time that is simulated in one update after the process was delayed, in s. It keeps
    #: one delay from causing a longer one.
    max_catch_up: float = 5.0
    #: The rate of each scanner in Hz, as on a TurtleBot3.
    scan_rate: float = 5.0
    #: The rays in a scan. More rays cost CPU, and fewer would miss distant robots.
    scan_rays: int = 180
    #: The time between two battery updates and messages, in s. The level changes slowly, so a
    #: shorter period would only add messages.
    battery_period: float = 1.0
    #: The time between two reports of the contact count, in s. A contact within this time of the
    #: end of a run may be missing from the bag.
    health_period: float = 0.5
    #: How many published positions of each robot are kept, to recognise a goal that means halt.
    #: They must cover the time that such a goal takes to come back.
    remembered_positions: int = 8


_TUNING = _Tuning()


class SimulatedBodies:
    """The base and sensor drivers of all the robots in a `World`. They know nothing of the law."""

    def __init__(self, runtime: Runtime, parameters: Parameters, scenario: Scenario) -> None:
        self._runtime = runtime
        self._clock = runtime.clock
        numbers = hosted_numbers(parameters, scenario)
        seed = parameters.seed()
        given_noise = parameters.setting(
            "noise", 0.0, "the standard deviation of each measurement, in m or rad"
        )
        noise = values.read_amount(given_noise, "noise")
        hosted = slice(numbers[0] - 1, numbers[-1])
        poses, kinds = start_poses(scenario, seed=seed)[hosted], kind_names(scenario)[hosted]
        simulator = parameters.choice(
            "simulator", tuple(WORLDS), "the physics that moves the robots"
        )
        self.world = WORLDS[simulator](scenario, seed=seed, noise=noise, poses=poses, kinds=kinds)
        #: The topics on which these robots' sensors publish.
        self.sensor_topics: set[str] = set()
        self._names = names = [robot_name(number) for number in numbers]
        self._odometry_rate = parameters.number("rate", 10.0, "the odometry rate, in Hz")
        self._odometry = [self._advertise(robot_channels.odometry(name)) for name in names]
        with_wheels = names if isinstance(self.world, PhysicsWorld) else []
        self._wheel_odometry = [
            self._advertise(robot_channels.odometry(n, WHEEL_ODOM)) for n in with_wheels
        ]
        scanning = parameters.flag("scan", False, "whether the robots have scanners")
        self._scanners = [self._advertise(robot_channels.scan(name)) for name in names if scanning]
        self._published_positions: list[deque[tuple[float, float]]] = [
            deque(maxlen=_TUNING.remembered_positions) for _ in names
        ]
        self._health = runtime.link.publisher(runtime.channels.health)
        self._started_at = self._stepped_at = self._drained_at = self._clock.now()
        command = parameters.choice(
            "command", _COMMANDS, "the type of command; auto accepts both Twist and goals"
        )
        self._closures = NO_CLOSURES
        self._subscribe_to_commands(command)
        self._add_obstacles(parameters)
        step = _TUNING.goal_step if command == "goal" else _TUNING.velocity_step
        self._clock.every(min(1 / self._odometry_rate, step), self._step)
        self._clock.every(_TUNING.health_period, self._report_contacts)
        default_life = BATTERY_TUNING.default_life
        life = parameters.setting(
            "battery_life", "", f"seconds from full to empty; {default_life:g} if there is charging"
        )
        if life != "" or scenario.charging:
            batteries = Batteries(scenario, self.world, default_life if life == "" else life, seed)
            publishers = [self._advertise(robot_channels.battery(name)) for name in names]
            self._clock.every(
                _TUNING.battery_period, partial(self._step_batteries, batteries, publishers)
            )

    def poses(self) -> dict[str, Pose]:
        """Returns the true pose of each robot, by name."""
        rows = self.world.poses.tolist()
        return {name: Pose(*row) for name, row in zip(self._names, rows, strict=True)}

    def _advertise(self, channel: Channel[T]) -> Publisher[T]:
        self.sensor_topics.add(channel.topic)
        return self._runtime.link.publisher(channel)

    def _add_obstacles(self, parameters: Parameters) -> None:
        description = f"obstacles that are not on the map: {OBSTACLE_SYNTAX}; and so on"
        text = parameters.text("obstacles", "", description)
        for obstacle in read_obstacles(text, self.world.floor):
            self.world.add_obstacle(obstacle)
        if self.world.obstacles:
            self.world.time = -math.inf  # until the swarm starts
            self._runtime.link.subscribe(self._runtime.channels.enabled, self._on_enabled)
            if not self._scanners:
                self._runtime.log.warning(UNDETECTED_OBSTACLES)

    def _on_enabled(self, enabled: bool) -> None:
        """Starts the obstacles' clock when the swarm first starts."""
        if enabled and self.world.time == -math.inf:
            self.world.time = self._stepped_at - self._clock.now()

    def _on_orders(self, orders: Orders) -> None:
        closures = self._closures.merged(orders.closures)
        if closures != self._closures:
            self._closures = closures
            self.world.set_closed_areas(closures.closed.values())

    def _log_obstacles(self, before: tuple[UnmappedObstacle, ...]) -> None:
        """Logs how the obstacles differ from those that were present `before` the step."""
        world, log = self.world, self._runtime.log
        for obstacle in world.obstacles:
            if (obstacle in world.present_obstacles) != (obstacle in before):
                change = "disappeared" if obstacle in before else "appeared"
                log.info(f"{obstacle} has {change}, {max(world.time, 0):.1f} s after the start")
        for obstacle in world.waiting_obstacles:
            log.warn_once(f"{obstacle} is due, and waits until no robot is in its place")

    def _subscribe_to_commands(self, command: str) -> None:
        link = self._runtime.link
        if command in ("auto", "goal"):
            link.subscribe(self._runtime.channels.orders, self._on_orders)
        for i, name in enumerate(self._names):
            if command in ("auto", "goal"):
                link.subscribe(robot_channels.goal(name), partial(self._on_goal, i))
            if command != "goal":
                channel = robot_channels.velocity(name, stamped=command == "twist_stamped")
                link.subscribe(channel, partial(self._on_velocity, i))

    def _on_goal(self, i: int, goal: robot_channels.Goal) -> None:
        position = goal.pose[:2]
        # A goal at the robot's own odometry position means halt, even if it has moved on since.
        is_halt = position in self._published_positions[i]
        self.world.set_goal(i, *(self.world.poses[i, :2] if is_halt else position))

    def _on_velocity(self, i: int, command: robot_channels.VelocityCommand) -> None:
        self.world.set_velocity(i, *command.velocity)

    def _step(self) -> None:
        before, self._stepped_at = self._stepped_at, self._clock.now()
        obstacles_before = self.world.present_obstacles
        self.world.step(min(self._stepped_at - before, _TUNING.max_catch_up))
        self._log_obstacles(obstacles_before)
        self._publish_odometry(self._robots_due(before, self._odometry_rate))
        if self._scanners and (robots := self._robots_due(before, _TUNING.scan_rate)):
            self._publish_scans(robots)

    def _robots_due(self, before: float, rate: float) -> list[int]:
        """Returns the robots whose sensor of `rate` Hz has fallen due since the time `before`.

        The robots are staggered through each period, so that subscribers do not receive a burst.
        """
        count = len(self._names)
        first, after = (
            round((t - self._started_at) * rate * count) for t in (before, self._stepped_at)
        )
        return [turn % count for turn in range(max(first, after - count), after)]

    def _publish_odometry(self, robots: list[int]) -> None:
        stamp = self._clock.stamp()
        poses = self.world.measured()[robots].tolist()
        velocities = self.world.velocities[robots].tolist()
        for i, (x, y, yaw), velocity in zip(robots, poses, velocities, strict=True):
            frame = f"{self._names[i]}/base_link"
            odometry = robot_channels.Odometry(stamp, frame, Pose(x, y, yaw), Velocity(*velocity))
            self._published_positions[i].append((x, y))
            self._odometry[i].publish(odometry)
            if isinstance(self.world, PhysicsWorld):
                self._wheel_odometry[i].publish(
                    odometry._replace(pose=Pose(*self.world.odometry[i]))
                )

    def _publish_scans(self, robots: list[int]) -> None:
        stamp = self._clock.stamp()
        range_max = self.world.scan_range
        for i, ranges in zip(robots, self.world.scans(_TUNING.scan_rays, robots), strict=True):
            frame = f"{self._names[i]}/base_link"
            self._scanners[i].publish(
                robot_channels.Scan(stamp, frame, 1 / _TUNING.scan_rate, range_max, ranges)
            )

    def _step_batteries(
        self, batteries: Batteries, publishers: list[Publisher[robot_channels.BatteryState]]
    ) -> None:
        before, self._drained_at = self._drained_at, self._clock.now()
        batteries.step(max(self._drained_at - before, 0.0))
        for publisher, level, charging in zip(
            publishers, batteries.levels, batteries.charging, strict=True
        ):
            status = robot_channels.CHARGING if charging else robot_channels.DISCHARGING
            publisher.publish(robot_channels.BatteryState(self._clock.stamp(), level, status))

    def _report_contacts(self) -> None:
        contacts = self.world.contacts
        level, text = (WARN, FaultCode.CONTACT.fault()) if contacts else (OK, NO_FAULT)
        self._health.publish(Health("the simulator", level, text, {"contacts": contacts}))
