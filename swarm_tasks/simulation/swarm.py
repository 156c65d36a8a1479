"""A whole swarm without ROS: the agents' and the counter's own code, in a simulated world.

Measurements arrive late and noisy, as over a loaded network, and commands take effect late too.
"""

import logging
import math
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.arrays import IntArray
from swarm_tasks.control.policy import Policy
from swarm_tasks.counting import counter as counting
from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.inputs.values import read_choice, read_integer
from swarm_tasks.link.cdr import SECOND
from swarm_tasks.link.channels import SwarmChannels
from swarm_tasks.link.clock import SteppedClock
from swarm_tasks.link.log import Log
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.communication.swarm_client import SwarmClient
from swarm_tasks.robot.datatypes import STOP, Velocity
from swarm_tasks.robot.monitoring.condition_monitor import ConditionMonitor
from swarm_tasks.robot.safety.safety_layer import SAFETY_TUNING
from swarm_tasks.robot.state import State
from swarm_tasks.simulation.batteries import BATTERY_TUNING, Batteries
from swarm_tasks.simulation.faults import Fault
from swarm_tasks.simulation.in_process import InProcessLink, Network
from swarm_tasks.simulation.obstacles import UnmappedObstacle
from swarm_tasks.simulation.physics import WORLDS
from swarm_tasks.simulation.sensors import SimulatedSensors
from swarm_tasks.topics import (
    NO_CLOSURES,
    AccessReport,
    Duty,
    Heartbeat,
    Orders,
    Topics,
    robot_name,
)

Sensing = Literal["scan", "nearby", "both", "none"]

#: The length of a simulation step in s, which is also the time between two commands.
TICK = 0.1
_TICK_NS = round(TICK * SECOND)
_NO_FAULT = Fault()
_LOGGER = logging.getLogger(__name__)
_LOGGER.addHandler(logging.NullHandler())  # silent, unless the caller sets up logging


@dataclass(frozen=True)
class _Tuning:
    #: The ticks before time 0. They must be enough for the counter's roster to become complete.
    lead_in_ticks: int = 48
    #: The ticks between two scans, and between two exchanges of poses. Fewer cost more CPU, and
    #: more use up the safety layer's `delay`.
    sensing_ticks: int = 2
    #: The ticks between two steps of a parked robot that is not about to leave. Skipping steps
    #: saves CPU, but the robot's pose must not time out.
    parked_ticks: int = 4
    #: The ticks between two updates of the batteries, whose levels change slowly.
    battery_ticks: int = 10


_TUNING = _Tuning()


@dataclass(frozen=True)
class Conditions:
    """The noise, the delays and the battery life of simulated robots.

    The ages and the delay are rounded to ticks of 0.1 s.

    Args:
        noise: the standard deviation of the Gaussian noise on each measured coordinate and range,
            in m, and on each heading, in rad. The default is 0.01.
        sensing_age: the minimum and the maximum age of a pose or a scan when it arrives, in s. Each
            age is drawn at random between the two, but messages stay in order. The default is
            (0.1, 0.3).
        command_delay: the time from a command until the wheels act on it, in s. The default is 0.1.
        battery_life: the time from a full to an empty battery, in s. It applies only if the
            scenario has `charging`. The default is 7200.
    """

    noise: float = 0.01
    sensing_age: tuple[float, float] = (0.1, 0.3)
    command_delay: float = 0.1
    battery_life: float = BATTERY_TUNING.default_life

    def __post_init__(self) -> None:
        if not 0 <= self.sensing_age[0] <= self.sensing_age[1] < math.inf:
            raise InputError(f"sensing_age must be (minimum, maximum) in s, not {self.sensing_age}")
        if not 0 <= self.command_delay < math.inf:
            raise InputError(f"command_delay must be 0 or more, not {self.command_delay}")


