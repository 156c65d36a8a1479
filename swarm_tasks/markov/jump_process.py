"""The exact jump process: Gillespie's direct method, with all runs advancing one event a pass.

Edge e fires at the rate c_e(counts as heard) × (robots now in its source). With stale counts each
move is heard `latency` later. That is an event too, so the rates are constant between events and
the method stays exact. So is each passing on of relayed values.
"""

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.policy import Policy
from swarm_tasks.markov.delayed_relay import stale_relays
from swarm_tasks.markov.ensemble_log import EnsembleLog


class _Unheard:
    """For each run, a queue of the moves that have been made and not yet heard."""

    def __init__(self, runs: int) -> None:
        self.due = np.full((runs, 16), np.inf)
        self.edges = np.zeros((runs, 16), dtype=np.int64)
        self.head = np.zeros(runs, dtype=np.int64)
        self.size = np.zeros(runs, dtype=np.int64)

    def next_due(self, runs: IntArray) -> Array:
        return self.due[runs, self.head[runs]]

    def push(self, runs: IntArray, due: Array, edges: IntArray) -> None:
        room = self.due.shape[1]
        if self.size.max() == room:
            order = (self.head[:, None] + np.arange(room)) % room
            more = ((0, 0), (0, room))
            self.due = np.pad(np.take_along_axis(self.due, order, 1), more, constant_values=np.inf)
            self.edges = np.pad(np.take_along_axis(self.edges, order, 1), more)
            self.head[:] = 0
        tail = (self.head[runs] + self.size[runs]) % self.due.shape[1]
        self.due[runs, tail], self.edges[runs, tail] = due, edges
        self.size[runs] += 1

    def pop(self, runs: IntArray) -> IntArray:
        head = self.head[runs]
        self.due[runs, head] = np.inf
        self.head[runs] = (head + 1) % self.due.shape[1]
        self.size[runs] -= 1
        return self.edges[runs, head]


def run_jumps(
    policy: Policy, record: EnsembleLog, latency: float, random: np.random.Generator
) -> None:
    """Fill the record."""
    sources, destinations = policy.scenario.sources, policy.scenario.destinations
    unheard = _Unheard(record.runs) if latency else None
    relays = stale_relays(policy, record, latency)
    # One column for each run that is still going: NumPy is quickest along the runs.
    runs, now = np.arange(record.runs), np.zeros(record.runs)
    counts = np.repeat(record.start[:, None].astype(float), record.runs, axis=1)
    heard = counts.copy() if unheard else counts

    while len(runs):
        rates = relays.rates(runs, now, heard.T) if relays else policy.rates(heard.T, record.robots)
        cumulative_rates = _running_sum(rates.T * counts[sources])
        total = cumulative_rates[-1]
        wait = np.full(len(runs), np.inf)
        np.divide(random.standard_exponential(len(runs)), total, out=wait, where=total > 0)
        now += wait
        edges = (cumulative_rates < total * (1 - random.random(len(runs)))).sum(axis=0)

        due = unheard.next_due(runs) if unheard else np.inf
        news = np.minimum(due, relays.due[runs]) if relays else due
        jumping = now < news
        now = np.minimum(now, news)
        going = now <= record.times[-1]
        if unheard:
            columns = np.flatnonzero(going & (now >= due))
            told = unheard.pop(runs[columns])
            heard[sources[told], columns] -= 1
            heard[destinations[told], columns] += 1

        columns = np.flatnonzero(going & jumping)
        movers, edges, when = runs[columns], edges[columns], now[columns]
        source, destination = sources[edges], destinations[edges]
        sample = np.searchsorted(record.times, when)
        if record.traced_regions.size:
            _trace(record, movers, sample, source, destination, counts[source, columns])
        counts[source, columns] -= 1
        counts[destination, columns] += 1
        record.count_changes[movers, sample, source] -= 1
        record.count_changes[movers, sample, destination] += 1
        record.moves[movers] += 1
        record.note_settling(runs, now, counts.T)
        if unheard:
            unheard.push(movers, when + latency, edges)

        if not going.all():
            runs, now, counts = runs[going], now[going], counts.compress(going, axis=1)
            heard = heard.compress(going, axis=1) if unheard else counts


def _running_sum(rows: Array) -> Array:
    """np.cumsum down the rows, in place. With many runs, adding whole rows is much quicker."""
    if rows.shape[1] < 256:
        return np.cumsum(rows, axis=0, out=rows)
    for row in range(1, len(rows)):
        rows[row] += rows[row - 1]
    return rows


def _trace(
    record: EnsembleLog,
    runs: IntArray,
    sample: IntArray,
    source: IntArray,
    destination: IntArray,
    present: Array,
) -> None:
    """The mover is any of those present with equal chance; the traced ones take the first ranks."""
    here = record.traced_regions[runs] == source[:, None]
    rank = np.floor(record.picks.random(len(runs)) * present) + 1
    hit, robot = np.nonzero(here & (here.cumsum(axis=1) == rank[:, None]))
    record.note_switch(runs[hit], sample[hit], robot, destination[hit])
