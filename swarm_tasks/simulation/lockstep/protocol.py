"""The messages between the coordinator and the participants, and their encoding."""

import json
import math
import zlib
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.link.cdr import CdrReader, CdrWriter
from swarm_tasks.link.channel import Channel, Codec, Qos
from swarm_tasks.link.channels import text_codec
from swarm_tasks.simulation.in_process import Message
from swarm_tasks.topics import Topics

_BYTE_ARRAY_TYPE = "std_msgs/msg/UInt8MultiArray"


class SubscriptionInfo(NamedTuple):
    """A participant's subscription: the topic, its message type, and the name of its `Qos`."""

    topic: str
    kind: str
    qos: str


@dataclass(frozen=True)
class Step:
    """The coordinator's order to run one step, with the messages to deliver in it."""

    #: The step's number, counted from 1.
    number: int
    #: The simulated time in ns.
    stamp: int
    messages: Sequence[Message] = ()
    #: The topics that have gained their first subscriber since the previous step.
    subscribed: Sequence[str] = ()


@dataclass(frozen=True)
class Report:
    """A participant's answer to a step, with the messages that it published during the step."""

    participant: str
    #: The number of the completed step. 0 means that the participant is ready for the first step.
    number: int
    messages: Sequence[Message] = ()
    #: The subscriptions that are new since the participant's last report.
    new_subscriptions: Sequence[SubscriptionInfo] = ()
    #: Whether the participant is exiting, so that the coordinator must stop waiting for it.
    leaving: bool = False
    #: The participant's process ID in its first report on ROS, and otherwise 0.
    pid: int = 0


@dataclass(frozen=True)
class Progress:
    """The state of a simulation, published for programs that take no part in its steps."""

    #: Simulated seconds since the first step.
    time: float = 0.0
    #: Simulated seconds since the swarm was enabled, or None before then.
    elapsed: float | None = None
    #: Simulated seconds per wall-clock second, since the swarm was enabled.
    real_time_factor: float | None = None
    #: The participants that have been delaying the clock for a while.
    waiting_for: Sequence[str] = ()
    #: Why the run has ended: `rest` or `time limit`. It is empty while the run continues.
    ending: str = ""


def _pack(fields: list[Any], messages: Sequence[Message]) -> bytes:
    """Returns a serialised UInt8MultiArray of a line of JSON followed by the messages' bytes.

    The data is compressed, which shrinks it to about a tenth.
    """
    index = [(message.topic, len(message.data), message.latched) for message in messages]
    head = json.dumps([fields, index], separators=(",", ":")).encode()
    packed = zlib.compress(b"".join([head, b"\n", *(message.data for message in messages)]), 1)
    no_layout = CdrWriter().numbers("I", 0, 0)
    return no_layout.sequence(1, packed).to_bytes()


def _unpack(data: bytes) -> tuple[list[Any], list[Message]]:
    reader = CdrReader(data)
    reader.numbers("I", 2)
    try:
        head, _, body = zlib.decompress(reader.sequence(1)).partition(b"\n")
    except zlib.error as error:
        raise InputError("it is not zlib-compressed lock-step data") from error
    fields, index = json.loads(head)
    spans = pairwise(accumulate((length for _, length, _ in index), initial=0))
    return fields, [
        Message(topic, body[start:end], latched)
        for (topic, _, latched), (start, end) in zip(index, spans, strict=True)
    ]


def _parse_step(data: bytes) -> Step:
    (number, stamp, subscribed), messages = _unpack(data)
    return Step(number, stamp, messages, subscribed)


def _encode_report(report: Report) -> bytes:
    fields = [
        report.participant,
        report.number,
        report.new_subscriptions,
        report.leaving,
        report.pid,
    ]
    return _pack(fields, report.messages)


def _parse_report(data: bytes) -> Report:
    (participant, number, rows, leaving, pid), messages = _unpack(data)
    return Report(
        participant, number, messages, [SubscriptionInfo(*row) for row in rows], leaving, pid
    )


def _parse_progress(text: str) -> Progress:
    fields = json.loads(text)
    time = fields.get("time") if isinstance(fields, dict) else None
    if not isinstance(time, int | float) or not math.isfinite(time):
        raise InputError("it is not a JSON object with a 'time'")
    return Progress(**{key: fields[key] for key in asdict(Progress()) if key in fields})


STEP: Codec[Step] = Codec(
    _BYTE_ARRAY_TYPE, lambda s: _pack([s.number, s.stamp, s.subscribed], s.messages), _parse_step
)
REPORT = Codec(_BYTE_ARRAY_TYPE, _encode_report, _parse_report)
PROGRESS = text_codec(lambda progress: json.dumps(asdict(progress)), _parse_progress)


def steps_channel(topics: Topics) -> Channel[Step]:
    return Channel(topics.steps, STEP, Qos.STEPS, Qos.STEPS)


def reports_channel(topics: Topics) -> Channel[Report]:
    """Returns the channel of the participants' reports.

    The writer's queue is short, so that repeating a report recovers a lost report at once. Fast DDS
    asks its readers for missing messages with each write, but only while that queue is full.
    """
    return Channel(topics.reports, REPORT, Qos.STEPS, Qos.LATCHED_ALL)


def progress_channel(topics: Topics) -> Channel[Progress]:
    return Channel(topics.progress, PROGRESS, Qos.LATCHED, Qos.LATCHED)
