"""A whole swarm without ROS: the agents' and the counter's own code, driving in a simulated world.

Everything reaches a robot late and noisy, as over a loaded network, and commands act late too.
"""

import logging
import math
from collections import Counter, deque
from dataclasses import dataclass
from functools import partial
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.policy import Policy
from swarm_tasks.counting import counter as counting
from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.inputs.values import read_choice, read_integer
from swarm_tasks.link.cdr import SECOND
from swarm_tasks.link.channels import SwarmChannels
from swarm_tasks.link.clock import SteppedClock
from swarm_tasks.link.log import Log
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.communication.swarm_client import SwarmClient
from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.robot.monitoring.condition_monitor import ConditionMonitor
from swarm_tasks.robot.safety.safety_layer import SAFETY_TUNING
from swarm_tasks.robot.sensing.range_scan import ScanGeometry
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.robot.state import State
from swarm_tasks.simulation.batteries import BATTERY_TUNING, Batteries
from swarm_tasks.simulation.faults import Fault
from swarm_tasks.simulation.in_process import InProcessLink, Network
from swarm_tasks.simulation.physics import WORLDS
from swarm_tasks.topics import Duty, Heartbeat, Topics, robot_name

Sensing = Literal["scan", "nearby", "both", "none"]

TICK = 0.1  # s between commands
_TICK_NS = round(TICK * SECOND)
_LEAD_IN = 48  # ticks before the start, in which the counter listens
_RAYS = 120
_SENSE_EVERY = 2  # ticks between scans, or between the poses of the robots nearby
_IDLE_EVERY = 4  # ticks between the steps of a parked robot that is not about to leave
_BATTERY_EVERY = 10  # ticks
_SOUND = Fault()
_LOGGER = logging.getLogger(__name__)
_LOGGER.addHandler(logging.NullHandler())  # silent, unless the caller sets up logging


@dataclass(frozen=True)
class Conditions:
    """How imperfect the robots are. Times are rounded to ticks.

    Args:
        noise: the standard deviation of each position, heading and range, in m or rad.
        sensing_age: the least and the most age of a pose or scan on arrival, in s.
        command_delay: the seconds until the wheels obey.
        battery_life: the seconds from full to flat, if the scenario has `charging`.
    """

    noise: float = 0.01
    sensing_age: tuple[float, float] = (0.1, 0.3)
    command_delay: float = 0.1
    battery_life: float = BATTERY_TUNING.default_life

    def __post_init__(self) -> None:
        if not 0 <= self.sensing_age[0] <= self.sensing_age[1] < math.inf:
            raise InputError(f"sensing_age must be a least and a most age, not {self.sensing_age}")
        if not 0 <= self.command_delay < math.inf:
            raise InputError(f"command_delay must be 0 or more, not {self.command_delay}")


