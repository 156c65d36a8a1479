"""The link over Zenoh."""

from __future__ import annotations

import contextlib
import itertools
import math
import secrets
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import zenoh

from swarm_tasks.errors import InputError
from swarm_tasks.link.base import Link
from swarm_tasks.link.channel import Channel
from swarm_tasks.link.clock import steady_time
from swarm_tasks.link.log import Log
from swarm_tasks.topics import Topics
from swarm_tasks.zenoh_link import wire
from swarm_tasks.zenoh_link.latching import LATCH_TUNING, LatchedReceiver
from swarm_tasks.zenoh_link.peer_clocks import PeerClocks
from swarm_tasks.zenoh_link.queries import read_sample
from swarm_tasks.zenoh_link.sender_checks import SenderChecks
from swarm_tasks.zenoh_link.sessions import ClientConnection, Connection, RouterConnection
from swarm_tasks.zenoh_link.settings import LinkSettings
from swarm_tasks.zenoh_link.wire import Header, Kind, Message, Peer


@dataclass(frozen=True)
class ZenohTuning:
    #: The time between two calls of `poll`, in s. It adds to the delay of every message.
    poll_period: float = 0.02
    #: A message that is repeated anyway is discarded if it may be older than this, in s. It is less
    #: than the age at which any count is stale.
    max_transit_time: float = 1.0
    #: The fewest messages that a subscription can hold between two polls. With a smaller queue, an
    #: announcement or another sender's message could displace the newest message.
    min_queue_depth: int = 100
    #: The most messages that wait for their senders to answer a first probe.
    max_waiting_messages: int = 10_000


ZENOH_TUNING = ZenohTuning()


class ZenohLink(Link):
    """A `Link` over Zenoh for the robot `robot`, or for the station if that is empty.

    Call `poll` regularly, and `close` at the end. Callbacks run only within `poll`, and no method
    waits for the network. With `echo`, the link receives its own messages, as a ROS node does.
    `now` returns steady time in s.
    """

    def __init__(
        self,
        settings: LinkSettings,
        topics: Topics,
        log: Log,
        robot: str = "",
        echo: bool = True,
        now: Callable[[], float] = steady_time,
    ) -> None:
        super().__init__(log)
        self.topics = topics
        self.peer = Peer(wire.sender_name(robot), secrets.randbits(32))
        self.now = now
        self.connection: Connection = (
            RouterConnection(settings, topics)
            if settings.listen
            else ClientConnection(settings, topics, log)
        )
        self._echo = echo
        self._session: zenoh.Session | None = None
        self._clock_queryable: zenoh.Queryable[None] | None = None
        self._sequence = itertools.count(1)
        self._clocks = PeerClocks(wire.clock_topic(topics), ZENOH_TUNING.max_transit_time)
        self._checks = SenderChecks(topics) if settings.keys else None
        self._open_writers: list[ZenohWriter] = []
        self._open_readers: list[ZenohReader] = []
        self._own_messages: list[tuple[ZenohReader, Message]] = []
        #: The messages whose transit time is not known yet, each with the time of its arrival.
        self._waiting: deque[tuple[float, ZenohReader, Message]] = deque(
            maxlen=ZENOH_TUNING.max_waiting_messages
        )
        self._next_announcement_time = -math.inf
        self._follow_session()

    def open_writer(self, channel: Channel[Any]) -> ZenohWriter:
        self._open_writers.append(writer := ZenohWriter(self, channel, self._open_writers.remove))
        if self._session:
            writer.declare(self._session)
        return writer

    def open_reader(self, channel: Channel[Any], receive: Callable[[bytes], None]) -> ZenohReader:
        reader = ZenohReader(self, channel, receive, self._open_readers.remove)
        self._open_readers.append(reader)
        if self._session:
            reader.declare(self._session)
        for writer in self._open_writers if self._echo and reader.latch else ():
            if writer.channel.topic == channel.topic and writer.stored:
                self._own_messages.append((reader, writer.stored))
        return reader

    def poll(self) -> None:
        """Delivers the messages that have arrived, and looks after the connection."""
        arrived = [(reader, message) for reader in self._open_readers for message in reader.take()]
        now = self.now()
        self._clocks.update(now)
        self.connection.update(now, bool(arrived))
        self._follow_session()
        pending = [*self._waiting, *((now, *each) for each in (*arrived, *self._own_messages))]
        self._waiting.clear()
        self._own_messages = []
        # Each topic has its own queue, but a sender's messages keep their order.
        pending.sort(key=lambda each: (each[2].peer, each[2].header.time))
        for arrival_time, reader, message in pending:
            self._deliver(arrival_time, reader, message)
        if now >= self._next_announcement_time:
            self._next_announcement_time = now + LATCH_TUNING.announcement_period
            for writer in self._open_writers:
                writer.announce(now)

    def close(self) -> None:
        for endpoint in self._endpoints():
            endpoint.close()
        self._session = self._clock_queryable = None
        self.connection.close()

    def new_message(self, channel: Channel[Any], kind: Kind, data: bytes) -> Message:
        """Returns a message from this link, and queues it for the link's own subscriptions."""
        sequence = 0 if kind is Kind.VOLATILE else next(self._sequence)
        message = Message(self.peer, Header(kind, self.peer.instance, sequence, self.now()), data)
        self._own_messages += [(reader, message) for reader in self.own_readers(channel)]
        if self._checks:
            with contextlib.suppress(InputError):  # each receiver reports a malformed message
                self._checks.observe(channel, data)
        return message

    def own_readers(self, channel: Channel[Any]) -> list[ZenohReader]:
        """Returns the link's own readers that receive what it publishes on the channel."""
        readers = self._open_readers if self._echo else ()
        return [reader for reader in readers if reader.channel.topic == channel.topic]

    def _endpoints(self) -> list[ZenohReader | ZenohWriter]:
        return [*self._open_readers, *self._open_writers]

    def _follow_session(self) -> None:
        """Declares everything again if the connection has opened a new session."""
        if (session := self.connection.session) is self._session:
            return
        self._session = session
        if not session:
            for endpoint in self._endpoints():
                endpoint.undeclare()
            return
        key = wire.key_of(wire.clock_topic(self.topics), self.peer.sender)

        def tell_time(query: zenoh.Query) -> None:
            header = Header(Kind.VOLATILE, self.peer.instance, 0, self.now())
            _reply(query, key, Message(self.peer, header, b""))

        self._clock_queryable = _declare_queryable(session, key, tell_time)
        for endpoint in self._endpoints():
            endpoint.declare(session)

    def _deliver(self, arrival_time: float, reader: ZenohReader, message: Message) -> None:
        peer, header, data = message
        now, channel = self.now(), reader.channel
        if not reader.accept(now, self._session, message):
            return
        delay = 0.0
        if peer != self.peer and not reader.latch:
            delay = self._clocks.transit_time(now, self._session, peer, header.time)
        if delay > ZENOH_TUNING.max_transit_time and not reader.takes_late_messages:
            if delay == math.inf and now - arrival_time < ZENOH_TUNING.max_transit_time:
                self._waiting.append((arrival_time, reader, message))
            return
        if self._checks and peer != self.peer:
            try:
                data = self._checks.checked(channel, peer.sender, data)
            except InputError as error:
                self._log.warn_once(f"rejected a message on {channel.topic}: {error}")
                return
        self.transit_time = delay
        reader.receive(data)


