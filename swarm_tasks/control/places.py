"""A target as places for single robots, and how many of them a fleet fills.

See "Mixed fleets and priorities" in docs/design.md. Counts by kind have the shape (regions, kinds),
in the order of `Scenario.fleet`.
"""

from __future__ import annotations

import heapq
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.arrays import IntArray
from swarm_tasks.control.flow_network import SINK, FlowNetwork
from swarm_tasks.errors import InputError
from swarm_tasks.scenario.fleet import ANY
from swarm_tasks.scenario.graph import Edge, reachable_from
from swarm_tasks.scenario.model import Scenario

#: The number of robots of each kind.
KindCounts = tuple[int, ...]


class RegionPlaces(NamedTuple):
    """One region's places, in a hashable form."""

    #: For each trait that the region asks for, the kinds that have it, and its number of places.
    by_trait: tuple[tuple[tuple[int, ...], int], ...]
    #: The most places that the region is to fill.
    quota: int

    def filled(self, counts: KindCounts) -> int:
        """Returns the most places that these robots fill at once, up to the quota."""
        return _filled(self, counts)

    def open_places(self, counts: KindCounts) -> list[int]:
        """Returns how many places of each trait stay open. Places for any robot are filled last."""
        network = self._network(counts)
        return [
            places - network.push(("trait", trait), places)
            for trait, (_, places) in enumerate(self.by_trait)
        ]

    def _network(self, counts: KindCounts) -> FlowNetwork:
        network = FlowNetwork()
        for trait, (kinds, _) in enumerate(self.by_trait):
            for kind in kinds:
                network.add_edge(("trait", trait), kind)
        for kind, robots in enumerate(counts):
            network.add_edge(kind, SINK, robots)
        return network


@lru_cache(maxsize=2**16)
def _filled(places: RegionPlaces, counts: KindCounts) -> int:
    total = sum(count for _, count in places.by_trait)
    return min(total - sum(places.open_places(counts)), places.quota)


class Staffing(NamedTuple):
    """How well a swarm fills its places. Each array has the shape (regions,)."""

    #: The places that the target states. The `rest` region has none.
    wanted: IntArray
    #: The places that each region is to fill, given the fleet. The `rest` region's are the spares.
    quotas: IntArray
    #: The places that the robots in each region fill, up to its quota.
    filled: IntArray
    #: For each region, how many of the `wanted` places are open, by trait. No number is 0.
    open_places: tuple[dict[str, int], ...]

    @property
    def misplaced(self) -> int:
        """The number of places that are open although the fleet could fill them."""
        return int((self.quotas - self.filled).sum())

    @property
    def on_target(self) -> bool:
        """Whether no assignment of these robots fills more places, or more urgent ones."""
        return not self.misplaced


class _Group(NamedTuple):
    """Robots that can replace each other: they are of one kind, and can reach the same regions."""

    kind: int
    regions: frozenset[int]


