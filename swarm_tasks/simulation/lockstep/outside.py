"""Taking into the steps what programs outside them publish, such as `swarm-tasks stop`."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable
from functools import partial

from swarm_tasks.link.base import Link
from swarm_tasks.link.channel import Qos, undecoded
from swarm_tasks.simulation.in_process import Message
from swarm_tasks.simulation.lockstep.protocol import Interest

#: An echo is no longer expected after at least this many seconds and this many steps.
_ECHO_SECONDS, _ECHO_STEPS = 30.0, 100

_Key = tuple[str, Qos, bytes]


def _intake_qos(wanted: Qos) -> Qos:
    """One that matches the same publishers, and has room for all that comes during a step."""
    if wanted.latched:
        return Qos.LATCHED_ALL
    return Qos.SHARED_OUT if wanted.reliable else Qos.SHARED


def _key(topic: str, qos: Qos, data: bytes) -> _Key:
    """DDS may pad a message with zeros, and note that in its first four bytes."""
    return topic, qos, data[4:].rstrip(b"\0")


class OutsideMessages:
    """Subscribes on `link` to what the participants listen to, but for the topics `ignored`.

    The participants' own messages are on those topics too. Each such echo is recognised by its
    bytes and dropped, since it has been in a step already. An echo that was lost could hide a
    stranger's equal message, so the message `stop` is never taken for one.
    """

    def __init__(self, link: Link, ignored: Container[str], stop: Message) -> None:
        self._link, self._ignored = link, ignored
        self._stop = _key(stop.topic, Qos.LATCHED_ALL, stop.data)
        self._followed: defaultdict[str, list[Qos]] = defaultdict(list)
        self._arrived: list[tuple[str, Qos, bytes]] = []
        #: The echoes that are expected: the recent ones, and those that will be forgotten next.
        self._echoes: tuple[Counter[_Key], Counter[_Key]] = Counter(), Counter()
        self._forgot_at, self._steps_since = 0.0, 0
        self._latched: dict[str, _Key] = {}

    def follow(self, interest: Interest) -> None:
        topic, qos = interest.topic, _intake_qos(Qos[interest.qos])
        if topic not in self._ignored and qos not in self._followed[topic]:
            self._followed[topic].append(qos)
            channel = undecoded(topic, interest.kind, qos)
            self._link.subscribe(channel, partial(self._note, topic, qos))

    def take(self, own: Iterable[Message], wall: float) -> list[Message]:
        """What has come from outside. Call it between two steps, with the participants' `own`."""
        self._forget_lost_echoes(wall)
        for topic, data, _ in own:
            for qos in self._followed.get(topic, ()):
                self._echoes[0][key := _key(topic, qos, data)] += 1
                if qos.latched:
                    self._latched[topic] = key
        arrived, self._arrived = self._arrived, []
        return [
            Message(topic, data, qos.latched)
            for topic, qos, data in arrived
            if self._from_a_stranger(_key(topic, qos, data))
        ]

    def _note(self, topic: str, qos: Qos, data: bytes) -> None:
        self._arrived.append((topic, qos, data))

    def _from_a_stranger(self, key: _Key) -> bool:
        for expected in reversed(self._echoes):
            if key in expected and key != self._stop:
                expected[key] -= 1
                if not expected[key]:
                    del expected[key]
                return False
        topic, qos, _ = key
        if qos.latched:  # DDS repeats these when it finds a publisher again
            before, self._latched[topic] = self._latched.get(topic), key
            return key != before
        return True

    def _forget_lost_echoes(self, wall: float) -> None:
        self._steps_since += 1
        if wall - self._forgot_at > _ECHO_SECONDS and self._steps_since > _ECHO_STEPS:
            self._echoes = Counter(), self._echoes[0]
            self._forgot_at, self._steps_since = wall, 0
