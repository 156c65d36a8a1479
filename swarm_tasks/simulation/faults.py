"""Faults to inject into a simulated robot's pose, scanner, base or link."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.robot.sensing.range_scan import ScanGeometry


@dataclass(frozen=True)
class _Tuning:
    """The fixed sizes of simulated faults."""

    #: How long a restarting odometry driver publishes nothing, in s. It is long enough for the
    #: agent's pose to become stale.
    restart_time: float = 3.0
    #: Half the angle that a deck post hides, as a share of the quarter turn between two posts. A
    #: much narrower post could fall between two rays.
    post_half_width: float = 0.04


_TUNING = _Tuning()


class Fault:
    """The base class of faults, which by itself describes a healthy robot.

    The simulator passes a robot's measurements and commands through these methods. A subclass
    overrides a method to corrupt them.
    """

    #: Whether the robot can send to and receive from the swarm.
    linked = True
    #: Whether nearby robots receive this robot's poses while it is linked.
    sends_poses = True
    #: Whether this robot receives the poses of nearby robots while it is linked.
    hears_poses = True

    def pose(self, now: float, pose: Pose) -> Pose | None:
        """Returns the pose that is reported at the time `now` in s, or None for no message."""
        return pose

    def scan_geometry(self, geometry: ScanGeometry) -> ScanGeometry:
        """Returns the geometry that the scans report. It must match the result of `ranges`."""
        return geometry

    def ranges(self, ranges: Array) -> Array:
        """Returns the reported ranges in m. `ranges` go anticlockwise from the heading."""
        return ranges

    def obeyed(self, command: Velocity) -> Velocity:
        """Returns the velocity that the base executes when it is sent `command`."""
        return command


class SilentPose(Fault):
    """The pose source publishes nothing."""

    def pose(self, now: float, pose: Pose) -> None:
        return None


class FrozenPose(Fault):
    """The pose stops changing, as when motion capture has lost the robot."""

    def __init__(self) -> None:
        self._frozen: Pose | None = None

    def pose(self, now: float, pose: Pose) -> Pose:
        self._frozen = self._frozen or pose
        return self._frozen


class ShiftedPose(Fault):
    """Localisation has jumped by `x` and `y` in m, and by `yaw` in rad."""

    def __init__(self, x: float = 0.0, y: float = 0.0, yaw: float = 0.0) -> None:
        self._shift = x, y, yaw

    def pose(self, now: float, pose: Pose) -> Pose:
        x, y, yaw = map(sum, zip(pose, self._shift, strict=True))
        return Pose(x, y, math.remainder(yaw, math.tau))


class OtherBody(Fault):
    """The reported pose belongs to another body. `other` returns that body's pose."""

    def __init__(self, other: Callable[[], Pose]) -> None:
        self._other = other

    def pose(self, now: float, pose: Pose) -> Pose:
        return self._other()


class RestartedOdometry(Fault):
    """The odometry driver restarts: it is silent for three seconds, and then counts from zero."""

    def __init__(self) -> None:
        self._resumes_at = math.inf
        self._origin: Pose | None = None

    def pose(self, now: float, pose: Pose) -> Pose | None:
        self._resumes_at = min(self._resumes_at, now + _TUNING.restart_time)
        if now < self._resumes_at:
            return None
        self._origin = self._origin or pose
        return self._origin.inverse().compose(pose)


class LostLink(Fault):
    """The robot can neither send to the swarm nor receive from it."""

    linked = False


class UnsentPoses(Fault):
    """Nearby robots do not receive this robot's poses. The rest of the link works."""

    sends_poses = False


class UnheardPoses(Fault):
    """This robot does not receive the poses of nearby robots. The rest of the link works."""

    hears_poses = False


class DeadMotors(Fault):
    """The base ignores every command, and does not move."""

    def obeyed(self, command: Velocity) -> Velocity:
        return STOP


class DeadBand(Fault):
    """The base ignores speeds below `linear` m/s and turn rates below `angular` rad/s."""

    def __init__(self, linear: float = 0.13, angular: float = 0.2) -> None:
        self._thresholds = linear, angular

    def obeyed(self, command: Velocity) -> Velocity:
        parts = zip(command, self._thresholds, strict=True)
        return Velocity(*(part * (abs(part) >= threshold) for part, threshold in parts))


class SlippingWheels(Fault):
    """The robot is stuck on a low obstacle, while its wheel odometry keeps advancing."""

    def __init__(self) -> None:
        self._command = STOP
        self._updated_at = math.inf
        self._false_offset = 0j

    def pose(self, now: float, pose: Pose) -> Pose:
        distance = self._command.linear * max(now - self._updated_at, 0.0)
        self._updated_at = now
        self._false_offset += distance * np.exp(1j * pose.yaw)
        return Pose(pose.x + self._false_offset.real, pose.y + self._false_offset.imag, pose.yaw)

    def obeyed(self, command: Velocity) -> Velocity:
        self._command = command
        return Velocity(0.0, command.angular)


class BlindScanner(Fault):
    """The scanner reports `value` for every range."""

    def __init__(self, value: float = math.inf) -> None:
        self._value = value

    def ranges(self, ranges: Array) -> Array:
        return np.full_like(ranges, self._value)


class DepthCamera(Fault):
    """A scan from a depth camera, which covers only `field_of_view` rad ahead.

    A range below `range_min` m is reported as `too_near`.
    """

    def __init__(
        self, field_of_view: float = 1.0, range_min: float = 0.45, too_near: float = math.nan
    ) -> None:
        self._field_of_view = field_of_view
        self._range_min = range_min
        self._too_near = too_near

    def scan_geometry(self, geometry: ScanGeometry) -> ScanGeometry:
        rays = self._visible_rays(geometry.rays)
        first = float(rays[0]) * geometry.angle_increment
        return geometry._replace(angle_min=first, rays=len(rays), range_min=self._range_min)

    def ranges(self, ranges: Array) -> Array:
        ranges = ranges[self._visible_rays(len(ranges))]
        return np.where(ranges < self._range_min, self._too_near, ranges)

    def _visible_rays(self, full_circle_rays: int) -> IntArray:
        each_side = int(self._field_of_view / math.tau * full_circle_rays / 2)
        return np.arange(-each_side, each_side + 1)


class FrozenScanner(Fault):
    """The scanner repeats the same scan for ever."""

    def __init__(self) -> None:
        self._frozen: Array | None = None

    def ranges(self, ranges: Array) -> Array:
        self._frozen = ranges if self._frozen is None else self._frozen
        return self._frozen


class DeckPosts(Fault):
    """The scanner detects four posts of the robot's own deck, at a range of `away` m."""

    def __init__(self, away: float) -> None:
        self._distance = away

    def ranges(self, ranges: Array) -> Array:
        quadrant_phase = np.arange(len(ranges)) * 4 / len(ranges) % 1
        return np.where(abs(quadrant_phase - 0.5) < _TUNING.post_half_width, self._distance, ranges)
