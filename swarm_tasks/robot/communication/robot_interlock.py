"""Deciding from all stops and starts received whether the operator lets one robot move."""

from collections.abc import Callable, Mapping

from swarm_tasks.counting.external_starts import ExternalStartDetector
from swarm_tasks.counting.interlock import Interlock
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import Orders


class RobotInterlock(Interlock):
    """An agent's interlock, which also accepts starts from stations that do not lift stops.

    An older station, or a user's own, starts robots only by a `true` flag. That flag suspends the
    stops that arrived long enough before it (see `Stops.liftable_by_flag`). A flag that may be an
    old latched message does not suspend the stops from before the agent's restart. Suspended stops
    apply again as soon as a message arrives from a station that lifts stops by id.

    `on_change` is called if such a flag may have changed `enabled`, since that can happen outside
    any call of the interlock's methods.
    """

    def __init__(self, runtime: Runtime, simulated: bool, on_change: Callable[[], None]) -> None:
        super().__init__(runtime, simulated)
        self._start_detector = ExternalStartDetector(runtime, self._on_external_start)
        self._on_change = on_change
        #: The ids of the stops from before the agent's restart.
        self._restored_stops: set[str] = set()
        #: The ids of the stops that a `true` flag has suspended.
        self._suspended_stops: set[str] = set()
        self._station_lifts_stops = False

    @property
    def active_stops(self) -> set[str]:
        """The ids of the stops that are in force and not suspended."""
        return self.stops.typed.keys() - self._suspended_stops

    @property
    def enabled(self) -> bool | None:
        """Whether the robot may move, or None until this agent receives a start or a stop."""
        awaits_first_flag = self.last_flag is None and self.stops_kept
        if self.active_stops and not awaits_first_flag:
            return False
        return self.last_flag

    @property
    def stops_kept(self) -> bool:
        """Whether there are stops in force, and all date from before the agent's restart."""
        return bool(self.stops) and self._restored_stops.issuperset(self.stops.typed)

    def restore(self, ages: Mapping[str, float]) -> None:
        """Puts in force the stops from before the agent's restart, given as ages in s by id."""
        self._restored_stops = set(ages)
        self.stops.add(ages)
        self._start_detector.set_active(bool(self.stops))

    def on_enabled(self, enabled: bool) -> None:
        super().on_enabled(enabled)
        self._start_detector.on_latched(enabled)

    def on_orders(self, orders: Orders) -> bool:
        if orders.sender and not self._station_lifts_stops:
            self._station_lifts_stops = True
            self._suspended_stops = set()
        has_new_stop = super().on_orders(orders)
        self.apply_start(orders)
        if orders.running and not orders.stopped and self.last_flag is None:
            super().on_enabled(True)
        self._start_detector.set_active(not self._station_lifts_stops and bool(self.active_stops))
        return has_new_stop

    def _on_external_start(self, known_to_be_new: bool) -> None:
        if self.simulation_detected:
            return
        stops = set(self.stops.liftable_by_flag())
        if not known_to_be_new:  # a latched flag may be older than the stops that were restored
            stops -= self._restored_stops
        self._suspended_stops |= stops
        self._on_change()
