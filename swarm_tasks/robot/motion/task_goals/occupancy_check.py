"""Deciding that a task goal is occupied, so that the robot need not wait for its time limit."""

import math
from dataclasses import dataclass

from swarm_tasks.geometry.plane import Discs
from swarm_tasks.geometry.spacing import Spacing


@dataclass(frozen=True)
class _Tuning:
    #: The time in s for which a robot waits before an occupied goal. It lets a passing robot clear
    #: the goal, and ends before the waiting robot would back off.
    patience: float = 6.0
    #: The wait counts only within this distance of the goal, in parking spacings. From farther
    #: away, the occupant may well leave before the robot arrives.
    waiting_range: float = 4.0


_TUNING = _Tuning()


class OccupancyCheck:
    """A timer that runs while something stands on `goal`, and the robot gets no nearer."""

    def __init__(self, spacing: Spacing, goal: complex) -> None:
        #: Whether an obstacle left the robot no room on the goal at the last update.
        self.is_occupied = False
        self._spacing = spacing
        self._goal = goal
        self._least_distance = math.inf
        self._waiting_since = math.inf

    def update(self, now: float, position: complex, obstacles: Discs) -> bool:
        """Takes the obstacles that the robot senses. Returns whether it has waited long enough."""
        spacing, distance = self._spacing, abs(position - self._goal)
        gaps = abs(obstacles.centres - self._goal) - obstacles.radii
        self.is_occupied = bool((gaps < spacing.min_wall_distance).any())
        is_near = distance < _TUNING.waiting_range * spacing.parking_spacing
        is_nearer = distance < self._least_distance - spacing.safety_margin
        if is_nearer or not (self.is_occupied and is_near):
            self._least_distance, self._waiting_since = distance, now
        return now - self._waiting_since > _TUNING.patience
