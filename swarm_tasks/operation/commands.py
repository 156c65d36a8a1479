"""Commands to a live swarm. Each waits for the robots' heartbeats to confirm it."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter
from std_msgs.msg import Bool, String
from std_srvs.srv import Trigger

from swarm_tasks.errors import InputError
from swarm_tasks.operation.monitor import OUTDATED, UPGRADE, Monitor
from swarm_tasks.ros import qos
from swarm_tasks.ros.executor import Spinner, spinning
from swarm_tasks.scenario.values import shown, suggestion, unquoted
from swarm_tasks.topics import Heartbeat, Orders, name_order

_CONFIRM = 10.0  # s
_FIND, _SLOW = 5.0, 20.0  # s to find a service, and then once its node is known to be there
_DESIGN = 600.0  # s
_REPEAT = 0.25  # s between two sendings of an order


class NoAnswerError(Exception):
    """The node that had to act is not there."""


class Confirmation(NamedTuple):
    asked: int  # robots
    unconfirmed: list[str]


class Commands:
    def __init__(self, spinner: Spinner, swarm: str) -> None:
        self.spinner = spinner
        self.monitor = Monitor(swarm)
        spinner.add(self.monitor)

    def listen(self) -> Monitor:
        self.monitor.listen(self.spinner)
        return self.monitor

    def stop(self) -> Confirmation:
        """Needs no other node."""
        self._announce(False)
        return self._unconfirmed(lambda robot: robot.enabled is False)

    def start(self) -> Confirmation:
        """Through the design node, which latches it for late robots, or else directly."""
        client: Any = self.monitor.create_client(Trigger, self.monitor.topics.start)
        monitor = self.listen()
        if not self.spinner.spin(lambda: not monitor.outdated(), _CONFIRM):
            raise NoAnswerError(
                f"not started: {', '.join(monitor.outdated())} {OUTDATED}; {UPGRADE}"
            )
        if self._find(client):
            answer = self._call(client, Trigger.Request(), _CONFIRM)
            if not answer.success:
                raise NoAnswerError(answer.message)
        elif not self.spinner.interrupted:
            self._announce(True)
        return self._unconfirmed(lambda robot: robot.enabled is True)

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
        return self._unconfirmed(lambda robot: robot.policy == result.reason, silent_too=False)

    def withdraw(self, names: list[str]) -> Confirmation:
        """Raises InputError, with nothing changed, if one of the robots is unknown."""
        return self._order(names, lambda number: number | 1)

    def restore(self, names: list[str]) -> Confirmation:
        return self._order(names, lambda number: (number | 1) + 1)

    def _order(self, words: list[str], following: Callable[[int], int]) -> Confirmation:
        """Needs no other node. A counter takes the order up, for any robot that is silent now."""
        publisher = self.monitor.create_publisher(String, self.monitor.topics.orders, qos.LATCHED)
        monitor = self.listen()
        if monitor.nobody:
            raise NoAnswerError
        heard = {robot.name: robot.orders for robot in monitor.roster.robots()}
        numbers = monitor.orders.merged(heard).robots
        known = sorted({*heard, *numbers, *monitor.silent()}, key=name_order)
        names = [unquoted(name).strip("/") for word in words for name in word.split(",") if name]
        for name in names:
            if name not in known:
                nearest = suggestion(name, known) if known else "no robot has been heard"
                raise InputError(f"unknown robot {shown(name)}; {nearest}")
        orders = {name: following(numbers.get(name, 0)) for name in names}
        message = String(data=Orders(orders).to_json())
        publisher.publish(message)
        monitor.every(_REPEAT, lambda: publisher.publish(message))

        def unconfirmed() -> list[str]:
            robots = [robot for robot in monitor.roster.robots() if robot.name in orders]
            late = {robot.name for robot in robots if robot.orders < orders[robot.name]}
            return sorted(late | (orders.keys() - {r.name for r in robots}), key=name_order)

        self.spinner.spin(lambda: not unconfirmed(), _CONFIRM)
        return Confirmation(len(orders), unconfirmed())

    def _announce(self, enabled: bool) -> None:
        publisher = self.monitor.create_publisher(Bool, self.monitor.topics.enabled, qos.LATCHED)
        publisher.publish(Bool(data=enabled))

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

    def _unconfirmed(
        self, confirms: Callable[[Heartbeat], bool], silent_too: bool = True
    ) -> Confirmation:
        """It does not wait for robots that are silent already."""
        roster = self.listen().roster
        self.spinner.spin(lambda: all(map(confirms, roster.robots())), _CONFIRM)
        robots = roster.robots()
        silent = set(self.monitor.silent() if silent_too else ()) - {r.name for r in robots}
        unconfirmed = [*(robot.name for robot in robots if not confirms(robot)), *silent]
        return Confirmation(len(robots) + len(silent), sorted(unconfirmed))


@contextlib.contextmanager
def operate(swarm: str) -> Iterator[Commands]:
    with spinning([]) as spinner:
        yield Commands(spinner, swarm)
