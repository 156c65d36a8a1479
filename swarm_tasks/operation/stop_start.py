"""The orders `stop` and `start`, as their verbs give them. No ROS in here."""

import math

from swarm_tasks.counting.interlock import new_order_id
from swarm_tasks.link.clock import Job
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.observer import Observer
from swarm_tasks.topics import Heartbeat, Orders

#: Seconds between two sendings of an order.
REPEAT = 0.25


class _Order:
    """An order that is sent again and again, from `give` until `close`."""

    def __init__(self, runtime: Runtime, observer: Observer, typed: float) -> None:
        self._runtime, self._stops, self._typed = runtime, observer.stops, typed
        self.id = new_order_id()
        self._orders = runtime.link.publisher(runtime.channels.orders)
        self._flag = runtime.link.publisher(runtime.channels.enabled)
        self._repeating: Job | None = None

    def give(self) -> None:
        self._send()
        self._repeating = self._runtime.clock.every(REPEAT, self._send)

    def close(self) -> None:
        if self._repeating:
            self._repeating.reschedule(math.inf)
        self._orders.close()
        self._flag.close()

    def _send(self) -> None:
        raise NotImplementedError


class StopOrder(_Order):
    """`typed` is the latest moment, on the steady clock, at which it can have been typed."""

    @property
    def overridden(self) -> bool:
        """Whether a start that was typed later has lifted it."""
        return self.id in self._stops.lifted

    def give(self) -> None:
        super().give()
        self._flag.publish(False)  # for older agents, and for programs that follow the flag

    def confirmed_by(self, robot: Heartbeat) -> bool:
        """An older agent names no stops, and can only say that it is not enabled."""
        if robot.stops is None:
            return robot.enabled is False
        return self.id in dict(robot.stops)

    def _send(self) -> None:
        age = max(self._runtime.steady_time() - self._typed, 0.0)
        self._orders.publish(Orders(stops={self.id: age}))


class StartOrder(_Order):
    """Lifts the stops that the observer knows of, unless one of them was typed later.

    `typed` is the earliest moment, on the steady clock, at which it can have been typed. Give it
    only once the observer has heard the swarm.
    """

    #: Whether a stop has outranked it. It then sends nothing more.
    overridden = False

    def raise_flag(self) -> None:
        """Publish `true` as well, where no design node does that."""
        self._send()
        if not self.overridden:
            self._flag.publish(True)

    def confirmed_by(self, robot: Heartbeat) -> bool:
        return robot.enabled is True

    def _send(self) -> None:
        earlier = self._stops.typed_before(self._typed)
        self.overridden |= len(earlier) < len(self._stops.typed)
        if not self.overridden:
            self._stops.lift(earlier)
            self._orders.publish(Orders(lifted=self._stops.lifted, start=self.id))
