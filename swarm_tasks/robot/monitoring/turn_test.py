"""Testing with a turn on the spot whether a robot's pose follows its wheels."""

import math

from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.scenario.model import Robot

_TURN, _TURN_RATE = 0.5, 1.0  # rad and rad/s of a test
_FOLLOWED = 0.3, 2.0  # the least and the most of it that the pose must show
_ON_THE_SPOT = 0.1  # m, besides the swing of a marker on the rim


class TurnTest:
    """A turn to the left and one back, which a disc can make wherever it stands."""

    def __init__(self, robot: Robot, delay: float, now: float, pose: Pose) -> None:
        self._rate = min(_TURN_RATE, robot.max_turn)
        self._turning = _TURN / self._rate
        self._lasts = self._turning + self._rate / robot.max_turn_acceleration + delay
        self._within = _ON_THE_SPOT + _TURN * robot.radius
        self._began, self._from, self._side = now, pose, 1
        #: Whether the pose has followed both; None until that is known.
        self.passed: bool | None = None

    def command(self, now: float, pose: Pose) -> Velocity:
        if now - self._began >= self._lasts:
            share = self._side * math.remainder(pose.yaw - self._from.yaw, math.tau) / _TURN
            stayed = math.dist(pose[:2], self._from[:2]) < self._within
            followed = stayed and _FOLLOWED[0] < share < _FOLLOWED[1]
            if not followed or self._side < 0:
                self.passed = followed
                return STOP
            self._began, self._from, self._side = now, pose, -1
        turning = now - self._began < self._turning - 1e-6
        return Velocity(0.0, self._side * self._rate) if turning else STOP
