"""The law for buildings: regions relay the way to the nearest vacancy, and surpluses follow it."""

from __future__ import annotations

import heapq
import math
from collections import deque
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.laws.base import HEADROOM, Law, finite_array
from swarm_tasks.errors import PolicyError
from swarm_tasks.inputs import limits
from swarm_tasks.scenario.model import Scenario

#: Lengths are kept to this, in m, and two ways that differ by less than half of it are as short.
RESOLUTION = 1e-3
_FULL = 1e-6  # robots: a region of the mean field that lacks fewer has no vacancy


class RelayValues(NamedTuple):
    """What a region tells the adjacent ones, and the robots in it and in them."""

    robots: int
    #: Of those counted, the robots that are still on their way, and free to decide.
    on_the_way: int = 0
    #: To the nearest vacancy along the edges; inf if none is known.
    distance: float = math.inf
    #: The robots that are held above their regions' targets, here and in the regions beyond.
    held_surplus: int = 0

    @property
    def numbers(self) -> tuple[float, ...]:
        """The data of its message, which leaves out a held surplus of 0."""
        return self if self.held_surplus else self[:3]


class Relay(Law):
    """A region's distance d is 0 if it is short of robots, and else min(length + d ahead).

    With s its surplus, it sends gain · s robots a second, shared evenly among the edges that attain
    the minimum. Among many that should stay, the first robot of a surplus counts only as `lone`.
    Robots on their way go first, so that a parked one is not woken for one that is only passing.

    A held robot, such as a busy one, cannot leave. The regions add up the surplus that is held, and
    the rest region lowers its target by that sum, so that as many spares go in its place.
    """

    name = "relay"
    comes_to_rest = True
    continuous = False
    uses_relay = True
    replaces_held_robots = True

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
        held_surplus: Array | float = 0.0,
    ) -> Array:
        """c_e for a parked robot, or a `travelling` one, from what the regions have relayed.

        `counts`, `distances`, `on_the_way` and `held_surplus` have shape (..., regions).
        """
        scenario = self.scenario
        surplus = np.maximum(counts - self.targets(robots, held_surplus), 0)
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
        shortest = np.minimum(self.reduce_by_source(np.minimum, ways), distances)
        limit = np.minimum(shortest + RESOLUTION / 2, self.horizon)
        taken = (ways <= limit[..., scenario.sources]).astype(float)
        each = rate / np.maximum(self.reduce_by_source(np.add, taken), 1)
        return each[..., scenario.sources] * taken

    def relay_values(
        self,
        counts: Array,
        robots: IntArray,
        held: Array,
        given_distances: Array | float = math.nan,
        given_held_surplus: Array | float = math.nan,
    ) -> tuple[Array, Array]:
        held_surplus = self.held_surplus(held, robots, given_held_surplus)
        return self.distances(counts, robots, given_distances, held_surplus), held_surplus

    def relay_one_hop(self, counts: Array, robots: IntArray, distances: Array) -> Array:
        return self.update_distances(self.vacant(counts, robots), distances)

    def targets(self, robots: IntArray, held_surplus: Array | float = 0.0) -> Array | IntArray:
        """The head counts to aim at: the rest region's is lower by the held surplus it relays."""
        scenario = self.scenario
        targets = scenario.target_counts(robots)
        if scenario.rest is None:
            return targets
        is_rest = np.arange(len(scenario.regions)) == scenario.index[scenario.rest]
        return np.maximum(targets - is_rest * held_surplus, 0)

    def held_surplus(self, held: Array, robots: IntArray, given: Array | float = math.nan) -> Array:
        """Each region's `held` robots above its target, plus the sums of its children in the tree.

        The tree leads from the rest region to all others, so its root has the whole swarm's sum.
        Any sums that are `given` stay so. Without a rest region the others are 0.
        """
        scenario, unknown = self.scenario, np.isnan(given)
        if scenario.rest is None:
            return np.where(unknown, np.zeros(held.shape), given)
        own = np.maximum(held - scenario.target_counts(robots), 0.0)
        own[..., scenario.index[scenario.rest]] = 0  # a spare that is held leaves no vacancy
        sums, unknown = np.where(unknown, own, given), np.broadcast_to(unknown, own.shape)
        if sums.any():
            for child, parent in reversed(self._parents.items()):
                sums[..., parent] += sums[..., child] * unknown[..., parent]
        return np.minimum(sums, robots[..., None])  # a wrong message must not overflow the next

    def vacant(
        self, counts: Array, robots: IntArray, held_surplus: Array | float = 0.0
    ) -> np.ndarray:
        """Which regions are short of robots."""
        return counts < self.targets(robots, held_surplus) - _FULL

    def update_distances(self, vacant: np.ndarray, distances: Array) -> Array:
        """Each region's distance, from its own vacancy and the `distances` of those ahead of it."""
        ways = self.lengths + distances[..., self.scenario.destinations]
        shortest = self.reduce_by_source(np.minimum, ways)
        return np.where(vacant, 0.0, np.where(shortest <= self.horizon, shortest, np.inf))

    def distances(
        self,
        counts: Array,
        robots: IntArray,
        given: Array | float = math.nan,
        held_surplus: Array | float = 0.0,
    ) -> Array:
        """The fixed point of `update_distances`, by Bellman and Ford. `given` values stay."""
        vacant, unknown = self.vacant(counts, robots, held_surplus), np.isnan(given)
        distances = np.where(unknown, np.where(vacant, 0.0, np.inf), given)
        while True:
            following = np.where(unknown, self.update_distances(vacant, distances), given)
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

    @cached_property
    def _parents(self) -> dict[int, int]:
        """The breadth-first tree from the rest region: each other's parent, nearest first.

        An edge leads from a parent to its child, so the parent hears the child already. The tree
        follows from the order of the policy's edges, so every counter finds the same.
        """
        scenario = self.scenario
        assert scenario.rest is not None
        onward: list[list[int]] = [[] for _ in scenario.regions]
        for source, end in scenario.edges:
            onward[scenario.index[source]].append(scenario.index[end])
        root = scenario.index[scenario.rest]
        queue, parents = deque([root]), {}
        while queue:
            parent = queue.popleft()
            for child in onward[parent]:
                if child != root and child not in parents:
                    parents[child] = parent
                    queue.append(child)
        return parents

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
