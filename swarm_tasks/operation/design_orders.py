"""The design node's part in ordering stops and starts. No ROS in here."""

from swarm_tasks.counting.interlock import Interlock, Stops
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import Heartbeat, Orders, Sender


class DesignOrders:
    """Knows the stops in force, and lifts them for starts that do not come from the verb."""

    def __init__(self, runtime: Runtime, simulated: bool) -> None:
        self._simulated, self._launched = simulated, runtime.steady_time()
        self._interlock = Interlock(runtime.steady_time)
        #: The stops that robots report. Only the counter decides whether they bind the others.
        self._reported = Stops(runtime.steady_time)
        self._publisher = runtime.link.publisher(runtime.channels.orders)
        self._sent: tuple[object, ...] = ()
        self._publish()

    @property
    def stopped(self) -> bool:
        return bool(self._interlock.stops)

    def on_orders(self, orders: Orders) -> None:
        if self._simulated or not orders.simulated:
            self._interlock.stops.merge(orders)
            self._reported.lift(orders.lifted)
            self._publish()

    def take_start(self, orders: Orders) -> bool:
        return self._interlock.take_start(orders)

    def on_heartbeat(self, robot: Heartbeat) -> None:
        if robot.stops and not (self._simulated and robot.real):
            self._reported.add(dict(robot.stops))

    def lift_all(self) -> None:
        """A call of the start service counts from the moment at which it arrives."""
        self._lift([*self._interlock.stops.typed, *self._reported.typed])

    def lift_for_autostart(self) -> None:
        """A launch with `autostart` lifts the earlier stops that only robots' disks remember."""
        self._lift(self._reported.typed_before(self._launched))

    def yields_to_bare_start(self) -> bool:
        """Whether a `true` from another program is to lift the stops, all being old enough."""
        stops = self._interlock.stops
        return bool(stops) and len(stops.settled()) == len(stops.typed)

    def close(self) -> None:
        self._publisher.close()

    def _lift(self, stops: list[str]) -> None:
        self._interlock.stops.lift(stops)
        self._reported.lift(stops)
        self._publish()

    def _publish(self) -> None:
        """The message is latched, and goes out again only when its ids change."""
        stops = self._interlock.stops
        if (ids := (tuple(stops.typed), stops.lifted)) != self._sent:
            self._sent = ids
            self._publisher.publish(
                Orders(
                    stops=stops.ages(),
                    lifted=stops.lifted,
                    sender=Sender.DESIGN,
                    simulated=self._simulated,
                )
            )
