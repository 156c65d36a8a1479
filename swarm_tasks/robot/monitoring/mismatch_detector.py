"""Detecting that a robot's pose disagrees with its commands, its wheel odometry or its scans."""

import math
from dataclasses import dataclass

from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.floor.area import Area
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.monitoring.odometry_check import OdometryCheck
from swarm_tasks.robot.monitoring.pose_alarms import (
    JumpAlarm,
    Onset,
    PoseAlarm,
    PositionAlarm,
    TrackingAlarm,
)
from swarm_tasks.robot.monitoring.scan_matching import shows_no_translation
from swarm_tasks.robot.monitoring.scan_motion_check import ScanMotionCheck
from swarm_tasks.robot.monitoring.tracking_check import TrackingCheck
from swarm_tasks.robot.monitoring.wall_fit import favours_reported_pose, shows_walls
from swarm_tasks.robot.safety.safety_layer import SAFETY_TUNING
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.scenario.model import Robot


@dataclass(frozen=True)
class _Tuning:
    #: A step of the pose is suspect beyond this distance in m. Localisation usually corrects a pose
    #: by less.
    max_correction: float = 0.5
    #: The distance in m that a steered robot drives between two comparisons of its scans. Slipping
    #: wheels are not noticed before the pose is this far off.
    slip_distance: float = 0.35
    #: The age in s beyond which wheel odometry is ignored. Odometry that has stopped would look
    #: like stationary wheels.
    odometry_timeout: float = 1.0


_TUNING = _Tuning()


class MismatchDetector:
    """A combination of the tracking, odometry and scan checks, whose result is a `PoseAlarm`.

    `ground` is the whole floor, and `delay` is the safety layer's, in s.
    """

    def __init__(
        self,
        robot: Robot,
        ground: Area,
        sensors: SensorState,
        tracking: TrackingCheck,
        delay: float,
    ) -> None:
        self._robot = robot
        self._ground = ground
        self._sensors = sensors
        self._tracking = tracking
        self._delay = delay
        #: With a long `delay`, one sensor may be this much further ahead of another, in m.
        self._slack = robot.max_speed * max(delay - SAFETY_TUNING.default_delay, 0.0)
        self._odometry_check = OdometryCheck(robot.max_speed, self._slack)
        self._scan_check = ScanMotionCheck(ground, delay)
        self._last_checked_scan = sensors.scan
        #: The last scan from before the tracking check began to fail.
        self._scan_before_failure = sensors.scan
        self._await_scan_until: float | None = None

    @property
    def awaits_scan(self) -> bool:
        """Whether the pose has moved, and a later scan must show whether the robot was carried."""
        return self._await_scan_until is not None

    def stop_awaiting_scan(self) -> None:
        self._await_scan_until = None

    def reset(self) -> None:
        """Restarts the tracking, odometry and scan checks, because the pose is trusted again."""
        self.stop_awaiting_scan()
        self._tracking.reset()
        self._odometry_check.reset()
        self._scan_check.set_reference(None, 0.0)

    def check(
        self, now: float, previous: Pose, pose: Pose, elapsed: float, steered: bool, on_trial: bool
    ) -> PoseAlarm | None:
        """Checks the step from the `previous` pose, and returns the alarm that it raises, if any.

        Args:
            elapsed: the time in s between the arrivals of the two poses.
            steered: whether the agent itself is driving the robot.
            on_trial: whether the robot has only just passed a turn test.
        """
        odometry, tracking = self._odometry_check, self._tracking
        self._update_odometry_check(now, previous, pose, steered)
        if steered:
            step = previous.motion_to(pose)
            # Two successive poses may differ in age, which adds to the time between them.
            max_travel = self._robot.max_speed * (elapsed + self._delay * 2 / 3)
            if math.hypot(step.x, step.y) > _TUNING.max_correction + max_travel:
                return self._jump_alarm(self._onset(now, pose, steered), previous)
            if not tracking.failed_segments:
                self._scan_before_failure = self._sensors.scan
            tracking.update(now, step, has_new_pose=elapsed > 1e-6)
        else:
            tracking.pause()
        if steered and (cause := tracking.fault(on_trial=on_trial)):
            return TrackingAlarm(self._onset(now, pose, steered), self._refine(cause), on_trial)
        if odometry.only_wheels_move:
            pose_moved = abs(odometry.pose_distance) > _TUNING.slip_distance
            cause = FaultCode.WRONG_WAY if pose_moved else FaultCode.FROZEN
            return TrackingAlarm(self._onset(now, pose, steered), cause, on_trial)
        if odometry.only_pose_moves and odometry.agreed_pose:
            onset = self._onset(now, pose, steered)
            return PositionAlarm(onset, odometry.agreed_pose, FaultCode.SLIPPED, self._ground)
        if self._sensors.scan is not self._last_checked_scan:
            return self._check_scan(now, pose, steered)
        return None

    def _onset(self, now: float, pose: Pose, steered: bool) -> Onset:
        return Onset(now, pose, steered, self._robot, self._delay)

    def _update_odometry_check(self, now: float, previous: Pose, pose: Pose, steered: bool) -> None:
        wheels = self._sensors.pose_source.odometry
        if wheels and now - wheels[0] <= _TUNING.odometry_timeout:
            self._odometry_check.update(pose, previous.motion_to(pose).x, wheels[1], steered)
        elif self._odometry_check.agreed_pose:
            self._odometry_check.reset()

    def _check_scan(self, now: float, pose: Pose, steered: bool) -> PoseAlarm | None:
        """Returns an alarm if the pose has moved although the scans show the same walls."""
        scan = self._last_checked_scan = self._sensors.scan
        assert scan
        if self._await_scan_until is not None and now < self._await_scan_until:
            return None
        has_waited = self.awaits_scan
        self.stop_awaiting_scan()
        scan_check = self._scan_check
        moved, commanded = scan_check.update(scan, self._tracking.commanded_distance)
        if steered and min(moved, commanded) < _TUNING.slip_distance + self._slack:
            return None
        if not steered and moved < _TUNING.max_correction:
            return None
        reference = scan_check.reference
        if (
            not reference
            or not scan_check.contradicts_pose(scan)
            or favours_reported_pose(scan, reference.pose, self._ground)
        ):
            scan_check.set_reference(scan, self._tracking.commanded_distance)
        elif steered or has_waited:
            cause = FaultCode.SLIPPED if steered else FaultCode.JUMPED
            onset = self._onset(now, pose, steered)
            return PositionAlarm(onset, reference.pose, cause, self._ground)
        else:
            self._await_scan_until = now + self._delay
        return None

    def _jump_alarm(self, onset: Onset, previous: Pose) -> PoseAlarm:
        speed = self._tracking.speed
        braking_distance = speed * (self._delay + speed / self._robot.max_acceleration) / 2
        may_be_carried = not shows_walls(self._scan_check.reference, self._ground)
        return JumpAlarm(onset, previous, self._ground, braking_distance, may_be_carried)

    def _refine(self, cause: FaultCode) -> FaultCode:
        """Returns a more specific cause, if the scans or the wheels show which part has failed."""
        if cause is not FaultCode.NOT_FOLLOWING:
            return cause
        before, scan = self._scan_before_failure, self._sensors.scan
        same_walls = (
            before
            and scan
            and shows_no_translation(before, scan, _TUNING.slip_distance, self._ground)
        )
        is_stationary = same_walls or self._odometry_check.wheels_are_stationary
        if is_stationary and self._tracking.failed_while_driving:
            return FaultCode.DISOBEYED
        return FaultCode.FROZEN if self._odometry_check.wheels_turn else cause
