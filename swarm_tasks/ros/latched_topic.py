"""Subscribing to a topic as latched, but only once it has a latched publisher."""

from collections.abc import Callable

from swarm_tasks.ros import qos
from swarm_tasks.ros.node import SwarmNode


class LatchedPublisherWatch:
    """Counts the publishers on `topic`, and calls `subscribe` once when one of them is latched.

    With a latched subscription from the start, any other publisher would log that the QoS is
    incompatible.
    """

    def __init__(self, node: SwarmNode, topic: str, subscribe: Callable[[], object]) -> None:
        self._node = node
        self._topic = topic
        self._subscribe = subscribe
        self._is_subscribed = False
        self._publisher_count = 0

    def poll(self) -> int:
        """Looks for a latched publisher if the number of publishers has changed, and returns it."""
        previous_count = self._publisher_count
        self._publisher_count = self._node.count_publishers(self._topic)
        if self._publisher_count != previous_count and not self._is_subscribed:
            publishers = self._node.get_publishers_info_by_topic(self._topic)
            if any(info.qos_profile.durability == qos.LATCHED.durability for info in publishers):
                self._is_subscribed = True
                self._subscribe()
        return self._publisher_count
