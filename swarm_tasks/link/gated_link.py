"""A link that receives all the time, and publishes only while it is switched on."""

from collections.abc import Callable
from typing import Any

from swarm_tasks.link.base import Endpoint, Link, Writer
from swarm_tasks.link.channel import Channel
from swarm_tasks.link.log import Log


class GatedLink(Link):
    """A wrapper of `link` that discards what is published until `set_open` opens it.

    A latched message exists on `link` only while the gate is open, and is sent when it opens. All
    other writers exist all the time, so that their first messages need not wait for discovery.
    """

    def __init__(self, link: Link, log: Log) -> None:
        super().__init__(log)
        self.is_open = False
        self._link = link
        self._gated_writers: list[_GatedWriter] = []

    def set_open(self, is_open: bool) -> None:
        self.is_open = is_open
        for writer in self._gated_writers:
            writer.set_open(is_open)

    def open_writer(self, channel: Channel[Any]) -> Writer:
        writer = _GatedWriter(self._link, channel, self._gated_writers.remove)
        self._gated_writers.append(writer)
        writer.set_open(self.is_open)
        return writer

    def open_reader(self, channel: Channel[Any], receive: Callable[[bytes], None]) -> Endpoint:
        return self._link.open_reader(channel, receive)


class _GatedWriter:
    def __init__(
        self, link: Link, channel: Channel[Any], on_close: Callable[["_GatedWriter"], None]
    ) -> None:
        self._link = link
        self._channel = channel
        self._on_close = on_close
        self._is_open = False
        self._writer = None if channel.offered.latched else link.open_writer(channel)
        self._last: bytes | None = None

    def set_open(self, is_open: bool) -> None:
        self._is_open = is_open
        if is_open and not self._writer:
            self._writer = self._link.open_writer(self._channel)
            if self._last is not None:
                self._writer.send(self._last)
        elif self._writer and not is_open and self._channel.offered.latched:
            self._writer.close()
            self._writer = None

    def send(self, data: bytes) -> None:
        self._last = data
        if self._writer and self._is_open:
            self._writer.send(data)

    def has_subscribers(self) -> bool:
        return bool(self._writer and self._writer.has_subscribers())

    def close(self) -> None:
        self._on_close(self)
        if self._writer:
            self._writer.close()
