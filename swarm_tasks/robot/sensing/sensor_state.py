"""Where one robot is and what is around it, and whether that is fresh."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.arrays import Array, Places, as_places, as_xy
from swarm_tasks.fault_codes import NO_FAULT, Fault, FaultCode
from swarm_tasks.geometry.plane import to_local_frame
from swarm_tasks.robot.datatypes import Pose, Surroundings, Velocity
from swarm_tasks.robot.sensing.goal_status import GoalStatus
from swarm_tasks.robot.sensing.outlier_filter import OutlierFilter, is_jump
from swarm_tasks.robot.sensing.range_scan import RangeScan, ScanGeometry
from swarm_tasks.robot.sensing.sensor_timing import SensorTiming

_SCAN_TIMEOUT = 1.0  # s
#: Seconds for which a neighbour's report that it misses this robot holds. That bridges the loss
#: of six reports in a row, at the default `delay`.
_MISSED_FOR = 1.5
#: Seconds after an outage in which the robots nearby are heard again. Fast DDS announces each
#: process every 3 s, so this allows for two lost announcements.
REDISCOVERY = 10.0
#: How far a robot may go on its last localisation fix, in m. AMCL's default is a fix each 0.25 m.
_FIX_RANGE = 1.0
_STRIDE = 0.02  # m: that way is measured in steps of this, so that flicker adds nothing
#: Odometry has restarted if it leaps to within the first of zero from beyond the second, m or rad.
_AT_ZERO, _OFF_ZERO = 0.02, 0.3
_QUICK_RESTART = 15.0  # s: too short for anyone to have carried the robot back to its origin
_RETURN = 0.25  # s added to a step of odometry, so that the way back from a wrong one counts too
_NONE: Array = np.zeros((0, 2))
_ZERO = Pose(0.0, 0.0, 0.0)


def _restarted(before: Pose, pose: Pose) -> bool:
    """A robot that turns on its origin passes through zero too, but by smaller steps."""
    if max(map(abs, pose)) >= _AT_ZERO:
        return False
    return math.hypot(before.x, before.y) > _OFF_ZERO or abs(before.yaw) > 3 * _OFF_ZERO


class StampedScan:
    """One scan, `heard` while the robot had this `pose`. Its hits are worked out on demand."""

    def __init__(
        self, heard: float, pose: Pose, points: Callable[[Pose], Array], reach: float, body: float
    ) -> None:
        self.heard, self.pose, self.reach = heard, pose, reach
        self._points, self._body = points, body

    @cached_property
    def points(self) -> Array:
        """On the floor, without those within the robot's own body."""
        points = self._points(self.pose)
        own = abs(as_places(points) - complex(*self.pose[:2])) < self._body
        return points[~own] if own.any() else points

    @cached_property
    def local(self) -> Places:
        """The same in the robot's frame."""
        return to_local_frame(self.pose, as_places(self.points))


