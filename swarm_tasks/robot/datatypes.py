"""What a robot is, senses and is told, in the shared frame: metres, radians and seconds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.arrays import Array, Points


class Pose(NamedTuple):
    x: float
    y: float
    yaw: float

    def compose(self, other: Pose) -> Pose:
        """`other`, which is given in this pose's frame, expressed in the parent frame."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(
            self.x + cos * other.x - sin * other.y,
            self.y + sin * other.x + cos * other.y,
            math.remainder(self.yaw + other.yaw, math.tau),
        )

    def inverse(self) -> Pose:
        """The parent frame, seen from this pose."""
        return Pose(0.0, 0.0, -self.yaw).compose(Pose(-self.x, -self.y, 0.0))

    def towards(self, other: Pose) -> Pose:
        """The step to `other`: ahead and aside of the heading halfway, and the turn."""
        turn = math.remainder(other.yaw - self.yaw, math.tau)
        cos, sin = math.cos(self.yaw + turn / 2), math.sin(self.yaw + turn / 2)
        x, y = other.x - self.x, other.y - self.y
        return Pose(cos * x + sin * y, cos * y - sin * x, turn)


class Velocity(NamedTuple):
    linear: float
    angular: float


class ScanCoverage(Protocol):
    """Which ground a scan shows. `RangeScan` describes each member."""

    @property
    def blind_range(self) -> float: ...
    def too_near(self) -> tuple[Points, Points]: ...
    def reaches(
        self, places: Points, distance_error: float, bearing_error: float
    ) -> np.ndarray: ...


class Surroundings(NamedTuple):
    """What a robot knows of others. `points` and `robots` have shape (n, 2), and may be empty."""

    points: Array  # where a scan hit something
    robots: Array  # the centres of the robots nearby
    scanned_from: Pose | None = None  # the pose by which `points` were placed
    scan_range: float = math.inf
    age: float = 0.0  # s since the pose or the scan arrived, whichever is older
    silences: Sequence[float] = ()  # s since each of `robots` was heard; none if all just were
    partial_scan: ScanCoverage | None = None  # the scan, if it leaves ground nearby unseen
    blind: bool = False  # whether the scan had no hit at all
    unheard: bool = False  # whether a neighbour says that this robot's poses do not reach it


STOP = Velocity(0.0, 0.0)


def quaternion_yaw(i: float, j: float, k: float, w: float) -> float:
    """Returns the yaw in rad of a quaternion, which need not be of length 1."""
    return math.atan2(2 * (w * k + i * j), w * w + i * i - j * j - k * k)


def scan_points(
    pose: Pose,
    ranges: ArrayLike,
    angle_min: float,
    angle_increment: float,
    range_min: float,
    range_max: float,
) -> Array:
    """Where a scanner at `pose` hit something, shape (n, 2).

    Drivers write 0, inf or NaN for no return. By REP 117, −inf is something too near to measure,
    so it counts as a hit at `range_min`.
    """
    ranges = np.asarray(ranges, dtype=float)
    ranges = np.where(ranges == -math.inf, range_min, ranges)
    (rays,) = ((ranges > 0) & (ranges >= range_min) & (ranges < range_max)).nonzero()
    hits = ranges[rays] * np.exp(1j * (pose.yaw + angle_min + angle_increment * rays))
    return (hits + complex(pose.x, pose.y)).view(float).reshape(-1, 2)
