"""The roster: the robots that are alive, according to their heartbeats."""

import math
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.topics import FORGET_AFTER, SILENT_AFTER, Duty, Heartbeat


@dataclass(frozen=True)
class _Tuning:
    #: The roster is complete no sooner than this after the first heartbeat, in s. A shorter time
    #: would miss robots whose discovery is slow.
    min_discovery_time: float = 3.0
    #: The roster is complete only once no new robot has appeared for this long, in s. A shorter
    #: time could end discovery between two robots, and a longer time delays the first counts.
    discovery_quiet_time: float = 2.0
    #: The roster is complete after this long in any case, in s, so that a robot which has gone
    #: cannot keep the swarm waiting.
    max_discovery_time: float = 10.0
    #: A silent robot is reported for this long after its last heartbeat, in s. The operator has
    #: time to notice, and a robot that was removed for good is not reported for ever.
    silent_memory: float = 600.0
    #: The most silent robots to remember. It bounds the memory that changing names can take.
    max_silent_robots: int = 10_000


_TUNING = _Tuning()


class _Entry(NamedTuple):
    """What has been received from one agent instance."""

    first_seen: float
    last_seen: float
    heartbeat: Heartbeat
    #: The heartbeat before the latest, or None if only one has arrived.
    previous: Heartbeat | None


