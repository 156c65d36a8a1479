"""The law `relay`, for buildings. See "relay" in docs/design.md for its guarantees."""

from __future__ import annotations

import heapq
import math
from collections import deque
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.laws.base import (
    HEADROOM,
    Law,
    LawGuarantees,
    finite_array,
    require_guarantee,
)
from swarm_tasks.control.laws.region_values import RelayValues
from swarm_tasks.errors import PolicyError
from swarm_tasks.inputs import limits
from swarm_tasks.scenario.graph import Edge
from swarm_tasks.scenario.model import Scenario

__all__ = ["RESOLUTION", "Relay", "RelayValues"]

#: Edge lengths are rounded to this, in m. Paths that differ by less than half of it count as equal.
RESOLUTION = 1e-3
#: In the mean field, a region that lacks less than this fraction of a robot has no vacancy.
_VACANCY_EPSILON = 1e-6
#: The longest edge that a policy may have, in m.
_MAX_LENGTH = 1e3 * limits.COORDINATE


class Relay(Law):
    """The law in which regions relay their distance to a vacancy, and surpluses move towards it.

    A region S that is short of robots has the distance d_S = 0. Any other region has

        d_S = min(length_e + d_T)   over its edges e from S to T.

    A region with a surplus of s robots sends gain · s robots per second, shared evenly among the
    edges that attain the minimum. Travelling robots leave first, so that a parked robot need not
    move because another robot is passing through.

    A held robot, such as a busy one, cannot leave. The regions add up their held surplus, and the
    rest region lowers its target by that sum, so that an equal number of spares leaves instead.

    Args:
        lengths: the length of each edge, shape (edges,); in m if the scenario has a floor.
        gain: in 1/s.
        lone: the weight of the first robot of a surplus, in (0, 1]. It applies in full only in a
            region where most robots should stay, and keeps them from following that robot out.
    """

    name = "relay"
    comes_to_rest = True
    continuous = False
    uses_relay = True
    replaces_held_robots = True

    def __init__(self, scenario: Scenario, lengths: Array, gain: float, lone: float = 1.0) -> None:
        if not ((lengths >= RESOLUTION) & (lengths <= _MAX_LENGTH)).all():
            raise PolicyError(f"the relay law needs lengths of {RESOLUTION:g} to {_MAX_LENGTH:g}")
        if gain <= 0:
            raise PolicyError(f"the relay law needs a positive gain, not {gain:g}")
        if not 0 < lone <= 1:
            raise PolicyError(f"the relay law's 'lone' must lie in (0, 1], not {lone:g}")
        super().__init__(scenario)
        self.lengths = lengths
        self.gain = gain
        self.lone = lone
        #: The latest vacancies and given values that `distances` worked from, and its result.
        self._latest_distances: tuple[object, Array] | None = None

    @cached_property
    def horizon(self) -> float:
        """An upper bound on the length of any shortest path, in the unit of `lengths`.

        After the last vacancy is filled, the relayed distances count to infinity, as in
        distance-vector routing. A distance beyond the horizon therefore means "no vacancy".
        """
        ends = self.scenario.sources, self.scenario.destinations
        return self._eccentricity(*ends) + self._eccentricity(*ends[::-1]) + RESOLUTION

    def without_edges(self, closed: Collection[Edge]) -> Relay:
        """Returns the law on the graph that remains, where a closed edge is infinitely long."""
        law = super().without_edges(closed)
        assert isinstance(law, Relay)
        law.lengths = np.where(law.open_edges, self.lengths, np.inf)
        law._latest_distances = None
        # A shortest path leaves each region at most once. This bound holds whichever edges are
        # closed, so a robot need not know of those that are far away.
        law.horizon = float(self.reduce_by_source(np.maximum, self.lengths).sum()) + RESOLUTION
        return law

    def rates(self, counts: Array, robots: IntArray) -> Array:
        """Returns c_e for the case that the distances have converged and every robot is parked."""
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
        """Returns c_e in 1/s for a parked or a `travelling` robot; see `Law.rates_given`."""
        surplus = np.maximum(counts - self.targets(robots, held_surplus), 0)
        return self.rates_of_surplus(
            surplus, counts, on_the_way, travelling, distances, self.lengths
        )

    def rates_of_surplus(
        self,
        surplus: Array,
        counts: Array,
        on_the_way: Array | float,
        travelling: bool,
        distances: Array,
        lengths: Array,
    ) -> Array:
        """Returns c_e in 1/s, so that `surplus` of the robots in `counts` leave each region."""
        scenario = self.scenario
        if travelling:
            # The robot counts itself, even if its region's values do not include it yet.
            candidates = np.maximum(on_the_way, 1.0)
            leaving = np.minimum(surplus, candidates)
        else:
            candidates = counts - on_the_way
            leaving = np.maximum(surplus - on_the_way, 0)
        share = np.divide(leaving, candidates, out=np.zeros(leaving.shape), where=leaving > 0)
        # Stale counts can make a robot that should stay follow the last surplus robot out. The
        # damping therefore grows with the share of the candidates that should stay.
        damping = (1 - self.lone) * (1 - share) / np.maximum(leaving, 1)
        rate = np.minimum(self.gain * share * (1 - damping), scenario.control.max_rate / HEADROOM)
        path_lengths = lengths + distances[..., scenario.destinations]
        # A path that is longer than the region's own distance is still growing, because its
        # vacancy has been filled. No robot takes such a path.
        shortest = np.minimum(self.reduce_by_source(np.minimum, path_lengths), distances)
        limit = np.minimum(shortest + RESOLUTION / 2, self.horizon)
        taken = (path_lengths <= limit[..., scenario.sources]).astype(float)
        rate_per_edge = rate / np.maximum(self.reduce_by_source(np.add, taken), 1)
        return rate_per_edge[..., scenario.sources] * taken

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
        """Returns the target head counts for a swarm of size `robots`, shape (..., regions).

        The rest region's target is lowered by its entry of `held_surplus`.
        """
        scenario = self.scenario
        targets = self.target_counts(robots)
        if scenario.rest is None:
            return targets
        is_rest = np.arange(len(scenario.regions)) == scenario.index[scenario.rest]
        return np.maximum(targets - is_rest * held_surplus, 0)

    def held_surplus(self, held: Array, robots: IntArray, given: Array | float = math.nan) -> Array:
        """Returns each region's held robots above its target, summed over the region's subtree.

        The tree leads from the rest region to all other regions, so its root has the sum for the
        whole swarm. Without a rest region, every sum that is not given is 0.

        Args:
            held: the number of held robots, shape (..., regions) like the result.
            robots: the size of the swarm, shape (...).
            given: sums that were received from other counters and are kept; NaN elsewhere.
        """
        scenario = self.scenario
        unknown = np.isnan(given)
        if scenario.rest is None:
            return np.where(unknown, np.zeros(held.shape), given)
        local_surplus = np.maximum(held - self.target_counts(robots), 0.0)
        local_surplus[..., scenario.index[scenario.rest]] = (
            0  # a spare that is held leaves no vacancy
        )
        sums = np.where(unknown, local_surplus, given)
        unknown = np.broadcast_to(unknown, local_surplus.shape)
        if sums.any():
            for child, parent in reversed(self._parents.items()):
                sums[..., parent] += sums[..., child] * unknown[..., parent]
        # The cap keeps a wrong received value from overflowing the next message.
        return np.minimum(sums, robots[..., None])

    def vacant(
        self, counts: Array, robots: IntArray, held_surplus: Array | float = 0.0
    ) -> np.ndarray:
        """Returns a mask of the regions that are short of robots, shape (..., regions)."""
        return counts < self.targets(robots, held_surplus) - _VACANCY_EPSILON

    def update_distances(self, vacant: np.ndarray, distances: Array) -> Array:
        """Returns the distances d after one Bellman-Ford step from `distances`.

        `vacant`, `distances` and the result have shape (..., regions).
        """
        path_lengths = self.lengths + distances[..., self.scenario.destinations]
        shortest = self.reduce_by_source(np.minimum, path_lengths)
        return np.where(vacant, 0.0, np.where(shortest <= self.horizon, shortest, np.inf))

    def distances(
        self,
        counts: Array,
        robots: IntArray,
        given: Array | float = math.nan,
        held_surplus: Array | float = 0.0,
    ) -> Array:
        """Returns the fixed point of `update_distances`, shape (..., regions).

        Entries of `given` that are not NaN were received from other counters, and are kept.
        The latest result is reused, because the vacancies seldom change from one call to the next.
        """
        vacant = self.vacant(counts, robots, held_surplus)
        given = np.asarray(given, dtype=float)
        key = vacant.shape, vacant.tobytes(), given.shape, given.tobytes()
        latest = self._latest_distances
        if latest is None or latest[0] != key:
            latest = self._latest_distances = key, self._fixed_point(vacant, given)
        return latest[1].copy(order="K")

    def _fixed_point(self, vacant: np.ndarray, given: Array) -> Array:
        unknown = np.isnan(given)
        distances = np.where(unknown, np.where(vacant, 0.0, np.inf), given)
        while True:
            updated = np.where(unknown, self.update_distances(vacant, distances), given)
            if not (updated < distances).any():
                return distances
            distances = updated

    def loop_gain(self) -> float:
        """Returns `gain`, because a region's edges share it."""
        return self.gain

    def check_guarantees(self, probes: Array) -> LawGuarantees:
        scenario = self.scenario
        robots = np.array(scenario.robots)
        for counts in probes:
            distances = self.distances(counts, robots)
            rates = self.rates(counts, robots)
            nearer = distances[scenario.destinations] < distances[scenario.sources]
            require_guarantee(nearer[rates > 0].all(), "a move leads no nearer to a vacancy")
            known, outgoing = self.local_masks(int(counts.argmax()))
            local_rates = self.rates_given(counts * known, robots, np.where(known, distances, 0))
            require_guarantee((local_rates == rates)[outgoing].all(), "a rate is not local")
        return LawGuarantees(
            convergence="every region can reach every other, only a surplus leaves, and each move "
            "leads nearer to a vacancy. The number of misplaced robots never rises.",
            held_robots=self._check_held_robots(probes),
            locality="a robot needs only the swarm's size, and the values relayed by its own "
            "region and by the regions that it can enter. Each region computes its values from "
            "its own robots and from its neighbours' values.",
        )

    def parameters(self) -> dict[str, Any]:
        return {"gain": self.gain, "lone": self.lone, "lengths": self.lengths.tolist()}

    @classmethod
    def from_parameters(cls, scenario: Scenario, parameters: Mapping[str, Any]) -> Relay:
        gain, lone = (float(finite_array(parameters, name, ())) for name in ("gain", "lone"))
        return cls(
            scenario, finite_array(parameters, "lengths", (len(scenario.edges),)), gain, lone
        )

    def _check_held_robots(self, probes: Array) -> str:
        """Checks that spares replace held robots, and returns `LawGuarantees.held_robots`."""
        scenario = self.scenario
        afterwards = "The swarm rests meanwhile, and reaches the exact target once they finish."
        if scenario.rest is None:
            return (
                "while they hold a region above its target, as many vacancies elsewhere stay "
                f"open, since a target without `rest` has no spares. {afterwards}"
            )
        robots = np.array(scenario.robots)
        rest = scenario.index[scenario.rest]
        outside_rest = np.arange(len(scenario.regions)) != rest
        for counts in probes:
            # The worst case: every robot outside the rest region is held.
            sums = self.held_surplus(counts * outside_rest, robots)
            distances = self.distances(counts, robots, held_surplus=sums)
            rates = self.rates_given(counts, robots, distances, held_surplus=sums)
            needed = counts[rest] > 0 and (counts < scenario.target_counts())[outside_rest].any()
            sent = rates[scenario.sources == rest].any()
            require_guarantee(sent == needed, "a spare is sent or kept wrongly")
        return (
            f"while they hold a region above its target, spares from {scenario.rest} fill the "
            f"vacancies, as long as a spare is free. {afterwards}"
        )

    @cached_property
    def _parents(self) -> dict[int, int]:
        """Each region's parent in the breadth-first tree from the rest region, nearest first.

        An edge leads from a parent to its child, so the parent already receives the child's values.
        The tree depends only on the order of the policy's edges, so every counter finds the same
        tree.
        """
        scenario = self.scenario
        assert scenario.rest is not None
        successors: list[list[int]] = [[] for _ in scenario.regions]
        for source, end in scenario.edges:
            successors[scenario.index[source]].append(scenario.index[end])
        root = scenario.index[scenario.rest]
        queue = deque([root])
        parents: dict[int, int] = {}
        while queue:
            parent = queue.popleft()
            for child in successors[parent]:
                if child != root and child not in parents:
                    parents[child] = parent
                    queue.append(child)
        return parents

    def _eccentricity(self, sources: IntArray, destinations: IntArray) -> float:
        """Returns the longest of the shortest paths from region 0, along the given edges.

        Dijkstra's algorithm is written out because every robot runs it, and must not load SciPy.
        """
        successors: list[list[tuple[float, int]]] = [[] for _ in self.scenario.regions]
        for source, length, end in zip(sources, self.lengths.tolist(), destinations, strict=True):
            successors[source].append((length, int(end)))
        queue = [(0.0, 0)]
        reached: dict[int, float] = {}
        while queue:
            distance, region = heapq.heappop(queue)
            if region not in reached:
                reached[region] = distance
                for length, end in successors[region]:
                    heapq.heappush(queue, (distance + length, end))
        return max(reached.values())
