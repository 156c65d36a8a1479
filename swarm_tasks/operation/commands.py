"""Commands to a live swarm. Each waits for the robots' heartbeats to confirm it."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter
from std_msgs.msg import String
from std_srvs.srv import Trigger

from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.inputs.values import short_repr, suggestion, unquoted
from swarm_tasks.link.clock import steady_time
from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.operation.stop_start import REPEAT, StartOrder, StopOrder
from swarm_tasks.ros import qos
from swarm_tasks.ros.executor import Spinner, spinning
from swarm_tasks.topics import (
    Heartbeat,
    Orders,
    Sender,
    is_later_order,
    name_order,
    next_order,
    plain_name,
)

_CONFIRM = 10.0  # s
_FIND, _SLOW = 5.0, 20.0  # s to find a service, and then once its node is known to be there
_DESIGN = 600.0  # s
_UNHEARD = "a robot that is counted but not heard here"


class NoAnswerError(Exception):
    """The order was not carried out: the node that had to act is not there, or has refused."""


class Confirmation(NamedTuple):
    asked: int  # robots
    unconfirmed: list[str]


class Commands:
    def __init__(self, spinner: Spinner, swarm: str) -> None:
        self.spinner = spinner
        self.monitor = Monitor(swarm)
        self._own_stops: list[str] = []
        spinner.add(self.monitor)

    def listen(self) -> Monitor:
        self.monitor.listen(self.spinner)
        return self.monitor

    def stop(self, typed: float | None = None) -> Confirmation:
        """Needs no other node. `typed` is when it was asked for at the latest, by `steady_time`."""
        monitor = self.monitor
        order = StopOrder(monitor.runtime, monitor, steady_time() if typed is None else typed)
        with contextlib.closing(order):
            order.give()
            self._own_stops.append(order.id)
            self._await(order, self.listen().roster.everyone)
        if order.overridden:
            raise NoAnswerError("not stopped: a `start` that was typed later has lifted this stop")
        asked, unconfirmed = self._tally(order.confirmed_by, monitor.roster.everyone())
        if monitor.counts.size:  # the counter passes the stop on, and names the silent robots
            return Confirmation(asked, unconfirmed)
        sizes = (min(before.size, robot.size) for before, robot in monitor.roster.last_two())
        unheard = max(max(sizes, default=0) - asked, 0)
        return Confirmation(asked + unheard, unconfirmed + [_UNHEARD] * unheard)

    def start(self, typed: float | None = None) -> Confirmation:
        """`typed` is when it was asked for at the earliest. A stop since then outranks it."""
        monitor = self.monitor
        order = StartOrder(monitor.runtime, monitor, steady_time() if typed is None else typed)
        with contextlib.closing(order):
            self._require_one_policy()
            monitor.stops.lift(self._own_stops)  # these came first, however shortly before
            order.give()
            if Sender.DESIGN in monitor.senders and monitor.has_designer:
                self.spinner.spin(lambda: monitor.enabled or order.overridden, _CONFIRM)
            elif not order.overridden:
                self._start_by_flag(order)
            self._await(order, monitor.roster.robots)
        if order.overridden:
            raise NoAnswerError("not started: a `stop` was typed after this `start`, or with it")
        return self._tally(order.confirmed_by, monitor.roster.robots())

    def retarget(self, words: list[str]) -> Confirmation:
        """Raises InputError, with nothing changed, if the design node refuses the target."""
        monitor = self.monitor
        client: Any = monitor.create_client(SetParametersAtomically, monitor.topics.retarget)
        if not self._find(client):
            raise NoAnswerError("no design node answers, and only it can retarget the swarm")
        target = Parameter("target", Parameter.Type.STRING_ARRAY, words).to_parameter_msg()
        request = SetParametersAtomically.Request(parameters=[target])
        result = self._call(client, request, _DESIGN).result
        if not result.successful:
            raise InputError(result.reason)
        self.spinner.spin(lambda: monitor.policy and monitor.policy.id == result.reason, _CONFIRM)

        def confirms(robot: Heartbeat) -> bool:
            return bool(robot.policy == result.reason)

        roster = self.listen().roster
        self.spinner.spin(lambda: all(map(confirms, roster.robots())), _CONFIRM)
        return self._tally(confirms, roster.robots(), silent_too=False)

    def withdraw(self, names: list[str]) -> Confirmation:
        """Raises InputError, with nothing changed, if one of the robots is unknown."""
        return self._order(names, withdraw=True)

    def restore(self, names: list[str]) -> Confirmation:
        return self._order(names, withdraw=False)

    def _order(self, words: list[str], withdraw: bool) -> Confirmation:
        """Needs no other node. A counter takes the order up, for any robot that is silent now."""
        publisher = self.monitor.create_publisher(String, self.monitor.topics.orders, qos.LATCHED)
        monitor = self.listen()
        if monitor.nobody:
            raise NoAnswerError
        heard = {robot.name: robot.orders for robot in monitor.roster.robots()}
        numbers = monitor.orders.merged(heard).robots
        known = sorted({*heard, *numbers, *monitor.silent()}, key=name_order)
        names = [plain_name(unquoted(name)) for word in words for name in word.split(",") if name]
        for name in names:
            if name not in known:
                nearest = suggestion(name, known) if known else "no robot has been heard"
                raise InputError(f"unknown robot {short_repr(name)}; {nearest}")
        orders = {name: next_order(numbers.get(name, 0), withdraw) for name in names}
        message = String(data=Orders(orders).to_json())
        publisher.publish(message)
        monitor.every(REPEAT, lambda: publisher.publish(message))

        def unconfirmed() -> list[str]:
            robots = [robot for robot in monitor.roster.robots() if robot.name in orders]
            late = {
                robot.name for robot in robots if is_later_order(orders[robot.name], robot.orders)
            }
            return sorted(late | (orders.keys() - {r.name for r in robots}), key=name_order)

        self.spinner.spin(lambda: not unconfirmed(), _CONFIRM)
        return Confirmation(len(orders), unconfirmed())

    def _require_one_policy(self) -> None:
        """Raises NoAnswerError unless the design node, if there is one, and the robots agree."""
        monitor = self.listen()
        designing = Sender.DESIGN in monitor.senders and monitor.has_designer
        if designing and not self.spinner.spin(lambda: monitor.policy, _CONFIRM):
            raise NoAnswerError("the policy is not ready yet")
        if not self.spinner.spin(lambda: not monitor.outdated(), _CONFIRM):
            fault = monitor.design_conflict() or FaultCode.OUTDATED.fault()
            who = f"{', '.join(monitor.outdated())} " * (fault.code is FaultCode.OUTDATED)
            raise NoAnswerError(f"not started: {who}{fault}; {fault.remedy()}")

    def _start_by_flag(self, order: StartOrder) -> None:
        """An older design node latches the flag when its service is called. Else this does."""
        monitor = self.monitor
        client: Any = monitor.create_client(Trigger, monitor.topics.start)
        if monitor.has_designer and self._find(client) and not order.overridden:
            answer = self._call(client, Trigger.Request(), _CONFIRM)
            if not answer.success:
                raise NoAnswerError(answer.message)
        elif not self.spinner.interrupted:
            order.raise_flag()

    def _find(self, client: Any) -> bool:
        """A service of the design node. On a busy network it shows long after its topics."""
        self.spinner.spin(client.service_is_ready, _FIND)
        self.spinner.spin(lambda: client.service_is_ready() or not self.monitor.has_designer, _SLOW)
        return bool(client.service_is_ready())

    def _call(self, client: Any, request: Any, timeout: float) -> Any:
        answer = client.call_async(request)
        self.spinner.spin(lambda: answer.done() or not client.service_is_ready(), timeout)
        if not answer.done():
            raise NoAnswerError("the design node did not answer; see `swarm-tasks status`")
        return answer.result()

    def _await(self, order: StopOrder | StartOrder, robots: Callable[[], list[Heartbeat]]) -> None:
        """Spin until the robots confirm, or a later order has won."""
        self.spinner.spin(
            lambda: order.overridden or all(map(order.confirmed_by, robots())),
            _CONFIRM,
        )

    def _tally(
        self,
        confirms: Callable[[Heartbeat], bool],
        robots: Sequence[Heartbeat],
        silent_too: bool = True,
    ) -> Confirmation:
        silent = set(self.monitor.silent() if silent_too else ()) - {r.name for r in robots}
        unconfirmed = [*(robot.name for robot in robots if not confirms(robot)), *silent]
        return Confirmation(len(robots) + len(silent), sorted(unconfirmed))


@contextlib.contextmanager
def operate(swarm: str) -> Iterator[Commands]:
    with spinning([]) as spinner:
        yield Commands(spinner, swarm)
