"""Finds out whether an operator has stopped the swarm, and which robots have yet to confirm it."""

from swarm_tasks.counting.interlock import Stops
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.observer import Observer
from swarm_tasks.topics import Orders, name_order
from swarm_tasks.views.robot_list import StopState


class StopListener:
    """The state of a stop, whether it came from the console, from a verb or from a `false` flag."""

    def __init__(self, runtime: Runtime, observer: Observer) -> None:
        self._observer = observer
        #: The stops on the orders topic. The observer also knows of stops that concern only one
        #: robot, which has read them from its disk.
        self._ordered = Stops(runtime.steady_time)
        self._was_started = False
        runtime.link.subscribe(runtime.channels.orders, self._on_orders)
        runtime.link.subscribe(runtime.channels.enabled, self._on_enabled)

    def state(self) -> StopState | None:
        """Returns None while the swarm is running, and before it has been started or stopped."""
        observer = self._observer
        robots = observer.roster.robots_and_bystanders()
        by_flag = self._was_started and observer.enabled is False
        # The robots keep a stop even if the station is down, so that nobody repeats the order.
        by_robots = any(r.stops for r in robots) and not any(r.enabled for r in robots)
        if not (self._ordered or by_flag or by_robots):
            return None
        silent = observer.silent()
        unconfirmed = {r.name for r in robots if r.enabled is not False and not r.stops}
        return StopState(
            sorted(observer.stops.typed), sorted(unconfirmed - set(silent), key=name_order), silent
        )

    def _on_orders(self, orders: Orders) -> None:
        self._ordered.merge(orders)

    def _on_enabled(self, enabled: bool) -> None:
        self._was_started |= enabled
        if enabled and not any(self._observer.senders):  # an older station starts by the flag alone
            self._ordered.lift(self._ordered.liftable_by_flag())
