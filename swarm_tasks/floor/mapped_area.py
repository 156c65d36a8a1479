"""A map's floor. It has thousands of walls, and a robot must still plan within one step."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, IntArray, Places, as_places, as_xy
from swarm_tasks.floor.area import SLACK, Area
from swarm_tasks.geometry.ground import polygons_of
from swarm_tasks.geometry.mesh import Mesh
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.geometry.spacing import Spacing

_DIRECTIONS = 12  # in each of which the nearest wall can push a lane
_PUSHES_WITHIN = 3.0  # pitches
_WINDOW = 4.0  # pitches round a robot within which it plans round what it senses


def _clipped(shape: BaseGeometry, window: BaseGeometry) -> BaseGeometry:
    """The part within the window's bounds."""
    part = shapely.clip_by_rect(shape, *window.bounds)
    return part if part.is_valid else shapely.MultiPolygon(polygons_of(shape & window.envelope))


class MeshedArea(Area):
    """It finds ways on a mesh, which is quicker among many corners. It has no gates."""

    @cached_property
    def mesh(self) -> Mesh:
        return Mesh(self.free, 2 * self.spacing.parking_spacing)

    def nearest(self, place: complex) -> complex:
        if shapely.intersects_xy(self.free, place.real, place.imag):
            return place
        triangle = self.mesh.triangles[self.mesh.triangle(place)]
        return complex(
            *shapely.shortest_line(triangle, shapely.Point(place.real, place.imag)).coords[0]
        )

    def shortest_path(self, start: complex, goal: complex) -> list[complex] | None:
        if not self.in_free_space(goal):
            return None
        start = self.nearest(start)
        return (
            [start, goal]
            if self.has_line_of_sight(start, goal)
            else self.mesh.shortest_path(start, goal)
        )


class MappedArea(MeshedArea):
    """It finds walls in a tree."""

    def __init__(self, shape: BaseGeometry, spacing: Spacing, free: BaseGeometry) -> None:
        super().__init__(shape, spacing, free)
        starts, directions, lengths = self.walls
        ends = np.stack((starts, starts + directions * lengths), axis=1)
        self._wall_tree = shapely.STRtree(shapely.linestrings(as_xy(ends)))

    def prepare(self) -> None:
        anywhere = self.mesh.points[:1]
        self.shortest_path(complex(anywhere[0]), complex(self.mesh.points[-1]))
        _ = self.off_walls(anywhere), self.on_walls(anywhere), self.blind_corners, self.necks

    def walls_along(self, points: Places) -> IntArray:
        """A rough wall is many short ones, which must not crowd out those on the other side."""
        within = _PUSHES_WITHIN * self.spacing.parking_spacing
        x, y = points.real, points.imag
        point, wall = self._wall_tree.query(
            shapely.box(x - within, y - within, x + within, y + within)
        )
        starts, directions, lengths = (values[wall] for values in self.walls)
        local = (points[point] - starts) * directions.conj()
        steps = (np.clip(local.real, 0, lengths) - local) * directions
        (order,) = (local.imag > 0).nonzero()
        order = order[abs(steps[order]).argsort()]
        sector = np.round(np.angle(steps[order]) * _DIRECTIONS / (2 * np.pi)).astype(int)
        slots, first = np.unique(
            point[order] * _DIRECTIONS + sector % _DIRECTIONS, return_index=True
        )
        # Where a direction has none, any wall will do: a real one cannot push wrongly.
        found = np.zeros(len(points) * _DIRECTIONS, dtype=np.int64)
        found[slots] = wall[order[first]]
        return found.reshape(-1, _DIRECTIONS)

    def walls_near(self, place: complex, within: float) -> tuple[Places, Places, Array]:
        x, y = place.real, place.imag
        near = self._wall_tree.query(shapely.box(x - within, y - within, x + within, y + within))
        starts, directions, lengths = self.walls
        return starts[near], directions[near], lengths[near]

    def inset(self, depth: float, near: BaseGeometry) -> BaseGeometry:
        return _clipped(self.shape, near.envelope.buffer(2 * depth)).buffer(-depth, quad_segs=2)

    def with_obstacles(self, place: complex, obstacles: Discs) -> Area:
        return Detour(self, place, obstacles)

    def clearance(self, places: Places) -> Array:
        points = shapely.points(as_xy(places))
        return self._wall_tree.query_nearest(points, all_matches=False, return_distance=True)[1]


