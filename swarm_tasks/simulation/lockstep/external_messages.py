"""Collects the messages of programs that take no part in the steps, such as `swarm-tasks stop`."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable
from dataclasses import dataclass
from functools import partial

from swarm_tasks.link.base import Link
from swarm_tasks.link.cdr import without_padding
from swarm_tasks.link.channel import Qos, raw_channel
from swarm_tasks.simulation.in_process import Message
from swarm_tasks.simulation.lockstep.protocol import SubscriptionInfo

#: What identifies a message: its topic, the QoS of our subscription, and its payload.
_Key = tuple[str, Qos, bytes]


@dataclass(frozen=True)
class _Tuning:
    """How long a participant's message is expected to come back from ROS as an echo.

    An expected echo is forgotten only after both limits have passed.
    """

    #: The limit in wall-clock seconds. If it is too short, a late echo is delivered as a duplicate.
    #: If it is too long, a lost echo can hide an equal external message for longer.
    echo_timeout: float = 30.0
    #: The limit in steps, so that a slow or paused simulation does not forget its echoes.
    echo_timeout_steps: int = 100


_TUNING = _Tuning()


def _subscription_qos(wanted: Qos) -> Qos:
    """Returns a QoS that matches the same publishers, with a queue deep enough for a step."""
    if wanted.latched:
        return Qos.LATCHED_ALL
    return Qos.SHARED_OUT if wanted.reliable else Qos.SHARED


def _key(topic: str, qos: Qos, data: bytes) -> _Key:
    """Returns a message's identity."""
    return topic, qos, without_padding(data)


class ExternalMessageCollector:
    """Receives external messages on the participants' topics, for the next step to deliver.

    It subscribes on `link` to the topics that participants subscribe to, except those in `ignored`.
    The participants' own messages appear on those topics too. Such an echo has already been
    delivered in a step, so it is recognised by its bytes and dropped. A lost echo could hide an
    equal external message, so the message `stop` is never treated as an echo.
    """

    def __init__(self, link: Link, ignored: Container[str], stop: Message) -> None:
        self._link = link
        self._ignored = ignored
        self._stop = _key(stop.topic, Qos.LATCHED_ALL, stop.data)
        self._subscribed: defaultdict[str, list[Qos]] = defaultdict(list)
        self._arrived: list[tuple[str, Qos, bytes]] = []
        #: The expected echoes, in two generations. The old generation is forgotten next.
        self._recent_echoes: Counter[_Key] = Counter()
        self._old_echoes: Counter[_Key] = Counter()
        self._forgot_at = 0.0
        self._steps_since_forgetting = 0
        self._latched: dict[str, _Key] = {}

    def subscribe(self, subscription: SubscriptionInfo) -> None:
        """Subscribes to a participant's topic, unless it is ignored or already subscribed to."""
        topic = subscription.topic
        qos = _subscription_qos(Qos[subscription.qos])
        if topic not in self._ignored and qos not in self._subscribed[topic]:
            self._subscribed[topic].append(qos)
            channel = raw_channel(topic, subscription.kind, qos)
            self._link.subscribe(channel, partial(self._on_message, topic, qos))

    def take(self, own: Iterable[Message], wall: float) -> list[Message]:
        """Removes and returns the external messages that have arrived. Call it between two steps.

        `own` holds the messages that the participants have just published. They will also arrive
        from ROS, and are then dropped as echoes. `wall` is the wall-clock time in s.
        """
        self._forget_lost_echoes(wall)
        for topic, data, _ in own:
            for qos in self._subscribed.get(topic, ()):
                key = _key(topic, qos, data)
                self._recent_echoes[key] += 1
                if qos.latched:
                    self._latched[topic] = key
        arrived, self._arrived = self._arrived, []
        return [
            Message(topic, data, qos.latched)
            for topic, qos, data in arrived
            if self._accept(_key(topic, qos, data))
        ]

    def _on_message(self, topic: str, qos: Qos, data: bytes) -> None:
        self._arrived.append((topic, qos, data))

    def _accept(self, key: _Key) -> bool:
        """Records an arrival, and returns whether it is new rather than an echo or a repeat."""
        for expected in (self._old_echoes, self._recent_echoes):
            if key in expected and key != self._stop:
                expected[key] -= 1
                if not expected[key]:
                    del expected[key]
                return False
        topic, qos, _ = key
        if qos.latched:  # DDS resends a latched message when it rediscovers the publisher
            before = self._latched.get(topic)
            self._latched[topic] = key
            return key != before
        return True

    def _forget_lost_echoes(self, wall: float) -> None:
        self._steps_since_forgetting += 1
        timed_out = wall - self._forgot_at > _TUNING.echo_timeout
        if timed_out and self._steps_since_forgetting > _TUNING.echo_timeout_steps:
            self._old_echoes = self._recent_echoes
            self._recent_echoes = Counter()
            self._forgot_at = wall
            self._steps_since_forgetting = 0
