"""The design node's part in the ordering of stops and starts (docs/safety.md), without ROS."""

from collections.abc import Callable

from swarm_tasks.counting.external_starts import ExternalStartDetector
from swarm_tasks.counting.interlock import Interlock, Stops
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import Heartbeat, Orders, Sender


class DesignOrders:
    """The design node's record of the stops in force.

    It lifts stops for the starts that do not come from `swarm-tasks start`: the start service,
    `autostart`, and a `true` from another program. It calls `start` when such a `true` may lift
    every stop.
    """

    def __init__(self, runtime: Runtime, simulated: bool, start: Callable[[], object]) -> None:
        self._simulated = simulated
        self._launch_time = runtime.steady_time()
        self._start = start
        self._interlock = Interlock(runtime, simulated)
        #: The stops in the robots' heartbeats. Only the counter passes these on to other robots.
        self._robot_stops = Stops(runtime.steady_time)
        self._external_starts = ExternalStartDetector(runtime, self._on_external_start)
        self._publisher = runtime.link.publisher(runtime.channels.orders)
        #: The ids of the stops in force and of the lifted stops in the last message.
        self._published_ids: tuple[set[str], set[str]] | None = None
        self._publish_if_changed()

    @property
    def stopped(self) -> bool:
        """Whether a stop from the orders topic is in force."""
        return bool(self._interlock.stops)

    @property
    def simulation_detected(self) -> bool:
        """Whether this is a real design node that has recently received a simulation's orders."""
        return self._interlock.simulation_detected

    def on_orders(self, orders: Orders) -> None:
        if not self._interlock.filter_out_simulated(orders.simulated):
            self._interlock.on_orders(orders)
            self._robot_stops.lift(self._interlock.stops.lifted)
            self._publish_if_changed()

    def apply_start(self, orders: Orders) -> bool:
        """Applies the start in `orders`, if any, and returns whether the start took effect."""
        return self._interlock.apply_start(orders)

    def on_enabled(self, enabled: bool) -> None:
        self._external_starts.on_latched(enabled)

    def expect_own_start(self) -> None:
        """Keeps this node's next `true` from counting as an external start."""
        self._external_starts.expect_own_start()

    def on_heartbeat(self, robot: Heartbeat) -> None:
        """Records the stops that a member of the swarm holds, so that they can be lifted later."""
        if robot.stops:
            self._robot_stops.add(dict(robot.stops))

    def lift_all(self) -> None:
        """Lifts every known stop, for a start that has no age and so counts from its arrival."""
        self._lift([*self._interlock.stops.typed, *self._robot_stops.typed])

    def lift_for_autostart(self) -> None:
        """Lifts the stops that robots report and that were typed before this node's launch."""
        self._lift(self._robot_stops.typed_before(self._launch_time))

    def close(self) -> None:
        self._external_starts.set_active(False)
        self._publisher.close()

    def _on_external_start(self, _known_to_be_new: bool) -> None:
        stops = self._interlock.stops
        if stops and len(stops.liftable_by_flag()) == len(stops.typed):
            self._start()

    def _lift(self, stop_ids: list[str]) -> None:
        self._interlock.stops.lift(stop_ids)
        self._robot_stops.lift(stop_ids)
        self._publish_if_changed()

    def _publish_if_changed(self) -> None:
        """Publishes the stops if their ids have changed. The message is latched."""
        stops = self._interlock.stops
        self._external_starts.set_active(bool(stops))
        ids = set(stops.typed), set(stops.lifted)
        if ids != self._published_ids:
            self._published_ids = ids
            self._publisher.publish(
                Orders(
                    stops=stops.ages(),
                    lifted=stops.lifted,
                    sender=Sender.DESIGN,
                    simulated=self._simulated,
                )
            )