class SensorState:
    """A pose source that streams, a scanner, and the poses that nearby robots publish.

    `origin` places the pose source's frame in the shared one. Times are those of receipt. A source
    that is `odometry` starts from zero when its driver does; from any other, zero is no pose.
    """

    def __init__(
        self, origin: Pose | None = None, timeout: float = 1.0, odometry: bool = True
    ) -> None:
        self.origin = self._first_origin = origin if origin and any(origin) else None
        self.timeout = timeout
        self.pose: Pose | None = None
        self.scan: StampedScan | None = None
        #: The geometry of the latest scan, if its source gives one.
        self.scan_geometry: ScanGeometry | None = None
        #: The wheels' own odometry beside the pose: when it was heard, and what it said.
        self.odometry: tuple[float, Pose] | None = None
        #: The robot's radius.
        self.body = 0.0
        #: Since when the robot is known to stand at `pose`; inf while it is not.
        self.standing_since = -math.inf
        #: How often the odometry has restarted and its frame was carried over, or was lost.
        self.frames_carried = self.frames_lost = 0
        #: Whether the last scan that was looked at had no hit at all.
        self.blind = False
        self.heard_neighbour = False
        #: The first and the last moment of its latest outage, in which it heard nothing.
        self.outage = -math.inf, -math.inf
        #: Why no pose comes, if that is known.
        self.pose_trouble = NO_FAULT
        self._warnings: dict[FaultCode, Fault] = {}
        #: What its navigator says, if it has one.
        self.goal_status = GoalStatus()
        self.timing = SensorTiming({"pose": timeout, "scan": _SCAN_TIMEOUT})
        self._is_odometry = odometry
        self._pose_filter, self._odometry_filter = OutlierFilter(), OutlierFilter()
        self._raw = _ZERO
        self._dropped: tuple[Pose, Pose | None] | None = None  # both, before the last restart
        self._pose_heard = -math.inf
        self._rays: RangeScan | None = None  # those of `scan`, if they are known
        #: When and where each was last heard.
        self._neighbours: dict[str, tuple[float, complex]] = {}
        self._heard_once: set[str] = set()
        self._missed = -math.inf, ""  # when a neighbour last missed this robot, and its name

    @property
    def has_scanner(self) -> bool:
        return self.scan is not None

    @property
    def sees(self) -> bool:
        """Whether it has had any way to know of other robots."""
        return self.has_scanner or self.heard_neighbour

    @property
    def sees_all_round(self) -> bool:
        """Whether the latest scan would show any robot nearby."""
        has_hits = self.scan is not None and len(self.scan.points) > 0
        return has_hits and (self._rays is None or self._rays.is_complete)

    @property
    def warnings(self) -> tuple[Fault, ...]:
        """The conditions of the safety argument that the senses do not meet."""
        return *self._warnings.values(), *self.timing.warnings

    def warn(self, code: FaultCode, **details: object) -> None:
        """Give a warning until it is cleared. Its first wording stays, to keep heartbeats alike."""
        if code not in self._warnings:
            self._warnings[code] = code.fault(**details)

    def clear_warning(self, code: FaultCode) -> None:
        self._warnings.pop(code, None)

    def on_pose(self, now: float, pose: Pose) -> None:
        """A pose that is not finite is no pose, and one that leaps waits for the next."""
        if not math.isfinite(pose.x + pose.y + pose.yaw):
            return
        restarted = bool(self.pose) and _restarted(self._raw, pose)
        if restarted and not (self._is_odometry or any(pose)):
            return
        for admitted in self._admit(now, pose, restarted):
            self._take_pose(now, admitted)

    @property
    def settled(self) -> bool:
        """Whether the pose rests on more than one message, which may have been a wild one."""
        return self._pose_filter.settled

    def _admit(self, now: float, pose: Pose, restarted: bool) -> tuple[Pose, ...]:
        return self._pose_filter.admit(now, pose, suspect=restarted)

    def _take_pose(self, now: float, pose: Pose) -> None:
        if self.pose and _restarted(self._raw, pose):
            if self._is_odometry and self.settled:
                self._restart(now, self.pose, pose)
        elif self._dropped and math.dist(pose[:2], self._raw[:2]) > _OFF_ZERO:
            (raw, origin), self._dropped = self._dropped, None
            if math.dist(pose[:2], raw[:2]) < _OFF_ZERO:  # the zeros stood for a lost body
                self.origin = origin
        self.pose = self.origin.compose(pose) if self.origin else pose
        self._raw, self._pose_heard = pose, now

    def _restart(self, now: float, stood: Pose, first: Pose) -> None:
        self._dropped = self._raw, self.origin
        if self.standing_since <= self._pose_heard >= now - _QUICK_RESTART:
            self.origin = stood.compose(first.inverse())
            self.frames_carried += 1
        else:
            self.origin = self._first_origin
            self.frames_lost += 1

    def on_odometry(self, now: float, pose: Pose) -> None:
        if math.isfinite(pose.x + pose.y + pose.yaw):
            restarted = bool(self.odometry and _restarted(self.odometry[1], pose))
            for admitted in self._odometry_filter.admit(now, pose, suspect=restarted):
                self.odometry = now, admitted

    def on_scan(
        self, now: float, points: Callable[[Pose], Array], range_max: float = math.inf
    ) -> None:
        """`points` gives the hits for the robot's pose. A parked robot never needs to call it."""
        if self.pose:
            self.scan = StampedScan(now, self.pose, points, range_max, self.body)
            self._rays = None

    def on_ranges(
        self, now: float, geometry: ScanGeometry, ranges: Callable[[], ArrayLike]
    ) -> None:
        """Like `on_scan`, for a source that also tells which ground the scan leaves unseen."""
        rays, mount = RangeScan(geometry, ranges, self.body), geometry.mount
        self.on_scan(now, rays.points, geometry.range_max - math.hypot(mount.x, mount.y))
        self._rays, self.scan_geometry = rays, geometry

    def on_neighbour(self, now: float, name: str, x: float, y: float) -> None:
        if math.isfinite(x + y):
            if name in self._neighbours:
                self._heard_once.discard(name)
            else:
                self._heard_once.add(name)
            self._neighbours[name] = now, complex(x, y)
            self.heard_neighbour = True

    def on_missed(self, now: float, neighbour: str) -> None:
        """That neighbour reports that this robot's poses do not reach it."""
        self._missed = now, neighbour

    def missed_by(self, now: float) -> str:
        """The name of a neighbour that does not hear this robot, if one has lately said so."""
        reported, neighbour = self._missed
        return neighbour if 0 <= now - reported < _MISSED_FOR else ""

    def note_outage(self, now: float) -> None:
        """Call this while the counts are stale. Outages in quick succession count as one.

        While poses still come, it is the counter that is down and not this robot's link.
        """
        began, ended = self.outage
        if self._neighbours and not self.silent_neighbours(math.inf, after=now - self.timeout):
            self.outage = began if now - ended <= REDISCOVERY else now, now

    def silent_neighbours(self, before: float, after: float = -math.inf) -> dict[str, complex]:
        """The last place of each robot that was last heard between those times."""
        heard = self._neighbours.items()
        return {name: place for name, (time, place) in heard if after <= time < before}

    def forget_neighbours(
        self, before: float, gone: Callable[[complex], bool], after: float = -math.inf
    ) -> None:
        """Those last heard between those times, at a place from which they may be `gone`."""
        for name, place in self.silent_neighbours(before, after).items():
            if gone(place):
                del self._neighbours[name]
                self._heard_once.discard(name)

    def forget_strays(self, before: float) -> None:
        """Forget each neighbour of which only one pose has come, and that before this time."""
        for name in [name for name in self._heard_once if self._neighbours[name][0] < before]:
            del self._neighbours[name]
            self._heard_once.remove(name)

    def on_command(self, now: float, velocity: Velocity) -> None:
        """What the wheels were told."""

    def pose_age(self, now: float) -> float:
        return now - self._pose_heard

    def pose_is_current(self, now: float, max_age: float) -> bool:
        """Whether the pose is at most `max_age` s old, or the robot has stood since it came."""
        age = self.pose_age(now)
        return age <= max_age or age < now - self.standing_since

    def age(self, now: float) -> float:
        """Of the pose or the scan, whichever is older."""
        return max(self.pose_age(now), now - self.scan.heard if self.scan else 0.0)

    def fault(self, now: float) -> Fault:
        """Which of them is silent, if any."""
        if self.pose is None or self.pose_age(now) > self.timeout:
            code = FaultCode.STALE_POSE if self.pose else FaultCode.NO_POSE
            return code.fault().because(self.pose_trouble)
        if self.scan and now - self.scan.heard > _SCAN_TIMEOUT:
            return FaultCode.STALE_SCAN.fault()
        return NO_FAULT

    def surroundings(self, now: float) -> Surroundings:
        """The scan's hits, and the robots that it has heard. A scan without any hit is none.

        A robot that the scan shows is among them too, since the scan may show only a part of it.
        A robot that has fallen silent is still among them: silence does not remove a body.
        """
        scan, heard = self.scan, list(self._neighbours.values())
        self.blind = bool(scan and not len(scan.points))
        if self.blind:
            scan = None
        return Surroundings(
            scan.points if scan else _NONE,
            as_xy([seen[1] for seen in heard]) if heard else _NONE,
            scan.pose if scan else None,
            scan.reach if scan else math.inf,
            self.age(now),
            [now - seen[0] for seen in heard],
            self._rays if scan and not self.sees_all_round else None,
            self.blind,
            bool(self.missed_by(now)),
        )


