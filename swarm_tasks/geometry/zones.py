"""Regions on a map: the ground that their robots can reach, who is nearest, and who is adjacent."""

import heapq
import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, IntArray, Places, as_places, as_xy
from swarm_tasks.errors import ScenarioError
from swarm_tasks.geometry.bottlenecks import bottleneck_finder, place_text, point_in
from swarm_tasks.geometry.ground import from_wkt, polygons_of
from swarm_tasks.geometry.mesh import Mesh
from swarm_tasks.geometry.polygons import Outline, Shapes, shapes_of, subtract_obstacles
from swarm_tasks.geometry.spacing import Spacing

_MOST_PLACES = 12_000  # in the lattice on which distances are measured; a vast floor's is wider


@lru_cache(maxsize=2)  # an editor moves zones about on the same ground
def free_parts(ground: BaseGeometry, reach: float) -> Shapes:
    return np.array(polygons_of(ground.buffer(-reach, quad_segs=2)), dtype=object)


class Zones:
    """The `outlines` on a map's `ground`, for robots that keep `spacing`.

    A zone's territory is the ground from which no other is nearer, by the way on the floor.
    """

    def __init__(
        self, ground: BaseGeometry, outlines: tuple[Outline, ...], spacing: Spacing
    ) -> None:
        self.ground, self.shapes, self.spacing = ground, shapes_of(outlines), spacing
        shapely.prepare(ground)
        parts = free_parts(ground, spacing.min_wall_distance)
        zone, part = shapely.STRtree(parts).query(self.shapes, "intersects")
        areas = shapely.area(self.shapes[zone] & parts[part]) + 1e-12
        shares = np.bincount(part, areas / np.bincount(zone, areas)[zone])
        #: Where a robot's centre may be, and get to most of the zones from.
        self.free: BaseGeometry = parts[shares.argmax()] if len(zone) else shapely.Polygon()
        #: Each zone's share of that.
        self.free_in: Shapes = self.shapes & self.free
        #: The part of the ground that holds most of each zone, reached or not.
        self._parts = {int(zone[k]): parts[part[k]] for k in areas.argsort() if areas[k] > 1e-9}

    def require_reached(self, regions: Sequence[str], whats: Sequence[str]) -> None:
        """Refuse a zone that a robot cannot drive to from the others."""
        for zone in (shapely.area(self.free_in) == 0).nonzero()[0].tolist():
            shape = self.shapes[zone]
            start = f"{whats[zone]}: the zone {regions[zone]!r} at {place_text(point_in(shape))}"
            if zone not in self._parts:
                raise ScenarioError(
                    f"{start} has no free ground on which a robot of radius "
                    f"{self.spacing.radius:g} m fits; move it onto the map's free ground"
                )
            inside = point_in(shape & self._parts[zone])
            nearest = shapely.shortest_line(self.free, shapely.Point(inside.real, inside.imag))
            narrow = bottleneck_finder(self.ground, self.spacing).between(
                inside, complex(*nearest.coords[0])
            )
            cause = (
                narrow.described(self.spacing)
                if narrow
                else "walls, obstacles or unknown ground close it off; map it with its door open"
            )
            raise ScenarioError(f"{start} cannot be reached: {cause}, or move the zone")

    @cached_property
    def territories(self) -> Shapes:
        """They overlap a little, and reach as near to the walls as a robot's centre can."""
        mesh, (owners, ways) = self._mesh, self._nearest
        nearest = np.take_along_axis(mesh.corners, ways[mesh.corners].argmin(axis=1)[:, None], 1)
        owner = owners[nearest[:, 0]]
        territories = [
            shapely.coverage_union_all(mesh.triangles[owner == zone])
            for zone in range(len(self.shapes))
        ]
        room = self.spacing.planning_clearance
        grown = shapely.buffer(shapely.simplify(territories, room / 2), 2 * room, quad_segs=1)
        return grown | self.free_in

    def adjacent(self) -> list[tuple[int, int]]:
        """The pairs whose territories meet, unless only where a robot would brush a third zone."""
        sides, owners = self._mesh.sides, self._nearest[0]
        sides = sides[owners[sides[:, 0]] != owners[sides[:, 1]]]
        lines = shapely.linestrings(as_xy(self._mesh.points[sides]))
        met: list[set[int]] = [set() for _ in sides]
        near = shapely.STRtree(self.free_in).query(lines, "dwithin", self.spacing.radius)
        for side, zone in near.T.tolist():
            met[side].add(zone)
        direct, brushing = set[tuple[int, ...]](), set[tuple[int, ...]]()
        for pair, zones in zip(np.sort(owners[sides]).tolist(), met, strict=True):
            (brushing if zones - set(pair) else direct).add(tuple(pair))
        # Those that brush are kept only to leave no zone cut off.
        group, pairs = np.arange(len(self.shapes)), []
        for a, b in [*sorted(direct), *sorted(brushing - direct, key=self._gap)]:
            if (a, b) in direct or group[a] != group[b]:
                group[group == group[b]] = group[a]
                pairs.append((a, b))
        return sorted(pairs)

    def _gap(self, pair: tuple[int, ...]) -> tuple[float, tuple[int, ...]]:
        return float(shapely.distance(*self.free_in[list(pair)])), pair

    @cached_property
    def _mesh(self) -> Mesh:
        """With corners on a lattice, and just inside each zone's outline."""
        step = max(0.7 * self.spacing.parking_spacing, math.sqrt(self.free.area / _MOST_PLACES))
        inner = shapely.buffer(self.free_in, -self.spacing.safety_margin / 4, quad_segs=1)
        borders = (
            shapely.boundary(shapely.buffer(self.shapes, -self.spacing.safety_margin / 2)) & inner
        )
        seeds = [*shapely.segmentize(borders, step), *shapely.point_on_surface(self.free_in)]
        places = np.concatenate((as_places(shapely.get_coordinates(seeds)), self._lattice(step)))
        return Mesh(self.free, 2 * step, places)

    def _lattice(self, step: float) -> Places:
        """Of triangles, whose corners lie on no common circle."""
        left, bottom, right, top = self.free.bounds
        step = max(step, math.sqrt((right - left) * (top - bottom) / (100 * _MOST_PLACES)))
        x, y = np.meshgrid(np.arange(left, right, step), np.arange(bottom, top, 0.866 * step))
        x[1::2] += step / 2
        core = self.free.buffer(-step / 4, quad_segs=1)
        shapely.prepare(core)
        return (x + 1j * y)[shapely.contains_xy(core, x, y)]

    @cached_property
    def _nearest(self) -> tuple[IntArray, Array]:
        """For each corner of the mesh, the nearest zone and the way to it, by Dijkstra."""
        points, sides = self._mesh.points, self._mesh.sides
        onward: list[list[tuple[int, float]]] = [[] for _ in points]
        for a, b, way in zip(
            *sides.T.tolist(), abs(np.diff(points[sides]))[:, 0].tolist(), strict=True
        ):
            onward[a].append((b, way))
            onward[b].append((a, way))
        within = shapely.STRtree(self.shapes).query(shapely.points(as_xy(points)), "within")
        queue = sorted((0.0, point, zone) for point, zone in within.T.tolist())
        owners, ways = [-1] * len(points), [math.inf] * len(points)
        while queue:
            way, point, zone = heapq.heappop(queue)
            if owners[point] < 0:
                owners[point], ways[point] = zone, way
                for other, step in onward[point]:
                    if owners[other] < 0:
                        heapq.heappush(queue, (way + step, other, zone))
        return np.array(owners), np.array(ways)


@lru_cache(maxsize=4)
def zones_of(
    ground: str, obstacles: tuple[Outline, ...], outlines: tuple[Outline, ...], radius: float
) -> Zones:
    """Worked out once for a floor, whatever its target and however many agents ask."""
    return Zones(subtract_obstacles(from_wkt(ground), obstacles), outlines, Spacing.of(radius))
