"""The counter's record of the operator's orders, which it repeats for robots that missed them."""

from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from typing import Any

from swarm_tasks.counting.external_starts import ExternalStartDetector
from swarm_tasks.counting.interlock import Interlock, new_order_id
from swarm_tasks.counting.roster import Roster
from swarm_tasks.link.base import Publisher
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import Closures, Orders, Sender


@dataclass(frozen=True)
class _Tuning:
    #: Orders are kept for this many robots that are not in the roster, the most recently added
    #: ones. The limit keeps orders for unknown names from growing the message without bound.
    max_unknown_robots: int = 1000


_TUNING = _Tuning()


class OrderKeeper:
    """The part of the counter that collects the orders in force and publishes them repeatedly.

    The orders of a simulation are marked as simulated, which warns real robots. `on_start` is
    called for each start order that takes effect. With `obeys_flag`, a `true` flag lifts stops if
    no design node does that.
    """

    def __init__(
        self,
        runtime: Runtime,
        roster: Roster,
        on_start: Callable[[], None] = lambda: None,
        obeys_flag: bool = True,
    ) -> None:
        link, channels = runtime.link, runtime.channels
        self._runtime = runtime
        self._roster = roster
        self._interlock = Interlock(runtime, roster.simulated)
        self._external_starts = ExternalStartDetector(runtime, self._on_external_start)
        self._obeys_flag = obeys_flag
        self._on_start = on_start
        self._orders = Orders(
            stopped=False, sender=Sender.COUNTER, simulated=roster.simulated, waiting=True
        )
        self._publisher = link.publisher(channels.orders)
        #: The publisher of a latched `false` flag. It exists only while the swarm is stopped.
        self._stop_flag_publisher: Publisher[bool] | None = None
        link.subscribe(channels.enabled, self._on_enabled)
        link.subscribe(channels.orders, self._on_orders)

    @property
    def withdrawn(self) -> set[str]:
        """The names of the robots that the operator has withdrawn."""
        return self._orders.withdrawn

    @property
    def closures(self) -> Closures:
        return self._orders.closures

    def stop(self) -> None:
        """Stops the swarm as `swarm-tasks stop` does, unless such a stop is in force already."""
        if not self._interlock.stops:
            self._interlock.stops.add({new_order_id(): 0.0})

    def follow(self, orders: Orders) -> None:
        """Takes the enabled flag from the active counter's orders, in case a start was missed."""
        if not orders.stops:
            self._interlock.adopt_flag(stopped=bool(orders.stopped))

    def repeat(self, any_held: bool, any_blockages: bool, **counter_state: Any) -> None:
        """Publishes the orders again, and adds the orders that the robots' heartbeats report.

        An order is added only if it is in two consecutive heartbeats, so a single wrong heartbeat
        adds none. A robot's stops are not added if all of them date from before its agent's
        restart. The arguments say whether any region has a `held` and a `blockages` topic.
        `counter_state` has the other fields of `Orders` that describe the counter.
        """
        stops = self._interlock.stops
        order_numbers = {}
        closures = self.closures
        for previous, latest in self._roster.last_two_heartbeats():
            if latest.orders and latest.orders == previous.orders:
                order_numbers[latest.name] = latest.orders
            if latest.closures and closures != latest.closures == previous.closures:
                closures = closures.merged(latest.closures)
            if latest.stops and latest.stops_kept:
                stops.refresh_lifted(dict(latest.stops))
            elif latest.stops and previous.stops:
                previous_stops = dict(previous.stops)
                stops.add({id_: age for id_, age in latest.stops if id_ in previous_stops})
        orders = self._with_current_stops(self._orders.merged(order_numbers))
        self._orders = replace(
            orders, held=any_held, closures=closures, blockages=any_blockages, **counter_state
        )
        self._publish()

    def _on_enabled(self, enabled: bool) -> None:
        self._interlock.on_enabled(enabled)
        self._external_starts.on_latched(enabled)
        self._publish_if_changed(self._orders)

    def _on_external_start(self, _known_to_be_new: bool) -> None:
        """Lifts stops in place of a design node that cannot: an older one, or the user's own."""
        if not self._interlock.simulation_detected:
            self._interlock.stops.lift(self._interlock.stops.liftable_by_flag())

    def _on_orders(self, received: Orders) -> None:
        if self._interlock.filter_out_simulated(received.simulated):
            return
        self._obeys_flag &= received.sender is not Sender.DESIGN
        self._interlock.on_orders(received)
        if self._interlock.apply_start(received):
            self._on_start()
        orders = self._orders.merged(received.robots)
        if len(orders.robots) > max(len(self._orders.robots), _TUNING.max_unknown_robots):
            orders = _without_excess_robots(orders, self._roster.names())
        self._publish_if_changed(replace(orders, closures=self.closures.merged(received.closures)))

    def _with_current_stops(self, orders: Orders) -> Orders:
        stops = self._interlock.stops
        return replace(
            orders, stopped=self._interlock.stopped, stops=stops.ages(), lifted=stops.lifted
        )

    def _publish_if_changed(self, orders: Orders) -> None:
        previous = self._orders
        self._orders = self._with_current_stops(orders)
        if _comparison_key(self._orders) != _comparison_key(previous):
            self._publish()

    def _publish(self) -> None:
        # The counter latches the `false` flag itself, because `swarm-tasks stop` exits and the
        # design node may be down.
        if self._orders.stopped and not self._stop_flag_publisher:
            self._stop_flag_publisher = self._runtime.link.publisher(self._runtime.channels.enabled)
            self._stop_flag_publisher.publish(False)
        elif self._stop_flag_publisher and not self._orders.stopped:
            self._stop_flag_publisher.close()
            self._stop_flag_publisher = None
        self._external_starts.set_active(bool(self._orders.stops) and self._obeys_flag)
        self._publisher.publish(self._orders)


def _comparison_key(orders: Orders) -> object:
    """Returns the fields whose change must be published at once.

    The ages of the stops are left out, or two counters would answer each other without end.
    """
    return orders.robots, orders.stopped, orders.stops.keys(), orders.closures


def _without_excess_robots(orders: Orders, known_names: Container[str]) -> Orders:
    """Returns `orders` without the oldest entries for unknown robots, if there are too many."""
    unknown = [name for name in orders.robots if name not in known_names]
    dropped = set(unknown[: -_TUNING.max_unknown_robots])
    kept = {name: number for name, number in orders.robots.items() if name not in dropped}
    return replace(orders, robots=kept)
