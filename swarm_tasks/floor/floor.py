"""The ground that the regions cover: where a place lies, and which ground a trip may use."""

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from itertools import groupby, pairwise

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, IntArray, Places, as_places, as_xy
from swarm_tasks.errors import ScenarioError
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.mapped_area import mapped_area
from swarm_tasks.geometry.ground import polygons_of
from swarm_tasks.geometry.polygons import TOLERANCE, subtract_obstacles
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.scenario.model import Scenario

STICKINESS = 0.05  # m: how far outside its region a robot may seem to be and still count in it
_CELL = 0.125  # m: `locate` remembers the squares of this size that lie deep in one region

_THIN = 1e-4  # m: half the thickness of a border that acts as a wall


def _sides(door: BaseGeometry, region: BaseGeometry) -> Iterator[tuple[complex, complex]]:
    """The straight stretches of a door in a region's outline, with the region on their left."""
    for line in shapely.get_parts(door.simplify(2 * TOLERANCE)):
        for start, end in pairwise(as_places(line.coords).tolist()):
            if abs(end - start) > 2 * TOLERANCE:
                left = (start + end) / 2 + 4j * TOLERANCE * (end - start) / abs(end - start)
                inside = shapely.intersects_xy(region, left.real, left.imag)
                yield (start, end) if inside else (end, start)


def _joined(shapes: Iterable[BaseGeometry]) -> BaseGeometry:
    """The union, without the slivers that rounded coordinates leave along a shared border."""
    grown = shapely.union_all(shapely.buffer(list(shapes), TOLERANCE, join_style="mitre"))
    return grown.buffer(-TOLERANCE, join_style="mitre").simplify(1e-6)


