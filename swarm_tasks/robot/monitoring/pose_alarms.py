"""The kinds of alarm that a robot can raise about its pose, and how each of them is cleared.

An alarm halts the robot. "How a robot resumes" in docs/faults.md gives the same rules as a table.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.floor.area import Area
from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.robot.monitoring.latency_check import Lateness
from swarm_tasks.robot.monitoring.turn_test import TurnTest
from swarm_tasks.robot.monitoring.wall_fit import favours_reported_pose, favours_rival_pose
from swarm_tasks.robot.sensing.scan_source import StampedScan
from swarm_tasks.scenario.model import Robot


@dataclass(frozen=True)
class _Tuning:
    #: A halted robot's pose has changed once it has moved this far in m, or turned this far in rad.
    #: A change suggests that somebody has fixed the fault, so noise must stay below these.
    changed_distance: float = 0.1
    changed_angle: float = 0.3
    #: The shortest and the longest time in s between two turn tests. The time grows with the age
    #: of the alarm, so that a broken robot does not turn all the time.
    min_test_interval: float = 10.0
    max_test_interval: float = 40.0
    #: The time in s for which a jump is reported as a carry. By then the walls have shown whether
    #: the robot was carried.
    carry_report_time: float = 2.5
    #: The time in s after which a jump is accepted as a carry, if no wall is in sight to refute it.
    carry_timeout: float = 30.0
    #: The growth in s of the estimated lag that is worth a new fault message.
    lag_resolution: float = 0.25
    #: The possible errors of the last trusted pose, along its heading in m and of its yaw in rad,
    #: since it was already old at the jump. Each step is about the tolerance of a scan's fit.
    position_errors: tuple[float, ...] = (0.0, 0.2, -0.2)
    yaw_errors: tuple[float, ...] = tuple(tenths / 10 for tenths in range(-5, 6))


_TUNING = _Tuning()


@dataclass(frozen=True)
class Onset:
    """The circumstances in which an alarm was raised."""

    time: float
    #: The pose that raised the alarm.
    pose: Pose
    #: Whether the agent itself was driving the robot.
    steered: bool
    robot: Robot
    #: The safety layer's `delay`, in s.
    delay: float


class TurnTestState(Enum):
    """The state of an alarm's turn test: WAITING ⇄ DUE ⇄ RUNNING. A failure leads to WAITING."""

    WAITING = auto()
    DUE = auto()
    RUNNING = auto()


class PoseAlarm(ABC):
    """An alarm that the pose cannot be trusted. `trusted_pose` is the last credible pose."""

    #: Whether late data could be the true cause, and whether a late scan in particular could.
    may_be_late_data = True
    may_be_late_scan = True

    def __init__(self, onset: Onset, trusted_pose: Pose) -> None:
        self.onset = onset
        self.trusted_pose = trusted_pose
        self._test_state = TurnTestState.WAITING
        self._test: TurnTest | None = None
        self._next_test = -math.inf

    @property
    def pose_is_usable(self) -> bool:
        """Whether the pose source's pose is still the best estimate of where the robot is."""
        return False

    @abstractmethod
    def fault(self, now: float) -> Fault:
        """Returns the reason to halt, for the heartbeat."""

    @abstractmethod
    def update(self, now: float, pose: Pose, scan: StampedScan | None) -> bool:
        """Takes the latest data, which may make a turn test due. Returns whether the alarm ends."""

    def turn_test_command(self, now: float, pose: Pose) -> Velocity | None:
        """Starts or continues the turn test if one is due, and returns its next command."""
        if self._test_state is TurnTestState.WAITING:
            return None
        self._test_state = TurnTestState.RUNNING
        self._test = self._test or TurnTest(self.onset.robot, self.onset.delay, now, pose)
        return self._test.step(now, pose)

    def cancel_turn_test(self) -> None:
        if self._test_state is TurnTestState.RUNNING:
            self._test_state = TurnTestState.DUE
            self._test = None

    def evaluate_turn_test(self, now: float, data_on_time: Callable[[], bool]) -> bool:
        """Returns whether the turn test has ended the alarm. A failed test is repeated later."""
        if not self._test or self._test.passed is None:
            return False
        if self._test.passed and self._accepts_passed_test(data_on_time):
            return True
        self._on_test_failed(now)
        return False

    def _accepts_passed_test(self, data_on_time: Callable[[], bool]) -> bool:
        return True

    def _on_test_failed(self, now: float) -> None:
        self._test_state = TurnTestState.WAITING
        self._test = None
        age = now - self.onset.time
        self._next_test = now + min(max(age, _TUNING.min_test_interval), _TUNING.max_test_interval)


