"""The design node's side of the link. No ROS in here."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from pathlib import Path

from swarm_tasks.control.policy import Policy, load_policy
from swarm_tasks.counting.listener import CountListener
from swarm_tasks.errors import InputError
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.designer import Designer
from swarm_tasks.parameters import Parameters
from swarm_tasks.scenario import Scenario, load_scenario

#: Begins to design a policy for a scenario, under the law named or else the scenario's.
Solver = Callable[[Scenario, str | None], Future[Policy]]


class DesignService:
    """Publishes what a `Designer` decides. `store` is any folder for retargeted policies."""

    def __init__(
        self, runtime: Runtime, parameters: Parameters, solver: Solver, store: Path | None
    ) -> None:
        link, channels, clock = runtime.link, runtime.channels, runtime.clock
        self._clock, self._log, self._solver = clock, runtime.log, solver
        autostart = parameters.flag("autostart", False, "start once the robots are counted")
        recorded = parameters.flag("wait_for_recorder", False, "start only once it has all poses")
        self.first_policy = self._first_policy(parameters)
        self._designer = designer = Designer(
            clock.now(), self, self.first_policy, store, autostart, recorded
        )
        self.start = designer.start
        self._counts = CountListener(runtime)
        self._policies = link.publisher(channels.policy)
        self._enabled = link.publisher(channels.enabled)
        self._heartbeats = link.subscribe(
            channels.heartbeats, lambda heartbeat: designer.roster.hear(clock.now(), heartbeat)
        )
        link.subscribe(channels.enabled, designer.hear_enabled)
        link.subscribe(channels.health, designer.hear_health)
        clock.every(0.1, self._step)

    def retarget(self, words: Sequence[str]) -> Future[Policy]:
        return self._designer.retarget(words, self._counts.fresh_counts())

    def design(self, scenario: Scenario, law: str | None = None) -> Future[Policy]:
        scenario.require_reachable()  # here the message can still name the file and the line
        return self._solver(scenario, law)

    def publish_policy(self, policy: Policy, kept: bool) -> None:
        if kept:
            self._log.info("keeping the target that the swarm was last given")
        self._counts.follow(policy)
        self._policies.publish(policy)
        target = dict(zip(policy.regions, policy.target_counts().tolist(), strict=True))
        self._log.info(f"published the {policy.law.name} policy for {target}"[:300])

    def publish_enabled(self, enabled: bool) -> None:
        self._enabled.publish(enabled)
        self._log.info("enabled" if enabled else "stopped until `swarm-tasks start`")

    def _first_policy(self, parameters: Parameters) -> Future[Policy]:
        scenario = parameters.text("scenario", "", "a scenario file, or a bundled one's name")
        saved = parameters.text("policy", "", "a policy file, in place of a scenario")
        law = parameters.text("law", "", "in place of the scenario's")
        robots = parameters.text("robots", "", "the swarm's size, in place of the scenario's")
        if bool(scenario) == bool(saved):
            raise InputError("set either the parameter 'scenario' or 'policy'")
        if scenario:
            return self.design(load_scenario(scenario, law=law, robots=robots))
        if law or robots:
            raise InputError("'law' and 'robots' cannot change a saved policy; give a scenario")
        job: Future[Policy] = Future()
        job.set_result(load_policy(saved))
        return job

    def _step(self) -> None:
        self._designer.step(self._clock.now(), self._counts.size)
        if not self._designer.needs_heartbeats:
            self._heartbeats.close()  # which does nothing the second time
