"""Runs one process's share of each lock-step step."""

from collections.abc import Callable, Iterable
from typing import Any

from swarm_tasks.link.base import Link, Writer
from swarm_tasks.link.channel import Channel
from swarm_tasks.link.channels import SwarmChannels
from swarm_tasks.link.clock import SteppedClock
from swarm_tasks.link.log import Log
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.simulation.in_process import InProcessLink, Message, Network
from swarm_tasks.simulation.lockstep.protocol import Report, Step, SubscriptionInfo
from swarm_tasks.topics import Topics


class Participant:
    """One process of a lock-step simulation, with a link and a clock that the steps drive.

    Build the process's parts on `runtime`. Then send the coordinator the result of `report` once,
    and the result of `step` for each step.

    Everything that the parts publish is also published on `external_link`, if there is one.
    Programs that take no part in the steps receive the swarm's messages there.
    """

    def __init__(
        self, name: str, topics: Topics, log: Log, external_link: Link | None = None
    ) -> None:
        self.name = name
        self._number = 0
        self._clock = SteppedClock()
        self._link = _StepLink(log, external_link)
        self.runtime = Runtime(self._link, SwarmChannels(topics), self._clock, log)

    def step(self, step: Step) -> Report:
        """Sets the clock, delivers the messages, runs the due jobs, and returns the report."""
        self._number = step.number
        self._clock.set(step.stamp)
        self._link.add_subscribed_topics(step.subscribed)
        self._link.network.deliver(step.messages)
        self._clock.run_jobs()
        return self.report()

    def report(self, leaving: bool = False) -> Report:
        """Returns the messages and subscriptions that are new since the last report.

        `leaving` announces that this participant is about to exit.
        """
        messages = self._link.network.collect()
        # Publishing waits until the report, so that a message never appears on its topic long
        # before the coordinator expects its echo.
        self._link.publish_externally(messages)
        return Report(
            self.name, self._number, messages, self._link.take_new_subscriptions(), leaving
        )


class _StepLink(InProcessLink):
    """An in-process link whose peers are in other participants."""

    def __init__(self, log: Log, external_link: Link | None) -> None:
        super().__init__(Network(), log)
        #: The topics that any participant has ever subscribed to.
        self._subscribed: set[str] = set()
        self._external_writers: dict[str, Writer] = {}
        self._external_link = external_link
        self._known_subscriptions: set[SubscriptionInfo] = set()
        self._new_subscriptions: list[SubscriptionInfo] = []

    def open_writer(self, channel: Channel[Any]) -> Writer:
        writer = super().open_writer(channel)
        if self._external_link is None:
            return writer
        self._external_writers[channel.topic] = self._external_link.open_writer(channel)
        return _ClosingWriter(writer, lambda: self._external_writers.pop(channel.topic).close())

    def open_reader(self, channel: Channel[Any], receive: Callable[[bytes], None]) -> Any:
        subscription = SubscriptionInfo(
            channel.topic, channel.codec.message_type, channel.requested.name
        )
        if subscription not in self._known_subscriptions:
            self._known_subscriptions.add(subscription)
            self._new_subscriptions.append(subscription)
        return super().open_reader(channel, receive)

    def has_subscribers(self, topic: str) -> bool:
        external = self._external_writers.get(topic)
        return topic in self._subscribed or bool(external and external.has_subscribers())

    def add_subscribed_topics(self, topics: Iterable[str]) -> None:
        self._subscribed.update(topics)

    def publish_externally(self, messages: Iterable[Message]) -> None:
        if not self._external_writers:
            return
        for topic, data, _ in messages:
            if writer := self._external_writers.get(topic):
                writer.send(data)

    def take_new_subscriptions(self) -> list[SubscriptionInfo]:
        subscriptions, self._new_subscriptions = self._new_subscriptions, []
        return subscriptions


class _ClosingWriter:
    """A writer whose `close` calls the given function."""

    def __init__(self, writer: Writer, close: Callable[[], None]) -> None:
        self.send = writer.send
        self.has_subscribers = writer.has_subscribers
        self.close = close
