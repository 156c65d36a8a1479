"""Publishing the orders of verbs such as `stop`, `withdraw` and `close`, without ROS."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from swarm_tasks.counting.interlock import new_order_id
from swarm_tasks.errors import InputError
from swarm_tasks.inputs.values import short_repr, suggestion
from swarm_tasks.link.clock import Job
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.closure_checks import require_on_floor
from swarm_tasks.operation.observer import Observer
from swarm_tasks.topics import Heartbeat, Orders, is_later_order, name_order
from swarm_tasks.topics.closures import Closure, Closures


@dataclass(frozen=True)
class OrderTuning:
    #: The time between repetitions of an order, in s. Robots subscribe with best effort, so a lost
    #: message delays the order by this long.
    repeat_period: float = 0.25


ORDER_TUNING = OrderTuning()


class _RepeatedOrder(ABC):
    """An order that is published repeatedly until `close`.

    Create it early, so that subscribers have discovered its publisher when it is given.
    """

    def __init__(self, runtime: Runtime) -> None:
        self._runtime = runtime
        self._orders_publisher = runtime.link.publisher(runtime.channels.orders)
        self._repeat_job: Job | None = None

    def close(self) -> None:
        if self._repeat_job:
            self._repeat_job.reschedule(math.inf)
        self._orders_publisher.close()

    def _start_publishing(self) -> None:
        self._publish()
        self._repeat_job = self._runtime.clock.every(ORDER_TUNING.repeat_period, self._publish)

    @abstractmethod
    def _publish(self) -> None: ...


class RobotOrder(_RepeatedOrder):
    """An order to withdraw or restore individual robots."""

    def __init__(self, runtime: Runtime) -> None:
        super().__init__(runtime)
        self._message = Orders()

    def give(self, numbers: Mapping[str, int]) -> None:
        """Starts publishing the order, until `close`.

        `numbers` maps each robot's name to its new order number (see `topics.next_order`).
        """
        self._message = Orders(robots=dict(numbers))
        self._start_publishing()

    def unconfirmed(self, heartbeats: Iterable[Heartbeat]) -> list[str]:
        """Returns the addressed robots that have no heartbeat, or still report an earlier order."""
        numbers = self._message.robots
        addressed = [robot for robot in heartbeats if robot.name in numbers]
        behind = {
            robot.name for robot in addressed if is_later_order(numbers[robot.name], robot.orders)
        }
        missing = numbers.keys() - {robot.name for robot in addressed}
        return sorted(behind | missing, key=name_order)

    def _publish(self) -> None:
        self._orders_publisher.publish(self._message)


class ClosureOrder(_RepeatedOrder):
    """An order to close or to reopen the area `name`.

    Call `give` only after `observer` has discovered the swarm, and so knows the earlier orders.
    """

    def __init__(self, runtime: Runtime, observer: Observer, name: str) -> None:
        super().__init__(runtime)
        self._observer = observer
        self._name = name
        self._message = Orders()

    @property
    def overridden(self) -> bool:
        """Whether another operator's order for the same name has replaced this one."""
        own = self._order_in(self._message.closures)
        latest = self._order_in(self._observer.access.closures())
        return bool(own and latest and latest.replaces(own))

    def give(self, corners: Sequence[complex] = ()) -> None:
        """Starts publishing the order to close the polygon `corners`, or without any to reopen.

        Raises InputError, and publishes nothing, if the area is off the floor or its name unknown.
        The floor is known only while a design node publishes the policy.
        """
        name, policy = self._name, self._observer.policy
        known = self._observer.access.closures()
        # A name that is open already is accepted, so a robot that missed the order can be told.
        if not corners and self._order_in(known) is None:
            hint = suggestion(name, list(known.closed)) if known.closed else "no area is closed"
            raise InputError(f"unknown area {short_repr(name)}; {hint}")
        closures = known.with_order(name, corners, at_least=int(time.time()))
        if corners and policy:
            require_on_floor(policy.scenario, name, closures.closed[name])
        self._message = Orders(closures=closures)
        self._start_publishing()

    def confirmed_by(self, robot: Heartbeat) -> bool:
        """Returns whether the heartbeat shows that the robot holds this order."""
        return self._order_in(robot.closures) == self._order_in(self._message.closures)

    def _order_in(self, closures: Closures) -> Closure | None:
        return dict(closures.orders).get(self._name)

    def _publish(self) -> None:
        self._orders_publisher.publish(self._message)


class _SwarmOrder(_RepeatedOrder):
    """The base of stops and starts, which have an id and can also publish the enabled flag."""

    def __init__(self, runtime: Runtime, observer: Observer, typed: float, id: str = "") -> None:
        super().__init__(runtime)
        self.id = id or new_order_id()
        self._stops = observer.stops
        self._typed = typed
        self._flag_publisher = runtime.link.publisher(runtime.channels.enabled)

    def give(self) -> None:
        """Starts publishing the order."""
        self._start_publishing()

    def close(self) -> None:
        super().close()
        self._flag_publisher.close()


class StopOrder(_SwarmOrder):
    """An order to stop the swarm.

    `typed` is the latest steady time at which the operator can have typed the command. With
    the `id` of an earlier stop, the order repeats that stop.
    """

    @property
    def overridden(self) -> bool:
        """Whether a start that was typed later has lifted this stop."""
        return self.id in self._stops.lifted

    def give(self) -> None:
        super().give()
        self._flag_publisher.publish(False)  # for older agents, and programs that follow the flag

    def confirmed_by(self, robot: Heartbeat) -> bool:
        """Returns whether the heartbeat shows that the robot holds this stop."""
        if robot.stops is None:  # an older agent can only report that it is not enabled
            return robot.enabled is False
        return self.id in dict(robot.stops)

    def _publish(self) -> None:
        age = max(self._runtime.steady_time() - self._typed, 0.0)
        self._orders_publisher.publish(Orders(stops={self.id: age}))


class StartOrder(_SwarmOrder):
    """An order to start the swarm. It lifts all known stops, unless one of them was typed later.

    `typed` is the earliest steady time at which the operator can have typed the command. Call
    `give` only after `observer` has discovered the swarm, and so knows the stops in force.
    """

    def __init__(self, runtime: Runtime, observer: Observer, typed: float) -> None:
        super().__init__(runtime, observer, typed)
        #: Whether a stop was typed with this start or later. The start then publishes nothing more.
        self.overridden = False

    def publish_flag(self) -> None:
        """Also publishes `true` on the enabled topic, for a swarm whose design node does not."""
        self._publish()
        if not self.overridden:
            self._flag_publisher.publish(True)

    def confirmed_by(self, robot: Heartbeat) -> bool:
        """Returns whether the heartbeat shows that the robot is enabled."""
        return robot.enabled is True

    def _publish(self) -> None:
        earlier_stops = self._stops.typed_before(self._typed)
        self.overridden |= len(earlier_stops) < len(self._stops.typed)
        if not self.overridden:
            self._stops.lift(earlier_stops)
            self._orders_publisher.publish(Orders(lifted=self._stops.lifted, start=self.id))