class AmclSensorState(SensorState):
    """For AMCL, which speaks only after the robot has moved, so silence alone is not staleness.

    Between fixes the pose follows the odometry, or the commands where there is no odometry. It is
    stale when the odometry stops, or when the robot has gone far without a fix.
    """

    def __init__(self, origin: Pose | None = None, timeout: float = 1.0) -> None:
        super().__init__(origin, timeout, odometry=False)
        self._command: tuple[float, Velocity] | None = None
        self._unfixed = 0.0
        self._stride = _ZERO  # where the last one ended

    def on_pose(self, now: float, pose: Pose) -> None:
        super().on_pose(now, pose)
        if self.pose and self._pose_heard == now:
            self._unfixed, self._stride = 0.0, self.pose

    @property
    def settled(self) -> bool:
        return True

    def _admit(self, now: float, pose: Pose, restarted: bool) -> tuple[Pose, ...]:
        """A fix cannot wait for the next, which comes only once the robot has moved."""
        return (pose,)

    def on_odometry(self, now: float, pose: Pose) -> None:
        before, settled = self.odometry, self._odometry_filter.settled
        super().on_odometry(now, pose)
        if not before or self.odometry is before or _restarted(before[1], pose):
            return
        if not is_jump(before[1], pose, now - before[0] + _RETURN if settled else 0.0):
            self._advance(before[1].inverse().compose(pose), sure=False)

    def on_command(self, now: float, velocity: Velocity) -> None:
        if self._command and not self.odometry:
            elapsed, last = now - self._command[0], self._command[1]
            self._advance(Pose(last.linear * elapsed, 0.0, last.angular * elapsed))
        self._command = now, velocity

    def _advance(self, step: Pose, sure: bool = True) -> None:
        """A step that is not `sure` counts as way only once the next step bears it out."""
        if before := self.pose:
            self.pose = before.compose(step)
            ends = (self.pose,) if sure else (before, self.pose)
            way, end = min((math.dist(each[:2], self._stride[:2]), each) for each in ends)
            if way > _STRIDE:
                self._unfixed, self._stride = self._unfixed + way, end

    def pose_age(self, now: float) -> float:
        if self._unfixed > _FIX_RANGE:
            return math.inf
        return now - self.odometry[0] if self.odometry else 0.0
