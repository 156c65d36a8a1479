"""The design node's state machine: when to publish which policy, and when to enable the swarm.

The state machine reads the robots' heartbeats before it publishes, so that a running swarm keeps
its target and keeps running when the design node restarts with the same scenario. If the robots
hold another policy, the swarm is stopped unless `autostart` is set. With `autostart` and no saved
retarget, the policy is published without waiting for heartbeats. This module needs no ROS.
"""

import math
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path
from typing import NamedTuple, Protocol

from numpy.typing import ArrayLike

from swarm_tasks import law_table
from swarm_tasks.control.policy import Policy
from swarm_tasks.counting.roster import Roster
from swarm_tasks.errors import InputError
from swarm_tasks.operation.gateway_report import GatewayReport
from swarm_tasks.operation.retarget_request import RetargetRequest
from swarm_tasks.operation.retarget_store import RetargetStore
from swarm_tasks.scenario import Scenario
from swarm_tasks.topics import ERROR, Health


@dataclass(frozen=True)
class _Tuning:
    #: If no heartbeat has arrived after this time, in s, no robot is taken to be running. With a
    #: shorter time, a restart could miss a running swarm and replace its policy.
    discovery_timeout: float = 3.0
    #: The same time if a retarget is saved, which would be dropped if its robots were missed. On a
    #: busy computer, discovery can take over 3 s.
    saved_retarget_timeout: float = 10.0
    #: The same time if the station has a gateway. The gateway must start, and standby robots must
    #: reach it, or the swarm behind them would be missed and stopped.
    gateway_timeout: float = 15.0
    #: How long autostart waits for robots that are counted but not ready, and for the recorder,
    #: in s. The limit keeps one faulty robot from blocking the start.
    readiness_timeout: float = 20.0


_TUNING = _Tuning()


class Phase(Enum):
    """The state of the policy: DESIGNING → LISTENING → PUBLISHED ⇄ RETARGETING."""

    DESIGNING = auto()
    LISTENING = auto()  # for robots that hold a policy from before a restart
    PUBLISHED = auto()
    RETARGETING = auto()  # the swarm keeps running under the previous policy


class Permission(Enum):
    """Whether the swarm may move: UNDECIDED → STOPPED ⇄ ENABLED.

    A stop is accepted in any phase, but a start needs a published policy.
    """

    UNDECIDED = auto()
    STOPPED = auto()
    ENABLED = auto()


class Outputs(Protocol):
    """The actions that a `Designer` asks its owner to carry out."""

    def design(self, scenario: Scenario, law: str) -> Future[Policy]:
        """Starts designing a policy."""

    def publish_policy(self, policy: Policy, kept: bool) -> None:
        """Publishes a policy. `kept` says whether its target is from before a restart."""

    def publish_enabled(self, enabled: bool) -> None:
        """Publishes the flag that starts or stops the swarm."""

    def report_dropped_target(self, cause: str) -> None:
        """Warns the operator that the target of the last retarget could not be kept."""


class _Retarget(NamedTuple):
    """A retarget in progress."""

    design: Future[Policy]
    #: The future that the caller holds. It is resolved once the policy has been published.
    response: Future[Policy]


