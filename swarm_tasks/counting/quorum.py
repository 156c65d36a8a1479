"""Deciding whether a counter may count while the network may be split.

A counter cannot tell robots that are cut off from robots that are dead. If both parts of a split
swarm had a counter, each part would spread out to fill the whole target. So in a swarm with standby
robots, only a counter that hears most of the robots counts. docs/standby.md gives the reasoning.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from swarm_tasks.topics import FORGET_AFTER, Heartbeat


class Quorum:
    """The majority rule of one counter, which is known as dynamic voting.

    A counter goes on while it hears most of the robots that it counted in its last round. Otherwise
    the robots vote with the swarm size that they last received: the counter may begin if more than
    half of some size report that size. Such robots cannot have been counted elsewhere since.

    The counter of a `standby` always needs a majority. The station's counter needs one only once it
    knows of a standby, and half of the robots are then enough.
    """

    def __init__(self, standby: bool = False) -> None:
        #: Whether the swarm has, or has had, a standby robot.
        self.required = standby
        #: Whether the last update has found too few robots.
        self.is_minority = False
        self._standby = standby
        #: The robots of the last round. There are none while this counter is not counting.
        self._members: set[str] = set()
        self._vote_won_time = math.inf
        self._accepted_by_operator = False

    def update(
        self, now: float, heard: Sequence[Heartbeat], counted: Sequence[Heartbeat], complete: bool
    ) -> bool:
        """Returns whether to publish the counts of this round.

        `heard` are the robots whose heartbeats are arriving. `counted` are the robots that count in
        a region, including those that have just fallen silent. `complete` is whether the roster is.
        """
        accepted = self._accepted_by_operator
        has_standby = self._standby or any(robot.standby for robot in heard)
        is_reported = not self._members and any(robot.quorum for robot in heard)
        self.required = has_standby or ((self.required or is_reported) and not accepted)
        if accepted or not self.required or self.holds_with(heard):
            self.is_minority, may_count = False, complete
        else:
            may_count = self._vote(now, heard, len(counted)) and complete
        self._members = {robot.name for robot in counted or heard} if may_count else set()
        # The operator's word holds until the roster has dropped the missing robots.
        self._accepted_by_operator = accepted and not self.holds_with(heard)
        if may_count:
            self._vote_won_time = math.inf
        return may_count

    def holds_with(self, heard: Iterable[Heartbeat]) -> bool:
        """Returns whether these robots are a majority of those in the last round of counts."""
        present = self._members.intersection(robot.name for robot in heard)
        return self._is_majority(len(present), len(self._members))

    def accept_present_robots(self) -> None:
        """Takes the robots that are heard for the whole swarm, as the operator has ordered."""
        self._accepted_by_operator |= self.is_minority

    def _vote(self, now: float, heard: Sequence[Heartbeat], counted: int) -> bool:
        """Returns whether a counter that is not counting may begin.

        If robots are missing, it first waits for them as long as a running counter would.
        """
        votes = Counter(robot.size for robot in heard if robot.region)
        largest = max((robot.size for robot in heard), default=0)
        if not largest:  # no counter has ever counted these robots, or none of them counts
            self.is_minority = False
            return not self._standby
        all_present = votes.total() >= largest
        has_won = all_present or any(self._is_majority(n, size) for size, n in votes.items())
        self.is_minority = not has_won
        self._vote_won_time = min(self._vote_won_time, now) if has_won else math.inf
        return has_won and (counted >= largest or now - self._vote_won_time >= FORGET_AFTER)

    def _is_majority(self, part: int, whole: int) -> bool:
        return whole > 0 and (2 * part > whole or (2 * part == whole and not self._standby))
