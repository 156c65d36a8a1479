"""The straight walls of a floor or of an obstacle."""

import numpy as np
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, Points
from swarm_tasks.geometry.ground import rings

#: Each wall's start, unit direction and length in m. The ground is on a wall's left.
Walls = tuple[Points, Points, Array]


def walls_around(shape: BaseGeometry) -> Walls:
    """Returns the sides of a shape as walls that face outwards."""
    outlines = [ring[::-1] for ring in rings(shape)]
    starts = np.concatenate([ring[:-1] for ring in outlines])
    spans = np.concatenate([np.diff(ring) for ring in outlines])
    starts, spans = starts[spans != 0], spans[spans != 0]  # a corner may be listed twice
    return starts, spans / abs(spans), np.abs(spans)


def boxes_behind(walls: Walls, thickness: float) -> Array:
    """Returns a box behind each wall for a simulator, as rows of x, y, yaw and length."""
    starts, directions, lengths = walls
    middles = starts + directions * (lengths - 1j * thickness) / 2
    return np.column_stack((middles.real, middles.imag, np.angle(directions), lengths))
