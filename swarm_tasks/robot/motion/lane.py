"""The line that a robot drives: a route made smooth, clear of the walls and to the right."""

import bisect
import cmath

import numpy as np

from swarm_tasks.arrays import Array, Places
from swarm_tasks.floor.area import Area
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.robot.motion.passage_queue import PassageQueue
from swarm_tasks.scenario.model import Robot

_STEP = 0.3  # pitches between two points
_MOST_POINTS = 400
_ROUNDS = 10

_CLEARANCE = 0.65  # pitches from a wall, where there is room
_CORRIDOR = 3.5  # pitches of width, below which it keeps right
_FOR_TWO = 1.85  # and below which robots drive in single file
_FOR_ONE = 1.4  # and below which they take turns
_LEFT = 0.64  # of a corridor's width, which it leaves on its left
_BEND_TURN = 1.3  # rad/s in a bend
_BRAKING = 0.7  # of the robot's hardest, before a bend
_AIM_TURN = 0.75  # rad by which the lane may bend before the point that a robot aims at
_AIM_LEAST, _AIM_MOST = 0.5, 1.4  # pitches


def _spaced(path: Places, step: float) -> Places:
    along = np.concatenate(([0.0], abs(np.diff(path)).cumsum()))
    count = min(int(along[-1] / step) + 2, _MOST_POINTS)
    return np.interp(np.linspace(0, along[-1], count), along, path)


def _smooth(points: Places) -> None:
    points[1:-1] += (points[:-2] + points[2:] - 2 * points[1:-1]) / 3


def _relaxed(area: Area, points: Places) -> tuple[Places, Array]:
    """An elastic band, which pulls itself taut while the walls push it aside.

    With it comes the floor's width at each point but the ends.
    """
    pitch = area.spacing.parking_spacing
    points = points.copy()
    near = area.walls_along(points[1:-1])
    starts, directions, lengths = (values[near] for values in area.walls)
    along = abs(np.diff(points)).cumsum()
    loose = np.minimum(np.minimum(along[:-1], along[-1] - along[:-1]) / (2 * pitch), 1.0)
    for _ in range(_ROUNDS):
        _smooth(points)
        leftward = 1j * np.exp(1j * np.angle(points[2:] - points[:-2]))
        local = (points[1:-1, None] - starts) * directions.conj()
        offset = np.minimum(np.maximum(local.real, 0), lengths) - local
        distance, side = abs(offset), (offset * directions * leftward[:, None].conj()).real
        # A wall straight ahead is on neither side.
        left = np.where(side > distance / 2, distance, np.inf).min(axis=1, initial=4 * pitch)
        right = np.where(side < -distance / 2, distance, np.inf).min(axis=1, initial=4 * pitch)
        width = left + right
        to_right = np.where(width < _FOR_ONE * pitch, width / 2, (1 - _LEFT) * width)
        to_right = np.minimum(to_right, _CLEARANCE * pitch)
        to_left = np.minimum(width - to_right, _LEFT * width * loose) * (width < _CORRIDOR * pitch)
        to_left = np.maximum(to_left, to_right)
        push = np.maximum(to_right - right, 0) - np.maximum(to_left - left, 0)
        points[1:-1] += leftward * np.clip(push, -_STEP * pitch / 3, _STEP * pitch / 3) * loose**0.5
    _smooth(points)
    _smooth(points)
    return points, width


def _cleared(area: Area, relaxed: Places, route: Places) -> Places:
    """The band, eased back onto the route wherever it comes too near to a wall."""
    # A robot may set out from nearer to a wall than any plan would put it.
    free, steps = int(area.in_free_space(relaxed).argmax()), np.arange(len(route))
    (faults,) = (~area.legs_are_clear(relaxed[free:-1], relaxed[free + 1 :])).nonzero()
    if not len(faults):
        return relaxed
    apart = abs(steps[:, None] - (free + faults + 0.5)).min(axis=1)
    eased = route + np.clip((apart - 1.5) * _STEP, 0, 1) * (relaxed - route)
    clear = (
        area.legs_are_clear(eased[:-1], eased[1:]) | (eased == route)[:-1] & (eased == route)[1:]
    )
    return eased if clear[free:].all() else route


