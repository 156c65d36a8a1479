"""Whether one robot has the operator's leave to move, from all the orders that it has heard."""

from collections.abc import Callable, Mapping

from swarm_tasks.counting.external_starts import ExternalStartDetector
from swarm_tasks.counting.interlock import Interlock
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import Orders


class RobotInterlock(Interlock):
    """An agent's interlock. It calls `changed` if it changes outside a call of its methods.

    An older station, or a user's own, starts robots by a bare `true`, which then sets their stops
    aside. They are in force again as soon as a station is heard that lifts stops itself.
    """

    def __init__(self, runtime: Runtime, simulated: bool, changed: Callable[[], None]) -> None:
        super().__init__(runtime, simulated)
        self._flag_starts, self._changed = (
            ExternalStartDetector(runtime, self._on_flag_start),
            changed,
        )
        self._kept: set[str] = set()
        self._set_aside: set[str] = set()
        self._station_lifts_stops = False

    @property
    def binding(self) -> set[str]:
        """The stops in force that have not been set aside."""
        return self.stops.typed.keys() - self._set_aside

    @property
    def enabled(self) -> bool | None:
        """None while it has heard neither a start nor a stop."""
        return (
            self.last_flag
            if not self.binding or (self.last_flag is None and self.stops_kept)
            else False
        )

    @property
    def stops_kept(self) -> bool:
        """Whether it has stops in force, and all are from before the agent's restart."""
        return bool(self.stops) and self._kept.issuperset(self.stops.typed)

    def restore(self, ages: Mapping[str, float]) -> None:
        """Put the stops in force that the robot held before its agent's restart."""
        self._kept = set(ages)
        self.stops.add(ages)
        self._flag_starts.set_active(bool(self.stops))

    def on_enabled(self, enabled: bool) -> None:
        super().on_enabled(enabled)
        self._flag_starts.on_latched(enabled)

    def on_orders(self, orders: Orders) -> bool:
        if orders.sender and not self._station_lifts_stops:
            self._station_lifts_stops, self._set_aside = True, set()
        news = super().on_orders(orders)
        self.apply_start(orders)
        self._flag_starts.set_active(not self._station_lifts_stops and bool(self.binding))
        return news

    def _on_flag_start(self, known_to_be_new: bool) -> None:
        if not self.simulation_detected:
            self._set_aside |= set(self.stops.liftable_by_flag()) - (
                set() if known_to_be_new else self._kept
            )
            self._changed()
