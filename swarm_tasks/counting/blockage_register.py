"""The counter's record of the blockages that robots report, and of which are confirmed."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from swarm_tasks.floor.blockage import Blockage
from swarm_tasks.topics import Heartbeat, ReportedBlockage, name_order


@dataclass(frozen=True)
class _Tuning:
    #: A blockage stays confirmed for this time in s while only one of its witnesses is left, such
    #: as a robot that is parked in sight of it. Others then come and look again.
    confirmation_time: float = 180.0
    #: The time in s for which a place that was seen clear is announced to the robots nearby.
    cleared_time: float = 3.0
    #: One robot can clear a confirmed blockage at one place only once in this time, in s. Otherwise
    #: a scanner that repeats an old scan could keep a shut door open.
    overrule_interval: float = 60.0
    #: The most blockages to keep. It bounds the time of a round and the size of the messages.
    max_blockages: int = 64
    #: The most witnesses that a message names.
    max_named_witnesses: int = 5


_TUNING = _Tuning()


@dataclass
class _Entry:
    """One obstacle, as all its witnesses together have seen it."""

    blockage: Blockage
    #: Each robot's own view of the obstacle, with the robot's name.
    reports: set[tuple[str, Blockage]] = field(default_factory=set)
    #: The time until which the obstacle counts as confirmed, even with only one witness.
    confirmed_until: float = -math.inf

    @property
    def witnesses(self) -> list[str]:
        return sorted({name for name, _ in self.reports}, key=name_order)


class BlockageRegister:
    """The blockages in the robots' heartbeats, with the views of one obstacle merged.

    A blockage lapses when no robot reports it any more, or when a robot sees that it is gone.
    """

    def __init__(self) -> None:
        self._entries: list[_Entry] = []
        #: The reports that robots still repeat although the obstacle was seen to be gone.
        self._refuted: set[tuple[str, Blockage]] = set()
        #: When each recently cleared blockage was cleared.
        self._cleared: dict[Blockage, float] = {}
        #: The places that robots reported to be clear in the previous round.
        self._clearings: set[tuple[str, complex]] = set()
        #: When a robot last overruled a confirmed blockage, by its name and that blockage.
        self._overruled: dict[tuple[str, Blockage], float] = {}
        #: The time until which another counter's confirmations hold, and their blockages.
        self._inherited: tuple[float, list[Blockage]] = -math.inf, []

    def inherit(self, now: float, confirmed: list[Blockage]) -> None:
        """Takes the blockages that another counter has confirmed, for the next `update`."""
        self._inherited = now + _TUNING.confirmation_time, confirmed

    @property
    def cleared(self) -> list[Blockage]:
        """The blockages that have just been seen to be gone."""
        return list(self._cleared)

    def update(self, now: float, robots: Iterable[Heartbeat]) -> list[ReportedBlockage]:
        """Takes the latest heartbeats, and returns the blockages."""
        robots = [robot for robot in robots if robot.blockages or robot.cleared]
        self._add_reports([(robot.name, each) for robot in robots for each in robot.blockages])
        (until, confirmed), self._inherited = self._inherited, (-math.inf, [])
        for entry in self._entries:
            if any(map(entry.blockage.joined, confirmed)):
                entry.confirmed_until = max(entry.confirmed_until, until)
        clearings = [(robot.name, place) for robot in robots for place in robot.cleared]
        for name, place in clearings:
            if (name, place) not in self._clearings:
                self._clear(now, name, place)
        self._clearings = set(clearings)
        self._cleared = {
            blockage: time
            for blockage, time in self._cleared.items()
            if 0 <= now - time < _TUNING.cleared_time
        }
        return [self._as_reported(now, entry) for entry in self._entries]

    def _as_reported(self, now: float, entry: _Entry) -> ReportedBlockage:
        witnesses = entry.witnesses
        if len(witnesses) > 1:
            entry.confirmed_until = now + _TUNING.confirmation_time
        named = tuple(witnesses[: _TUNING.max_named_witnesses])
        return ReportedBlockage(entry.blockage, now < entry.confirmed_until, named)

    def _add_reports(self, reports: list[tuple[str, Blockage]]) -> None:
        current = set(reports)
        self._refuted &= current
        known = set(self._refuted)
        for entry in self._entries:
            entry.reports &= current
            known |= entry.reports
        for report in reports:
            if report in known:
                continue
            for entry in self._entries:
                if joined := entry.blockage.joined(report[1]):
                    entry.blockage = joined
                    entry.reports.add(report)
                    break
            else:
                if len(self._entries) < _TUNING.max_blockages:
                    self._entries.append(_Entry(report[1], {report}))
        self._entries = [entry for entry in self._entries if entry.reports]

    def _clear(self, now: float, name: str, place: complex) -> None:
        """Removes the blockages at a place that the robot `name` has seen to be clear."""
        self._overruled = {
            key: time
            for key, time in self._overruled.items()
            if 0 <= now - time < _TUNING.overrule_interval
        }
        has_overruled = any(robot == name and old.is_at(place) for robot, old in self._overruled)
        for entry in [entry for entry in self._entries if entry.blockage.is_at(place)]:
            if now < entry.confirmed_until:
                if has_overruled:
                    continue
                self._overruled[name, entry.blockage] = now
            self._entries.remove(entry)
            self._refuted |= entry.reports
            self._cleared[entry.blockage] = now