class Roster:
    """The latest heartbeat of each live agent. All times are times of receipt, in s.

    An agent is counted from its first heartbeat until `forget_after` seconds after its last. Only
    an agent that has sent two heartbeats is reported as silent or as having a duplicate name. So a
    stray heartbeat is counted until it times out, but causes neither report.
    """

    def __init__(self, forget_after: float = FORGET_AFTER, simulated: bool = False) -> None:
        #: The valid regions. While this is empty, every region is valid.
        self.regions: Container[str] = ()
        #: The valid kinds. While this is empty, a robot of any kind is counted.
        self.kinds: Container[str] = ()
        #: Whether the swarm is a simulation. Real robots are then `bystanders`, and not members.
        self.simulated = simulated
        #: Whether there has been enough time to discover every robot.
        self.complete = False
        self._forget_after = forget_after
        #: The keys are a robot's name and its agent's instance.
        self._entries: dict[tuple[str, str], _Entry] = {}
        #: The last entry of each robot that has timed out recently, by name.
        self._timed_out: dict[str, _Entry] = {}
        self._discovery_start = math.inf
        self._last_new_agent_time = math.inf
        self._last_update_time = math.inf

    def set_regions(self, regions: Container[str]) -> None:
        """Sets the valid regions. A robot in any other region is not counted.

        `on_heartbeat` rejects later heartbeats that name such a region.
        """
        self.regions = regions

    def set_kinds(self, kinds: Container[str]) -> None:
        """Sets the valid kinds. A robot of any other kind, or of none, is not counted."""
        self.kinds = kinds

    def set_simulated(self, simulated: bool) -> None:
        self.simulated = simulated

    def on_heartbeat(self, now: float, heartbeat: Heartbeat) -> None:
        """Stores a heartbeat that was received at the time `now`.

        If its region is invalid, raises InputError and keeps the robot's previous heartbeat.
        """
        region = heartbeat.region
        if self.regions and region and region not in self.regions and self.is_member(heartbeat):
            raise InputError(f"the policy has no region {region!r}")
        key = heartbeat.name, heartbeat.instance
        if known := self._entries.get(key):
            self._entries[key] = _Entry(known.first_seen, now, heartbeat, known.heartbeat)
        else:
            self._discovery_start = min(self._discovery_start, now)
            self._last_new_agent_time = now
            self._entries[key] = _Entry(now, now, heartbeat, None)

    def update(self, now: float) -> None:
        """Drops the agents that have timed out, and updates `complete`.

        Call it regularly. After a long gap, the roster assumes that this process has stalled and
        missed heartbeats, and begins discovery again.
        """
        stalled = now - self._last_update_time > self._forget_after / 2
        clock_was_reset = now < self._discovery_start < math.inf
        self._last_update_time = now
        self._drop_timed_out(now)
        if not self._entries:
            self.complete = False
            self._discovery_start = math.inf
        elif stalled or clock_was_reset:
            self.complete = False
            self._discovery_start = self._last_new_agent_time = now
        elif not self.complete:
            self.complete = self._is_discovery_over(now)

    def is_member(self, heartbeat: Heartbeat) -> bool:
        """Returns whether the robot belongs to the swarm. A real robot is not in a simulation."""
        return not (self.simulated and heartbeat.real)

    def robots(self) -> list[Heartbeat]:
        """Returns the latest heartbeat of each member of the swarm."""
        return [entry.heartbeat for entry in self._live_entries()]

    def bystanders(self) -> list[Heartbeat]:
        """Returns the heartbeats of real robots if the swarm is a simulation, and else none."""
        entries = self._entries.values()
        return [entry.heartbeat for entry in entries if not self.is_member(entry.heartbeat)]

    def robots_and_bystanders(self) -> list[Heartbeat]:
        return [*self.robots(), *self.bystanders()]

    def last_two_heartbeats(self) -> list[tuple[Heartbeat, Heartbeat]]:
        """Returns the previous and the latest heartbeat of each member that has sent two."""
        return [
            (entry.previous, entry.heartbeat) for entry in self._live_entries() if entry.previous
        ]

    def names(self) -> set[str]:
        """Returns the names of all known robots, including those that have timed out recently."""
        return {name for name, _ in self._entries} | self._timed_out.keys()

    def active_names(self, now: float) -> set[str]:
        """Returns the names of the robots whose heartbeats are still arriving."""
        return {
            entry.heartbeat.name
            for entry in self._entries.values()
            if now - entry.last_seen <= SILENT_AFTER
        }

    def heard(self, now: float, since: float = -math.inf) -> list[Heartbeat]:
        """Returns the heartbeat of each member that is not silent, and was heard after `since`.

        An agent that has sent only one heartbeat is left out, since that may be a stray message.
        """
        oldest = max(now - SILENT_AFTER, since)
        entries = self._live_entries()
        return [each.heartbeat for each in entries if each.previous and each.last_seen >= oldest]

    def silent(self, now: float) -> set[str]:
        """Returns the members whose heartbeats have stopped recently, except withdrawn ones."""
        entries = self._timed_out | {
            entry.heartbeat.name: entry for entry in self._entries.values() if entry.previous
        }
        robots = (entries[name].heartbeat for name in entries.keys() - self.active_names(now))
        return {
            robot.name for robot in robots if robot.duty != Duty.WITHDRAWN and self.is_member(robot)
        }

    def shared_names(self) -> list[str]:
        """Returns the names that more than one running agent uses."""
        if self._names_are_unique():
            return []
        return sorted(
            name
            for name, entries in self._live_entries_by_name().items()
            if sum(entry.previous is not None for entry in entries) > 1
        )

    def counts(self, on_the_way: bool = False) -> Counter[str]:
        """Returns the number of robots in each region, or only of those that are `on_the_way`."""
        return Counter(
            robot.region for robot in self.counted() if robot.on_the_way or not on_the_way
        )

    def counted(self) -> list[Heartbeat]:
        """Returns the latest heartbeat of each robot that counts in a region."""
        return [
            robot
            for robot in self.robots()
            if robot.region
            and (not self.regions or robot.region in self.regions)
            and (not self.kinds or robot.kind in self.kinds)
        ]

    def _drop_timed_out(self, now: float) -> None:
        timeout = self._forget_after
        expired = [
            key for key, entry in self._entries.items() if not 0 <= now - entry.last_seen <= timeout
        ]
        for key in expired:
            entry = self._entries.pop(key)
            if entry.previous:
                self._timed_out[entry.heartbeat.name] = entry
        recent = (
            (name, entry)
            for name, entry in self._timed_out.items()
            if 0 <= now - entry.last_seen <= _TUNING.silent_memory
        )
        self._timed_out = dict(islice(recent, _TUNING.max_silent_robots))

    def _is_discovery_over(self, now: float) -> bool:
        elapsed = now - self._discovery_start
        if elapsed < _TUNING.min_discovery_time:
            return False
        # Discovery can be late for some robots, but the others report how many robots there were.
        sizes = [entry.heartbeat.size for entry in self._member_entries()]
        all_found = len(sizes) >= max(sizes, default=0)
        quiet = now - self._last_new_agent_time >= _TUNING.discovery_quiet_time
        return (quiet and all_found) or elapsed >= _TUNING.max_discovery_time

    def _member_entries(self) -> list[_Entry]:
        if not self.simulated:
            return list(self._entries.values())
        return [entry for entry in self._entries.values() if not entry.heartbeat.real]

    def _names_are_unique(self) -> bool:
        """Tests for the usual case, in which the slower `_live_entries_by_name` can be skipped."""
        return len({name for name, _ in self._entries}) == len(self._entries)

    def _live_entries_by_name(self) -> dict[str, list[_Entry]]:
        """Returns each name's newest instance, and older ones that are running beside it."""
        by_name: dict[str, list[_Entry]] = {}
        for entry in self._member_entries():  # in order of first appearance
            name = entry.heartbeat.name
            still_running = [
                old for old in by_name.get(name, ()) if old.last_seen > entry.first_seen
            ]
            by_name[name] = [*still_running, entry]
        return by_name

    def _live_entries(self) -> list[_Entry]:
        """Returns the entry of each running agent that is a member of the swarm.

        A restarted agent's old instance is left out. Two agents that run under one name are both
        included.
        """
        if self._names_are_unique():
            return self._member_entries()
        return [entry for entries in self._live_entries_by_name().values() for entry in entries]
