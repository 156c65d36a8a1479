"""What a robot's odometry and its scans say against its pose."""

import cmath
import math

from swarm_tasks.floor.area import Area
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.monitoring.scan_matching import stood_still
from swarm_tasks.robot.sensing.sensor_state import StampedScan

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


class ScanMotionCheck:
    """Keeps a scan from before the pose last moved, to hold a later one against."""

    def __init__(self, ground: Area, delay: float) -> None:
        self._ground, self._delay = ground, delay
        self.keep(None, 0.0)

    def keep(self, scan: StampedScan | None, told: float) -> None:
        """`told` is the way that has been commanded so far."""
        self.kept = self._next = self._last = scan
        self._told = self._told_next = told
        self._at_rest = self._leapt = False
        self._way = 0j  # on the floor

    def see(self, scan: StampedScan, told: float) -> tuple[float, float]:
        """How far the pose and the commands have gone since the scan that it keeps.

        Short of a leap, what the pose has gone sideways is a correction, and is left out. At rest
        it keeps a newer scan, but none so new that it may be ahead of its pose.
        """
        if not (self.kept and self._next and self._last):
            self.keep(scan, told)
            return 0.0, 0.0
        before, self._last = self._last.pose, scan
        step = before.towards(scan.pose)
        leaps = math.hypot(step.x, step.y) >= _LEAP
        self._leapt |= leaps and self._at_rest and abs(self._way) < _STILL
        self._way += complex(step.x, step.y * leaps) * cmath.rect(1, before.yaw + step.yaw / 2)
        gone = abs(self._way), told - self._told
        if scan.heard - self._next.heard > self._delay:
            still = max(map(abs, self._next.pose.towards(scan.pose))) < _STILL
            if still and told == self._told_next and gone[0] < _LEAP:
                self.keep(self._next, told)
                self._last, self._at_rest = scan, True
            self._next, self._told_next = scan, told
        return gone

    def stood_still(self, scan: StampedScan) -> bool:
        """Whether the robot has not gone where its pose has."""
        if not self.kept:
            return False
        way = self._way * cmath.rect(1, -self.kept.pose.yaw)
        return stood_still(self.kept, scan, way, self._ground, self._leapt)
