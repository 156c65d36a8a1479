"""Where one robot is and what is around it, and whether that can still be trusted."""

import math
from collections.abc import Callable

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.robot.body import Pose, Surroundings, Velocity
from swarm_tasks.robot.plane import as_xy
from swarm_tasks.robot.state import NO_POSE, STALE_POSE, STALE_SCAN

_SCAN_TIMEOUT = 1.0  # s
#: A robot that has kept within this distance in m for this time in s is parked.
_PARKED_WITHIN, _PARKED_FOR = 0.1, 2.0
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
        self._scan: tuple[float, Pose, Callable[[Pose], Array], float] | None = None
        self._hits: Array | None = _NONE
        #: When and where each was last heard, and when and where it was last seen to move.
        self._neighbours: dict[str, tuple[float, complex, float, complex]] = {}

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

    def hear_scan(
        self, now: float, points: Callable[[Pose], Array], range_max: float = math.inf
    ) -> None:
        """`points` gives the hits for the robot's pose. A parked robot never needs to call it."""
        if self.pose:
            self._scan, self._hits = (now, self.pose, points, range_max), None

    def hear_neighbour(self, now: float, name: str, x: float, y: float) -> None:
        if math.isfinite(x + y):
            place = complex(x, y)
            _, _, moved, anchor = self._neighbours.get(name) or (now, place, now, place)
            if abs(place - anchor) > _PARKED_WITHIN:
                moved, anchor = now, place
            self._neighbours[name] = now, place, moved, anchor
            self.heard_neighbour = True

    def forget_neighbours(self, before: float, gone: Callable[[complex], bool]) -> None:
        """Those last heard `before` that time, at a place from which they may be `gone`."""
        for name, (heard, place, _, _) in list(self._neighbours.items()):
            if heard < before and gone(place):
                del self._neighbours[name]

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
        """A robot that has fallen silent is still among them: silence does not remove a body."""
        _, origin, points, range_max = self._scan or (now, None, None, math.inf)
        if self._hits is None:
            self._hits = points(origin) if points and origin else _NONE
        heard = self._neighbours.values()
        return Surroundings(
            self._hits,
            as_xy([seen[1] for seen in heard]) if heard else _NONE,
            origin,
            range_max,
            self.age(now),
            [now - seen[0] for seen in heard],
            [seen[0] - seen[2] > _PARKED_FOR for seen in heard],
        )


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
