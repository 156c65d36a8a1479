"""The link: publishing and subscribing, independent of the transport and of message contents.

`Link` implements what all links share. A subclass adds a transport by opening writers and readers.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from swarm_tasks.errors import InputError
from swarm_tasks.link.channel import Channel, T
from swarm_tasks.link.log import Log


class Endpoint(Protocol):
    """Anything that publishes or subscribes, and can be closed."""

    def close(self) -> None: ...


class Writer(Endpoint, Protocol):
    """A transport's sending end of one topic."""

    def send(self, data: bytes) -> None: ...
    def has_subscribers(self) -> bool: ...


class Link(ABC):
    """One process's connection to its swarm.

    All of a link's publishers on a channel share one writer on the transport, and all of its
    subscriptions share one reader. Each message is therefore decoded only once.
    """

    def __init__(self, log: Log) -> None:
        #: Within a subscription's callback: the most time that the message can have been on its
        #: way, in s. It is 0 on a link that does not hold volatile messages back to resend others.
        self.transit_time = 0.0
        self._log = log
        self._writers: dict[Channel[Any], tuple[Writer, set[Publisher[Any]]]] = {}
        self._readers: dict[Channel[Any], tuple[Endpoint, _Dispatcher[Any]]] = {}

    @abstractmethod
    def open_writer(self, channel: Channel[Any]) -> Writer:
        """Creates the transport's writer for a channel."""

    @abstractmethod
    def open_reader(self, channel: Channel[Any], receive: Callable[[bytes], None]) -> Endpoint:
        """Creates the transport's reader for a channel.

        The transport calls `receive` with each message, but never from within this call.
        """

    def publisher(self, channel: Channel[T]) -> Publisher[T]:
        """Creates a publisher.

        Create it early: on a network, messages that are sent before discovery ends may be lost.
        """
        if channel not in self._writers:
            self._writers[channel] = self.open_writer(channel), set()
        writer, publishers = self._writers[channel]

        def release() -> None:
            if publishers == {publisher}:
                self._writers.pop(channel)[0].close()
            publishers.discard(publisher)

        publisher = Publisher(channel, writer, release)
        publishers.add(publisher)
        return publisher

    def subscribe(
        self,
        channel: Channel[T],
        on_message: Callable[[T], object],
        on_rejected: Callable[[InputError], object] | None = None,
    ) -> Subscription:
        """Creates a subscription that calls `on_message` with each decoded message.

        If a message is malformed, or `on_message` raises InputError, the link logs the error once
        and calls `on_rejected`. If the link has already received a latched message on the channel,
        `on_message` is called with that message before this method returns.
        """
        if channel not in self._readers:
            dispatcher = _Dispatcher(channel, self._log)
            self._readers[channel] = self.open_reader(channel, dispatcher.receive), dispatcher
        dispatcher = self._readers[channel][1]

        def release() -> None:
            if dispatcher.remove(subscription) and dispatcher.empty:
                self._readers.pop(channel)[0].close()

        subscription = Subscription(release)
        dispatcher.add(subscription, _Callbacks(on_message, on_rejected))
        return subscription


class Publisher(Generic[T]):
    """Encodes values and sends them on one channel. `Link.publisher` creates it."""

    def __init__(self, channel: Channel[T], writer: Writer, close: Callable[[], None]) -> None:
        self.close = close
        self.has_subscribers = writer.has_subscribers
        self._encode = channel.codec.encode
        self._send = writer.send
        #: The last value published, and its encoding.
        self._last: tuple[T, bytes] | None = None

    def publish(self, value: T) -> None:
        """Publishes `value`. Do not modify it afterwards, because its encoding is cached."""
        if self._last is None or value is not self._last[0]:
            self._last = value, self._encode(value)
        self._send(self._last[1])


class Subscription:
    """The handle that `Link.subscribe` returns. The callback is never called after `close`."""

    def __init__(self, close: Callable[[], None]) -> None:
        self.close = close


class SwitchableSubscription(Generic[T]):
    """A subscription that exists only while it is switched on. It is off at first."""

    def __init__(self, link: Link, channel: Channel[T], on_message: Callable[[T], object]) -> None:
        self._link = link
        self._channel = channel
        self._on_message = on_message
        self._subscription: Subscription | None = None

    @property
    def active(self) -> bool:
        return self._subscription is not None

    def set_active(self, active: bool) -> None:
        """Subscribes or unsubscribes, unless the subscription is in that state already."""
        if active and not self._subscription:
            self._subscription = self._link.subscribe(self._channel, self._on_message)
        elif self._subscription and not active:
            self._subscription.close()
            self._subscription = None


class _Callbacks(NamedTuple):
    on_message: Callable[[Any], object]
    on_rejected: Callable[[InputError], object] | None


class _Dispatcher(Generic[T]):
    """Decodes one channel's messages and passes them to its subscriptions, oldest first."""

    def __init__(self, channel: Channel[T], log: Log) -> None:
        self._channel = channel
        self._log = log
        self._callbacks: dict[Subscription, _Callbacks] = {}
        self._latched_message: bytes | None = None

    @property
    def empty(self) -> bool:
        return not self._callbacks

    def add(self, subscription: Subscription, callbacks: _Callbacks) -> None:
        self._callbacks[subscription] = callbacks
        if self._latched_message is not None:
            self._dispatch(self._latched_message, [subscription])

    def remove(self, subscription: Subscription) -> bool:
        """Removes a subscription. Returns False if it had been removed before."""
        return self._callbacks.pop(subscription, None) is not None

    def receive(self, data: bytes) -> None:
        if self._channel.requested.latched:
            self._latched_message = data
        self._dispatch(data, list(self._callbacks))

    def _dispatch(self, data: bytes, subscriptions: list[Subscription]) -> None:
        try:
            value = self._channel.codec.decode(data)
        except InputError as error:
            self._reject(error, subscriptions)
            return
        for subscription in subscriptions:
            # An earlier callback may have closed this subscription.
            if callbacks := self._callbacks.get(subscription):
                try:
                    callbacks.on_message(value)
                except InputError as error:
                    self._reject(error, [subscription])

    def _reject(self, error: InputError, subscriptions: list[Subscription]) -> None:
        noun = self._channel.noun or f"a message on {self._channel.topic}"
        self._log.warn_once(f"rejected {noun}: {error}")
        for subscription in subscriptions:
            callbacks = self._callbacks.get(subscription)
            if callbacks and callbacks.on_rejected:
                callbacks.on_rejected(error)


E = TypeVar("E", bound=Endpoint)


class Endpoints(dict[str, E]):
    """A dictionary of publishers or subscriptions by name, such as one for each region.

    `make` opens the endpoint for a name.
    """

    def __init__(self, make: Callable[[str], E]) -> None:
        super().__init__()
        self._make = make

    def sync(self, names: Iterable[str]) -> None:
        """Opens the missing endpoints of `names`, closes all others, and adopts their order."""
        kept = {name: self.pop(name, None) or self._make(name) for name in dict.fromkeys(names)}
        for endpoint in self.values():
            endpoint.close()
        self.clear()
        self.update(kept)
