"""The counter's memory of what the operator has said, for robots that were not listening."""

from collections.abc import Container
from dataclasses import replace

from swarm_tasks.counting.external_starts import ExternalStartDetector
from swarm_tasks.counting.interlock import Interlock, new_order_id
from swarm_tasks.counting.roster import Roster
from swarm_tasks.link.base import Publisher
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import Orders, Sender

#: Orders are kept for this many robots that have not been heard lately, the latest ones.
_MOST_UNHEARD = 1000


class OrderKeeper:
    """Repeats the orders that stand. Those of a simulation say so, to warn real robots."""

    def __init__(self, runtime: Runtime, roster: Roster) -> None:
        self._link, self._channels = link, channels = runtime.link, runtime.channels
        self._roster = roster
        self._interlock = Interlock(runtime, roster.simulated)
        self._flag_starts = ExternalStartDetector(runtime, self._on_flag_start)
        self._heard_design_node = False
        self._orders = Orders(stopped=False, sender=Sender.COUNTER, simulated=roster.simulated)
        self._publisher = link.publisher(channels.orders)
        self._latched_stop: Publisher[bool] | None = None
        link.subscribe(channels.enabled, self._on_enabled)
        link.subscribe(channels.orders, self._on_orders)

    @property
    def withdrawn(self) -> set[str]:
        return self._orders.withdrawn

    def stop(self) -> None:
        """Stop the swarm as `swarm-tasks stop` does, unless such a stop is in force."""
        if not self._interlock.stops:
            self._interlock.stops.add({new_order_id(): 0.0})

    def repeat(self, any_held: bool) -> None:
        """Publish the orders again, with any that the robots have heard and this counter has not.

        Only what a robot has said twice in a row counts, so one wrong heartbeat gives no order.
        """
        numbers = {}
        for before, robot in self._roster.last_two():
            if robot.orders and robot.orders == before.orders:
                numbers[robot.name] = robot.orders
            if robot.stops and robot.stops_kept:
                self._interlock.stops.name_again(dict(robot.stops))
            elif robot.stops and before.stops:
                earlier = dict(before.stops)
                self._interlock.stops.add({s: age for s, age in robot.stops if s in earlier})
        self._orders = replace(self._present(self._orders.merged(numbers)), held=any_held)
        self._publish()

    def _on_enabled(self, enabled: bool) -> None:
        self._interlock.on_enabled(enabled)
        self._flag_starts.on_latched(enabled)
        self._publish_if_changed(self._orders)

    def _on_flag_start(self, _: bool) -> None:
        """This is the design node's job, unless that is older or the user's own."""
        if not self._interlock.hears_simulation:
            self._interlock.stops.lift(self._interlock.stops.settled())

    def _on_orders(self, heard: Orders) -> None:
        if self._interlock.refuses(heard.simulated):
            return
        self._heard_design_node |= heard.sender is Sender.DESIGN
        self._interlock.on_orders(heard)
        self._interlock.take_start(heard)
        orders = self._orders.merged(heard.robots)
        if len(orders.robots) > max(len(self._orders.robots), _MOST_UNHEARD):
            orders = _trimmed(orders, self._roster.names())
        self._publish_if_changed(orders)

    def _present(self, orders: Orders) -> Orders:
        stops, stopped = self._interlock.stops, self._interlock.stopped
        return replace(orders, stopped=stopped, stops=stops.ages(), lifted=stops.lifted)

    def _publish_if_changed(self, orders: Orders) -> None:
        before, self._orders = self._orders, self._present(orders)
        if _standing(self._orders) != _standing(before):
            self._publish()

    def _publish(self) -> None:
        """`swarm-tasks stop` exits, and the design node may be down, so a stop is latched here."""
        if self._orders.stopped and not self._latched_stop:
            self._latched_stop = self._link.publisher(self._channels.enabled)
            self._latched_stop.publish(False)
        elif self._latched_stop and not self._orders.stopped:
            self._latched_stop.close()
            self._latched_stop = None
        self._flag_starts.listen(bool(self._orders.stops) and not self._heard_design_node)
        self._publisher.publish(self._orders)


def _standing(orders: Orders) -> object:
    """It leaves out the ages, or two counters would answer each other's changes without end."""
    return orders.robots, orders.stopped, orders.stops.keys()


def _trimmed(orders: Orders, heard: Container[str]) -> Orders:
    dropped = set([name for name in orders.robots if name not in heard][:-_MOST_UNHEARD])
    return replace(orders, robots={k: n for k, n in orders.robots.items() if k not in dropped})