class Places:
    """The places of a scenario's target. `closed` has the edges that each kind cannot take."""

    def __init__(self, scenario: Scenario, closed: Sequence[Collection[Edge]] = ()) -> None:
        self.scenario = scenario
        self.closed = [frozenset(edges) for edges in closed or [()] * len(scenario.fleet)]
        self._rest = scenario.index[scenario.rest] if scenario.rest else None
        self._reach_by_closed: dict[frozenset[Edge], dict[int, frozenset[int]]] = {}
        self._quotas_of = lru_cache(maxsize=256)(self._find_quotas)
        self._of_region = lru_cache(maxsize=4 * len(scenario.regions))(self._build_region)
        self._totals = lru_cache(maxsize=8)(self._find_totals)

    def of_region(self, region: int, quota: int, size: int) -> RegionPlaces:
        """Returns a region's places in a swarm of `size` robots."""
        return RegionPlaces(self._of_region(region, self._totals(size)[region]), quota)

    def quotas(self, counts: IntArray, held: IntArray | int = 0) -> IntArray:
        """Returns how many places each region is to fill, shape (regions,).

        The quotas can all be met at once, and no assignment fills more places. Where the fleet
        leaves a choice, the regions in `priority` come first, and the others shrink in proportion.
        `held` counts those of the robots in `counts` that cannot leave their region.
        """
        return np.array(self._quotas_of(frozenset(self._census(counts, held).items())), np.int64)

    def slack(self, counts: IntArray, held: IntArray | int = 0) -> IntArray:
        """Returns whether the fleet has robots to spare, shape (regions, kinds) like `counts`.

        An entry is 1 if the fleet could lose a robot of that kind in that region and fill as many
        places, -1 if one more such robot would fill one more place, and otherwise 0. The scenario
        must have a `rest` region.
        """
        assert self._rest is not None
        census, rest = self._census(counts, held), self._rest

        def filled(robots: Counter[_Group]) -> int:
            quotas = self._quotas_of(frozenset(robots.items()))
            return sum(quotas) - quotas[rest]

        @cache
        def slack_of(group: _Group) -> int:
            one, now = Counter([group]), filled(census)
            if group in census and filled(census - one) == now:
                return 1
            return now - filled(census + one)

        groups = (
            _Group(kind, self.reach(region, kind)) for region, kind in np.ndindex(counts.shape)
        )
        return np.reshape(list(map(slack_of, groups)), counts.shape)

    def staffing(self, counts: ArrayLike) -> Staffing:
        """Returns how well the robots in `counts`, shape (regions, kinds), fill the places."""
        scenario, table = self.scenario, np.asarray(counts, dtype=np.int64)
        shape = len(scenario.regions), len(scenario.fleet)
        if table.shape != shape or (table < 0).any():
            raise InputError(f"expected counts by region and kind, with shape {shape}")
        size, quotas = int(table.sum()), self.quotas(table)
        wanted = [0 if v == self._rest else total for v, total in enumerate(self._totals(size))]
        filled, open_places = [], []
        for region, robots in enumerate(map(tuple, table.tolist())):
            places = self.of_region(region, int(quotas[region]), size)
            filled.append(places.filled(robots))
            traits = scenario.places_of(region, wanted[region])
            missing = zip(traits, places.open_places(robots) if traits else (), strict=True)
            open_places.append({trait: count for trait, count in missing if count})
        return Staffing(np.array(wanted), quotas, np.array(filled), tuple(open_places))

    def unfillable(self, counts: IntArray | None = None) -> tuple[dict[str, int], ...]:
        """Returns, for each region, the places that stay open at rest, by trait.

        `counts` is the swarm by region and kind; by default the scenario's start.
        """
        counts = self.scenario.initial_kind_counts() if counts is None else counts
        totals = self._totals(int(counts.sum()))
        network = self._network(self._census(counts).items(), totals)
        for region, quota in enumerate(self.quotas(counts).tolist()):
            network.push(region, quota)
        rooms = (
            {
                trait: int(network.room(region, (region, position)))
                for position, trait in enumerate(self.scenario.places_of(region, total))
                if region != self._rest
            }
            for region, total in enumerate(totals)
        )
        return tuple({trait: room for trait, room in each.items() if room} for each in rooms)

    def describe_unfillable(self, counts: IntArray | None = None) -> str:
        """Returns a sentence that names the places of `unfillable`, or "" if there are none."""
        unfillable = zip(self.scenario.regions, self.unfillable(counts), strict=True)
        parts = [f"{describe_places(places)} in {name}" for name, places in unfillable if places]
        listed = "; ".join(parts)
        return f"the fleet cannot fill every place, and leaves open {listed}" if parts else ""

    def reach(self, region: int, kind: int) -> frozenset[int]:
        """Returns the regions to which a robot of this `kind` can travel from `region`."""
        scenario, closed = self.scenario, self.closed[kind]
        reach = self._reach_by_closed.setdefault(closed, {})
        if region not in reach:
            index = scenario.index
            edges = [(index[a], index[b]) for a, b in scenario.edges if (a, b) not in closed]
            onwards = frozenset(reachable_from([region], edges))
            # The regions from which a robot can also return have the same reach.
            back = reachable_from([region], [(b, a) for a, b in edges])
            reach |= dict.fromkeys(onwards & back, onwards)
        return reach[region]

    def _census(self, counts: IntArray, held: IntArray | int = 0) -> Counter[_Group]:
        census: Counter[_Group] = Counter()
        free, held = counts - held, np.broadcast_to(held, counts.shape)
        for region, kind in np.argwhere(counts).tolist():
            census[_Group(kind, self.reach(region, kind))] += int(free[region, kind])
            census[_Group(kind, frozenset([region]))] += int(held[region, kind])
        return +census

    def _find_totals(self, size: int) -> tuple[int, ...]:
        """Returns the number of each region's places. The `rest` region has room for everyone."""
        scenario = self.scenario
        if self._rest is not None:
            return tuple(size if v == self._rest else n for v, n in enumerate(scenario.fixed))
        return tuple(scenario.target_counts(max(size, sum(scenario.fixed))).tolist())

    def _build_region(self, region: int, total: int) -> tuple[tuple[tuple[int, ...], int], ...]:
        fleet = self.scenario.fleet
        return tuple(
            (tuple(k for k, kind in enumerate(fleet) if kind.has(trait)), places)
            for trait, places in self.scenario.places_of(region, total).items()
        )

    def _network(
        self, census: Collection[tuple[_Group, int]], totals: Sequence[int]
    ) -> FlowNetwork:
        """Returns the network in which a unit of flow from a region fills one of its places."""
        network = FlowNetwork()
        groups_by_region: list[list[_Group]] = [[] for _ in totals]
        for group, robots in sorted(
            census, key=lambda each: (each[0].kind, sorted(each[0].regions))
        ):
            network.add_edge(group, SINK, robots)
            for region in group.regions:
                groups_by_region[region].append(group)
        for region, groups in enumerate(groups_by_region):
            for trait, (kinds, places) in enumerate(self._of_region(region, totals[region])):
                network.add_edge(region, (region, trait), places)
                for group in groups:
                    if group.kind in kinds:
                        network.add_edge((region, trait), group)
        return network

    def _find_quotas(self, census: frozenset[tuple[_Group, int]]) -> tuple[int, ...]:
        """Fills the places one by one, the most urgent first, and skips those that cannot be."""
        size = sum(robots for _, robots in census)
        totals = self._totals(size)
        by_size = self.scenario.target_counts(size).tolist()
        if self._rest is not None:
            by_size[self._rest] = 0
        # The target for the swarm's size is the most urgent, and usually it can be met.
        network = self._network(census, totals)
        quotas = [network.push(region, count) for region, count in enumerate(by_size)]
        if quotas != by_size:
            network, quotas = self._network(census, totals), [0] * len(totals)
        ranks = {self.scenario.index[name]: k for k, name in enumerate(self.scenario.priority)}

        def urgency(region: int) -> tuple[int, bool, float, int]:
            """Orders the next places of all regions. The least is the most urgent."""
            filled = quotas[region]
            share = (filled + 0.5) / totals[region]
            return ranks.get(region, len(ranks)), filled >= by_size[region], share, region

        unfilled = (v for v, total in enumerate(totals) if quotas[v] < total and v != self._rest)
        queue = sorted(map(urgency, unfilled))
        while queue:
            *_, region = heapq.heappop(queue)
            if network.push(region, 1):
                quotas[region] += 1
                if quotas[region] < totals[region]:
                    heapq.heappush(queue, urgency(region))
        if self._rest is not None:
            quotas[self._rest] = network.push(self._rest, size)
        return tuple(quotas)


def describe_places(places: dict[str, int]) -> str:
    """Returns places by trait as an operator types them, such as `camera:2,any:1`, or `3`."""
    if places.keys() <= {ANY}:
        return str(places.get(ANY, 0))
    return ",".join(f"{trait}:{count}" for trait, count in places.items())
