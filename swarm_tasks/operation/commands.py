"""Commands to a live swarm. Each waits for the robots' heartbeats to confirm it."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.inputs.values import short_repr, strip_quotes, suggestion
from swarm_tasks.link.clock import steady_time
from swarm_tasks.operation.closure_checks import read_area
from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.operation.operator_orders import ClosureOrder, RobotOrder, StartOrder, StopOrder
from swarm_tasks.ros.executor import Spinner, spinning
from swarm_tasks.topics import Heartbeat, Sender, name_order, next_order, plain_name


@dataclass(frozen=True)
class _Tuning:
    #: How long a command waits for each confirmation, in s. A shorter time would report robots on
    #: a slow link as unconfirmed.
    confirmation_timeout: float = 10.0
    #: How long to look for a service, in s. A command takes this long to find that there is none.
    service_timeout: float = 5.0
    #: How much longer to look if the design node's topics are visible, in s. On a busy network,
    #: services are discovered long after topics.
    slow_service_timeout: float = 20.0
    #: How long `retarget` waits for the new policy, in s. A large design can take minutes.
    design_timeout: float = 600.0


_TUNING = _Tuning()
#: Stands in the list of unconfirmed robots for a robot whose name is unknown.
_UNDISCOVERED_ROBOT = "a robot that is counted but not heard here"


class NoAnswerError(Exception):
    """The order was not carried out, because the node that had to act is absent or has refused."""


class Confirmation(NamedTuple):
    """The result of a command."""

    #: The number of robots that should have confirmed the command.
    asked: int
    #: The names of the robots that have not confirmed it.
    unconfirmed: list[str]


class Commands:
    """The operator's commands to the swarm under the namespace `swarm`. Each method blocks."""

    def __init__(self, spinner: Spinner, swarm: str) -> None:
        self.spinner = spinner
        self.monitor = Monitor(swarm)
        self._own_stop_ids: list[str] = []
        spinner.add(self.monitor)

    def wait_for_discovery(self) -> Monitor:
        """Waits until the monitor has discovered the swarm, and returns the monitor."""
        self.monitor.wait_for_discovery(self.spinner)
        return self.monitor

    def stop(self, typed: float | None = None) -> Confirmation:
        """Orders all robots to stop, and returns a tally of their confirmations.

        The order needs neither the counter nor the design node.

        `typed` is the latest `steady_time` at which the stop can have been requested, by default
        now. Raises NoAnswerError if a later start has lifted the stop.
        """
        monitor = self.monitor
        order = StopOrder(monitor.runtime, monitor, steady_time() if typed is None else typed)
        with contextlib.closing(order):
            order.give()
            self._own_stop_ids.append(order.id)
            self.wait_for_discovery()
            self._wait_for_outcome(order, monitor.roster.robots_and_bystanders)
        if order.overridden:
            raise NoAnswerError("not stopped: a `start` that was typed later has lifted this stop")
        confirmation = self._tally(order.confirmed_by, monitor.roster.robots_and_bystanders())
        if monitor.counts.size:  # the counter passes the stop on, and names the silent robots
            return confirmation
        # Without a counter, the size that the robots remember shows how many were not discovered.
        sizes = [
            min(previous.size, latest.size)
            for previous, latest in monitor.roster.last_two_heartbeats()
        ]
        undiscovered = max(max(sizes, default=0) - confirmation.asked, 0)
        return Confirmation(
            confirmation.asked + undiscovered,
            confirmation.unconfirmed + [_UNDISCOVERED_ROBOT] * undiscovered,
        )

    def start(self, typed: float | None = None) -> Confirmation:
        """Orders the swarm to start, and returns a tally of the robots' confirmations.

        The order lifts the stops that this process has discovered.

        `typed` is the earliest `steady_time` at which the start can have been requested, by default
        now. Raises NoAnswerError if a stop was typed since then, or if the swarm is not ready.
        """
        monitor = self.monitor
        order = StartOrder(monitor.runtime, monitor, steady_time() if typed is None else typed)
        with contextlib.closing(order):
            self._require_one_policy()
            # This object's own stops came first, even if they are within the margin for a tie.
            monitor.stops.lift(self._own_stop_ids)
            order.give()
            if self._design_node_takes_orders:
                self._wait_until(lambda: monitor.enabled or order.overridden)
            elif not order.overridden:
                self._start_by_flag(order)
            self._wait_for_outcome(order, monitor.roster.robots)
        if order.overridden:
            raise NoAnswerError("not started: a `stop` was typed after this `start`, or with it")
        return self._tally(order.confirmed_by, monitor.roster.robots())

    def retarget(self, words: list[str]) -> Confirmation:
        """Gives the swarm a new target. `words` are the verb's arguments, such as `kitchen=3`.

        Raises InputError, with nothing changed, if the design node refuses the target.
        """
        monitor = self.monitor
        client: Any = monitor.create_client(SetParametersAtomically, monitor.topics.retarget)
        if not self._wait_for_service(client):
            raise NoAnswerError("no design node answers, and only it can retarget the swarm")
        target = Parameter("target", Parameter.Type.STRING_ARRAY, words).to_parameter_msg()
        request = SetParametersAtomically.Request(parameters=[target])
        result = self._call(client, request, _TUNING.design_timeout).result
        if not result.successful:
            raise InputError(result.reason)
        policy_id: str = result.reason
        self._wait_until(lambda: monitor.policy and monitor.policy.id == policy_id)

        def has_new_policy(robot: Heartbeat) -> bool:
            return robot.policy == policy_id

        roster = self.wait_for_discovery().roster
        self._wait_until(lambda: all(map(has_new_policy, roster.robots())))
        return self._tally(has_new_policy, roster.robots(), include_silent=False)

    def withdraw(self, names: list[str]) -> Confirmation:
        """Takes robots out of service. Raises InputError, with no effect, for an unknown name."""
        return self._order_robots(names, withdraw=True)

    def restore(self, names: list[str]) -> Confirmation:
        """Returns robots to service. Raises InputError, with no effect, for an unknown name."""
        return self._order_robots(names, withdraw=False)

    def close(self, name: str, corners: Sequence[Sequence[float | str]]) -> Confirmation:
        """Closes a part of the floor, or moves the area that has this `name` already.

        `corners` are (x, y) in m: two for a rectangle, or more for a polygon. Raises InputError,
        with no effect, if the area is invalid or off the floor. An area that cuts regions off is
        closed all the same; `closure_consequences` names them.
        """
        return self._order_closure(name, read_area(name, corners))

    def reopen(self, name: str) -> Confirmation:
        """Reopens a closed area. Raises InputError, with no effect, for an unknown name."""
        return self._order_closure(name, ())

    @property
    def _design_node_takes_orders(self) -> bool:
        """Whether a design node is running that acts on start orders. An older release does not."""
        return Sender.DESIGN in self.monitor.senders and self.monitor.has_design_node

    def _order_robots(self, words: list[str], withdraw: bool) -> Confirmation:
        """Withdraws or restores robots. Each of `words` is a name, or comma-separated names.

        The order is repeated only until this method returns. It needs no other node, but only a
        running counter keeps the order for a robot that has not confirmed it by then.
        """
        monitor = self.monitor
        with contextlib.closing(RobotOrder(monitor.runtime)) as order:
            self.wait_for_discovery()
            if monitor.swarm_not_found:
                raise NoAnswerError
            numbers = self._next_order_numbers(words, withdraw)
            order.give(numbers)
            self._wait_until(lambda: not order.unconfirmed(monitor.roster.robots()))
        return Confirmation(len(numbers), order.unconfirmed(monitor.roster.robots()))

    def _order_closure(self, name: str, corners: Sequence[complex]) -> Confirmation:
        """Closes or reopens an area. The order is repeated and kept as for `_order_robots`.

        Raises NoAnswerError if another operator's order for the same name has won.
        """
        monitor = self.monitor
        with contextlib.closing(ClosureOrder(monitor.runtime, monitor, name)) as order:
            self.wait_for_discovery()
            if monitor.swarm_not_found:
                raise NoAnswerError
            order.give(corners)
            self._wait_for_outcome(order, monitor.roster.robots)
        if order.overridden:
            raise NoAnswerError(
                f"not {'closed as asked' if corners else 'reopened'}: another order for {name} was "
                "given at the same time, and has replaced this one; see `swarm-tasks status`"
            )
        return self._tally(order.confirmed_by, monitor.roster.robots())

    def _next_order_numbers(self, words: list[str], withdraw: bool) -> dict[str, int]:
        """Returns the new order number of each robot that `words` name."""
        monitor = self.monitor
        reported = {robot.name: robot.orders for robot in monitor.roster.robots()}
        latest = monitor.orders.merged(reported).robots
        known = sorted({*reported, *latest, *monitor.silent()}, key=name_order)
        names = [
            plain_name(strip_quotes(name)) for word in words for name in word.split(",") if name
        ]
        for name in names:
            if name not in known:
                hint = suggestion(name, known) if known else "no robot has been heard"
                raise InputError(f"unknown robot {short_repr(name)}; {hint}")
        return {name: next_order(latest.get(name, 0), withdraw) for name in names}

    def _require_one_policy(self) -> None:
        """Waits for the policy, and raises NoAnswerError if it is not ready or a robot is outdated.

        `Observer.outdated` decides which robots are outdated. If the policy has format 1, no robot
        counts as outdated.
        """
        monitor = self.wait_for_discovery()
        if self._design_node_takes_orders and not self._wait_until(lambda: monitor.policy):
            raise NoAnswerError("the policy is not ready yet")
        if not self._wait_until(lambda: not monitor.outdated()):
            if conflict := monitor.design_conflict():
                raise NoAnswerError(f"not started: {conflict}; {conflict.remedy()}")
            fault = FaultCode.OUTDATED.fault()
            names = ", ".join(monitor.outdated())
            raise NoAnswerError(f"not started: {names} {fault}; {fault.remedy()}")

    def _start_by_flag(self, order: StartOrder) -> None:
        """Has an older design node latch `true` through its service, or else publishes `true`."""
        monitor = self.monitor
        client: Any = monitor.create_client(Trigger, monitor.topics.start)
        if monitor.has_design_node and self._wait_for_service(client) and not order.overridden:
            response = self._call(client, Trigger.Request(), _TUNING.confirmation_timeout)
            if not response.success:
                raise NoAnswerError(response.message)
        elif not self.spinner.interrupted:
            order.publish_flag()

    def _wait_for_service(self, client: Any) -> bool:
        """Waits for a service of the design node, and returns whether it was found."""
        self.spinner.spin(client.service_is_ready, _TUNING.service_timeout)
        self.spinner.spin(
            lambda: client.service_is_ready() or not self.monitor.has_design_node,
            _TUNING.slow_service_timeout,
        )
        return bool(client.service_is_ready())

    def _call(self, client: Any, request: Any, timeout: float) -> Any:
        future = client.call_async(request)
        self.spinner.spin(lambda: future.done() or not client.service_is_ready(), timeout)
        if not future.done():
            raise NoAnswerError("the design node did not answer; see `swarm-tasks status`")
        return future.result()

    def _wait_until(self, condition: Callable[[], object]) -> bool:
        """Spins until `condition` holds or the timeout passes. Returns whether it holds."""
        return self.spinner.spin(condition, _TUNING.confirmation_timeout)

    def _wait_for_outcome(
        self, order: StopOrder | StartOrder | ClosureOrder, robots: Callable[[], list[Heartbeat]]
    ) -> None:
        """Spins until all `robots` confirm the order, it is overridden, or the timeout passes."""
        self._wait_until(lambda: order.overridden or all(map(order.confirmed_by, robots())))

    def _tally(
        self,
        confirms: Callable[[Heartbeat], bool],
        robots: Sequence[Heartbeat],
        include_silent: bool = True,
    ) -> Confirmation:
        """Returns how many of `robots` were asked, and for which of them `confirms` is false.

        With `include_silent`, robots whose heartbeats have stopped count as asked and unconfirmed.
        """
        silent = set(self.monitor.silent() if include_silent else ())
        silent -= {robot.name for robot in robots}
        unconfirmed = [*(robot.name for robot in robots if not confirms(robot)), *silent]
        return Confirmation(len(robots) + len(silent), sorted(unconfirmed))


@contextlib.contextmanager
def operate(swarm: str) -> Iterator[Commands]:
    """Initialises ROS, yields the `Commands` for the namespace `swarm`, and shuts ROS down."""
    with spinning([]) as spinner:
        yield Commands(spinner, swarm)
