"""The counts that one robot has received, and the rates that the law derives from them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from swarm_tasks.arrays import Array
from swarm_tasks.control.laws.base import Law
from swarm_tasks.control.laws.region_values import RegionValues
from swarm_tasks.control.policy import Policy
from swarm_tasks.topics import stale_after


@dataclass(frozen=True)
class CountsTuning:
    #: The time in s that a new subscription may take to find its publisher. If it were shorter, a
    #: robot that has just moved could halt for stale counts.
    discovery_time: float = 2.0


COUNTS_TUNING = CountsTuning()


class CountSnapshot(NamedTuple):
    """The counts that a robot has at one moment, in a hashable form."""

    #: The values of each region, sorted by name. Only the law `relay` uses more than the count.
    regions: tuple[tuple[str, RegionValues], ...]
    size: int
    #: The number of robots in the robot's own region that cannot be sent away.
    held: int = 0
    #: The regions to which the edges from the robot's region are closed. It is None while the swarm
    #: has had no barriers.
    closed: frozenset[str] | None = None
    #: The regions that the robot knows it cannot reach, although their edges may be open.
    unreachable: frozenset[str] = frozenset()

    def completed_by(self, later: "CountSnapshot") -> "CountSnapshot":
        """Returns this snapshot with its missing regions filled in from the `later` snapshot."""
        regions = dict(later.regions) | dict(self.regions)
        return self._replace(regions=tuple(sorted(regions.items())))


@lru_cache(maxsize=256)
def _local_law(law: Law, region: str, closed: frozenset[str] | None) -> Law:
    """Returns the law for a robot in `region`, without the edges from there to `closed` regions."""
    law = law.seen_from(law.scenario.index[region])
    return law if closed is None else law.without_edges({(region, end) for end in closed})


@lru_cache(maxsize=4096)  # simulated robots in one region often have the same arguments
def rates_out(
    policy: Policy, region: str, snapshot: CountSnapshot, travelling: bool, kind: int = 0
) -> Array:
    """Returns the rate of each edge out of `region`, in 1/s, in the scenario's order of edges.

    `kind` is the robot's index in `Scenario.fleet`.
    """
    scenario, law = policy.scenario, _local_law(policy.law, region, snapshot.closed)
    values = {scenario.index[name]: each for name, each in snapshot.regions}
    rates = law.rates_from(values, snapshot.size, snapshot.held, travelling, kind)
    if snapshot.unreachable:
        rates = rates * [end not in snapshot.unreachable for _, end in scenario.edges]
    return rates[scenario.sources == scenario.index[region]]


class LocalCounts:
    """The latest values of the regions that a robot needs, and the swarm's size."""

    def __init__(self) -> None:
        #: The regions whose values the robot needs.
        self.needed_regions: tuple[str, ...] = ()
        self._values: dict[str, RegionValues] = {}
        #: When each region's values last arrived, or else the deadline for its first values.
        self._receipt_times: dict[str, float] = {}
        #: The number of robots that the counter counts, or 0 until that number has arrived.
        self.size = 0
        self._size_time = -math.inf
        self._held = 0
        self._held_time = -math.inf
        #: Whether the counter has reported that the swarm has, or has had, barriers.
        self.has_had_barriers = False
        #: For each region, when its closed edges last arrived, and the regions that they lead to.
        self._closed: dict[str, tuple[float, frozenset[str]]] = {}
        self._unreachable: frozenset[str] = frozenset()
        self._region: str | None = None

    def set_needed_regions(
        self, now: float, regions: tuple[str, ...], own_region: str | None = None
    ) -> None:
        """Keeps the values of `regions` only, and starts the discovery time of each new region."""
        self._region = own_region
        self.needed_regions = regions
        self._held = 0
        self._values = {name: self._values[name] for name in regions if name in self._values}
        self._receipt_times = {
            name: self._receipt_times.get(name, now + COUNTS_TUNING.discovery_time)
            for name in regions
        }

    def extend_discovery(self, now: float) -> None:
        """Restarts the discovery time of each region whose values have not arrived yet."""
        for name in self._receipt_times.keys() - self._values.keys():
            self._receipt_times[name] = now + COUNTS_TUNING.discovery_time

    def on_region_values(self, now: float, region: str, values: RegionValues) -> bool:
        """Stores a region's values, and returns whether they have changed.

        A region that is not needed is ignored, since a callback may fire after its subscription has
        been closed.
        """
        if region not in self._receipt_times:
            return False
        self._receipt_times[region] = now
        changed = self._values.get(region) != values
        self._values[region] = values
        return changed

    def on_size(self, now: float, size: int) -> bool:
        """Stores the swarm's size, and returns whether it has changed."""
        changed = size != self.size
        self.size, self._size_time = size, now
        return changed

    def on_held(self, now: float, held: int) -> bool:
        """Stores how many robots in the region cannot be sent away. Returns whether it changed."""
        changed = held != self._held
        self._held, self._held_time = held, now
        return changed

    def on_barriers(self) -> None:
        """Records that the counter has begun to publish blockages and closed edges."""
        self.has_had_barriers = True

    def on_closed_edges(self, now: float, region: str, destinations: Iterable[str]) -> None:
        """Stores the regions to which the edges from `region` are closed."""
        self._closed[region] = now, frozenset(destinations)

    def on_unreachable(self, regions: frozenset[str]) -> None:
        self._unreachable = regions

    @property
    def complete(self) -> bool:
        """Whether the swarm's size and the values of every needed region have arrived."""
        return len(self._values) == len(self.needed_regions) and self.size > 0

    @property
    def own_values(self) -> RegionValues | None:
        """The values of the robot's own region, or None if they have not arrived."""
        return self._values.get(self._region or "")

    @property
    def snapshot(self) -> CountSnapshot:
        """A snapshot of the values that have arrived."""
        closed = None
        if self.has_had_barriers:
            _, closed = self._closed.get(self._region or "", (0.0, frozenset()))
        regions = tuple(sorted(self._values.items()))
        return CountSnapshot(regions, self.size, self._held, closed, self._unreachable)

    def expire(self, now: float, latency: float) -> None:
        """Forgets the number of held robots and the closed edges if they are stale.

        A counter publishes neither until there are some, so silence means none.
        """
        if self._closed:
            fresh = self._closed.items()
            self._closed = {k: v for k, v in fresh if now - v[0] <= stale_after(latency)}
        if self._held and now - self._held_time > stale_after(latency):
            self._held = 0

    def is_fresh(self, now: float, latency: float) -> bool:
        """Returns whether no needed count is stale, given the scenario's `latency` in s."""
        oldest = min(self._size_time, min(self._receipt_times.values(), default=now))
        return now - oldest <= stale_after(latency)
