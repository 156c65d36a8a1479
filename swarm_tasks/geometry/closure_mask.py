"""Drawing closed areas as a mask for Nav2's keep-out filter."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array
from swarm_tasks.geometry.ground import polygons_of, rings

#: The occupancy of a closed cell, which the filter makes lethal.
CLOSED = 100
#: The occupancy of every other cell, "unknown", which the filter skips. A 0 would make the filter
#: turn the costmap's unexplored cells into free ones.
OPEN = -1


@dataclass(frozen=True)
class _Tuning:
    #: The side of a cell in m, which is that of Nav2's usual costmaps.
    resolution: float = 0.05
    #: The mask is this much wider and higher than the floor, in m. For a new mask, the filter
    #: redraws only as many columns and rows as the mask has, counted from the costmap's origin.
    #: The padding therefore stands for the unexplored border of a saved map.
    padding: float = 20.0
    #: The most cells along one side, which limits a message to 4 MB. Closed areas that lie farther
    #: apart than the mask is wide get larger cells.
    max_side: int = 2000


_TUNING = _Tuning()


class ClosureMask(NamedTuple):
    """An occupancy grid along the axes of its frame. Row 0 is the bottom row."""

    #: CLOSED or OPEN for each cell, as int8 with shape (rows, columns).
    cells: np.ndarray
    resolution: float  # m per cell
    origin: tuple[float, float]  # x and y of the lower left corner, in m


def closure_mask(
    closed: Collection[BaseGeometry], radius: float, floor: BaseGeometry
) -> ClosureMask:
    """Returns a mask in which every point within `radius` m of a `closed` area is in a closed cell.

    Nav2 does not inflate a filter's cells, so the areas are grown here by the robot's radius.
    `floor` is any shape with the floor's bounding box, or an empty shape if the floor is unknown.
    """
    shape = shapely.union_all(list(closed))
    floor_low, floor_high = _corners(floor)
    if not floor.is_empty:  # an area far from the floor must not enlarge the cells
        reach = _TUNING.padding / 2
        shape &= shapely.box(*(floor_low - reach), *(floor_high + reach))
    shape = shapely.MultiPolygon(polygons_of(shape))
    low, high = _corners(shape)
    extent = high - low + 2 * radius
    # One spare cell on each side holds the cells that the grown areas only touch.
    resolution = max(_TUNING.resolution, float(extent.max()) / (_TUNING.max_side - 2))
    size = np.maximum(extent + 2 * resolution, floor_high - floor_low + _TUNING.padding)
    columns, rows = np.ceil(size / resolution).clip(max=_TUNING.max_side).astype(int).tolist()
    origin = low - radius - resolution
    grown = shape.buffer(radius + resolution / np.sqrt(2))
    inside = _centres_inside(
        shapely.transform(grown, lambda xy: (xy - origin) / resolution), rows, columns
    )
    cells = np.where(inside, np.int8(CLOSED), np.int8(OPEN))
    return ClosureMask(cells, resolution, (float(origin[0]), float(origin[1])))


def _corners(shape: BaseGeometry) -> Array:
    """Returns the lower left and upper right corners of the bounding box, or zeros if empty."""
    return np.zeros((2, 2)) if shape.is_empty else np.reshape(shape.bounds, (2, 2))


def _centres_inside(shape: BaseGeometry, rows: int, columns: int) -> np.ndarray:
    """Returns whether each cell's centre is in `shape`, whose coordinates are (column, row).

    This is a scanline fill by the even-odd rule. Testing each centre would take seconds.
    """
    crossings = np.zeros((rows, columns + 1), dtype=bool)
    heights = np.arange(rows)[:, None] + 0.5
    for ring in rings(shape):
        row, side = np.nonzero(np.diff(ring.imag > heights, axis=1))
        start, step = ring[side], ring[side + 1] - ring[side]
        x = start.real + (row + 0.5 - start.imag) * step.real / step.imag
        np.logical_xor.at(crossings, (row, np.ceil(x - 0.5).clip(0, columns).astype(int)), True)
    return np.logical_xor.accumulate(crossings, axis=1)[:, :-1]
