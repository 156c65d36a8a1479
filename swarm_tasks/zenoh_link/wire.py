"""The Zenoh keys of the swarm's topics, and the header that goes with each message.

A message's payload is the CDR that ROS would send. Its key is the topic followed by the sender's
name, so that a router can allow each certificate only its own keys.
"""

from __future__ import annotations

import struct
from enum import IntEnum
from typing import NamedTuple

from swarm_tasks.topics import AGENT_POSE, TASK_GOAL_STATUS, Topics

#: The sender name of the gateway and of the operator's commands. No robot's name has a hyphen.
STATION = "the-station"
#: Stands for every sender in a key.
ANY_SENDER = "*"

_VERSION = 1
_HEADER = struct.Struct("<BBIId")


def sender_name(robot: str) -> str:
    """Returns the last part of a robot's keys, or of the station's for an empty name."""
    return robot.replace("/", ".") or STATION


def key_of(topic: str, sender: str) -> str:
    return f"{topic.lstrip('/')}/{sender}"


def sender_of(key: object) -> str:
    return str(key).rpartition("/")[2]


def clock_topic(topics: Topics) -> str:
    """Returns the topic under which each process answers queries for its steady time."""
    return f"{topics.swarm}/clocks"


def robot_keys(topics: Topics, robot: str) -> list[str]:
    """Returns the key expressions of everything that a robot says about itself."""
    own_topics = (
        topics.robots,
        f"{topics.swarm}/regions/*/poses",
        clock_topic(topics),
        f"/{robot}/{AGENT_POSE}",
        f"/{robot}/{TASK_GOAL_STATUS}",
    )
    return [key_of(topic, sender_name(robot)) for topic in own_topics]


class Kind(IntEnum):
    """Which subscriptions a message is for. The first three follow the durability rules of DDS."""

    #: A new message from a publisher that does not latch. It is for volatile subscriptions.
    VOLATILE = 0
    #: A new message from a latching publisher. It is for all subscriptions.
    LATCHED = 1
    #: A latched message that may be old. It is for latched subscriptions.
    STORED = 2
    #: The sequence number of a publisher's latched message, without the message.
    ANNOUNCEMENT = 3


class Peer(NamedTuple):
    """One run of one process."""

    sender: str
    instance: int


class Header(NamedTuple):
    """The attachment of a message."""

    kind: Kind
    #: A random number that differs with each start of the sender.
    instance: int
    #: The number of a latched message. It grows with each one that the sender's link publishes.
    sequence: int
    #: The sender's steady time in s. Only `PeerClocks` can compare it with the receiver's time.
    time: float

    def to_bytes(self) -> bytes:
        return _HEADER.pack(_VERSION, *self)

    @classmethod
    def parse(cls, data: bytes) -> Header | None:
        """Returns None unless `data` begins with a header of this version."""
        if len(data) < _HEADER.size:
            return None
        version, kind, instance, sequence, time = _HEADER.unpack_from(data)
        is_valid = version == _VERSION and kind < len(Kind) and 0 <= time < float("inf")
        return cls(Kind(kind), instance, sequence, time) if is_valid else None


class Message(NamedTuple):
    """A message that has arrived."""

    peer: Peer
    header: Header
    data: bytes
