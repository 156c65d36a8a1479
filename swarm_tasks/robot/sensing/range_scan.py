"""One sweep of a laser scanner: its hits, and the ground that it shows to be free.

Ranges follow REP 117: −inf is an obstacle too near to measure, +inf is no return, and NaN is an
invalid ray. Many drivers write 0 for no return, and some report no return for a too near obstacle.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.arrays import Array, Points, as_xy
from swarm_tasks.geometry.plane import to_local_frame
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.robot.datatypes import Pose, scan_points


@dataclass(frozen=True)
class _Tuning:
    #: The widest gap in rad in a scan that still counts as a full circle. Spinning scanners drop a
    #: few rays, and an LDS-02 starts and ends each sweep at a slightly different angle.
    max_gap: float = math.radians(10)
    #: Beyond this distance in m, NaN from a 360° scanner means no return, as an LDS-03 writes it.
    #: Nearer, NaN may be due to a blind range that the scan does not state: a depth camera's is
    #: 0.45 m.
    max_blind_range: float = 0.6


_TUNING = _Tuning()
_UNIT_CIRCLE = np.exp(1j * np.radians(np.arange(360)))


@lru_cache(maxsize=64)  # each scan brings a new geometry, but these two values rarely change
def _blind_range(mount: complex, range_min: float) -> float:
    rim = mount + range_min * _UNIT_CIRCLE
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
    def full_circle(cls, rays: int, range_max: float) -> "ScanGeometry":
        """Returns a simulated 360° scanner at the robot's centre, without a blind range."""
        return cls(0.0, math.tau / rays, rays, 0.0, range_max)

    @property
    def field_of_view(self) -> float:
        return abs(self.angle_increment) * self.rays

    @property
    def is_full_circle(self) -> bool:
        return self.field_of_view >= math.tau - _TUNING.max_gap

    @property
    def blind_range(self) -> float:
        """The greatest distance in m from the robot's centre that is too near to measure.

        A robot never reverses, so only the ground ahead and to the sides counts.
        """
        if not self.range_min > 0:
            return 0.0
        return _blind_range(complex(self.mount.x, self.mount.y), self.range_min)

    def sees_close_enough(self, radius: float) -> bool:
        """Returns whether a robot of this `radius` stops before an obstacle is too near to see."""
        return self.blind_range <= radius + Spacing.of(radius).safety_margin


class RangeScan:
    """One scan by a robot of `radius` m. The function `ranges` is called only when needed."""

    def __init__(
        self, geometry: ScanGeometry, ranges: Callable[[], ArrayLike], radius: float
    ) -> None:
        self.geometry = geometry
        self._read_ranges = ranges
        self._radius = radius

    def points(self, pose: Pose) -> Array:
        """Returns the hits in the shared frame if the robot is at `pose`, shape (n, 2)."""
        angle_min, increment, _, range_min, range_max, mount = self.geometry
        scanner = pose.compose(mount)
        return scan_points(scanner, self._ranges, angle_min, increment, range_min, range_max)

    @cached_property
    def is_complete(self) -> bool:
        """Whether the scan covers the ground round the robot, as the safety argument requires.

        The scan must span a full circle, have a short enough blind range, and have no wide run of
        NaN ranges.
        """
        widest_gap = self._nan_runs.max(initial=0) * abs(self.geometry.angle_increment)
        return bool(self._is_suitable and widest_gap <= _TUNING.max_gap)

    @property
    def blind_range(self) -> float:
        return self.geometry.blind_range

    def too_near(self) -> tuple[Points, Points]:
        """Returns the starts and the ends of the line segments that contain a too near obstacle.

        Each ray with a range of −inf gives one segment in the robot's frame, which starts just
        outside the robot's body and ends at `range_min`.
        """
        mount, range_min = self.geometry.mount, self.geometry.range_min
        origin = complex(mount.x, mount.y)
        headings = self._headings[self._ranges == -math.inf] * cmath.rect(1, mount.yaw)
        along = origin * headings.conj()
        rim = self._radius + Spacing.of(self._radius).safety_margin / 2
        to_rim = np.maximum(np.sqrt(np.maximum(rim**2 - along.imag**2, 0.0)) - along.real, 0.0)
        outside = to_rim < range_min
        return (origin + headings * to_rim)[outside], origin + headings[outside] * range_min

    def reaches(self, positions: Points, distance_error: float, bearing_error: float) -> np.ndarray:
        """Returns for each position in the robot's frame whether an obstacle there would be seen.

        A position may be wrong by `distance_error` m and `bearing_error` rad, so each ray that may
        pass through the position must reach that far. Within `range_min`, only an echo from
        further away proves that a ray does.
        """
        _, increment, _, range_min, range_max, mount = self.geometry
        if not 0 < self.geometry.field_of_view < math.inf:
            return np.zeros(len(positions), dtype=bool)
        local = to_local_frame(mount, positions)
        distances = abs(local)[:, None]
        ranges, headings = self._ranges, self._headings
        spread = bearing_error + np.arctan2(distance_error, distances) + abs(increment)
        may_cross = as_xy(local) @ as_xy(headings).T >= distances * np.cos(
            np.minimum(spread, np.pi)
        )
        echo = (ranges > 0) & (ranges >= range_min) & (ranges < range_max)
        # A single NaN is a ray that the driver dropped.
        no_return = ~echo & (self._nan_runs <= 1) & (ranges != -math.inf)
        reaches_far_enough = echo & (ranges > distances - distance_error)
        reaches_far_enough |= no_return & (distances > range_min + distance_error)
        if self._is_suitable:
            reaches_far_enough |= np.isnan(ranges) & (distances > _TUNING.max_blind_range)
        in_view = self.geometry.is_full_circle | ~(may_cross[:, 0] | may_cross[:, -1])
        return in_view & may_cross.any(axis=1) & (reaches_far_enough | ~may_cross).all(axis=1)

    @property
    def _is_suitable(self) -> bool:
        """Whether the geometry covers a full circle, and has a short enough blind range."""
        return self.geometry.is_full_circle and self.geometry.sees_close_enough(self._radius)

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
        """For each ray, the length of the run of NaN ranges that it is part of, or 0."""
        invalid = np.isnan(self._ranges)
        if not invalid.any():
            return invalid
        runs = np.cumsum(~invalid)
        if self.geometry.is_full_circle:  # the last run continues in the first
            runs[runs == runs[-1]] = 0
        return invalid * np.bincount(runs, weights=invalid)[runs]
