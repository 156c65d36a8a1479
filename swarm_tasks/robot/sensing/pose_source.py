"""The robot's own pose and wheel odometry, filtered for outliers and for restarts of a driver."""

import math
from dataclasses import dataclass

from swarm_tasks.fault_codes import NO_FAULT, Fault, FaultCode
from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.robot.sensing.outlier_filter import OutlierFilter


@dataclass(frozen=True)
class _Tuning:
    #: A pose is at zero if each coordinate is smaller than this, in m or rad.
    at_zero: float = 0.02
    #: A jump to zero from beyond this distance in m is a restart. A robot that drives across its
    #: origin reaches zero too, but in smaller steps.
    restart_distance: float = 0.3
    #: The same for the yaw, in rad, since a robot may turn on its origin.
    restart_yaw: float = 3 * 0.3
    #: The longest restart in s after which the robot is assumed to be where it was. The time is too
    #: short for anyone to have carried the robot back to its origin.
    quick_restart: float = 15.0


_TUNING = _Tuning()


def is_restart(previous: Pose, pose: Pose) -> bool:
    """Returns whether a pose has jumped to zero, as odometry does when its driver restarts."""
    if max(map(abs, pose)) >= _TUNING.at_zero:
        return False
    distance = math.hypot(previous.x, previous.y)
    return distance > _TUNING.restart_distance or abs(previous.yaw) > _TUNING.restart_yaw


class PoseSource:
    """A source that publishes the robot's pose at a steady rate. All times are times of receipt.

    Args:
        origin: the pose of the source's frame in the frame that all robots share.
        timeout: the age in s at which a pose is stale.
        is_odometry: whether the source starts from zero when its driver restarts. From any other
            source, a jump to exactly zero means that the source has lost the robot.
    """

    def __init__(
        self, origin: Pose | None = None, timeout: float = 1.0, is_odometry: bool = True
    ) -> None:
        #: None means the identity. A restart of the odometry changes the origin.
        self.origin = self._configured_origin = origin if origin and any(origin) else None
        self.timeout = timeout
        #: The latest pose, in the shared frame.
        self.pose: Pose | None = None
        #: The time and the pose of the latest wheel odometry, if that is a separate source.
        self.odometry: tuple[float, Pose] | None = None
        #: The time since which the robot is known to be stationary. It is inf if that is not known.
        self.stationary_since = -math.inf
        #: The number of restarts after which the pose continued from where the robot had stopped.
        self.restarts_bridged = 0
        #: The number of restarts after which the pose fell back to the configured origin.
        self.restarts_lost = 0
        #: The reason why no pose arrives, if it is known.
        self.problem = NO_FAULT
        self._is_odometry = is_odometry
        self._pose_filter = OutlierFilter()
        self._odometry_filter = OutlierFilter()
        self.raw_pose = Pose(0.0, 0.0, 0.0)  # in the source's frame
        self._received = -math.inf
        #: The raw pose and the origin from before the last restart.
        self._before_restart: tuple[Pose, Pose | None] | None = None

    @property
    def settled(self) -> bool:
        """Whether the pose is based on more than one message, since the first may be an outlier."""
        return self._pose_filter.settled

    def age(self, now: float) -> float:
        """Returns the age of the pose, in s."""
        return now - self._received

    def is_current(self, now: float, max_age: float) -> bool:
        """Returns whether the pose is at most `max_age` s old, or the robot has not moved since."""
        age = self.age(now)
        return age <= max_age or age < now - self.stationary_since

    def fault(self, now: float) -> Fault:
        """Returns the fault for a missing or stale pose, or NO_FAULT."""
        if self.pose is None or self.age(now) > self.timeout:
            code = FaultCode.STALE_POSE if self.pose else FaultCode.NO_POSE
            return code.fault().because(self.problem)
        return NO_FAULT

    def set_problem(self, problem: Fault) -> None:
        self.problem = problem

    def set_stationary_since(self, time: float) -> None:
        self.stationary_since = time

    def on_pose(self, now: float, pose: Pose) -> None:
        """Takes a pose in the source's frame.

        A pose that is not finite is ignored. A pose that jumps is held back until the next message.
        """
        if not math.isfinite(pose.x + pose.y + pose.yaw):
            return
        restarted = bool(self.pose) and is_restart(self.raw_pose, pose)
        if restarted and not (self._is_odometry or any(pose)):
            return
        for admitted in self._admit(now, pose, restarted):
            self._accept(now, admitted)

    def on_odometry(self, now: float, pose: Pose) -> None:
        """Takes the wheel odometry of a robot whose pose comes from another source."""
        if math.isfinite(pose.x + pose.y + pose.yaw):
            restarted = bool(self.odometry and is_restart(self.odometry[1], pose))
            for admitted in self._odometry_filter.admit(now, pose, suspect=restarted):
                self.odometry = now, admitted

    def on_command(self, now: float, velocity: Velocity) -> None:
        """Takes the velocity that was sent to the base. Only a subclass has a use for it."""

    def _admit(self, now: float, pose: Pose, restarted: bool) -> tuple[Pose, ...]:
        """Returns the poses that have passed the outlier filter, oldest first."""
        return self._pose_filter.admit(now, pose, suspect=restarted)

    def _accept(self, now: float, raw_pose: Pose) -> None:
        if self.pose and is_restart(self.raw_pose, raw_pose):
            if self._is_odometry and self.settled:
                self._on_restart(now, self.pose, raw_pose)
        elif self._before_restart and not _is_near(raw_pose, self.raw_pose):
            old_raw_pose, old_origin = self._before_restart
            self._before_restart = None
            # A jump back shows that the driver had not restarted, but had lost track of the robot.
            if math.dist(raw_pose[:2], old_raw_pose[:2]) < _TUNING.restart_distance:
                self.origin = old_origin
        self.pose = self.origin.compose(raw_pose) if self.origin else raw_pose
        self.raw_pose = raw_pose
        self._received = now

    def _on_restart(self, now: float, last_pose: Pose, first_raw_pose: Pose) -> None:
        """Chooses the origin of the odometry's new frame."""
        self._before_restart = self.raw_pose, self.origin
        was_stationary = self.stationary_since <= self._received
        if was_stationary and self._received >= now - _TUNING.quick_restart:
            self.origin = last_pose.compose(first_raw_pose.inverse())
            self.restarts_bridged += 1
        else:
            self.origin = self._configured_origin
            self.restarts_lost += 1


def _is_near(first: Pose, second: Pose) -> bool:
    return math.dist(first[:2], second[:2]) <= _TUNING.restart_distance
