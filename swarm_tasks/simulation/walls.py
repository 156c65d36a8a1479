"""The straight walls that scans hit and that the navigator keeps clear of."""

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
