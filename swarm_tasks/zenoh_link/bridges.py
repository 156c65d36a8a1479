"""Forwarding one topic between the station's ROS topics and Zenoh, without decoding it."""

from __future__ import annotations

import contextlib
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from swarm_tasks.errors import InputError
from swarm_tasks.link.base import Endpoint, Link, Writer
from swarm_tasks.link.cdr import without_padding
from swarm_tasks.link.channel import Channel, Qos
from swarm_tasks.link.channels import FLAG
from swarm_tasks.topics import Heartbeat

if TYPE_CHECKING:
    from swarm_tasks.zenoh_link.link import ZenohLink, ZenohReader, ZenohWriter


@dataclass(frozen=True)
class _Tuning:
    #: The longest time until the gateway receives a message that it has published on ROS, in s.
    #: Within it, an equal message from the station is taken for that echo.
    echo_timeout: float = 2.0


_TUNING = _Tuning()


class _Echoes:
    """Recognises the gateway's own messages on ROS by their bytes. rclpy cannot leave them out."""

    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._expected: deque[tuple[float, bytes]] = deque()

    def expect(self, data: bytes) -> None:
        self._expected.append((self._drop_expired(), without_padding(data)))

    def is_echo(self, data: bytes) -> bool:
        """Returns whether the message is an expected echo, which is then expected no longer."""
        self._drop_expired()
        content = without_padding(data)
        for index, (_, expected) in enumerate(self._expected):
            if expected == content:
                del self._expected[index]
                return True
        return False

    def _drop_expired(self) -> float:
        now = self._now()
        while self._expected and now - self._expected[0][0] > _TUNING.echo_timeout:
            self._expected.popleft()
        return now


class Bridge:
    """The forwarding of one channel. No message flows until a `forward_*` method has been called.

    The ROS publisher is created with the first message for it, because the station's tools count a
    topic's publishers to find its nodes. A latched message stays on ROS only while its publisher is
    heard on Zenoh, and until the station publishes another. Call `update` regularly.
    """

    def __init__(self, channel: Channel[Any], ros: Link, zenoh: ZenohLink) -> None:
        self.channel = channel
        self._ros = ros
        self._zenoh = zenoh
        self._ros_reader: Endpoint | None = None
        self._ros_writer: Writer | None = None
        self._zenoh_reader: ZenohReader | None = None
        self._zenoh_writer: ZenohWriter | None = None
        self._echoes = _Echoes(zenoh.now)

    def forward_to_zenoh(self, wanted: bool = True) -> None:
        if wanted and not self._ros_reader:
            self._ros_reader = self._ros.open_reader(self.channel, self._on_ros_message)
        elif self._ros_reader and not wanted:
            self._ros_reader.close()
            self._ros_reader = None

    def forward_to_ros(self, wanted: bool = True) -> None:
        if wanted and not self._zenoh_reader:
            self._zenoh_reader = self._zenoh.open_reader(self.channel, self.on_zenoh_message)
        elif self._zenoh_reader and not wanted:
            self._zenoh_reader.close()
            self._zenoh_reader = None

    def ros_writer(self) -> Writer:
        """Returns the writer on ROS, which is opened if necessary."""
        self._ros_writer = self._ros_writer or self._ros.open_writer(self.channel)
        return self._ros_writer

    def zenoh_writer(self) -> ZenohWriter:
        """Returns the writer on Zenoh, which is opened if necessary."""
        self._zenoh_writer = self._zenoh_writer or self._zenoh.open_writer(self.channel)
        return self._zenoh_writer

    def update(self) -> None:
        reader = self._zenoh_reader
        if reader and reader.latch and not reader.has_publishers():
            self._close_ros_writer()

    def close(self) -> None:
        self.forward_to_zenoh(False)
        self.forward_to_ros(False)
        self._close_ros_writer()
        self._close_zenoh_writer()

    def on_zenoh_message(self, data: bytes) -> None:
        if self._ros_reader:
            self._echoes.expect(data)
        self._unlatch_on_zenoh()
        self.ros_writer().send(data)

    def _on_ros_message(self, data: bytes) -> None:
        if not self._echoes.is_echo(data):
            self._unlatch_on_ros()
            self._send_to_zenoh(data)

    def _send_to_zenoh(self, data: bytes) -> None:
        self.zenoh_writer().send(data)

    def _unlatch_on_ros(self) -> None:
        if self.channel.offered.latched:
            self._close_ros_writer()

    def _unlatch_on_zenoh(self) -> None:
        if self.channel.offered.latched:
            self._close_zenoh_writer()

    def _close_ros_writer(self) -> None:
        if self._ros_writer:
            self._ros_writer.close()
            self._ros_writer = None

    def _close_zenoh_writer(self) -> None:
        if self._zenoh_writer:
            self._zenoh_writer.close()
            self._zenoh_writer = None


