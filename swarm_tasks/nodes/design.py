"""`swarm_design`: publishes the policy and the enabled flag, and redesigns on request."""

from concurrent.futures import Future
from dataclasses import dataclass
from itertools import chain
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from std_srvs.srv import Trigger

from swarm_tasks.control.policy import Policy
from swarm_tasks.design.job import DesignJob
from swarm_tasks.files import state_folder
from swarm_tasks.operation.design_service import DesignService
from swarm_tasks.ros.executor import run
from swarm_tasks.ros.lockstep import ParticipantNode
from swarm_tasks.ros.middleware import STATION_PROFILE
from swarm_tasks.scenario import Scenario


@dataclass(frozen=True)
class _Tuning:
    """How quickly the node's services follow its standby state."""

    #: The time between two checks of whether the node is on standby, in s. Its services appear or
    #: disappear up to this much later.
    standby_poll_period: float = 0.2


_TUNING = _Tuning()


class DesignNode(ParticipantNode):
    """Runs a `DesignService` behind ROS services, and solves each design in a subprocess."""

    def __init__(self, **options: Any) -> None:
        super().__init__("swarm_design", **options)
        self._job: DesignJob | None = None
        # A lock-step run must be repeatable, so it does not use state stored by earlier runs.
        store = None if self.in_lockstep else state_folder()
        self._design_service = DesignService(
            self.runtime,
            self,
            self._solve,
            store,
            lambda: self.count_publishers(self.topics.policy),
        )
        self._ros_services: list[Any] = []
        #: The retarget service's original `send_response`, and the latest request's result.
        self._send_response: Any = None
        self._retarget_result: Future[Policy] = Future()
        self._sync_services()
        self.every_steady(_TUNING.standby_poll_period, self._sync_services)

    def _sync_services(self) -> None:
        """Creates the services, or destroys them while this node is on standby.

        A caller takes the first response, which must come from the active design node.
        """
        if self._design_service.standing_by:
            while self._ros_services:
                self.destroy_service(self._ros_services.pop())
        elif not self._ros_services:
            retarget_service: Any = self.create_service(
                SetParametersAtomically, self.topics.retarget, self._on_retarget
            )
            self._send_response = retarget_service.send_response
            retarget_service.send_response = self._respond_later
            self._ros_services = [
                retarget_service,
                self.create_service(Trigger, self.topics.start, self._on_start),
            ]

    def ready(self) -> bool:
        return self._design_service.first_policy.done()

    def _solve(self, scenario: Scenario, law: str | None) -> Future[Policy]:
        self._job = DesignJob(scenario, law, self.log.info)
        return self._job.future

    def _on_start(self, _: Any, response: Any) -> Any:
        response.success = self._design_service.start()
        if not response.success:
            response.message = "the policy is not ready yet, or a simulation has been detected"
        return response

    def _on_retarget(self, request: Any, response: Any) -> Any:
        """Starts a redesign. The request's parameter `target` lists items such as `r1=10%`."""
        targets = (p.value.string_array_value for p in request.parameters if p.name == "target")
        self._retarget_result = self._design_service.retarget(list(chain(*targets)))
        return response

    def _respond_later(self, response: Any, caller: Any) -> None:
        """Replaces the retarget service's `send_response`, to respond once the design is done.

        A coroutine would be simpler, but Jazzy's EventsExecutor cannot run one as a service
        callback.
        """

        def respond(answer: Future[Policy]) -> None:
            error = answer.exception()
            response.result.successful = not error
            response.result.reason = str(error) if error else answer.result().id
            self._send_response(response, caller)

        self._retarget_result.add_done_callback(respond)

    def close(self) -> None:
        if self._job:
            self._job.cancel()
        super().close()


def main() -> int:
    return run(DesignNode, STATION_PROFILE)


if __name__ == "__main__":
    raise SystemExit(main())
