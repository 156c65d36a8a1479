"""Deciding whether a counter may count while the network may be split.

A counter cannot tell robots that are cut off from robots that are dead. If both parts of a split
swarm had a counter, each part would spread out to fill the whole target. So in a swarm with standby
robots, only a counter that hears most of the robots counts. docs/standby.md gives the reasoning.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from swarm_tasks.topics import FORGET_AFTER, Duty, Heartbeat, Membership


def _voters(robots: Iterable[Heartbeat]) -> list[Heartbeat]:
    """Returns the robots that are not withdrawn. The others may be switched off at any time."""
    return [robot for robot in robots if robot.duty != Duty.WITHDRAWN]


def _names(robots: Iterable[Heartbeat]) -> frozenset[str]:
    return frozenset(robot.name for robot in _voters(robots))


def votes_suffice(heard: Iterable[Heartbeat]) -> bool:
    """Returns whether most members of some `Membership` are heard, and still report it.

    No other counter can have begun since that membership, because it would have needed some of
    these robots, and they would then report its membership.
    """
    votes = Counter(robot.quorum for robot in _voters(heard) if robot.quorum)
    return any(2 * count > membership.size for membership, count in votes.items())


class Quorum:
    """The majority rule of one counter, which is known as dynamic voting.

    A counter goes on while it hears most of the robots of its last round. It publishes their
    `Membership`, and each robot reports the last one that it has received. A counter that is not
    counting may begin only if `votes_suffice`.

    The counter of a `standby` always needs a majority. The station's counter needs one only once it
    knows of a standby, and exactly half of the robots are then enough for it to go on.
    """

    def __init__(self, standby: bool = False) -> None:
        #: Whether the swarm has, or has had, a standby robot.
        self.required = standby
        #: Whether the last update has found too few robots.
        self.is_minority = False
        self._standby = standby
        self._is_counting = False
        #: The robots of the last round of counts.
        self._members: frozenset[str] = frozenset()
        self._vote_won_time = math.inf
        self._accepted_by_operator = False

    @property
    def membership(self) -> Membership | None:
        """What the counter publishes: None unless it counts, and needs a majority for that."""
        is_valid = self.required and self._is_counting and self._members
        return Membership.of(self._members) if is_valid else None

    def update(
        self, now: float, heard: Sequence[Heartbeat], known: Sequence[Heartbeat], complete: bool
    ) -> bool:
        """Returns whether to publish the counts of this round.

        `heard` are the robots whose heartbeats are arriving, and `known` also has those that have
        just fallen silent. `complete` is whether the roster is complete.
        """
        accepted = self._accepted_by_operator
        has_standby = self._standby or any(robot.standby for robot in heard)
        is_reported = not self._is_counting and any(robot.quorum for robot in heard)
        self.required = has_standby or ((self.required or is_reported) and not accepted)
        if accepted or not self.required or self.holds_with(heard):
            self.is_minority, self._is_counting = False, complete
        else:
            self._is_counting = self._vote(now, heard, len(_voters(known))) and complete
        if self._is_counting:
            self._members, self._vote_won_time = _names(known), math.inf
        # The operator's word holds until the roster has dropped the missing robots.
        self._accepted_by_operator = accepted and not self.holds_with(heard)
        return self._is_counting

    def holds_with(self, heard: Sequence[Heartbeat]) -> bool:
        """Returns whether the counter is counting, and these are most of its robots."""
        present = self._members.intersection(robot.name for robot in heard)
        margin = 2 * len(present) - len(self._members)
        return self._is_counting and (margin > 0 or (margin == 0 and not self._standby))

    def accept_present_robots(self) -> None:
        """Takes the robots that are heard for the whole swarm, as the operator has ordered."""
        self._accepted_by_operator |= self.is_minority

    def _vote(self, now: float, heard: Sequence[Heartbeat], known: int) -> bool:
        """Returns whether a counter that is not counting may begin.

        If robots are missing, it first waits for them as long as a running counter would.
        """
        reported = {robot.quorum for robot in _voters(heard) if robot.quorum}
        if not reported:  # every agent has been started since a counter last counted
            self.is_minority = False
            return not self._standby
        # An agent that restarts forgets its vote, but none is needed if every member is back.
        all_are_back = self._members <= _names(heard) and reported == {Membership.of(self._members)}
        self.is_minority = not (all_are_back or votes_suffice(heard))
        self._vote_won_time = math.inf if self.is_minority else min(self._vote_won_time, now)
        is_whole = known >= max(membership.size for membership in reported)
        return not self.is_minority and (is_whole or now - self._vote_won_time >= FORGET_AFTER)
