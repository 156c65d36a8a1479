"""The model of what robots receive in a simulation without bodies, and of the rates that follow."""

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.imperfect_counts import ImperfectCounts
from swarm_tasks.control.policy import Policy
from swarm_tasks.markov.delayed_relay import delayed_relay_for
from swarm_tasks.markov.ensemble_log import EnsembleLog
from swarm_tasks.topics import count_period, stale_after


class Reception:
    """Turns the delayed counts of every run into rates. No message is lost or noisy.

    `hop_latency` is the time that a relayed value takes for one hop. All times have the caller's
    unit, which is seconds or steps.
    """

    def __init__(self, policy: Policy, log: EnsembleLog, hop_latency: float) -> None:
        self._law = policy.law
        self._robots = np.array(log.robots)
        self._relay = delayed_relay_for(policy, log, hop_latency)

    def next_change(self, runs: IntArray, up_to_date: np.ndarray | bool = False) -> Array | float:
        """Returns for each of `runs` when its rates may next change without a move, or inf.

        `up_to_date` says for each run whether its delayed counts include every move so far.
        """
        return self._relay.due[runs] if self._relay else np.inf

    def rates(self, runs: IntArray, now: Array | float, delayed_counts: Array) -> Array:
        """Advances `runs` to the time `now`, and returns the rates that apply from then on.

        `delayed_counts` has shape (runs, regions). The rates are in 1/s, shape (runs, edges).
        """
        if self._relay:
            return self._relay.advance(runs, now, delayed_counts)
        return self._law.rates(delayed_counts, self._robots)


class ImperfectReception(Reception):
    """A reception with lost and noisy messages. The caller applies `ImperfectCounts.delay`.

    Time is divided into the counter's rounds, of length `period`. Through a round, a region's
    count has the same noise, or keeps its old value if the message is lost. As on a real robot, a
    count that has been lost for `stale_after` halts the robots that need it.
    """

    def __init__(
        self,
        policy: Policy,
        log: EnsembleLog,
        hop_latency: float,
        imperfections: ImperfectCounts,
        period: float,
        stale_after: float,
        random: np.random.Generator,
    ) -> None:
        super().__init__(policy, log, hop_latency)
        self._imperfections = imperfections
        self._period = period
        self._stale_rounds = round(stale_after / period)
        self._random = random
        law, regions = policy.law, len(policy.regions)
        self._next_round = np.zeros(log.runs)
        self._noise = np.zeros((log.runs, regions))
        #: For each run and region, the number of rounds in a row whose message was lost.
        self._lost_rounds = np.zeros((log.runs, regions), dtype=np.int64)
        #: The counts and the distances to a vacancy that last arrived, shape (runs, regions).
        self._counts = np.tile(log.start.astype(float), (log.runs, 1))
        self._distances = np.zeros((log.runs, regions))
        if law.uses_relay:
            self._distances = self._converged_distances(self._counts)
        #: For each run, whether all rates are 0 and would stay so if any lost message arrived.
        self._at_rest = np.zeros(log.runs, dtype=bool)
        #: Entry [v, s] is 1 if the robots in region s need the count of region v.
        self._needed_by = np.zeros((regions, regions))
        for region in range(regions if law.uses_feedback else 0):
            self._needed_by[list(law.needs(region)), region] = 1

    def next_change(self, runs: IntArray, up_to_date: np.ndarray | bool = False) -> Array:
        relayed = super().next_change(runs)
        has_ended = self._at_rest[runs] & up_to_date & np.isinf(relayed)
        return np.where(has_ended, np.inf, np.minimum(relayed, self._next_round[runs]))

    def rates(self, runs: IntArray, now: Array | float, delayed_counts: Array) -> Array:
        self._start_rounds(runs, np.broadcast_to(now, runs.shape))
        law, lost = self._law, self._lost_rounds[runs] > 0
        sent = np.maximum(delayed_counts + self._noise[runs], 0)
        self._counts[runs] = counts = np.where(lost, self._counts[runs], sent)
        has_arrived = counts == sent
        if law.uses_relay:
            relay = self._relay
            sent = relay.publish(runs, now, sent) if relay else self._converged_distances(sent)
            self._distances[runs] = np.where(lost, self._distances[runs], sent)
            has_arrived &= self._distances[runs] == sent
        rates = law.rates_given(counts, self._robots, self._distances[runs])
        if not self._imperfections.noise:
            self._at_rest[runs] = has_arrived.all(axis=1) & ~rates.any(axis=1)
        stale = self._lost_rounds[runs] >= self._stale_rounds
        if stale.any():
            rates *= (stale @ self._needed_by == 0)[:, law.scenario.sources]
        return rates

    def _start_rounds(self, runs: IntArray, now: Array) -> None:
        """Draws the losses and the noise of a new round, in each run for which one is due."""
        is_due = self._next_round[runs] <= now
        if not is_due.any():
            return
        due = runs[is_due]
        lost, self._noise[due] = self._imperfections.draw_round(
            self._random, self._noise[due].shape
        )
        self._lost_rounds[due] = (self._lost_rounds[due] + 1) * lost
        self._next_round[due] = np.maximum(self._next_round[due] + self._period, now[is_due])

    def _converged_distances(self, counts: Array) -> Array:
        return self._law.relay_values(counts, self._robots, np.zeros_like(counts))[0]


def reception_for(
    policy: Policy,
    log: EnsembleLog,
    latency: float,
    imperfections: ImperfectCounts,
    random: np.random.Generator,
    unit: float = 1.0,
) -> Reception:
    """Returns the reception for a simulation whose unit of time is `unit` s, as for `latency`."""
    if not (imperfections.loss or imperfections.noise):
        return Reception(policy, log, latency)
    designed_for = policy.scenario.control.latency
    period, stale_age = count_period(designed_for) / unit, stale_after(designed_for) / unit
    return ImperfectReception(policy, log, latency, imperfections, period, stale_age, random)
