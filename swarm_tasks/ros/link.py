"""The link over ROS 2 topics."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node

from swarm_tasks.link.base import Link
from swarm_tasks.link.channel import Channel
from swarm_tasks.link.log import Log
from swarm_tasks.ros import qos
from swarm_tasks.ros.messages import message_type

#: Given a topic and a function that makes its endpoint, calls that function now or later.
Opener = Callable[[str, Callable[[], None]], None]


class RosLink(Link):
    """The endpoints belong to `node`, or to the node in `robot_nodes` of their topic's robot."""

    def __init__(self, node: Node, log: Log) -> None:
        super().__init__(log)
        self._node = node
        #: By namespace, such as `/robot_1`.
        self.robot_nodes: dict[str, Node] = {}
        #: It may be replaced by one that puts off endpoints that nobody needs yet.
        self.opener: Opener = lambda topic, make: make()

    def open_writer(self, channel: Channel[Any]) -> "_Writer":
        writer = _Writer(self._owner(channel), channel)
        self.opener(channel.topic, writer.open)
        return writer

    def open_reader(self, channel: Channel[Any], receive: Callable[[bytes], None]) -> "_Reader":
        reader = _Reader(self._owner(channel))
        self.opener(channel.topic, partial(reader.open, channel, receive))
        return reader

    def flush(self, channel: Channel[Any], seconds: float) -> None:
        """Wait at most this long until what was published on the channel has been received."""
        for publisher in self._owner(channel).publishers:
            if publisher.topic == channel.topic:
                publisher.wait_for_all_acked(Duration(seconds=seconds))

    def _owner(self, channel: Channel[Any]) -> Node:
        return self.robot_nodes.get(channel.topic.rpartition("/")[0], self._node)


class _Writer:
    """Until it is opened it drops messages, but for the last one of a latched channel."""

    def __init__(self, node: Node, channel: Channel[Any]) -> None:
        self._node, self._channel = node, channel
        self._publisher: Any = None
        self._unsent: bytes | None = None
        self._closed = False

    def open(self) -> None:
        if self._closed:
            return
        channel = self._channel
        kind, profile = message_type(channel.codec.kind), qos.profile(channel.offered)
        self._publisher = self._node.create_publisher(kind, channel.topic, profile)
        if self._unsent and channel.offered.latched:
            self._publisher.publish(self._unsent)

    def send(self, data: bytes) -> None:
        if self._publisher:
            self._publisher.publish(data)
        else:
            self._unsent = data

    def has_subscribers(self) -> bool:
        return bool(self._publisher and self._publisher.get_subscription_count())

    def close(self) -> None:
        publisher, self._publisher, self._closed = self._publisher, None, True
        if publisher:
            self._node.destroy_publisher(publisher)


class _Reader:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._subscription: Any = None
        self._closed = False

    def open(self, channel: Channel[Any], receive: Callable[[bytes], None]) -> None:
        if not self._closed:
            kind, profile = message_type(channel.codec.kind), qos.profile(channel.requested)
            self._subscription = self._node.create_subscription(
                kind, channel.topic, lambda data: receive(data), profile, raw=True
            )

    def close(self) -> None:
        self._closed = True
        if self._subscription:
            self._node.destroy_subscription(self._subscription)
