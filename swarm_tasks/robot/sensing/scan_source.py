"""The robot's latest laser scan."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from numpy.typing import ArrayLike

from swarm_tasks.arrays import Array, Points, as_points
from swarm_tasks.fault_codes import NO_FAULT, Fault, FaultCode
from swarm_tasks.geometry.plane import to_local_frame
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.sensing.range_scan import RangeScan, ScanGeometry


@dataclass(frozen=True)
class ScanTuning:
    """The limits on a scanner's timing."""

    #: The age in s at which a scan is stale and halts the robot. A slower scanner cannot be used.
    timeout: float = 1.0


SCAN_TUNING = ScanTuning()


class StampedScan:
    """One scan, with the time of its receipt and the robot's pose at that time.

    `points` returns the scan's hits for a pose of the robot. It is called only when the hits are
    needed, which for a parked robot is rare. `max_range` is measured from the robot's centre, in m.
    """

    def __init__(
        self,
        received: float,
        pose: Pose,
        points: Callable[[Pose], Array],
        max_range: float,
        robot_radius: float,
    ) -> None:
        self.received = received
        self.pose = pose
        self.max_range = max_range
        self._points = points
        self._robot_radius = robot_radius

    @cached_property
    def points(self) -> Array:
        """The hits in the shared frame, shape (n, 2), without the hits on the robot's own body."""
        points = self._points(self.pose)
        on_body = abs(as_points(points) - complex(*self.pose[:2])) < self._robot_radius
        return points[~on_body] if on_body.any() else points

    @cached_property
    def local(self) -> Points:
        """The hits in the robot's frame."""
        return to_local_frame(self.pose, as_points(self.points))


class ScanSource:
    """The robot's scanner. A scan is kept only if the robot has a pose, which locates the hits."""

    def __init__(self) -> None:
        self.latest: StampedScan | None = None
        #: The rays of the latest scan, if the scan came as ranges.
        self.rays: RangeScan | None = None
        #: The geometry of the last scan that came as ranges.
        self.geometry: ScanGeometry | None = None
        #: The robot's radius in m. It is 0 until a policy arrives.
        self.robot_radius = 0.0
        #: The radius in m of the widest robot that a scan may show.
        self.widest_radius = 0.0
        #: Whether the last scan that `take_usable_scan` examined had no hit at all.
        self.blind = False

    @property
    def has_full_coverage(self) -> bool:
        """Whether the latest scan would show any robot nearby."""
        has_hits = self.latest is not None and len(self.latest.points) > 0
        return has_hits and (self.rays is None or self.rays.is_complete)

    def age(self, now: float) -> float:
        """Returns the age of the latest scan in s, or 0 if there has been none."""
        return now - self.latest.received if self.latest else 0.0

    def fault(self, now: float) -> Fault:
        """Returns the fault for a scanner that has stopped. A robot need not have a scanner."""
        return FaultCode.STALE_SCAN.fault() if self.age(now) > SCAN_TUNING.timeout else NO_FAULT

    def set_robot_radius(self, radius: float, widest_radius: float = 0.0) -> None:
        self.robot_radius = radius
        self.widest_radius = max(radius, widest_radius)

    def on_points(
        self, now: float, pose: Pose | None, points: Callable[[Pose], Array], range_max: float
    ) -> None:
        """Takes a scan as a function that returns the hits for a pose of the robot."""
        if pose:
            self.latest = StampedScan(now, pose, points, range_max, self.robot_radius)
            self.rays = None

    def on_ranges(
        self, now: float, pose: Pose | None, geometry: ScanGeometry, ranges: Callable[[], ArrayLike]
    ) -> None:
        """Takes a scan as ranges, which also show what ground the scan does not cover."""
        rays = RangeScan(geometry, ranges, self.robot_radius)
        mount_offset = math.hypot(geometry.mount.x, geometry.mount.y)
        self.on_points(now, pose, rays.points, geometry.range_max - mount_offset)
        self.rays = rays
        self.geometry = geometry

    def take_usable_scan(self) -> StampedScan | None:
        """Returns the latest scan unless it has no hit at all, and updates `blind`."""
        self.blind = bool(self.latest and not len(self.latest.points))
        return None if self.blind else self.latest
