"""The floor of a scenario without a map, on which the regions' polygons are the ground."""

import heapq
from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, IntArray, as_xy
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.door import Door, doors_along
from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.tuning import FLOOR_TUNING
from swarm_tasks.geometry.ground import polygons_of
from swarm_tasks.geometry.polygons import TOLERANCE, Outline, subtract_obstacles
from swarm_tasks.geometry.spacing import Spacing

_HALF_WALL_THICKNESS = 1e-4  # m, of a border that acts as a wall


def _seamless_union(shapes: Iterable[BaseGeometry]) -> BaseGeometry:
    """Returns the union, without the slivers that rounded coordinates leave along a border."""
    grown = shapely.union_all(shapely.buffer(list(shapes), TOLERANCE, join_style="mitre"))
    return grown.buffer(-TOLERANCE, join_style="mitre").simplify(1e-6)


class PolygonFloor(Floor):
    """A floor that consists of the regions' polygons, without the `obstacles`.

    `edges` are pairs of a source and a destination region. An edge between regions that no ground
    connects implies that robots can drive between them, so the floor gains a straight bridge there.
    Regions and bridges are the floor's pieces, and the bridges' indices follow the regions'.
    """

    def __init__(
        self,
        outlines: Sequence[Outline],
        edges: set[tuple[int, int]],
        obstacles: Sequence[Outline],
        spacing: Spacing,
    ) -> None:
        super().__init__(outlines, spacing)
        self._edges = edges
        self._obstacles = obstacles
        self._area_of = cache(self._build_area)
        self._pieces_between = cache(self._find_pieces_between)
        self._touching_regions = cache(self._find_touching_regions)

    @cached_property
    def whole(self) -> Area:
        return self._build_area(frozenset(range(len(self._pieces))))

    @cached_property
    def passable(self) -> Area:
        """The floor on which a border that no edge crosses is a wall, from one side or both."""
        crossings = {pair for edge in self._edges for pair in pairwise(self._pieces_between(*edge))}
        walls, gates = [], []
        for region, shape in enumerate(self.regions):
            for neighbour in self._neighbours(region):
                doors = [door for door in self.doors_of(region) if door.neighbour == neighbour]
                may_leave = (region, neighbour) in crossings
                may_enter = (neighbour, region) in crossings
                if may_leave != may_enter:
                    segments = [segment for door in doors for segment in door.segments(shape)]
                    gates += [segment if may_enter else segment[::-1] for segment in segments]
                elif not may_leave and region < neighbour and not self._is_bridge(neighbour):
                    walls.append(shapely.MultiLineString([door.line for door in doors]))
        if not walls and not gates:
            return self.whole
        # A post at each end of a gate makes a corner for routes to bend around.
        posts = shapely.points(as_xy(gates).reshape(-1, 2))
        barriers = shapely.buffer([*walls, *posts], _HALF_WALL_THICKNESS, quad_segs=1)
        ground = self.whole.shape - shapely.union_all(barriers)
        return Area(ground, self.spacing, gates=np.array(gates, dtype=complex).reshape(-1, 2))

    def prepare(self) -> None:
        """Does nothing, because this floor computes only the parts that a robot visits."""

    def nearest_region(self, x: float, y: float, prefer: int | None = None) -> int | None:
        return self.locate(x, y, prefer)

    def nearest_regions(self, xy: Array) -> IntArray:
        return self.locate_all(xy)

    def outside_zone(self, region: int, x: float, y: float) -> bool:
        return False

    def touching_regions(self, region: int) -> tuple[int, ...]:
        return self._touching_regions(region)

    def _find_touching_regions(self, region: int) -> tuple[int, ...]:
        tree = self._region_tree
        near = list(self.regions_near(self.regions[region]))
        for bridge in filter(self._is_bridge, self._neighbours(region)):
            near += tree.query(self._pieces[bridge], "intersects").tolist()
        return tuple(sorted(set(near)))

    def regions_near(self, shape: BaseGeometry) -> tuple[int, ...]:
        return self._indices_near(self._region_tree, shape)

    def ground_between(self, source: int, destination: int) -> BaseGeometry:
        return self._area_of(frozenset(self._pieces_between(source, destination))).shape

    def ground_of(self, region: int) -> BaseGeometry:
        shape = self.regions[region]
        if reach := self.limited_reach:
            return reach.free_in.get(region, shape)
        if self._obstacles and (free_parts := polygons_of(self.whole.free)):
            largest = max((shape & part for part in free_parts), key=lambda part: part.area)
            return largest if largest.area else shape
        return shape

    def route(
        self, start: complex, goal: complex, source: int | None, destination: int | None
    ) -> tuple[Area, list[complex] | None]:
        """Returns the area that a trip may use, and the waypoints across that area.

        If the two regions share a door, the area consists of those regions alone. The trip then
        crosses no other border, which matters because a border without an edge may be a real wall.
        """
        if source is not None and destination is not None:
            area = self._area_of(frozenset(self._pieces_between(source, destination)))
            distance = area.shape.distance(shapely.Point(start.real, start.imag))
            starts_in_area = distance <= FLOOR_TUNING.region_hysteresis
            if starts_in_area and (waypoints := area.route(start, goal)):
                return area, waypoints
        return self.whole, self.whole.route(start, goal)

    def _find_doors(self, piece: int) -> tuple[Door, ...]:
        """A piece has doors where it shares a border that the narrowest robot could cross."""
        shape = self._pieces[piece]
        doors = []
        for other in sorted(self._piece_tree.query(shape.buffer(TOLERANCE)).tolist()):
            shared = shape.boundary & self._pieces[other].buffer(TOLERANCE, join_style="mitre")
            shared = subtract_obstacles(shared, self._obstacles)
            if other != piece and shared.length > 2 * self.spacing.narrowest_radius:
                doors += doors_along(shared, piece, neighbour=other)
        return tuple(doors)

    def _find_ground_out_of_range(self, region: int) -> BaseGeometry:
        """Only the first ring of regions beyond the touching regions can be the nearest."""
        in_range = self.touching_regions(region)
        beyond = {far for near in in_range for far in self.touching_regions(near)} - set(in_range)
        return shapely.GeometryCollection([self.regions[far] for far in sorted(beyond)])

    @cached_property
    def _pieces(self) -> list[BaseGeometry]:
        """The shapes of the regions, followed by those of the bridges."""
        islands = shapely.get_parts(_seamless_union(self.regions))
        centres = shapely.point_on_surface(self.regions)
        island_of = shapely.STRtree(islands).nearest(centres)
        unconnected = {
            (min(a, b), max(a, b)) for a, b in self._edges if island_of[a] != island_of[b]
        }
        bridges = []
        for a, b in sorted(unconnected):
            centre_line = shapely.MultiPoint(centres[[a, b]]).convex_hull
            strip = centre_line.buffer(self._widest_spacing, quad_segs=2)
            bridges.append(strip & (self.regions[a] | self.regions[b]).convex_hull)
        return [*self.regions, *bridges]

    @cached_property
    def _piece_tree(self) -> shapely.STRtree:
        return shapely.STRtree(self._pieces)

    def _is_bridge(self, piece: int) -> bool:
        return piece >= len(self.regions)

    def _neighbours(self, piece: int) -> list[int]:
        """Returns the pieces that share a door with `piece`, in ascending order."""
        return sorted(
            {door.neighbour for door in self.doors_of(piece) if door.neighbour is not None}
        )

    def _build_area(self, pieces: frozenset[int]) -> Area:
        ground = _seamless_union(self._pieces[piece] for piece in sorted(pieces))
        return Area(subtract_obstacles(ground, self._obstacles), self.spacing)

    def _find_pieces_between(self, source: int, destination: int) -> tuple[int, ...]:
        """Returns the cheapest chain of pieces from one region to another, by Dijkstra's method.

        If no doors connect the two regions, the chain consists of those regions alone.
        """
        queue: list[tuple[int, tuple[int, ...]]] = [(0, (source,))]
        visited = set()
        while queue:
            cost, chain = heapq.heappop(queue)
            last = chain[-1]
            if last == destination:
                return chain
            if last not in visited:
                visited.add(last)
                for piece in self._neighbours(last):
                    heapq.heappush(
                        queue, (cost + self._crossing_cost(last, piece), (*chain, piece))
                    )
        return source, destination

    def _crossing_cost(self, a: int, b: int) -> int:
        """Returns the cost of driving from piece `a` into piece `b`.

        Any chain along edges and bridges is cheaper than one crossing against a one-way edge. Any
        chain with such crossings is in turn cheaper than one crossing of a border with no edge.
        """
        if (a, b) in self._edges or self._is_bridge(a) or self._is_bridge(b):
            return 1
        return len(self._pieces) ** (1 if (b, a) in self._edges else 2)
