"""Whole swarms without ROS: the agents' own code, driving in a simulated world.

Everything reaches a robot late and noisy, as over a loaded network, and commands act late too.
"""

import math
from collections import deque
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import shapely
from numpy.typing import ArrayLike

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.policy import Policy
from swarm_tasks.control.relay import Relay, Relayed
from swarm_tasks.errors import InputError
from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.body import Pose, Velocity, scan_points
from swarm_tasks.robot.counts import count_period
from swarm_tasks.robot.floor import floor_of
from swarm_tasks.robot.senses import Senses
from swarm_tasks.robot.state import State
from swarm_tasks.scenario.values import choice, positive, whole
from swarm_tasks.simulation.physics import WORLDS
from swarm_tasks.simulation.planar import World

Sensing = Literal["scan", "nearby", "none"]

TICK = 0.1  # s between commands
_RAYS = 120
_SENSE_EVERY = 2  # ticks between scans, or between the poses of the robots nearby
_IDLE_EVERY = 4  # ticks between the steps of a parked robot that is not about to leave


@dataclass(frozen=True)
class Conditions:
    """How imperfect the robots are. Times are rounded to ticks.

    Args:
        noise: the standard deviation of each position, heading and range, in m or rad.
        sensing_age: the least and the most age of a pose or scan on arrival, in s.
        command_delay: the seconds until the wheels obey.
    """

    noise: float = 0.01
    sensing_age: tuple[float, float] = (0.1, 0.3)
    command_delay: float = 0.1

    def __post_init__(self) -> None:
        if not 0 <= self.sensing_age[0] <= self.sensing_age[1] < math.inf:
            raise InputError(f"sensing_age must be a least and a most age, not {self.sensing_age}")
        if not 0 <= self.command_delay < math.inf:
            raise InputError(f"command_delay must be 0 or more, not {self.command_delay}")


@dataclass(frozen=True)
class FleetRun:
    """What happened, judged by the true poses."""

    poses: Array  # (ticks of 0.1 s, robots, 3): x and y in m, yaw in rad
    final: IntArray  # head counts by position
    on_target: bool  # every robot parked, and `final` the target
    moves: int
    given_up: int  # trips
    contacts: int
    least_gap: float  # m between two robots; inf if they never came within a diameter
    least_wall_gap: float  # m between a robot and the floor's outline; negative is off the floor

    @property
    def duration(self) -> float:
        return (len(self.poses) - 1) * TICK


def run_fleet(
    policy: Policy,
    duration: float = 1800.0,
    sensing: Sensing = "scan",
    seed: int | None = None,
    conditions: Conditions | None = None,
    poses: ArrayLike | None = None,
    simulator: str = "builtin",
) -> FleetRun:
    """Drive the swarm of `policy` until it rests on target. Returns what happened.

    Args:
        duration: the time limit, in s.
        sensing: how robots see each other: `scan`, `nearby` (traded poses) or `none`.
        seed: the same one gives the same run.
        conditions: the noise and the delays; by default `Conditions()`.
        poses: the start, shape (robots, 3): x and y in m, yaw in rad. By default the scenario's.
        simulator: `builtin`, or `mujoco` for rigid bodies between walls.
    """
    if sensing not in ("scan", "nearby", "none"):
        raise InputError(f"sensing must be scan, nearby or none, not {sensing!r}")
    ticks = round(positive(duration, "duration") / TICK)
    seed = None if seed is None else whole(seed, "seed")
    world = WORLDS[choice(simulator, "simulator", tuple(WORLDS))]
    fleet = _Fleet(policy, sensing, seed, conditions or Conditions(), poses, world)
    for tick in range(ticks):
        fleet.step(tick)
        if fleet.at_rest():
            break
    return fleet.outcome()


