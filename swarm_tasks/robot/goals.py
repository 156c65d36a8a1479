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
    def __init__(self) -> None:
        self._publishers = 0
        self._heard: dict[bytes, Outcome] | None = None  # the oldest goal first
        self._earlier: set[bytes] = set()
        self._sent = -math.inf

    def sent(self, now: float) -> None:
        self._sent, self._earlier = now, set(self._heard or ())

    def hear_publishers(self, publishers: int) -> None:
        """How many report the status. A navigator that has restarted has forgotten its goals."""
        if self._heard and publishers != self._publishers > 0:
            self._heard = dict.fromkeys(self._heard, Outcome.UNKNOWN)
        self._publishers = publishers

    def hear(self, goals: Iterable[tuple[float, bytes, Outcome]]) -> None:
        """Each with its stamp and id. The first list may be a latched one, of goals long ended."""
        heard = {goal: outcome for _, goal, outcome in sorted(goals, key=lambda goal: goal[0])}
        if self._heard is None:
            self._earlier |= {goal for goal in heard if heard[goal] is not Outcome.ACTIVE}
        self._heard = heard

    def outcome(self, now: float) -> Outcome:
        """A goal that was preempted counts as aborted, so only the newest tells."""
        if not self._publishers:
            return Outcome.UNKNOWN
        for goal, outcome in reversed((self._heard or {}).items()):
            if goal not in self._earlier:
                return outcome
        return Outcome.ACTIVE if now - self._sent < _TAKEN_WITHIN else Outcome.REJECTED
