"""Where one robot is and what is around it, and whether that can still be trusted."""

import math
from collections.abc import Callable

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.robot.body import Pose, Surroundings, Velocity
from swarm_tasks.robot.state import NO_POSE, STALE_POSE, STALE_SCAN

_SCAN_TIMEOUT = 1.0  # s
_NEIGHBOUR_TIMEOUT = 3.0  # s
#: How far a robot may go on its last localisation fix, in m. AMCL's default is a fix each 0.25 m.
_FIX_RANGE = 1.0
_NONE: Array = np.zeros((0, 2))


def _inverse(pose: Pose) -> Pose:
    return Pose(0.0, 0.0, -pose.yaw).compose(Pose(-pose.x, -pose.y, 0.0))


class Senses:
    """A pose source that streams, a scanner, and the poses that nearby robots publish.

    `origin` places the pose source's frame in the shared one. Times are those of receipt.
    """

    def __init__(self, origin: Pose | None = None, timeout: float = 1.0) -> None:
        self.origin = origin if origin and any(origin) else None
        self.timeout = timeout
        self.pose: Pose | None = None
        self.heard_neighbour = False
        self._pose_heard = -math.inf
        self._scan: tuple[float, Pose, Callable[[Pose], Array]] | None = None
        self._neighbours: dict[str, tuple[float, float, float]] = {}

    @property
    def has_scanner(self) -> bool:
        return self._scan is not None

    @property
    def sees(self) -> bool:
        """Whether it has had any way to know of other robots."""
        return self.has_scanner or self.heard_neighbour

    def hear_pose(self, now: float, pose: Pose) -> None:
        """A pose that is not finite is no pose."""
        if math.isfinite(pose.x + pose.y + pose.yaw):
            self.pose = self.origin.compose(pose) if self.origin else pose
            self._pose_heard = now

    def hear_scan(self, now: float, points: Callable[[Pose], Array]) -> None:
        """`points` gives the hits for the robot's pose. A parked robot never needs to call it."""
        if self.pose:
            self._scan = now, self.pose, points

    def hear_neighbour(self, now: float, name: str, x: float, y: float) -> None:
        if math.isfinite(x + y):
            self._neighbours[name] = now, x, y
            self.heard_neighbour = True

    def note_command(self, now: float, velocity: Velocity) -> None:
        """What the wheels were told."""

    def pose_age(self, now: float) -> float:
        return now - self._pose_heard

    def age(self, now: float) -> float:
        """Of the pose or the scan, whichever is older."""
        return max(self.pose_age(now), now - self._scan[0] if self._scan else 0.0)

    def fault(self, now: float) -> str:
        """Why the senses cannot be trusted, if so."""
        if self.pose is None:
            return NO_POSE
        if self.pose_age(now) > self.timeout:
            return STALE_POSE
        if self._scan and now - self._scan[0] > _SCAN_TIMEOUT:
            return STALE_SCAN
        return ""

    def surroundings(self, now: float) -> Surroundings:
        self._neighbours = {
            name: seen
            for name, seen in self._neighbours.items()
            if now - seen[0] < _NEIGHBOUR_TIMEOUT
        }
        robots = np.array([seen[1:] for seen in self._neighbours.values()]).reshape(-1, 2)
        return Surroundings(self._scan[2](self._scan[1]) if self._scan else _NONE, robots)


class AmclSenses(Senses):
    """For AMCL, which speaks only after the robot has moved, so silence alone is not staleness.

    Between fixes the pose follows the odometry, or the commands where there is no odometry. It is
    stale when the odometry stops, or when the robot has gone far without a fix.
    """

    def __init__(self, origin: Pose | None = None, timeout: float = 1.0) -> None:
        super().__init__(origin, timeout)
        self._odometry: tuple[float, Pose] | None = None
        self._command: tuple[float, Velocity] | None = None
        self._unfixed = 0.0

    def hear_pose(self, now: float, pose: Pose) -> None:
        super().hear_pose(now, pose)
        if self._pose_heard == now:
            self._unfixed = 0.0

    def hear_odometry(self, now: float, pose: Pose) -> None:
        if math.isfinite(pose.x + pose.y + pose.yaw):
            if self._odometry:
                self._advance(_inverse(self._odometry[1]).compose(pose))
            self._odometry = now, pose

    def note_command(self, now: float, velocity: Velocity) -> None:
        if self._command and not self._odometry:
            elapsed, last = now - self._command[0], self._command[1]
            self._advance(Pose(last.linear * elapsed, 0.0, last.angular * elapsed))
        self._command = now, velocity

    def _advance(self, step: Pose) -> None:
        if self.pose:
            self.pose = self.pose.compose(step)
            self._unfixed += math.hypot(step.x, step.y)

    def pose_age(self, now: float) -> float:
        if self._unfixed > _FIX_RANGE:
            return math.inf
        return now - self._odometry[0] if self._odometry else 0.0
