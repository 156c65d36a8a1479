"""Comparing the motion of a robot's pose with the change in its scans."""

import cmath
import math

from swarm_tasks.floor.area import Area
from swarm_tasks.robot.monitoring.scan_matching import stood_still
from swarm_tasks.robot.sensing.scan_source import StampedScan

_STILL = 0.05  # m or rad
_LEAP = 0.5  # m in one step, which no wheels have driven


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
        if scan.received - self._next.received > self._delay:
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
