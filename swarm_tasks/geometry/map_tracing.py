"""Tracing a map's cells into polygons that have few corners and cover only free cells."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array
from swarm_tasks.errors import InputError
from swarm_tasks.geometry.ground import polygons_of, repaired, rings, to_wkt
from swarm_tasks.geometry.map_file import OccupancyGrid
from swarm_tasks.inputs import limits

_CORNER_LIMIT_TEXT = "corners in the map's walls; clean it of noise, or crop it"


@dataclass(frozen=True)
class _Tuning:
    #: The deepest recess in a wall that is left out of the ground, in cells. It exceeds 1, so that
    #: a staircase of cells becomes a straight wall.
    wall_roughness: float = 1.01
    #: An isolated pocket of free ground is dropped if its area is less than a square with this
    #: side, in robot radii. Such a pocket is too small to use, and would only add corners.
    min_pocket_side: float = 4
    #: The limit on the sides of the cells' outline, beyond which tracing would take minutes.
    max_outline_sides: int = 1_000_000


_TUNING = _Tuning()

#: The result for the last map that was traced, which the editor requests again with each change.
_last_traced: dict[tuple[object, ...], str] = {}


def traced_ground_wkt(grid: OccupancyGrid, radius: float, map_name: str) -> str:
    """Returns the result of `traced_ground` as well-known text, as a scenario stores it."""
    key = np.packbits(grid.free).tobytes(), grid.free.shape, grid.resolution, grid.origin, radius
    if (text := _last_traced.get(key)) is None:
        text = to_wkt(traced_ground(grid, radius, map_name))
        _last_traced.clear()
        _last_traced[key] = text
    return text


def traced_ground(grid: OccupancyGrid, radius: float, map_name: str) -> BaseGeometry:
    """Returns the free ground in the map frame, without gaps and pockets far too small for a robot.

    `radius` is the robot's radius in m, and `map_name` names the map in error messages.
    """
    from scipy import ndimage

    width = max(min(int(radius / grid.resolution + 1e-9), max(grid.free.shape) + 1), 1)
    free = ndimage.grey_opening(grid.free.view(np.uint8), width, mode="constant").view(bool)
    labels, _ = ndimage.label(free)
    large = (
        np.bincount(labels.ravel()) * grid.resolution**2 >= (_TUNING.min_pocket_side * radius) ** 2
    )
    free &= large[labels]
    if not free.any():
        raise InputError(
            f"{map_name}: the map has no free ground for a robot of radius {radius:g} m; "
            "check its 'negate', 'free_thresh' and 'resolution'"
        )
    parts = [_simplify_polygon(part) for part in outline_of(free, map_name)]
    ground = shapely.set_precision(
        shapely.transform(shapely.union_all(parts), grid.to_map_frame), 1e-3
    )
    limits.require_within(
        shapely.get_num_coordinates(ground), limits.FLOOR_CORNERS, _CORNER_LIMIT_TEXT, map_name
    )
    return shapely.MultiPolygon(polygons_of(ground))


def outline_of(cells: np.ndarray, map_name: str) -> list[shapely.Polygon]:
    """Returns polygons that cover the true cells, with (column, row) as their coordinates.

    Cells that meet only at a corner are not joined. `map_name` names the map in error messages.
    """
    padded = np.pad(cells, 1).view(np.int8)
    sides = np.concatenate((_horizontal_sides(padded), _horizontal_sides(padded.T)[..., ::-1]))
    if len(sides) > _TUNING.max_outline_sides:
        raise limits.limit_error(limits.FLOOR_CORNERS, _CORNER_LIMIT_TEXT, map_name)
    faces = shapely.get_parts(shapely.polygonize(shapely.linestrings(sides)))
    columns, rows = shapely.get_coordinates(shapely.point_on_surface(faces)).astype(int).T
    return list(faces[cells[rows, columns]])


def _horizontal_sides(padded: np.ndarray) -> Array:
    """Returns the longest horizontal lines that have true cells on the same side throughout.

    The result has shape (lines, 2 ends, 2 coordinates).
    """
    steps = np.diff(padded, axis=0)
    changes = steps[:, 1:] != steps[:, :-1]
    rows, starts = (changes & (steps[:, 1:] != 0)).nonzero()
    ends = (changes & (steps[:, :-1] != 0)).nonzero()[1]
    return np.column_stack((starts, rows, ends, rows)).reshape(-1, 2, 2).astype(float)


def _simplify_polygon(part: shapely.Polygon) -> BaseGeometry:
    """Simplifies each ring, and joins them so that the result is valid even if two rings cross."""
    shell, *holes = (_polygon_within(_simplify_ring(ring.tolist())) for ring in rings(part))
    return shell - shapely.union_all(holes)


def _polygon_within(ring: list[complex]) -> BaseGeometry:
    if len(ring) < 4:
        return shapely.Polygon()
    return repaired(shapely.Polygon([(corner.real, corner.imag) for corner in ring]))


def _simplify_ring(ring: list[complex]) -> list[complex]:
    """Simplifies a ring by a one-sided Douglas–Peucker method.

    The ground is on the ring's left. A new wall may cut off ground, but never adds any.
    """
    kept = [0]
    pending = [len(ring) - 1]
    while pending:
        first, last = kept[-1], pending[-1]
        start = ring[first]
        between = ring[first + 1 : last]
        chord = ring[last] - start
        split = None
        if not chord:
            split = max(range(len(between)), key=lambda k: abs(between[k] - start))
        elif between:
            local = [(corner - start) * chord.conjugate() / abs(chord) for corner in between]
            leftward_offsets = [corner.imag for corner in local]
            distances = [abs(z - min(max(z.real, 0), abs(chord))) for z in local]
            if max(distances) > _TUNING.wall_roughness:
                split = distances.index(max(distances))
            elif max(leftward_offsets) > 1e-9:
                split = leftward_offsets.index(max(leftward_offsets))
        if split is None:
            kept.append(pending.pop())
        else:
            pending.append(first + 1 + split)
    return [ring[k] for k in kept]
