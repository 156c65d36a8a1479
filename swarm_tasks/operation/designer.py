"""What the design node publishes, and when: the policy, and whether robots may move. No ROS here.

It listens before it speaks, so that its restart changes nothing in a running swarm.
"""

import math
from collections.abc import Sequence
from concurrent.futures import Future
from enum import Enum, auto
from pathlib import Path
from typing import Protocol

from swarm_tasks import law_table
from swarm_tasks.control.policy import Policy
from swarm_tasks.counting.roster import Roster
from swarm_tasks.errors import InputError
from swarm_tasks.operation.retarget_store import RetargetStore
from swarm_tasks.scenario import Scenario, retargeted
from swarm_tasks.topics import ERROR, Health

_LISTEN = 3.0  # s without a heartbeat, after which nobody is taken to be there
_STRAGGLERS = 20.0  # s that autostart waits for robots that are counted but not ready


class Phase(Enum):
    """DESIGNING → LISTENING → PUBLISHED ⇄ RETARGETING"""

    DESIGNING = auto()
    LISTENING = auto()  # for robots that hold a policy from before a restart
    PUBLISHED = auto()
    RETARGETING = auto()  # the swarm runs on under the last policy


class Permission(Enum):
    """UNDECIDED → STOPPED ⇄ ENABLED. A stop counts in any phase; a start needs a policy."""

    UNDECIDED = auto()
    STOPPED = auto()
    ENABLED = auto()


class Outputs(Protocol):
    def design(self, scenario: Scenario, law: str) -> Future[Policy]: ...
    def publish_policy(self, policy: Policy, kept: bool) -> None: ...
    def publish_enabled(self, enabled: bool) -> None: ...
    def report_dropped_target(self, cause: str) -> None: ...


