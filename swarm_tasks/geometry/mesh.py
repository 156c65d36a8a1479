"""A navigation mesh: free space cut into triangles, to find paths across a building quickly."""

import heapq
import math
from collections.abc import Container, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import IntArray, Points, as_points, as_xy
from swarm_tasks.geometry.ground import rings


@dataclass(frozen=True)
class _Tuning:
    #: The most times that a side of the outline is halved while a triangle still crosses it. Each
    #: round repeats the whole triangulation.
    max_refinements: int = 12
    #: The limit on the corners that are added along the outline, which bounds the time on a large
    #: map.
    max_outline_points: int = 20_000


_TUNING = _Tuning()

#: The side through which a path enters a triangle, as its left and its right end.
Portal = tuple[complex, complex]


def _side_keys(a: IntArray, b: IntArray, count: int) -> IntArray:
    """Returns a number for each pair of point indices that does not depend on their order."""
    return np.minimum(a, b) * count + np.maximum(a, b)


def _conforming_delaunay(starts: Points, ends: Points, inner: Points) -> tuple[Points, IntArray]:
    """Returns the points and triangles of a Delaunay triangulation that follows an outline.

    The outline's sides run from `starts` to `ends`. A side that a triangle crosses is halved, and
    the triangulation is repeated.
    """
    for _ in range(_TUNING.max_refinements):
        points = np.unique(np.concatenate((starts, inner)))
        triangulation = shapely.delaunay_triangles(shapely.linestrings(as_xy(points)))
        corners = np.searchsorted(
            points, as_points(shapely.get_coordinates(triangulation))
        ).reshape(-1, 4)
        sides = _side_keys(corners[:, :3], corners[:, 1:], len(points))
        outline = _side_keys(
            np.searchsorted(points, starts), np.searchsorted(points, ends), len(points)
        )
        crossed = ~np.isin(outline, sides) & (abs(ends - starts) > 1e-3)
        if not crossed.any():
            break
        middles = (starts + ends)[crossed] / 2
        starts = np.concatenate((starts, middles))
        ends = np.concatenate(
            (np.where(crossed, (starts[: len(ends)] + ends) / 2, ends), ends[crossed])
        )
    return points, corners[:, :3]


