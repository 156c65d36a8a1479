"""Zones on a map: which ground robots can reach, which zone is nearest, and which are adjacent."""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, IntArray, Points, as_points, as_xy
from swarm_tasks.errors import ScenarioError
from swarm_tasks.geometry.bottlenecks import bottleneck_finder
from swarm_tasks.geometry.ground import from_wkt, point_in, polygons_of
from swarm_tasks.geometry.mesh import Mesh
from swarm_tasks.geometry.plane import format_position
from swarm_tasks.geometry.polygons import Outline, Shapes, shapes_of, subtract_obstacles
from swarm_tasks.geometry.spacing import Spacing


@dataclass(frozen=True)
class _Tuning:
    """Tuning of the lattice on which distances to the zones are measured."""

    #: The distance between the lattice's points, in parking spacings. A finer lattice gives more
    #: exact territories, but makes a map slower to load.
    lattice_step: float = 0.7
    #: A floor that would have more points gets a coarser lattice, to bound the time to load a map.
    max_lattice_points: int = 12_000
    #: The lattice is first laid over the floor's bounding box, where it may have this many times
    #: `max_lattice_points`. The limit bounds the memory for a floor that fills little of its box.
    max_bounding_box_factor: int = 100


_TUNING = _Tuning()

_TRIANGLE_HEIGHT = 0.866  # of an equilateral triangle with sides of 1


@lru_cache(maxsize=2)  # the editor moves zones about on the same ground
def free_parts(ground: BaseGeometry, wall_distance: float) -> Shapes:
    """Returns the connected parts of the ground that is at least `wall_distance` m from a wall."""
    return np.array(polygons_of(ground.buffer(-wall_distance, quad_segs=2)), dtype=object)


