"""Finding the gap that is too narrow for a robot, on a path that a narrower robot could take."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import as_points, as_xy
from swarm_tasks.geometry.ground import polygons_of, rings
from swarm_tasks.geometry.mesh import Mesh
from swarm_tasks.geometry.plane import format_position
from swarm_tasks.geometry.spacing import Spacing


@dataclass(frozen=True)
class _Tuning:
    #: A path is sought for ever narrower robots until one fits. These are their widths, as shares
    #: of the width that the real robot needs. Each width that is tried takes the time to build a
    #: mesh.
    width_shares: tuple[float, ...] = (0.9, 0.7, 0.5, 0.3, 0.1)
    #: The distance between the points at which a path's width is measured, in robot radii. A longer
    #: step could miss a gap in a thin wall.
    sample_step: float = 0.25


_TUNING = _Tuning()


class Bottleneck(NamedTuple):
    """A gap between two walls that is too narrow for the robot. `position` is its middle."""

    position: complex
    width: float  # m

    def describe(self, spacing: Spacing) -> str:
        """Returns a clause for a message, which states the problem and its remedy."""
        radius = math.floor(1000 * Spacing.max_radius_for_gap(self.width)) / 1000
        smaller = f", or use robots of radius {radius:g} m or less" if radius > 0 else ""
        return (
            f"the passage at {format_position(self.position)} is {self.width:.2f} m wide, "
            f"and a robot of radius {spacing.radius:g} m "
            f"needs {2 * spacing.min_wall_distance:.2f} m; widen it{smaller}"
        )


class BottleneckFinder:
    """A search for the bottlenecks of one `ground`, for robots that keep `spacing`."""

    def __init__(self, ground: BaseGeometry, spacing: Spacing) -> None:
        self._ground = ground
        self._spacing = spacing
        outlines = rings(ground)
        self._starts = np.concatenate([ring[:-1] for ring in outlines])
        self._spans = np.concatenate([np.diff(ring) for ring in outlines])
        self._walls = shapely.STRtree(
            shapely.linestrings(as_xy(np.stack((self._starts, self._starts + self._spans), axis=1)))
        )
        self._mesh = cache(self._mesh_for)

    def between(self, start: complex, goal: complex) -> Bottleneck | None:
        """Returns the narrowest gap on the widest path between two positions.

        Returns None if even a very narrow robot has no path, or if the real robot fits through.
        """
        paths = (
            self.path_for_narrower_robot(start, goal, width_share)
            for width_share in _TUNING.width_shares
        )
        path = next(filter(None, paths), None)
        return self.along(path) if path else None

    def path_for_narrower_robot(
        self, start: complex, goal: complex, width_share: float
    ) -> list[complex] | None:
        """Returns the path for a robot that needs `width_share` of the real width, or None."""
        mesh = self._mesh(width_share)
        return mesh.shortest_path(start, goal) if mesh else None

    def along(self, path: list[complex]) -> Bottleneck | None:
        """Returns the narrowest gap on a path, or None if the robot fits through every gap."""
        needed = 2 * self._spacing.min_wall_distance
        line = shapely.segmentize(
            shapely.LineString(as_xy(path)), self._spacing.radius * _TUNING.sample_step
        )
        points = shapely.points(shapely.get_coordinates(line))
        point_indices, walls = self._walls.query(points, "dwithin", needed)
        positions = as_points(shapely.get_coordinates(points))
        fractions = np.clip(
            ((positions[point_indices] - self._starts[walls]) / self._spans[walls]).real, 0, 1
        )
        nearest_on_walls = self._starts[walls] + fractions * self._spans[walls]
        narrowest = Bottleneck(0j, needed)
        for k in np.unique(point_indices).tolist():
            to_walls = nearest_on_walls[point_indices == k] - positions[k]
            nearest = to_walls[abs(to_walls).argmin()]
            # A wall is opposite if its direction is more than 120° from the nearest wall's.
            opposite = to_walls[
                (to_walls * nearest.conjugate()).real < -abs(to_walls * nearest) / 2
            ]
            if len(opposite) and (width := abs(opposite - nearest).min()) < narrowest.width - 1e-6:
                middle = positions[k] + (nearest + opposite[abs(opposite - nearest).argmin()]) / 2
                narrowest = Bottleneck(complex(middle), float(width))
        return narrowest if narrowest.width < needed else None

    def _mesh_for(self, width_share: float) -> Mesh | None:
        free = self._ground.buffer(-width_share * self._spacing.min_wall_distance, quad_segs=2)
        return Mesh(free, 2 * self._spacing.parking_spacing) if polygons_of(free) else None


@lru_cache(maxsize=2)
def bottleneck_finder(ground: BaseGeometry, spacing: Spacing) -> BottleneckFinder:
    """Returns a cached `BottleneckFinder`, so that its meshes are reused."""
    return BottleneckFinder(ground, spacing)
