"""Areas that plan quickly among many corners.

A map has thousands of walls, and a robot must still plan within one control step.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, IntArray, Points, as_points, as_xy
from swarm_tasks.floor.area import SLACK, Area
from swarm_tasks.geometry.ground import polygons_of
from swarm_tasks.geometry.mesh import Mesh
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.inputs import limits


@dataclass(frozen=True)
class _Tuning:
    """Distances are in parking spacings."""

    #: The number of directions around each point of a lane. The nearest wall in each direction can
    #: push the lane aside. With fewer directions, one wall could hide another.
    wall_sectors: int = 12
    #: The distance from a lane's point within which walls can push the lane. A larger range takes
    #: more time.
    wall_range: float = 3.0
    #: Half the side of the square around a robot in which it plans around sensed obstacles. A
    #: larger window takes more time to triangulate.
    detour_window: float = 4.0
    #: The distance within which obstacles count, as a multiple of `detour_window`. It must exceed
    #: √2 to include the window's corners.
    obstacle_range: float = 1.5


_TUNING = _Tuning()


def _clipped(shape: BaseGeometry, window: BaseGeometry) -> BaseGeometry:
    """Returns the part of `shape` that lies in the bounding box of `window`."""
    part = shapely.clip_by_rect(shape, *window.bounds)
    return part if part.is_valid else shapely.MultiPolygon(polygons_of(shape & window.envelope))


class MeshedArea(Area):
    """An area without gates that finds paths on a mesh.

    Among many corners this is faster than the exact search, but a path may be slightly longer.
    """

    plans_on_mesh = True

    @cached_property
    def mesh(self) -> Mesh:
        return Mesh(self.free, 2 * self.spacing.parking_spacing)

    def nearest_free(self, position: complex) -> complex:
        if shapely.intersects_xy(self.free, position.real, position.imag):
            return position
        triangle = self.mesh.triangles[self.mesh.triangle_at(position)]
        return complex(
            *shapely.shortest_line(triangle, shapely.Point(position.real, position.imag)).coords[0]
        )

    def shortest_path(self, start: complex, goal: complex) -> list[complex] | None:
        if not self.in_free_space(goal):
            return None
        start = self.nearest_free(start)
        return (
            [start, goal]
            if self.has_line_of_sight(start, goal)
            else self.mesh.shortest_path(start, goal)
        )


class MappedArea(MeshedArea):
    """The area of a whole map, which also keeps its walls in a spatial index."""

    def __init__(self, shape: BaseGeometry, spacing: Spacing, free: BaseGeometry) -> None:
        super().__init__(shape, spacing, free)
        starts, directions, lengths = self.walls
        ends = np.stack((starts, starts + directions * lengths), axis=1)
        self._wall_tree = shapely.STRtree(shapely.linestrings(as_xy(ends)))

    def prepare(self) -> None:
        """Builds the mesh and its index."""
        anywhere = self.mesh.points[:1]
        self.shortest_path(complex(anywhere[0]), complex(self.mesh.points[-1]))

    def wall_indices_along(self, points: Points) -> IntArray:
        """Returns for each point the index of the nearest wall in each direction.

        A rough wall consists of many short walls. The nearest few walls could therefore all lie on
        one side, and omit the wall on the other side of a corridor.
        """
        within = _TUNING.wall_range * self.spacing.parking_spacing
        x, y = points.real, points.imag
        point, wall = self._wall_tree.query(
            shapely.box(x - within, y - within, x + within, y + within)
        )
        starts, directions, lengths = (values[wall] for values in self.walls)
        local = (points[point] - starts) * directions.conj()
        to_wall = (np.clip(local.real, 0, lengths) - local) * directions
        (order,) = (local.imag > 0).nonzero()
        order = order[abs(to_wall[order]).argsort()]
        sector = np.round(np.angle(to_wall[order]) * _TUNING.wall_sectors / (2 * np.pi)).astype(int)
        slots, first = np.unique(
            point[order] * _TUNING.wall_sectors + sector % _TUNING.wall_sectors, return_index=True
        )
        # A sector without a wall gets wall 0, which is harmless because that wall really exists.
        found = np.zeros(len(points) * _TUNING.wall_sectors, dtype=np.int64)
        found[slots] = wall[order[first]]
        return found.reshape(-1, _TUNING.wall_sectors)

    def walls_near(self, position: complex, within: float) -> tuple[Points, Points, Array]:
        x, y = position.real, position.imag
        near = self._wall_tree.query(shapely.box(x - within, y - within, x + within, y + within))
        starts, directions, lengths = self.walls
        return starts[near], directions[near], lengths[near]

    def inset(self, depth: float, near: BaseGeometry) -> BaseGeometry:
        return _clipped(self.shape, near.envelope.buffer(2 * depth)).buffer(-depth, quad_segs=2)

    def with_obstacles(self, position: complex, obstacles: Discs) -> Area:
        return Detour(self, position, obstacles)

    def without(self, barriers: BaseGeometry) -> Area:
        free = self._free_without(barriers)
        if not free.area:  # a mesh needs some free space
            return super().without(barriers)
        return MappedArea(self.shape - barriers, self.spacing, free)

    def clearance(self, positions: Points) -> Array:
        points = shapely.points(as_xy(positions))
        return self._wall_tree.query_nearest(points, all_matches=False, return_distance=True)[1]


class Detour(Area):
    """The area that a robot at `position` can reach on a map, given the obstacles near it.

    Paths avoid the obstacles within a square window around the robot, and follow the map alone
    beyond the window. Only the window then has to be triangulated again.
    """

    plans_on_mesh = True

    def __init__(self, whole: MappedArea, position: complex, obstacles: Discs) -> None:
        super().__init__(whole.shape, whole.spacing, whole.free)
        self._whole = whole
        spacing = whole.spacing
        x, y = position.real, position.imag
        half_side = _TUNING.detour_window * spacing.parking_spacing
        self._window = shapely.box(x - half_side, y - half_side, x + half_side, y + half_side)
        obstacles = obstacles.only(
            abs(obstacles.centres - position) < _TUNING.obstacle_range * half_side
        )
        ground = _clipped(whole.free, self._window)
        self._local = Area(ground, spacing, ground).with_obstacles(position, obstacles)
        self._blocked = whole.blocked_by(obstacles).buffer(-SLACK)
        exits = shapely.segmentize(
            self._local.free & self._window.boundary, spacing.parking_spacing
        )
        #: The points at which the robot can leave the window.
        self._exits = as_points(shapely.get_coordinates(exits)).tolist()

    @cached_property
    def walls(self) -> tuple[Points, Points, Array]:
        return self._whole.walls

    def walls_near(self, position: complex, within: float) -> tuple[Points, Points, Array]:
        return self._whole.walls_near(position, within)

    def wall_indices_along(self, points: Points) -> IntArray:
        return self._whole.wall_indices_along(points)

    def in_free_space(self, positions: Points | complex) -> np.ndarray:
        beyond = (
            ~self._in_window(positions) & self._whole.in_free_space(positions) & bool(self._exits)
        )
        return beyond | self._local.in_free_space(positions)

    def nearest_free(self, position: complex) -> complex:
        return (self._local if self._in_window(position) else self._whole).nearest_free(position)

    def legs_are_clear(self, starts: Points | complex, ends: Points | complex) -> np.ndarray:
        legs = shapely.linestrings(as_xy(np.stack(np.broadcast_arrays(starts, ends), axis=-1)))
        return self._whole.legs_are_clear(starts, ends) & ~shapely.intersects(self._blocked, legs)

    def shortest_path(self, start: complex, goal: complex) -> list[complex] | None:
        if not self.in_free_space(goal):
            return None
        if not self._in_window(start):
            return self._whole.shortest_path(start, goal)
        start = self.nearest_free(start)
        mesh = self._whole.mesh
        if self._local.in_free_space(goal):
            return self._local_mesh.shortest_path(start, goal)
        exits = sorted(self._exits, key=lambda end: -abs(end - start) - abs(goal - end))
        # The best exit in each triangle comes last, and so replaces the others.
        ends = {mesh.triangle_at(end): end for end in exits}
        goal_to_exit = mesh.path_to_any(
            goal, ends, start, blocked=mesh.triangles_within(self._window)
        )
        start_to_exit = goal_to_exit and self._local_mesh.shortest_path(start, goal_to_exit[-1])
        return start_to_exit + goal_to_exit[-2::-1] if start_to_exit and goal_to_exit else None

    def clearance(self, positions: Points) -> Array:
        return self._whole.clearance(positions)

    @cached_property
    def _local_mesh(self) -> Mesh:
        return Mesh(self._local.free, 2 * self.spacing.parking_spacing)

    def _in_window(self, positions: Points | complex) -> np.ndarray:
        return shapely.intersects_xy(self._window, np.real(positions), np.imag(positions))


def meshed(area: Area) -> Area:
    """Returns an equivalent area that plans on a mesh if possible, and else `area` itself.

    A mesh cannot represent gates, and needs some free space.
    """
    if area.plans_on_mesh or not area.free.area or len(area.gates):
        return area
    return MeshedArea(area.shape, area.spacing, area.free)


@lru_cache(maxsize=4 + limits.KINDS)
def mapped_area(ground: BaseGeometry, spacing: Spacing, free: BaseGeometry) -> Area:
    """Returns the area for a map's `ground`. Without any `free` space, it has no mesh.

    The result is cached, so that it is reused when only the zones change.
    """
    return (MappedArea if free.area else Area)(ground, spacing, free)
