"""The exact jump process, simulated by Gillespie's direct method.

Edge e fires at the rate c_e × (the robots now in its source), where c_e is the policy's rate for
the counts that the robots have received. Each move reaches those counts `latency` seconds later.
The delivery of a move or of a relayed value is an event too, and so is each round of lost or noisy
counts. The rates are therefore constant between events, and the method stays exact. Each pass of
the loop advances every run by one event.
"""

from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.imperfect_counts import PERFECT_COUNTS, ImperfectCounts
from swarm_tasks.control.policy import Policy
from swarm_tasks.markov.ensemble_log import EnsembleLog
from swarm_tasks.markov.reception import reception_for


@dataclass(frozen=True)
class _Tuning:
    """Sizes that affect only the speed of the simulation, not its result."""

    #: The initial number of moves that a run's queue holds. It doubles when a queue is full.
    queue_capacity: int = 16
    #: From this many runs on, adding whole rows is faster than `np.cumsum`.
    min_runs_for_row_sums: int = 256


_TUNING = _Tuning()


class _DelayedMoves:
    """The moves that have been made, but are still missing from the counts that robots receive.

    Each run has a ring buffer. An entry is the move's edge, and the time in s from which the
    received counts include the move.
    """

    def __init__(self, runs: int) -> None:
        self.due = np.full((runs, _TUNING.queue_capacity), np.inf)
        self.edges = np.zeros((runs, _TUNING.queue_capacity), dtype=np.int64)
        self.head = np.zeros(runs, dtype=np.int64)
        self.size = np.zeros(runs, dtype=np.int64)

    def next_due(self, runs: IntArray) -> Array:
        """Returns the delivery time of the oldest move in each of `runs`; inf if there is none."""
        return self.due[runs, self.head[runs]]

    def push(self, runs: IntArray, due: Array, edges: IntArray) -> None:
        capacity = self.due.shape[1]
        if self.size.max() == capacity:
            # Unroll every ring buffer to start at index 0, so that it can grow at the end.
            order = (self.head[:, None] + np.arange(capacity)) % capacity
            padding = ((0, 0), (0, capacity))
            self.due = np.pad(
                np.take_along_axis(self.due, order, 1), padding, constant_values=np.inf
            )
            self.edges = np.pad(np.take_along_axis(self.edges, order, 1), padding)
            self.head[:] = 0
        tail = (self.head[runs] + self.size[runs]) % self.due.shape[1]
        self.due[runs, tail], self.edges[runs, tail] = due, edges
        self.size[runs] += 1

    def pop(self, runs: IntArray) -> IntArray:
        """Removes the oldest move in each of `runs`, and returns its edge."""
        head = self.head[runs]
        self.due[runs, head] = np.inf
        self.head[runs] = (head + 1) % self.due.shape[1]
        self.size[runs] -= 1
        return self.edges[runs, head]


def run_jumps(
    policy: Policy,
    log: EnsembleLog,
    latency: float,
    random: np.random.Generator,
    imperfections: ImperfectCounts = PERFECT_COUNTS,
) -> None:
    """Simulates the exact jump process, and records the moves in `log`.

    `log` also gives the start, the number of runs and the duration. The robots act on head counts
    that are `latency` seconds old, and have these `imperfections` besides.
    """
    sources, destinations = policy.scenario.sources, policy.scenario.destinations
    count_age = latency + imperfections.delay
    delayed_moves = _DelayedMoves(log.runs) if count_age else None
    reception = reception_for(policy, log, latency, imperfections, random)
    # Each unfinished run is a column, because NumPy is fastest along the last axis.
    runs = np.arange(log.runs)
    now = np.zeros(log.runs)
    counts = np.repeat(log.start[:, None].astype(float), log.runs, axis=1)
    delayed_counts = counts.copy() if delayed_moves else counts

    while len(runs):
        rates = reception.rates(runs, now, delayed_counts.T)
        cumulative_rates = _running_sum(rates.T * counts[sources])
        total = cumulative_rates[-1]
        wait = np.full(len(runs), np.inf)
        np.divide(random.standard_exponential(len(runs)), total, out=wait, where=total > 0)
        now += wait
        edges = (cumulative_rates < total * (1 - random.random(len(runs)))).sum(axis=0)

        due = delayed_moves.next_due(runs) if delayed_moves else np.inf
        next_delivery = np.minimum(due, reception.next_change(runs, np.isinf(due)))
        jumping = now < next_delivery
        now = np.minimum(now, next_delivery)
        running = now <= log.times[-1]
        if delayed_moves:
            columns = np.flatnonzero(running & (now >= due))
            delivered = delayed_moves.pop(runs[columns])
            delayed_counts[sources[delivered], columns] -= 1
            delayed_counts[destinations[delivered], columns] += 1

        columns = np.flatnonzero(running & jumping)
        jumping_runs, edges, when = runs[columns], edges[columns], now[columns]
        source, destination = sources[edges], destinations[edges]
        sample = np.searchsorted(log.times, when)
        if log.traced_regions.size:
            _move_traced_robots(
                log, jumping_runs, sample, source, destination, counts[source, columns]
            )
        counts[source, columns] -= 1
        counts[destination, columns] += 1
        log.record_jumps(jumping_runs, sample, source, destination)
        log.record_settling(runs, now, counts.T)
        if delayed_moves:
            delayed_moves.push(jumping_runs, when + count_age, edges)

        if not running.all():
            runs, now, counts = runs[running], now[running], counts.compress(running, axis=1)
            delayed_counts = delayed_counts.compress(running, axis=1) if delayed_moves else counts


def _running_sum(rows: Array) -> Array:
    """Returns the cumulative sum along axis 0, computed in place."""
    if rows.shape[1] < _TUNING.min_runs_for_row_sums:
        return np.cumsum(rows, axis=0, out=rows)
    for row in range(1, len(rows)):
        rows[row] += rows[row - 1]
    return rows


def _move_traced_robots(
    log: EnsembleLog,
    runs: IntArray,
    sample: IntArray,
    source: IntArray,
    destination: IntArray,
    present: Array,
) -> None:
    """Decides for each run's jump whether a traced robot made it, and records that move.

    Each of the `present` robots in the source is equally likely to have moved. A random rank picks
    the robot, and the traced robots hold the first ranks.
    """
    in_source = log.traced_regions[runs] == source[:, None]
    rank = np.floor(log.trace_random.random(len(runs)) * present) + 1
    rows, robot = np.nonzero(in_source & (in_source.cumsum(axis=1) == rank[:, None]))
    log.record_traced_move(runs[rows], sample[rows], robot, destination[rows])
