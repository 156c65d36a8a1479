"""The design node's part in ordering stops and starts. No ROS in here."""

from collections.abc import Callable

from swarm_tasks.counting.external_starts import ExternalStartDetector
from swarm_tasks.counting.interlock import Interlock, Stops
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import Heartbeat, Orders, Sender


class DesignOrders:
    """Knows the stops in force, and lifts them for starts that do not come from the verb.

    It calls `start` when another program publishes a `true` that is to lift them.
    """

    def __init__(self, runtime: Runtime, simulated: bool, start: Callable[[], object]) -> None:
        self._simulated, self._launched, self._start = simulated, runtime.steady_time(), start
        self._interlock = Interlock(runtime, simulated)
        #: The stops that robots report. Only the counter decides whether they bind the others.
        self._reported = Stops(runtime.steady_time)
        self._flag_starts = ExternalStartDetector(runtime, self._on_flag_start)
        self._publisher = runtime.link.publisher(runtime.channels.orders)
        self._sent: tuple[object, ...] = ()
        self._publish()

    @property
    def stopped(self) -> bool:
        return bool(self._interlock.stops)

    @property
    def hears_simulation(self) -> bool:
        return self._interlock.hears_simulation

    def on_orders(self, orders: Orders) -> None:
        if not self._interlock.refuses(orders.simulated):
            self._interlock.on_orders(orders)
            self._reported.lift(self._interlock.stops.lifted)
            self._publish()

    def take_start(self, orders: Orders) -> bool:
        return self._interlock.take_start(orders)

    def on_enabled(self, enabled: bool) -> None:
        self._flag_starts.on_latched(enabled)

    def expect_own_start(self) -> None:
        self._flag_starts.expect_own()

    def on_heartbeat(self, robot: Heartbeat) -> None:
        if robot.stops and not (self._simulated and robot.real):
            self._reported.add(dict(robot.stops))

    def lift_all(self) -> None:
        """A call of the start service counts from the moment at which it arrives."""
        self._lift([*self._interlock.stops.typed, *self._reported.typed])

    def lift_for_autostart(self) -> None:
        """A launch with `autostart` lifts the earlier stops that only robots' disks remember."""
        self._lift(self._reported.typed_before(self._launched))

    def close(self) -> None:
        self._flag_starts.listen(False)
        self._publisher.close()

    def _on_flag_start(self, _: bool) -> None:
        stops = self._interlock.stops
        if stops and len(stops.settled()) == len(stops.typed):
            self._start()

    def _lift(self, stops: list[str]) -> None:
        self._interlock.stops.lift(stops)
        self._reported.lift(stops)
        self._publish()

    def _publish(self) -> None:
        """The message is latched, and goes out again only when its ids change."""
        stops = self._interlock.stops
        self._flag_starts.listen(bool(stops))
        if (ids := (set(stops.typed), set(stops.lifted))) != self._sent:
            self._sent = ids
            self._publisher.publish(
                Orders(
                    stops=stops.ages(),
                    lifted=stops.lifted,
                    sender=Sender.DESIGN,
                    simulated=self._simulated,
                )
            )
