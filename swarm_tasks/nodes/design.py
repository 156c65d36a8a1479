"""`swarm_design`: publishes the policy and the enabled flag, and redesigns on request."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from rcl_interfaces.srv import SetParametersAtomically
from std_msgs.msg import Bool, String
from std_srvs.srv import Trigger

from swarm_tasks.control.policy import Policy, load_policy
from swarm_tasks.design.job import DesignJob
from swarm_tasks.errors import InputError
from swarm_tasks.ros import qos
from swarm_tasks.ros.middleware import tune_dds
from swarm_tasks.ros.node import SwarmNode, run
from swarm_tasks.ros.roster import Roster
from swarm_tasks.ros.subscriptions import CountListener, follow_health, follow_heartbeats
from swarm_tasks.scenario import Scenario, load_scenario, retargeted
from swarm_tasks.topics import ERROR, Health

_LISTEN = 3.0  # s without a heartbeat, after which nobody is taken to be there
_STRAGGLERS = 20.0  # s that autostart waits for robots that are counted but not ready


class DesignNode(SwarmNode):
    """It listens before it speaks, so that its restart changes nothing in a running swarm."""

    def __init__(self, **options: Any) -> None:
        super().__init__("swarm_design", **options)
        self._autostart = self.flag("autostart", False, "start once the robots are counted")
        self._wait_for_recorder = self.flag("wait_for_recorder", False, "and once it has them all")
        self._solver: DesignJob | None = None
        self._job: Future[Policy] | None = self._first_policy()
        self._waiting: tuple[Any, Any] | None = None
        self._first: Policy | None = None
        self._policy: Policy | None = None
        self._enabled: bool | None = None
        self._began = self.now()
        self._counted_at = math.inf
        self._recorded = 0.0
        self._roster = Roster()
        self._unfollow: Callable[[], object] | None = follow_heartbeats(self, self._roster)
        self._counts = CountListener(self)
        self._policies = self.create_publisher(String, self.topics.policy, qos.LATCHED)
        self._switch = self.create_publisher(Bool, self.topics.enabled, qos.LATCHED)
        self.create_subscription(Bool, self.topics.enabled, self._hear_enabled, qos.LATCHED_ALL)
        follow_health(self, self._hear_health)
        self.create_service(Trigger, self.topics.start, self._start)
        retargets: Any = self.create_service(
            SetParametersAtomically, self.topics.retarget, self._retarget
        )
        self._send_answer, retargets.send_response = retargets.send_response, self._answer
        self.every(0.1, self._tick)

    def _first_policy(self) -> Future[Policy]:
        scenario = self.text("scenario", "", "a scenario file, or a bundled one's name")
        saved = self.text("policy", "", "a policy file, in place of a scenario")
        law = self.text("law", "", "in place of the scenario's")
        robots = self.text("robots", "", "the swarm's size, in place of the scenario's")
        if bool(scenario) == bool(saved):
            raise InputError("set either the parameter 'scenario' or 'policy'")
        if scenario:
            return self._design(load_scenario(scenario, law=law, robots=robots))
        if law or robots:
            raise InputError("'law' and 'robots' cannot change a saved policy; give a scenario")
        job: Future[Policy] = Future()
        job.set_result(load_policy(saved))
        return job

    def _design(self, scenario: Scenario, law: str | None = None) -> Future[Policy]:
        scenario.require_reachable()  # here the message can still name the file and the line
        self._solver = DesignJob(scenario, law, self.get_logger().info)
        return self._solver.job

    def close(self) -> None:
        if self._solver:
            self._solver.cancel()

    def _tick(self) -> None:
        if self._job and self._job.done():
            job, self._job = self._job, None
            if self._waiting:
                self._switch_over(job, *self._waiting)
                self._waiting = None
            else:
                self._first = job.result()
        if self._unfollow is None:
            return
        self._roster.update(self.now())
        if self._first and self._policy is None:
            self._join(self._first)
        if self._policy and self._enabled is None:
            self._decide(self._policy)
        if self._policy and self._enabled is not None:
            self._unfollow()
            self._unfollow = None

    def _join(self, first: Policy) -> None:
        """Publish the first policy, or the retargeted one that the robots hold from an old run."""
        if self._autostart and not self._store().is_dir():
            self._publish(first)
            return
        robots = self._roster.robots()
        if not self._roster.complete and (robots or self.now() - self._began < _LISTEN):
            return
        held = {robot.policy for robot in robots} - {""}
        kept = [path for path in self._store().glob("*.json") if path.stem in held]
        policy = load_policy(max(kept, key=os.path.getmtime)) if kept else first
        if kept:
            self.get_logger().info("keeping the target that the swarm was last given")
        if not self._autostart and policy.id not in held and self._enabled is None:
            self._enable(False)  # nobody sets off for a new target unasked
        self._publish(policy)

    def _decide(self, policy: Policy) -> None:
        """Carry on as the swarm was: running or stopped. Else wait, for autostart or for start."""
        robots = self._roster.robots()
        words = {robot.enabled for robot in robots} - {None}
        if False in words or not (words or self._autostart):
            self._enable(False)
        elif words and self._roster.complete:
            self._enable(True)
        elif self._autostart and self._counts.size >= policy.scenario.robots:
            self._counted_at = min(self._counted_at, self.now())
            ready = len(robots) >= self._counts.size and all(r.level < ERROR for r in robots)
            recorded = self._recorded >= self._counts.size or not self._wait_for_recorder
            if (ready and recorded) or self.now() - self._counted_at > _STRAGGLERS:
                self._enable(True)

    def _store(self) -> Path:
        """Where the retargeted descendants of the first policy wait for a restart."""
        assert self._first
        home = Path(os.environ.get("ROS_HOME") or Path.home() / ".ros")
        return home / "swarm_tasks" / self._first.id

    def _publish(self, policy: Policy) -> None:
        self._policy = policy
        self._counts.follow(policy)
        self._policies.publish(String(data=policy.to_json()))
        target = dict(zip(policy.regions, policy.target_counts().tolist(), strict=True))
        self.get_logger().info(f"published the {policy.law.name} policy for {target}"[:300])

    def _enable(self, enabled: bool) -> None:
        self._enabled = enabled
        self._switch.publish(Bool(data=enabled))
        self.get_logger().info("enabled" if enabled else "stopped until `swarm-tasks start`")

    def _hear_enabled(self, message: Bool) -> None:
        # Only a stop is echoed. Were a start echoed too, the two could chase each other for ever.
        if not message.data and self._enabled is not False:
            self._enable(False)

    def _hear_health(self, health: Health) -> None:
        if health.name == "recorder":
            self._recorded = health.figures.get("robots", 0)

    def _start(self, _: Any, response: Any) -> Any:
        response.success = self._policy is not None
        if response.success:
            self._enable(True)
        else:
            response.message = "the policy is not ready yet"
        return response

    def _retarget(self, request: Any, response: Any) -> Any:
        """The request's parameter `target` lists words such as `r1=10%`."""
        words = [
            word
            for parameter in request.parameters
            if parameter.name == "target"
            for word in parameter.value.string_array_value
        ]
        try:
            if self._policy is None or self._job:
                raise InputError("the design node is still designing; try again shortly")
            counts = self._counts.fresh_counts()
            if not counts or not sum(counts):
                raise InputError("no robots are being counted, so there is nothing to design from")
            scenario = retargeted(self._policy.scenario, words, counts)
            self._job = self._design(scenario, self._policy.law.name)
        except InputError as error:
            response.result.reason = str(error)
        return response

    def _answer(self, response: Any, caller: Any) -> None:
        """Send a refusal now, and hold any other answer until the design is done.

        A coroutine would do this, but Jazzy's EventsExecutor cannot run one as a service.
        """
        if response.result.reason:
            self._send_answer(response, caller)
        else:
            self._waiting = response, caller

    def _switch_over(self, job: Future[Policy], response: Any, caller: Any) -> None:
        try:
            policy = job.result()
            policy.save(self._store() / f"{policy.id}.json")
        except InputError as error:
            response.result.reason = str(error)
        else:
            self._publish(policy)
            response.result.successful, response.result.reason = True, policy.id
        self._send_answer(response, caller)


def main() -> int:
    tune_dds()
    return run(DesignNode)


if __name__ == "__main__":
    raise SystemExit(main())
