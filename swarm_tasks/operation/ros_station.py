"""The station of a swarm on ROS: found in the ROS graph, and called through its services."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import Fault
from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.operation.retarget_request import PRIORITY_FLAG
from swarm_tasks.operation.station import NoAnswerError
from swarm_tasks.operation.waiting import Steps, Wait


@dataclass(frozen=True)
class _Tuning:
    #: How long to look for a service, in s. A command takes this long to find that there is none.
    service_timeout: float = 5.0
    #: How much longer to look if the design node's topics are visible, in s. On a busy network,
    #: services are discovered long after topics.
    slow_service_timeout: float = 20.0
    #: How long `start` waits for the answer of the start service, in s. It answers at once.
    start_timeout: float = 10.0
    #: How long `retarget` waits for the new policy, in s. A large design can take minutes.
    design_timeout: float = 600.0


_TUNING = _Tuning()


class RosStation:
    """The `Station` of the swarm that `monitor` watches."""

    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor

    @property
    def has_design_node(self) -> bool:
        return self._monitor.has_design_node

    def why_not_found(self) -> str:
        monitor = self._monitor
        return ": ".join(monitor.not_found_advice()) if monitor.swarm_not_found else ""

    def design_conflict(self) -> Fault:
        return self._monitor.design_conflict()

    def discover(self) -> Steps[None]:
        return self._monitor.discover()

    def retarget(self, words: Sequence[str]) -> Steps[str]:
        client = self._retarget_client
        if not (yield from self._find_service(client)):
            raise NoAnswerError("no design node answers, and only it can retarget the swarm")
        target = Parameter("target", Parameter.Type.STRING_ARRAY, list(words)).to_parameter_msg()
        request = SetParametersAtomically.Request(parameters=[target])
        result = (yield from _call(client, request, _TUNING.design_timeout)).result
        if result.successful:
            return str(result.reason)
        if words.count(PRIORITY_FLAG) == 1 and repr(PRIORITY_FLAG) in result.reason:
            raise InputError(
                "the design node is of an older release, which knows no priorities; upgrade "
                f"swarm_tasks on the station, or leave out {PRIORITY_FLAG}"
            )
        raise InputError(result.reason)

    def start_by_service(self, is_wanted: Callable[[], bool]) -> Steps[bool]:
        client = self._start_client
        if not (self.has_design_node and (yield from self._find_service(client)) and is_wanted()):
            return False
        response = yield from _call(client, Trigger.Request(), _TUNING.start_timeout)
        if not response.success:
            raise NoAnswerError(response.message)
        return True

    @cached_property
    def _retarget_client(self) -> Any:
        return self._monitor.create_client(SetParametersAtomically, self._monitor.topics.retarget)

    @cached_property
    def _start_client(self) -> Any:
        return self._monitor.create_client(Trigger, self._monitor.topics.start)

    def _find_service(self, client: Any) -> Steps[bool]:
        """Waits for a service of the design node, and returns whether it was found."""
        yield Wait(client.service_is_ready, _TUNING.service_timeout)
        yield Wait(
            lambda: client.service_is_ready() or not self.has_design_node,
            _TUNING.slow_service_timeout,
        )
        return bool(client.service_is_ready())


def _call(client: Any, request: Any, timeout: float) -> Steps[Any]:
    future = client.call_async(request)
    yield Wait(lambda: future.done() or not client.service_is_ready(), timeout)
    if not future.done():
        raise NoAnswerError("the design node did not answer; see `swarm-tasks status`")
    return future.result()
