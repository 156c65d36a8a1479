"""Running parts of a swarm on in-process links, with a clock that the test advances."""

from swarm_tasks.link.cdr import SECOND
from swarm_tasks.link.channels import SwarmChannels
from swarm_tasks.link.clock import SteppedClock
from swarm_tasks.link.log import Log
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.simulation.in_process import InProcessLink, Network
from swarm_tasks.topics import Topics


class Lines(list):
    """A logger that is the list of the lines logged."""

    info = warning = error = list.append


class InProcess:
    """An in-process network with one clock and one log. The test has its own link to it."""

    def __init__(self):
        self.network = Network()
        self.clock = SteppedClock()
        self.lines = Lines()
        self.channels = SwarmChannels(Topics())
        self._test_link = self.link()

    def link(self):
        return InProcessLink(self.network, Log(self.lines))

    def runtime(self):
        """Returns the runtime of a new process, with a new link."""
        return Runtime(self.link(), self.channels, self.clock, Log(self.lines), self.clock.now)

    def publish(self, channel, value):
        self._test_link.publisher(channel).publish(value)

    def listen(self, channel):
        """Returns a list that collects the channel's messages as they arrive."""
        received = []
        self._test_link.subscribe(channel, received.append)
        return received

    def run(self, seconds, until=lambda: False, step=0.05):
        """Advances the clock by `seconds`, or until `until` holds. Returns whether it held."""
        for _ in range(round(seconds / step)):
            self.clock.set(self.clock.stamp() + round(step * SECOND))
            self.network.deliver(self.network.collect())
            self.clock.run_jobs()
            if until():
                return True
        return False

    def wait(self, condition):
        """Runs until the condition holds, and fails after 60 simulated seconds."""
        assert self.run(60, condition)
