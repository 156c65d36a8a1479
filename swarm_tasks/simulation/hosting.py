"""Running the agents of simulated robots, and connecting them to their simulated bodies."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.inputs import values
from swarm_tasks.link.base import Endpoints, Subscription
from swarm_tasks.link.channel import Channel
from swarm_tasks.link.channels import SwarmChannels
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.parameters import Parameters
from swarm_tasks.robot.communication import robot_channels
from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.robot.interface import RobotInterface
from swarm_tasks.robot.runner import AgentRunner
from swarm_tasks.robot.sensing.range_scan import ScanGeometry
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.robot.settings import AgentSettings
from swarm_tasks.scenario import Scenario
from swarm_tasks.simulation.robot_models import kind_names
from swarm_tasks.topics import Orders, robot_name

#: The `instance` in every heartbeat in lock-step time, where a seed must give the same messages.
INSTANCE = "lockstep"


def hosted_range(text: object, robots: int) -> range:
    """Returns the robot numbers in `text`, which is `FIRST-LAST`, or empty for all `robots`."""
    if not str(text).strip():
        return range(1, robots + 1)
    ends = re.split(r"\s*(?:-|–|\.\.|:)\s*", values.strip_quotes(str(text)), maxsplit=1)
    first, last = (values.read_integer(end, "host", minimum=1) for end in (ends[0], ends[-1]))
    if not first <= last <= robots:
        raise InputError(f"host: {text} is not a range within 1-{robots}")
    return range(first, last + 1)


def hosted_numbers(parameters: Parameters, scenario: Scenario) -> range:
    """Returns the robot numbers that the parameter `host` selects."""
    description = "the range FIRST-LAST of the robots that this process runs; if empty, all"
    return hosted_range(parameters.text("host", "", description), scenario.robots)


class Host:
    """The settings and the endpoints that the agents in one process share.

    The host keeps an endpoint open for every region's channels. A robot's move therefore changes
    only which callbacks the link calls, and no subscription on the network. The channels for
    passages and blockages are opened only if the floor has narrow passages for any kind of robot,
    and once the counter reports barriers. On Zenoh each agent has a session of its own, as on a
    real robot, so the host opens no endpoint.
    """

    def __init__(self, runtime: Runtime, parameters: Parameters) -> None:
        scenario = parameters.scenario()
        start_regions = [scenario.regions[region] for region in scenario.initial_regions()]
        kinds = kind_names(scenario)
        #: The numbers of the robots whose agents run in this process.
        self.numbers = hosted_numbers(parameters, scenario)
        _refuse_parameters_of_one_robot(parameters)
        self._settings = settings = AgentSettings.read(parameters, start_regions[0], simulated=True)
        #: Whether the agents use the Zenoh link.
        self.on_zenoh = bool(settings.link)
        #: The settings of each agent, by its robot's name.
        self.robots = {
            robot_name(n): replace(settings, region=start_regions[n - 1], kind=kinds[n - 1])
            for n in self.numbers
        }
        link, channels = runtime.link, SwarmChannels(runtime.channels.topics, many_robots=True)
        #: The runtime that the agents share.
        self.runtime = replace(runtime, channels=channels)

        def subscriptions(channel: Callable[[str], Channel[Any]]) -> Endpoints[Subscription]:
            return Endpoints(lambda region: link.subscribe(channel(region), lambda _: None))

        self._counts, self._relays = subscriptions(channels.count), subscriptions(channels.relay)
        self._held, self._poses = subscriptions(channels.held), subscriptions(channels.poses)
        self._blockages = subscriptions(channels.blockages)
        self._passages = subscriptions(channels.passages)
        self._regions: tuple[str, ...] = ()
        self._has_barriers = False
        self._pose_publishers = Endpoints(lambda region: link.publisher(channels.poses(region)))
        if self.on_zenoh:
            return
        # The agents will share this writer. Opening it before they are created starts discovery
        # early, since a new writer's first messages may reach nobody.
        link.publisher(channels.heartbeats)
        link.subscribe(channels.policy, self._on_policy)
        link.subscribe(channels.repeated_orders, self._on_orders)

    def _on_orders(self, orders: Orders) -> None:
        if orders.blockages and not self._has_barriers:
            self._has_barriers = True
            self._blockages.sync(self._regions)

    def _on_policy(self, policy: Policy) -> None:
        regions, uses_relay, settings = policy.regions, policy.law.uses_relay, self._settings
        self._counts.sync(() if uses_relay else regions)
        self._relays.sync(regions if uses_relay else ())
        self._held.sync(regions)
        self._regions = regions
        self._blockages.sync(regions if self._has_barriers else ())
        steers = settings.drive == "velocity" and policy.scenario.polygons
        takes_turns = steers and _has_narrow_passages(policy.scenario)
        self._passages.sync(regions if takes_turns else ())
        exchanges_poses = "none" not in (settings.pose, settings.avoid)
        self._pose_publishers.sync(regions if exchanges_poses else ())
        self._poses.sync(regions if exchanges_poses and settings.avoid != "scan" else ())


def _refuse_parameters_of_one_robot(parameters: Parameters) -> None:
    """Raises InputError for an agent's parameter that the agents of a host cannot share."""
    unused = "only for swarm_agent"
    given = {
        "standby": parameters.flag("standby", False, unused),
        "listen": parameters.names("listen", unused),
        "keys": parameters.text("keys", "", unused),
    }
    for name in filter(given.get, given):
        raise InputError(f"{name}: a host's robots cannot share it; run a swarm_agent for each")


