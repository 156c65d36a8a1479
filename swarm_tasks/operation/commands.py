"""Commands to a live swarm. Each waits for the robots' heartbeats to confirm it."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter
from std_msgs.msg import Bool
from std_srvs.srv import Trigger

from swarm_tasks.errors import InputError
from swarm_tasks.operation.monitor import OUTDATED, UPGRADE, Monitor
from swarm_tasks.ros import qos
from swarm_tasks.ros.executor import Spinner, spinning
from swarm_tasks.topics import Heartbeat

_CONFIRM = 10.0  # s
_FIND = 5.0  # s to find a service that is there
_DESIGN = 600.0  # s


class NoAnswerError(Exception):
    """The node that had to act is not there."""


class Commands:
    def __init__(self, spinner: Spinner, swarm: str) -> None:
        self.spinner = spinner
        self.monitor = Monitor(swarm)
        spinner.add(self.monitor)

    def listen(self) -> Monitor:
        self.monitor.listen(self.spinner)
        return self.monitor

    def stop(self) -> list[str]:
        """Needs no other node. Gives the names of the robots that have not confirmed."""
        self._announce(False)
        return self._unconfirmed(lambda robot: robot.enabled is False)

    def start(self) -> list[str]:
        """Through the design node, which latches it for late robots, or else directly."""
        client: Any = self.monitor.create_client(Trigger, self.monitor.topics.start)
        monitor = self.listen()
        if not self.spinner.spin(lambda: not monitor.outdated(), _CONFIRM):
            raise NoAnswerError(
                f"not started: {', '.join(monitor.outdated())} {OUTDATED}; {UPGRADE}"
            )
        if self.spinner.spin(client.service_is_ready, _FIND):
            answer = self._call(client, Trigger.Request(), _CONFIRM)
            if not answer.success:
                raise NoAnswerError(answer.message)
        elif not self.spinner.interrupted:
            self._announce(True)
        return self._unconfirmed(lambda robot: robot.enabled is True)

    def retarget(self, words: list[str]) -> list[str]:
        """Raises InputError, with nothing changed, if the design node refuses the target."""
        monitor = self.monitor
        client: Any = monitor.create_client(SetParametersAtomically, monitor.topics.retarget)
        if not self.spinner.spin(client.service_is_ready, _FIND):
            raise NoAnswerError("no design node answers, and only it can retarget the swarm")
        target = Parameter("target", Parameter.Type.STRING_ARRAY, words).to_parameter_msg()
        request = SetParametersAtomically.Request(parameters=[target])
        result = self._call(client, request, _DESIGN).result
        if not result.successful:
            raise InputError(result.reason)
        self.spinner.spin(lambda: monitor.policy and monitor.policy.id == result.reason, _CONFIRM)
        return self._unconfirmed(lambda robot: robot.policy == result.reason)

    def _announce(self, enabled: bool) -> None:
        publisher = self.monitor.create_publisher(Bool, self.monitor.topics.enabled, qos.LATCHED)
        publisher.publish(Bool(data=enabled))

    def _call(self, client: Any, request: Any, timeout: float) -> Any:
        answer = client.call_async(request)
        self.spinner.spin(lambda: answer.done() or not client.service_is_ready(), timeout)
        if not answer.done():
            raise NoAnswerError("the design node did not answer; see `swarm-tasks status`")
        return answer.result()

    def _unconfirmed(self, confirms: Callable[[Heartbeat], bool]) -> list[str]:
        roster = self.listen().roster
        self.spinner.spin(lambda: all(map(confirms, roster.robots())), _CONFIRM)
        return sorted(robot.name for robot in roster.robots() if not confirms(robot))


@contextlib.contextmanager
def operate(swarm: str) -> Iterator[Commands]:
    with spinning([]) as spinner:
        yield Commands(spinner, swarm)