class Designer:
    """The state machine of the design node. Its states are `phase` and `permission`.

    Call `step` regularly, and pass heartbeats to `roster` while `needs_heartbeats` is true.
    `first` is the policy to begin with. Retargeted policies are saved in the folder `store`, if
    there is one, so that they survive a restart.
    """

    def __init__(
        self,
        now: float,
        outputs: Outputs,
        first: Future[Policy],
        store: Path | None,
        autostart: bool = False,
        wait_for_recorder: bool = False,
        simulated: bool = False,
        has_gateway: bool = False,
    ) -> None:
        self.phase = Phase.DESIGNING
        self.permission = Permission.UNDECIDED
        self.roster = Roster(simulated=simulated)
        self._outputs = outputs
        self._first_policy = first
        self._store_folder = store
        self._store: RetargetStore | None = None
        self._published_policy: Policy | None = None
        self._retarget: _Retarget | None = None
        #: The design that applies the robots' last target to a scenario that has been edited since.
        self._carry_over_design: Future[Policy] | None = None
        self._autostart = autostart
        self._wait_for_recorder = wait_for_recorder
        self._start_time = now
        self._all_counted_time = math.inf
        self._recorded_robots = 0.0
        self._has_gateway = has_gateway

    @property
    def published(self) -> bool:
        """Whether a policy has been published."""
        return self.phase in (Phase.PUBLISHED, Phase.RETARGETING)

    @property
    def enabled(self) -> bool:
        return self.permission is Permission.ENABLED

    @property
    def needs_heartbeats(self) -> bool:
        return not self.published or self.permission is Permission.UNDECIDED

    def step(self, now: float, size: int) -> None:
        """Makes the transitions that are due. `size` is the swarm size that the counter reports.

        Raises InputError if the first design has failed.
        """
        if self.needs_heartbeats:
            self.roster.update(now)
        if self.phase is Phase.DESIGNING and self._first_policy.done():
            first = self._first_policy.result()
            self._store = RetargetStore(self._store_folder, first) if self._store_folder else None
            self.phase = Phase.LISTENING
        if self.phase is Phase.LISTENING:
            self._publish_initial_policy(now, self._first_policy.result())
        if self._retarget and self._retarget.design.done():
            self._finish_retarget(self._retarget)
        if self.published and self.permission is Permission.UNDECIDED:
            self._decide_permission(now, size)

    def on_enabled(self, enabled: bool) -> None:
        # Only a stop is republished. If starts were too, the two could alternate for ever.
        if not enabled and self.permission is not Permission.STOPPED:
            self._set_enabled(False)

    def on_health(self, health: Health) -> None:
        if health.name == "recorder":
            self._recorded_robots = health.figures.get("robots", 0)
        elif GatewayReport.from_health(health):
            self._has_gateway = True

    def start(self) -> bool:
        """Enables the swarm. Returns False, with no effect, if no policy has been published yet."""
        if self.published:
            self._set_enabled(True)
        return self.published

    def retarget(self, words: Sequence[str], counts: ArrayLike | None) -> Future[Policy]:
        """Starts designing a policy that leads from `counts` to a new target.

        `words` are those of a `RetargetRequest`, such as `kitchen=3`. A mixed fleet's `counts` have
        the shape (regions, kinds). The future that is returned resolves to the policy once it has
        been published, or to an InputError with the reason for the failure.
        """
        response: Future[Policy] = Future()
        try:
            if self.phase is not Phase.PUBLISHED:
                raise InputError("the design node is still designing; try again shortly")
            scenario = RetargetRequest.from_words(words).applied_to(self._policy.scenario, counts)
            self._retarget = _Retarget(self._start_redesign(scenario), response)
            self.phase = Phase.RETARGETING
        except InputError as error:
            response.set_exception(error)
        return response

    @property
    def _policy(self) -> Policy:
        """The published policy, or else the first one. It is not available while DESIGNING."""
        return self._published_policy or self._first_policy.result()

    def _start_redesign(self, scenario: Scenario) -> Future[Policy]:
        """Designs the current law for a new target: at once if the law needs no solver for that."""
        law = self._policy.law
        retarget = law_table.entry_of(law.name).retarget
        if retarget is None:
            return self._outputs.design(scenario, law.name)
        future: Future[Policy] = Future()
        try:
            future.set_result(law_table.load(retarget)(law, scenario))
        except ArithmeticError as error:  # a saved policy whose gain was edited
            raise InputError(str(error)) from error
        return future

    def _publish_initial_policy(self, now: float, first: Policy) -> None:
        """Publishes `first`, or the retargeted policy that the robots hold from before a restart.

        With `autostart` and no saved retarget, the method publishes `first` at once. Otherwise it
        waits while robots are being discovered or a design is running. Without `autostart`, it
        first stops the swarm if the permission is undecided and no robot holds the chosen policy.
        """
        store = self._store
        has_saved_retarget = bool(store and not store.empty)
        if self._autostart and not has_saved_retarget:
            self._publish(first)
            return
        robots = self.roster.robots()
        timeout = (
            _TUNING.saved_retarget_timeout if has_saved_retarget else _TUNING.discovery_timeout
        )
        timeout = _TUNING.gateway_timeout if self._has_gateway else timeout
        may_still_appear = now - self._start_time < timeout
        if not self.roster.complete and (robots or may_still_appear):
            return
        policy_ids = {robot.policy for robot in robots} - {""}
        kept = store and store.find(policy_ids)
        if store and not kept and first.id not in policy_ids:
            try:
                kept = self._carry_over_target(store, policy_ids)
                if self._carry_over_design and not kept:
                    return
            except InputError as error:
                self._outputs.report_dropped_target(str(error))
        policy = kept or first
        undecided = self.permission is Permission.UNDECIDED
        if undecided and not self._autostart and policy.id not in policy_ids:
            self._set_enabled(False)  # no robot may set off for a new target without a start
        self._publish(policy, bool(kept))

    def _carry_over_target(self, store: RetargetStore, policy_ids: set[str]) -> Policy | None:
        """Designs and saves a policy for the edited scenario with the target of the last retarget.

        Returns None while the design is running, or if the robots hold no such target.
        """
        if not self._carry_over_design and (scenario := store.carried_over(policy_ids)):
            self._carry_over_design = self._start_redesign(scenario)
        if not (self._carry_over_design and self._carry_over_design.done()):
            return None
        policy = self._carry_over_design.result()
        store.save(policy)
        return policy

    def _decide_permission(self, now: float, size: int) -> None:
        """Keeps a running swarm running, and a stopped swarm stopped.

        Any other swarm is stopped too, unless `autostart` is set: then it is enabled when ready.
        """
        robots = self.roster.robots()
        stopped = any(robot.enabled is False for robot in robots)
        # Two heartbeats are required, because one wrong heartbeat must not start the swarm.
        running = any(
            previous.enabled and latest.enabled
            for previous, latest in self.roster.last_two_heartbeats()
        )
        # The counter's size leaves out the robots that have a duty and no region.
        size += sum(bool(robot.duty) and not robot.region for robot in robots)
        if stopped or not (running or self._autostart):
            self._set_enabled(False)
        elif running and self.roster.complete:
            self._set_enabled(True)
        elif self._autostart and size >= self._policy.scenario.robots:
            self._all_counted_time = min(self._all_counted_time, now)
            ready = len(robots) >= size and all(robot.level < ERROR for robot in robots)
            recorded = self._recorded_robots >= size or not self._wait_for_recorder
            if (ready and recorded) or now - self._all_counted_time > _TUNING.readiness_timeout:
                self._set_enabled(True)

    def _finish_retarget(self, retarget: _Retarget) -> None:
        self.phase = Phase.PUBLISHED
        self._retarget = None
        try:
            policy = retarget.design.result()
            if self._store:
                self._store.save(policy)
        except InputError as error:
            retarget.response.set_exception(error)
        else:
            self._publish(policy)
            retarget.response.set_result(policy)

    def _publish(self, policy: Policy, kept: bool = False) -> None:
        self.phase = Phase.PUBLISHED
        self._published_policy = policy
        self._outputs.publish_policy(policy, kept)

    def _set_enabled(self, enabled: bool) -> None:
        self.permission = Permission.ENABLED if enabled else Permission.STOPPED
        self._outputs.publish_enabled(enabled)