class _Fleet:
    def __init__(
        self,
        policy: Policy,
        sensing: Sensing,
        seed: int | None,
        conditions: Conditions,
        poses: ArrayLike | None,
        world: type[World],
    ) -> None:
        scenario = policy.scenario
        self._policy, self._sensing = policy, sensing
        self._floor = floor_of(scenario)
        self._world = world(scenario, seed=seed, poses=poses)
        robots = len(self._world.poses)
        self._target = policy.target_counts(robots)
        self._rng, *streams = np.random.default_rng(seed).spawn(robots + 1)
        # The world as it was, for the sensors to look at.
        past_seed = int(self._rng.integers(2**32))
        self._past = world(scenario, None, past_seed, conditions.noise, self._world.poses)
        self._track = [self._world.poses.copy()]
        self._least_age, self._most_age = (round(age / TICK) for age in conditions.sensing_age)
        self._shown = {"pose": 0, "around": 0}
        self._orders: deque[list[tuple[int, Velocity]]] = deque(
            [] for _ in range(round(conditions.command_delay / TICK))
        )
        self._count_every = max(round(count_period(scenario.control.latency) / TICK), 1)
        self._counts: dict[str, Relayed] = {}
        regions = range(len(scenario.regions))
        self._touching = np.array([np.isin(regions, self._floor.touching(r)) for r in regions])
        self._where = self._floor.nearest_all(self._world.poses[:, :2])
        self._senses = [Senses() for _ in streams]
        self._agents = [Agent(*parts) for parts in zip(streams, self._senses, strict=True)]
        self._given_up = 0
        for agent in self._agents:
            agent.hear_policy(0.0, policy)
            agent.hear_enabled(0.0, True)

    def step(self, tick: int) -> None:
        now, agents = tick * TICK, self._agents
        if tick % self._count_every == 0:
            self._broadcast_counts(now)
        soon = now + _SENSE_EVERY * TICK
        busy = [
            i
            for i, agent in enumerate(agents)
            if agent.state is not State.SERVING or agent.decider.timer.due <= soon
        ]
        awake = busy if tick % _IDLE_EVERY else list(range(len(agents)))
        self._rewind(tick, "pose")
        measured = self._past.measured().tolist()
        for i in awake:
            self._senses[i].hear_pose(now, Pose(*measured[i]))
        if self._sensing != "none" and tick % _SENSE_EVERY == 0:
            self._rewind(tick, "around")
            if self._sensing == "scan":
                self._send_scans(now, awake, busy)
            else:
                self._send_neighbours(now, awake, relocate=tick % _IDLE_EVERY == 0)
        orders = []
        for i in awake:
            before = agents[i].notice
            if isinstance(command := agents[i].step(now), Velocity):
                orders.append((i, command))
            self._given_up += agents[i].notice not in ("", before)
        self._orders.append(orders)
        for i, command in self._orders.popleft():
            self._world.set_velocity(i, *command)
        self._world.step(TICK)
        self._track.append(self._world.poses.copy())
        if (tick + 1) % self._count_every == 0:
            self._counts = self._count()

    def at_rest(self) -> bool:
        return (
            all(
                agent.state is State.SERVING and agent.decider.timer.due == math.inf
                for agent in self._agents
            )
            and not self._world.velocities.any()
            and np.array_equal(self._final(), self._target)
        )

    def outcome(self) -> FleetRun:
        poses = np.array(self._track)
        moved = np.concatenate([poses[0], poses[1:][np.diff(poses[..., :2], axis=0).any(axis=-1)]])
        ground = self._floor.whole.shape
        depth = shapely.distance(ground.boundary, shapely.points(moved[:, :2]))
        depth[~shapely.intersects_xy(ground, moved[:, :2])] *= -1
        return FleetRun(
            poses=poses,
            final=self._final(),
            on_target=self.at_rest(),
            moves=sum(agent.decider.moves for agent in self._agents),
            given_up=self._given_up,
            contacts=self._world.contacts,
            least_gap=self._world.least_gap,
            least_wall_gap=float(depth.min()) - self._floor.spacing.radius,
        )

    def _final(self) -> IntArray:
        where = self._floor.locate_all(self._world.poses[:, :2])
        return np.bincount(where[where >= 0], minlength=len(self._target))

    def _rewind(self, tick: int, stream: str) -> None:
        """Show the sensors a moment of random age. A stream's messages never overtake."""
        age = int(self._rng.integers(self._least_age, self._most_age + 1))
        self._shown[stream] = max(self._shown[stream], tick - age)
        self._past.poses = self._track[self._shown[stream]]

    def _count(self) -> dict[str, Relayed]:
        """What one counter for all regions would publish."""
        law, index = self._policy.law, self._policy.scenario.index
        counts, on_the_way = np.zeros((2, len(index)), dtype=np.int64)
        for agent in self._agents:
            if region := agent.decider.region:
                counts[index[region]] += 1
                on_the_way[index[region]] += agent.on_the_way
        columns = [counts.tolist()]
        if isinstance(law, Relay):
            distances = law.distances(counts.astype(float), np.array(counts.sum()))
            columns += [on_the_way.tolist(), distances.tolist()]
        return dict(zip(index, map(Relayed, *columns), strict=True))

    def _broadcast_counts(self, now: float) -> None:
        """Counts go out with the tick after the one in which they were taken."""
        if not self._counts:
            return
        size = sum(figures.robots for figures in self._counts.values())
        for agent in self._agents:
            agent.hear_size(now, size)
            for region in agent.decider.counts.needs:
                if agent.decider.relays:
                    agent.hear_relayed(now, region, self._counts[region])
                else:
                    agent.hear_count(now, region, self._counts[region].robots)

    def _send_scans(self, now: float, awake: list[int], busy: list[int]) -> None:
        """Scan for the robots on the move at once, and for a parked one only if it asks."""
        then = self._past.poses
        ranges = dict(zip(busy, self._past.scans(_RAYS, busy), strict=True)) if busy else {}
        placed: dict[int, Array] = {}

        def hits(i: int, pose: Pose) -> Array:
            if i not in ranges:
                self._past.poses = then
                ranges[i] = self._past.scans(_RAYS, [i])[0]
            if i not in placed:
                reach = self._past.scan_range
                placed[i] = scan_points(pose, ranges[i], 0.0, math.tau / _RAYS, 0.0, reach)
            return placed[i]

        for i in awake:
            self._senses[i].hear_scan(now, partial(hits, i), self._past.scan_range)

    def _send_neighbours(self, now: float, awake: list[int], relocate: bool) -> None:
        """Each robot hears those in its own region and in the ones that touch it."""
        xy = self._past.measured()[:, :2]
        if relocate:
            found = self._floor.nearest_all(xy)
            self._where = np.where(found < 0, self._where, found)
        named = [(str(j), x, y) for j, (x, y) in enumerate(xy.tolist())]
        for i in awake:
            hear = self._senses[i].hear_neighbour
            for j in self._touching[self._where[i], self._where].nonzero()[0].tolist():
                if j != i:
                    hear(now, *named[j])
