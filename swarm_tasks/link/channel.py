"""A channel: a topic, the encoding of its messages, and their quality of service."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from typing import Generic, TypeVar

from swarm_tasks.errors import InputError
from swarm_tasks.link.cdr import MALFORMED

T = TypeVar("T")


class Qos(Enum):
    """Each is a queue's depth, whether it is reliable, and whether it is latched."""

    #: A late subscriber gets the last message.
    LATCHED = 1, True, True
    #: The same, where a stop must not be lost behind another publisher's message.
    LATCHED_ALL = 10, True, True
    #: For publishing, since it matches every volatile subscription; and for hearing commands.
    RELIABLE = 10, True, False
    #: For publishing on behalf of many robots.
    SHARED_OUT = 1000, True, False
    #: For hearing a stream of states: it matches every publisher, and only the newest counts.
    NEWEST = 1, False, False
    #: For hearing what several senders repeat.
    REPEATED = 10, False, False
    #: For a stream in which each message counts. It matches any publisher, and never holds one up.
    STREAM = 100, False, False
    #: For hearing a topic that many robots share, where a burst must not push anyone out.
    #: Fast DDS holds 5,000 messages. A deeper queue holds no more, and drops the newest when full.
    SHARED = 5000, False, False
    #: For the steps of a simulation, of which none may be lost. Fast DDS keeps no more by default.
    STEPS = 400, True, True

    def __init__(self, depth: int, reliable: bool, latched: bool) -> None:
        self.depth, self.reliable, self.latched = depth, reliable, latched


@dataclass(frozen=True)
class Codec(Generic[T]):
    """Between a plain value and the bytes of a ROS message of the type `kind`."""

    kind: str
    encode: Callable[[T], bytes]
    parse: Callable[[bytes], T]

    def decode(self, data: bytes) -> T:
        """Raises InputError, with the cause, if the message is malformed."""
        try:
            return self.parse(data)
        except InputError:
            raise
        except MALFORMED as error:
            raise InputError("it cannot be decoded") from error


@dataclass(frozen=True)
class Channel(Generic[T]):
    topic: str
    codec: Codec[T]
    #: What a subscription asks for, and what a publisher offers.
    requested: Qos = Qos.NEWEST
    offered: Qos = Qos.RELIABLE
    #: What a warning calls one of its messages, if not by the topic.
    noun: str = ""


def undecoded(topic: str, kind: str, qos: Qos) -> Channel[bytes]:
    """A channel for those that pass messages on or store them, and need not understand them."""
    return Channel(topic, Codec(kind, bytes, bytes), qos, qos if qos.latched else Qos.RELIABLE)
