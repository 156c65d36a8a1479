"""Deciding whether a robot can trust its pose.

`MismatchDetector` and `LatencyCheck` raise an alarm, which halts the robot. Each kind of
`PoseAlarm` decides when it ends. docs/faults.md describes both from the operator's side.
"""

import math
from dataclasses import dataclass

from swarm_tasks.fault_codes import NO_FAULT
from swarm_tasks.floor.floor import Floor
from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.robot.monitoring.command_limiter import CommandLimiter
from swarm_tasks.robot.monitoring.latency_check import LatencyCheck
from swarm_tasks.robot.monitoring.mismatch_detector import MismatchDetector
from swarm_tasks.robot.monitoring.pose_alarms import JumpAlarm, LatencyAlarm, Onset, PoseAlarm
from swarm_tasks.robot.monitoring.tracking_check import TrackingCheck
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.scenario.model import Robot


@dataclass(frozen=True)
class _Tuning:
    #: The distance in m within which a pose counts as stationary. It must exceed the pose's noise.
    stationary_radius: float = 0.05


_TUNING = _Tuning()


class PoseMonitor:
    """The active alarm about a robot's pose, if there is one, and the checks that raise it.

    Call `update` at every step while the pose is fresh, and pass each command of a trip through
    `limit_command`. `delay` and `period` are the safety layer's, in s.
    """

    def __init__(
        self, robot: Robot, floor: Floor, sensors: SensorState, delay: float, period: float
    ) -> None:
        #: The reason to halt, or NO_FAULT.
        self.fault = NO_FAULT
        self._robot = robot
        self._ground = floor.whole
        self._sensors = sensors
        self._delay = delay
        self._tracking = TrackingCheck(robot, delay)
        self._detector = MismatchDetector(robot, floor.whole, sensors, self._tracking, delay)
        self._latency_check = LatencyCheck(robot, sensors, delay, period)
        self._limiter = CommandLimiter(robot, self._tracking, period)
        self._alarm: PoseAlarm | None = None
        self._source_settled = False
        self._restarts_lost = sensors.pose_source.restarts_lost
        self._previous: tuple[float, Pose] | None = None  # the time of receipt, and the pose
        self._last_motion = -math.inf  # when the robot was last commanded or seen to move
        self._last_moved_to: Pose | None = None

    @property
    def pose_is_usable(self) -> bool:
        """Whether the pose source's pose is the best estimate of where the robot is."""
        return self._alarm.pose_is_usable if self._alarm else not self._detector.awaits_scan

    @property
    def best_pose(self) -> Pose | None:
        """The pose source's pose, or the last trusted pose if the current pose is not usable."""
        alarm = self._alarm
        return alarm.trusted_pose if alarm and not alarm.pose_is_usable else self._sensors.pose

    def trust(self) -> None:
        """Accepts the current pose as right, and ends any alarm."""
        self.fault = NO_FAULT
        self._alarm = None
        self._previous = None
        self._restarts_lost = self._sensors.pose_source.restarts_lost
        self._detector.reset()
        self._limiter.end_trial()

    def update(self, now: float, steered: bool) -> None:
        """Checks the latest data. `steered` says that the last command was a velocity of a trip."""
        source = self._sensors.pose_source
        pose = source.pose
        assert pose
        if not self._source_settled:  # the first pose may be an outlier, so it is no evidence
            self._source_settled = source.settled
            self.trust()
        received = now - source.age(now)
        previous_received, previous = self._previous or (received, pose)
        self._previous = received, pose
        self._check_timing(now, received, pose, steered)
        if source.restarts_lost != self._restarts_lost:
            self._restarts_lost = source.restarts_lost
            trusted = self._alarm.trusted_pose if self._alarm else previous
            self._raise(JumpAlarm(self._onset(now, pose, steered=False), trusted, self._ground))
        elif self._alarm:
            if self._alarm.update(now, pose, self._sensors.scan):
                self.trust()
        elif alarm := self._detector.check(
            now, previous, pose, received - previous_received, steered, self._limiter.on_trial
        ):
            self._raise(alarm)
        self.fault = self._alarm.fault(now) if self._alarm else NO_FAULT
        self._update_stationary_time(now, pose)

    def limit_command(self, now: float, command: Velocity) -> Velocity:
        """Returns the velocity to send in place of `command`. On average it is never faster."""
        if command != STOP:
            self._last_motion = now
            self._sensors.pose_source.set_stationary_since(now + self._delay)
        command = self._limiter.limit(command)
        self._latency_check.on_command(now, command)
        return command

    def run_turn_test(self, now: float, allowed: bool) -> Velocity | None:
        """Returns the next command of the turn test that can end the alarm, if a test is due.

        A test that is no longer `allowed` is cancelled.
        """
        alarm, pose = self._alarm, self._sensors.pose
        if not alarm:
            return None
        if not (allowed and pose):
            alarm.cancel_turn_test()
            return None
        command = alarm.turn_test_command(now, pose)
        if command is not None:
            self._latency_check.on_command(now, command)
            if alarm.evaluate_turn_test(now, self._latency_check.on_time):
                self.trust()
                self._limiter.start_trial()
        return command

    def _onset(self, now: float, pose: Pose, steered: bool) -> Onset:
        return Onset(now, pose, steered, self._robot, self._delay)

    def _raise(self, alarm: PoseAlarm) -> None:
        self._alarm = alarm
        self._detector.stop_awaiting_scan()

    def _check_timing(self, now: float, received: float, pose: Pose, steered: bool) -> None:
        """Checks for late data, which is found slowly and so may replace an earlier alarm."""
        sensors, alarm = self._sensors, self._alarm
        sensors.timing.on_arrival("pose", received)
        if scan := sensors.scan:
            sensors.timing.on_arrival("scan", scan.received)
        self._latency_check.update(now, received, pose)
        if not alarm:
            failing = steered and len(self._tracking.failed_segments) > 1
            lateness = self._latency_check.check(
                now, steered, sensors_disagree=failing, check_scans=not failing
            )
        elif alarm.may_be_late_data:
            steered = alarm.onset.steered
            lateness = self._latency_check.check(
                now, steered, sensors_disagree=True, check_scans=alarm.may_be_late_scan
            )
        else:
            return
        if lateness and isinstance(alarm, LatencyAlarm):
            alarm.on_estimate(lateness)
        elif lateness:
            self._raise(LatencyAlarm(self._onset(now, pose, steered), lateness))

    def _update_stationary_time(self, now: float, pose: Pose) -> None:
        if not self._last_moved_to:
            self._last_moved_to = pose
        elif math.dist(pose[:2], self._last_moved_to[:2]) > _TUNING.stationary_radius:
            self._last_motion = now
            self._last_moved_to = pose
        since = math.inf if self._alarm else self._last_motion + self._delay
        self._sensors.pose_source.set_stationary_since(since)
