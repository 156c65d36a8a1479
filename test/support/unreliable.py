"""Processes with separate clocks, on a network that delays, reorders and loses messages."""

import heapq
import itertools
import random
from types import SimpleNamespace

from support.links import Lines

from swarm_tasks.link.cdr import SECOND
from swarm_tasks.link.channels import SwarmChannels
from swarm_tasks.link.clock import SteppedClock
from swarm_tasks.link.log import Log
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.simulation.in_process import InProcessLink, Network
from swarm_tasks.topics import Topics

#: The length of a step of the network, in s.
STEP = 0.1


class Process(InProcessLink):
    """One process's link and runtime. Its steady clock is `offset` s ahead of the world's."""

    def __init__(self, world, offset):
        super().__init__(Network(), Log(world.lines))
        self.world, self.cut_until = world, 0.0
        #: The last latched message by topic. As in DDS, it is lost when its publisher closes.
        self.latched = {}
        self.published_topics = []
        self.clock = SteppedClock(round(world.now * SECOND))
        self.runtime = Runtime(
            self, world.channels, self.clock, Log(world.lines), lambda: world.now + offset
        )

    def open_writer(self, channel):
        writer = super().open_writer(channel)
        self.published_topics.append(channel.topic)

        def close():
            self.published_topics.remove(channel.topic)
            self.latched.pop(channel.topic, None)

        writer.close = close
        return writer

    def receive(self, message, redelivered):
        """Delivers a message. A `redelivered` message reaches only latched subscriptions."""
        readers = self.network._readers[message.topic]
        volatile = {reader: None for reader in readers if redelivered and not reader.latched}
        for reader in volatile:
            reader.link = SimpleNamespace(connected=False, network=self.network)
        self.network.deliver([message])
        for reader in volatile:
            reader.link = self

    @property
    def cut(self):
        return self.world.now < self.cut_until


class Unreliable:
    """A network of processes, which is stepped in simulated time.

    A message is lost with probability `loss`. Otherwise it is delayed by up to `max_delay` s with
    probability `delay_probability`.
    """

    def __init__(self, seed=0, loss=0.0, delay_probability=0.0, max_delay=20.0):
        self.rng = random.Random(seed)
        self.loss = loss
        self.delay_probability = delay_probability
        self.max_delay = max_delay
        self.now, self.lines, self.channels = 0.0, Lines(), SwarmChannels(Topics())
        self.processes = []
        self._in_flight, self._sequence_numbers = [], itertools.count()

    def launch(self, offset=0.0):
        """Returns a new process, whose steady clock is `offset` s ahead of the world's."""
        self.processes.append(process := Process(self, offset))
        self._discover(process)
        return process

    def kill(self, process):
        self.processes.remove(process)

    def cut(self, process, seconds):
        """Disconnects `process` from the other processes for `seconds`."""
        process.cut_until = self.now + seconds

    def publishers(self, topic):
        """Returns the number of processes that have a publisher on `topic`."""
        return sum(topic in process.published_topics for process in self.processes)

    def step(self):
        were_disconnected = [process for process in self.processes if process.cut]
        self.now = round(self.now + STEP, 6)
        for process in were_disconnected:
            if not process.cut:
                self._discover(process)
        for process in self.processes:
            process.clock.set(round(self.now * SECOND))
            process.network.deliver([])
            for message in process.network.collect():
                if message.latched and message.topic in process.published_topics:
                    process.latched[message.topic] = message
                for receiver in self.processes:
                    self._send(process, receiver, message)
        while self._in_flight and self._in_flight[0][0] <= self.now:
            _, _, receiver, message, redelivered = heapq.heappop(self._in_flight)
            if receiver in self.processes:
                receiver.receive(message, redelivered)
        for process in self.processes:
            process.clock.run_jobs()

    def run(self, seconds, until=lambda: False):
        """Runs for `seconds` or `until` a condition holds. Returns whether the condition held."""
        for _ in range(round(seconds / STEP)):
            self.step()
            if until():
                return True
        return False

    def _discover(self, process):
        """Redelivers every latched message between `process` and the others, in both directions."""
        for other in self.processes:
            if other is process:
                continue
            for sender, receiver in ((process, other), (other, process)):
                for message in sender.latched.values():
                    self._send(sender, receiver, message, redelivered=True)

    def _send(self, sender, receiver, message, redelivered=False):
        delay = 0.0
        if not receiver.network.has_readers(message.topic) and not message.latched:
            return
        if receiver is not sender:
            if sender.cut or receiver.cut or self.rng.random() < self.loss:
                return
            if self.rng.random() < self.delay_probability:
                delay = self.rng.uniform(0, self.max_delay)
        due = self.now + delay, next(self._sequence_numbers)
        heapq.heappush(self._in_flight, (*due, receiver, message, redelivered))
