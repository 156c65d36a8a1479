"""Parts of a swarm on in-process links, under a clock that the test winds."""

from swarm_tasks.link.cdr import SECOND
from swarm_tasks.link.channels import SwarmChannels
from swarm_tasks.link.clock import SteppedClock
from swarm_tasks.link.log import Log
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.simulation.in_process import InProcessLink, Network
from swarm_tasks.topics import Topics


class Lines(list):
    """A logger that keeps its lines."""

    info = warning = error = list.append


class InProcess:
    def __init__(self):
        self.network, self.clock, self.lines = Network(), SteppedClock(), Lines()
        self.channels = SwarmChannels(Topics())
        self._own = self.link()

    def link(self):
        return InProcessLink(self.network, Log(self.lines))

    def runtime(self):
        return Runtime(self.link(), self.channels, self.clock, Log(self.lines), self.clock.now)

    def publish(self, channel, value):
        self._own.publisher(channel).publish(value)

    def listen(self, channel):
        """A list that fills with the channel's values."""
        heard = []
        self._own.subscribe(channel, heard.append)
        return heard

    def run(self, seconds, until=lambda: False, step=0.05):
        """Whether the condition came true."""
        for _ in range(round(seconds / step)):
            self.clock.set(self.clock.stamp() + round(step * SECOND))
            self.network.deliver(self.network.collect())
            self.clock.run_jobs()
            if until():
                return True
        return False

    def wait(self, condition):
        assert self.run(60, condition)
