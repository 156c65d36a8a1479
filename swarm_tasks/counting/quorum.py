"""Deciding whether a counter may count while the network may be split.

A counter cannot tell robots that are cut off from robots that are dead. If both parts of a split
swarm had a counter, each part would spread out to fill the whole target. So in a swarm with standby
robots, only a counter that hears more than half of the fleet counts. Two parts cannot both do that.

A robot that falls silent stays in the fleet until the operator takes it out. If the fleet shrank by
itself, two parts could each shrink it until they were its majority.
"""

import math
from collections.abc import Collection, Sequence

from swarm_tasks.topics import FORGET_AFTER, FleetSize, Heartbeat


def hears_majority(heard: Sequence[Heartbeat], withdrawn: Collection[str] = ()) -> bool:
    """Returns whether a standby that has just started would find a majority in these robots."""
    return Quorum(standby=True).holds_with(heard, withdrawn)


class Quorum:
    """The majority rule of one counter.

    The counter publishes the fleet's size, and the robots repeat it. So a counter that has just
    started knows how many robots there should be, although it does not know all their names.

    The counter of a `standby` always needs a majority. The station's counter needs one only once it
    knows of a standby, and exactly half of the fleet is then enough.
    """

    def __init__(self, standby: bool = False) -> None:
        #: Whether the swarm has, or has had, a standby robot.
        self.required = standby
        #: Whether the last update has found too few robots.
        self.is_minority = False
        self._standby = standby
        self._is_counting = False
        self._fleet: FleetSize | None = None
        #: The robots of that fleet which this counter knows by name.
        self._names: set[str] = set()
        self._majority_since = math.inf
        self._accepted_by_operator = False

    @property
    def fleet(self) -> FleetSize | None:
        """What the counter publishes: None unless it counts, and needs a majority for that."""
        return self._fleet if self._is_counting else None

    def update(
        self,
        now: float,
        heard: Sequence[Heartbeat],
        withdrawn: Collection[str],
        counted: int,
        complete: bool,
    ) -> bool:
        """Returns whether to publish the counts of this round.

        Args:
            heard: the robots whose heartbeats are arriving.
            withdrawn: the names of the withdrawn robots, which may be switched off at any time.
            counted: the size that the round would publish.
            complete: whether the roster is complete.
        """
        self.required = self.required or any(robot.standby or robot.quorum for robot in heard)
        if not self.required:
            self._is_counting = complete
            return complete
        fleet = self._known_fleet(heard)
        if self._accepted_by_operator and fleet and heard:
            self._fleet = fleet = fleet.next_generation(len(heard))
            self._names, self._majority_since = {robot.name for robot in heard}, -math.inf
        self._accepted_by_operator = False
        # Only the station can be the first to count, and so to say how large the fleet is.
        has_majority = self.holds_with(heard, withdrawn) if fleet else not self._standby
        self.is_minority = bool(fleet) and not has_majority
        self._majority_since = min(self._majority_since, now) if has_majority else math.inf
        # After an outage, a counter waits for missing robots as long as a running counter would.
        is_whole = counted >= max((robot.size for robot in heard), default=0)
        may_begin = is_whole or now - self._majority_since >= FORGET_AFTER
        self._is_counting = has_majority and complete and (self._is_counting or may_begin)
        if self._is_counting and heard:
            self._enrol(fleet, {robot.name for robot in heard}.union(withdrawn))
        return self._is_counting

    def holds_with(self, heard: Sequence[Heartbeat], withdrawn: Collection[str]) -> bool:
        """Returns whether these robots are a majority of the fleet, without its withdrawn robots.

        A robot that no counter has counted yet is not in the fleet.
        """
        if not (fleet := self._known_fleet(heard)):
            return False
        present = {r.name for r in heard if r.quorum and r.quorum.generation == fleet.generation}
        present |= self._names_in(fleet).intersection(robot.name for robot in heard)
        needed = fleet.robots - len(withdrawn)
        margin = 2 * len(present.difference(withdrawn)) - needed
        return margin > 0 or (margin == 0 and (not self._standby or not needed))

    def accept_present_robots(self) -> None:
        """Takes the robots that are heard for the whole fleet, if they are a minority now."""
        self._accepted_by_operator = self.is_minority

    def _known_fleet(self, heard: Sequence[Heartbeat]) -> FleetSize | None:
        sizes = (self._fleet, *(robot.quorum for robot in heard))
        return max(filter(None, sizes), default=None)

    def _names_in(self, fleet: FleetSize | None) -> set[str]:
        is_current = fleet and self._fleet and fleet.generation == self._fleet.generation
        return self._names if is_current else set()

    def _enrol(self, fleet: FleetSize | None, names: set[str]) -> None:
        self._names = self._names_in(fleet) | names
        generation, robots = fleet or (0, 0)
        self._fleet = FleetSize(generation, max(robots, len(self._names)))
