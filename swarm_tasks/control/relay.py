"""The law for buildings: regions relay the way to the nearest vacancy, and surpluses follow it."""

from __future__ import annotations

import heapq
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.law import HEADROOM, Law, finite_array
from swarm_tasks.errors import PolicyError
from swarm_tasks.scenario import limits
from swarm_tasks.scenario.model import Scenario

#: Lengths are kept to this, in m, and two ways that differ by less than half of it are as short.
RESOLUTION = 1e-3
_FULL = 1e-6  # robots: a region of the mean field that lacks fewer has no vacancy


class Relayed(NamedTuple):
    """What a region tells the adjacent ones, and the robots in it and in them."""

    robots: int
    #: Of those counted, the robots that are still on their way, and free to decide.
    on_the_way: int = 0
    #: To the nearest vacancy along the edges; inf if none is known.
    distance: float = math.inf


class Relay(Law):
    """A region's distance d is 0 if it is short of robots, and else min(length + d ahead).

    With s its surplus, it sends gain · s robots a second, shared evenly among the edges that attain
    the minimum. Among many that should stay, the first robot of a surplus counts only as `lone`.
    Robots on their way go first, so that a parked one is not woken for one that is only passing.
    """

    name = "relay"
    rests = True
    continuous = False

    def __init__(self, scenario: Scenario, lengths: Array, gain: float, lone: float = 1.0) -> None:
        if not ((lengths >= RESOLUTION) & (lengths <= 1e3 * limits.COORDINATE)).all():
            raise PolicyError(
                f"the relay law needs lengths of {RESOLUTION:g} or more, and in reason"
            )
        if gain <= 0:
            raise PolicyError(f"the relay law needs a positive gain, not {gain:g}")
        if not 0 < lone <= 1:
            raise PolicyError(f"the relay law's 'lone' must lie in (0, 1], not {lone:g}")
        super().__init__(scenario)
        self.lengths, self.gain, self.lone = lengths, gain, lone

    @cached_property
    def horizon(self) -> float:
        """No shortest way is longer. A value that climbs past it echoes a vacancy now filled."""
        ends = self.scenario.sources, self.scenario.destinations
        return self._farthest(*ends) + self._farthest(*ends[::-1]) + RESOLUTION

    def rates(self, counts: Array, robots: IntArray) -> Array:
        """With the distances at their fixed point, and every robot parked."""
        return self.rates_given(counts, robots, self.distances(counts, robots))

    def rates_given(
        self,
        counts: Array,
        robots: IntArray,
        distances: Array,
        on_the_way: Array | float = 0.0,
        travelling: bool = False,
    ) -> Array:
        """c_e for a parked robot, or a `travelling` one, from what the regions have relayed.

        `counts`, `distances` and `on_the_way` have shape (..., regions).
        """
        scenario = self.scenario
        surplus = np.maximum(counts - scenario.target_counts(robots), 0)
        if travelling:  # it knows of itself, even if its region's figures do not show it yet
            free = np.maximum(on_the_way, 1.0)
            leaving = np.minimum(surplus, free)
        else:
            free, leaving = counts - on_the_way, np.maximum(surplus - on_the_way, 0)
        share = np.divide(leaving, free, out=np.zeros(leaving.shape), where=leaving > 0)
        # Only a robot that should stay can follow the last one out by mistake.
        calm = (1 - self.lone) * (1 - share) / np.maximum(leaving, 1)
        rate = np.minimum(self.gain * share * (1 - calm), scenario.control.max_rate / HEADROOM)
        ways = self.lengths + distances[..., scenario.destinations]
        # A way that is longer than the region itself says is still growing: its vacancy has gone.
        shortest = np.minimum(self.by_source(np.minimum, ways), distances)
        limit = np.minimum(shortest + RESOLUTION / 2, self.horizon)
        taken = (ways <= limit[..., scenario.sources]).astype(float)
        each = rate / np.maximum(self.by_source(np.add, taken), 1)
        return each[..., scenario.sources] * taken

    def vacant(self, counts: Array, robots: IntArray) -> np.ndarray:
        """Which regions are short of robots."""
        return counts < self.scenario.target_counts(robots) - _FULL

    def passed_on(self, vacant: np.ndarray, distances: Array) -> Array:
        """Each region's distance, from its own vacancy and the `distances` of those ahead of it."""
        ways = self.lengths + distances[..., self.scenario.destinations]
        shortest = self.by_source(np.minimum, ways)
        return np.where(vacant, 0.0, np.where(shortest <= self.horizon, shortest, np.inf))

    def distances(self, counts: Array, robots: IntArray, given: Array | float = math.nan) -> Array:
        """The fixed point of `passed_on`, by Bellman and Ford. Any that are `given` stay so."""
        vacant, unknown = self.vacant(counts, robots), np.isnan(given)
        distances = np.where(unknown, np.where(vacant, 0.0, np.inf), given)
        while True:
            following = np.where(unknown, self.passed_on(vacant, distances), given)
            if not (following < distances).any():
                return distances
            distances = following

    def parameters(self) -> dict[str, Any]:
        return {"gain": self.gain, "lone": self.lone, "lengths": self.lengths.tolist()}

    @classmethod
    def from_parameters(cls, scenario: Scenario, parameters: Mapping[str, Any]) -> Relay:
        gain, lone = (float(finite_array(parameters, name, ())) for name in ("gain", "lone"))
        return cls(
            scenario, finite_array(parameters, "lengths", (len(scenario.edges),)), gain, lone
        )

    def _farthest(self, sources: IntArray, destinations: IntArray) -> float:
        """From the first region, by Dijkstra. Every robot works it out, hence no SciPy."""
        onward: list[list[tuple[float, int]]] = [[] for _ in self.scenario.regions]
        for source, length, end in zip(sources, self.lengths.tolist(), destinations, strict=True):
            onward[source].append((length, int(end)))
        queue, reached = [(0.0, 0)], {}
        while queue:
            way, region = heapq.heappop(queue)
            if region not in reached:
                reached[region] = way
                for length, end in onward[region]:
                    heapq.heappush(queue, (way + length, end))
        return max(reached.values())
