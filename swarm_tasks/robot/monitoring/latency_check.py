"""Detecting from a robot's own motion that its pose or its scan is later than `delay` allows."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.robot.monitoring.lag_estimation import (
    HISTORY_DURATION,
    ScanLagEstimator,
    commanded_motion,
    motion_along,
    motion_lag,
)
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.robot.sensing.sensor_timing import delay_for
from swarm_tasks.scenario.model import Robot


@dataclass(frozen=True)
class _Tuning:
    #: The bounds on the time in s between two routine estimates. A lag is steady, and an estimate
    #: costs as much as several steps, so the interval doubles after a routine estimate that finds
    #: no lag beyond `delay`.
    min_interval: float = 3.0
    max_interval: float = 24.0
    #: The time in s between two estimates while the sensors disagree, to find the cause quickly.
    urgent_interval: float = 0.5
    #: The time in s for which that rate continues after a disagreement. A disagreement ends when
    #: the late data arrives, and only then can the lag be measured.
    urgent_duration: float = 2.0
    #: A pose that moves this far in m shows that something drives the robot. It exceeds any noise.
    min_motion: float = 0.1


_TUNING = _Tuning()


class Lateness(NamedTuple):
    """A measured lag that is longer than `delay`."""

    #: The start of the message, which says which data lags behind what.
    subject: str
    #: In s.
    lag: float

    def fault(self) -> Fault:
        detail = f"{self.subject} by {self.lag:.1f} s, which needs delay:={delay_for(self.lag):.1f}"
        return FaultCode.LATE_DATA.fault(detail=detail)


class LatencyCheck:
    """A check of the pose's lag behind the commands or odometry, and the scans' behind the pose.

    Call `update` every `period` s while the pose is fresh, and then `on_command` if a command is
    sent to the base.
    """

    def __init__(self, robot: Robot, sensors: SensorState, delay: float, period: float) -> None:
        self._robot = robot
        self._sensors = sensors
        self._delay = delay
        steps = math.ceil(HISTORY_DURATION / period)
        #: Each command with the time at which it ended, and each pose with its time of receipt.
        self._commands: deque[tuple[float, Velocity]] = deque(maxlen=steps)
        self._poses: deque[tuple[float, Pose]] = deque(maxlen=steps)
        self._odometry: deque[tuple[float, Pose]] = deque(maxlen=steps)
        self._scan_lag = ScanLagEstimator()
        self._command = STOP
        self._last_drive_time = -math.inf  # of the last command other than a stop
        self._last_motion_time = -math.inf
        self._last_moved_to: Pose | None = None
        self._last_estimate_time = -math.inf
        self._last_disagreement_time = -math.inf
        self._interval = _TUNING.min_interval

    def on_command(self, now: float, command: Velocity) -> None:
        self._command = command
        if command != STOP:
            self._last_drive_time = now

    def update(self, now: float, received: float, pose: Pose) -> None:
        """Records the data of one step. `received` is the time at which `pose` arrived."""
        sensors = self._sensors
        self._commands.append((now, self._command))
        self._command = STOP
        self._poses.append((received, pose))
        if odometry := sensors.pose_source.odometry:
            self._odometry.append(odometry)
        last = self._last_moved_to
        if not last:
            self._last_moved_to = pose
        elif math.hypot(pose.x - last.x, pose.y - last.y) > _TUNING.min_motion:
            self._last_motion_time = now
            self._last_moved_to = pose
        if not self._has_moved_recently(now):
            self._last_estimate_time = now  # without motion there is nothing to estimate from
        elif sensors.scan:
            self._scan_lag.add(sensors.scan)

    def check(
        self, now: float, steered: bool, sensors_disagree: bool, check_scans: bool
    ) -> Lateness | None:
        """Estimates the lags if an estimate is due, and returns a lag that is proved too long.

        Args:
            steered: whether only the agent drives the robot, which makes the commands the cause.
            sensors_disagree: whether another check is failing, which makes an estimate urgent.
            check_scans: whether the pose is reliable enough to compare the scans with.
        """
        if sensors_disagree:
            self._last_disagreement_time = now
        urgent = now - self._last_disagreement_time < _TUNING.urgent_duration
        interval = _TUNING.urgent_interval if urgent else self._interval
        if now - self._last_estimate_time < interval:
            return None
        self._last_estimate_time = now
        path = _as_path(self._poses)
        if steered:
            cause, reference = commanded_motion(self._commands, self._robot), "the commands"
        else:
            cause, reference = motion_along(_as_path(self._odometry)), "its odometry"
        estimate = motion_lag(cause, motion_along(path), self._delay)
        if estimate and estimate.late:
            self._interval = _TUNING.min_interval
            return Lateness(f"its pose lags {reference}", estimate.seconds)
        pose_lag, reference = (estimate.seconds, reference) if estimate else (0.0, "its pose")
        allowed = self._delay - pose_lag
        if check_scans and (scan_lag := self._scan_lag.estimate(path, allowed, thorough=urgent)):
            self._interval = _TUNING.min_interval
            return Lateness(f"its scan lags {reference}", pose_lag + scan_lag)
        if pose_lag <= self._delay and not urgent:
            self._interval = min(2 * self._interval, _TUNING.max_interval)
        return None

    def on_time(self) -> bool:
        """Returns whether the pose and any scan have shown the latest commands within `delay`."""
        path = _as_path(self._poses)
        commanded = commanded_motion(self._commands, self._robot)
        pose_lag = motion_lag(commanded, motion_along(path), self._delay)
        if not pose_lag or pose_lag.seconds > self._delay:
            return False
        return not self._scan_lag.is_behind(path, self._delay - pose_lag.seconds)

    def _has_moved_recently(self, now: float) -> bool:
        return now - max(self._last_drive_time, self._last_motion_time) < HISTORY_DURATION


def _as_path(poses: deque[tuple[float, Pose]]) -> Array:
    """Returns an array whose four rows are the times, x, y and unwrapped yaw of the poses."""
    path = np.array([(received, *pose) for received, pose in poses]).reshape(-1, 4).T
    path[3] = np.unwrap(path[3])
    return path
