"""The channels that a swarm shares, and how their payloads are encoded."""

import json
import math
from collections.abc import Callable
from dataclasses import astuple, replace
from functools import lru_cache
from typing import NamedTuple

from swarm_tasks.bags.messages import BOOL, FLOATS, STATUS, STRING, UINT32
from swarm_tasks.control.laws.region_values import RegionValues
from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError
from swarm_tasks.link.cdr import CdrReader, CdrWriter
from swarm_tasks.link.channel import Channel, Codec, Qos, T
from swarm_tasks.scenario.fleet import Robot
from swarm_tasks.topics import (
    FRAME,
    AccessReport,
    Health,
    Heartbeat,
    Orders,
    PassageAnswers,
    RegionBlockages,
    TaskGoalStatus,
    Topics,
    read_names,
    read_relayed,
)

_MAX_HEARTBEAT_BYTES = 24_576
#: A pose that is named `a/body/0.2,0.5,2.0,1.0` is robot a's, and states the fields of its `Robot`.
_BODY = "/body/"
#: A pose with the robot name `a/unheard_by/b` is b's report that a's poses have stopped arriving.
UNHEARD_BY = "/unheard_by/"


class ExchangedPose(NamedTuple):
    """The position that a robot publishes for its neighbours. `stamp` is in ns, x and y in m."""

    stamp: int
    robot: str
    x: float
    y: float
    #: The robot's size and limits. Only the robots of a mixed fleet state them.
    body: Robot | None = None


class _KeyValue(NamedTuple):
    key: str
    value: str


class _Status(NamedTuple):
    """The fields of a DiagnosticStatus."""

    level: int
    name: str
    message: str
    hardware_id: str
    values: list[_KeyValue]


def text_codec(to_text: Callable[[T], str], from_text: Callable[[str], T]) -> Codec[T]:
    """Returns the codec for a value that is sent as a std_msgs/String."""
    return Codec(
        STRING,
        lambda value: CdrWriter().text(to_text(value)).to_bytes(),
        lambda data: from_text(CdrReader(data).text()),
    )


def encode_status(payload: Health | Heartbeat | TaskGoalStatus, hardware_id: str) -> bytes:
    """Returns the payload as a serialised DiagnosticStatus."""
    values = payload.values()
    writer = CdrWriter().numbers("B", payload.level).text(payload.name).text(payload.message)
    writer.text(hardware_id).numbers("I", len(values))
    for key, value in values.items():
        writer.text(key).text(value)
    return writer.to_bytes()


def parse_status(data: bytes) -> _Status:
    """Returns the fields of a serialised DiagnosticStatus, for a payload's `from_message`."""
    reader = CdrReader(data)
    level = reader.number("B")
    name = reader.text()
    message = reader.text()
    hardware_id = reader.text()
    pair_count = reader.number("I")
    values = [_KeyValue(reader.text(), reader.text()) for _ in range(pair_count)]
    return _Status(level, name, message, hardware_id, values)


@lru_cache(maxsize=16_384)  # most heartbeats are identical to the robot's previous one
def _parse_heartbeat(data: bytes) -> Heartbeat:
    if len(data) > _MAX_HEARTBEAT_BYTES:
        raise InputError(f"it is larger than {_MAX_HEARTBEAT_BYTES} bytes")
    return Heartbeat.from_message(parse_status(data))


def _encode_relayed(relayed: RegionValues) -> bytes:
    writer = CdrWriter().numbers("I", 0, 0)  # an empty MultiArrayLayout
    return (
        writer.numbers("I", len(relayed.message_data))
        .numbers("d", *relayed.message_data)
        .to_bytes()
    )


def _parse_relayed(data: bytes) -> RegionValues:
    reader = CdrReader(data)
    for _ in range(reader.number("I")):  # skips the layout's dimensions
        reader.text()
        reader.numbers("I", 2)
    _data_offset, length = reader.numbers("I", 2)
    return read_relayed(reader.numbers("d", length))


def _encode_exchanged_pose(pose: ExchangedPose) -> bytes:
    writer = CdrWriter().header(pose.stamp, FRAME).text(pose.robot + _body_suffix(pose.body))
    return writer.numbers("d", pose.x, pose.y, 0, 0, 0, 0, 1).to_bytes()  # z = 0, no rotation


def _parse_exchanged_pose(data: bytes) -> ExchangedPose:
    reader = CdrReader(data)
    stamp, _ = reader.header()
    robot, _, body = reader.text().partition(_BODY)
    x, y = reader.numbers("d", 2)
    return ExchangedPose(stamp, robot, x, y, _parse_body(body))


