"""Deciding: the region that a robot counts in, and when the law sends it to the next.

A robot that has moved must find its new neighbours' topics before it knows its rates. That wait
must not slow the law, so its clock runs from the moment of the move and catches up once they are
heard. For the same reason a stay begins when the timer rang, not when somebody looked at it.
"""

import numpy as np

from swarm_tasks.control.policy import Policy
from swarm_tasks.robot.deciding.exponential_timer import ExponentialTimer
from swarm_tasks.robot.deciding.local_counts import DISCOVERY, CountSnapshot, LocalCounts, rates_out


class Decider:
    """Samples the law from the counts that it has heard. It knows nothing of places or wheels."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.policy: Policy | None = None
        #: Where it counts: from the moment that it decides, in the new region.
        self.region: str | None = None
        self.moves = 0
        self.counts = LocalCounts()
        self.timer = ExponentialTimer(rng)
        #: Since a move, while a count is missing: from when it knew what, and whether it travelled.
        self._backlog: list[tuple[float, CountSnapshot, bool]] | None = None

    @property
    def relays(self) -> bool:
        """Whether the law acts on what regions relay, in place of their bare counts."""
        return bool(self.policy and self.policy.law.uses_relay)

    @property
    def staffed(self) -> bool:
        """Whether as many robots have arrived in its region as the law aims at."""
        heard = self.counts.heard
        figures = dict(heard.regions).get(self.region or "")
        if not (self.policy and self.region and figures):
            return False
        wanted = self.policy.target_counts(heard.size)[self.policy.scenario.index[self.region]]
        if self.region == self.policy.scenario.rest:
            wanted -= figures.held_surplus
        return bool(figures.robots - figures.on_the_way >= wanted)

    def adopt(self, now: float, policy: Policy, region: str | None) -> None:
        relayed, self.policy = self.relays, policy
        if relayed != self.relays:
            self.counts.need(now, ())  # what it has heard is of the other kind
        self.count_in(now, region)

    def count_in(self, now: float, region: str | None) -> None:
        """Count in this region from now on, and listen for the counts that it needs."""
        assert self.policy
        self.region = region
        self.pause()
        listens = region is not None and self.policy.law.uses_feedback
        self.counts.need(now, self.policy.needs(region) if region and listens else ())

    def pause(self) -> None:
        """The robot may not decide, and will not make up for that."""
        self.timer.stop()
        self._backlog = None

    def update_rates(self, now: float, travelling: bool) -> None:
        """Run the timer at the law's rates, or note the time lost until each count is heard."""
        if not (self.policy and self.region):
            return
        heard, backlog = self.counts.heard, self._backlog
        if not self.counts.complete:
            self.timer.stop()
            if backlog is not None and not (backlog and backlog[-1][1:] == (heard, travelling)):
                backlog.append((now, heard, travelling))
            return
        self._backlog = None
        for then, known, was_travelling in backlog or ():
            rates = rates_out(self.policy, self.region, known.completed_by(heard), was_travelling)
            self.timer.set_rates(max(then, now - DISCOVERY), rates)
        self.timer.set_rates(now, rates_out(self.policy, self.region, heard, travelling))

    def decide(self, now: float, travelling: bool) -> float | None:
        """Move on if the time has come. Gives the moment from which it counts as having moved."""
        assert self.policy
        self.update_rates(now, travelling)
        rang = self.timer.due
        if (edge := self.timer.take(now)) is None:
            return None
        self.moves += 1
        self.count_in(now, [end for start, end in self.policy.edges if start == self.region][edge])
        self._backlog = []
        return max(rang, now - DISCOVERY)
