"""The outcome of the last goal that was sent to a navigator, from its action's status topic.

Nav2 turns a pose on `goal_pose` into a goal whose id the sender never learns. So the robot's goal
is taken to be the newest goal that appears after sending. If none appears, the goal was rejected.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum


@dataclass(frozen=True)
class _Tuning:
    #: The time in s within which an accepted goal appears in the status. If it were shorter, a slow
    #: navigator would seem to reject its goals.
    acceptance_timeout: float = 2.0


_TUNING = _Tuning()


class Outcome(Enum):
    """The state of a navigator's goal."""

    #: No status is available, or another node has cancelled the goal.
    UNKNOWN = "unknown"
    #: The navigator is driving to the goal or recovering, or the goal has only just been sent.
    ACTIVE = "active"
    REACHED = "reached"
    ABORTED = "aborted"
    REJECTED = "rejected"


class GoalStatus:
    """A tracker of the robot's current goal in a navigator's status messages.

    Each message lists all goals. A navigator drops a goal only some time after the goal has ended.
    """

    def __init__(self) -> None:
        self._publisher_count = 0
        #: The outcome by goal id, in order of first appearance. It is None before any message.
        self._goals: dict[bytes, Outcome] | None = None
        #: The ids of the goals that are older than the current goal.
        self._earlier: set[bytes] = set()
        #: The ids of the goals that were active, and then were missing from the latest message.
        self._missing: set[bytes] = set()
        self._send_time = -math.inf

    def on_goal_sent(self, now: float) -> None:
        """Records that a new goal has been sent, which makes all known goals irrelevant."""
        self._send_time = now
        self._earlier = {*(self._goals or ()), *self._missing}
        self._missing = set()

    def on_publisher_count(self, publishers: int) -> None:
        """Takes the number of status publishers. A navigator that restarts loses its goals."""
        if self._goals and self._publisher_count > 0 and publishers != self._publisher_count:
            self._goals = dict.fromkeys(self._goals, Outcome.UNKNOWN)
        self._publisher_count = publishers

    def on_status(self, goals: Iterable[tuple[float, bytes, Outcome]]) -> None:
        """Takes a status message, as the stamp, the id and the outcome of each goal.

        The first message may be latched, and list goals that ended long ago. Stamps order only the
        goals that appear together, since a clock may be wrong or may jump.
        """
        listed = {goal: outcome for _, goal, outcome in sorted(goals, key=lambda goal: goal[0])}
        if self._goals is None:
            self._earlier |= {goal for goal in listed if listed[goal] is not Outcome.ACTIVE}
        known = self._goals or {}
        self._missing = {goal for goal in known if known[goal] is Outcome.ACTIVE} - listed.keys()
        self._goals = {goal: listed[goal] for goal in known if goal in listed} | listed

    def outcome(self, now: float) -> Outcome:
        """Returns the outcome of the current goal.

        A preempted goal is listed as aborted. So any new goal that is active decides the result,
        and otherwise the newest goal does.
        """
        if not self._publisher_count or self._missing - self._earlier:
            return Outcome.UNKNOWN
        goals = self._goals or {}
        outcomes = [outcome for goal, outcome in goals.items() if goal not in self._earlier]
        if outcomes:
            return Outcome.ACTIVE if Outcome.ACTIVE in outcomes else outcomes[-1]
        may_still_appear = now - self._send_time < _TUNING.acceptance_timeout
        return Outcome.ACTIVE if may_still_appear else Outcome.REJECTED
