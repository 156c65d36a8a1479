"""Comparing the motion of a robot's pose with the motion of its wheel odometry."""

from dataclasses import dataclass

from swarm_tasks.robot.datatypes import Pose


@dataclass(frozen=True)
class _Tuning:
    #: The sources agree once both have moved this far in m in one direction. It must exceed noise.
    agreement_distance: float = 0.12
    #: The sources disagree once one has moved this far in m alone. It must exceed a correction by
    #: the localisation.
    disagreement_distance: float = 0.4
    #: The time in s by which one source may be newer than the other. The distance that the robot
    #: can drive in this time is added to `disagreement_distance`.
    max_time_offset: float = 0.2
    #: A source moves alone if the other shows less than this fraction of its distance. It is low so
    #: that some wheel slip raises no alarm.
    min_fraction: float = 0.25
    #: The distance in m below which the wheels count as stationary. It must exceed their noise.
    stationary_distance: float = 0.05
    #: An odometry step of this length in m is ignored, because no wheels can have driven it.
    jump_distance: float = 0.5


_TUNING = _Tuning()


class OdometryCheck:
    """A comparison of the forward distances of the pose and the wheels. It needs no common frame.

    `slack` is the extra distance in m by which late data may put one source ahead of the other.
    """

    def __init__(self, max_speed: float, slack: float = 0.0) -> None:
        self._limit = _TUNING.disagreement_distance + _TUNING.max_time_offset * max_speed + slack
        self._last_odometry: Pose | None = None
        self._odometry_works = False  # some drivers publish odometry that never changes
        #: The forward distance of each source in m, since the two last agreed.
        self.pose_distance = 0.0
        self.wheel_distance = 0.0
        #: The pose at which the two sources last agreed.
        self.agreed_pose: Pose | None = None

    @property
    def only_wheels_move(self) -> bool:
        return (
            abs(self.wheel_distance) > self._limit
            and self.pose_distance / self.wheel_distance < _TUNING.min_fraction
        )

    @property
    def only_pose_moves(self) -> bool:
        return (
            self.pose_distance > self._limit
            and abs(self.wheel_distance) < _TUNING.min_fraction * self.pose_distance
        )

    @property
    def wheels_are_stationary(self) -> bool:
        """Whether the odometry shows no motion, although it is known to work."""
        return self._odometry_works and not self.wheels_turn

    @property
    def wheels_turn(self) -> bool:
        return abs(self.wheel_distance) > 2 * _TUNING.agreement_distance

    def update(self, pose: Pose, pose_step: float, odometry: Pose, steered: bool) -> None:
        """Adds one step, in which the pose has moved `pose_step` m forward to `pose`.

        Unless the agent has `steered` the robot, a pose that moves alone is accepted, because
        somebody may be carrying the robot.
        """
        wheel_step = (self._last_odometry or odometry).motion_to(odometry).x
        self._last_odometry = odometry
        max_step = self._limit / 3  # a longer step is a correction, or a wrong message
        self.pose_distance += min(max(pose_step, -max_step), max_step)
        if abs(wheel_step) < _TUNING.jump_distance:
            self.wheel_distance += min(max(wheel_step, -max_step), max_step)
        by_pose, by_wheels = self.pose_distance, self.wheel_distance
        shorter = min(abs(by_pose), abs(by_wheels))
        agree = shorter >= _TUNING.agreement_distance and by_pose * by_wheels > 0
        self._odometry_works |= agree
        pose_may_move_alone = (
            abs(by_wheels) < _TUNING.stationary_distance
            and not (steered and self._odometry_works)
            and abs(by_pose) > _TUNING.agreement_distance
        )
        if agree or pose_may_move_alone or not self.agreed_pose:
            self.pose_distance = self.wheel_distance = 0.0
            self.agreed_pose = pose

    def reset(self) -> None:
        self.agreed_pose = self._last_odometry = None
        self.pose_distance = self.wheel_distance = 0.0
