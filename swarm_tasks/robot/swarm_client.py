"""An agent's side of the link: it hears the swarm's channels, and sends heartbeats."""

from collections.abc import Callable
from functools import partial

from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError, UnknownPolicyError
from swarm_tasks.link.base import Endpoints, Subscription
from swarm_tasks.link.channel import Channel, T
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.heartbeats import Heartbeats
from swarm_tasks.topics import Heartbeat, Orders


class SwarmClient:
    """Hands an `Agent` the values of its own and the adjacent regions, and of no others.

    Call `connect` once, and `report` after each step of the agent, which comes every `period` s.
    `identity` has the fields of the heartbeat that never change.
    """

    def __init__(self, runtime: Runtime, agent: Agent, identity: Heartbeat, period: float) -> None:
        self.agent, self.name = agent, identity.name
        self._runtime, self._now = runtime, runtime.clock.now
        self._heartbeats = Heartbeats(runtime, agent, identity, period)
        channels = runtime.channels
        self._counts = Endpoints(partial(self._follow_region, channels.count, agent.hear_count))
        self._relays = Endpoints(partial(self._follow_region, channels.relay, agent.hear_relayed))
        self._held = Endpoints(partial(self._follow_region, channels.held, agent.hear_held))
        self._any_held = False
        self._subscribed_for: tuple[object, ...] = ()

    def connect(self) -> None:
        link, channels = self._runtime.link, self._runtime.channels
        link.subscribe(channels.policy, self._on_policy, self._on_rejected_policy)
        link.subscribe(channels.enabled, self._on_enabled)
        link.subscribe(channels.repeated_orders, self._on_orders)
        link.subscribe(channels.size, partial(self._call, self.agent.hear_size))

    def report(self, now: float, blind: bool = False) -> None:
        """Send the heartbeat if it is due, and follow the regions that the agent needs by now."""
        self._heartbeats.send(now, self.agent.halt, blind)
        decider = self.agent.decider
        needs, region, relays = decider.counts.needs, decider.region, decider.relays
        if self._subscribed_for != (needs, region, relays, self._any_held):
            self._subscribed_for = needs, region, relays, self._any_held
            self._counts.sync(() if relays else needs)
            self._relays.sync(needs if relays else ())
            self._held.sync((region,) if region and needs and self._any_held else ())

    def _call(self, method: Callable[..., None], *arguments: object) -> None:
        """Call a method that takes the time and then these arguments."""
        method(self._now(), *arguments)

    def _follow_region(
        self, channel: Callable[[str], Channel[T]], hear: Callable[..., None], region: str
    ) -> Subscription:
        return self._runtime.link.subscribe(channel(region), partial(self._call, hear, region))

    def _on_policy(self, policy: Policy) -> None:
        self._call(self.agent.hear_policy, policy)

    def _on_rejected_policy(self, error: InputError) -> None:
        if isinstance(error, UnknownPolicyError):  # it is for a newer release, not merely malformed
            self.agent.refuse_policy(str(error).removeprefix("not a valid policy: "))

    def _on_enabled(self, enabled: bool) -> None:
        self.agent.hear_enabled(self._now(), enabled)

    def _on_orders(self, orders: Orders) -> None:
        self._any_held |= orders.held
        if orders.stopped is not None:
            self.agent.hear_stopped(self._now(), orders.stopped)
        if (number := orders.robots.get(self.name, 0)) > self.agent.service.orders:
            self._on_own_order(number)

    def _on_own_order(self, number: int) -> None:
        self.agent.hear_orders(self._now(), number)