class LatencyAlarm(PoseAlarm):
    """The pose or the scan is right, but later than `delay` allows.

    Only motion can show that the data is on time again. If the agent was steering the robot when
    the alarm was raised, the robot must pass a turn test. Otherwise the alarm ends after a fixed
    time.
    """

    def __init__(self, onset: Onset, lateness: Lateness) -> None:
        super().__init__(onset, onset.pose)
        self._lateness = lateness
        wait = _TUNING.min_test_interval if onset.steered else _TUNING.max_test_interval
        self._next_test = onset.time + wait

    @property
    def pose_is_usable(self) -> bool:
        return True

    def fault(self, now: float) -> Fault:
        return self._lateness.fault()

    def on_estimate(self, lateness: Lateness) -> None:
        if lateness.lag > self._lateness.lag + _TUNING.lag_resolution:
            self._lateness = lateness

    def update(self, now: float, pose: Pose, scan: StampedScan | None) -> bool:
        if now < self._next_test:
            return False
        if self._test_state is TurnTestState.WAITING:
            self._test_state = TurnTestState.DUE
        return not self.onset.steered

    def _accepts_passed_test(self, data_on_time: Callable[[], bool]) -> bool:
        return data_on_time()


class _WrongPoseAlarm(PoseAlarm):
    """An alarm that can end once its cause seems to be fixed and the pose has come to rest.

    If the agent was steering the robot when the alarm was raised, the robot must then pass a turn
    test. A subclass can also end the alarm without a test, through `_check_walls`.
    """

    def __init__(self, onset: Onset, trusted_pose: Pose, cause: FaultCode) -> None:
        super().__init__(onset, trusted_pose)
        self._cause = cause
        #: After this time the alarm may end although nothing has changed.
        self._timeout = math.inf
        #: The time at which the pose came to rest, and the pose at that time.
        self._rest: tuple[float, Pose] | None = None
        self._pose_changed = False

    def fault(self, now: float) -> Fault:
        return self._cause.fault()

    def update(self, now: float, pose: Pose, scan: StampedScan | None) -> bool:
        onset = self.onset
        # After this time a robot that was sent a stop is stationary, and all its sensors show it.
        stopping_time = onset.delay + onset.robot.max_speed / onset.robot.max_acceleration
        still_braking = onset.steered and now < onset.time + stopping_time
        if still_braking or self._test_state is TurnTestState.RUNNING:
            return False
        at_rest = now - self._track_rest(now, pose) >= onset.delay
        if self._check_walls(now, pose, scan):
            return True
        may_resume = at_rest and self._seems_fixed(now, pose)
        test_due = may_resume and (self._pose_changed or now >= self._next_test)
        self._test_state = TurnTestState.DUE if test_due else TurnTestState.WAITING
        return may_resume and not onset.steered

    @abstractmethod
    def _seems_fixed(self, now: float, pose: Pose) -> bool: ...

    def _check_walls(self, now: float, pose: Pose, scan: StampedScan | None) -> bool:
        """Returns whether the scan proves that the pose is right."""
        return False

    def _track_rest(self, now: float, pose: Pose) -> float:
        """Notes any change of the pose, and returns the time since which the pose is at rest."""
        if self._rest:
            since, rest_pose = self._rest
            step = rest_pose.motion_to(pose)
            moved = math.hypot(step.x, step.y) > _TUNING.changed_distance
            if not (moved or abs(step.yaw) > _TUNING.changed_angle):
                return since
            self._pose_changed = True
        self._rest = now, pose
        return now

    def _on_test_failed(self, now: float) -> None:
        super()._on_test_failed(now)
        self._rest = None
        self._pose_changed = False


