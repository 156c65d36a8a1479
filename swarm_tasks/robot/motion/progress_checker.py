"""Deciding when a robot is stuck, from the distance that remains along its route."""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from swarm_tasks.robot.safety.safety_layer import SAFETY_TUNING


@dataclass(frozen=True)
class _Tuning:
    """Each (least, most) pair bounds a random duration, in progress timeouts."""

    #: The progress timeout, as a multiple of the safety layer's `delay`. A robot with a longer
    #: delay drives more slowly near others, and so needs longer to make progress.
    timeout_in_delays: float = 6.0
    #: The time without progress until a robot is delayed. If it were shorter, robots would give
    #: up their extra clearance whenever another robot crosses their path.
    delayed_after: tuple[float, float] = (1.0, 2.0)
    #: The time without progress until a robot is stuck. It follows `delayed_after`, so that the
    #: cheap recovery for a delay is tried first.
    stuck_after: tuple[float, float] = (2.0, 3.0)
    #: The time until a robot that remains stuck is reported again, in which a recovery can work.
    stuck_again_after: tuple[float, float] = (1.0, 2.0)
    #: Each neighbour beyond this number adds one timeout before the robot is stuck, because the
    #: robot is probably in a queue that will move.
    max_neighbours_outside_queue: int = 2


_TUNING = _Tuning()


class Progress(Enum):
    """The result of a progress check."""

    #: The robot has made progress recently, or is waiting for its turn at a passage.
    NORMAL = auto()
    #: The robot has made no progress for a short time.
    DELAYED = auto()
    #: The robot has made no progress for a long time. This is reported for a single check, and
    #: repeated at intervals. The checks in between report DELAYED.
    STUCK = auto()


class ProgressChecker:
    """A watchdog on the distance that remains along a robot's route.

    The robot makes progress whenever that distance falls by more than `required_distance` m.
    `delay` is the safety layer's delay in s. Call `reset` for each new route, and `update`
    regularly.

    It reacts within seconds, so that the motion planner can run a recovery, and works only if the
    agent drives. In contrast, `StallDetector` decides when to give up the whole trip, whoever
    drives.
    """

    def __init__(self, required_distance: float, delay: float, rng: np.random.Generator) -> None:
        self._required_distance = required_distance
        self._rng = rng
        #: The progress timeout in s, which is the unit of all waiting times.
        self.timeout = _TUNING.timeout_in_delays * max(delay, SAFETY_TUNING.default_delay)
        self._remaining_at_last_progress = math.inf
        self._delayed_time = math.inf
        self._stuck_time = math.inf

    def reset(self) -> None:
        """Makes the next `update` count as progress, however long the new route is."""
        self._remaining_at_last_progress = math.inf

    def update(
        self, now: float, remaining: float, neighbour_count: int = 0, is_waiting: bool = False
    ) -> Progress:
        """Records that `remaining` m of the route are left, and returns the robot's progress.

        `neighbour_count` is the number of robots nearby. `is_waiting` is true while the robot
        waits for its turn at a passage, which counts as progress.
        """
        if remaining < self._remaining_at_last_progress - self._required_distance or is_waiting:
            self._remaining_at_last_progress = remaining
            self._delayed_time = self.draw_deadline(now, *_TUNING.delayed_after)
            self._stuck_time = self.draw_deadline(now, *_TUNING.stuck_after)
            return Progress.NORMAL
        queue_length = max(neighbour_count - _TUNING.max_neighbours_outside_queue, 0)
        if now > self._stuck_time + self.timeout * queue_length:
            self._stuck_time = self.draw_deadline(now, *_TUNING.stuck_again_after)
            return Progress.STUCK
        return Progress.DELAYED if now > self._delayed_time else Progress.NORMAL

    def draw_deadline(self, start: float, min_timeouts: float, max_timeouts: float) -> float:
        """Returns a time that lies a random number of progress timeouts after `start`.

        The randomness breaks the symmetry between robots that block each other.
        """
        return start + self.timeout * self._rng.uniform(min_timeouts, max_timeouts)