class Floor:
    """The regions' ground. Regions are indices, in the scenario's order.

    An edge between regions that no ground connects says that robots can drive between them, so
    the floor gains a straight bridge there. Regions and bridges are the floor's pieces.

    On a map the floor is the free ground instead, and the edges close none of it.
    """

    def __init__(self, scenario: Scenario) -> None:
        if scenario.polygons is None:
            raise ScenarioError(
                f"the regions of '{scenario.name}' have no polygons, so robots cannot drive"
            )
        self.spacing = Spacing.of(scenario.robot.radius)
        self.regions = [shapely.Polygon(outline) for outline in scenario.polygons]
        self._zones, self._obstacles = scenario.zones, scenario.obstacles
        self.is_map = bool(scenario.ground)
        shapes = [*self.regions, self._zones.free] if self._zones else self.regions
        left, bottom, right, top = shapely.total_bounds(shapes).tolist()
        #: The least x and y and the greatest x and y of the regions, and of the ways between them.
        self.bounds = (left, bottom, right, top)
        self._edges = set(
            zip(scenario.sources.tolist(), scenario.destinations.tolist(), strict=True)
        )
        self._sticky = shapely.buffer(self.regions, STICKINESS)
        self._sealed = shapely.buffer(self.regions, TOLERANCE)  # no crack between neighbours
        self._tree = shapely.STRtree(self.regions)
        shapely.prepare([*self.regions, *self._sticky, *self._sealed])
        # Worked out on demand, and once: a robot sees little of a large floor.
        self.doors = cache(self._doors)
        self._owner = lru_cache(maxsize=2**15)(self._owner_of)
        self._area = cache(self._area_of)
        self._unheard = cache(self._unheard_from)
        self.middle = cache(self._middle_of)
        self._chain = cache(self._chain_between)

    def locate(self, x: float, y: float, prefer: int | None = None) -> int | None:
        """The region that holds a place, or None. `prefer` keeps it until it is clearly outside."""
        left, bottom, right, top = self.bounds
        if not (left - 1 < x < right + 1 and bottom - 1 < y < top + 1):
            return None
        owner, candidates = self._owner(x // _CELL, y // _CELL)
        if owner is not None:
            return owner
        if prefer is not None and shapely.intersects_xy(self._sticky[prefer], x, y):
            return prefer
        for shapes in (self.regions, self._sealed):
            for region in candidates:
                if shapely.intersects_xy(shapes[region], x, y):
                    return region
        return None

    def nearest(self, x: float, y: float, prefer: int | None = None) -> int | None:
        """Like `locate`, but on a map's free ground outside every zone, the nearest to drive to."""
        region = self.locate(x, y, prefer)
        if region is not None or not (self._zones and math.isfinite(x + y) and self.contains(x, y)):
            return region
        if prefer is not None and shapely.intersects_xy(self._territories[prefer], x, y):
            return prefer
        found = self._territory_tree.query_nearest(
            shapely.Point(x, y), self.spacing.min_wall_distance
        )
        return int(found.min()) if len(found) else None

    def locate_all(self, xy: ArrayLike) -> IntArray:
        """`locate` for places of shape (..., 2), with −1 outside every region."""
        xy = np.asarray(xy, dtype=float)
        x, y = xy.reshape(-1, 2).T
        found = np.full(len(x), -1, dtype=np.int64)
        (rest,) = np.isfinite(x + y).nonzero()
        for shapes in (self.regions, self._sealed):
            for region, shape in enumerate(shapes):
                if not len(rest):
                    break
                inside = shapely.intersects_xy(shape, x[rest], y[rest])
                found[rest[inside]], rest = region, rest[~inside]
        return found.reshape(xy.shape[:-1])

    def nearest_all(self, xy: Array) -> IntArray:
        """`nearest` for rows of x and y, with −1 for None."""
        found = self.locate_all(xy)
        for k in (found < 0).nonzero()[0].tolist() if self._zones else ():
            found[k] = -1 if (region := self.nearest(*xy[k].tolist())) is None else region
        return found

    def well_inside(self, region: int, places: Places, depth: float) -> np.ndarray:
        """Which of the places lie at least `depth` m inside a region."""
        shape, points = self.regions[region], shapely.points(as_xy(places))
        return shapely.contains(shape, points) & (shapely.distance(shape.boundary, points) >= depth)

    def contains(self, x: float, y: float) -> bool:
        """Whether a place is on the floor: in a region, or on a bridge between two."""
        return bool(shapely.intersects_xy(self.whole.shape, x, y))

    def touching_regions(self, region: int) -> tuple[int, ...]:
        """The regions whose robots one in this region can meet, itself among them."""
        own = self._territories[region]
        near = self._territory_tree.query(own, "dwithin", self.spacing.parking_spacing).tolist()
        for bridge in self.doors(region):
            if bridge >= len(self.regions):
                near += self._tree.query(self._pieces[bridge], "intersects").tolist()
        return tuple(sorted(set(near)))

    def pose_exchange_range(self, region: int, place: complex) -> float:
        """The distance from a place to the nearest ground whose robots `region` does not hear."""
        unheard = self._unheard(region)
        return (
            math.inf
            if unheard.is_empty
            else unheard.distance(shapely.points(place.real, place.imag))
        )

    def _unheard_from(self, region: int) -> BaseGeometry:
        """Only the first ring of regions beyond those that touch it can be the nearest."""
        heard = self.touching_regions(region)
        if self._zones:  # but on a map, any zone may lie behind a wall
            return shapely.GeometryCollection(list(np.delete(self._territories, heard)))
        beyond = {far for near in heard for far in self.touching_regions(near)} - set(heard)
        return shapely.GeometryCollection([self.regions[far] for far in sorted(beyond)])

    @cached_property
    def _territories(self) -> Sequence[BaseGeometry]:
        """The ground on which each region is the `nearest`."""
        territories = list(self._zones.territories) if self._zones else self.regions
        shapely.prepare(territories)
        return territories

    @cached_property
    def _territory_tree(self) -> shapely.STRtree:
        return shapely.STRtree(self._territories)

    @cached_property
    def whole(self) -> Area:
        """All of the floor."""
        if self._zones:
            return mapped_area(self._zones.ground, self.spacing, self._zones.free)
        return self._area_of(frozenset(range(len(self._pieces))))

    def route(
        self, start: complex, goal: complex, source: int | None, destination: int | None
    ) -> tuple[Area, list[complex] | None]:
        """The ground for a trip, and the waypoints across it (None where a robot does not fit).

        The ground is the two regions alone where they share a door, so that the trip crosses no
        other border: a border without an edge may well be a wall.
        """
        if source is not None and destination is not None and not self._zones:
            area = self._area(frozenset(self._chain(source, destination)))
            within = area.shape.distance(shapely.Point(start.real, start.imag)) <= STICKINESS
            if within and (waypoints := area.route(start, goal)):
                return area, waypoints
        return self.whole, self.whole.route(start, goal)

    @cached_property
    def passable(self) -> Area:
        """The floor as the edges allow it: any other border is a wall, from one side or both."""
        if self._zones:
            return self.whole
        crossings = {pair for edge in self._edges for pair in pairwise(self._chain(*edge))}
        walls, gates = [], []
        for region, shape in enumerate(self.regions):
            for piece, door in self.doors(region).items():
                out, into = (region, piece) in crossings, (piece, region) in crossings
                if out != into:
                    gates += [side if into else side[::-1] for side in _sides(door, shape)]
                elif not out and region < piece < len(self.regions):
                    walls.append(door)
        if not walls and not gates:
            return self.whole
        # A post at each end makes a corner for routes to bend round.
        posts = shapely.points(as_xy(gates).reshape(-1, 2))
        barriers = shapely.buffer([*walls, *posts], _THIN, quad_segs=1)
        ground = self.whole.shape - shapely.union_all(barriers)
        return Area(ground, self.spacing, gates=np.array(gates, dtype=complex).reshape(-1, 2))

    def shortest_route(
        self, start: complex, goal: complex, source: int | None, destination: int | None
    ) -> tuple[Area, list[complex] | None]:
        """Like `route`, but the shortest that the edges allow, through whichever regions."""
        if waypoints := self.passable.route(start, goal):
            return self.passable, waypoints
        return self.route(start, goal, source, destination)

    def navigable(self, start: complex, goal: complex) -> bool:
        """Whether a navigator that knows only the floor would keep to the edges on this trip."""
        path = self.whole.shortest_path(self.passable.nearest(start), goal)
        return bool(
            path and self.passable.legs_are_clear(np.array(path[:-1]), np.array(path[1:])).all()
        )

    def regions_crossed(self, path: list[complex], within: float = math.inf) -> list[int]:
        """The regions that a path leads through, in order, up to `within` m along it."""
        line = shapely.LineString(as_xy([*path, path[-1]]))
        along = np.arange(0, min(line.length, within) + self.spacing.radius, self.spacing.radius)
        points = shapely.get_coordinates(shapely.line_interpolate_point(line, along))
        found = (self.locate(x, y) for x, y in points.tolist())
        return [region for region, _ in groupby(r for r in found if r is not None)]

    def ground_of(self, region: int) -> BaseGeometry:
        """The region, less any part that walls and obstacles close off from the rest."""
        shape = self.regions[region]
        if self._zones:
            return self._zones.free_in[region]
        if self._obstacles and (parts := polygons_of(self.whole.free)):
            room = max((shape & part for part in parts), key=lambda piece: piece.area)
            return room if room.area else shape
        return shape

    def _middle_of(self, region: int) -> complex:
        """Its centroid, or the nearest place in it where a robot fits."""
        shape = self.regions[region]
        room = self.ground_of(region) & self.passable.free
        if room.is_empty:
            return complex(*shape.representative_point().coords[0])
        return complex(*shapely.shortest_line(room, shape.centroid).coords[0])

    def _owner_of(self, column: float, row: float) -> tuple[int | None, tuple[int, ...]]:
        """The region that a square lies deep in, if any, and the regions that come near it."""
        low = np.array([column, row]) * _CELL - STICKINESS
        square = shapely.box(*low, *(low + _CELL + 2 * STICKINESS))
        near = tuple(sorted(self._tree.query(square, "intersects").tolist()))
        return near[0] if len(near) == 1 and self.regions[near[0]].covers(square) else None, near

    @cached_property
    def _pieces(self) -> list[BaseGeometry]:
        if self._zones:
            return self.regions
        islands = shapely.get_parts(_joined(self.regions))
        centres = shapely.point_on_surface(self.regions)
        island = shapely.STRtree(islands).nearest(centres)
        apart = sorted({(min(a, b), max(a, b)) for a, b in self._edges if island[a] != island[b]})
        bridges = []
        for a, b in apart:
            ends = shapely.MultiPoint(centres[[a, b]]).convex_hull
            strip = ends.buffer(self.spacing.parking_spacing, quad_segs=2)
            bridges.append(strip & (self.regions[a] | self.regions[b]).convex_hull)
        return [*self.regions, *bridges]

    @cached_property
    def _piece_tree(self) -> shapely.STRtree:
        return shapely.STRtree(self._pieces)

    def _doors(self, piece: int) -> dict[int, BaseGeometry]:
        """The stretch of a piece's border that it shares with each other piece.

        A zone has one entry, under its own index: wherever a robot can cross its outline.
        """
        shape = self._pieces[piece]
        if self._zones:
            crossings = shapely.line_merge(shape.boundary & self._zones.free)
            return {piece: crossings} if crossings.length else {}
        doors = {}
        for other in sorted(self._piece_tree.query(shape.buffer(TOLERANCE)).tolist()):
            shared = shape.boundary & self._pieces[other].buffer(TOLERANCE, join_style="mitre")
            shared = subtract_obstacles(shared, self._obstacles)
            if other != piece and shared.length > 2 * self.spacing.radius:
                doors[other] = shapely.line_merge(shared)
        return doors

    def _area_of(self, pieces: frozenset[int]) -> Area:
        ground = _joined(self._pieces[piece] for piece in sorted(pieces))
        return Area(subtract_obstacles(ground, self._obstacles), self.spacing)

    def _chain_between(self, source: int, destination: int) -> tuple[int, ...]:
        """The pieces on the way, through doors that the scenario's edges vouch for if possible."""
        queue: list[tuple[int, tuple[int, ...]]] = [(0, (source,))]
        seen = set()
        while queue:
            cost, chain = heapq.heappop(queue)
            last = chain[-1]
            if last == destination:
                return chain
            if last not in seen:
                seen.add(last)
                for piece in self.doors(last):
                    heapq.heappush(queue, (cost + self._toll(last, piece), (*chain, piece)))
        return source, destination

    def _toll(self, a: int, b: int) -> int:
        if (a, b) in self._edges or max(a, b) >= len(self.regions):
            return 1
        return len(self._pieces) ** (1 if (b, a) in self._edges else 2)


@lru_cache(maxsize=8)
def floor_of(scenario: Scenario) -> Floor:
    """The scenario's floor. All the agents in a process share one, whatever their target."""
    return _floor_of(replace(scenario, robots=1, target=(), initial=None, fixed=(), rest=None))


_floor_of = lru_cache(maxsize=8)(Floor)
