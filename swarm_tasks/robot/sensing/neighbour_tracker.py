"""The positions that the robots nearby have published."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from swarm_tasks.scenario.fleet import Robot


@dataclass(frozen=True)
class NeighbourTuning:
    """The times that govern how lost poses are handled."""

    #: The time in s for which a neighbour's report that it misses this robot's poses stays valid.
    #: It bridges the loss of six reports in a row, at the default `delay`.
    report_lifetime: float = 1.5
    #: The time in s after a network outage within which the neighbours' poses arrive again. Fast
    #: DDS announces each process every 3 s, so this allows for two lost announcements.
    rediscovery_time: float = 10.0


NEIGHBOUR_TUNING = NeighbourTuning()


class NeighbourTracker:
    """The last known position of each neighbour, as x + iy in the shared frame.

    A neighbour that stops publishing is kept until it is explicitly forgotten, since the robot is
    probably still there. `timeout` is the time in s without any pose that indicates an outage.
    """

    def __init__(self, timeout: float) -> None:
        #: The time of receipt and the position, by the neighbour's name.
        self.latest: dict[str, tuple[float, complex]] = {}
        #: The size and limits of each neighbour whose last pose stated them.
        self.bodies: dict[str, Robot] = {}
        #: Whether any neighbour's pose has ever arrived.
        self.any_received = False
        #: The start and the end of the latest outage, in which this robot received nothing.
        self.outage = -math.inf, -math.inf
        #: The time in s for which a neighbour that is cut off may go on receiving counts.
        self.halt_delay = 0.0
        self._timeout = timeout
        self._unconfirmed: set[str] = set()  # the neighbours of which only one pose has arrived
        self._last_report = -math.inf, ""  # the time, and the neighbour that misses this robot

    def missed_by(self, now: float) -> str:
        """Returns the name of a neighbour that currently misses this robot's poses, or ""."""
        reported, neighbour = self._last_report
        return neighbour if 0 <= now - reported < NEIGHBOUR_TUNING.report_lifetime else ""

    def last_received(self, before: float, after: float = -math.inf) -> dict[str, complex]:
        """Returns the position of each neighbour whose last pose arrived between the two times."""
        latest = self.latest.items()
        return {name: position for name, (time, position) in latest if after <= time < before}

    def on_position(
        self, now: float, name: str, x: float, y: float, body: Robot | None = None
    ) -> None:
        """Takes a neighbour's pose. Without a `body`, the neighbour may be of any kind."""
        if math.isfinite(x + y):
            if name in self.latest:
                self._unconfirmed.discard(name)
            else:
                self._unconfirmed.add(name)
            self.latest[name] = now, complex(x, y)
            self.any_received = True
            if body is None:
                self.bodies.pop(name, None)
            else:
                self.bodies[name] = body

    def on_missed(self, now: float, neighbour: str) -> None:
        """Takes a neighbour's report that this robot's poses do not reach it."""
        self._last_report = now, neighbour

    def on_stale_counts(self, now: float) -> None:
        """Records an outage of this robot's link if the neighbours' poses have stopped too.

        If poses still arrive, only the counter is down. If no neighbour is known, nothing is
        recorded. Outages that are at most `rediscovery_time` apart count as one.
        """
        if self.latest and not self.last_received(math.inf, after=now - self._timeout):
            start, end = self.outage
            continues = now - end <= NEIGHBOUR_TUNING.rediscovery_time
            self.outage = (start if continues else now), now

    def forget(self, before: float, may_have_left: Callable[[complex], bool]) -> None:
        """Forgets each neighbour in `last_received` for whose position `may_have_left` is true."""
        for name, position in self.last_received(before).items():
            if may_have_left(position):
                self.remove(name)

    def forget_unconfirmed(self, before: float) -> None:
        """Forgets each neighbour whose only pose arrived before the given time."""
        for name in [name for name in self._unconfirmed if self.latest[name][0] < before]:
            self.remove(name)

    def remove(self, name: str) -> None:
        """Forgets one neighbour."""
        del self.latest[name]
        self.bodies.pop(name, None)
        self._unconfirmed.discard(name)
