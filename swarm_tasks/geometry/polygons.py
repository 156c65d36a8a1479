"""The regions' shapes: that they make a floor, which of them touch, and how many robots fit."""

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

#: In m. Borders this close are one border: a corner on a slanted wall cannot be typed exactly.
TOLERANCE = 0.005
_CHUNK = 16


def grid(rows: int, columns: int, cell: float) -> tuple[Outline, ...]:
    """Square cells row by row, from the origin along +x and then +y."""
    square = ((0, 0), (1, 0), (1, 1), (0, 1))
    return tuple(
        tuple((round((column + x) * cell, 9), round((row + y) * cell, 9)) for x, y in square)
        for row in range(rows)
        for column in range(columns)
    )


def outline(points: Sequence[Point], what: str) -> Outline:
    """The one way to write this polygon: anticlockwise from its least corner, each corner once."""
    corners = [point for at, point in enumerate(points) if point != points[at - 1]]
    if not is_anticlockwise(corners, what):
        corners.reverse()
    first = corners.index(min(corners))
    return (*corners[first:], *corners[:first])


def is_anticlockwise(corners: Sequence[Point], what: str) -> bool:
    """Which way round the corners go. Refuses those that do not make a simple polygon."""
    limits.within(len(corners), limits.POLYGON_CORNERS, "corners in one polygon", what)
    if len(set(corners)) < 3:
        raise ScenarioError(f"{what}: a polygon needs at least 3 different corners")
    if np.abs(corners).max() > limits.COORDINATE:
        raise ScenarioError(f"{what}: a corner lies past the limit of {limits.COORDINATE:,.0f} m")
    shape = shapely.Polygon(corners)
    if not shape.is_valid:
        if not shape.convex_hull.area:
            raise ScenarioError(f"{what}: the polygon has no area; its corners lie on one line")
        place = ", ".join(re.findall(r"-?\d[\d.e+-]*", shapely.is_valid_reason(shape)))
        raise ScenarioError(
            f"{what}: the polygon crosses itself at ({place}); list its corners in order around it"
        )
    return bool(shape.exterior.is_ccw)


def shapes_of(outlines: Sequence[Outline]) -> Shapes:
    return np.array([shapely.Polygon(corners) for corners in outlines], dtype=object)


def subtract_obstacles(shapes: Any, obstacles: Sequence[Outline]) -> Any:
    """What the obstacles leave of a shape, or of each in an array."""
    return shapes - _covered_by(tuple(obstacles)) if obstacles else shapes


@lru_cache(maxsize=2)  # a floor asks for each of its doors, and thousands of obstacles take seconds
def _covered_by(obstacles: tuple[Outline, ...]) -> BaseGeometry:
    return shapely.union_all(shapes_of(obstacles))


def _nearby(shapes: Shapes, what: str) -> list[tuple[int, int]]:
    """The pairs whose bounding boxes meet, in order."""
    tree = shapely.STRtree(shapes)
    boxes = shapely.box(*(shapely.bounds(shapes) + TOLERANCE * np.array([-1, -1, 1, 1])).T)
    pairs: list[tuple[int, int]] = []
    for start in range(0, len(shapes), _CHUNK):  # all at once, n heaped shapes would take n² memory
        first, second = tree.query(boxes[start : start + _CHUNK]) + np.array([[start], [0]])
        pairs += zip(first[first < second].tolist(), second[first < second].tolist(), strict=True)
        limits.within(len(pairs), limits.NEARBY_PAIRS, "pairs of regions close together", what)
    return sorted(pairs)


def require_apart(
    regions: Sequence[str], outlines: Sequence[Outline], whats: Sequence[str]
) -> None:
    """Refuse regions that overlap: a robot would be in both."""
    limits.within(sum(map(len, outlines)), limits.FLOOR_CORNERS, "corners in all", whats[-1])
    shapes = shapes_of(outlines)
    pairs = _nearby(shapes, whats[-1])
    cores = shapely.buffer(shapes, -0.51 * TOLERANCE, quad_segs=1)
    shapely.prepare(cores)
    for a, b in pairs:
        if cores[a].intersects(cores[b]):
            overlap = shapes[a].intersection(shapes[b])
            inside = overlap.representative_point()
            raise ScenarioError(
                f"{whats[b]}: the regions {regions[a]!r} and {regions[b]!r} overlap, "
                f"by {overlap.area:.3g} m² around ({inside.x:g}, {inside.y:g})"
            )


def adjacent(
    outlines: Sequence[Outline], what: str, obstacles: Sequence[Outline] = ()
) -> list[tuple[int, int]]:
    """The pairs of regions that share a stretch of border: not a corner, nor under an obstacle."""
    shapes = shapes_of(outlines)
    pairs = np.array(_nearby(shapes, what), dtype=np.int64).reshape(-1, 2)
    borders, reach = shapely.boundary(shapes), 1.01 * TOLERANCE
    first = shapely.snap(borders[pairs[:, 0]], borders[pairs[:, 1]], reach)
    second = shapely.snap(borders[pairs[:, 1]], first, reach)
    shared = shapely.length(subtract_obstacles(shapely.intersection(first, second), obstacles))
    return [(a, b) for a, b in pairs[shared > 2 * TOLERANCE].tolist()]


def capacity(shapes: Shapes, radius: float) -> IntArray:
    """How many robots fit on each shape, when each takes a square as wide as itself."""
    squares = np.floor(np.minimum(shapely.area(shapes) / (2 * radius) ** 2 + 1e-9, 1e15))
    too_narrow = shapely.is_empty(shapely.buffer(shapes, -0.999 * radius, quad_segs=2))
    return np.where(too_narrow, 0, squares).astype(np.int64)
