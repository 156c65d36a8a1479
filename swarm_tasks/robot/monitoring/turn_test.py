"""Testing with a turn on the spot whether a robot's pose follows its wheels."""

import math
from dataclasses import dataclass

from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.scenario.model import Robot


@dataclass(frozen=True)
class _Tuning:
    #: The angle of each turn in rad, which must be well above the noise of the yaw.
    angle: float = 0.5
    #: The turn rate in rad/s, which must be above the dead band of the base.
    turn_rate: float = 1.0
    #: The bounds on the measured turn, as a multiple of `angle`. They are wide because a base
    #: follows such a short command only roughly.
    min_ratio: float = 0.3
    max_ratio: float = 2.0
    #: The distance in m that the pose may move in a turn, besides the arc of a marker on the rim.
    max_displacement: float = 0.1


_TUNING = _Tuning()


class TurnTest:
    """A turn to the left and a turn back, which a round robot can make safely at any position.

    The test starts at the time `now` from `pose`. After each turn it waits `delay` s for the pose.
    """

    def __init__(self, robot: Robot, delay: float, now: float, pose: Pose) -> None:
        self._rate = min(_TUNING.turn_rate, robot.max_turn)
        self._turn_time = _TUNING.angle / self._rate
        self._phase_time = self._turn_time + self._rate / robot.max_turn_acceleration + delay
        self._max_displacement = _TUNING.max_displacement + _TUNING.angle * robot.radius
        self._start_time = now
        self._start_pose = pose
        self._direction = 1  # 1 is left, and -1 is right
        #: Whether the pose has followed both turns. It is None while the test runs.
        self.passed: bool | None = None

    def step(self, now: float, pose: Pose) -> Velocity:
        """Advances the test, and returns the velocity to send."""
        if now - self._start_time >= self._phase_time:
            followed = self._has_followed(pose)
            if not followed or self._direction < 0:
                self.passed = followed
                return STOP
            self._start_time = now
            self._start_pose = pose
            self._direction = -1
        is_turning = now - self._start_time < self._turn_time - 1e-6
        return Velocity(0.0, self._direction * self._rate) if is_turning else STOP

    def _has_followed(self, pose: Pose) -> bool:
        start = self._start_pose
        ratio = self._direction * math.remainder(pose.yaw - start.yaw, math.tau) / _TUNING.angle
        stayed = math.dist(pose[:2], start[:2]) < self._max_displacement
        return stayed and _TUNING.min_ratio < ratio < _TUNING.max_ratio
