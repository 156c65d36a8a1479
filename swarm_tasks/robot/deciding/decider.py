"""Deciding in which region a robot counts, and when the law sends it to the next region.

After a move, a robot must discover the topics of its new adjacent regions before it knows its
rates. That wait must not slow the law, so the timer runs from the moment of the move, and catches
up once the counts arrive. For the same reason, a stay begins when the timer fired, and not when it
was polled.
"""

import math
from collections.abc import Sequence

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.control.law_file import LawFile
from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import LawError
from swarm_tasks.fault_codes import NO_FAULT, FaultCode
from swarm_tasks.inputs.values import find_name, short_repr
from swarm_tasks.robot.deciding.exponential_timer import ExponentialTimer
from swarm_tasks.robot.deciding.local_counts import (
    COUNTS_TUNING,
    CountSnapshot,
    LocalCounts,
    rates_out,
)
from swarm_tasks.scenario.model import Scenario


def _form_of_values(policy: Policy) -> object:
    """Returns what two policies must share for a region's values to mean the same under both."""
    return policy.law.uses_relay, policy.law.serves_kinds, list(policy.scenario.kind_index)


class Decider:
    """The part of an agent that samples the law's moves. It knows nothing of poses or driving.

    `law_files` are the only users' laws that the robot may run. `kind` is the robot's kind, which
    matters only under a policy with kinds.
    """

    def __init__(
        self, rng: np.random.Generator, law_files: Sequence[LawFile] = (), kind: str = ""
    ) -> None:
        self.policy: Policy | None = None
        #: The policy's scenario, with this robot's own body as `robot`.
        self.scenario: Scenario | None = None
        #: The robot's kind, as the policy spells it if the policy has that kind.
        self.kind = kind
        #: Why the robot cannot follow the policy's law. It holds until the next policy, because a
        #: law that has failed once cannot be trusted with other counts.
        self.law_fault = NO_FAULT
        self._law_files = law_files
        #: The region in which the robot counts. It changes at the decision, not on arrival.
        self.region: str | None = None
        #: The number of moves that the robot has made.
        self.moves = 0
        self.counts = LocalCounts()
        self.timer = ExponentialTimer(rng)
        #: Each change of the law's inputs since the last move, while a count is still missing: the
        #: time, the counts, and whether the robot was travelling. It is None if there is no such
        #: time to make up.
        self._backlog: list[tuple[float, CountSnapshot, bool]] | None = None

    @property
    def uses_relay(self) -> bool:
        """Whether the law acts on the regions' relayed values, and not on their counts alone."""
        return bool(self.policy and self.policy.law.uses_relay)

    @property
    def kind_is_unknown(self) -> bool:
        """Whether the policy has kinds, and this robot's is not among them."""
        return self.law_fault.code is FaultCode.UNKNOWN_KIND

    @property
    def staffed(self) -> bool:
        """Whether the robots that have arrived in this robot's region meet its target."""
        values, size = self.counts.own_values, self.counts.size
        if not (self.policy and self.region and values):
            return False
        region = self.policy.scenario.index[self.region]
        return self.policy.law.is_staffed(region, values, size)

    @property
    def has_surplus(self) -> bool:
        """Whether this robot's region counts more robots of its kind than its target needs."""
        values, size = self.counts.own_values, self.counts.size
        if not (self.policy and self.region and values and size):
            return False
        region = self.policy.scenario.index[self.region]
        return self.policy.law.has_surplus(region, values, size, self._kind_index)

    @property
    def slack(self) -> int | None:
        """The fleet's `KindValues.slack` for this robot, or None if the law knows no kinds."""
        values = self.counts.own_values
        return values.kinds[self._kind_index].slack if values and values.kinds else None

    @property
    def _kind_index(self) -> int:
        return self.policy.scenario.kind_index.get(self.kind, 0) if self.policy else 0

    @property
    def is_stranded(self) -> bool:
        """Whether the robot is one of a surplus that the law sends nowhere, among barriers."""
        is_idle = (
            self.counts.has_had_barriers and self.timer.due == math.inf and self.counts.complete
        )
        if not (is_idle and self.policy and self.region and self.has_surplus):
            return False
        # A robot that only declines a move waits where it is, or the law would send it back here.
        snapshot = self.counts.snapshot._replace(unreachable=frozenset())
        try:
            rates = [self._rates(snapshot, way) for way in (True, False)]
        except LawError:  # `update_rates` reports it
            return False
        return not np.any(rates)

    def scenario_of(self, policy: Policy) -> Scenario:
        """Returns the policy's scenario, with this robot's own body as `robot`."""
        return policy.scenario.for_kind(self._kind_in(policy.scenario))

    def adopt(self, now: float, policy: Policy, region: str | None) -> None:
        """Switches to `policy`, and counts the robot in `region`."""
        previous, scenario = self.policy, policy.scenario
        self.policy, self.law_fault = policy, NO_FAULT
        self.kind, self.scenario = self._kind_in(scenario), self.scenario_of(policy)
        if scenario.kinds and self.kind not in scenario.kind_index:
            told = f"it is {short_repr(self.kind)}" if self.kind else "it was told none"
            detail = f"{told}, and the policy has {', '.join(scenario.kind_index)}"
            self.law_fault = FaultCode.UNKNOWN_KIND.fault(detail=detail)
        try:
            self.policy = policy.with_code(self._law_files)
        except LawError as error:
            self.law_fault = FaultCode.NO_LAW.fault(cause=error)
        if previous and _form_of_values(previous) != _form_of_values(policy):
            self.counts.set_needed_regions(now, ())  # forgets the stored values
        self.count_in(now, region)

    def count_in(self, now: float, region: str | None) -> None:
        """Counts the robot in `region`, and selects the counts that the law needs there."""
        assert self.policy
        self.region = region
        self.pause()
        needed = self.policy.needs(region) if region and self.policy.law.uses_feedback else ()
        self.counts.set_needed_regions(now, needed, region)

    def pause(self) -> None:
        """Stops the timer while the robot may not decide. That time is not made up later."""
        self.timer.stop()
        self._backlog = None

    def update_rates(self, now: float, travelling: bool) -> None:
        """Runs the timer at the law's rates, or adds to the backlog while a count is missing."""
        if not (self.policy and self.region) or self.law_fault:
            return
        snapshot, backlog = self.counts.snapshot, self._backlog
        if not self.counts.complete:
            self.timer.stop()
            if backlog is not None and not (backlog and backlog[-1][1:] == (snapshot, travelling)):
                backlog.append((now, snapshot, travelling))
            return
        self._backlog = None
        try:
            for start_time, earlier, was_travelling in backlog or ():
                completed = earlier.completed_by(snapshot)
                rates = self._rates(completed, was_travelling)
                self.timer.set_rates(max(start_time, now - COUNTS_TUNING.discovery_time), rates)
            self.timer.set_rates(now, self._rates(snapshot, travelling))
        except LawError as error:
            self.law_fault = FaultCode.LAW_FAILED.fault(cause=error)
            self.pause()

    def decide(self, now: float, travelling: bool) -> float | None:
        """Makes a move if the timer has fired. Returns the time of the move, or None."""
        assert self.policy
        self.update_rates(now, travelling)
        fire_time = self.timer.due
        if (edge := self.timer.pop_event(now)) is None:
            return None
        self.moves += 1
        destinations = [end for start, end in self.policy.edges if start == self.region]
        self.count_in(now, destinations[edge])
        self._backlog = []
        return max(fire_time, now - COUNTS_TUNING.discovery_time)

    def _kind_in(self, scenario: Scenario) -> str:
        return find_name(self.kind, list(scenario.kind_index)) or self.kind

    def _rates(self, snapshot: CountSnapshot, travelling: bool) -> Array:
        assert self.policy and self.region
        return rates_out(self.policy, self.region, snapshot, travelling, self._kind_index)