class Lane:
    """From `start` along the waypoints of a route through `area`. Call `advance` as it drives."""

    def __init__(self, robot: Robot, area: Area, start: complex, route: list[complex]) -> None:
        self._spacing = spacing = Spacing.of(robot.radius)
        path = np.array([start, *(route or [start])])
        points = _spaced(path, _STEP * spacing.parking_spacing)
        widths = np.full(len(points), np.inf)
        if len(points) > 3:
            relaxed, widths[1:-1] = _relaxed(area, points)
            points = _cleared(area, relaxed, points)
        self.points = points
        steps = np.diff(points)
        along = np.concatenate(([0.0], abs(steps).cumsum()))
        bends = np.concatenate(([0.0], abs(np.angle(steps[1:] * steps[:-1].conj())), [0.0]))
        self._points: list[complex] = points.tolist()
        self._along: list[float] = along.tolist()
        self._turned: list[float] = bends.cumsum().tolist()
        self._speeds: list[float] = self._profile(robot, along, bends).tolist()
        self._widths: list[float] = widths.tolist()
        self._index = 0
        ends = (
            np.flatnonzero(np.diff(widths < _FOR_ONE * spacing.parking_spacing)).reshape(-1, 2) + 1
        )
        #: The passages for one, by the index of their mouths.
        self._passages: dict[int, PassageQueue] = {}
        for first, after in ends.tolist():
            inward = cmath.rect(1, cmath.phase(points[first + 1] - points[first - 1]))
            self._passages[first] = PassageQueue(area, points[first:after], inward)

    @staticmethod
    def _profile(robot: Robot, along: Array, bends: Array) -> Array:
        """The speed at each point from which it can still slow down for every bend."""
        turn = min(_BEND_TURN, robot.max_turn * 0.7)
        speeds = np.minimum(
            turn * along[-1] / len(along) / np.maximum(bends, 1e-9), robot.max_speed
        )
        braking = 2 * _BRAKING * robot.max_acceleration * along
        return np.sqrt(np.minimum.accumulate((speeds**2 + braking)[::-1])[::-1] - braking)

    def advance(self, place: complex) -> None:
        points, k = self._points, self._index
        while k + 1 < len(points) and abs(points[k + 1] - place) <= abs(points[k] - place):
            k += 1
        self._index = k

    @property
    def speed(self) -> float:
        return self._speeds[min(self._index + 1, len(self._speeds) - 1)]

    @property
    def single_file(self) -> bool:
        """Whether the floor here, or just ahead, has room for just one robot each way."""
        narrowest = min(self._widths[self._index : self._index + round(1 / _STEP) + 1])
        return _FOR_ONE <= narrowest / self._spacing.parking_spacing < _FOR_TWO

    def passage(self) -> PassageQueue | None:
        """The next passage for one that it has not entered yet."""
        return next((self._passages[k] for k in self._passages if k > self._index), None)

    def ahead(self) -> Places:
        return self.points[self._index :]

    def aside(self, place: complex) -> float:
        """About how far a place is from the lane."""
        return abs(self._points[self._index] - place)

    def remaining(self, place: complex) -> float:
        k = min(self._index + 1, len(self._points) - 1)
        return abs(self._points[k] - place) + self._along[-1] - self._along[k]

    def aim(self) -> complex:
        """A point ahead: the farther, the straighter the lane is."""
        k, along, pitch = self._index, self._along, self._spacing.parking_spacing
        far = min(
            bisect.bisect(self._turned, self._turned[k] + _AIM_TURN, k),
            bisect.bisect(along, along[k] + _AIM_MOST * pitch, k),
        )
        near = bisect.bisect(along, along[k] + _AIM_LEAST * pitch, k)
        return self._points[min(max(far, near), len(along) - 1)]
