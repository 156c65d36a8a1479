"""The law `relay` for kinds and priorities. See "Mixed fleets and priorities" in docs/design.md."""

from __future__ import annotations

import copy
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.exchanges import exchanges, surplus
from swarm_tasks.control.laws.base import finite_array
from swarm_tasks.control.laws.region_values import KindValues, MixedRelayValues, RegionValues
from swarm_tasks.control.laws.relay import RESOLUTION, Relay
from swarm_tasks.control.places import KindCounts, Places, RegionPlaces
from swarm_tasks.errors import InputError, PolicyError
from swarm_tasks.scenario.graph import Edge
from swarm_tasks.scenario.model import Scenario


class Census(NamedTuple):
    """The robots by region and kind. Each array has the shape (regions, kinds)."""

    robots: IntArray
    #: How many of the robots cannot be sent away.
    held: IntArray
    #: How many of the other robots are still travelling.
    on_the_way: IntArray

    @classmethod
    def at_rest(cls, robots: IntArray) -> Census:
        """Returns the census of robots that are all parked and free."""
        return cls(robots, np.zeros_like(robots), np.zeros_like(robots))


class MixedRelay(Relay):
    """The law `relay` with a distance for each pair of a region and a kind.

    A region matches its robots to its places, up to its quota (see `Places.quotas`). For the kind
    k in the region S, let

        L(S, k) = min(pace_k · length_e + d(T, k))   over the edges e from S to T that k can take.

    The pace is the fastest kind's speed over k's, so that the quicker of two robots is sent. The
    distance d(S, k) is 0 if one more robot of the kind k would fill one more place in S. Otherwise
    it is the least of L(S, k), and of swap + L(S, j) for each kind j that a robot of the kind k
    would make spare. Spare robots leave as under `Relay`, those with the least L first.

    Args:
        swap: the cost of replacing a parked robot, as a length.
        too_narrow: for each kind of `Scenario.fleet`, the indices of the edges that it does not fit
            through. By default every kind fits everywhere.
    """

    serves_kinds = True

    def __init__(
        self,
        scenario: Scenario,
        lengths: Array,
        gain: float,
        lone: float = 1.0,
        swap: float = RESOLUTION,
        too_narrow: Sequence[Sequence[int]] = (),
    ) -> None:
        super().__init__(scenario, lengths, gain, lone)
        if not RESOLUTION <= swap <= lengths.max(initial=1.0):
            raise PolicyError(f"the relay law's 'swap' is {swap:g}, which is no length of an edge")
        self.swap = swap
        self.too_narrow = [list(edges) for edges in too_narrow or [()] * len(scenario.fleet)]
        #: Whether each kind can take each edge, shape (kinds, edges).
        self.passable = np.ones((len(scenario.fleet), len(scenario.edges)), dtype=bool)
        for kind, edges in enumerate(self.too_narrow):
            self.passable[kind, edges] = False
        speeds = np.array(
            [kind.robot.max_speed if scenario.polygons else 1 for kind in scenario.fleet]
        )
        self._paces = speeds.max() / speeds
        # A shortest path leaves each pair of a region and a kind at most once, after one swap.
        longest = self.reduce_by_source(np.maximum, np.outer(self._paces, lengths)) + swap
        self.horizon = float(longest.sum()) + RESOLUTION

    @cached_property
    def places(self) -> Places:
        edges = self.scenario.edges
        return Places(
            self.scenario, [[edges[e] for e in np.flatnonzero(~row)] for row in self.passable]
        )

    def without_edges(self, closed: Collection[Edge]) -> MixedRelay:
        return self.without_edges_by_kind([closed] * len(self.passable))

    def without_edges_by_kind(self, closed: Sequence[Collection[Edge]]) -> MixedRelay:
        """Returns the law in which each kind of `Scenario.fleet` avoids its `closed` edges too."""
        law = copy.copy(self)
        vars(law).pop("places", None)
        edges = self.scenario.edges
        law.passable = self.passable & [[edge not in each for edge in edges] for each in closed]
        return law

    def rates(self, counts: Array, robots: IntArray) -> Array:
        if self.scenario.kinds:
            raise InputError(
                f"the scenario {self.scenario.name} has kinds, and head counts alone do not say "
                "where its robots go; simulate the robots instead, with `swarm-tasks demo "
                "--no-ros`, `sweep --level bodies` or `run_fleet`"
            )
        return super().rates(counts, robots)

    def rates_by_kind(self, counts: IntArray) -> Array:
        """Returns c_e in 1/s, shape (kinds, edges), with fresh values and every robot parked.

        `counts` has the shape (regions, kinds).
        """
        quotas, size = self.places.quotas(counts), int(counts.sum())
        values = self.region_values(Census.at_rest(counts), quotas, size)
        return np.array([self.rates_from(values, size, kind=k) for k in range(counts.shape[1])])

    def accepts(self, values: RegionValues) -> bool:
        return len(values.kinds) == len(self.passable)

    def rates_from(
        self,
        values: Mapping[int, RegionValues],
        size: int,
        held: int = 0,
        travelling: bool = False,
        kind: int = 0,
    ) -> Array:
        table = np.zeros((len(KindValues._fields), len(self.scenario.regions)))
        robots, held_robots, on_the_way, leaving, distances, _ = table
        distances[:] = np.inf
        for region, each in values.items():
            table[:, region] = each.kinds[kind]
        lengths = self._lengths_by_kind()[kind]
        free = robots - held_robots
        return self.rates_of_surplus(leaving, free, on_the_way, travelling, distances, lengths)

    def is_staffed(self, region: int, values: RegionValues, size: int) -> bool:
        assert isinstance(values, MixedRelayValues)
        return values.staffed >= values.quota

    def has_surplus(self, region: int, values: RegionValues, size: int, kind: int = 0) -> bool:
        return values.kinds[kind].surplus > 0

    def region_values(
        self,
        census: Census,
        quotas: IntArray,
        size: int,
        given: Array | float = np.nan,
        slack: IntArray | int = 0,
    ) -> dict[int, MixedRelayValues]:
        """Returns the values that regions should publish, by the region's index.

        `given` has the distances that were received from other counters, shape (regions, kinds).
        The result has the regions whose entries there are NaN. `slack` is only passed on.
        """
        slack = np.broadcast_to(slack, census.robots.shape)
        given = np.broadcast_to(given, census.robots.shape)
        served = np.flatnonzero(np.isnan(given[:, 0])).tolist()
        places = {v: self.places.of_region(v, int(quotas[v]), size) for v in served}
        robots, held, on_the_way = ([*map(tuple, table.tolist())] for table in census)
        vacant, swaps = np.zeros(given.shape, dtype=bool), []
        for v in served:
            found = exchanges(places[v], robots[v], held[v])
            vacant[v, list(found.vacancies)] = True
            swaps += [(v, *swap) for swap in found.swaps]
        distances, onward = self._converged_distances(np.where(vacant, 0.0, given), swaps)
        values = {}
        for v in served:
            arrived = tuple(n - u for n, u in zip(robots[v], on_the_way[v], strict=True))
            leaving = self._surplus(places[v], robots[v], held[v], on_the_way[v], onward[v])
            columns = (
                robots[v],
                held[v],
                on_the_way[v],
                leaving,
                distances[v].tolist(),
                slack[v].tolist(),
            )
            filled, staffed = map(places[v].filled, (robots[v], arrived))
            values[v] = MixedRelayValues(
                places[v].quota, filled, staffed, tuple(map(KindValues, *columns))
            )
        return values

    def parameters(self) -> dict[str, Any]:
        return super().parameters() | {"swap": self.swap, "too_narrow": self.too_narrow}

    @classmethod
    def from_parameters(cls, scenario: Scenario, parameters: Mapping[str, Any]) -> MixedRelay:
        gain, lone, swap = (
            float(finite_array(parameters, k, ())) for k in ("gain", "lone", "swap")
        )
        lengths = finite_array(parameters, "lengths", (len(scenario.edges),))
        too_narrow = parameters.get("too_narrow")
        if not (
            isinstance(too_narrow, list)
            and len(too_narrow) == len(scenario.fleet)
            and all(isinstance(edges, list) for edges in too_narrow)
            and all(type(e) is int and 0 <= e < len(lengths) for edges in too_narrow for e in edges)
        ):
            raise PolicyError("the law's 'too_narrow' is not a list of edges for each kind")
        return cls(scenario, lengths, gain, lone, swap, too_narrow)

    def _lengths_by_kind(self) -> Array:
        """Returns pace · length, shape (kinds, edges), with inf where a kind cannot pass."""
        return np.where(self.passable, np.outer(self._paces, self.lengths), np.inf)

    def _converged_distances(
        self, known: Array, swaps: Sequence[tuple[int, int, int]]
    ) -> tuple[Array, Array]:
        """Returns d and L by Bellman and Ford, each with the shape (regions, kinds).

        The entries of `known` that are not NaN are kept as d. Each swap is a region, the kind that
        arrives, and the kind that becomes spare.
        """
        regions, arriving, leaving = np.array(swaps, dtype=np.int64).reshape(-1, 3).T
        lengths = self._lengths_by_kind()
        unknown = np.isnan(known)
        distances = np.where(unknown, np.inf, known)
        while True:
            paths = lengths + distances.T[:, self.scenario.destinations]
            onward = self.reduce_by_source(np.minimum, paths).T
            best = onward.copy()
            np.minimum.at(best, (regions, arriving), self.swap + onward[regions, leaving])
            updated = np.where(unknown, np.where(best <= self.horizon, best, np.inf), known)
            if not (updated < distances).any():
                return distances, onward
            distances = updated

    def _surplus(
        self,
        places: RegionPlaces,
        robots: KindCounts,
        held: KindCounts,
        on_the_way: KindCounts,
        onward: Array,
    ) -> list[int]:
        """Returns how many robots of each kind should leave a region. `onward` is each kind's L."""
        if sum(robots) == places.filled(robots):
            return [0] * len(robots)
        candidates = []
        for kind, length in enumerate(onward.tolist()):
            travelling = on_the_way[kind]
            # A parked robot leaves before a travelling one only if that saves a swap's cost.
            for parked, count in enumerate((travelling, robots[kind] - held[kind] - travelling)):
                cost = np.rint((length + parked * self.swap) / RESOLUTION)
                candidates.append((cost, parked, self._versatility[kind], kind, count))
        return surplus(places, robots, (each[-2:] for each in sorted(candidates)))

    @cached_property
    def _versatility(self) -> list[int]:
        """For each kind, how many places ask for one of its traits. The least leaves first."""
        scenario = self.scenario
        places = [pair for parts in scenario.trait_places for pair in parts]
        return [sum(count for trait, count in places if kind.has(trait)) for kind in scenario.fleet]