def _has_narrow_passages(scenario: Scenario) -> bool:
    floors = (floor_of(scenario.for_kind(kind.name)) for kind in scenario.fleet)
    return any(floor.narrow_passages.passages for floor in floors)


def simulated_agent(runtime: Runtime, name: str, settings: AgentSettings) -> AgentRunner:
    """Returns an agent for lock-step time, whose robot is in the `SimulatedBodies` on its link."""
    has_pose = settings.pose != "none"
    robot = _SimulatedRobot(runtime, name, settings) if has_pose else RobotInterface()
    return AgentRunner(runtime, name, INSTANCE, settings, robot)


class _SimulatedRobot(RobotInterface):
    """A robot with a noisy true pose, a scanner at its centre, and a base that never fails."""

    sensors: SensorState

    def __init__(self, runtime: Runtime, name: str, settings: AgentSettings) -> None:
        super().__init__(SensorState(timeout=settings.pose_timeout), pose_topic="")
        link, self._clock = runtime.link, runtime.clock
        self._goals = self._velocities = None
        if settings.drive == "goal":
            self._goals = link.publisher(robot_channels.goal(name))
        elif settings.drive == "velocity":
            stamped = settings.command == "twist_stamped"
            self._velocities = link.publisher(robot_channels.velocity(name, stamped))
        link.subscribe(robot_channels.odometry(name), self._on_odometry)
        if settings.uses_scan:
            link.subscribe(robot_channels.scan(name), self._on_scan)

    def send(self, command: Velocity | Pose) -> None:
        if self._velocities and isinstance(command, Velocity):
            self._velocities.publish(robot_channels.VelocityCommand(self._clock.stamp(), command))
        # The simulator's navigator is halted by a goal at the robot's own pose.
        goal = command if isinstance(command, Pose) else self.sensors.pose
        if self._goals and goal:
            self._goals.publish(robot_channels.Goal(self._clock.stamp(), goal))

    def _on_odometry(self, odometry: robot_channels.Odometry) -> None:
        self.sensors.on_pose(self._clock.now(), odometry.pose)

    def _on_scan(self, scan: robot_channels.Scan) -> None:
        geometry = ScanGeometry.full_circle(len(scan.ranges), scan.range_max)
        self.sensors.on_ranges(self._clock.now(), geometry, lambda: scan.ranges)
