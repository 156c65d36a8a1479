"""One process's part in the steps."""

from collections.abc import Callable
from typing import Any

from swarm_tasks.link.base import Link, Writer
from swarm_tasks.link.channel import Channel
from swarm_tasks.link.channels import SwarmChannels
from swarm_tasks.link.clock import SteppedClock
from swarm_tasks.link.log import Log
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.simulation.in_process import InProcessLink, Network
from swarm_tasks.simulation.lockstep.protocol import Interest, Report, Step
from swarm_tasks.topics import Topics


class Participant:
    """Build the process's parts on `runtime`, then give `report` once, and `step` for each step.

    All that the parts publish also goes out on the link `outside`, if there is one. That is how
    programs that take no part in the steps hear the swarm.
    """

    def __init__(self, name: str, topics: Topics, log: Log, outside: Link | None = None) -> None:
        self.name = name
        self._number = 0
        self._clock, self._link = SteppedClock(), _StepLink(log, outside)
        self.runtime = Runtime(self._link, SwarmChannels(topics), self._clock, log)

    def step(self, step: Step) -> Report:
        self._number = step.number
        self._clock.set(step.stamp)
        self._link.subscribed.update(step.subscribed)
        self._link.network.deliver(step.messages)
        self._clock.run_jobs()
        return self.report()

    def report(self, leaving: bool = False) -> Report:
        """Take what has been published and subscribed to since the last report."""
        messages = self._link.network.collect()
        # Only now, so that no message is on its topic long before the coordinator knows of it.
        for topic, data, _ in messages if self._link.outside_writers else ():
            if writer := self._link.outside_writers.get(topic):
                writer.send(data)
        return Report(self.name, self._number, messages, self._link.take_interests(), leaving)


class _StepLink(InProcessLink):
    """An in-process link whose peers are in other participants."""

    def __init__(self, log: Log, outside: Link | None) -> None:
        super().__init__(Network(), log)
        #: The topics that any participant has ever subscribed to.
        self.subscribed: set[str] = set()
        self.outside_writers: dict[str, Writer] = {}
        self._outside = outside
        self._known_interests: set[Interest] = set()
        self._new_interests: list[Interest] = []

    def open_writer(self, channel: Channel[Any]) -> Writer:
        writer = super().open_writer(channel)
        if self._outside is None:
            return writer
        self.outside_writers[channel.topic] = self._outside.open_writer(channel)
        return _ClosingWriter(writer, lambda: self.outside_writers.pop(channel.topic).close())

    def open_reader(self, channel: Channel[Any], receive: Callable[[bytes], None]) -> Any:
        interest = Interest(channel.topic, channel.codec.kind, channel.requested.name)
        if interest not in self._known_interests:
            self._known_interests.add(interest)
            self._new_interests.append(interest)
        return super().open_reader(channel, receive)

    def is_heard(self, topic: str) -> bool:
        outside = self.outside_writers.get(topic)
        return topic in self.subscribed or bool(outside and outside.has_subscribers())

    def take_interests(self) -> list[Interest]:
        interests, self._new_interests = self._new_interests, []
        return interests


class _ClosingWriter:
    """A writer that has something else to close."""

    def __init__(self, writer: Writer, close: Callable[[], None]) -> None:
        self.send, self.has_subscribers, self.close = writer.send, writer.has_subscribers, close
