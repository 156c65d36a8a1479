"""Free ground cut into triangles, on which a search finds a way across a whole building quickly."""

import heapq
import math
from collections.abc import Container, Mapping
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import IntArray, Places, as_places, as_xy
from swarm_tasks.geometry.ground import rings

_ROUNDS = 12  # of halving the stretches of outline that a triangle still crosses
_MOST_ADDED = 20_000  # corners along the outline

#: The side by which a way enters a triangle: its left and its right end.
Portal = tuple[complex, complex]


def _keys(a: IntArray, b: IntArray, count: int) -> IntArray:
    return np.minimum(a, b) * count + np.maximum(a, b)


def _conforming(starts: Places, ends: Places, inner: Places) -> tuple[Places, IntArray]:
    """Delaunay triangles, with corners added until none crosses a line from start to end."""
    for _ in range(_ROUNDS):
        points = np.unique(np.concatenate((starts, inner)))
        cut = shapely.delaunay_triangles(shapely.linestrings(as_xy(points)))
        corners = np.searchsorted(points, as_places(shapely.get_coordinates(cut))).reshape(-1, 4)
        sides = _keys(corners[:, :3], corners[:, 1:], len(points))
        outline = _keys(np.searchsorted(points, starts), np.searchsorted(points, ends), len(points))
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
    """Of `free`, with corners at most `step` m apart on its outline, and at the `inner` places."""

    def __init__(self, free: BaseGeometry, step: float, inner: Places | None = None) -> None:
        outlines = rings(shapely.segmentize(free, max(step, free.length / _MOST_ADDED)))
        starts = np.concatenate([ring[:-1] for ring in outlines])
        ends = np.concatenate([ring[1:] for ring in outlines])
        self.points, corners = _conforming(starts, ends, starts[:0] if inner is None else inner)
        a, b, c = self.points[corners].T
        turn = ((b - a).conj() * (c - a)).imag
        corners[turn < 0] = corners[turn < 0, ::-1]
        shapely.prepare(free)
        #: Each triangle's corners, anticlockwise.
        self.corners = corners[shapely.intersects_xy(free, as_xy((a + b + c) / 3))]
        self.triangles = shapely.polygons(as_xy(self.points[self.corners]))
        self._tree = shapely.STRtree(self.triangles)

    @cached_property
    def sides(self) -> IntArray:
        """The two ends of each side, once."""
        keys = np.unique(_keys(self.corners, np.roll(self.corners, -1, axis=1), len(self.points)))
        return np.column_stack(np.divmod(keys, len(self.points)))

    @cached_property
    def _onward(self) -> list[list[tuple[int, Portal]]]:
        """For each triangle, its neighbours and the portals to them."""
        right, left = self.corners.ravel(), np.roll(self.corners, -1, axis=1).ravel()
        keys = _keys(right, left, len(self.points))
        order = keys.argsort()
        shared = keys[order[1:]] == keys[order[:-1]]
        a, b = order[1:][shared], order[:-1][shared]
        sides, opposite = np.concatenate((a, b)), np.concatenate((b, a))
        portals = zip(
            self.points[left[sides]].tolist(), self.points[right[sides]].tolist(), strict=True
        )
        onward: list[list[tuple[int, Portal]]] = [[] for _ in self.corners]
        for here, there, portal in zip(
            (sides // 3).tolist(), (opposite // 3).tolist(), portals, strict=True
        ):
            onward[here].append((there, portal))
        return onward

    def triangle(self, place: complex) -> int:
        """The one that holds a place, or the nearest."""
        return int(self._tree.nearest(shapely.Point(place.real, place.imag)))

    def within(self, shape: BaseGeometry) -> set[int]:
        """The triangles that lie wholly in a shape."""
        return set(self._tree.query(shape, "covers").tolist())

    def shortest_path(self, start: complex, goal: complex) -> list[complex] | None:
        """A taut way, which is the shortest or nearly so; None if there is none."""
        return self.path_to_any(start, {self.triangle(goal): goal}, towards=goal)

    def path_to_any(
        self,
        start: complex,
        ends: Mapping[int, complex],
        towards: complex,
        shut: Container[int] = (),
    ) -> list[complex] | None:
        """A taut way to one of `ends`, given by triangle: the best for going on `towards` a place.

        A* with a guess at where the way crosses each portal. It passes no triangle that is `shut`.
        """
        onward, first = self._onward, self.triangle(start)
        queue = [(0.0, 0.0, first, -1, start, (start, start))]
        entered: dict[int, tuple[int, Portal]] = {}
        while queue:
            _, way, here, before, place, portal = heapq.heappop(queue)
            if here in entered:
                continue
            entered[here] = before, portal
            if here in ends:
                portals, at = [(ends[here], ends[here])], here
                while at >= 0:
                    at, portal = entered[at]
                    portals.append(portal)
                return _taut(portals[::-1])
            if here in shut:
                continue
            for there, portal in onward[here]:
                if there not in entered:
                    crossing = _crossing(place, towards, *portal)
                    total = way + abs(crossing - place)
                    entry = total + abs(towards - crossing), total, there, here, crossing, portal
                    heapq.heappush(queue, entry)
        return None


def _crossing(place: complex, goal: complex, left: complex, right: complex) -> complex:
    """The point of a portal by which the way from `place` to `goal` is shortest."""
    span = right - left
    a, b = (place - left) / span, (goal - left) / span
    across = abs(a.imag) + abs(b.imag)
    share = a.real + (b.real - a.real) * abs(a.imag) / across if across else a.real
    return left if share <= 0 else right if share >= 1 else left + share * span


def _taut(portals: list[Portal]) -> list[complex]:
    """The funnel algorithm. The first and the last portal are the two ends, and have no width."""
    path = [portals[0][0]]
    left = right = path[0]
    k = left_at = right_at = 0
    while (k := k + 1) < len(portals):
        apex, (new_left, new_right) = path[-1], portals[k]
        if _turn(apex, right, new_right) >= 0:
            if right == apex or _turn(apex, left, new_right) <= 0:
                right, right_at = new_right, k
            else:
                path.append(left)
                right, right_at, k = left, left_at, left_at
                continue
        if _turn(apex, left, new_left) <= 0:
            if left == apex or _turn(apex, right, new_left) >= 0:
                left, left_at = new_left, k
            else:
                path.append(right)
                left, left_at, k = right, right_at, right_at
    return [*path, portals[-1][0]] if len(path) == 1 or path[-1] != portals[-1][0] else path


def _turn(apex: complex, a: complex, b: complex) -> float:
    """Positive if `b` is to the left of the line from `apex` through `a`."""
    return ((a - apex).conjugate() * (b - apex)).imag


def path_length(path: list[complex] | None) -> float:
    """In m; inf for no path."""
    return float(abs(np.diff(path)).sum()) if path else math.inf
