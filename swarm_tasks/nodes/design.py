"""`swarm_design`: publishes the policy and the enabled flag, and redesigns on request."""

from concurrent.futures import Future
from itertools import chain
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from std_msgs.msg import Bool, String
from std_srvs.srv import Trigger

from swarm_tasks.control.policy import Policy, load_policy
from swarm_tasks.design.job import DesignJob
from swarm_tasks.errors import InputError
from swarm_tasks.files import state_folder
from swarm_tasks.operation.designer import Designer
from swarm_tasks.ros import qos, subscriptions
from swarm_tasks.ros.executor import run
from swarm_tasks.ros.middleware import STATION
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.scenario import Scenario, load_scenario


class DesignNode(SwarmNode):
    """Wires a `Designer` to the swarm's topics and services."""

    def __init__(self, **options: Any) -> None:
        super().__init__("swarm_design", **options)
        autostart = self.flag("autostart", False, "start once the robots are counted")
        recorded = self.flag("wait_for_recorder", False, "and once it has them all")
        self._job: DesignJob | None = None
        first, store = self._first_policy(), state_folder()
        self.designer = designer = Designer(self.now(), self, first, store, autostart, recorded)
        self._heartbeats = subscriptions.follow_heartbeats(self, designer.roster)
        self._counts = subscriptions.CountListener(self)
        self._policies = self.create_publisher(String, self.topics.policy, qos.LATCHED)
        self._enabled = self.create_publisher(Bool, self.topics.enabled, qos.LATCHED)
        subscriptions.follow_enabled(self, designer.hear_enabled)
        subscriptions.follow_health(self, designer.hear_health)
        self.create_service(Trigger, self.topics.start, self._start)
        retargets: Any = self.create_service(
            SetParametersAtomically, self.topics.retarget, self._retarget
        )
        self._send_response, retargets.send_response = retargets.send_response, self._respond_later
        self.every(0.1, self._step)

    def _first_policy(self) -> Future[Policy]:
        scenario = self.text("scenario", "", "a scenario file, or a bundled one's name")
        saved = self.text("policy", "", "a policy file, in place of a scenario")
        law = self.text("law", "", "in place of the scenario's")
        robots = self.text("robots", "", "the swarm's size, in place of the scenario's")
        if bool(scenario) == bool(saved):
            raise InputError("set either the parameter 'scenario' or 'policy'")
        if scenario:
            return self.design(load_scenario(scenario, law=law, robots=robots))
        if law or robots:
            raise InputError("'law' and 'robots' cannot change a saved policy; give a scenario")
        job: Future[Policy] = Future()
        job.set_result(load_policy(saved))
        return job

    def design(self, scenario: Scenario, law: str | None = None) -> Future[Policy]:
        scenario.require_reachable()  # here the message can still name the file and the line
        self._job = DesignJob(scenario, law, self.get_logger().info)
        return self._job.future

    def publish_policy(self, policy: Policy, kept: bool) -> None:
        if kept:
            self.get_logger().info("keeping the target that the swarm was last given")
        self._counts.follow(policy)
        self._policies.publish(String(data=policy.to_json()))
        target = dict(zip(policy.regions, policy.target_counts().tolist(), strict=True))
        self.get_logger().info(f"published the {policy.law.name} policy for {target}"[:300])

    def publish_enabled(self, enabled: bool) -> None:
        self._enabled.publish(Bool(data=enabled))
        self.get_logger().info("enabled" if enabled else "stopped until `swarm-tasks start`")

    def _step(self) -> None:
        self.designer.step(self.now(), self._counts.size)
        if not self.designer.needs_heartbeats:
            self.destroy_subscription(self._heartbeats)  # which does nothing the second time

    def _start(self, _: Any, response: Any) -> Any:
        response.success = self.designer.start()
        response.message = "" if response.success else "the policy is not ready yet"
        return response

    def _retarget(self, request: Any, response: Any) -> Any:
        """The request's parameter `target` lists words such as `r1=10%`."""
        targets = (p.value.string_array_value for p in request.parameters if p.name == "target")
        self._answer = self.designer.retarget(list(chain(*targets)), self._counts.fresh_counts())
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


def main() -> int:
    return run(DesignNode, STATION)


if __name__ == "__main__":
    raise SystemExit(main())
