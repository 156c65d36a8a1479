"""Open-loop steering of the mean field to any distribution without an empty region, in any time.

See "Steering" in docs/theory.md.
"""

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


@dataclass(frozen=True)
class _Tuning:
    """The limit on the length of a schedule."""

    #: The number of segments above which `steer` moves a larger parcel (the share of the swarm that
    #: travels in one lap). The paper's parcel is half the smallest share, so the number of laps
    #: would grow without bound as that share shrinks.
    max_segments: int = 10_000


_TUNING = _Tuning()


@dataclass(frozen=True, eq=False)
class Segment:
    """One piece of a schedule: constant `rates` in 1/s, shape (edges,), for `duration` seconds."""

    duration: float
    rates: Array


@dataclass(frozen=True, eq=False, repr=False)
class Schedule(Sequence[Segment]):
    """Piecewise constant rates, as a sequence of segments that each last `step` seconds.

    In segment i, edge `active[i]` has the rate `active_rates[i]` in 1/s, and all other rates are 0.
    """

    scenario: Scenario
    step: float
    active: IntArray
    active_rates: Array

    @property
    def segments(self) -> Sequence[Segment]:
        return self

    @property
    def duration(self) -> float:
        """The total duration in s."""
        return self.step * len(self)

    @cached_property
    def peak_rate(self) -> float:
        """The largest rate in 1/s. It is inversely proportional to the duration."""
        return float(self.active_rates.max())

    def records(self) -> list[dict[str, Any]]:
        """Returns a JSON object for each segment: its times in s, its edge, and its rate in 1/s."""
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

    The straight line from `start` to `goal` is divided into laps. In each lap, a parcel (a small
    share of the swarm) travels along a closed walk through every region. When the parcel leaves a
    region for the last time, the region takes its change for that lap out of the parcel. Moving the
    share m out of a region that holds the share x, in the time Δt, takes the rate

        u = −log(1 − m/x) / Δt.

    Args:
        scenario: the scenario, whose graph must be strongly connected.
        start: shares or head counts, with shape (regions,) or as a mapping from region names.
        goal: in the same form as `start`. It must not have an empty region.
        duration: the duration of the schedule, in s.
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
            f"the goal is on the boundary of the simplex, with no robots in {', '.join(empty)}: "
            "at finite rates a share decays exponentially and never reaches zero; give each region "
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
    """Returns the edge indices of a walk that visits every region and ends where it began.

    The walk is greedy: it always continues to the nearest region that it has not visited.
    """
    graph = digraph(scenario)
    home = scenario.regions[0]
    walk = [home]
    unvisited = set(scenario.regions[1:])
    while unvisited:
        nearest = next(v for _, v in nx.bfs_edges(graph, walk[-1]) if v in unvisited)
        walk += nx.shortest_path(graph, walk[-1], nearest)[1:]
        unvisited.remove(nearest)
    walk += nx.shortest_path(graph, walk[-1], home)[1:]
    position = {edge: e for e, edge in enumerate(scenario.edges)}
    return np.array([position[edge] for edge in pairwise(walk)], dtype=np.int64)


def _laps(scenario: Scenario, start: Array, goal: Array) -> Iterator[tuple[IntArray, Array]]:
    """Yields each lap's edges, and the rate integral u·Δt on each of these edges.

    `steer` explains laps and parcels. `start` and `goal` are shares, shape (regions,).
    """
    if np.array_equal(start, goal):
        yield np.zeros(1, dtype=np.int64), np.zeros(1)
        return
    walk = closed_walk(scenario)

    def from_fullest(shares: Array) -> IntArray:
        """Returns the edge indices of `walk`, starting from the region with the largest share."""
        return np.roll(walk, -shares[scenario.sources[walk]].argmax())

    if not start.all():
        edges = from_fullest(start)
        rate_integrals, start = _fill_empty_regions(scenario, edges, start)
        yield edges, rate_integrals

    distance = np.abs(goal - start).sum()
    parcel = min(start.min(), goal.min()) / 2
    if distance * len(walk) > _TUNING.max_segments * parcel:
        # Only the region where a lap begins must hold a whole parcel. Laps begin in the fullest
        # region, which always holds at least twice this much.
        parcel = max(1 / len(start), np.minimum(start, goal).max()) / 2
    fractions = np.linspace(0, 1, max(math.ceil(distance / parcel - 1e-9), 1) + 1)
    for before, after in pairwise(
        (1 - fraction) * start + fraction * goal for fraction in fractions
    ):
        edges = from_fullest(before)
        yield edges, _lap_rate_integrals(scenario.sources[edges], before, after, parcel)


def _lap_rate_integrals(visits: IntArray, before: Array, after: Array, parcel: float) -> Array:
    """Returns u·Δt for each edge of a lap that changes the shares from `before` to `after`.

    `visits` holds the source region of each edge. The 1-norm of the change must not exceed
    `parcel`.
    """
    is_last_visit = np.zeros(len(visits), dtype=bool)
    is_last_visit[len(visits) - 1 - np.unique(visits[::-1], return_index=True)[1]] = True
    moved = parcel - np.cumsum(is_last_visit * (after - before)[visits])
    remaining = np.where(is_last_visit, after[visits], before[visits]) - parcel * (
        visits == visits[0]
    )
    # This equals −log(1 − m/x) with x = m + remaining, and stays accurate for a tiny remainder.
    return np.log1p(moved / remaining)


def _fill_empty_regions(scenario: Scenario, edges: IntArray, start: Array) -> tuple[Array, Array]:
    """Returns u·Δt for a lap that leaves some robots in every region, and the resulting shares."""
    shares = start.copy()
    loads = np.linspace(start.max() / 2, 0, len(edges), endpoint=False)
    rate_integrals = np.empty(len(edges))
    for i, (edge, moved) in enumerate(zip(edges, loads, strict=True)):
        shares[scenario.sources[edge]] -= moved
        shares[scenario.destinations[edge]] += moved
        rate_integrals[i] = np.log1p(moved / shares[scenario.sources[edge]])
    return rate_integrals, shares