class TrackingAlarm(_WrongPoseAlarm):
    """The pose does not follow the commands or the wheel odometry.

    `on_trial` says that the robot has only just passed a turn test.
    """

    may_be_late_scan = False

    def __init__(self, onset: Onset, cause: FaultCode, on_trial: bool) -> None:
        super().__init__(onset, onset.pose, cause)
        if onset.steered and cause is not FaultCode.WRONG_WAY:
            # A retry costs a few centimetres on a pose that may be wrong, so only the first retry
            # needs no change of the pose. If the base is at fault, the pose is not in question.
            if not on_trial or cause is FaultCode.DISOBEYED:
                self._timeout = onset.time + _TUNING.min_test_interval
            self._pose_changed = cause is FaultCode.MOVED
            self._rest = onset.time, onset.pose

    def _seems_fixed(self, now: float, pose: Pose) -> bool:
        return self._pose_changed or now >= self._timeout

    def _on_test_failed(self, now: float) -> None:
        super()._on_test_failed(now)
        self._timeout = now  # from here on, a test that passes is itself the sign of a change


class PositionAlarm(_WrongPoseAlarm):
    """The pose has moved away from `trusted_pose`, while the scans or the wheels show no motion.

    The cause seems fixed when the pose comes back. The alarm also ends if the walls of `ground`
    confirm the new pose.
    """

    def __init__(self, onset: Onset, trusted_pose: Pose, cause: FaultCode, ground: Area) -> None:
        super().__init__(onset, trusted_pose, cause)
        self._ground = ground
        self._initial_error = math.dist(trusted_pose[:2], onset.pose[:2])
        self._next_wall_check = -math.inf

    def _seems_fixed(self, now: float, pose: Pose) -> bool:
        came_back = math.dist(pose[:2], self.trusted_pose[:2]) < self._initial_error / 2
        return came_back or now > self._timeout

    def _check_walls(self, now: float, pose: Pose, scan: StampedScan | None) -> bool:
        if now < self._next_wall_check:
            return False
        self._next_wall_check = now + self.onset.delay
        return self._walls_confirm(pose, scan)

    def _walls_confirm(self, pose: Pose, scan: StampedScan | None) -> bool:
        return favours_reported_pose(scan, self.trusted_pose, self._ground)


class JumpAlarm(PositionAlarm):
    """The pose has jumped away from `previous_pose` in one step, which no late data can explain.

    `braking_distance` is how far in m the robot rolls on, if the agent was driving it.
    `may_be_carried` says that no wall was in sight to distinguish a wrong pose from a carry.
    """

    may_be_late_data = False

    def __init__(
        self,
        onset: Onset,
        previous_pose: Pose,
        ground: Area,
        braking_distance: float = 0.0,
        may_be_carried: bool = False,
    ) -> None:
        super().__init__(onset, previous_pose, FaultCode.JUMPED, ground)
        if onset.steered:
            self.trusted_pose = previous_pose.compose(Pose(braking_distance, 0.0, 0.0))
        self._may_be_carried = may_be_carried
        if may_be_carried:
            self._timeout = onset.time + _TUNING.carry_timeout

    @property
    def pose_is_usable(self) -> bool:
        return self._may_be_carried

    def fault(self, now: float) -> Fault:
        if self.onset.steered and now < self.onset.time + _TUNING.carry_report_time:
            return FaultCode.MOVED.fault()
        return super().fault(now)

    def _walls_confirm(self, pose: Pose, scan: StampedScan | None) -> bool:
        """Returns whether the scan fits the new pose better than the poses without the jump.

        Those poses are a grid round `trusted_pose`, which allows for errors of position and yaw. If
        the scan favours the old position, the jump can no longer be accepted as a carry.
        """
        # The robot may have turned since the jump, while it braked or in a turn test.
        turned = self.trusted_pose.compose(Pose(0.0, 0.0, pose.yaw - self.onset.pose.yaw))
        # The scan from before the jump may have shown no walls only because of a quick turn.
        if self._may_be_carried and favours_rival_pose(scan, turned, self._ground):
            self._may_be_carried = False
            self._timeout = math.inf
        return super()._walls_confirm(pose, scan) and all(
            favours_reported_pose(scan, turned.compose(Pose(ahead, 0.0, yaw)), self._ground)
            for ahead in _TUNING.position_errors
            for yaw in _TUNING.yaw_errors
        )
