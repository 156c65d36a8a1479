"""The graph of regions that remains between closures and blockages.

See "Closed edges" in docs/design.md.
"""

from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property

from shapely.geometry.base import BaseGeometry

from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.narrow_edges import too_narrow_on
from swarm_tasks.floor.restricted_floor import restricted
from swarm_tasks.scenario.graph import IndexEdge, reachable_from


def _reversed(edges: Collection[IndexEdge]) -> list[IndexEdge]:
    return [(destination, source) for source, destination in edges]


class OpenGraph:
    """The edges that robots can still take, and the regions that they can still reach.

    The shapes in `certain` may cut regions off. The shapes in `doubtful` close only those edges for
    which the graph has a way round. `counts` is the number of robots in each region. The edges that
    are too narrow for the floor's robot anyway are left out: they are neither open nor closed.
    """

    def __init__(
        self,
        floor: Floor,
        edges: Sequence[IndexEdge],
        certain: Sequence[BaseGeometry],
        doubtful: Sequence[BaseGeometry] = (),
    ) -> None:
        self._floor = floor
        too_narrow = too_narrow_on(floor, edges)
        self._edges = [edge for edge in edges if edge not in too_narrow]
        self._certain, self._doubtful = certain, doubtful
        self._barriers = [*certain, *doubtful]
        self._certain_floor = restricted(floor, certain) if certain else None
        self._closed_by_components: dict[tuple[int | None, ...], frozenset[IndexEdge]] = {}

    def closed_edges(self, counts: Sequence[int]) -> frozenset[IndexEdge]:
        """Returns the edges that no robot should take."""
        components = self._region_components(counts)
        if components not in self._closed_by_components:
            self._closed_by_components[components] = self._find_closed_edges(components)
        return self._closed_by_components[components]

    def open_edges(self, counts: Sequence[int]) -> list[IndexEdge]:
        closed = self.closed_edges(counts)
        return [edge for edge in self._edges if edge not in closed]

    def connected_with(self, region: int, counts: Sequence[int]) -> set[int]:
        """Returns the regions to which a robot can travel from `region`, and back again."""
        edges = self.open_edges(counts)
        return reachable_from([region], edges) & reachable_from([region], _reversed(edges))

    def leading_to(self, regions: Collection[int], counts: Sequence[int]) -> set[int]:
        """Returns the regions from which a robot can travel to any of `regions`."""
        return reachable_from(regions, _reversed(self.open_edges(counts)))

    def cut_off_regions(self, counts: Sequence[int]) -> dict[int, BaseGeometry]:
        """Returns each region that is cut off from most of the robots, and the barrier at fault."""
        closed = self.closed_edges(counts)
        if not closed:
            return {}
        # The robots in a region that is closed whole must leave it, so that is not where they are.
        components, parts = self._region_components(counts), list[set[int]]()
        for region, component in enumerate(components):
            if component is not None and not any(region in part for part in parts):
                parts.append(self.connected_with(region, counts))
        main = max(
            parts,
            key=lambda part: (sum(counts[region] for region in part), len(part)),
            default=set(),
        )
        outside = [edge for edge in self._edges if main.isdisjoint(edge)]
        barriers: dict[int, BaseGeometry] = {}
        # A barrier on the main part's border is at fault for the regions behind it.
        for edge in sorted(closed, key=lambda edge: (main.isdisjoint(edge), edge)):
            if behind := set(edge) - main - barriers.keys():
                regions = reachable_from(behind, [*outside, *_reversed(outside)])
                barriers |= dict.fromkeys(regions - barriers.keys(), self._barrier_at(edge))
        return dict(sorted(barriers.items()))

    @cached_property
    def _blocked_edges(self) -> tuple[set[IndexEdge], set[IndexEdge]]:
        """The edges that need a detour because of the certain barriers, and because of all."""

        def blocked_by(barriers: Sequence[BaseGeometry]) -> set[IndexEdge]:
            if not barriers:
                return set()
            floor = restricted(self._floor, barriers)
            near = {region for shape in barriers for region in floor.regions_near(shape)}
            edges = (edge for edge in self._edges if not near.isdisjoint(edge))
            return {edge for edge in edges if not floor.connects_directly(*edge)}

        certainly = blocked_by(self._certain)
        return certainly, blocked_by(self._barriers) if self._doubtful else certainly

    def _region_components(self, counts: Sequence[int]) -> tuple[int | None, ...]:
        """Returns the component of the free space that each region belongs to, or None.

        A region that a barrier splits belongs to the side with more robots.
        """
        if not (floor := self._certain_floor):
            return (0,) * len(counts)
        choices = [floor.components_of(region) for region in range(len(counts))]
        robots: Counter[int] = Counter()
        for components, count in zip(choices, counts, strict=True):
            if len(components) == 1:
                robots[components[0]] += count
        return tuple(max(each, key=robots.__getitem__, default=None) for each in choices)

    def _find_closed_edges(self, components: Sequence[int | None]) -> frozenset[IndexEdge]:
        closed = {
            (source, destination)
            for source, destination in self._edges
            if components[source] is None or components[source] != components[destination]
        }
        floor = self._certain_floor
        if floor and len(floor.passable.gates):  # a component may then be passable one way only
            closed |= self._blocked_edges[0]
        # Without a way round in the graph, a blocked edge stays open and robots drive a detour.
        for blocked in self._blocked_edges:
            direct = [edge for edge in self._edges if edge not in closed and edge not in blocked]
            closed |= {(a, b) for a, b in blocked - closed if b in reachable_from([a], direct)}
        return frozenset(closed)

    def _barrier_at(self, edge: IndexEdge) -> BaseGeometry:
        """Returns the barrier that closes an edge: one on a region, or else near their border."""
        ground = self._floor.ground_between(*edge)
        ends = [self._floor.regions[region] for region in edge]
        middles = [end.point_on_surface() for end in ends]
        covering = [shape for shape in self._barriers if any(map(shape.covers, middles))]
        return min(
            covering or self._barriers,
            key=lambda shape: (shape.distance(ground), sum(shape.distance(ends))),
        )
