"""A model of the delay with which regions receive their neighbours' distances to a vacancy."""

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.laws.base import Law
from swarm_tasks.control.policy import Policy
from swarm_tasks.markov.ensemble_log import EnsembleLog


class DelayedRelay:
    """The relayed distances of every run. A change in a distance takes `latency` for each hop.

    `latency` and all times have the caller's unit, which is seconds or steps.
    """

    def __init__(self, law: Law, log: EnsembleLog, latency: float) -> None:
        self._law = law
        self._robots = np.array(log.robots)
        self._latency = latency
        counts = log.start.astype(float)
        start, _ = law.relay_values(counts, self._robots, held=np.zeros_like(counts))
        #: The distances as the neighbours last received them, shape (runs, regions).
        self._received = np.tile(start, (log.runs, 1))
        self._published = self._received.copy()
        #: For each run, when the published distances are received; inf if none has changed.
        self.due = np.full(log.runs, np.inf)

    def advance(
        self, runs: IntArray, now: Array | float, delayed_counts: Array | IntArray
    ) -> Array:
        """Advances the relay to the time `now`, and returns the rates that apply from then on.

        `runs` holds run indices, and `delayed_counts` the head counts that the robots have
        received, shape (runs, regions). The rates are in 1/s, shape (runs, edges).
        """
        counts = delayed_counts.astype(float)
        return self._law.rates_given(counts, self._robots, self.publish(runs, now, counts))

    def publish(self, runs: IntArray, now: Array | float, counts: Array) -> Array:
        """Returns the distances that the regions publish at the time `now`, shaped like `counts`.

        Each region receives its neighbours' distances to a vacancy if their delivery is due, and
        then publishes its own updated distance.
        """
        ready = runs[self.due[runs] <= now]
        self._received[ready] = self._published[ready]
        self.due[ready] = np.inf
        received = self._received[runs]
        published = self._law.relay_one_hop(counts, self._robots, received)
        self._published[runs] = published
        arrival = np.where((published != received).any(axis=1), now + self._latency, np.inf)
        self.due[runs] = np.minimum(self.due[runs], arrival)
        return published


def delayed_relay_for(policy: Policy, log: EnsembleLog, latency: float) -> DelayedRelay | None:
    """Returns a `DelayedRelay`, or None if the law relays nothing or `latency` is 0."""
    law = policy.law
    return DelayedRelay(law, log, latency) if latency and law.uses_relay else None