class Mesh:
    """A triangulation of the free space `free`.

    Its corners lie on the outline, `step` m apart at most unless the outline is very long, and at
    the `inner` positions.
    """

    def __init__(self, free: BaseGeometry, step: float, inner: Points | None = None) -> None:
        outlines = rings(
            shapely.segmentize(free, max(step, free.length / _TUNING.max_outline_points))
        )
        starts = np.concatenate([ring[:-1] for ring in outlines])
        ends = np.concatenate([ring[1:] for ring in outlines])
        self.points, corners = _conforming_delaunay(
            starts, ends, starts[:0] if inner is None else inner
        )
        a, b, c = self.points[corners].T
        turn = ((b - a).conj() * (c - a)).imag
        corners[turn < 0] = corners[turn < 0, ::-1]
        shapely.prepare(free)
        #: Each triangle's corners as indices into `points`, anticlockwise.
        self.corners = corners[shapely.intersects_xy(free, as_xy((a + b + c) / 3))]
        self.triangles = shapely.polygons(as_xy(self.points[self.corners]))
        self._tree = shapely.STRtree(self.triangles)

    @cached_property
    def sides(self) -> IntArray:
        """The triangles' sides as pairs of indices into `points`, with each side listed once."""
        keys = np.unique(
            _side_keys(self.corners, np.roll(self.corners, -1, axis=1), len(self.points))
        )
        return np.column_stack(np.divmod(keys, len(self.points)))

    @cached_property
    def _neighbours(self) -> list[list[tuple[int, Portal]]]:
        """For each triangle, its neighbours and the portal into each of them."""
        right, left = self.corners.ravel(), np.roll(self.corners, -1, axis=1).ravel()
        keys = _side_keys(right, left, len(self.points))
        order = keys.argsort()
        shared = keys[order[1:]] == keys[order[:-1]]
        a, b = order[1:][shared], order[:-1][shared]
        sides, opposite = np.concatenate((a, b)), np.concatenate((b, a))
        portals = zip(
            self.points[left[sides]].tolist(), self.points[right[sides]].tolist(), strict=True
        )
        neighbours: list[list[tuple[int, Portal]]] = [[] for _ in self.corners]
        for triangle, neighbour, portal in zip(
            (sides // 3).tolist(), (opposite // 3).tolist(), portals, strict=True
        ):
            neighbours[triangle].append((neighbour, portal))
        return neighbours

    def triangle_at(self, position: complex) -> int:
        """Returns the index of the triangle that contains a position, or is nearest to it."""
        return int(self._tree.nearest(shapely.Point(position.real, position.imag)))

    def triangles_within(self, shape: BaseGeometry) -> set[int]:
        """Returns the indices of the triangles that lie wholly in a shape."""
        return set(self._tree.query(shape, "covers").tolist())

    def shortest_path(self, start: complex, goal: complex) -> list[complex] | None:
        """Returns a path that is the shortest or nearly so, or None if there is no path."""
        return self.path_to_any(start, {self.triangle_at(goal): goal}, towards=goal)

    def path_to_any(
        self,
        start: complex,
        ends: Mapping[int, complex],
        towards: complex,
        blocked: Container[int] = (),
    ) -> list[complex] | None:
        """Returns a path to whichever of `ends` is best for continuing `towards` a position.

        `ends` maps a triangle's index to the end point in that triangle. The path may end in a
        `blocked` triangle, but does not pass through one. Returns None if there is no path.

        The search is A* over the triangles, with an estimate of where the path crosses each portal.
        """
        neighbours = self._neighbours
        first = self.triangle_at(start)
        # An entry holds the estimated total length, the length so far, a triangle, the previous
        # triangle, and the point and portal at which the path enters.
        queue = [(0.0, 0.0, first, -1, start, (start, start))]
        entered: dict[int, tuple[int, Portal]] = {}
        while queue:
            _, distance, triangle, previous, position, portal = heapq.heappop(queue)
            if triangle in entered:
                continue
            entered[triangle] = previous, portal
            if triangle in ends:
                portals = [(ends[triangle], ends[triangle])]
                step = triangle
                while step >= 0:
                    step, portal = entered[step]
                    portals.append(portal)
                return _pull_taut(portals[::-1])
            if triangle in blocked:
                continue
            for neighbour, portal in neighbours[triangle]:
                if neighbour not in entered:
                    crossing = _best_crossing(position, towards, *portal)
                    total = distance + abs(crossing - position)
                    entry = (
                        total + abs(towards - crossing),
                        total,
                        neighbour,
                        triangle,
                        crossing,
                        portal,
                    )
                    heapq.heappush(queue, entry)
        return None


def _best_crossing(position: complex, goal: complex, left: complex, right: complex) -> complex:
    """Returns the point on a portal that makes the path from `position` to `goal` shortest."""
    span = right - left
    a, b = (position - left) / span, (goal - left) / span
    across = abs(a.imag) + abs(b.imag)
    fraction = a.real + (b.real - a.real) * abs(a.imag) / across if across else a.real
    if fraction <= 0:
        return left
    return right if fraction >= 1 else left + fraction * span


def _pull_taut(portals: list[Portal]) -> list[complex]:
    """Returns the shortest path through the portals, by the funnel algorithm.

    The first and the last portal have no width, and are the path's two ends.
    """
    path = [portals[0][0]]
    left = right = path[0]
    k = left_index = right_index = 0
    while (k := k + 1) < len(portals):
        apex = path[-1]
        new_left, new_right = portals[k]
        if _cross(apex, right, new_right) >= 0:
            if right == apex or _cross(apex, left, new_right) <= 0:
                right, right_index = new_right, k
            else:
                path.append(left)
                right, right_index = left, left_index
                k = left_index
                continue
        if _cross(apex, left, new_left) <= 0:
            if left == apex or _cross(apex, right, new_left) >= 0:
                left, left_index = new_left, k
            else:
                path.append(right)
                left, left_index = right, right_index
                k = right_index
    return [*path, portals[-1][0]] if len(path) == 1 or path[-1] != portals[-1][0] else path


def _cross(apex: complex, a: complex, b: complex) -> float:
    """Returns a cross product that is positive if `b` is left of the line from `apex` to `a`."""
    return ((a - apex).conjugate() * (b - apex)).imag


def path_length(path: list[complex] | None) -> float:
    """Returns the length of a path in m, or inf for no path."""
    return float(abs(np.diff(path)).sum()) if path else math.inf