class Designer:
    """Call `step` regularly, and keep `roster` filled for as long as it `needs_heartbeats`.

    `first` is the policy to begin with. Retargeted ones wait for a restart in the folder `store`,
    if there is one.
    """

    def __init__(
        self,
        now: float,
        outputs: Outputs,
        first: Future[Policy],
        store: Path | None,
        autostart: bool = False,
        wait_for_recorder: bool = False,
    ) -> None:
        self.phase, self.permission = Phase.DESIGNING, Permission.UNDECIDED
        self.roster = Roster()
        self._outputs, self._first, self._folder = outputs, first, store
        self._store: RetargetStore | None = None
        #: The design that takes the robots' last target over to an edited scenario.
        self._carrying: Future[Policy] | None = None
        self._autostart, self._wait_for_recorder = autostart, wait_for_recorder
        self._began, self._counted_at = now, math.inf
        self._recorded = 0.0

    @property
    def published(self) -> bool:
        return self.phase in (Phase.PUBLISHED, Phase.RETARGETING)

    @property
    def enabled(self) -> bool:
        return self.permission is Permission.ENABLED

    @property
    def needs_heartbeats(self) -> bool:
        return not self.published or self.permission is Permission.UNDECIDED

    def step(self, now: float, size: int) -> None:
        """`size` is the counter's. Raises InputError if the first design has failed."""
        if self.needs_heartbeats:
            self.roster.update(now)
        if self.phase is Phase.DESIGNING and self._first.done():
            self._policy = first = self._first.result()
            self._store = RetargetStore(self._folder, first) if self._folder else None
            self.phase = Phase.LISTENING
        if self.phase is Phase.LISTENING:
            self._join(now, self._first.result())
        if self.phase is Phase.RETARGETING and self._redesign.done():
            self._switch_over()
        if self.published and self.permission is Permission.UNDECIDED:
            self._decide(now, size)

    def on_enabled(self, enabled: bool) -> None:
        # Only a stop is echoed. Were a start echoed too, the two could chase each other for ever.
        if not enabled and self.permission is not Permission.STOPPED:
            self._enable(False)

    def on_health(self, health: Health) -> None:
        if health.name == "recorder":
            self._recorded = health.figures.get("robots", 0)

    def start(self) -> bool:
        """Whether it could."""
        if self.published:
            self._enable(True)
        return self.published

    def retarget(self, words: Sequence[str], counts: list[int] | None) -> Future[Policy]:
        """Design from these counts. It ends with the policy once that is published, or why not."""
        answer: Future[Policy] = Future()
        try:
            if self.phase is not Phase.PUBLISHED:
                raise InputError("the design node is still designing; try again shortly")
            if not counts or not sum(counts):
                raise InputError("no robots are being counted, so there is nothing to design from")
            scenario = retargeted(self._policy.scenario, words, counts)
            self._redesign = self._redesigned(scenario)
            self.phase, self._answer = Phase.RETARGETING, answer
        except InputError as error:
            answer.set_exception(error)
        return answer

    def _redesigned(self, scenario: Scenario) -> Future[Policy]:
        """Designs the law in force for a new target, in another process if that takes time."""
        law = self._policy.law
        retarget = law_table.LAWS[law.name].retarget
        if retarget is None:
            return self._outputs.design(scenario, law.name)
        done: Future[Policy] = Future()
        try:
            done.set_result(law_table.load(retarget)(law, scenario))
        except ArithmeticError as error:  # a saved policy whose gain was edited
            raise InputError(str(error)) from error
        return done

    def _join(self, now: float, first: Policy) -> None:
        """Publish the first policy, or the retargeted one that the robots hold from an old run."""
        store = self._store
        if self._autostart and (not store or store.empty):
            self._publish(first)
            return
        robots = self.roster.robots()
        if not self.roster.complete and (robots or now - self._began < _LISTEN):
            return
        held = {robot.policy for robot in robots} - {""}
        kept = store and store.find(held)
        if store and not kept and first.id not in held:
            try:
                kept = self._carry_over(store, held)
                if self._carrying and not kept:
                    return
            except InputError as error:
                self._outputs.report_dropped_target(str(error))
        policy = kept or first
        undecided = self.permission is Permission.UNDECIDED
        if undecided and not self._autostart and policy.id not in held:
            self._enable(False)  # nobody sets off for a new target unasked
        self._publish(policy, bool(kept))

    def _carry_over(self, store: RetargetStore, held: set[str]) -> Policy | None:
        """The policy for the last retarget on an edited scenario, once that has been designed."""
        if not self._carrying and (scenario := store.carried_over(held)):
            self._carrying = self._redesigned(scenario)
        if not (self._carrying and self._carrying.done()):
            return None
        store.save(policy := self._carrying.result())
        return policy

    def _decide(self, now: float, size: int) -> None:
        """Carry on as the swarm was: running or stopped. Else wait, for autostart or for start."""
        robots = self.roster.robots()
        stopped = any(robot.enabled is False for robot in robots)
        # One wrong heartbeat must not start the swarm.
        running = any(before.enabled and last.enabled for before, last in self.roster.last_two())
        size += sum(bool(robot.duty) and not robot.region for robot in robots)
        if stopped or not (running or self._autostart):
            self._enable(False)
        elif running and self.roster.complete:
            self._enable(True)
        elif self._autostart and size >= self._policy.scenario.robots:
            self._counted_at = min(self._counted_at, now)
            ready = len(robots) >= size and all(robot.level < ERROR for robot in robots)
            recorded = self._recorded >= size or not self._wait_for_recorder
            if (ready and recorded) or now - self._counted_at > _STRAGGLERS:
                self._enable(True)

    def _switch_over(self) -> None:
        self.phase = Phase.PUBLISHED
        try:
            policy = self._redesign.result()
            if self._store:
                self._store.save(policy)
        except InputError as error:
            self._answer.set_exception(error)
        else:
            self._publish(policy)
            self._answer.set_result(policy)

    def _publish(self, policy: Policy, kept: bool = False) -> None:
        self.phase, self._policy = Phase.PUBLISHED, policy
        self._outputs.publish_policy(policy, kept)

    def _enable(self, enabled: bool) -> None:
        self.permission = Permission.ENABLED if enabled else Permission.STOPPED
        self._outputs.publish_enabled(enabled)
