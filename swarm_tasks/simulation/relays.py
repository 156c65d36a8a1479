"""Stale relayed values: each region acts on its neighbours' distances as they were passed on."""

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.policy import Policy
from swarm_tasks.control.relay import Relay
from swarm_tasks.simulation.record import Record


class Relays:
    """For each run, the distances last passed on. News of a vacancy travels one hop a `latency`."""

    def __init__(self, law: Relay, record: Record, latency: float) -> None:
        self._law, self._robots, self._latency = law, np.array(record.robots), latency
        start = law.distances(record.start.astype(float), self._robots)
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
        self._own[runs] = own = law.passed_on(law.vacant(counts, self._robots), told)
        news = np.where((own != told).any(axis=1), now + self._latency, np.inf)
        self.due[runs] = np.minimum(self.due[runs], news)
        return law.rates_given(counts, self._robots, own)


def stale_relays(policy: Policy, record: Record, latency: float) -> Relays | None:
    """None where `policy.rates` will do: for another law, or with fresh values."""
    law = policy.law
    return Relays(law, record, latency) if latency and isinstance(law, Relay) else None
