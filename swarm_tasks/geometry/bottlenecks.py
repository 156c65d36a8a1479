"""Finding the gap that keeps a robot from a way which a slimmer one could take."""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import as_places, as_xy
from swarm_tasks.geometry.ground import polygons_of, rings
from swarm_tasks.geometry.mesh import Mesh
from swarm_tasks.geometry.spacing import Spacing

_SLIMMER = (0.9, 0.7, 0.5, 0.3, 0.1)  # of the width that the robot needs


def place_text(place: complex) -> str:
    return f"({round(place.real, 2) + 0:.12g}, {round(place.imag, 2) + 0:.12g})"


class Bottleneck(NamedTuple):
    place: complex
    width: float  # m

    def described(self, spacing: Spacing) -> str:
        """What is wrong, and what to do about it."""
        radius = math.floor(1000 * Spacing.max_radius_for_gap(self.width)) / 1000
        smaller = f", or use robots of radius {radius:g} m or less" if radius > 0 else ""
        return (
            f"the passage at {place_text(self.place)} is {self.width:.2f} m wide, and a robot of "
            f"radius {spacing.radius:g} m needs {2 * spacing.min_wall_distance:.2f} m; "
            f"widen it{smaller}"
        )


class BottleneckFinder:
    """Those of one `ground`, for robots that keep `spacing`."""

    def __init__(self, ground: BaseGeometry, spacing: Spacing) -> None:
        self._ground, self._spacing = ground, spacing
        outlines = rings(ground)
        self._starts = np.concatenate([ring[:-1] for ring in outlines])
        self._spans = np.concatenate([np.diff(ring) for ring in outlines])
        self._walls = shapely.STRtree(
            shapely.linestrings(as_xy(np.stack((self._starts, self._starts + self._spans), axis=1)))
        )
        self._mesh = cache(self._mesh_for)

    def between(self, start: complex, goal: complex) -> Bottleneck | None:
        """The narrowest gap on the widest way; None if even a slim robot has no way."""
        paths = (self.slim_way(start, goal, share) for share in _SLIMMER)
        return self.along(path) if (path := next(filter(None, paths), None)) else None

    def slim_way(self, start: complex, goal: complex, share: float) -> list[complex] | None:
        """For a robot that needs only this share of the width."""
        mesh = self._mesh(share)
        return mesh.shortest_path(start, goal) if mesh else None

    def along(self, path: list[complex]) -> Bottleneck | None:
        """The narrowest gap on a path, if the robot does not fit through it."""
        needed = 2 * self._spacing.min_wall_distance
        line = shapely.segmentize(shapely.LineString(as_xy(path)), self._spacing.radius / 4)
        points = shapely.points(shapely.get_coordinates(line))
        which, walls = self._walls.query(points, "dwithin", needed)
        places = as_places(shapely.get_coordinates(points))
        shares = np.clip(((places[which] - self._starts[walls]) / self._spans[walls]).real, 0, 1)
        feet = self._starts[walls] + shares * self._spans[walls]
        narrowest = Bottleneck(0j, needed)
        for k in np.unique(which).tolist():
            steps = feet[which == k] - places[k]
            nearest = steps[abs(steps).argmin()]
            opposite = steps[(steps * nearest.conjugate()).real < -abs(steps * nearest) / 2]
            if len(opposite) and (width := abs(opposite - nearest).min()) < narrowest.width - 1e-6:
                middle = places[k] + (nearest + opposite[abs(opposite - nearest).argmin()]) / 2
                narrowest = Bottleneck(complex(middle), float(width))
        return narrowest if narrowest.width < needed else None

    def _mesh_for(self, share: float) -> Mesh | None:
        free = self._ground.buffer(-share * self._spacing.min_wall_distance, quad_segs=2)
        return Mesh(free, 2 * self._spacing.parking_spacing) if polygons_of(free) else None


@lru_cache(maxsize=2)
def bottleneck_finder(ground: BaseGeometry, spacing: Spacing) -> BottleneckFinder:
    return BottleneckFinder(ground, spacing)


def point_in(shape: BaseGeometry) -> complex:
    return complex(*shapely.point_on_surface(shape).coords[0])
