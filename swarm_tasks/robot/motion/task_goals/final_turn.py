"""The end of a drive to a task goal: coming to rest, and turning on the spot to its heading."""

import math
from dataclasses import dataclass

from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.robot.motion.steering import Steering
from swarm_tasks.robot.safety.safety_layer import LocalObstacles, SafetyLayer
from swarm_tasks.scenario.model import Robot


@dataclass(frozen=True)
class _Tuning:
    #: The largest error of the final heading, in rad.
    heading_tolerance: float = 0.1
    #: The robot stops turning at this error, in rad. The rest of the tolerance absorbs noise.
    aiming_tolerance: float = 0.03


_TUNING = _Tuning()


class FinalTurn:
    """The controller that turns a robot to `yaw`, or only stops it if `yaw` is None."""

    def __init__(self, robot: Robot, safety: SafetyLayer, yaw: float | None) -> None:
        self._safety = safety
        self._steering = Steering(robot, safety)
        self.yaw = yaw
        self._aligned_since = math.inf

    def compute_velocity(self, now: float, pose: Pose, age: float) -> Velocity | None:
        """Returns the command to send, or None once the robot rests at its heading.

        `age` is the time in s since the oldest measurement arrived.
        """
        safety, dead_reckoning = self._safety, self._safety.dead_reckoning
        dead_reckoning.advance(now)
        # The safety layer allows any turn on the spot, but not a turn while the robot still rolls.
        is_rolling = bool(dead_reckoning.velocity.linear)
        if is_rolling or self._error(pose.yaw) > _TUNING.heading_tolerance:
            self._aligned_since = math.inf
        else:
            self._aligned_since = min(self._aligned_since, now)
        if now - self._aligned_since > safety.delay:  # by then the pose shows where the robot rests
            return None
        yaw = dead_reckoning.update_prediction(pose, safety.delay / 2).yaw
        if self.yaw is None or is_rolling or self._error(yaw) < _TUNING.aiming_tolerance:
            return safety.stop(now)
        turn = self._steering.velocity(yaw, self.yaw, speed=0.0, remaining=0.0)
        return safety.limit(now, turn, LocalObstacles(age=age))

    def _error(self, yaw: float) -> float:
        return 0.0 if self.yaw is None else abs(math.remainder(self.yaw - yaw, math.tau))
