"""Deciding: the region that a robot counts in, and when the law sends it to the next."""

import numpy as np

from swarm_tasks.control.policy import Policy
from swarm_tasks.robot.counts import Counts
from swarm_tasks.robot.timer import ExponentialTimer


class Decider:
    """Samples the law from the counts that it has heard. It knows nothing of places or wheels."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.policy: Policy | None = None
        #: Where it counts: from the moment that it decides, in the new region.
        self.region: str | None = None
        self.moves = 0
        self.counts = Counts()
        self.timer = ExponentialTimer(rng)

    def count_in(self, now: float, region: str | None) -> None:
        """Count in this region from now on, and listen for the counts that it needs."""
        assert self.policy
        self.region = region
        self.timer.stop()
        self.counts.need(now, () if region is None else self.policy.needs(region))

    def update_rates(self, now: float) -> None:
        """Run the timer at the law's rates, or not at all until each count has been heard."""
        if self.policy and self.region:
            rates = self.counts.rates(self.policy, self.region)
            if rates is None:
                self.timer.stop()
            else:
                self.timer.set_rates(now, rates)

    def decide(self, now: float) -> str | None:
        """The region to leave for, if the time has come."""
        assert self.policy
        self.update_rates(now)
        if (edge := self.timer.take(now)) is None:
            return None
        return [end for source, end in self.policy.edges if source == self.region][edge]
