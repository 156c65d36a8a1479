"""The in-process link: no ROS, no loss, and the same order of messages in every run."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from swarm_tasks.link.base import Link, Writer
from swarm_tasks.link.channel import Channel
from swarm_tasks.link.log import Log


class Message(NamedTuple):
    topic: str
    data: bytes
    latched: bool


class Network:
    """Joins in-process links. A message arrives only once its owner has called `deliver`."""

    def __init__(self) -> None:
        self._sent: list[Message] = []
        self._readers: defaultdict[str, dict[_Reader, None]] = defaultdict(dict)  # ordered sets
        self._latched: dict[str, bytes] = {}
        #: The readers that have yet to get the latched message of their topic.
        self._behind: dict[_Reader, None] = {}

    def collect(self) -> list[Message]:
        """Take all that has been published since the last call."""
        sent, self._sent = self._sent, []
        return sent

    def deliver(self, messages: Iterable[Message]) -> None:
        """Hand these to their subscribers. What those publish meanwhile waits for `collect`."""
        for reader in [reader for reader in self._behind if reader.link.connected]:
            self._hand_over(reader, self._latched[reader.topic], True)
        for topic, data, latched in messages:
            if latched:
                self._latched[topic] = data
            if readers := self._readers.get(topic):
                for reader in list(readers):
                    self._hand_over(reader, data, latched)

    def send(self, message: Message) -> None:
        self._sent.append(message)

    def has_readers(self, topic: str) -> bool:
        return bool(self._readers.get(topic))

    def add(self, reader: "_Reader") -> None:
        self._readers[reader.topic][reader] = None
        if reader.latched and reader.topic in self._latched:
            self._behind[reader] = None

    def remove(self, reader: "_Reader") -> None:
        del self._readers[reader.topic][reader]
        self._behind.pop(reader, None)

    def _hand_over(self, reader: "_Reader", data: bytes, latched: bool) -> None:
        if reader.link.connected:
            if latched:
                self._behind.pop(reader, None)
            reader.receive(data)
        elif latched and reader.latched:
            self._behind[reader] = None


class InProcessLink(Link):
    def __init__(self, network: Network, log: Log) -> None:
        super().__init__(log)
        self.network = network
        #: While this is false the link is cut: it sends nothing and hears nothing.
        self.connected = True

    def open_writer(self, channel: Channel[Any]) -> Writer:
        return _Writer(self, channel)

    def open_reader(self, channel: Channel[Any], receive: Callable[[bytes], None]) -> "_Reader":
        return _Reader(self, channel, receive)

    def is_heard(self, topic: str) -> bool:
        """Whether anybody subscribes to the topic."""
        return self.network.has_readers(topic)


class _Writer:
    def __init__(self, link: InProcessLink, channel: Channel[Any]) -> None:
        self._link, self._topic, self._latched = link, channel.topic, channel.offered.latched

    def send(self, data: bytes) -> None:
        if self._link.connected:
            self._link.network.send(Message(self._topic, data, self._latched))

    def has_subscribers(self) -> bool:
        return self._link.is_heard(self._topic)

    def close(self) -> None:
        """The network holds nothing of a writer."""


class _Reader:
    def __init__(
        self, link: InProcessLink, channel: Channel[Any], receive: Callable[[bytes], None]
    ) -> None:
        self.link, self.receive = link, receive
        self.topic, self.latched = channel.topic, channel.requested.latched
        link.network.add(self)

    def close(self) -> None:
        self.link.network.remove(self)
