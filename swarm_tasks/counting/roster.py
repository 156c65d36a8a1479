"""Who is alive, from heartbeats."""

import math
from collections import Counter
from collections.abc import Container
from itertools import islice

from swarm_tasks.errors import InputError
from swarm_tasks.topics import FORGET_AFTER, Duty, Heartbeat

# How long to listen before trusting that everyone has been heard, in s: at least this long since
# the first heartbeat, and this long since the last newcomer; but no longer than the last in all.
_LISTEN, _QUIET, _LONGEST = 3.0, 2.0, 10.0
#: A robot is silent after the first of these seconds, and was heard lately until the second.
_SILENT_AFTER, _LATELY = 2.5, 600.0
_MOST_SILENT = 10_000


class Roster:
    """The latest heartbeat of each live agent, by time of receipt."""

    def __init__(self, forget_after: float = FORGET_AFTER) -> None:
        #: If set, a heartbeat from any other region is refused, and the last good one stays.
        self.regions: Container[str] = ()
        self._forget_after = forget_after
        self._entries: dict[tuple[str, str], tuple[float, float, Heartbeat]] = {}
        self._first = self._newest = math.inf
        #: Whether there has been time to hear everyone.
        self.complete = False
        self._updated = math.inf
        self._forgotten: dict[str, tuple[float, Heartbeat]] = {}

    def hear(self, now: float, heartbeat: Heartbeat) -> None:
        if self.regions and heartbeat.region and heartbeat.region not in self.regions:
            raise InputError(f"the policy has no region {heartbeat.region!r}")
        key = heartbeat.name, heartbeat.instance
        known = self._entries.get(key)
        if known is None:
            self._first, self._newest = min(self._first, now), now
        self._entries[key] = known[0] if known else now, now, heartbeat

    def update(self, now: float) -> None:
        """Forget the silent. Call it regularly: a long gap means that the listener was deaf."""
        stalled = now - self._updated > self._forget_after / 2 or now < self._first < math.inf
        self._updated = now
        longest = self._forget_after
        for key in [k for k, entry in self._entries.items() if not 0 <= now - entry[1] <= longest]:
            _, heard, heartbeat = self._entries.pop(key)
            self._forgotten[heartbeat.name] = heard, heartbeat
        lately = (item for item in self._forgotten.items() if 0 <= now - item[1][0] <= _LATELY)
        self._forgotten = dict(islice(lately, _MOST_SILENT))
        if not self._entries:
            self.complete, self._first = False, math.inf
        elif stalled:
            self.complete, self._first, self._newest = False, now, now
        elif not self.complete and now - self._first >= _LISTEN:
            # Discovery can be late for some robots, but those heard know how many there were.
            expected = max(heartbeat.size for _, _, heartbeat in self._entries.values())
            everyone = now - self._newest >= _QUIET and len(self._entries) >= expected
            self.complete = everyone or now - self._first >= _LONGEST

    def _names_differ(self) -> bool:
        """Whether each name has one instance, as is usual. That spares a large swarm `_by_name`."""
        return len({name for name, _ in self._entries}) == len(self._entries)

    def _by_name(self) -> dict[str, list[tuple[float, float, Heartbeat]]]:
        """For each name: its newest instance, and older ones that have spoken since it began."""
        names: dict[str, list[tuple[float, float, Heartbeat]]] = {}
        for entry in self._entries.values():  # in order of first appearance
            name = entry[2].name
            names[name] = [*(old for old in names.get(name, ()) if old[1] > entry[0]), entry]
        return names

    def robots(self) -> list[Heartbeat]:
        """One heartbeat a robot: a restart replaces its old self, and namesakes both count."""
        if self._names_differ():
            return [heartbeat for _, _, heartbeat in self._entries.values()]
        return [entry[2] for entries in self._by_name().values() for entry in entries]

    def speaking(self, now: float) -> set[str]:
        return {
            beat.name for _, heard, beat in self._entries.values() if now - heard <= _SILENT_AFTER
        }

    def silent(self, now: float) -> set[str]:
        """Those that were heard lately and are silent now, unless they had been withdrawn."""
        last = {name: heartbeat for name, (_, heartbeat) in self._forgotten.items()}
        last |= {heartbeat.name: heartbeat for _, _, heartbeat in self._entries.values()}
        quiet = last.keys() - self.speaking(now)
        return {name for name in quiet if last[name].duty != Duty.WITHDRAWN}

    def shared_names(self) -> list[str]:
        if self._names_differ():
            return []
        return sorted(name for name, entries in self._by_name().items() if len(entries) > 1)

    def counts(self, on_the_way: bool = False) -> Counter[str]:
        """The robots in each region, or only those of them that are `on_the_way`."""
        regions = (r.region for r in self.robots() if r.region and (r.on_the_way or not on_the_way))
        return Counter(r for r in regions if not self.regions or r in self.regions)
