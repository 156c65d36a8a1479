"""Obstacles that are not on the map, and that appear and disappear at stated times."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from swarm_tasks.arrays import Array, Points
from swarm_tasks.geometry.ground import rings


@dataclass(frozen=True)
class UnmappedObstacle:
    """A shut door, a cart or a person in a simulated world. Robots know of it only by their scans.

    Args:
        polygon: the corners (x, y) in m. Two corners are the opposite corners of a rectangle.
        appears: the time in s from the start of the swarm at which the obstacle appears.
        disappears: the time at which it disappears. By default it stays.
    """

    polygon: Sequence[Sequence[float]]
    appears: float = 0.0
    disappears: float = math.inf

    @cached_property
    def shape(self) -> shapely.Polygon:
        if len(self.polygon) == 2:
            return shapely.MultiPoint(self.polygon).envelope
        return shapely.Polygon(self.polygon)

    @cached_property
    def walls(self) -> tuple[Points, Points, Array]:
        """Each side's start, unit direction and length, with the outside on its left."""
        ring = rings(self.shape)[0][::-1]
        spans = np.diff(ring)
        return ring[:-1], spans / abs(spans), np.abs(spans)

    def is_present(self, time: float) -> bool:
        return self.appears <= time < self.disappears
