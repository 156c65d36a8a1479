"""What became of the last goal that a navigator was sent, by the status of its action.

Nav2 turns a pose on `goal_pose` into a goal with an id of its own. So the robot's goal is the
newest that appears after it was sent, and one that never appears was rejected.
"""

import math
from collections.abc import Iterable
from enum import Enum

_TAKEN_WITHIN = 2.0  # s


class Outcome(Enum):
    #: There is no status to go by, or somebody else has cancelled the goal.
    UNKNOWN = "unknown"
    #: The navigator is driving there, or recovering, or has only just been told.
    ACTIVE = "active"
    REACHED = "reached"
    ABORTED = "aborted"
    REJECTED = "rejected"


class GoalStatus:
    """Each message lists all goals. A navigator drops a goal only some time after it has ended."""

    def __init__(self) -> None:
        self._publishers = 0
        self._heard: dict[bytes, Outcome] | None = None  # in the order in which they appeared
        self._earlier: set[bytes] = set()
        self._sent = -math.inf
        #: The goals that were active in the list before the last, and are missing from the last.
        self._missing: set[bytes] = set()

    def sent(self, now: float) -> None:
        self._sent, self._earlier = now, {*(self._heard or ()), *self._missing}
        self._missing = set()

    def on_publisher_count(self, publishers: int) -> None:
        """How many report the status. A navigator that has restarted has forgotten its goals."""
        if self._heard and publishers != self._publishers > 0:
            self._heard = dict.fromkeys(self._heard, Outcome.UNKNOWN)
        self._publishers = publishers

    def on_status(self, goals: Iterable[tuple[float, bytes, Outcome]]) -> None:
        """Each with its stamp and id. The first list may be a latched one, of goals long ended.

        Stamps order only the goals that appear together, since a clock may be wrong or step.
        """
        listed = {goal: outcome for _, goal, outcome in sorted(goals, key=lambda goal: goal[0])}
        if self._heard is None:
            self._earlier |= {goal for goal in listed if listed[goal] is not Outcome.ACTIVE}
        known = self._heard or {}
        self._missing = {goal for goal in known if known[goal] is Outcome.ACTIVE} - listed.keys()
        self._heard = {goal: listed[goal] for goal in known if goal in listed} | listed

    def outcome(self, now: float) -> Outcome:
        """A preempted goal counts as aborted, so an active goal tells, or else the newest."""
        if not self._publishers or self._missing - self._earlier:
            return Outcome.UNKNOWN
        outcomes = [each for goal, each in (self._heard or {}).items() if goal not in self._earlier]
        if outcomes:
            return Outcome.ACTIVE if Outcome.ACTIVE in outcomes else outcomes[-1]
        return Outcome.ACTIVE if now - self._sent < _TAKEN_WITHIN else Outcome.REJECTED
