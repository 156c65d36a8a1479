"""The robot's pose from AMCL, with dead reckoning between two fixes."""

import math
from dataclasses import dataclass

from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.robot.sensing.outlier_filter import is_jump
from swarm_tasks.robot.sensing.pose_source import PoseSource, is_restart


@dataclass(frozen=True)
class _Tuning:
    #: The distance in m that a robot may drive without a fix. By default AMCL gives one per 0.25 m.
    max_distance_without_fix: float = 1.0
    #: The shortest move in m that adds to the distance driven without a fix. Jitter is smaller.
    distance_step: float = 0.02
    #: The time in s that is added to an odometry step before it is tested for a jump. If a wrong
    #: step has passed the test, the step back from it then passes too.
    jump_time_margin: float = 0.25


_TUNING = _Tuning()


class AmclPoseSource(PoseSource):
    """AMCL as a pose source. It publishes only after the robot has moved, so gaps are normal.

    Between fixes the pose follows the odometry, or the commands if there is no odometry. The pose
    is stale when the odometry stops, or when the robot has driven far without a fix.
    """

    def __init__(self, origin: Pose | None = None, timeout: float = 1.0) -> None:
        super().__init__(origin, timeout, is_odometry=False)
        self._last_command: tuple[float, Velocity] | None = None
        self._distance_since_fix = 0.0
        self._measured_to = Pose(0.0, 0.0, 0.0)  # the pose up to which that distance is summed

    @property
    def settled(self) -> bool:
        return True

    def age(self, now: float) -> float:
        """Returns the age of the odometry in s, or inf if the last fix is too far back."""
        if self._distance_since_fix > _TUNING.max_distance_without_fix:
            return math.inf
        return now - self.odometry[0] if self.odometry else 0.0

    def on_pose(self, now: float, pose: Pose) -> None:
        super().on_pose(now, pose)
        if self.pose and self._received == now:
            self._distance_since_fix = 0.0
            self._measured_to = self.pose

    def on_odometry(self, now: float, pose: Pose) -> None:
        previous = self.odometry
        was_settled = self._odometry_filter.settled
        super().on_odometry(now, pose)
        if not previous or self.odometry is previous:
            return
        previous_time, previous_pose = previous
        elapsed = now - previous_time + _TUNING.jump_time_margin if was_settled else 0.0
        if not (is_restart(previous_pose, pose) or is_jump(previous_pose, pose, elapsed)):
            self._advance(previous_pose.inverse().compose(pose), confirmed=False)

    def on_command(self, now: float, velocity: Velocity) -> None:
        if self._last_command and not self.odometry:
            sent, last = self._last_command
            elapsed = now - sent
            self._advance(Pose(last.linear * elapsed, 0.0, last.angular * elapsed), confirmed=True)
        self._last_command = now, velocity

    def _admit(self, now: float, pose: Pose, restarted: bool) -> tuple[Pose, ...]:
        """Admits every fix at once, since the next fix comes only after the robot has moved."""
        return (pose,)

    def _advance(self, step: Pose, confirmed: bool) -> None:
        """Moves the pose by `step`, which is in the robot's frame.

        A step that is not `confirmed` adds to the distance only once the next step agrees with it.
        """
        if previous := self.pose:
            self.pose = previous.compose(step)
            ends = (self.pose,) if confirmed else (previous, self.pose)
            distance, end = min((math.dist(each[:2], self._measured_to[:2]), each) for each in ends)
            if distance > _TUNING.distance_step:
                self._distance_since_fix += distance
                self._measured_to = end
