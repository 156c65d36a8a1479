"""The regions' polygons: checking them, finding which are adjacent, and how many robots fit.

The argument `label` names the input for error messages, for example by its file and line.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import IntArray
from swarm_tasks.errors import ScenarioError
from swarm_tasks.inputs import limits

Point = tuple[float, float]
Outline = tuple[Point, ...]
Shapes = NDArray[np.object_]

#: Borders that are this close, in m, count as one border, because a corner on a slanted wall
#: cannot be typed exactly.
TOLERANCE = 0.005
#: How many shapes are queried at once. Querying n overlapping shapes together takes n² memory.
_QUERY_BATCH = 16


def grid(rows: int, columns: int, cell: float) -> tuple[Outline, ...]:
    """Returns square cells of side `cell` m, row by row from the origin along +x and then +y."""
    square = ((0, 0), (1, 0), (1, 1), (0, 1))
    return tuple(
        tuple((round((column + x) * cell, 9), round((row + y) * cell, 9)) for x, y in square)
        for row in range(rows)
        for column in range(columns)
    )


def outline(points: Sequence[Point], label: str) -> Outline:
    """Returns a polygon's canonical form: anticlockwise from its least corner, with no repeats."""
    corners = [point for k, point in enumerate(points) if point != points[k - 1]]
    if not is_anticlockwise(corners, label):
        corners.reverse()
    first = corners.index(min(corners))
    return (*corners[first:], *corners[:first])


def is_anticlockwise(corners: Sequence[Point], label: str) -> bool:
    """Returns whether the corners run anticlockwise.

    Raises InputError if they do not form a simple polygon within the limits.
    """
    limits.require_within(len(corners), limits.POLYGON_CORNERS, "corners in one polygon", label)
    if len(set(corners)) < 3:
        raise ScenarioError(f"{label}: a polygon needs at least 3 different corners")
    if np.abs(corners).max() > limits.COORDINATE:
        raise ScenarioError(f"{label}: a corner lies past the limit of {limits.COORDINATE:,.0f} m")
    shape = shapely.Polygon(corners)
    if not shape.is_valid:
        if not shape.convex_hull.area:
            raise ScenarioError(f"{label}: the polygon has no area; its corners lie on one line")
        crossing = ", ".join(re.findall(r"-?\d[\d.e+-]*", shapely.is_valid_reason(shape)))
        raise ScenarioError(
            f"{label}: the polygon crosses itself at ({crossing}); "
            "list its corners in order around it"
        )
    return bool(shape.exterior.is_ccw)


def shapes_of(outlines: Sequence[Outline]) -> Shapes:
    """Returns the outlines as an array of Shapely polygons."""
    return np.array([shapely.Polygon(corners) for corners in outlines], dtype=object)


def subtract_obstacles(shapes: Any, obstacles: Sequence[Outline]) -> Any:
    """Returns a shape, or each shape of an array, without the ground that obstacles cover."""
    return shapes - _covered_by(tuple(obstacles)) if obstacles else shapes


# A floor needs this for each of its doors, and the union of thousands of obstacles takes seconds.
@lru_cache(maxsize=2)
def _covered_by(obstacles: tuple[Outline, ...]) -> BaseGeometry:
    return shapely.union_all(shapes_of(obstacles))


def _nearby_pairs(shapes: Shapes, label: str) -> list[tuple[int, int]]:
    """Returns the sorted pairs of shapes whose bounding boxes meet to within `TOLERANCE`."""
    tree = shapely.STRtree(shapes)
    boxes = shapely.box(*(shapely.bounds(shapes) + TOLERANCE * np.array([-1, -1, 1, 1])).T)
    pairs: list[tuple[int, int]] = []
    for start in range(0, len(shapes), _QUERY_BATCH):
        first, second = tree.query(boxes[start : start + _QUERY_BATCH]) + np.array([[start], [0]])
        pairs += zip(first[first < second].tolist(), second[first < second].tolist(), strict=True)
        limits.require_within(
            len(pairs), limits.NEARBY_PAIRS, "pairs of regions close together", label
        )
    return sorted(pairs)


def require_apart(
    regions: Sequence[str], outlines: Sequence[Outline], labels: Sequence[str]
) -> None:
    """Raises ScenarioError if two regions overlap, because a robot could then be in both.

    `regions` holds the regions' names, and `labels` where each was defined.
    """
    limits.require_within(
        sum(map(len, outlines)), limits.FLOOR_CORNERS, "corners in all", labels[-1]
    )
    shapes = shapes_of(outlines)
    pairs = _nearby_pairs(shapes, labels[-1])
    cores = shapely.buffer(shapes, -0.51 * TOLERANCE, quad_segs=1)
    shapely.prepare(cores)
    for a, b in pairs:
        if cores[a].intersects(cores[b]):
            overlap = shapes[a].intersection(shapes[b])
            inside = overlap.representative_point()
            raise ScenarioError(
                f"{labels[b]}: the regions {regions[a]!r} and {regions[b]!r} overlap, "
                f"by {overlap.area:.3g} m² around ({inside.x:g}, {inside.y:g})"
            )


def adjacent(
    outlines: Sequence[Outline], label: str, obstacles: Sequence[Outline] = ()
) -> list[tuple[int, int]]:
    """Returns the pairs of regions that share a stretch of border.

    A shared corner does not count, and nor does a border that an obstacle covers.
    """
    shapes = shapes_of(outlines)
    pairs = np.array(_nearby_pairs(shapes, label), dtype=np.int64).reshape(-1, 2)
    borders = shapely.boundary(shapes)
    snap_distance = 1.01 * TOLERANCE
    first = shapely.snap(borders[pairs[:, 0]], borders[pairs[:, 1]], snap_distance)
    second = shapely.snap(borders[pairs[:, 1]], first, snap_distance)
    shared = shapely.length(subtract_obstacles(shapely.intersection(first, second), obstacles))
    return [(a, b) for a, b in pairs[shared > 2 * TOLERANCE].tolist()]


def capacity(shapes: Shapes, radius: float) -> IntArray:
    """Returns how many robots fit on each shape, if each takes a square as wide as its body."""
    squares = np.floor(np.minimum(shapely.area(shapes) / (2 * radius) ** 2 + 1e-9, 1e15))
    too_narrow = shapely.is_empty(shapely.buffer(shapes, -0.999 * radius, quad_segs=2))
    return np.where(too_narrow, 0, squares).astype(np.int64)