class Swarm:
    """A simulated swarm that the caller steps, one `TICK` at a time.

    `policy`, `sensing`, `seed`, `conditions`, `poses`, `simulator` and `obstacles` are as for
    `run_fleet`. The swarm is started at time 0. Between two steps, the caller may change `world`
    and `faults`, and call any method of the `agents`, such as `on_task_goal`.

    Args:
        odometry: whether each robot also receives wheel odometry, which has no noise or delay.
        overhang: how far the agents assume that a robot extends beyond its scan hits, in m. The
            default is 0. If it is None, it is derived from the robot's radius.
        delay: the longest time that the agents allow from a measurement until the wheels act on
            the next one, in s. The default is 0.6.

    Attributes:
        policy: the latest policy.
        world: the `World` with the robots' true poses.
        agents: the `Agent` of each robot.
        sensors: the `SimulatedSensors`, which measure the world as it was a moment ago.
        senses: the `SensorState` of each robot.
        batteries: the robots' `Batteries`, or None if the scenario has no `charging`.
        faults: the injected `Fault` of each faulty robot, by the robot's index.
        alarms: for each message, how often a robot has begun to doubt its sensors or has made no
            progress.
        access: the counter's latest `AccessReport`, with the blockages and the unreachable regions.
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
        obstacles: Sequence[UnmappedObstacle] = (),
    ) -> None:
        if sensing not in get_args(Sensing):
            raise InputError(f"sensing must be scan, nearby, both or none, not {sensing!r}")
        seed = None if seed is None else read_integer(seed, "seed")
        world_class = WORLDS[read_choice(simulator, "simulator", tuple(WORLDS))]
        scenario, conditions = policy.scenario, conditions or Conditions()
        self.policy = policy
        self.world = world_class(scenario, seed=seed, poses=poses, obstacles=obstacles)
        self._floor = self.world.floor
        self.batteries = scenario.charging and Batteries(
            scenario, self.world, conditions.battery_life, seed
        )
        self.faults: dict[int, Fault] = {}
        self.alarms: Counter[str] = Counter()
        self._tick = -_TUNING.lead_in_ticks
        sensor_rng, *agent_rngs = np.random.default_rng(seed).spawn(len(self.world.poses) + 1)
        past_seed = int(sensor_rng.integers(2**32))
        past = world_class(scenario, None, past_seed, conditions.noise, self.world.poses)
        min_age, max_age = (round(age / TICK) for age in conditions.sensing_age)
        self.sensors = SimulatedSensors(self.world, past, (min_age, max_age), sensor_rng, odometry)
        self._sensing = sensing
        #: For each tick of the command delay, the commands that have not reached the bases yet.
        self._delayed_commands: deque[list[tuple[int, Velocity]]] = deque(
            [] for _ in range(round(conditions.command_delay / TICK))
        )
        self._last_commands = [STOP] * len(agent_rngs)
        self.senses = self.sensors.states
        self.agents = [
            Agent(rng, sensors, kind=kind, overhang=overhang, delay=delay)
            for rng, sensors, kind in zip(agent_rngs, self.senses, self.world.kinds, strict=True)
        ]
        self._monitors = [ConditionMonitor(sensors) for sensors in self.senses]
        self._alarmed = [False] * len(agent_rngs)
        #: The robots that had a fault in the previous tick.
        self._previously_faulty: set[int] = set()
        self._network = Network()
        self._clock = SteppedClock(self._tick * _TICK_NS)
        log, channels = Log(_LOGGER), SwarmChannels(Topics())
        self._links = [InProcessLink(self._network, log) for _ in self.agents]
        self._clients = [self._connect_agent(i, channels, log) for i in range(len(self.agents))]
        station = Runtime(InProcessLink(self._network, log), channels, self._clock, log)
        self._counter = counting.Counter(station)
        self.access = AccessReport()
        station.link.subscribe(channels.access, partial(setattr, self, "access"))
        self._closures = NO_CLOSURES
        self._orders_publisher = station.link.publisher(channels.orders)
        self.publish(policy)
        self._run_until_start(station)

    @property
    def now(self) -> float:
        """The simulated time in s since the start."""
        return self._tick * _TICK_NS / SECOND

    def publish(self, policy: Policy) -> None:
        """Gives every robot and the counter a new `policy`, which must have the same floor."""
        self.policy = policy.with_code(())  # refuses a user's law that was loaded without its file
        # The link is bypassed, because it cannot carry a law that is a Python function.
        self._counter.adopt(policy)
        for agent in self.agents:
            agent.on_policy(self.now, policy)

    def add_obstacle(self, obstacle: UnmappedObstacle) -> None:
        """Adds `obstacle`, whose times count from the swarm's start. By default it is due now."""
        self.world.add_obstacle(obstacle)

    def remove_obstacle(self, obstacle: UnmappedObstacle) -> None:
        """Takes `obstacle` away at once. Raises InputError if the world does not have it."""
        self.world.remove_obstacle(obstacle)

    def close(self, name: str, corners: Sequence[Sequence[float]]) -> None:
        """Closes the polygon of `corners` (x, y) under this `name`, as the verb `close` does."""
        self._order_closure(name, [complex(x, y) for x, y in corners])

    def reopen(self, name: str) -> None:
        """Reopens the area that `close` has closed under this `name`."""
        self._order_closure(name, ())

    def step(self) -> None:
        """Advances the simulation by one `TICK`."""
        tick, now, agents = self._tick, self.now, self.agents
        self._run_counter()
        if self.batteries and tick % _TUNING.battery_ticks == 0:
            self.batteries.step(_TUNING.battery_ticks * TICK)
            for agent, level in zip(agents, self.batteries.levels.tolist(), strict=True):
                agent.duty_manager.battery.on_battery_state(now, level)
        soon = now + _TUNING.sensing_ticks * TICK
        active = [
            i
            for i, agent in enumerate(agents)
            if agent.halt or agent.is_driving or agent.decider.timer.due <= soon
        ]
        stepped = active if tick % _TUNING.parked_ticks else list(range(len(agents)))
        self.sensors.send_poses(now, stepped, self.faults)
        if self._sensing != "none" and tick % _TUNING.sensing_ticks == 0:
            self._send_surroundings(stepped, active)
        commands = []
        for i in stepped:
            if isinstance(command := agents[i].step(now), Velocity):
                commands.append((i, command))
            self._monitors[i].update(now)
            self._clients[i].report(now)
            self._note_alarm(i, agents[i])
        self._delayed_commands.append(commands)
        self._apply_commands(self._delayed_commands.popleft())
        self.world.step(TICK)
        self.sensors.record()
        self._tick += 1

    def at_rest(self) -> bool:
        """Returns whether the target is met, and every robot is parked, counts and will stay.

        With kinds or priorities, the target is met if no assignment would fill more places.
        """
        return (
            all(
                agent.state is State.SERVING
                and not agent.is_driving
                and agent.decider.timer.due == math.inf
                and agent.duty_manager.duty in (Duty.FREE, Duty.BUSY)
                for agent in self.agents
            )
            and not self.world.velocities.any()
            and self._on_target()
        )

    def standing(self, robots: ArrayLike = True) -> IntArray:
        """Returns the number of robots in each region, by true position.

        `robots` is a boolean mask of the robots to count, by default all.
        """
        regions = self._floor.locate_all(self.world.poses[:, :2])
        return np.bincount(
            regions[(regions >= 0) & np.asarray(robots)], minlength=len(self.policy.regions)
        )

    def standing_by_kind(self) -> IntArray:
        """Returns the result of `standing` for each kind, with shape (regions, kinds).

        The kinds are in the order of the scenario's `fleet`.
        """
        kinds = np.array(self.world.kinds)
        return np.column_stack(
            [self.standing(kinds == kind.name) for kind in self.policy.scenario.fleet]
        )

    def _on_target(self) -> bool:
        robots = len(self.agents)
        if (places := self.policy.places) is None:
            return np.array_equal(self.standing(), self.policy.target_counts(robots))
        counts = self.standing_by_kind()
        # A robot that stands in no region would shrink the target to fit the others.
        return int(counts.sum()) == robots and places.staffing(counts).on_target

    def _send_surroundings(self, stepped: list[int], active: list[int]) -> None:
        """Sends each `stepped` robot its neighbours' positions, a scan, or both."""
        sensors, now = self.sensors, self.now
        sensors.rewind_surroundings()
        if self._sensing != "scan":
            relocate = self._tick % _TUNING.parked_ticks == 0
            period = _TUNING.sensing_ticks * TICK
            sensors.send_neighbours(now, stepped, self.faults, self.agents, period, relocate)
        if self._sensing != "nearby":
            sensors.send_scans(now, stepped, self.faults, active)

    def _order_closure(self, name: str, corners: Sequence[complex]) -> None:
        self._closures = self._closures.with_order(name, corners)
        self._orders_publisher.publish(Orders(closures=self._closures))

    def _note_alarm(self, i: int, agent: Agent) -> None:
        """Counts an alarm if robot `i` has just begun to doubt its sensors or has stalled."""
        stall_alarm = FaultCode.NO_PROGRESS.summary if agent.stalled else ""
        alarm = agent.halt if agent.in_doubt else stall_alarm
        if alarm and not self._alarmed[i]:
            self.alarms[alarm] += 1
        self._alarmed[i] = bool(alarm)

    def _apply_commands(self, commands: list[tuple[int, Velocity]]) -> None:
        """Passes commands to the bases, which keep their last one when a fault starts or ends."""
        for i, command in commands:
            self._last_commands[i] = command
        for i in {i for i, _ in commands} | self._previously_faulty | self.faults.keys():
            fault = self.faults.get(i, _NO_FAULT)
            self.world.set_velocity(i, *fault.obeyed(self._last_commands[i]))
        self._previously_faulty = set(self.faults)

    def _connect_agent(self, i: int, channels: SwarmChannels, log: Log) -> SwarmClient:
        name = robot_name(i + 1)
        runtime = Runtime(self._links[i], channels, self._clock, log.named(name))
        client = SwarmClient(runtime, self.agents[i], Heartbeat(name, ""), TICK)
        client.connect()
        return client

    def _run_until_start(self, station: Runtime) -> None:
        """Runs the ticks before time 0, in which the counter finds every robot, and then starts."""
        while self._tick < 0:
            self._run_counter()
            if self._tick % _TUNING.parked_ticks == 0:
                self.sensors.send_poses(self.now, list(range(len(self.agents))), self.faults)
                for agent, client in zip(self.agents, self._clients, strict=True):
                    agent.step(self.now)
                    client.report(self.now)
            self.sensors.record()
            self._tick += 1
        station.link.publisher(station.channels.enabled).publish(True)
        self._deliver()

    def _run_counter(self) -> None:
        """Delivers the previous tick's heartbeats to the counter, and its counts to the agents."""
        self._clock.set(self._tick * _TICK_NS)
        for i, link in enumerate(self._links):
            link.connected = self.faults.get(i, _NO_FAULT).linked
        self._deliver()
        self._clock.run_jobs()
        self._deliver()

    def _deliver(self) -> None:
        self._network.deliver(self._network.collect())
