"""Open-loop steering to any distribution without an empty region, in any time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, overload

import networkx as nx
import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control import checks
from swarm_tasks.control.controllability import digraph, require_controllable
from swarm_tasks.errors import InputError
from swarm_tasks.scenario.model import Scenario

# The paper's parcel is half the smallest share, so its laps grow without bound as that shrinks.
# Past this many segments a larger parcel is used.
_MOST_SEGMENTS = 10_000


@dataclass(frozen=True, eq=False)
class Segment:
    """Constant `rates` in 1/s, one per edge of the scenario, held for `duration` seconds."""

    duration: float
    rates: Array


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Sequence[Segment]):
    """A sequence of segments of `step` seconds. In the i-th, only edge `active[i]` has a rate."""

    scenario: Scenario
    step: float
    active: IntArray
    active_rates: Array

    @property
    def segments(self) -> Sequence[Segment]:
        return self

    @property
    def duration(self) -> float:
        return self.step * len(self)

    @cached_property
    def peak_rate(self) -> float:
        """The largest rate in 1/s. It grows as 1 / duration."""
        return float(self.active_rates.max())

    def records(self) -> list[dict[str, Any]]:
        """Each segment's `start` and `duration` in s, and its active edge with its `rate`."""
        edges = [self.scenario.edges[edge] for edge in self.active]
        return [
            {"start": i * self.step, "duration": self.step, "source": a, "target": b, "rate": rate}
            for i, ((a, b), rate) in enumerate(zip(edges, self.active_rates.tolist(), strict=True))
        ]

    def __len__(self) -> int:
        return len(self.active)

    @overload
    def __getitem__(self, index: int) -> Segment: ...
    @overload
    def __getitem__(self, index: slice) -> list[Segment]: ...
    def __getitem__(self, index: int | slice) -> Segment | list[Segment]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        rates = np.zeros(len(self.scenario.edges))
        rates[self.active[index]] = self.active_rates[index]
        return Segment(self.step, rates)

    def __repr__(self) -> str:
        return f"<Schedule: {len(self)} segments of {self.step:g} s, peak {self.peak_rate:g}/s>"


def steer(
    scenario: Scenario, start: checks.PerRegion, goal: checks.PerRegion, duration: float
) -> Schedule:
    """Returns piecewise constant rates in 1/s that take the mean field from `start` to `goal`.

    The straight line between the two is divided into laps. In each, a parcel of mass goes round a
    closed walk through every region, and each region keeps or adds its change when the parcel
    leaves it for the last time. Moving the mass m out of x in Δt takes u = −log(1 − m/x) / Δt.

    Args:
        scenario: its graph must be strongly connected.
        start, goal: shares or head counts, shape (regions,) or by name. The goal has no zero.
        duration: the time allowed, in s.
    """
    start = checks.shares(scenario, start, "the start")
    goal = checks.shares(scenario, goal, "the goal")
    duration = checks.seconds(duration, "the duration")
    require_controllable(scenario)
    if not scenario.edges:
        raise InputError("there is nothing to steer with one region")
    empty = [scenario.regions[v] for v in np.flatnonzero(goal == 0)]
    if empty:
        raise InputError(
            f"the goal is on the boundary of the simplex, with nobody in {', '.join(empty)}: at "
            "finite rates a share decays exponentially and never reaches zero; give each region "
            "a small share, or use the feedback law certified"
        )

    with np.errstate(over="ignore", divide="ignore"):
        edges, rate_integrals = map(np.concatenate, zip(*_laps(scenario, start, goal), strict=True))
        step = duration / len(edges)
        rates = rate_integrals / step
    if not np.isfinite(rates).all():
        raise InputError("the rates overflow: the duration or one of the shares is too small")
    return Schedule(scenario, step, edges, rates)


def closed_walk(scenario: Scenario) -> IntArray:
    """Edges that visit every region and return, going each time to the nearest one not yet seen."""
    graph, home = digraph(scenario), scenario.regions[0]
    walk, unseen = [home], set(scenario.regions[1:])
    while unseen:
        nearest = next(v for _, v in nx.bfs_edges(graph, walk[-1]) if v in unseen)
        walk += nx.shortest_path(graph, walk[-1], nearest)[1:]
        unseen.remove(nearest)
    walk += nx.shortest_path(graph, walk[-1], home)[1:]
    position = {edge: e for e, edge in enumerate(scenario.edges)}
    return np.array([position[edge] for edge in pairwise(walk)], dtype=np.int64)


def _laps(scenario: Scenario, start: Array, goal: Array) -> Iterator[tuple[IntArray, Array]]:
    """Each lap's edges, and u·Δt on each of them."""
    if np.array_equal(start, goal):
        yield np.zeros(1, dtype=np.int64), np.zeros(1)
        return
    walk = closed_walk(scenario)

    def from_fullest(shares: Array) -> IntArray:
        return np.roll(walk, -shares[scenario.sources[walk]].argmax())

    if not start.all():
        edges = from_fullest(start)
        rate_integrals, start = _spread(scenario, edges, start)
        yield edges, rate_integrals

    distance = np.abs(goal - start).sum()
    parcel = min(start.min(), goal.min()) / 2
    if distance * len(walk) > _MOST_SEGMENTS * parcel:
        # Only the region where a lap begins must afford the parcel, and the fullest always can.
        parcel = max(1 / len(start), np.minimum(start, goal).max()) / 2
    stops = np.linspace(0, 1, max(math.ceil(distance / parcel - 1e-9), 1) + 1)
    for here, there in pairwise((1 - part) * start + part * goal for part in stops):
        edges = from_fullest(here)
        yield edges, _lap(scenario.sources[edges], here, there, parcel)


def _lap(visits: IntArray, here: Array, there: Array, parcel: float) -> Array:
    """u·Δt on leaving each of `visits`, to turn `here` into `there`, at most `parcel` away."""
    last = np.zeros(len(visits), dtype=bool)
    last[len(visits) - 1 - np.unique(visits[::-1], return_index=True)[1]] = True
    moved = parcel - np.cumsum(last * (there - here)[visits])
    left = np.where(last, there[visits], here[visits]) - parcel * (visits == visits[0])
    # This is −log(1 − m/x) with x = m + left, and stays exact however little is left.
    return np.log1p(moved / left)


def _spread(scenario: Scenario, edges: IntArray, start: Array) -> tuple[Array, Array]:
    """A lap that drops a little at every step, so that no region is empty; and where it ends."""
    shares = start.copy()
    loads = np.linspace(start.max() / 2, 0, len(edges), endpoint=False)
    rate_integrals = np.empty(len(edges))
    for i, (edge, moved) in enumerate(zip(edges, loads, strict=True)):
        shares[scenario.sources[edge]] -= moved
        shares[scenario.destinations[edge]] += moved
        rate_integrals[i] = np.log1p(moved / shares[scenario.sources[edge]])
    return rate_integrals, shares
