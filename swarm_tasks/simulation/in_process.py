"""The in-process link: no ROS, no loss, and the same order of messages in every run."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from swarm_tasks.link.base import Link, Writer
from swarm_tasks.link.channel import Channel
from swarm_tasks.link.log import Log


class Message(NamedTuple):
    """One serialised message, with its topic and whether its publisher latches it."""

    topic: str
    data: bytes
    latched: bool


class Network:
    """The medium that connects in-process links.

    Published messages are queued. The network's owner takes them with `collect`, and passes them to
    `deliver` when they are to arrive.
    """

    def __init__(self) -> None:
        self._sent: list[Message] = []
        self._readers: defaultdict[str, dict[_Reader, None]] = defaultdict(dict)  # ordered sets
        self._latched: dict[str, bytes] = {}
        #: The readers that have not yet received the latched message of their topic.
        self._awaiting_latched: dict[_Reader, None] = {}

    def collect(self) -> list[Message]:
        """Removes and returns all the messages that were published since the last call."""
        sent, self._sent = self._sent, []
        return sent

    def deliver(self, messages: Iterable[Message]) -> None:
        """Calls the subscribers of these messages. Anything that they publish is queued."""
        for reader in [reader for reader in self._awaiting_latched if reader.link.connected]:
            self._deliver_to(reader, self._latched[reader.topic], True)
        for topic, data, latched in messages:
            if latched:
                self._latched[topic] = data
            if readers := self._readers.get(topic):
                for reader in list(readers):
                    self._deliver_to(reader, data, latched)

    def send(self, message: Message) -> None:
        self._sent.append(message)

    def has_readers(self, topic: str) -> bool:
        return bool(self._readers.get(topic))

    def add(self, reader: "_Reader") -> None:
        """Subscribes the reader. A stored latched message reaches it at the next `deliver`."""
        self._readers[reader.topic][reader] = None
        if reader.latched and reader.topic in self._latched:
            self._awaiting_latched[reader] = None

    def remove(self, reader: "_Reader") -> None:
        del self._readers[reader.topic][reader]
        self._awaiting_latched.pop(reader, None)

    def _deliver_to(self, reader: "_Reader", data: bytes, latched: bool) -> None:
        if reader.link.connected:
            if latched:
                self._awaiting_latched.pop(reader, None)
            reader.receive(data)
        elif latched and reader.latched:
            self._awaiting_latched[reader] = None


class InProcessLink(Link):
    """A `Link` that sends and receives through a `Network`."""

    def __init__(self, network: Network, log: Log) -> None:
        super().__init__(log)
        self.network = network
        #: While this is false the link is cut, and neither sends nor receives.
        self.connected = True

    def open_writer(self, channel: Channel[Any]) -> Writer:
        return _Writer(self, channel)

    def open_reader(self, channel: Channel[Any], receive: Callable[[bytes], None]) -> "_Reader":
        return _Reader(self, channel, receive)

    def has_subscribers(self, topic: str) -> bool:
        return self.network.has_readers(topic)


class _Writer:
    def __init__(self, link: InProcessLink, channel: Channel[Any]) -> None:
        self._link = link
        self._topic = channel.topic
        self._latched = channel.offered.latched

    def send(self, data: bytes) -> None:
        if self._link.connected:
            self._link.network.send(Message(self._topic, data, self._latched))

    def has_subscribers(self) -> bool:
        return self._link.has_subscribers(self._topic)

    def close(self) -> None:
        """Does nothing, because the network keeps no record of writers."""


class _Reader:
    def __init__(
        self, link: InProcessLink, channel: Channel[Any], receive: Callable[[bytes], None]
    ) -> None:
        self.link = link
        self.receive = receive
        self.topic = channel.topic
        self.latched = channel.requested.latched
        link.network.add(self)

    def close(self) -> None:
        self.link.network.remove(self)
