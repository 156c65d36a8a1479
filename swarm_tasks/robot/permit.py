"""Whether one robot has the operator's leave to move, from all the orders that it has heard."""

import math
from collections.abc import Mapping

from swarm_tasks.counting.interlock import Interlock
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import Orders

#: Seconds after a simulation's last message for which a real robot still takes it to be running.
_SIMULATION_LINGERS = 5.0


class Permit:
    """A robot that is not `simulated` takes no start while it hears a simulation's station."""

    def __init__(self, runtime: Runtime, simulated: bool) -> None:
        self._now, self._simulated = runtime.clock.now, simulated
        self._interlock = Interlock(runtime.steady_time)
        self.stops = self._interlock.stops
        self._kept: set[str] = set()
        #: Under a station that does not order stops and starts, a bare `true` sets stops aside.
        self._set_aside: set[str] = set()
        self._station_orders_stops = False
        self._simulation_heard = -math.inf

    @property
    def enabled(self) -> bool | None:
        """None while it has heard neither a start nor a stop."""
        word = self._interlock.word
        if self._set_aside.issuperset(self.stops.typed) or (word is None and self.stops_kept):
            return word
        return False

    @property
    def stops_kept(self) -> bool:
        """Whether it has stops in force, and all are from before the agent's restart."""
        return bool(self.stops) and self._kept.issuperset(self.stops.typed)

    @property
    def hears_simulation(self) -> bool:
        return self._now() - self._simulation_heard <= _SIMULATION_LINGERS

    def restore(self, ages: Mapping[str, float]) -> None:
        """Put the stops in force that the robot held before its agent's restart."""
        self._kept = set(ages)
        self.stops.add(ages)

    def refuses(self, simulated: bool) -> bool:
        """Whether to ignore a station's message, given whether it is from a simulation."""
        if self._simulated or not simulated:
            return False
        self._simulation_heard = self._now()
        if self._interlock.word:  # that start may have been the simulation's
            self._interlock.word = None
        return True

    def on_enabled(self, enabled: bool) -> None:
        if enabled and self.hears_simulation:
            return
        self._interlock.word = enabled
        if enabled and not self._station_orders_stops:
            self._set_aside = set(self.stops.settled()) - self._kept

    def on_orders(self, orders: Orders) -> bool:
        """Returns whether they hold a stop that is new to this robot."""
        if orders.sender:
            self._station_orders_stops, self._set_aside = True, set()
        if self.hears_simulation:
            return self.stops.add(orders.stops)
        news = self.stops.merge(orders)
        self._interlock.take_start(orders)
        return news
