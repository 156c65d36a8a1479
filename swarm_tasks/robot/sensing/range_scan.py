"""One sweep of a scanner: where it hit something, and which ground it shows to be clear.

A range is read as REP 117 says. −inf is something too near to measure, +inf is no return, and NaN
says nothing. Many drivers write 0 for no return, and some write no return for what is too near.
"""

import cmath
import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.arrays import Array, Points, as_xy
from swarm_tasks.geometry.plane import to_local_frame
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.robot.datatypes import Pose, scan_points

#: The widest gap in a scan that still goes all round, in rad. Spinning scanners drop a few rays,
#: and an LDS-02 starts and ends each sweep at a slightly different angle.
_WIDEST_GAP = math.radians(10)
#: Beyond this distance in m, NaN from an all-round scanner is no return, as an LDS-03 writes it.
#: Nearer, it may be a blind range that the scan does not state: a depth camera's is 0.45 m.
_LONGEST_BLIND_RANGE = 0.6
_ALL_ROUND = np.exp(1j * np.radians(np.arange(360)))


@lru_cache(maxsize=64)  # each scan brings a new geometry, but these two values rarely change
def _blind_range(mount: complex, range_min: float) -> float:
    rim = mount + range_min * _ALL_ROUND
    return float(abs(rim[rim.real >= 0]).max(initial=0.0))


class ScanGeometry(NamedTuple):
    """The fields of a `LaserScan` in rad and m, and the scanner's pose on the robot."""

    angle_min: float
    angle_increment: float
    rays: int
    range_min: float
    range_max: float
    mount: Pose = Pose(0.0, 0.0, 0.0)

    @classmethod
    def all_round(cls, rays: int, range_max: float) -> "ScanGeometry":
        """A simulated scanner: it is at the robot's centre, and has no blind range."""
        return cls(0.0, math.tau / rays, rays, 0.0, range_max)

    @property
    def field_of_view(self) -> float:
        return abs(self.angle_increment) * self.rays

    @property
    def goes_all_round(self) -> bool:
        return self.field_of_view >= math.tau - _WIDEST_GAP

    @property
    def blind_range(self) -> float:
        """How far from the robot's centre a thing can be too near to measure, in m.

        A robot never reverses, so only the ground ahead of it and beside it counts.
        """
        if not self.range_min > 0:
            return 0.0
        return _blind_range(complex(self.mount.x, self.mount.y), self.range_min)

    def sees_close_enough(self, radius: float) -> bool:
        """Whether a robot of this radius stops before a thing enters the blind range."""
        return self.blind_range <= radius + Spacing.of(radius).safety_margin


class RangeScan:
    """A scan by a robot of this `radius`. `ranges` is called only once the ranges are needed."""

    def __init__(
        self, geometry: ScanGeometry, ranges: Callable[[], ArrayLike], radius: float
    ) -> None:
        self.geometry, self._read_ranges, self._radius = geometry, ranges, radius

    def points(self, pose: Pose) -> Array:
        """The hits on the floor if the robot is at `pose`, shape (n, 2)."""
        angle_min, increment, _, range_min, range_max, mount = self.geometry
        scanner = pose.compose(mount)
        return scan_points(scanner, self._ranges, angle_min, increment, range_min, range_max)

    @cached_property
    def is_complete(self) -> bool:
        """Whether it shows all that is around the robot, as the safety argument asks."""
        widest_gap = self._nan_runs.max(initial=0) * abs(self.geometry.angle_increment)
        return bool(self._is_suitable and widest_gap <= _WIDEST_GAP)

    @property
    def blind_range(self) -> float:
        return self.geometry.blind_range

    def too_near(self) -> tuple[Points, Points]:
        """The stretch of each ray of −inf on which its thing lies, in the robot's frame.

        A stretch starts just off the robot's body, and ends at `range_min`.
        """
        mount, range_min = self.geometry.mount, self.geometry.range_min
        origin = complex(mount.x, mount.y)
        headings = self._headings[self._ranges == -math.inf] * cmath.rect(1, mount.yaw)
        along = origin * headings.conj()
        rim = self._radius + Spacing.of(self._radius).safety_margin / 2
        to_rim = np.maximum(np.sqrt(np.maximum(rim**2 - along.imag**2, 0.0)) - along.real, 0.0)
        outside = to_rim < range_min
        return (origin + headings * to_rim)[outside], origin + headings[outside] * range_min

    def reaches(self, places: Points, distance_error: float, bearing_error: float) -> np.ndarray:
        """Which of these places, in the robot's frame, the scan would show a thing at.

        A place may be off by `distance_error` m and `bearing_error` rad, so every ray that may
        pass through it must get that far. Within `range_min`, only an echo from beyond shows that.
        """
        _, increment, _, range_min, range_max, mount = self.geometry
        if not 0 < self.geometry.field_of_view < math.inf:
            return np.zeros(len(places), dtype=bool)
        local = to_local_frame(mount, places)
        distances, ranges, headings = abs(local)[:, None], self._ranges, self._headings
        spread = bearing_error + np.arctan2(distance_error, distances) + abs(increment)
        through = as_xy(local) @ as_xy(headings).T >= distances * np.cos(np.minimum(spread, np.pi))
        echo = (ranges > 0) & (ranges >= range_min) & (ranges < range_max)
        # A single NaN is a ray that the driver dropped.
        no_return = ~echo & (self._nan_runs <= 1) & (ranges != -math.inf)
        gets_there = echo & (ranges > distances - distance_error)
        gets_there |= no_return & (distances > range_min + distance_error)
        if self._is_suitable:
            gets_there |= np.isnan(ranges) & (distances > _LONGEST_BLIND_RANGE)
        in_view = self.geometry.goes_all_round | ~(through[:, 0] | through[:, -1])
        return in_view & through.any(axis=1) & (gets_there | ~through).all(axis=1)

    @property
    def _is_suitable(self) -> bool:
        """Whether the scanner claims to go all round, and to see close enough."""
        return self.geometry.goes_all_round and self.geometry.sees_close_enough(self._radius)

    @cached_property
    def _ranges(self) -> Array:
        return np.asarray(self._read_ranges(), dtype=float)

    @cached_property
    def _headings(self) -> Points:
        """Each ray's direction, in the scanner's frame."""
        angle_min, increment, rays = self.geometry[:3]
        return np.exp(1j * (angle_min + increment * np.arange(rays)))

    @cached_property
    def _nan_runs(self) -> np.ndarray:
        """For each ray of NaN, the number of rays in its run. Any other ray has 0."""
        invalid = np.isnan(self._ranges)
        if not invalid.any():
            return invalid
        runs = np.cumsum(~invalid)
        if self.geometry.goes_all_round:  # the last run goes on in the first
            runs[runs == runs[-1]] = 0
        return invalid * np.bincount(runs, weights=invalid)[runs]
