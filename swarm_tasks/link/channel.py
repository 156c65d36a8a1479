"""A channel: a topic, the encoding of its messages, and their quality of service."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Generic, TypeVar

from swarm_tasks.errors import InputError
from swarm_tasks.link.cdr import MALFORMED

T = TypeVar("T")


class Qos(Enum):
    """A QoS profile: the queue depth, and whether it is reliable and latched (transient local)."""

    #: A late subscriber receives the last message.
    LATCHED = 1, True, True
    #: Latched with a deeper queue, so that another publisher's message cannot displace a stop.
    LATCHED_ALL = 10, True, True
    #: For publishers, since it matches every volatile subscription, and for receiving commands.
    RELIABLE = 10, True, False
    #: For a publisher that sends the messages of many robots.
    SHARED_OUT = 1000, True, False
    #: For receiving a state of which only the newest value matters. It matches every publisher.
    NEWEST = 1, False, False
    #: For receiving messages that several publishers send repeatedly.
    REPEATED = 10, False, False
    #: For receiving a stream in which every message matters. It matches every publisher, and never
    #: blocks a publisher.
    STREAM = 100, False, False
    #: For receiving a topic that many robots share, where a burst must not displace any message.
    #: Fast DDS holds 5,000 messages. A deeper queue holds no more, and drops the newest when full.
    SHARED = 5000, False, False
    #: For the steps of a simulation, of which none may be lost. Fast DDS keeps no more by default.
    STEPS = 400, True, True

    def __init__(self, depth: int, reliable: bool, latched: bool) -> None:
        self.depth = depth
        self.reliable = reliable
        self.latched = latched


@dataclass(frozen=True)
class Codec(Generic[T]):
    """A pair of functions that convert between a Python value and a serialised ROS message."""

    #: The ROS message type, such as `std_msgs/msg/Bool`.
    message_type: str
    encode: Callable[[T], bytes]
    #: Call `decode` instead, which turns the errors of a `CdrReader` into InputError.
    parse: Callable[[bytes], T]

    def decode(self, data: bytes) -> T:
        """Returns a message's value. Raises InputError, with the cause, if it is malformed."""
        try:
            return self.parse(data)
        except InputError:
            raise
        except MALFORMED as error:
            raise InputError("it cannot be decoded") from error


@dataclass(frozen=True)
class Channel(Generic[T]):
    """Everything that a link needs in order to publish or subscribe to one topic."""

    topic: str
    codec: Codec[T]
    #: The QoS of subscriptions.
    requested: Qos = Qos.NEWEST
    #: The QoS of publishers.
    offered: Qos = Qos.RELIABLE
    #: The words for one message in a warning, such as `a heartbeat`. If empty, the topic is named.
    noun: str = ""


def raw_channel(topic: str, kind: str, qos: Qos) -> Channel[bytes]:
    """Returns a channel of serialised messages, for code that only forwards or stores them.

    `kind` is the ROS message type, and `qos` is the QoS of subscriptions.
    """
    return Channel(topic, Codec(kind, bytes, bytes), qos, qos if qos.latched else Qos.RELIABLE)
