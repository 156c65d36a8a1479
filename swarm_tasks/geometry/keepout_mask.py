"""Reading a Nav2 keep-out mask, and removing its cells from a map's free cells."""

import math
from pathlib import Path

import numpy as np

from swarm_tasks.errors import InputError
from swarm_tasks.geometry.map_file import MapImage, OccupancyGrid, read_map_image, warn_once

#: The least occupancy that Nav2 rounds to 100%. Its keep-out filter forbids only those cells.
_LETHAL_OCCUPANCY = 0.995
#: An overlap of less than this share of a map's cell is rounding error in an origin.
_OVERLAP_EPSILON = 1e-3


def without_keepout(grid: OccupancyGrid, path: Path) -> OccupancyGrid:
    """Returns the map in which no cell is free that overlaps a keep-out cell of the mask.

    `path` is the mask's YAML file. Raises InputError if the mask is invalid or leaves no free cell.
    """
    mask = read_map_image(path)
    if mask.origin[2]:
        raise InputError(
            f"{path}: origin: the yaw is {mask.origin[2]:g}, but Nav2's keep-out filter ignores a "
            "mask's yaw; draw the mask along the axes of the map's frame, and write 0 there"
        )
    removed = grid.free & _overlaps(grid, mask, _lethal_cells(mask))
    free = grid.free & ~removed
    advice = "check the mask's 'origin', 'resolution', 'negate' and 'occupied_thresh'"
    if not removed.any():
        warn_once(f"{path}: the keep-out mask covers none of the map's free ground; {advice}")
    elif not free.any():
        raise InputError(f"{path}: the keep-out mask covers all of the map's free ground; {advice}")
    blocked = removed if grid.blocked is None else grid.blocked | removed
    return grid._replace(free=free, blocked=blocked)


def _lethal_cells(mask: MapImage) -> np.ndarray:
    """Returns whether Nav2's map server publishes each cell as fully occupied."""
    occupancy = mask.occupancy
    if mask.mode == "raw":
        return mask.opaque & (occupancy == 1)
    threshold = mask.occupied_thresh
    if mask.mode == "scale":  # the range between the thresholds is stretched to 0 to 100%
        threshold = mask.free_thresh + _LETHAL_OCCUPANCY * (threshold - mask.free_thresh)
    return mask.opaque & (occupancy >= threshold - 1e-6) & (occupancy > mask.free_thresh + 1e-6)


def _overlaps(grid: OccupancyGrid, mask: MapImage, lethal: np.ndarray) -> np.ndarray:
    """Returns for each cell of `grid` whether its bounding box overlaps a `lethal` mask cell."""
    # This summed-area table gives the number of lethal cells in any box from four look-ups.
    sums = np.pad(lethal, ((1, 0), (1, 0))).astype(np.int32)
    for axis in (0, 1):
        sums.cumsum(axis=axis, out=sums)
    yaw = grid.origin[2]
    half_side = grid.resolution * ((abs(math.cos(yaw)) + abs(math.sin(yaw))) / 2 - _OVERLAP_EPSILON)
    mask_size = lethal.shape[::-1]
    overlaps = np.zeros_like(grid.free)
    for row in np.flatnonzero(grid.free.any(axis=1)):  # one row at a time bounds the memory
        columns = np.flatnonzero(grid.free[row])
        cells = np.column_stack((columns + 0.5, np.full(len(columns), row + 0.5))).astype(float)
        centres = grid.to_map_frame(cells) - mask.origin[:2]
        left, bottom = np.floor((centres - half_side) / mask.resolution).clip(0, mask_size).T
        right, top = np.ceil((centres + half_side) / mask.resolution).clip(0, mask_size).T
        left, bottom, right, top = np.array((left, bottom, right, top), dtype=np.int64)
        inside = sums[top, right] - sums[top, left] - sums[bottom, right] + sums[bottom, left]
        overlaps[row, columns] = inside > 0
    return overlaps