@lru_cache(maxsize=64)
def _body_suffix(body: Robot | None) -> str:
    return _BODY + ",".join(str(float(value)) for value in astuple(body)) if body else ""


@lru_cache(maxsize=64)
def _parse_body(text: str) -> Robot | None:
    """Returns the body, or None if it is missing or invalid. The robot's position still counts."""
    try:
        radius, speed, turn, acceleration = values = list(map(float, text.split(",")))
    except ValueError:
        return None
    is_valid = all(0 < value < math.inf for value in values)
    return Robot(radius, speed, turn, acceleration) if is_valid else None


def _number_codec(message_type: str, code: str) -> Codec[int]:
    return Codec(
        message_type,
        lambda number: CdrWriter().numbers(code, number).to_bytes(),
        lambda data: CdrReader(data).number(code),
    )


TEXT = text_codec(str, str)
COUNT = _number_codec(UINT32, "I")
FLAG: Codec[bool] = Codec(
    BOOL,
    lambda flag: CdrWriter().numbers("?", flag).to_bytes(),
    lambda data: CdrReader(data).number("?"),
)
# A policy never changes, so all the links in one process can share what they have parsed.
POLICY = text_codec(Policy.to_json, lru_cache(maxsize=2)(Policy.from_json))
ORDERS = text_codec(Orders.to_json, lru_cache(maxsize=4)(Orders.from_json))
NAMES = text_codec(json.dumps, read_names)
ACCESS = text_codec(AccessReport.to_json, AccessReport.from_json)
BLOCKAGES = text_codec(RegionBlockages.to_json, lru_cache(maxsize=256)(RegionBlockages.from_json))
PASSAGES = text_codec(PassageAnswers.to_json, PassageAnswers.from_json)
HEARTBEAT = Codec(
    STATUS, lambda heartbeat: encode_status(heartbeat, heartbeat.instance), _parse_heartbeat
)
HEALTH: Codec[Health] = Codec(
    STATUS,
    lambda health: encode_status(health, health.fault.key),
    lambda data: Health.from_message(parse_status(data)),
)
RELAYED = Codec(FLOATS, _encode_relayed, _parse_relayed)
EXCHANGED_POSE = Codec(
    "geometry_msgs/msg/TransformStamped", _encode_exchanged_pose, _parse_exchanged_pose
)


class SwarmChannels:
    """The channel for each of a swarm's `topics`.

    Set `many_robots` in a process that publishes the heartbeats of many robots.
    """

    def __init__(self, topics: Topics, many_robots: bool = False) -> None:
        self.topics = topics
        heartbeat_qos = Qos.SHARED_OUT if many_robots else Qos.RELIABLE
        self.policy = Channel(topics.policy, POLICY, Qos.LATCHED, Qos.LATCHED, "a policy")
        self.standby_policy = replace(self.policy, topic=topics.standby_policy)
        self.enabled = Channel(topics.enabled, FLAG, Qos.LATCHED_ALL, Qos.LATCHED)
        self.heartbeats = Channel(
            topics.robots, HEARTBEAT, Qos.SHARED, heartbeat_qos, "a heartbeat"
        )
        self.size = Channel(topics.size, COUNT)
        self.health = Channel(topics.health, HEALTH, Qos.SHARED, noun="a health report")
        #: Reliable and latched, so that a new subscriber receives all the orders in force.
        self.orders = Channel(topics.orders, ORDERS, Qos.LATCHED_ALL, Qos.LATCHED, "orders")
        #: The orders topic as robots subscribe to it. It is best effort, so that resending a lost
        #: message cannot delay a later stop. The senders repeat their orders instead.
        self.repeated_orders = replace(self.orders, requested=Qos.REPEATED)
        self.silent: Channel[list[str]] = Channel(
            topics.silent, NAMES, Qos.LATCHED, Qos.LATCHED, "a list of silent robots"
        )
        self.access = Channel(topics.access, ACCESS, Qos.LATCHED, Qos.LATCHED, "an access report")

    def count(self, region: str) -> Channel[int]:
        return Channel(self.topics.count(region), COUNT)

    def held(self, region: str) -> Channel[int]:
        return Channel(self.topics.held(region), COUNT)

    def relay(self, region: str) -> Channel[RegionValues]:
        return Channel(self.topics.relay(region), RELAYED)

    def poses(self, region: str) -> Channel[ExchangedPose]:
        return Channel(self.topics.poses(region), EXCHANGED_POSE, Qos.SHARED)

    def blockages(self, region: str) -> Channel[RegionBlockages]:
        return Channel(self.topics.blockages(region), BLOCKAGES)

    def passages(self, region: str) -> Channel[PassageAnswers]:
        return Channel(self.topics.passages(region), PASSAGES)
