"""Finds out whether an operator has stopped the swarm, and which robots have yet to confirm it."""

from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.observer import Observer
from swarm_tasks.topics import FORGET_AFTER, Heartbeat, Orders, name_order
from swarm_tasks.views.robot_list import StopState


class StopListener:
    """The state of a stop, whether it came from the console, from a verb or from a `false` flag."""

    def __init__(self, runtime: Runtime, observer: Observer) -> None:
        self._observer = observer
        self._now = runtime.clock.now
        #: The time at which each stop was last received on the orders topic, by its id.
        self._last_repeated: dict[str, float] = {}
        self._was_started = False
        runtime.link.subscribe(runtime.channels.orders, self._on_orders)
        runtime.link.subscribe(runtime.channels.enabled, self._on_enabled)

    def state(self) -> StopState | None:
        """Returns None while the swarm is running, and before it has been started or stopped."""
        observer = self._observer
        robots = observer.roster.robots_and_bystanders()
        stop_ids = self._stops_in_force(robots)
        if not (stop_ids or self._is_stopped_without_order(robots)):
            return None

        def confirms(robot: Heartbeat) -> bool:
            if stop_ids and robot.stops is not None:
                return not stop_ids.isdisjoint(dict(robot.stops))
            return robot.enabled is False or bool(robot.stops)

        silent = observer.silent()
        silent_names = set(silent)
        heard = [robot for robot in robots if robot.name not in silent_names]
        unconfirmed = sorted({robot.name for robot in heard if not confirms(robot)}, key=name_order)
        unheard = silent + observer.undiscovered(len(heard) + len(silent))
        return StopState(sorted(stop_ids), sum(map(confirms, heard)), unconfirmed, unheard)

    def _stops_in_force(self, robots: list[Heartbeat]) -> set[str]:
        """Returns the ids of the stops that are not lifted, and that someone repeats or holds.

        A stop that a robot has only read from its disk is left out, since it concerns no other.
        """
        oldest = self._now() - FORGET_AFTER
        stop_ids = {stop_id for stop_id, time in self._last_repeated.items() if time >= oldest}
        for robot in robots:
            if robot.stops and not robot.stops_kept:
                stop_ids.update(dict(robot.stops))
        return stop_ids & self._observer.stops.typed.keys()

    def _is_stopped_without_order(self, robots: list[Heartbeat]) -> bool:
        """Returns whether a `false` flag has ended the run, or robots have restarted stopped."""
        if self._was_started and self._observer.enabled is False:
            return any(robot.enabled is False for robot in robots)
        return any(robot.stops_kept for robot in robots) and not any(r.enabled for r in robots)

    def _on_orders(self, orders: Orders) -> None:
        times = self._last_repeated | dict.fromkeys(orders.stops, self._now())
        in_force = self._observer.stops.typed
        self._last_repeated = {key: time for key, time in times.items() if key in in_force}

    def _on_enabled(self, enabled: bool) -> None:
        self._was_started |= enabled