class Swarm:
    """The arguments are those of `run_fleet`. Between two steps, change the `world`, tell the
    `agents` anything, or put a fault into `faults` under a robot's index.

    With `odometry`, each robot also receives its wheel odometry. `overhang` in m and `delay` in s
    are the agents' parameters of those names.
    """

    def __init__(
        self,
        policy: Policy,
        sensing: Sensing = "scan",
        seed: int | None = None,
        conditions: Conditions | None = None,
        poses: ArrayLike | None = None,
        simulator: str = "builtin",
        odometry: bool = False,
        overhang: float | None = 0.0,
        delay: float = SAFETY_TUNING.default_delay,
    ) -> None:
        if sensing not in get_args(Sensing):
            raise InputError(f"sensing must be scan, nearby, both or none, not {sensing!r}")
        seed = None if seed is None else read_integer(seed, "seed")
        world = WORLDS[read_choice(simulator, "simulator", tuple(WORLDS))]
        scenario, conditions = policy.scenario, conditions or Conditions()
        self.policy, self._sensing, self._odometry = policy, sensing, odometry
        self._floor = floor_of(scenario)
        self.world = world(scenario, seed=seed, poses=poses)
        self.batteries = scenario.charging and Batteries(
            scenario, self.world, conditions.battery_life, seed
        )
        self.faults: dict[int, Fault] = {}
        #: How often robots have raised each doubt, or have made no progress.
        self.alarms: Counter[str] = Counter()
        self._tick = -_LEAD_IN
        self._rng, *streams = np.random.default_rng(seed).spawn(len(self.world.poses) + 1)
        # The world as it was, for the sensors to look at.
        past_seed = int(self._rng.integers(2**32))
        self._past = world(scenario, None, past_seed, conditions.noise, self.world.poses)
        self._least_age, self._most_age = (round(age / TICK) for age in conditions.sensing_age)
        self._track = deque([self.world.poses.copy()] * (self._most_age + 1), self._most_age + 1)
        self._shown = dict.fromkeys(("pose", "around"), self._tick)
        self._orders: deque[list[tuple[int, Velocity]]] = deque(
            [] for _ in range(round(conditions.command_delay / TICK))
        )
        self._commands = [STOP] * len(streams)
        regions = range(len(scenario.regions))
        self._touching = np.array(
            [np.isin(regions, self._floor.touching_regions(r)) for r in regions]
        )
        self._where = self._floor.nearest_regions(self.world.poses[:, :2])
        self.senses = [SensorState() for _ in streams]
        self.agents = [
            Agent(rng, sensors, overhang=overhang, delay=delay)
            for rng, sensors in zip(streams, self.senses, strict=True)
        ]
        self._monitors = [ConditionMonitor(sensors) for sensors in self.senses]
        self._alarmed = [False] * len(streams)
        self._spoiled: set[int] = set()
        self._network = Network()
        self._clock = SteppedClock(self._tick * _TICK_NS)
        log, channels = Log(_LOGGER), SwarmChannels(Topics())
        self._links = [InProcessLink(self._network, log) for _ in self.agents]
        self._clients = [self._connect_agent(i, channels, log) for i in range(len(self.agents))]
        station = Runtime(InProcessLink(self._network, log), channels, self._clock, log)
        self._counter = counting.Counter(station)
        self.publish(policy)
        self._run_until_start(station)

    @property
    def now(self) -> float:
        return self._tick * _TICK_NS / SECOND

    def publish(self, policy: Policy) -> None:
        """Give every robot a policy for the same floor."""
        self.policy = policy
        # Not over the link, which could not carry a law that is a Python function.
        self._counter.adopt(policy)
        for agent in self.agents:
            agent.on_policy(self.now, policy)

    def step(self) -> None:
        """Let one `TICK` pass."""
        tick, now, agents = self._tick, self.now, self.agents
        self._exchange()
        if self.batteries and tick % _BATTERY_EVERY == 0:
            self.batteries.step(_BATTERY_EVERY * TICK)
            for agent, level in zip(agents, self.batteries.levels.tolist(), strict=True):
                agent.duty_manager.battery.on_battery_state(now, level)
        soon = now + _SENSE_EVERY * TICK
        active = [
            i
            for i, agent in enumerate(agents)
            if agent.state is not State.SERVING or agent.decider.timer.due <= soon
        ]
        awake = active if tick % _IDLE_EVERY else list(range(len(agents)))
        self._send_poses(now, awake)
        if self._sensing != "none" and tick % _SENSE_EVERY == 0:
            self._rewind("around")
            if self._sensing != "scan":
                self._send_neighbours(now, awake, relocate=tick % _IDLE_EVERY == 0)
            if self._sensing != "nearby":
                self._send_scans(now, awake, active)
        orders = []
        for i in awake:
            if isinstance(command := agents[i].step(now), Velocity):
                orders.append((i, command))
            self._monitors[i].update(now)
            self._clients[i].report(now)
            self._note_alarm(i, agents[i])
        self._orders.append(orders)
        self._obey(self._orders.popleft())
        self.world.step(TICK)
        self._track.append(self.world.poses.copy())
        self._tick += 1

    def at_rest(self) -> bool:
        """Whether every robot is parked and free, and they stand on target."""
        return (
            all(
                agent.state is State.SERVING
                and agent.decider.timer.due == math.inf
                and agent.duty_manager.duty in (Duty.FREE, Duty.BUSY)
                for agent in self.agents
            )
            and not self.world.velocities.any()
            and np.array_equal(self.standing(), self.policy.target_counts(len(self.agents)))
        )

    def standing(self, robots: ArrayLike = True) -> IntArray:
        """Head counts by true position, of the `robots` for which that is true."""
        where = self._floor.locate_all(self.world.poses[:, :2])
        return np.bincount(
            where[(where >= 0) & np.asarray(robots)], minlength=len(self.policy.regions)
        )

    def _note_alarm(self, i: int, agent: Agent) -> None:
        stall_alarm = FaultCode.NO_PROGRESS.summary if agent.stalled else ""
        alarm = agent.halt if agent.in_doubt else stall_alarm
        if alarm and not self._alarmed[i]:
            self.alarms[alarm] += 1
        self._alarmed[i] = bool(alarm)

    def _obey(self, orders: list[tuple[int, Velocity]]) -> None:
        """A base keeps its last command, also when a fault comes or goes."""
        for i, command in orders:
            self._commands[i] = command
        for i in {i for i, _ in orders} | self._spoiled | self.faults.keys():
            self.world.set_velocity(i, *self.faults.get(i, _SOUND).obeyed(self._commands[i]))
        self._spoiled = set(self.faults)

    def _rewind(self, stream: str) -> None:
        """Show the sensors a moment of random age. A stream's messages never overtake."""
        age = int(self._rng.integers(self._least_age, self._most_age + 1))
        self._shown[stream] = max(self._shown[stream], self._tick - age)
        self._past.poses = self._track[self._shown[stream] - self._tick - 1]

    def _connect_agent(self, i: int, channels: SwarmChannels, log: Log) -> SwarmClient:
        name = robot_name(i + 1)
        runtime = Runtime(self._links[i], channels, self._clock, log.named(name))
        client = SwarmClient(runtime, self.agents[i], Heartbeat(name, ""), TICK)
        client.connect()
        return client

    def _run_until_start(self, station: Runtime) -> None:
        """Runs the ticks before time 0, in which the counter finds every robot, and then starts."""
        while self._tick < 0:
            self._exchange()
            if self._tick % _IDLE_EVERY == 0:
                self._send_poses(self.now, list(range(len(self.agents))))
                for agent, client in zip(self.agents, self._clients, strict=True):
                    agent.step(self.now)
                    client.report(self.now)
            self._tick += 1
        station.link.publisher(station.channels.enabled).publish(True)
        self._deliver()

    def _exchange(self) -> None:
        """The counter hears the heartbeats of the tick before, and its counts arrive at once."""
        self._clock.set(self._tick * _TICK_NS)
        for i, link in enumerate(self._links):
            link.connected = self.faults.get(i, _SOUND).linked
        self._deliver()
        self._clock.run_jobs()
        self._deliver()

    def _deliver(self) -> None:
        self._network.deliver(self._network.collect())

    def _send_poses(self, now: float, awake: list[int]) -> None:
        self._rewind("pose")
        measured = self._past.measured().tolist()
        for i in awake:
            if pose := self.faults.get(i, _SOUND).pose(now, Pose(*measured[i])):
                self.senses[i].on_pose(now, pose)
            if self._odometry:
                self.senses[i].on_odometry(now, Pose(*self.world.poses[i].tolist()))

    def _send_scans(self, now: float, awake: list[int], active: list[int]) -> None:
        """Scan for the robots on the move at once, and for a parked one only if it asks."""
        past, then = self._past, self._past.poses
        past.visible_radius = self.world.visible_radius
        geometry = ScanGeometry.all_round(_RAYS, past.scan_range)
        ranges = dict(zip(active, past.scans(_RAYS, active), strict=True)) if active else {}

        def measure(i: int, fault: Fault) -> Array:
            if i not in ranges:
                shown, past.poses = past.poses, then
                ranges[i] = past.scans(_RAYS, [i])[0]
                past.poses = shown  # or the next scans of all robots would show this moment
            return fault.ranges(ranges[i])

        for i in awake:
            fault = self.faults.get(i, _SOUND)
            self.senses[i].on_ranges(now, fault.scan_geometry(geometry), partial(measure, i, fault))

    def _send_neighbours(self, now: float, awake: list[int], relocate: bool) -> None:
        """Each robot hears those in its own region and in the ones that touch it."""
        xy = self._past.measured()[:, :2]
        if relocate:
            found = self._floor.nearest_regions(xy)
            self._where = np.where(found < 0, self._where, found)
        sends = np.array([not agent.in_doubt for agent in self.agents])
        gets_out, hears = np.ones((2, len(xy)), dtype=bool)
        for j, fault in self.faults.items():  # it tells where it takes itself to be
            source = self.senses[j].pose_source
            sends[j] &= source.is_current(now, _SENSE_EVERY * TICK)
            gets_out[j] = fault.linked and fault.sends_poses
            hears[j] = fault.linked and fault.hears_poses
            xy[j] = source.pose[:2] if source.pose else xy[j]
        named = [(robot_name(j + 1), x, y) for j, (x, y) in enumerate(xy.tolist())]
        for i in (i for i in awake if hears[i]):
            hear, in_range = self.senses[i].neighbours.on_position, self._in_range(i)
            for j in (sends & gets_out & in_range).nonzero()[0].tolist():
                if j != i:
                    hear(now, *named[j])
        for i in (i for i in awake if self.faults and gets_out[i]):
            missed = self.agents[i].missed_neighbours(now)
            for j in (sends & hears & self._in_range(i)).nonzero()[0].tolist() if missed else ():
                if named[j][0] in missed:
                    self.senses[j].neighbours.on_missed(now, named[i][0])

    def _in_range(self, i: int) -> np.ndarray:
        """Which robots are in the region of robot `i`, or in one that touches it."""
        return self._touching[self._where[i], self._where]
