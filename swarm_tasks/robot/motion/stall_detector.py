"""Deciding when to give up a trip, because it makes no progress or takes too long."""

import math
from dataclasses import dataclass

from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.scenario.model import Robot


@dataclass(frozen=True)
class _Tuning:
    #: The distance in m that counts as progress. A robot that only shuffles about stays within it.
    progress_distance: float = 0.5
    #: The time in s without progress after which the robot warns. An ordinary wait is shorter.
    stalled_time: float = 45.0
    #: The time in s without progress after which the robot gives up the trip.
    stuck_time: float = 75.0
    #: A very slow robot warns only once it could have made a full turn and driven
    #: `progress_distance` this many times. It gives up after twice that time.
    slow_robot_factor: float = 4.0
    #: The rate at which time counts in a crowd, where a robot has to queue.
    crowd_time_factor: float = 0.5


_TUNING = _Tuning()


class StallDetector:
    """A watchdog on a whole trip, which decides when to warn the operator and when to give up.

    It measures the robot's displacement over a minute or so, and enforces the trip's time limit. If
    the user's software drives, `Trip` disables the test of displacement, so only the time limit
    applies. In contrast, `ProgressChecker` measures the remaining route over a few seconds to
    trigger recoveries, and works only if the agent drives.
    """

    def __init__(self, robot: Robot, pose: Pose) -> None:
        distance = _TUNING.slow_robot_factor * _TUNING.progress_distance
        slow_robot_time = distance / robot.max_speed + math.tau / robot.max_turn
        self._stalled_time = max(_TUNING.stalled_time, slow_robot_time)
        self._stuck_time = max(_TUNING.stuck_time, 2 * slow_robot_time)
        self._time_left = math.inf
        self._time_without_progress = 0.0
        self._last_progress = pose

    @property
    def stalled(self) -> bool:
        """Whether the robot has made no progress for long enough to warn the operator."""
        return self._time_without_progress > self._stalled_time

    def set_time_limit(self, seconds: float) -> None:
        """Allows the trip `seconds` more of driving time."""
        self._time_left = seconds

    def note_progress(self, pose: Pose) -> None:
        """Restarts the time without progress, and measures further progress from `pose`."""
        self._time_without_progress = 0.0
        self._last_progress = pose

    def check(self, elapsed: float, pose: Pose, in_crowd: bool) -> bool:
        """Adds `elapsed` s in which the robot was free to drive. Returns whether to continue."""
        self._time_left -= elapsed
        stuck = self._time_without_progress > self._stuck_time
        if math.dist(pose[:2], self._last_progress[:2]) > _TUNING.progress_distance:
            self.note_progress(pose)
        else:
            self._time_without_progress += elapsed * (_TUNING.crowd_time_factor if in_crowd else 1)
        return self._time_left >= 0 and not stuck
