"""A blockage: a fixed obstacle that is not on the map, as a robot has sensed it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Points, as_xy

#: The most points that describe one blockage. A longer obstacle becomes several blockages.
MAX_POINTS = 32


@dataclass(frozen=True)
class _Tuning:
    #: Two robots' views of one obstacle lie within this distance of each other, in m. It covers
    #: their localisation errors, and the thickness of a door that they see from opposite sides.
    match_distance: float = 0.3
    #: A view shows a known obstacle if this share of its points lies on that obstacle.
    match_share: float = 0.6
    #: One view extends a blockage by at most this distance, in m. Otherwise a faulty scanner could
    #: attach a phantom to a real obstacle.
    max_growth: float = 0.6
    #: A point within this distance of a known point adds nothing to a blockage, in m. Without such
    #: a limit, noise would make a blockage grow at every look.
    resolution: float = 0.08
    #: The tolerance to which the shape is simplified, in m. Each corner slows the route search.
    simplification: float = 0.015


_TUNING = _Tuning()


@dataclass(frozen=True)
class Blockage:
    """A shut door, a cart or a dead robot, as discs of `radius` m round `points`.

    The points are scan hits on the obstacle's visible side, or the position that a robot has
    published. They are x + iy in the shared frame, in m.
    """

    points: tuple[complex, ...]
    radius: float

    @cached_property
    def centres(self) -> Points:
        """The `points` as an array."""
        return np.array(self.points, dtype=complex)

    @cached_property
    def position(self) -> complex:
        """The point that is nearest to the middle of all points."""
        return self.points[int(abs(self.centres - self.centres.mean()).argmin())]

    @cached_property
    def shape(self) -> BaseGeometry:
        """The blocked ground: the discs, each joined to its two nearest neighbours."""
        centres = self.centres
        nearest = abs(centres[:, None] - centres).argsort(axis=1, kind="stable")[:, :3]
        ends = np.stack(np.broadcast_arrays(centres[:, None], centres[nearest]), axis=-1)
        strips = shapely.buffer(shapely.linestrings(as_xy(ends)), self.radius, quad_segs=2)
        return shapely.union_all(strips).simplify(min(_TUNING.simplification, self.radius / 2))

    def is_at(self, position: complex) -> bool:
        """Returns whether a position lies on this obstacle, allowing for localisation errors."""
        return bool(abs(self.centres - position).min() <= self.radius + _TUNING.match_distance)

    def joined(self, other: Blockage) -> Blockage | None:
        """Returns this blockage with whatever another view of the same obstacle adds to it.

        The result is this very object if `other` adds nothing. It is None if `other` shows another
        obstacle or much more of this one, or if the points would be too many.
        """
        distances = abs(other.centres[:, None] - self.centres)
        gaps = distances.min(axis=1)
        on_this = gaps <= max(self.radius, other.radius) + _TUNING.match_distance
        is_alike = abs(self.radius - other.radius) <= _TUNING.resolution
        if not is_alike or on_this.mean() < _TUNING.match_share or gaps.max() > _TUNING.max_growth:
            return None
        new = other.centres[gaps > _TUNING.resolution].tolist()
        if len(self.points) + len(new) > MAX_POINTS:
            return None
        return Blockage((*self.points, *new), self.radius) if new else self
