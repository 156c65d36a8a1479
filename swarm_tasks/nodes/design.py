"""`swarm_design`: publishes the policy and the enabled flag, and redesigns on request."""

from concurrent.futures import Future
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
from swarm_tasks.ros.middleware import STATION
from swarm_tasks.scenario import Scenario

_LOOK_EVERY = 0.2  # s between two looks at whether the node stands by


class DesignNode(ParticipantNode):
    """Gives a `DesignService` the swarm's services, and a process of its own for each design."""

    def __init__(self, **options: Any) -> None:
        super().__init__("swarm_design", **options)
        self._job: DesignJob | None = None
        store = None if self.in_lockstep else state_folder()  # no earlier run may change this one
        self._service = DesignService(
            self.runtime,
            self,
            self._solve,
            store,
            lambda: self.count_publishers(self.topics.policy),
        )
        self._offered: list[Any] = []
        self._offer_services()
        self.every_steady(_LOOK_EVERY, self._offer_services)

    def _offer_services(self) -> None:
        """A node that stands by offers none, since a caller would take the first answer."""
        if self._service.standing_by:
            while self._offered:
                self.destroy_service(self._offered.pop())
        elif not self._offered:
            retargets: Any = self.create_service(
                SetParametersAtomically, self.topics.retarget, self._retarget
            )
            self._send_response = retargets.send_response
            retargets.send_response = self._respond_later
            self._offered = [
                retargets,
                self.create_service(Trigger, self.topics.start, self._start),
            ]

    def ready(self) -> bool:
        return self._service.first_policy.done()

    def _solve(self, scenario: Scenario, law: str | None) -> Future[Policy]:
        self._job = DesignJob(scenario, law, self.log.info)
        return self._job.future

    def _start(self, _: Any, response: Any) -> Any:
        response.success = self._service.start()
        response.message = (
            "" if response.success else "the policy is not ready yet, or a simulation is heard"
        )
        return response

    def _retarget(self, request: Any, response: Any) -> Any:
        """The request's parameter `target` lists words such as `r1=10%`."""
        targets = (p.value.string_array_value for p in request.parameters if p.name == "target")
        self._answer = self._service.retarget(list(chain(*targets)))
        return response

    def _respond_later(self, response: Any, caller: Any) -> None:
        """A coroutine would do this, but Jazzy's EventsExecutor cannot run one as a service."""

        def respond(answer: Future[Policy]) -> None:
            error = answer.exception()
            response.result.successful = not error
            response.result.reason = str(error) if error else answer.result().id
            self._send_response(response, caller)

        self._answer.add_done_callback(respond)

    def close(self) -> None:
        if self._job:
            self._job.cancel()
        super().close()


def main() -> int:
    return run(DesignNode, STATION)


if __name__ == "__main__":
    raise SystemExit(main())