class Detour(Area):
    """What a robot at `place` can reach round the obstacles near it, and beyond them on the map."""

    def __init__(self, whole: MappedArea, place: complex, obstacles: Discs) -> None:
        super().__init__(whole.shape, whole.spacing, whole.free)
        self._whole, spacing = whole, whole.spacing
        x, y, half = place.real, place.imag, _WINDOW * spacing.parking_spacing
        self._window = shapely.box(x - half, y - half, x + half, y + half)
        obstacles = obstacles.only(abs(obstacles.centres - place) < 1.5 * half)
        ground = _clipped(whole.free, self._window)
        self._near = Area(ground, spacing, ground).with_obstacles(place, obstacles)
        self._closed = whole.blocked_by(obstacles).buffer(-SLACK)
        exits = shapely.segmentize(self._near.free & self._window.boundary, spacing.parking_spacing)
        self._exits = as_places(shapely.get_coordinates(exits)).tolist()

    @cached_property
    def walls(self) -> tuple[Places, Places, Array]:
        return self._whole.walls

    def walls_near(self, place: complex, within: float) -> tuple[Places, Places, Array]:
        return self._whole.walls_near(place, within)

    def walls_along(self, points: Places) -> IntArray:
        return self._whole.walls_along(points)

    def in_free_space(self, places: Places | complex) -> np.ndarray:
        beyond = ~self._is_near(places) & self._whole.in_free_space(places) & bool(self._exits)
        return beyond | self._near.in_free_space(places)

    def nearest(self, place: complex) -> complex:
        return (self._near if self._is_near(place) else self._whole).nearest(place)

    def legs_are_clear(self, starts: Places | complex, ends: Places | complex) -> np.ndarray:
        legs = shapely.linestrings(as_xy(np.stack(np.broadcast_arrays(starts, ends), axis=-1)))
        return self._whole.legs_are_clear(starts, ends) & ~shapely.intersects(self._closed, legs)

    def shortest_path(self, start: complex, goal: complex) -> list[complex] | None:
        if not self.in_free_space(goal):
            return None
        if not self._is_near(start):
            return self._whole.shortest_path(start, goal)
        start, mesh = self.nearest(start), self._whole.mesh
        if self._near.in_free_space(goal):
            return self._mesh.shortest_path(start, goal)
        exits = sorted(self._exits, key=lambda end: -abs(end - start) - abs(goal - end))
        ends = {mesh.triangle(end): end for end in exits}  # the best in each triangle comes last
        back = mesh.path_to_any(goal, ends, start, shut=mesh.within(self._window))
        first = back and self._mesh.shortest_path(start, back[-1])
        return first + back[-2::-1] if first and back else None

    def clearance(self, places: Places) -> Array:
        return self._whole.clearance(places)

    @cached_property
    def _mesh(self) -> Mesh:
        return Mesh(self._near.free, 2 * self.spacing.parking_spacing)

    def _is_near(self, places: Places | complex) -> np.ndarray:
        return shapely.intersects_xy(self._window, np.real(places), np.imag(places))


@lru_cache(maxsize=4)
def mapped_area(ground: BaseGeometry, spacing: Spacing, free: BaseGeometry) -> MappedArea:
    """The part of the ground that `free` lies on. It outlasts a change of the zones."""
    shape = next(part for part in polygons_of(ground) if part.intersects(free))
    return MappedArea(shape, spacing, free)
