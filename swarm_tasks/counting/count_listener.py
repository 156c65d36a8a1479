"""Subscribing to every region's count and to the swarm's size, for the station and for tools."""

from typing import NamedTuple

from swarm_tasks.control.laws.region_values import RegionValues
from swarm_tasks.control.policy import Policy
from swarm_tasks.link.base import Endpoints, Subscription
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import stale_after


class _ReceivedCount(NamedTuple):
    time: float
    robots: int


class _ReceivedKinds(NamedTuple):
    time: float
    robots: list[int]


class CountListener:
    """The latest count of every region, and the swarm's size.

    Agents do not use this class, since an agent subscribes only to the regions that its law needs.
    With `by_kind`, the listener also reads a mixed fleet's counts by kind from the relay topics.
    """

    def __init__(self, runtime: Runtime, by_kind: bool = False) -> None:
        #: The latest size that a counter has published, or 0 if none has arrived.
        self.size = 0
        self._runtime = runtime
        self._latency = 0.0
        self._subscriptions = Endpoints(self._subscribe)
        self._latest: dict[str, _ReceivedCount] = {}
        self._by_kind = by_kind
        #: The number of kinds in the policy that are counted separately, or 0.
        self._kinds = 0
        self._relay_subscriptions = Endpoints(self._subscribe_to_relay)
        self._latest_kinds: dict[str, _ReceivedKinds] = {}
        runtime.link.subscribe(runtime.channels.size, self._on_size)

    def follow(self, policy: Policy) -> None:
        """Subscribes to the counts of the policy's regions, and unsubscribes from all others."""
        self._latency = policy.scenario.control.latency
        self._subscriptions.sync(policy.regions)
        self._kinds = len(policy.scenario.kinds) if self._by_kind else 0
        self._relay_subscriptions.sync(policy.regions if self._kinds else ())

    def stale_regions(self) -> list[str]:
        """Returns the regions whose count is stale or has never arrived."""
        oldest_valid = self._oldest_valid_time()
        return [
            region
            for region in self._subscriptions
            if region not in self._latest or self._latest[region].time < oldest_valid
        ]

    def fresh_counts(self) -> list[int] | None:
        """Returns each region's robots in the policy's order, or None if any count is stale.

        The result is also None until `follow` has been called and every count has arrived.
        """
        if self.stale_regions() or not self._subscriptions:
            return None
        return [self._latest[region].robots for region in self._subscriptions]

    def fresh_counts_by_kind(self) -> list[list[int]] | None:
        """Returns each region's robots of each kind, or None if any count is stale or missing."""
        oldest_valid, counts = self._oldest_valid_time(), []
        for region in self._relay_subscriptions:
            latest = self._latest_kinds.get(region)
            if not latest or latest.time < oldest_valid or len(latest.robots) != self._kinds:
                return None
            counts.append(latest.robots)
        return counts or None

    def _oldest_valid_time(self) -> float:
        return self._runtime.clock.now() - stale_after(self._latency)

    def _on_size(self, size: int) -> None:
        self.size = size

    def _subscribe(self, region: str) -> Subscription:
        runtime = self._runtime

        def on_count(count: int) -> None:
            self._latest[region] = _ReceivedCount(runtime.clock.now(), count)

        return runtime.link.subscribe(runtime.channels.count(region), on_count)

    def _subscribe_to_relay(self, region: str) -> Subscription:
        runtime = self._runtime

        def on_values(values: RegionValues) -> None:
            robots = [kind.robots for kind in values.kinds]
            self._latest_kinds[region] = _ReceivedKinds(runtime.clock.now(), robots)

        return runtime.link.subscribe(runtime.channels.relay(region), on_values)
