"""Receiving the flag with which a robot's task software keeps the robot in its region."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from std_msgs.msg import Bool

from swarm_tasks.ros import qos
from swarm_tasks.ros.latched_topic import LatchedPublisherWatch
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import BUSY


@dataclass(frozen=True)
class _Tuning:
    #: The time in s for which a robot stays busy after its publisher has gone. Task software can
    #: restart within this time without losing its robot.
    publisher_timeout: float = 3.0


_TUNING = _Tuning()


class BusyFlag:
    """The last value on the topic `busy`. A true value expires if a publisher disappears.

    `changed` is called whenever a message changes the value.
    """

    def __init__(self, node: SwarmNode, changed: Callable[[], None]) -> None:
        self._node = node
        self._on_change = changed
        self._busy = False
        self._publishers_at_message = 0  # their number when the last message arrived
        self._last_alive_time = -math.inf  # when that many publishers were last present
        self._topic = node.create_subscription(Bool, BUSY, self._on_busy, qos.NEWEST).topic_name
        self._publishers = LatchedPublisherWatch(node, self._topic, self._subscribe_latched)

    def poll(self, now: float) -> bool:
        """Checks that the publishers are still present, and returns whether the robot is busy."""
        if self._publishers.poll() >= max(self._publishers_at_message, 1):
            self._last_alive_time = now
        self._busy &= now - self._last_alive_time <= _TUNING.publisher_timeout
        return self._busy

    def _on_busy(self, message: Bool) -> None:
        was_busy = self._busy
        self._busy = message.data
        self._publishers_at_message = self._node.count_publishers(self._topic)
        self._last_alive_time = self._node.now()
        if was_busy != self._busy:
            self._on_change()

    def _subscribe_latched(self) -> None:
        """Adds a latched subscription, to receive a value from before the agent started."""
        self._node.create_subscription(Bool, BUSY, self._on_busy, qos.LATCHED)
