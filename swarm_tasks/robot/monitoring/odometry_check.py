"""Comparing the motion of a robot's pose with that of its wheel odometry."""

from swarm_tasks.robot.datatypes import Pose

_BOTH_MOVED = 0.12  # m the same way, after which two sources agree
_ONE_MOVED = 0.4  # m, besides its lead in time, that one goes alone before they disagree
_LEAD = 0.2  # s
_SHARE = 0.25
_STILL = 0.05  # m
_LEAP = 0.5  # m in one step, which no wheels have driven


class OdometryCheck:
    """Compares the way ahead by the pose and by the wheels, which need no common frame.

    `slack` is the way in m by which late data may put one of them further ahead than usual.
    """

    def __init__(self, max_speed: float, slack: float = 0.0) -> None:
        self._limit = _ONE_MOVED + _LEAD * max_speed + slack
        self._wheels: tuple[float, Pose] | None = None
        self._works = False  # some drivers send odometry that never changes
        #: Since the two last agreed, in m, and the pose then.
        self.by_pose = self.by_wheels = 0.0
        self.agreed: Pose | None = None

    def see(self, pose: Pose, ahead: float, wheels: tuple[float, Pose], steered: bool) -> None:
        """The pose has moved `ahead`. One that is not `steered` may be carried."""
        before, self._wheels = self._wheels or wheels, wheels
        step = before[1].towards(wheels[1]).x
        most = self._limit / 3  # more in one step is a correction, or a wrong message
        self.by_pose += min(max(ahead, -most), most)
        self.by_wheels += min(max(step, -most), most) if abs(step) < _LEAP else 0.0
        least = min(abs(self.by_pose), abs(self.by_wheels))
        both = least >= _BOTH_MOVED and self.by_pose * self.by_wheels > 0
        self._works |= both
        idle = abs(self.by_wheels) < _STILL and not (steered and self._works)
        if both or (idle and abs(self.by_pose) > _BOTH_MOVED) or not self.agreed:
            self.by_pose = self.by_wheels = 0.0
            self.agreed = pose

    def forget(self) -> None:
        self.agreed = self._wheels = None
        self.by_pose = self.by_wheels = 0.0

    @property
    def only_wheels_move(self) -> bool:
        return abs(self.by_wheels) > self._limit and self.by_pose / self.by_wheels < _SHARE

    @property
    def only_pose_moves(self) -> bool:
        return self.by_pose > self._limit and abs(self.by_wheels) < _SHARE * self.by_pose

    @property
    def wheels_stand(self) -> bool:
        return self._works and not self.wheels_turn

    @property
    def wheels_turn(self) -> bool:
        return abs(self.by_wheels) > 2 * _BOTH_MOVED
