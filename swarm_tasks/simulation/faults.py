"""Parts of a simulated robot that fail while they go on talking."""

import math
from collections.abc import Callable

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.robot.sensing.range_scan import ScanGeometry


class Fault:
    """A sound robot. Each subclass spoils what passes through one of these methods."""

    #: Whether it hears the swarm, and is heard.
    linked = True
    #: Whether its poses reach the robots nearby, and whether theirs reach it, while it is linked.
    sends_poses = hears_poses = True

    def pose(self, now: float, pose: Pose) -> Pose | None:
        """What the pose source says, if anything."""
        return pose

    def scan_geometry(self, geometry: ScanGeometry) -> ScanGeometry:
        """What its scans say of themselves. It must fit what `ranges` returns."""
        return geometry

    def ranges(self, ranges: Array) -> Array:
        """Anticlockwise round from the heading."""
        return ranges

    def obeyed(self, command: Velocity) -> Velocity:
        return command


class SilentPose(Fault):
    def pose(self, now: float, pose: Pose) -> None:
        return None


class FrozenPose(Fault):
    """Motion capture has lost the robot, and repeats its last pose."""

    _last: Pose | None = None

    def pose(self, now: float, pose: Pose) -> Pose:
        self._last = self._last or pose
        return self._last


class ShiftedPose(Fault):
    """Localisation has leapt by `x` and `y`, or has turned the body round by `yaw`."""

    def __init__(self, x: float = 0.0, y: float = 0.0, yaw: float = 0.0) -> None:
        self._shift = x, y, yaw

    def pose(self, now: float, pose: Pose) -> Pose:
        x, y, yaw = map(sum, zip(pose, self._shift, strict=True))
        return Pose(x, y, math.remainder(yaw, math.tau))


class OtherBody(Fault):
    """The pose is another body's."""

    def __init__(self, other: Callable[[], Pose]) -> None:
        self._other = other

    def pose(self, now: float, pose: Pose) -> Pose:
        return self._other()


class RestartedOdometry(Fault):
    """Its driver restarts: three seconds of silence, and then odometry from zero."""

    _back = math.inf
    _zero: Pose | None = None

    def pose(self, now: float, pose: Pose) -> Pose | None:
        self._back = min(self._back, now + 3)
        if now < self._back:
            return None
        self._zero = self._zero or pose
        return self._zero.inverse().compose(pose)


class LostLink(Fault):
    linked = False


class UnsentPoses(Fault):
    """It hears the counter and the robots nearby, but they do not hear its poses."""

    sends_poses = False


class UnheardPoses(Fault):
    """It hears the counter and is heard, but the poses of the robots nearby do not reach it."""

    hears_poses = False


class DeadMotors(Fault):
    def obeyed(self, command: Velocity) -> Velocity:
        return STOP


class DeadBand(Fault):
    """The base ignores less than `linear` m/s and `angular` rad/s."""

    def __init__(self, linear: float = 0.13, angular: float = 0.2) -> None:
        self._least = linear, angular

    def obeyed(self, command: Velocity) -> Velocity:
        parts = zip(command, self._least, strict=True)
        return Velocity(*(part * (abs(part) >= least) for part, least in parts))


class SlippingWheels(Fault):
    """The robot is stuck on something low, and a pose from its wheels runs on."""

    _command, _then, _way = STOP, math.inf, 0j

    def pose(self, now: float, pose: Pose) -> Pose:
        way = self._command.linear * max(now - self._then, 0.0)
        self._then, self._way = now, self._way + way * np.exp(1j * pose.yaw)
        return Pose(pose.x + self._way.real, pose.y + self._way.imag, pose.yaw)

    def obeyed(self, command: Velocity) -> Velocity:
        self._command = command
        return Velocity(0.0, command.angular)


class BlindScanner(Fault):
    """Every range is `value`."""

    def __init__(self, value: float = math.inf) -> None:
        self._value = value

    def ranges(self, ranges: Array) -> Array:
        return np.full_like(ranges, self._value)


class DepthCamera(Fault):
    """The scan covers `field_of_view` rad ahead, and gives `too_near` below `range_min` m."""

    def __init__(
        self, field_of_view: float = 1.0, range_min: float = 0.45, too_near: float = math.nan
    ) -> None:
        self._field_of_view, self._range_min, self._too_near = field_of_view, range_min, too_near

    def scan_geometry(self, geometry: ScanGeometry) -> ScanGeometry:
        rays = self._rays(geometry.rays)
        first = float(rays[0]) * geometry.angle_increment
        return geometry._replace(angle_min=first, rays=len(rays), range_min=self._range_min)

    def ranges(self, ranges: Array) -> Array:
        ranges = ranges[self._rays(len(ranges))]
        return np.where(ranges < self._range_min, self._too_near, ranges)

    def _rays(self, all_round: int) -> IntArray:
        each_side = int(self._field_of_view / math.tau * all_round / 2)
        return np.arange(-each_side, each_side + 1)


class FrozenScanner(Fault):
    _last: Array | None = None

    def ranges(self, ranges: Array) -> Array:
        self._last = ranges if self._last is None else self._last
        return self._last


class DeckPosts(Fault):
    """The scanner sees four posts of the robot's own, `away` m from it."""

    def __init__(self, away: float) -> None:
        self._away = away

    def ranges(self, ranges: Array) -> Array:
        bearings = np.arange(len(ranges)) * 4 / len(ranges) % 1
        return np.where(abs(bearings - 0.5) < 0.04, self._away, ranges)
