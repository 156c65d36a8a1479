"""The blockages that one robot has seen or heard of, and when each of them lapses."""

import math
from dataclasses import dataclass

from swarm_tasks.floor.blockage import Blockage
from swarm_tasks.topics import MAX_REPORTS, RegionBlockages


@dataclass(frozen=True)
class _Tuning:
    #: A blockage lapses this long after the robot last saw it, in s, and the way is tried again.
    #: The time doubles whenever the blockage is found to be still there.
    first_lifetime: float = 60.0
    #: The limit of that time in s, and so the longest that a way stays unused after it has opened.
    max_lifetime: float = 240.0
    #: For this time in s after it has lapsed, a blockage is recognised at once.
    recognition_time: float = 600.0
    #: A blockage that the robot has only heard of lapses this long after the last message, in s.
    #: It bridges a few lost messages.
    heard_lifetime: float = 5.0
    #: The time in s for which the robot reports that a blockage is gone, and ignores news of it. It
    #: covers several heartbeats, and the counter's answer.
    cleared_time: float = 4.0
    #: Another robot's word does not remove a blockage that this robot has seen this recently, in s.
    own_sight_time: float = 2.0
    #: The counter doubts a blockage that only one robot has seen, so that other robots come and
    #: look. After this time in s the robot insists on its blockages, so that the rest of the target
    #: is served. After the same time it yields again, and so on by turns.
    doubt_time: float = 30.0
    #: The most blockages to remember, seen and heard alike. It bounds the time to plan a route.
    max_blockages: int = 32


_TUNING = _Tuning()


@dataclass
class _Record:
    #: When the robot last saw the blockage itself, and for how long that is believed, in s.
    seen: float = -math.inf
    lifetime: float = 0.0
    #: Whether that sight has not lapsed yet, and whether the robot's routes still avoid it.
    is_own: bool = False
    is_avoided: bool = False
    #: When the robot last heard of the blockage, or −inf if that news has lapsed.
    heard: float = -math.inf
    #: Whether the news was that several robots have seen it.
    confirmed: bool = False


class BlockageMemory:
    """One robot's blockages. Call `expire` regularly."""

    def __init__(self) -> None:
        #: The newest blockages that the robot has seen itself, which its heartbeat reports.
        self.own: tuple[Blockage, ...] = ()
        #: The blockages that the robot has seen, or that several other robots have.
        self.certain: tuple[Blockage, ...] = ()
        #: The blockages for which the robot has the word of only one other robot.
        self.doubtful: tuple[Blockage, ...] = ()
        #: The positions of the blockages that the robot has just found to be gone.
        self.cleared: tuple[complex, ...] = ()
        #: Whether the counter should believe `own` even without a second witness.
        self.insists = False
        self._reporting_since = math.inf
        self._records: dict[Blockage, _Record] = {}
        self._cleared_times: dict[Blockage, float] = {}

    @property
    def known(self) -> list[Blockage]:
        """All blockages to look out for, including those that have lapsed recently."""
        return list(self._records)

    def is_in_sight(self, now: float) -> bool:
        """Returns whether the robot has just seen any blockage itself."""
        return any(
            abs(now - each.seen) <= _TUNING.own_sight_time for each in self._records.values()
        )

    def on_seen(self, now: float, blockage: Blockage) -> None:
        """Records that the robot's own sensors show a blockage, which may be a known one."""
        record = self._record_for(blockage)
        record.seen = now
        if not record.is_own:
            record.is_own = record.is_avoided = True
            doubled = max(2 * record.lifetime, _TUNING.first_lifetime)
            record.lifetime = min(doubled, _TUNING.max_lifetime)
        self._update()

    def on_gone(self, now: float, blockage: Blockage) -> None:
        """Forgets a known blockage that the robot's own sensors show to be gone."""
        self._records.pop(blockage, None)
        self._cleared_times[blockage] = now
        self._update()

    def on_message(self, now: float, message: RegionBlockages) -> list[Blockage]:
        """Takes the counter's news of a region. Returns the blockages that the news has removed."""
        removed = [
            blockage
            for blockage, record in self._records.items()
            if abs(now - record.seen) > _TUNING.own_sight_time
            and any(map(blockage.is_at, message.cleared))
        ]
        for blockage in removed:
            self._reporting_since = math.inf  # a robot that was wrong begins by yielding again
            del self._records[blockage]
        for blockage, confirmed, _ in message.blockages:
            if not any(gone.is_at(blockage.position) for gone in self._cleared_times):
                record = self._record_for(blockage, may_grow=confirmed)
                record.heard, record.confirmed = now, confirmed
        self._update()
        return removed

    def expire(self, now: float, on_trip: bool) -> None:
        """Lets old blockages lapse. `on_trip`, they stay avoided, or the robot would turn round."""
        if not (self._records or self._cleared_times):
            return
        self._cleared_times = {
            blockage: time
            for blockage, time in self._cleared_times.items()
            if 0 <= now - time < _TUNING.cleared_time
        }
        for blockage, record in list(self._records.items()):
            unseen_for = abs(now - record.seen)
            record.is_own &= unseen_for < record.lifetime
            if on_trip:
                continue
            record.is_avoided = record.is_own
            if abs(now - record.heard) > _TUNING.heard_lifetime:
                record.heard, record.confirmed = -math.inf, False
                if unseen_for > record.lifetime + _TUNING.recognition_time:
                    del self._records[blockage]
        self._update()
        self._reporting_since = min(self._reporting_since, now) if self.own else math.inf
        self.insists = (
            bool(self.own) and (now - self._reporting_since) // _TUNING.doubt_time % 2 == 1
        )

    def _record_for(self, blockage: Blockage, may_grow: bool = True) -> _Record:
        """Returns the record of an obstacle, whose shape `may_grow` by what `blockage` adds."""
        records = self._records
        if blockage in records:
            return records[blockage]
        for known in records:
            if (joined := known.joined(blockage)) and (may_grow or joined is known):
                if joined is not known:
                    records[joined] = records.pop(known)
                return records[joined]
        if len(records) >= _TUNING.max_blockages:
            del records[min(records, key=lambda old: max(records[old].seen, records[old].heard))]
        return records.setdefault(blockage, _Record())

    def _update(self) -> None:
        records = self._records.items()
        self.own = tuple(each for each, record in records if record.is_own)[-MAX_REPORTS:]
        self.certain = tuple(
            each for each, record in records if record.is_avoided or record.confirmed
        )
        heard = (each for each, record in records if record.heard > -math.inf)
        self.doubtful = tuple(each for each in heard if each not in self.certain)
        self.cleared = tuple(gone.position for gone in self._cleared_times)[-MAX_REPORTS:]
