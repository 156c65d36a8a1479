"""Parts of a simulated robot that fail while they go on talking."""

import math
from collections.abc import Callable

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.robot.body import STOP, Pose, Velocity


class Fault:
    """A sound robot. Each subclass spoils what passes through one of these methods."""

    #: Whether it hears the swarm, and is heard.
    linked = True

    def pose(self, now: float, pose: Pose) -> Pose | None:
        """What the pose source says, if anything."""
        return pose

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
