"""The design node's side of the link. No ROS in here."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from pathlib import Path

from swarm_tasks.control.policy import Policy, load_policy
from swarm_tasks.counting.count_listener import CountListener
from swarm_tasks.errors import InputError, UnknownPolicyError
from swarm_tasks.fault_codes import NO_FAULT, Fault, FaultCode
from swarm_tasks.link.base import Endpoint, Subscription
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.design_orders import DesignOrders
from swarm_tasks.operation.designer import Designer
from swarm_tasks.parameters import Parameters
from swarm_tasks.scenario import Scenario, load_scenario
from swarm_tasks.topics import WARN, Health, Heartbeat, Orders

#: Begins to design a policy for a scenario, under the law named or else the scenario's.
Solver = Callable[[Scenario, str | None], Future[Policy]]

#: Seconds from its launch in which a design node that hears another takes itself for the second.
_NEWCOMER = 5.0
_REPORT_EVERY = 1.0  # s
_ECHO = 1.0  # s within which a node hears its own message


class DesignService:
    """Publishes what a `Designer` decides. `store` is any folder for retargeted policies.

    A swarm has one design node. One that finds another at work stands by, and says nothing until
    that one has gone. `count_designers` tells how many publish the policy, this one included.
    """

    def __init__(
        self,
        runtime: Runtime,
        parameters: Parameters,
        solver: Solver,
        store: Path | None,
        count_designers: Callable[[], int] = lambda: 1,
    ) -> None:
        link, channels, clock = runtime.link, runtime.channels, runtime.clock
        self._runtime, self._clock, self._log = runtime, clock, runtime.log
        self._solver, self._store, self._count_designers = solver, store, count_designers
        self._autostart = parameters.flag("autostart", False, "start once the robots are counted")
        self._recorded = parameters.flag("wait_for_recorder", False, "start once it has all poses")
        self._simulated = parameters.flag("simulated", False, "real robots are to shun this swarm")
        self.first_policy = self._first_policy(parameters)
        self._newcomer_until = clock.now() + _NEWCOMER
        self._counts = CountListener(runtime)
        self._health = link.publisher(channels.health)
        self._heartbeats: Subscription | None = None
        self._policy: Policy | None = None
        #: The policy before that one, and until when its echo may still come.
        self._superseded: tuple[Policy | None, float] = None, 0.0
        self._conflict = self._dropped_target = NO_FAULT
        self._take_charge()
        link.subscribe(channels.policy, self._on_policy, self._on_rejected_policy)
        clock.every(0.1, self._step)
        clock.every(_REPORT_EVERY, self._report)

    def start(self) -> bool:
        """Lift every stop and enable the swarm. Returns whether it could."""
        if self.standing_by or not self._designer.published or self._orders.hears_simulation:
            return False
        self._orders.lift_all()
        self._dropped_target = NO_FAULT
        return self._designer.start()

    def retarget(self, words: Sequence[str]) -> Future[Policy]:
        return self._designer.retarget(words, self._counts.fresh_counts())

    def design(self, scenario: Scenario, law: str | None = None) -> Future[Policy]:
        scenario.require_reachable()  # here the message can still name the file and the line
        return self._solver(scenario, law)

    def publish_policy(self, policy: Policy, kept: bool) -> None:
        if kept:
            self._log.info("keeping the target that the swarm was last given")
        if self._policy:
            self._dropped_target = NO_FAULT
        self._superseded = self._policy, self._clock.now() + _ECHO
        self._policy = policy = policy.marked(self._simulated)
        self._counts.follow(policy)
        self._policies.publish(policy)
        target = dict(zip(policy.regions, policy.target_counts().tolist(), strict=True))
        self._log.info(f"published the {policy.law.name} policy for {target}"[:300])

    def publish_enabled(self, enabled: bool) -> None:
        if enabled and self._autostart:
            self._orders.lift_for_autostart()
        if enabled:
            self._orders.expect_own_start()
        self._enabled.publish(enabled)
        self._log.info("enabled" if enabled else "stopped until `swarm-tasks start`")

    def report_dropped_target(self, cause: str) -> None:
        self._dropped_target = FaultCode.TARGET_DROPPED.fault(cause=cause)
        self._log.warning(self._dropped_target)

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

    def _take_charge(self) -> None:
        link, channels = self._runtime.link, self._runtime.channels
        #: Whether another design node is in charge.
        self.standing_by = False
        self._designer = Designer(
            self._clock.now(), self, self.first_policy, self._store, self._autostart, self._recorded
        )
        self._designer.roster.simulated = self._simulated
        self._orders = DesignOrders(self._runtime, self._simulated, self._start_by_flag)
        self._policies = link.publisher(channels.policy)
        self._enabled = link.publisher(channels.enabled)
        self._subscriptions = [
            link.subscribe(channels.enabled, self._on_enabled),
            link.subscribe(channels.orders, self._on_orders),
            link.subscribe(channels.health, self._designer.on_health),
        ]
        self._follow_heartbeats(True)

    def _stand_by(self) -> None:
        """Its publishers go, and with them whatever they have latched."""
        self.standing_by, self._policy = True, None
        self._follow_heartbeats(False)
        endpoints: list[Endpoint] = [self._policies, self._enabled, self._orders]
        for endpoint in (*self._subscriptions, *endpoints):
            endpoint.close()

    def _follow_heartbeats(self, wanted: bool) -> None:
        """A running swarm's heartbeats are many, and tell the design node nothing."""
        if wanted and not self._heartbeats:
            channel = self._runtime.channels.heartbeats
            self._heartbeats = self._runtime.link.subscribe(channel, self._on_heartbeat)
        elif self._heartbeats and not wanted:
            self._heartbeats.close()
            self._heartbeats = None

    def _on_heartbeat(self, robot: Heartbeat) -> None:
        self._orders.on_heartbeat(robot)
        if self._designer.needs_heartbeats and (self._simulated or not robot.in_simulation):
            self._designer.roster.on_heartbeat(self._clock.now(), robot)

    def _on_enabled(self, enabled: bool) -> None:
        self._designer.on_enabled(enabled)
        self._orders.on_enabled(enabled)

    def _start_by_flag(self) -> None:
        if self._count_designers() <= 1:  # else the flag may be another design node's
            self.start()

    def _on_orders(self, orders: Orders) -> None:
        simulation_goes_on = orders.simulated and self._orders.hears_simulation
        self._orders.on_orders(orders)
        if self._orders.stopped or (simulation_goes_on and self._designer.enabled):
            self._designer.on_enabled(False)
        elif self._designer.published and self._orders.take_start(orders):
            self._dropped_target = NO_FAULT
            self._designer.start()

    def _on_policy(self, policy: Policy) -> None:
        before, until = self._superseded
        own = self._policy, before if self._clock.now() < until else None
        if (policy.id, policy.simulated) not in [(p.id, p.simulated) for p in own if p]:
            self._on_other_designer(f"the scenario {policy.scenario.name}")

    def _on_rejected_policy(self, error: InputError) -> None:
        if isinstance(error, UnknownPolicyError):
            self._on_other_designer("a policy of a newer release")

    def _on_other_designer(self, what: str) -> None:
        newcomer = not self._policy or self._clock.now() < self._newcomer_until
        if self.standing_by or (self._count_designers() <= 1 and not self._policy):
            return
        if newcomer and self._count_designers() > 1:
            self._newcomer_until = 0.0  # or two that start together would take turns for ever
            self._stand_by()
            self._name_conflict(f"one stands by, since the first runs {what}")
        else:
            self._name_conflict(f"a second one has published {what}")

    def _name_conflict(self, detail: str) -> None:
        self._conflict = FaultCode.SECOND_DESIGN_NODE.fault(detail=detail)
        self._log.warn_once(self._conflict)
        self._report()

    def _step(self) -> None:
        if self.standing_by and not self._count_designers():
            self._conflict = NO_FAULT
            self._take_charge()
        if self.standing_by:
            return
        if self._conflict and self._policy and self._count_designers() <= 1:
            self._conflict = NO_FAULT
            self._log.info("the other design node has gone, so this one's policy returns")
            self._policies.publish(self._policy)
        self._designer.step(self._clock.now(), self._counts.size)
        self._follow_heartbeats(self._designer.needs_heartbeats or not self._designer.enabled)

    def _report(self) -> None:
        faults: tuple[Fault, ...] = self._conflict, self._dropped_target
        for fault in filter(None, faults):
            self._health.publish(Health("design node", WARN, fault))
