"""Comparing the motion of a robot's pose with the change in its scans."""

import cmath
import math
from dataclasses import dataclass

from swarm_tasks.floor.area import Area
from swarm_tasks.robot.monitoring.scan_matching import shows_no_translation
from swarm_tasks.robot.sensing.scan_source import StampedScan


@dataclass(frozen=True)
class _Tuning:
    #: A pose is stationary if it changes by less than this, in m or rad. It must exceed the noise.
    stationary_tolerance: float = 0.05
    #: A step of this length in m is a jump, because no wheels can have driven it between two scans.
    jump_distance: float = 0.5


_TUNING = _Tuning()


class ScanMotionCheck:
    """A comparison of each scan with a reference scan from before the pose last moved.

    Each `commanded` argument is the total distance in m that has been commanded so far.
    """

    def __init__(self, ground: Area, delay: float) -> None:
        self._ground = ground
        self._delay = delay
        self.reference: StampedScan | None = None
        #: The scan that becomes the reference if the robot stays stationary for `delay` s after it.
        self._candidate: StampedScan | None = None
        self._previous: StampedScan | None = None
        self._commanded_at_reference = 0.0
        self._commanded_at_candidate = 0.0
        self._reference_is_at_rest = False
        self._jumped_from_rest = False
        self._translation = 0j  # of the pose since the reference, in the shared frame

    def set_reference(self, scan: StampedScan | None, commanded: float) -> None:
        self.reference = self._candidate = self._previous = scan
        self._commanded_at_reference = self._commanded_at_candidate = commanded
        self._reference_is_at_rest = self._jumped_from_rest = False
        self._translation = 0j

    def update(self, scan: StampedScan, commanded: float) -> tuple[float, float]:
        """Takes a scan, and returns the measured and the commanded m since the reference scan.

        Lateral motion of the pose is a correction and is left out, unless it is part of a jump.
        While the robot is stationary the reference is renewed, but only with a scan that is `delay`
        s old, since a newer scan may show motion that its pose does not show yet.
        """
        if not (self.reference and self._candidate and self._previous):
            self.set_reference(scan, commanded)
            return 0.0, 0.0
        self._add_step(self._previous, scan)
        self._previous = scan
        moved = abs(self._translation)
        commanded_since = commanded - self._commanded_at_reference
        if scan.received - self._candidate.received > self._delay:
            change = max(map(abs, self._candidate.pose.motion_to(scan.pose)))
            if (
                change < _TUNING.stationary_tolerance
                and commanded == self._commanded_at_candidate
                and moved < _TUNING.jump_distance
            ):
                self.set_reference(self._candidate, commanded)
                self._previous = scan
                self._reference_is_at_rest = True
            self._candidate = scan
            self._commanded_at_candidate = commanded
        return moved, commanded_since

    def contradicts_pose(self, scan: StampedScan) -> bool:
        """Returns whether `scan` shows that the robot has not moved as its pose has."""
        if not self.reference:
            return False
        translation = self._translation * cmath.rect(1, -self.reference.pose.yaw)
        return shows_no_translation(
            self.reference, scan, translation, self._ground, at_rest=self._jumped_from_rest
        )

    def _add_step(self, previous: StampedScan, scan: StampedScan) -> None:
        step = previous.pose.motion_to(scan.pose)
        jumped = math.hypot(step.x, step.y) >= _TUNING.jump_distance
        was_stationary = abs(self._translation) < _TUNING.stationary_tolerance
        self._jumped_from_rest |= jumped and self._reference_is_at_rest and was_stationary
        heading = cmath.rect(1, previous.pose.yaw + step.yaw / 2)
        self._translation += complex(step.x, step.y if jumped else 0.0) * heading
