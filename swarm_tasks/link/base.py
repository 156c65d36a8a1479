"""The link, which carries messages between the parts of a swarm and knows nothing of their meaning.

This class does what all links share. A subclass adds a transport, by opening writers and readers.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, Generic, Protocol, TypeVar

from swarm_tasks.errors import InputError
from swarm_tasks.link.channel import Channel, T
from swarm_tasks.link.log import Log


class Endpoint(Protocol):
    def close(self) -> None: ...


class Writer(Endpoint, Protocol):
    """A transport's sending end of one topic."""

    def send(self, data: bytes) -> None: ...
    def has_subscribers(self) -> bool: ...


class Link(ABC):
    """One process's connection to its swarm.

    However many publishers and subscriptions a channel has here, it has one writer and one reader
    on the transport, and each message is decoded once.
    """

    def __init__(self, log: Log) -> None:
        self._log = log
        self._writers: dict[Channel[Any], tuple[Writer, set[Publisher[Any]]]] = {}
        self._readers: dict[Channel[Any], tuple[Endpoint, _Dispatcher[Any]]] = {}

    @abstractmethod
    def open_writer(self, channel: Channel[Any]) -> Writer: ...

    @abstractmethod
    def open_reader(self, channel: Channel[Any], receive: Callable[[bytes], None]) -> Endpoint:
        """The transport calls `receive` with each message, but never from within this call."""

    def publisher(self, channel: Channel[T]) -> Publisher[T]:
        """Make it early: on a network, what a new publisher sends at once may reach nobody."""
        if channel not in self._writers:
            self._writers[channel] = self.open_writer(channel), set()
        writer, users = self._writers[channel]

        def release() -> None:
            if users == {publisher}:
                self._writers.pop(channel)[0].close()
            users.discard(publisher)

        publisher = Publisher(channel, writer, release)
        users.add(publisher)
        return publisher

    def subscribe(
        self,
        channel: Channel[T],
        on_message: Callable[[T], object],
        on_rejected: Callable[[InputError], object] | None = None,
    ) -> Subscription:
        """A message that is malformed, or for which `on_message` raises InputError, gets one
        warning. A latched message that this link holds already is passed on before this returns.
        """
        if channel not in self._readers:
            dispatcher = _Dispatcher(channel, self._log)
            self._readers[channel] = self.open_reader(channel, dispatcher.receive), dispatcher
        dispatcher = self._readers[channel][1]

        def release() -> None:
            if dispatcher.listeners.pop(subscription, None) and not dispatcher.listeners:
                self._readers.pop(channel)[0].close()

        subscription = Subscription(release)
        dispatcher.add(subscription, on_message, on_rejected)
        return subscription


class Publisher(Generic[T]):
    def __init__(self, channel: Channel[T], writer: Writer, close: Callable[[], None]) -> None:
        self.close, self.has_subscribers = close, writer.has_subscribers
        self._encode, self._send = channel.codec.encode, writer.send
        self._last: tuple[T, bytes] | None = None

    def publish(self, value: T) -> None:
        """`value` must not change afterwards: the same object is not encoded twice in a row."""
        if self._last is None or value is not self._last[0]:
            self._last = value, self._encode(value)
        self._send(self._last[1])


class Subscription:
    """Its callback is never called after `close`."""

    def __init__(self, close: Callable[[], None]) -> None:
        self.close = close


class _Dispatcher(Generic[T]):
    """Hands one channel's messages to its subscriptions, in the order in which they were made."""

    def __init__(self, channel: Channel[T], log: Log) -> None:
        self.listeners: dict[Subscription, tuple[Callable[[T], object], Any]] = {}
        self._channel, self._log = channel, log
        self._latched: bytes | None = None

    def add(self, subscription: Subscription, on_message: Any, on_rejected: Any) -> None:
        self.listeners[subscription] = on_message, on_rejected
        if self._latched is not None:
            self._dispatch(self._latched, [subscription])

    def receive(self, data: bytes) -> None:
        if self._channel.requested.latched:
            self._latched = data
        self._dispatch(data, list(self.listeners))

    def _dispatch(self, data: bytes, subscriptions: list[Subscription]) -> None:
        try:
            value = self._channel.codec.decode(data)
        except InputError as error:
            self._reject(error, subscriptions)
            return
        for subscription in subscriptions:
            if listener := self.listeners.get(subscription):  # an earlier one may have closed it
                try:
                    listener[0](value)
                except InputError as error:
                    self._reject(error, [subscription])

    def _reject(self, error: InputError, subscriptions: list[Subscription]) -> None:
        noun = self._channel.noun or f"a message on {self._channel.topic}"
        self._log.warn_once(f"rejected {noun}: {error}")
        for subscription in subscriptions:
            if (listener := self.listeners.get(subscription)) and listener[1]:
                listener[1](error)


E = TypeVar("E", bound=Endpoint)


class Endpoints(dict[str, E]):
    """Publishers or subscriptions by name, such as one for each region. `make` opens one."""

    def __init__(self, make: Callable[[str], E]) -> None:
        super().__init__()
        self._make = make

    def sync(self, names: Iterable[str]) -> None:
        """Hold the endpoints of just these names, in their order, and close all others."""
        kept = {name: self.pop(name, None) or self._make(name) for name in dict.fromkeys(names)}
        for endpoint in self.values():
            endpoint.close()
        self.clear()
        self.update(kept)
