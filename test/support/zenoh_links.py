"""Running parts of a swarm on real Zenoh links over loopback, in the test's own thread."""

import socket
import time

import pytest
from support.links import Lines

from swarm_tasks.link.channels import SwarmChannels
from swarm_tasks.link.clock import SteppedClock
from swarm_tasks.link.log import Log
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import Topics
from swarm_tasks.zenoh_link.settings import LinkSettings

_TIMEOUT = 60.0  # s
_POLL_PERIOD = 0.01  # s


def _bind(protocol, port):
    """Binds a socket on loopback for a moment, and returns its port."""
    with socket.socket(
        type=socket.SOCK_STREAM if protocol == "tcp" else socket.SOCK_DGRAM
    ) as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, protocol == "tcp")
        probe.bind(("127.0.0.1", port))
        return probe.getsockname()[1]


def free_endpoint(protocol="tcp"):
    """Returns an endpoint on loopback at which nothing listens."""
    return f"{protocol}/127.0.0.1:{_bind(protocol, 0)}"


def is_free(endpoint):
    try:
        return bool(_bind(endpoint[:3], int(endpoint.rpartition(":")[2])))
    except OSError:
        return False


class OnZenoh:
    """The counterpart of `InProcess` on Zenoh. Use it in a `with` statement.

    The links' time runs `speed` times as fast as the wall clock, which shortens their timeouts.
    """

    def __init__(self, protocol="tcp", speed=1):
        pytest.importorskip("zenoh")
        self.endpoint = free_endpoint(protocol)
        self.lines = Lines()
        self.channels = SwarmChannels(Topics())
        self.links = []
        self._speed = speed
        self.clock = SteppedClock(round(self.now() * 1e9))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for link in self.links[::-1]:
            self.end(link)

    def now(self):
        return time.monotonic() * self._speed

    def open(self, link="", listen="", keys="", robot="", **options):
        """Returns a new link with these parameters. It logs its warnings to `lines`."""
        from swarm_tasks.zenoh_link.link import ZenohLink

        settings = LinkSettings.parse(link, listen, str(keys))
        options = {"now": self.now} | options
        self.links.append(ZenohLink(settings, Topics(), Log(self), robot, **options))
        return self.links[-1]

    def start_router(self, **options):
        return self.open(listen=self.endpoint, **options)

    def link(self, **options):
        """Returns a new client of the router at `endpoint`, once it has connected."""
        link = self.open(self.endpoint, **options)
        self.wait(lambda: link.connection.session)
        return link

    def runtime(self, link=None):
        return Runtime(link or self.link(), self.channels, self.clock, Log(self), self.now)

    def end(self, link):
        self.links.remove(link)
        link.close()

    def wait(self, condition):
        """Polls the links and runs the jobs until the condition holds."""
        deadline = time.monotonic() + _TIMEOUT
        while not condition():
            assert time.monotonic() < deadline, self.lines
            time.sleep(_POLL_PERIOD)
            for link in list(self.links):
                link.poll()
            self.clock.set(round(self.now() * 1e9))
            self.clock.run_jobs()

    def info(self, text):
        """Discards a line that is no warning."""

    def warning(self, text):
        self.lines.append(text)

    error = warning


def listen(link, channel):
    """Returns a list that collects the channel's messages."""
    received = []
    link.subscribe(channel, received.append)
    return received


def repeat(network, link, channel, value):
    """Publishes `value` on `link` periodically, and returns the publisher."""
    publisher = link.publisher(channel)
    network.clock.every(0.05, lambda: publisher.publish(value))
    return publisher