def _declare_queryable(
    session: zenoh.Session, key: str, answer: Callable[[zenoh.Query], None]
) -> zenoh.Queryable[None]:
    """Declares a queryable whose `answer` runs in a thread of its own, where it may wait."""
    return session.declare_queryable(key, answer, allowed_origin=zenoh.Locality.REMOTE)


def _reply(query: zenoh.Query, key: str, message: Message) -> None:
    with contextlib.suppress(zenoh.ZError), query:  # the session may have been closed meanwhile
        query.reply(key, message.data, attachment=message.header.to_bytes())


def _undeclare(*entities: Any) -> None:
    for entity in entities:
        if entity is not None:
            with contextlib.suppress(zenoh.ZError):  # its session may have been closed already
                entity.undeclare()


class ZenohWriter:
    """The sending end of one topic. Without a session it keeps only a latched message."""

    def __init__(
        self, link: ZenohLink, channel: Channel[Any], on_close: Callable[[ZenohWriter], None]
    ) -> None:
        self.channel = channel
        #: The last message if the channel is latched.
        self.stored: Message | None = None
        self._link = link
        self._on_close: Callable[[ZenohWriter], None] | None = on_close
        self._key = wire.key_of(channel.topic, link.peer.sender)
        self._publisher: zenoh.Publisher | None = None
        self._queryable: zenoh.Queryable[None] | None = None

    def declare(self, session: zenoh.Session) -> None:
        topic, topics = self.channel.topic, self._link.topics
        # Orders are repeated, and resending a lost message must not delay a later stop.
        is_reliable = self.channel.requested.reliable and topic != topics.orders
        is_large = topic in (topics.policy, topics.standby_policy)
        self.undeclare()
        self._publisher = session.declare_publisher(
            self._key,
            congestion_control=zenoh.CongestionControl.DROP,  # one slow robot must hold up no other
            priority=zenoh.Priority.DATA_LOW if is_large else zenoh.Priority.DATA,
            reliability=zenoh.Reliability.RELIABLE
            if is_reliable
            else zenoh.Reliability.BEST_EFFORT,
            allowed_destination=zenoh.Locality.REMOTE,
        )
        if self.channel.offered.latched:
            self._queryable = _declare_queryable(session, self._key, self._answer)

    def undeclare(self) -> None:
        _undeclare(self._publisher, self._queryable)
        self._publisher = self._queryable = None

    def send(self, data: bytes) -> None:
        self._publish(Kind.LATCHED if self.channel.offered.latched else Kind.VOLATILE, data)

    def store(self, data: bytes) -> None:
        """Latches a message that may be old, so that only latched subscriptions receive it."""
        self._publish(Kind.STORED, data)

    def announce(self, now: float) -> None:
        """Publishes the number of the latched message, unless that message has just been sent."""
        if self.stored and now - self.stored.header.time >= LATCH_TUNING.announcement_period:
            self._put(self.stored.header._replace(kind=Kind.ANNOUNCEMENT, time=now), b"")

    def has_subscribers(self) -> bool:
        # Zenoh's type stubs promise a bool, but the status is an object that is always true.
        status: Any = self._publisher and self._publisher.matching_status
        return bool((status and status.matching) or self._link.own_readers(self.channel))

    def close(self) -> None:
        on_close, self._on_close = self._on_close, None
        if on_close:
            on_close(self)
        self.undeclare()
        self.stored = None

    def _publish(self, kind: Kind, data: bytes) -> None:
        if not self._on_close:
            return
        message = self._link.new_message(self.channel, kind, data)
        if kind is not Kind.VOLATILE:
            self.stored = message._replace(header=message.header._replace(kind=Kind.STORED))
        self._put(message.header, data)

    def _put(self, header: Header, data: bytes) -> None:
        if self._publisher is not None:
            self._publisher.put(data, attachment=header.to_bytes())

    def _answer(self, query: zenoh.Query) -> None:
        if stored := self.stored:
            _reply(query, self._key, stored)
        else:
            query.drop()  # type: ignore[no-untyped-call]