class Zones:
    """The zones with these `outlines` on a map's `ground`, for robots that keep `spacing`.

    A zone's territory is the ground from which the path to that zone is shorter than the path to
    any other zone.
    """

    def __init__(
        self, ground: BaseGeometry, outlines: tuple[Outline, ...], spacing: Spacing
    ) -> None:
        self.ground = ground
        self.shapes = shapes_of(outlines)
        self.spacing = spacing
        shapely.prepare(ground)
        parts = free_parts(ground, spacing.min_wall_distance)
        zone, part = shapely.STRtree(parts).query(self.shapes, "intersects")
        areas = shapely.area(self.shapes[zone] & parts[part]) + 1e-12
        # Each zone has one vote, which is split among the parts by its area on each.
        votes = np.bincount(part, areas / np.bincount(zone, areas)[zone])
        #: The connected part of the free space for a robot's centre that holds most of the zones.
        self.free: BaseGeometry = parts[votes.argmax()] if len(zone) else shapely.Polygon()
        #: The part of `free` that lies in each zone.
        self.free_in: Shapes = self.shapes & self.free
        #: For each zone, the connected part of the free space that holds most of that zone.
        self._main_parts = {
            int(zone[k]): parts[part[k]] for k in areas.argsort() if areas[k] > 1e-9
        }

    def require_reachable(self, regions: Sequence[str], labels: Sequence[str]) -> None:
        """Raises ScenarioError for a zone that a robot cannot drive to from the other zones.

        `regions` holds the zones' names, and `labels` where each was defined.
        """
        for zone in (shapely.area(self.free_in) == 0).nonzero()[0].tolist():
            shape = self.shapes[zone]
            subject = (
                f"{labels[zone]}: the zone {regions[zone]!r} at {format_position(point_in(shape))}"
            )
            if zone not in self._main_parts:
                raise ScenarioError(
                    f"{subject} has no free ground on which a robot of radius "
                    f"{self.spacing.radius:g} m fits; move it onto the map's free ground"
                )
            inside = point_in(shape & self._main_parts[zone])
            nearest = shapely.shortest_line(self.free, shapely.Point(inside.real, inside.imag))
            bottleneck = bottleneck_finder(self.ground, self.spacing).between(
                inside, complex(*nearest.coords[0])
            )
            cause = (
                bottleneck.describe(self.spacing)
                if bottleneck
                else "walls, obstacles or unknown ground close it off; map it with its door open"
            )
            raise ScenarioError(f"{subject} cannot be reached: {cause}, or move the zone")

    @cached_property
    def territories(self) -> Shapes:
        """Each zone's territory.

        Territories overlap a little, and extend as near to the walls as a robot's centre can get.
        """
        mesh = self._mesh
        nearest_zones, distances = self._nearest_zones
        nearest_corners = np.take_along_axis(
            mesh.corners, distances[mesh.corners].argmin(axis=1)[:, None], 1
        )
        triangle_zones = nearest_zones[nearest_corners[:, 0]]
        territories = [
            shapely.coverage_union_all(mesh.triangles[triangle_zones == zone])
            for zone in range(len(self.shapes))
        ]
        clearance = self.spacing.planning_clearance
        grown = shapely.buffer(
            shapely.simplify(territories, clearance / 2), 2 * clearance, quad_segs=1
        )
        return grown | self.free_in

    def adjacent(self) -> list[tuple[int, int]]:
        """Returns the pairs of zones whose territories meet.

        A pair is indirect if its territories meet only where a robot would touch a third zone. Such
        a pair is left out, unless some zones would then be cut off from the rest.
        """
        sides = self._mesh.sides
        nearest_zones, _ = self._nearest_zones
        sides = sides[nearest_zones[sides[:, 0]] != nearest_zones[sides[:, 1]]]
        lines = shapely.linestrings(as_xy(self._mesh.points[sides]))
        zones_near_side: list[set[int]] = [set() for _ in sides]
        near = shapely.STRtree(self.free_in).query(lines, "dwithin", self.spacing.radius)
        for side, zone in near.T.tolist():
            zones_near_side[side].add(zone)
        direct: set[tuple[int, ...]] = set()
        indirect: set[tuple[int, ...]] = set()
        for pair, zones in zip(
            np.sort(nearest_zones[sides]).tolist(), zones_near_side, strict=True
        ):
            if zones - set(pair):
                indirect.add(tuple(pair))
            else:
                direct.add(tuple(pair))
        # An indirect pair is kept only if it connects two groups of zones, the closest first.
        group = np.arange(len(self.shapes))
        pairs = []
        for a, b in [*sorted(direct), *sorted(indirect - direct, key=self._gap_sort_key)]:
            if (a, b) in direct or group[a] != group[b]:
                group[group == group[b]] = group[a]
                pairs.append((a, b))
        return sorted(pairs)

    def _gap_sort_key(self, pair: tuple[int, ...]) -> tuple[float, tuple[int, ...]]:
        return float(shapely.distance(*self.free_in[list(pair)])), pair

    @cached_property
    def _mesh(self) -> Mesh:
        """A mesh of `free`, with corners on a lattice and just inside each zone's outline."""
        step = max(
            _TUNING.lattice_step * self.spacing.parking_spacing,
            math.sqrt(self.free.area / _TUNING.max_lattice_points),
        )
        inner = shapely.buffer(self.free_in, -self.spacing.safety_margin / 4, quad_segs=1)
        borders = (
            shapely.boundary(shapely.buffer(self.shapes, -self.spacing.safety_margin / 2)) & inner
        )
        seeds = [*shapely.segmentize(borders, step), *shapely.point_on_surface(self.free_in)]
        positions = np.concatenate((as_points(shapely.get_coordinates(seeds)), self._lattice(step)))
        return Mesh(self.free, 2 * step, positions)

    def _lattice(self, step: float) -> Points:
        """Returns a triangular lattice on `free`.

        The four corners of a square lie on one circle, so a square lattice would have no unique
        Delaunay triangulation.
        """
        left, bottom, right, top = self.free.bounds
        max_points = _TUNING.max_bounding_box_factor * _TUNING.max_lattice_points
        step = max(step, math.sqrt((right - left) * (top - bottom) / max_points))
        x, y = np.meshgrid(
            np.arange(left, right, step), np.arange(bottom, top, _TRIANGLE_HEIGHT * step)
        )
        x[1::2] += step / 2
        core = self.free.buffer(-step / 4, quad_segs=1)
        shapely.prepare(core)
        return (x + 1j * y)[shapely.contains_xy(core, x, y)]

    @cached_property
    def _nearest_zones(self) -> tuple[IntArray, Array]:
        """For each corner of the mesh, the nearest zone and its distance, by Dijkstra's method."""
        points, sides = self._mesh.points, self._mesh.sides
        neighbours: list[list[tuple[int, float]]] = [[] for _ in points]
        for a, b, distance in zip(
            *sides.T.tolist(), abs(np.diff(points[sides]))[:, 0].tolist(), strict=True
        ):
            neighbours[a].append((b, distance))
            neighbours[b].append((a, distance))
        within = shapely.STRtree(self.shapes).query(shapely.points(as_xy(points)), "within")
        queue = sorted((0.0, point, zone) for point, zone in within.T.tolist())
        nearest_zones = [-1] * len(points)
        distances = [math.inf] * len(points)
        while queue:
            distance, point, zone = heapq.heappop(queue)
            if nearest_zones[point] < 0:
                nearest_zones[point], distances[point] = zone, distance
                for other, step in neighbours[point]:
                    if nearest_zones[other] < 0:
                        heapq.heappush(queue, (distance + step, other, zone))
        return np.array(nearest_zones), np.array(distances)


@lru_cache(maxsize=4)
def zones_of(
    ground: str, obstacles: tuple[Outline, ...], outlines: tuple[Outline, ...], radius: float
) -> Zones:
    """Returns the zones on the ground that is given as well-known text, for robots of this radius.

    The result is cached, so that all agents and all targets share it.
    """
    return Zones(subtract_obstacles(from_wkt(ground), obstacles), outlines, Spacing.of(radius))
