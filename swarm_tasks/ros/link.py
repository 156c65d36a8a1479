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

#: A function that takes a topic and the creator of its endpoint, and calls the creator now or
#: later.
Opener = Callable[[str, Callable[[], None]], None]


class RosLink(Link):
    """A `Link` over ROS 2 topics.

    An endpoint belongs to the node in `robot_nodes` for its topic's namespace, or else to `node`.
    """

    def __init__(self, node: Node, log: Log) -> None:
        super().__init__(log)
        self._node = node
        #: The nodes of hosted robots by namespace, such as `/robot_1`.
        self.robot_nodes: dict[str, Node] = {}
        #: Decides when each endpoint is created. Until `set_opener` is called, that is at once.
        self.opener: Opener = lambda topic, create: create()

    def set_opener(self, opener: Opener) -> None:
        """Lets `opener`, such as `LazyEndpoints.open`, decide when later endpoints are created."""
        self.opener = opener

    def open_writer(self, channel: Channel[Any]) -> "_Writer":
        writer = _Writer(self._owner(channel), channel)
        self.opener(channel.topic, writer.open)
        return writer

    def open_reader(self, channel: Channel[Any], receive: Callable[[bytes], None]) -> "_Reader":
        reader = _Reader(self._owner(channel))
        self.opener(channel.topic, partial(reader.open, channel, receive))
        return reader

    def flush(self, channel: Channel[Any], seconds: float) -> None:
        """Waits at most `seconds` until everything published on the channel is acknowledged."""
        for publisher in self._owner(channel).publishers:
            if publisher.topic == channel.topic:
                publisher.wait_for_all_acked(Duration(seconds=seconds))

    def _owner(self, channel: Channel[Any]) -> Node:
        return self.robot_nodes.get(channel.topic.rpartition("/")[0], self._node)


class _Writer:
    """A publisher that may be opened late.

    Until then it drops messages, except for the last message of a latched channel.
    """

    def __init__(self, node: Node, channel: Channel[Any]) -> None:
        self._node = node
        self._channel = channel
        self._publisher: Any = None
        self._unsent: bytes | None = None
        self._closed = False

    def open(self) -> None:
        if self._closed:
            return
        channel = self._channel
        message_class = message_type(channel.codec.message_type)
        profile = qos.profile(channel.offered)
        self._publisher = self._node.create_publisher(message_class, channel.topic, profile)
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
        self._closed = True
        publisher, self._publisher = self._publisher, None
        if publisher:
            self._node.destroy_publisher(publisher)


class _Reader:
    """A subscription to serialised messages, which may be opened late."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._subscription: Any = None
        self._closed = False

    def open(self, channel: Channel[Any], receive: Callable[[bytes], None]) -> None:
        if not self._closed:
            message_class = message_type(channel.codec.message_type)
            profile = qos.profile(channel.requested)
            self._subscription = self._node.create_subscription(
                message_class, channel.topic, lambda data: receive(data), profile, raw=True
            )

    def close(self) -> None:
        self._closed = True
        if self._subscription:
            self._node.destroy_subscription(self._subscription)
