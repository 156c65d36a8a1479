"""Hearing every region's count and the swarm's size, for the station and for tools."""

from swarm_tasks.control.policy import Policy
from swarm_tasks.link.base import Endpoints, Subscription
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import stale_after


class CountListener:
    """No agent uses this, since an agent hears only the regions around it."""

    def __init__(self, runtime: Runtime) -> None:
        self.size = 0
        self._runtime = runtime
        self._latency = 0.0
        self._subscriptions = Endpoints(self._subscribe)
        self._heard: dict[str, tuple[float, int]] = {}
        runtime.link.subscribe(runtime.channels.size, self._on_size)

    def follow(self, policy: Policy) -> None:
        self._latency = policy.scenario.control.latency
        self._subscriptions.sync(policy.regions)

    def _on_size(self, size: int) -> None:
        self.size = size

    def _subscribe(self, region: str) -> Subscription:
        runtime = self._runtime

        def on_count(count: int) -> None:
            self._heard[region] = runtime.clock.now(), count

        return runtime.link.subscribe(runtime.channels.count(region), on_count)

    def silent(self) -> list[str]:
        """The regions whose count is stale, or has never come."""
        since = self._runtime.clock.now() - stale_after(self._latency)
        return [r for r in self._subscriptions if r not in self._heard or self._heard[r][0] < since]

    def fresh_counts(self) -> list[int] | None:
        """In the order of the regions, or None if any is silent."""
        if self.silent() or not self._subscriptions:
            return None
        return [self._heard[region][1] for region in self._subscriptions]
