"""The design node's publishers and subscriptions, on any link. It needs no ROS."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from swarm_tasks.control.law_file import LawFile
from swarm_tasks.control.policy import Policy, load_policy
from swarm_tasks.counting.count_listener import CountListener
from swarm_tasks.errors import InputError, UnknownPolicyError
from swarm_tasks.fault_codes import NO_FAULT, FaultCode
from swarm_tasks.law_table import is_law_file
from swarm_tasks.link.base import Publisher, Subscription, SwitchableSubscription
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.design_orders import DesignOrders
from swarm_tasks.operation.designer import Designer
from swarm_tasks.parameters import Parameters
from swarm_tasks.scenario import Scenario, load_scenario
from swarm_tasks.topics import WARN, Health, Heartbeat, Orders

#: Starts designing a policy for a scenario and a law. A law of None means the scenario's own.
Solver = Callable[[Scenario, str | None], Future[Policy]]


@dataclass(frozen=True)
class _Tuning:
    #: A design node that finds another within this time of its own launch stands by, in s. The
    #: time must cover discovery, or a second node would stay active beside the first.
    newcomer_time: float = 5.0
    #: The time between steps of the `Designer`, in s. A finished design waits up to this long.
    step_period: float = 0.1
    #: The time between health reports of a fault, in s. They repeat for observers that join late.
    report_period: float = 1.0
    #: The longest time until a node receives its own message, in s. A later echo of its previous
    #: policy would be taken for another design node's.
    echo_timeout: float = 1.0


_TUNING = _Tuning()
_MAX_LOG_LINE_LENGTH = 300


class _ActiveParts(NamedTuple):
    """The parts of a design node that are created anew each time that it becomes active."""

    designer: Designer
    orders: DesignOrders
    policy_publisher: Publisher[Policy]
    enabled_publisher: Publisher[bool]


class DesignService:
    """The design node's logic: it feeds messages to a `Designer`, and publishes the decisions.

    A swarm should have one active design node. A node that finds another just after its launch, or
    before it has published a policy, stands by: it publishes neither a policy nor orders until the
    other has gone. A node that finds another later stays active, and reports the conflict.

    `store` is the folder for retargeted policies, or None to save none. `count_designers` returns
    the number of publishers on the policy topic, including this node's.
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
        self._runtime = runtime
        self._clock = clock
        self._log = runtime.log
        self._solver = solver
        self._store_folder = store
        self._count_designers = count_designers
        self._autostart = parameters.flag(
            "autostart", False, "whether to start the swarm once all robots are counted"
        )
        self._wait_for_recorder = parameters.flag(
            "wait_for_recorder", False, "whether autostart waits until all poses are recorded"
        )
        self._simulated = parameters.flag(
            "simulated", False, "whether this is a simulation, which real robots must not obey"
        )
        self._has_gateway = parameters.flag(
            "gateway", False, "whether robots join through a gateway, which takes them longer"
        )
        #: The policy from the node's parameters, before any retarget.
        self.first_policy = self._request_first_policy(parameters)
        #: Whether another design node is active instead of this one.
        self.standing_by = False
        self._newcomer_until = clock.now() + _TUNING.newcomer_time
        self._counts = CountListener(runtime, by_kind=True)
        self._health_publisher = link.publisher(channels.health)
        self._heartbeats = SwitchableSubscription(link, channels.heartbeats, self._on_heartbeat)
        self._subscriptions: list[Subscription] = []
        #: The policy that this node has published last.
        self._policy: Policy | None = None
        #: The policy before that, and the time until which this node may still receive its echo.
        self._previous_policy: Policy | None = None
        self._echo_deadline = 0.0
        self._conflict_fault = NO_FAULT
        self._dropped_target_fault = NO_FAULT
        self._active = self._create_active_parts()
        self._subscribe()
        link.subscribe(channels.policy, self._on_policy, self._on_rejected_policy)
        clock.every(_TUNING.step_period, self._step)
        clock.every(_TUNING.report_period, self._report_faults)

    def start(self) -> bool:
        """Lifts the stops that this node knows of, and enables the swarm.

        Returns False, with no effect, if this node stands by, has published no policy yet, or has
        detected a simulation beside a real swarm.
        """
        designer, orders = self._active.designer, self._active.orders
        if self.standing_by or not designer.published or orders.simulation_detected:
            return False
        orders.lift_all()
        self._dropped_target_fault = NO_FAULT
        return designer.start()

    def retarget(self, words: Sequence[str]) -> Future[Policy]:
        """Starts designing a policy from the current counts to the target in `words`.

        `words` are those of a `RetargetRequest`, such as `kitchen=3`. The future that is returned
        resolves to the policy once it has been published, or to an InputError.
        """
        is_mixed = self._policy and self._policy.scenario.kinds
        counts = self._counts.fresh_counts_by_kind() if is_mixed else self._counts.fresh_counts()
        return self._active.designer.retarget(words, counts)

    # The next four methods implement the protocol `designer.Outputs`.

    def design(self, scenario: Scenario, law: str | None = None) -> Future[Policy]:
        scenario.require_reachable()  # checked here, where the error can name the file and the line
        return self._solver(scenario, law)

    def publish_policy(self, policy: Policy, kept: bool) -> None:
        if kept:
            self._log.info("keeping the target that the swarm was last given")
        if self._policy:
            self._dropped_target_fault = NO_FAULT
        policy = policy.with_simulated_flag(self._simulated)
        self._previous_policy = self._policy
        self._echo_deadline = self._clock.now() + _TUNING.echo_timeout
        self._policy = policy
        self._counts.follow(policy)
        self._active.policy_publisher.publish(policy)
        target = dict(zip(policy.regions, policy.target_counts().tolist(), strict=True))
        line = f"published the {policy.law.name} policy for {target}"
        self._log.info(line[:_MAX_LOG_LINE_LENGTH])
        warnings = policy.certificate.get("warnings")
        for warning in warnings if isinstance(warnings, list) else ():
            self._log.warning(str(warning)[:_MAX_LOG_LINE_LENGTH])

    def publish_enabled(self, enabled: bool) -> None:
        if enabled and self._autostart:
            self._active.orders.lift_for_autostart()
        if enabled:
            self._active.orders.expect_own_start()
        self._active.enabled_publisher.publish(enabled)
        self._log.info("enabled" if enabled else "stopped until `swarm-tasks start`")

    def report_dropped_target(self, cause: str) -> None:
        self._dropped_target_fault = FaultCode.TARGET_DROPPED.fault(cause=cause)
        self._log.warning(self._dropped_target_fault)

    def _request_first_policy(self, parameters: Parameters) -> Future[Policy]:
        """Starts designing the scenario's policy, or loads a saved policy."""
        source = parameters.text(
            "scenario", "", "a scenario file, or the name of a bundled scenario"
        )
        policy_path = parameters.text("policy", "", "a policy file to use instead of a scenario")
        law = parameters.text("law", "", "a law's name or file; overrides the scenario")
        robots = parameters.text("robots", "", "the number of robots; overrides the scenario")
        if bool(source) == bool(policy_path):
            raise InputError("set either the parameter 'scenario' or 'policy'")
        if source:
            return self.design(load_scenario(source, law=law, robots=robots))
        if robots or (law and not is_law_file(law)):
            raise InputError("'law' and 'robots' cannot change a saved policy; give a scenario")
        policy = load_policy(policy_path)
        if law:
            policy.require_law_file(LawFile.read(law))
        future: Future[Policy] = Future()
        future.set_result(policy)
        return future

    def _create_active_parts(self) -> _ActiveParts:
        link, channels = self._runtime.link, self._runtime.channels
        designer = Designer(
            self._clock.now(),
            self,
            self.first_policy,
            self._store_folder,
            self._autostart,
            self._wait_for_recorder,
            self._simulated,
            self._has_gateway,
        )
        orders = DesignOrders(self._runtime, self._simulated, self._on_external_start)
        return _ActiveParts(
            designer, orders, link.publisher(channels.policy), link.publisher(channels.enabled)
        )

    def _subscribe(self) -> None:
        """Opens an active node's subscriptions. Their callbacks may use `_active` at once."""
        link, channels = self._runtime.link, self._runtime.channels
        self._subscriptions = [
            link.subscribe(channels.enabled, self._on_enabled),
            link.subscribe(channels.orders, self._on_orders),
            link.subscribe(channels.health, self._active.designer.on_health),
        ]
        self._heartbeats.set_active(True)

    def _take_over(self) -> None:
        self.standing_by = False
        self._conflict_fault = NO_FAULT
        self._active = self._create_active_parts()
        self._subscribe()

    def _stand_by(self) -> None:
        """Closes an active node's endpoints, which also removes the messages that it latched."""
        self.standing_by = True
        self._policy = None
        self._heartbeats.set_active(False)
        for subscription in self._subscriptions:
            subscription.close()
        self._active.policy_publisher.close()
        self._active.enabled_publisher.close()
        self._active.orders.close()

    def _on_heartbeat(self, robot: Heartbeat) -> None:
        designer = self._active.designer
        if designer.roster.is_member(robot):
            self._active.orders.on_heartbeat(robot)
        if designer.needs_heartbeats and (self._simulated or not robot.in_simulation):
            designer.roster.on_heartbeat(self._clock.now(), robot)

    def _on_enabled(self, enabled: bool) -> None:
        self._active.designer.on_enabled(enabled)
        self._active.orders.on_enabled(enabled)

    def _on_external_start(self) -> None:
        if self._count_designers() <= 1:  # otherwise the flag may come from another design node
            self.start()

    def _on_orders(self, received: Orders) -> None:
        designer, orders = self._active.designer, self._active.orders
        # Evaluated before `on_orders`, so that one stray message from a simulation stops nothing.
        simulation_persists = received.simulated and orders.simulation_detected
        orders.on_orders(received)
        if orders.stopped or (simulation_persists and designer.enabled):
            designer.on_enabled(False)
        elif designer.published and orders.apply_start(received):
            self._dropped_target_fault = NO_FAULT
            designer.start()

    def _on_policy(self, policy: Policy) -> None:
        own_policies = [self._policy]
        if self._clock.now() < self._echo_deadline:
            own_policies.append(self._previous_policy)
        own_keys = [(own.id, own.simulated) for own in own_policies if own]
        if (policy.id, policy.simulated) not in own_keys:
            self._on_foreign_policy(f"the scenario {policy.scenario.name}")

    def _on_rejected_policy(self, error: InputError) -> None:
        if isinstance(error, UnknownPolicyError):
            self._on_foreign_policy("a policy of a newer release")

    def _on_foreign_policy(self, description: str) -> None:
        """Reports the conflict with another publisher, and stands by if this node is the newer."""
        is_newcomer = not self._policy or self._clock.now() < self._newcomer_until
        if self.standing_by or (self._count_designers() <= 1 and not self._policy):
            return
        if is_newcomer and self._count_designers() > 1:
            self._newcomer_until = 0.0  # or two nodes that start together would alternate for ever
            self._stand_by()
            self._report_conflict(f"one stands by, since the first runs {description}")
        else:
            self._report_conflict(f"a second one has published {description}")

    def _report_conflict(self, detail: str) -> None:
        self._conflict_fault = FaultCode.SECOND_DESIGN_NODE.fault(detail=detail)
        self._log.warn_once(self._conflict_fault)
        self._report_faults()

    def _step(self) -> None:
        if self.standing_by and not self._count_designers():
            self._take_over()
        if self.standing_by:
            return
        if self._conflict_fault and self._policy and self._count_designers() <= 1:
            self._conflict_fault = NO_FAULT
            self._log.info("the other design node has gone; publishing this node's policy again")
            self._active.policy_publisher.publish(self._policy)
        designer = self._active.designer
        designer.step(self._clock.now(), self._counts.size)
        # A running swarm publishes many heartbeats, and the design node needs none of them.
        self._heartbeats.set_active(designer.needs_heartbeats or not designer.enabled)

    def _report_faults(self) -> None:
        for fault in (self._conflict_fault, self._dropped_target_fault):
            if fault:
                self._health_publisher.publish(Health("design node", WARN, fault))
