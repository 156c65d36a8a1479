"""Poses, velocities and observations, in the shared frame and in metres, radians and seconds."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.arrays import Array, Points
from swarm_tasks.scenario.fleet import Robot


class Pose(NamedTuple):
    """A position in m and a heading in rad, anticlockwise from the x axis."""

    x: float
    y: float
    yaw: float

    def compose(self, other: Pose) -> Pose:
        """Returns `other`, which is given in this pose's frame, in the parent frame."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(
            self.x + cos * other.x - sin * other.y,
            self.y + sin * other.x + cos * other.y,
            math.remainder(self.yaw + other.yaw, math.tau),
        )

    def inverse(self) -> Pose:
        """Returns the pose of the parent frame in this pose's frame."""
        return Pose(0.0, 0.0, -self.yaw).compose(Pose(-self.x, -self.y, 0.0))

    def motion_to(self, other: Pose) -> Pose:
        """Returns the motion from this pose to `other`, as (forward, left, turn).

        Forward and left are relative to the heading halfway through the turn.
        """
        turn = math.remainder(other.yaw - self.yaw, math.tau)
        cos, sin = math.cos(self.yaw + turn / 2), math.sin(self.yaw + turn / 2)
        x, y = other.x - self.x, other.y - self.y
        return Pose(cos * x + sin * y, cos * y - sin * x, turn)


class Velocity(NamedTuple):
    """A forward speed in m/s and an anticlockwise turn rate in rad/s."""

    linear: float
    angular: float


class ScanCoverage(Protocol):
    """The queries about which ground a scan has observed. `RangeScan` describes each member."""

    @property
    def blind_range(self) -> float: ...
    def too_near(self) -> tuple[Points, Points]: ...
    def reaches(
        self, positions: Points, distance_error: float, bearing_error: float
    ) -> np.ndarray: ...


class Surroundings(NamedTuple):
    """The obstacles and the other robots that a robot has observed."""

    #: The positions of the scan's hits, shape (n, 2). It may be empty.
    points: Array
    #: The centres of the neighbours that publish their poses, shape (n, 2). It may be empty.
    robots: Array
    #: The pose that was used to transform `points` into the shared frame.
    scanned_from: Pose | None = None
    #: The scanner's range in m.
    scan_range: float = math.inf
    #: The time in s since the pose or the scan arrived, whichever is older.
    age: float = 0.0
    #: The time in s since the last pose of each of `robots` arrived. If empty, all are current.
    pose_ages: Sequence[float] = ()
    #: The scan, if it leaves some ground near the robot unobserved.
    partial_scan: ScanCoverage | None = None
    #: Whether the scan had no hit at all.
    blind: bool = False
    #: Whether a neighbour reports that it does not receive this robot's poses.
    missed_by_neighbour: bool = False
    #: The body of each of `robots`, with None for an unknown one. If empty, none is known.
    bodies: Sequence[Robot | None] = ()
    #: The time in s for which a neighbour that is cut off may go on receiving counts.
    halt_delay: float = 0.0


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
    """Returns the positions of the hits of a scanner at `pose`, shape (n, 2).

    The other arguments are the fields of a LaserScan. Drivers write 0, inf or NaN for no return. By
    REP 117, −inf is an obstacle too near to measure, so it counts as a hit at `range_min`.
    """
    ranges = np.asarray(ranges, dtype=float)
    ranges = np.where(ranges == -math.inf, range_min, ranges)
    (rays,) = ((ranges > 0) & (ranges >= range_min) & (ranges < range_max)).nonzero()
    hits = ranges[rays] * np.exp(1j * (pose.yaw + angle_min + angle_increment * rays))
    return (hits + complex(pose.x, pose.y)).view(float).reshape(-1, 2)
