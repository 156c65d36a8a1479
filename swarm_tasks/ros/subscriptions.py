"""The subscriptions that several kinds of node share: policy, enabled, heartbeats and counts."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.serialization import deserialize_message
from rclpy.subscription import Subscription
from std_msgs.msg import Bool, Float64MultiArray, String, UInt32

from swarm_tasks.control.policy import Policy
from swarm_tasks.control.relay import Relayed
from swarm_tasks.errors import InputError, UnknownPolicyError
from swarm_tasks.robot.counts import stale_after
from swarm_tasks.ros import qos
from swarm_tasks.ros.messages import read_heartbeat
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.roster import Roster
from swarm_tasks.topics import Health, Orders, read_names, read_relayed

# A policy never changes, so the agents in one process can share what they each have parsed.
_parse = lru_cache(maxsize=2)(Policy.from_json)


def _rejecting(node: SwarmNode, what: str, hear: Callable[[Any], object]) -> Callable[[Any], None]:
    """A bad message gets one warning, and the last good one stays."""

    def guarded(message: Any) -> None:
        try:
            hear(message)
        except InputError as error:
            node.warn_once(f"rejected {what}: {error}")

    return guarded


def follow_policy(
    node: SwarmNode, adopt: Callable[[Policy], None], refuse: Callable[[str], None] | None = None
) -> None:
    """`refuse` is told why, if a policy is for a newer release and not merely malformed."""

    def read(message: String) -> None:
        try:
            adopt(_parse(message.data))
        except UnknownPolicyError as error:
            if refuse:
                refuse(str(error).removeprefix("not a valid policy: "))
            raise

    hear = _rejecting(node, "a policy", read)
    node.create_subscription(String, node.topics.policy, hear, qos.LATCHED)


@lru_cache(maxsize=4096)  # building a message costs more than all else that an agent does with it
def _read_relayed(serialised: bytes) -> Relayed:
    return read_relayed(deserialize_message(serialised, Float64MultiArray).data)


def follow_relay(node: SwarmNode, region: str, note: Callable[[Relayed], None]) -> Subscription:
    topic = node.topics.relay(region)
    hear = _rejecting(node, f"a message on {topic}", lambda raw: note(_read_relayed(raw)))
    return node.create_subscription(Float64MultiArray, topic, hear, qos.NEWEST, raw=True)


def follow_enabled(node: SwarmNode, hear: Callable[[bool], None]) -> None:
    node.create_subscription(Bool, node.topics.enabled, lambda m: hear(m.data), qos.LATCHED_ALL)


_read_orders = lru_cache(maxsize=4)(Orders.from_json)


def follow_orders(node: SwarmNode, note: Callable[[Orders], None], latched: bool = False) -> None:
    """Best effort, which nothing that was lost can hold up; or `latched`, for all that stands."""
    hear = _rejecting(node, "orders", lambda message: note(_read_orders(message.data)))
    profile = qos.LATCHED_ALL if latched else qos.REPEATED
    node.create_subscription(String, node.topics.orders, hear, profile)


def follow_silent(node: SwarmNode, note: Callable[[list[str]], None]) -> None:
    hear = _rejecting(node, "a list of silent robots", lambda names: note(read_names(names.data)))
    node.create_subscription(String, node.topics.silent, hear, qos.LATCHED)


def follow_heartbeats(node: SwarmNode, roster: Roster) -> Subscription:
    hear = _rejecting(node, "a heartbeat", lambda raw: roster.hear(node.now(), read_heartbeat(raw)))
    topic = node.topics.robots
    return node.create_subscription(DiagnosticStatus, topic, hear, qos.SHARED, raw=True)


def follow_health(node: SwarmNode, note: Callable[[Health], None]) -> None:
    hear = _rejecting(node, "a health report", lambda message: note(Health.from_message(message)))
    node.create_subscription(DiagnosticStatus, node.topics.health, hear, qos.SHARED)


class CountListener:
    """Every region's count and the swarm's size, for the station and for tools. Not for agents."""

    def __init__(self, node: SwarmNode) -> None:
        self.size = 0
        self._node = node
        self._latency = 0.0
        self._subscriptions: dict[str, Subscription] = {}
        self._heard: dict[str, tuple[float, int]] = {}
        node.create_subscription(UInt32, node.topics.size, self._hear_size, qos.NEWEST)

    def follow(self, policy: Policy) -> None:
        self._latency = policy.scenario.control.latency
        self._node.keep(self._subscriptions, policy.regions, self._subscribe)

    def _hear_size(self, message: UInt32) -> None:
        self.size = message.data

    def _subscribe(self, region: str) -> Subscription:
        node = self._node

        def hear(message: UInt32) -> None:
            self._heard[region] = node.now(), message.data

        return node.create_subscription(UInt32, node.topics.count(region), hear, qos.NEWEST)

    def silent(self) -> list[str]:
        """The regions whose count is stale, or has never come."""
        since = self._node.now() - stale_after(self._latency)
        return [r for r in self._subscriptions if r not in self._heard or self._heard[r][0] < since]

    def fresh_counts(self) -> list[int] | None:
        """In the order of the regions, or None if any is silent."""
        if self.silent() or not self._subscriptions:
            return None
        return [self._heard[region][1] for region in self._subscriptions]
