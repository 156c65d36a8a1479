"""Stale relayed values: each region acts on its neighbours' distances as they were passed on."""

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.laws.base import Law
from swarm_tasks.control.policy import Policy
from swarm_tasks.markov.ensemble_log import EnsembleLog


class DelayedRelay:
    """For each run, the distances last passed on. News of a vacancy travels one hop a `latency`."""

    def __init__(self, law: Law, record: EnsembleLog, latency: float) -> None:
        self._law, self._robots, self._latency = law, np.array(record.robots), latency
        counts = record.start.astype(float)
        start, _ = law.relay_values(counts, self._robots, held=np.zeros_like(counts))
        self._told = np.tile(start, (record.runs, 1))
        self._own = self._told.copy()
        #: When each run's regions next hear their neighbours; inf while there is no news.
        self.due = np.full(record.runs, np.inf)

    def rates(self, runs: IntArray, now: Array | float, heard: Array | IntArray) -> Array:
        """c_e from `now` on, shape (runs, edges), for the counts as heard, (runs, regions)."""
        law, counts = self._law, heard.astype(float)
        ready = runs[self.due[runs] <= now]
        self._told[ready], self.due[ready] = self._own[ready], np.inf
        told = self._told[runs]
        self._own[runs] = own = law.relay_one_hop(counts, self._robots, told)
        news = np.where((own != told).any(axis=1), now + self._latency, np.inf)
        self.due[runs] = np.minimum(self.due[runs], news)
        return law.rates_given(counts, self._robots, own)


def stale_relays(policy: Policy, record: EnsembleLog, latency: float) -> DelayedRelay | None:
    """None where `policy.rates` will do: for another law, or with fresh values."""
    law = policy.law
    return DelayedRelay(law, record, latency) if latency and law.uses_relay else None