class OrdersBridge(Bridge):
    """The bridge of the orders, where the messages of both sides hold together."""

    def _unlatch_on_ros(self) -> None:
        """Keeps the writer."""

    def _unlatch_on_zenoh(self) -> None:
        """Keeps the writer."""


class FlagBridge(Bridge):
    """The bridge of the enabled flag, on which an old `true` must never pass for a new start.

    DDS may deliver a latched flag long after it was published, so such a flag reaches only the
    latched subscriptions on Zenoh. A second, volatile subscription forwards the new ones. A `true`
    from Zenoh is not forwarded, since it always comes with a start order.
    """

    def __init__(self, channel: Channel[Any], ros: Link, zenoh: ZenohLink) -> None:
        super().__init__(channel, ros, zenoh)
        volatile = replace(channel, requested=Qos.RELIABLE, offered=Qos.RELIABLE)
        self._volatile_writer = zenoh.open_writer(volatile)
        self._volatile_reader = ros.open_reader(volatile, self._on_new_flag)

    def on_zenoh_message(self, data: bytes) -> None:
        if _is_true(data):
            self._unlatch_on_zenoh()
            self._unlatch_on_ros()
        else:
            super().on_zenoh_message(data)

    def close(self) -> None:
        super().close()
        self._volatile_reader.close()
        self._volatile_writer.close()

    def _send_to_zenoh(self, data: bytes) -> None:
        self.zenoh_writer().store(data)

    def _on_new_flag(self, data: bytes) -> None:
        if _is_true(data):
            self._volatile_writer.send(data)


def _is_true(data: bytes) -> bool:
    try:
        return FLAG.decode(data)
    except InputError:
        return False


class HeartbeatsBridge(Bridge):
    """The bridge of the heartbeats, which also passes each one from Zenoh to `on_heartbeat`."""

    def __init__(
        self,
        channel: Channel[Heartbeat],
        ros: Link,
        zenoh: ZenohLink,
        on_heartbeat: Callable[[Heartbeat], None],
    ) -> None:
        super().__init__(channel, ros, zenoh)
        self._on_heartbeat = on_heartbeat

    def on_zenoh_message(self, data: bytes) -> None:
        super().on_zenoh_message(data)
        with contextlib.suppress(InputError):  # the counter reports a malformed heartbeat
            self._on_heartbeat(self.channel.codec.decode(data))


class PosesBridge(Bridge):
    """The bridge of a region's poses. A robot on ROS takes each pose for a current one.

    So the bridge discards a pose that may have taken longer than `max_transit_time` s.
    """

    def __init__(
        self, channel: Channel[Any], ros: Link, zenoh: ZenohLink, max_transit_time: float
    ) -> None:
        super().__init__(channel, ros, zenoh)
        self._max_transit_time = max_transit_time

    def on_zenoh_message(self, data: bytes) -> None:
        if self._zenoh.transit_time <= self._max_transit_time:
            super().on_zenoh_message(data)
