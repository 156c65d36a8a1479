"""Who is alive, from heartbeats."""

import math
from collections import Counter
from collections.abc import Container
from itertools import islice
from typing import NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.topics import FORGET_AFTER, Duty, Heartbeat

# How long to listen before trusting that everyone has been heard, in s: at least this long since
# the first heartbeat, and this long since the last newcomer; but no longer than the last in all.
_LISTEN, _QUIET, _LONGEST = 3.0, 2.0, 10.0
#: A robot is silent after the first of these seconds, and was heard lately until the second.
_SILENT_AFTER, _LATELY = 2.5, 600.0
_MOST_SILENT = 10_000


class _Entry(NamedTuple):
    """One agent: when it was first and last heard, its latest heartbeat, and the one before."""

    first: float
    last: float
    heartbeat: Heartbeat
    before: Heartbeat | None


class Roster:
    """The latest heartbeat of each live agent, by time of receipt.

    An agent counts from its first heartbeat. Only one that has been heard twice is remembered as
    silent or reported as a namesake, so one stray heartbeat leaves no trace.
    """

    def __init__(self, forget_after: float = FORGET_AFTER) -> None:
        #: If set, a heartbeat from any other region is refused, and the last good one stays.
        self.regions: Container[str] = ()
        #: Whether the swarm is a simulation. Real robots are then only `bystanders`.
        self.simulated = False
        self._forget_after = forget_after
        self._entries: dict[tuple[str, str], _Entry] = {}
        self._first = self._newest = math.inf
        #: Whether there has been time to hear everyone.
        self.complete = False
        self._updated = math.inf
        self._forgotten: dict[str, _Entry] = {}

    def on_heartbeat(self, now: float, heartbeat: Heartbeat) -> None:
        region = heartbeat.region
        if self.regions and region and region not in self.regions and self.takes_part(heartbeat):
            raise InputError(f"the policy has no region {region!r}")
        key = heartbeat.name, heartbeat.instance
        if known := self._entries.get(key):
            self._entries[key] = _Entry(known.first, now, heartbeat, known.heartbeat)
        else:
            self._first, self._newest = min(self._first, now), now
            self._entries[key] = _Entry(now, now, heartbeat, None)

    def update(self, now: float) -> None:
        """Forget the silent. Call it regularly: a long gap means that the listener was deaf."""
        stalled = now - self._updated > self._forget_after / 2 or now < self._first < math.inf
        self._updated = now
        longest = self._forget_after
        for key in [k for k, e in self._entries.items() if not 0 <= now - e.last <= longest]:
            if (entry := self._entries.pop(key)).before:
                self._forgotten[entry.heartbeat.name] = entry
        lately = (item for item in self._forgotten.items() if 0 <= now - item[1].last <= _LATELY)
        self._forgotten = dict(islice(lately, _MOST_SILENT))
        if not self._entries:
            self.complete, self._first = False, math.inf
        elif stalled:
            self.complete, self._first, self._newest = False, now, now
        elif not self.complete and now - self._first >= _LISTEN:
            # Discovery can be late for some robots, but those heard know how many there were.
            sizes = [entry.heartbeat.size for entry in self._members()]
            everyone = now - self._newest >= _QUIET and len(sizes) >= max(sizes, default=0)
            self.complete = everyone or now - self._first >= _LONGEST

    def takes_part(self, heartbeat: Heartbeat) -> bool:
        """Every robot does, but for a real one that is heard beside a simulation."""
        return not (self.simulated and heartbeat.real)

    def _members(self) -> list[_Entry]:
        entries = self._entries.values()
        return [e for e in entries if not e.heartbeat.real] if self.simulated else list(entries)

    def _names_differ(self) -> bool:
        """Whether each name has one instance, as is usual. That spares a large swarm `_by_name`."""
        return len({name for name, _ in self._entries}) == len(self._entries)

    def _by_name(self) -> dict[str, list[_Entry]]:
        """For each name: its newest instance, and older ones that have spoken since it began."""
        names: dict[str, list[_Entry]] = {}
        for entry in self._members():  # in order of first appearance
            name = entry.heartbeat.name
            names[name] = [*(old for old in names.get(name, ()) if old.last > entry.first), entry]
        return names

    def _live(self) -> list[_Entry]:
        """A restart replaces its old self, and namesakes both count."""
        if self._names_differ():
            return self._members()
        return [entry for entries in self._by_name().values() for entry in entries]

    def robots(self) -> list[Heartbeat]:
        """One heartbeat a robot."""
        return [entry.heartbeat for entry in self._live()]

    def bystanders(self) -> list[Heartbeat]:
        """The real robots that are heard beside a simulation."""
        return [e.heartbeat for e in self._entries.values() if not self.takes_part(e.heartbeat)]

    def everyone(self) -> list[Heartbeat]:
        """The robots and the bystanders."""
        return [*self.robots(), *self.bystanders()]

    def last_two(self) -> list[tuple[Heartbeat, Heartbeat]]:
        """The heartbeat before the latest, and the latest, of each robot that has sent two."""
        return [(entry.before, entry.heartbeat) for entry in self._live() if entry.before]

    def names(self) -> set[str]:
        """The robots that have been heard lately."""
        return {name for name, _ in self._entries} | self._forgotten.keys()

    def speaking(self, now: float) -> set[str]:
        return {e.heartbeat.name for e in self._entries.values() if now - e.last <= _SILENT_AFTER}

    def silent(self, now: float) -> set[str]:
        """Those that were heard lately and are silent now, unless they had been withdrawn."""
        last = self._forgotten | {e.heartbeat.name: e for e in self._entries.values() if e.before}
        quiet = (last[name].heartbeat for name in last.keys() - self.speaking(now))
        return {r.name for r in quiet if r.duty != Duty.WITHDRAWN and self.takes_part(r)}

    def shared_names(self) -> list[str]:
        if self._names_differ():
            return []
        return sorted(
            name
            for name, entries in self._by_name().items()
            if sum(entry.before is not None for entry in entries) > 1
        )

    def counts(self, on_the_way: bool = False) -> Counter[str]:
        """The robots in each region, or only those of them that are `on_the_way`."""
        regions = (r.region for r in self.robots() if r.region and (r.on_the_way or not on_the_way))
        return Counter(r for r in regions if not self.regions or r in self.regions)