class ZenohReader:
    """The receiving end of one topic. Zenoh queues its messages until the link takes them."""

    def __init__(
        self,
        link: ZenohLink,
        channel: Channel[Any],
        receive: Callable[[bytes], None],
        on_close: Callable[[ZenohReader], None],
    ) -> None:
        self.channel = channel
        self.receive = receive
        self._key = wire.key_of(channel.topic, wire.ANY_SENDER)
        self.latch = LatchedReceiver(self._key) if channel.requested.latched else None
        #: A stop holds however late it is. Any other volatile message would pass for a fresh one.
        self.takes_late_messages = channel.topic == link.topics.orders
        self._now = link.now
        self._on_close: Callable[[ZenohReader], None] | None = on_close
        self._subscriber: zenoh.Subscriber[zenoh.Handler[zenoh.Sample]] | None = None

    def declare(self, session: zenoh.Session) -> None:
        depth = max(self.channel.requested.depth, ZENOH_TUNING.min_queue_depth)
        self.undeclare()
        self._subscriber = session.declare_subscriber(
            self._key, zenoh.handlers.RingChannel(depth), allowed_origin=zenoh.Locality.REMOTE
        )
        if self.latch:
            self.latch.query(self._now(), session)

    def undeclare(self) -> None:
        _undeclare(self._subscriber)
        self._subscriber = None

    def take(self) -> list[Message]:
        """Returns the messages that have arrived since the last call."""
        messages = self.latch.take_replies() if self.latch else []
        while self._subscriber is not None and (sample := self._subscriber.try_recv()) is not None:
            if message := read_sample(sample):
                messages.append(message)
        return messages

    def accept(self, now: float, session: zenoh.Session | None, message: Message) -> bool:
        """Returns whether the subscription is open, and the message is one that it receives."""
        if not self._on_close:
            return False
        if self.latch:
            return self.latch.accept(now, session, message)
        return message.header.kind in (Kind.VOLATILE, Kind.LATCHED)

    def has_publishers(self) -> bool:
        """Returns whether a latched subscription has heard of a publisher recently."""
        return bool(self.latch and self.latch.has_publishers(self._now()))

    def close(self) -> None:
        on_close, self._on_close = self._on_close, None
        if on_close:
            on_close(self)
        self.undeclare()
