"""What the coordinator and the participants tell each other, and its encoding."""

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

_BYTES = "std_msgs/msg/UInt8MultiArray"


class Interest(NamedTuple):
    """A topic that a participant subscribes to, its message type, and the name of its `Qos`."""

    topic: str
    kind: str
    qos: str


@dataclass(frozen=True)
class Step:
    #: Counted from 1.
    number: int
    #: The simulated time in ns.
    stamp: int
    messages: Sequence[Message] = ()
    #: The topics that have their first subscriber since the step before.
    subscribed: Sequence[str] = ()


@dataclass(frozen=True)
class Report:
    participant: str
    #: The step that it has done. With 0, it says that it is ready for the first.
    number: int
    messages: Sequence[Message] = ()
    #: The subscriptions that are new since its last report.
    interests: Sequence[Interest] = ()
    #: Whether it ends, so that nobody must wait for it again.
    leaving: bool = False
    #: The ID of its process, if it has one of its own.
    pid: int = 0


@dataclass(frozen=True)
class Progress:
    """How a simulation is getting on, for those that take no part in its steps."""

    #: Simulated seconds since the first step, and since the swarm was started if it has been.
    time: float = 0.0
    elapsed: float | None = None
    #: Simulated seconds over wall seconds, from the start on.
    real_time_factor: float | None = None
    #: The participants that have held up the clock for a while.
    waiting_for: Sequence[str] = ()
    #: Why the run is over, if it is: `rest` or `time limit`.
    ending: str = ""


def _pack(fields: list[Any], messages: Sequence[Message]) -> bytes:
    """A line of JSON and then the messages' bytes, which shrink to a tenth when compressed."""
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
        raise InputError("it is not compressed as a step is") from error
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
    fields = [report.participant, report.number, report.interests, report.leaving, report.pid]
    return _pack(fields, report.messages)


def _parse_report(data: bytes) -> Report:
    (participant, number, rows, leaving, pid), messages = _unpack(data)
    return Report(participant, number, messages, [Interest(*row) for row in rows], leaving, pid)


def _parse_progress(text: str) -> Progress:
    fields = json.loads(text)
    time = fields.get("time") if isinstance(fields, dict) else None
    if not isinstance(time, int | float) or not math.isfinite(time):
        raise InputError("it is not a JSON object with a 'time'")
    return Progress(**{key: fields[key] for key in asdict(Progress()) if key in fields})


STEP: Codec[Step] = Codec(
    _BYTES, lambda s: _pack([s.number, s.stamp, s.subscribed], s.messages), _parse_step
)
REPORT = Codec(_BYTES, _encode_report, _parse_report)
PROGRESS = text_codec(lambda progress: json.dumps(asdict(progress)), _parse_progress)


def steps_channel(topics: Topics) -> Channel[Step]:
    return Channel(topics.steps, STEP, Qos.STEPS, Qos.STEPS)


def reports_channel(topics: Topics) -> Channel[Report]:
    """The writer's queue is short, so that a repeated report brings back a lost one at once: Fast
    DDS asks its readers what they lack with each write, but only while that queue is full.
    """
    return Channel(topics.reports, REPORT, Qos.STEPS, Qos.LATCHED_ALL)


def progress_channel(topics: Topics) -> Channel[Progress]:
    return Channel(topics.progress, PROGRESS, Qos.LATCHED, Qos.LATCHED)
