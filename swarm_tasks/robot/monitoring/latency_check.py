"""Whether a robot's own motion proves that its pose or its scan is later than `delay` allows."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.robot.monitoring.lag_estimation import (
    MEMORY,
    ScanLag,
    commanded_motion,
    motion_along,
    motion_lag,
)
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.robot.sensing.sensor_timing import delay_for
from swarm_tasks.scenario.model import Robot

#: Seconds of motion between two routine estimates. Lateness is steady and an estimate costs several
#: steps' time, so the interval doubles each time that the pose is on time.
_FIRST_AFTER, _RAREST = 3.0, 24.0
_URGENT_EVERY = 0.5  # s between two estimates while the senses disagree
_URGENT_FOR = 2.0  # s after a disagreement, which ends when the late data catches up
_MOVING = 0.1  # m that a pose goes, beyond any noise, when somebody else drives the robot


class Lateness(NamedTuple):
    #: Which data lags behind what, in words.
    subject: str
    lag: float  # s

    def fault(self) -> Fault:
        detail = f"{self.subject} by {self.lag:.1f} s, which needs delay:={delay_for(self.lag):.1f}"
        return FaultCode.LATE_DATA.fault(detail=detail)


class LatencyCheck:
    """Holds the pose against the commands or the odometry, and the scans against the pose.

    Call `update` every `period` s while the pose is fresh, and then `tell` if the base is given a
    command.
    """

    def __init__(self, robot: Robot, sensors: SensorState, delay: float, period: float) -> None:
        self._robot, self._sensors, self._delay = robot, sensors, delay
        steps = math.ceil(MEMORY / period)
        #: Each command with the time at which it ended, and each pose with the time of its arrival.
        self._commands: deque[tuple[float, Velocity]] = deque(maxlen=steps)
        self._poses: deque[tuple[float, Pose]] = deque(maxlen=steps)
        self._odometry: deque[tuple[float, Pose]] = deque(maxlen=steps)
        self._scans = ScanLag()
        self._command = STOP
        #: When the agent last drove the robot, and when and to where the pose last moved.
        self._told = self._moved = -math.inf
        self._moved_to: Pose | None = None
        self._estimated = self._disagreed = -math.inf
        self._interval = _FIRST_AFTER

    def tell(self, now: float, command: Velocity) -> None:
        self._command = command
        if command != STOP:
            self._told = now

    def update(self, now: float, heard: float, pose: Pose) -> None:
        """`heard` is when the `pose` arrived."""
        sensors, last = self._sensors, self._moved_to
        self._commands.append((now, self._command))
        self._command = STOP
        self._poses.append((heard, pose))
        if odometry := sensors.pose_source.odometry:
            self._odometry.append(odometry)
        if not last or math.hypot(pose.x - last.x, pose.y - last.y) > _MOVING:
            self._moved, self._moved_to = now if last else self._moved, pose
        if not self._has_moved(now):
            self._estimated = now
        elif sensors.scan:
            self._scans.add(sensors.scan)

    def find(self, now: float, steered: bool, disagree: bool, scans: bool) -> Lateness | None:
        """The lateness that is proved, if an estimate is due and finds any.

        `steered` says that nobody but the agent drives the robot, and `disagree` that the sensors
        disagree now. `scans` says that the pose is sound enough to hold the scans against.
        """
        self._disagreed = now if disagree else self._disagreed
        urgent = now - self._disagreed < _URGENT_FOR
        if now - self._estimated < (_URGENT_EVERY if urgent else self._interval):
            return None
        self._estimated, path = now, _columns(self._poses)
        if steered:
            cause, reference = commanded_motion(self._commands, self._robot), "the commands"
        else:
            cause, reference = motion_along(_columns(self._odometry)), "its odometry"
        pose = motion_lag(cause, motion_along(path), self._delay)
        if pose and pose.late:
            self._interval = _FIRST_AFTER
            return Lateness(f"its pose lags {reference}", pose.seconds)
        own, reference = (pose.seconds, reference) if pose else (0.0, "its pose")
        if scans and (lag := self._scans.estimate(path, self._delay - own, urgent)):
            self._interval = _FIRST_AFTER
            return Lateness(f"its scan lags {reference}", own + lag)
        if own <= self._delay and not urgent:
            self._interval = min(2 * self._interval, _RAREST)
        return None

    def on_time(self) -> bool:
        """Whether the pose and any scan have shown the last commands within `delay`."""
        path, commanded = _columns(self._poses), commanded_motion(self._commands, self._robot)
        pose = motion_lag(commanded, motion_along(path), self._delay)
        if not pose or pose.seconds > self._delay:
            return False
        return not self._scans.behind(path, self._delay - pose.seconds)

    def _has_moved(self, now: float) -> bool:
        return now - self._told < MEMORY or now - self._moved < MEMORY


def _columns(poses: deque[tuple[float, Pose]]) -> Array:
    """The times, x, y and unwrapped yaw of the poses, each as one row of the result."""
    columns = np.array([(heard, *pose) for heard, pose in poses]).reshape(-1, 4).T
    columns[3] = np.unwrap(columns[3])
    return columns
