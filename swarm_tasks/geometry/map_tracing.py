"""From a map's cells to polygons with few corners, which cover nothing but free cells."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array
from swarm_tasks.errors import InputError
from swarm_tasks.geometry.ground import polygons_of, repaired, rings, to_wkt
from swarm_tasks.geometry.map_file import OccupancyGrid
from swarm_tasks.inputs import limits

_ROUGHNESS = 1.01  # cells: a recess in a wall that is no deeper is left out of the ground
_MOST_SIDES = 1_000_000  # of the cells' outline, beyond which tracing would take minutes
_CORNERS = "corners in the map's walls; clean it of noise, or crop it"


#: The last map that was traced. An editor asks for it again with each change.
_last: dict[tuple[object, ...], str] = {}


def ground_on(grid: OccupancyGrid, radius: float, what: str) -> str:
    """A map's free ground, as a scenario holds it."""
    key = np.packbits(grid.free).tobytes(), grid.free.shape, grid.resolution, grid.origin, radius
    if (text := _last.get(key)) is None:
        text = to_wkt(traced_ground(grid, radius, what))
        _last.clear()
        _last[key] = text
    return text


def traced_ground(grid: OccupancyGrid, radius: float, what: str) -> BaseGeometry:
    """The free ground in the map frame, less gaps and pockets far too small for such a robot."""
    from scipy import ndimage

    width = max(min(int(radius / grid.resolution + 1e-9), max(grid.free.shape) + 1), 1)
    free = ndimage.grey_opening(grid.free.view(np.uint8), width, mode="constant").view(bool)
    labels, _ = ndimage.label(free)
    large = np.bincount(labels.ravel()) * grid.resolution**2 >= (4 * radius) ** 2
    free &= large[labels]
    if not free.any():
        raise InputError(
            f"{what}: the map has no free ground for a robot of radius {radius:g} m; "
            "check its 'negate', 'free_thresh' and 'resolution'"
        )
    parts = [_smoothed(part) for part in outline_of(free, what)]
    ground = shapely.set_precision(shapely.transform(shapely.union_all(parts), grid.placed), 1e-3)
    limits.within(shapely.get_num_coordinates(ground), limits.FLOOR_CORNERS, _CORNERS, what)
    return shapely.MultiPolygon(polygons_of(ground))


def outline_of(cells: np.ndarray, what: str) -> list[shapely.Polygon]:
    """The cells that are true, in columns and rows. Those that meet at a corner are not joined."""
    padded = np.pad(cells, 1).view(np.int8)
    sides = np.concatenate((_sides(padded), _sides(padded.T)[..., ::-1]))
    if len(sides) > _MOST_SIDES:
        raise limits.past(limits.FLOOR_CORNERS, _CORNERS, what)
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(sides)))
    columns, rows = shapely.get_coordinates(shapely.point_on_surface(faces)).astype(int).T
    return list(faces[cells[rows, columns]])


def _sides(padded: np.ndarray) -> Array:
    """The longest level lines with a true cell on one and the same side, shape (n, 2, 2)."""
    steps = np.diff(padded, axis=0)
    changes = steps[:, 1:] != steps[:, :-1]
    rows, starts = (changes & (steps[:, 1:] != 0)).nonzero()
    ends = (changes & (steps[:, :-1] != 0)).nonzero()[1]
    return np.column_stack((starts, rows, ends, rows)).reshape(-1, 2, 2).astype(float)


def _smoothed(part: shapely.Polygon) -> BaseGeometry:
    """Where the ground is thin, two walls that were straightened may cross."""
    shell, *holes = (_enclosed(_straightened(ring.tolist())) for ring in rings(part))
    return shell - shapely.union_all(holes)


def _enclosed(ring: list[complex]) -> BaseGeometry:
    if len(ring) < 4:
        return shapely.Polygon()
    return repaired(shapely.Polygon([(corner.real, corner.imag) for corner in ring]))


def _straightened(ring: list[complex]) -> list[complex]:
    """Douglas and Peucker's method, but one-sided: a new wall lies on the ground, its left."""
    kept, pending = [0], [len(ring) - 1]
    while pending:
        first, last = kept[-1], pending[-1]
        start, between = ring[first], ring[first + 1 : last]
        chord, split = ring[last] - start, None
        if not chord:
            split = max(range(len(between)), key=lambda k: abs(between[k] - start))
        elif between:
            local = [(corner - start) * chord.conjugate() / abs(chord) for corner in between]
            left = [corner.imag for corner in local]
            away = [abs(z - min(max(z.real, 0), abs(chord))) for z in local]
            if max(away) > _ROUGHNESS:
                split = away.index(max(away))
            elif max(left) > 1e-9:
                split = left.index(max(left))
        if split is None:
            kept.append(pending.pop())
        else:
            pending.append(first + 1 + split)
    return [ring[k] for k in kept]
