"""The log that a simulation of many runs fills in, and from which its `Ensemble` is made."""

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.settling import settled


class EnsembleLog:
    """The changes in every run, each stored at the first sample at or after the change.

    The cumulative sum of the changes is the state at each sample. Each run can therefore advance on
    a separate clock, at a cost that does not depend on the number of samples.

    Args:
        start: the head counts at time 0, shape (regions,).
        target: the target head counts, shape (regions,).
        times: the times of the samples, in s.
        traced: the index of the region in which each traced robot starts.
        trace_random: the generator that decides whether a move was made by a traced robot.
    """

    def __init__(
        self,
        start: IntArray,
        target: IntArray,
        times: Array,
        runs: int,
        traced: IntArray,
        trace_random: np.random.Generator,
    ) -> None:
        self.start = start
        self.target = target
        self.times = times
        self.runs = runs
        self.robots = int(start.sum())
        self.trace_random = trace_random
        self.count_changes = np.zeros((runs, len(times), len(start)), dtype=np.int64)
        self.count_changes[:, 0] = start
        self.moves = np.zeros(runs, dtype=np.int64)
        self.settling_times = np.full(runs, 0.0 if settled(start, target) else np.inf)
        self.traced_regions = np.tile(traced, (runs, 1))
        self.trace_changes = np.zeros((runs, len(times), len(traced)), dtype=np.int64)
        self.trace_changes[:, 0] = traced
        self.switches = np.zeros((runs, len(traced)), dtype=np.int64)

    def record_jumps(
        self, runs: IntArray, samples: IntArray, sources: IntArray, destinations: IntArray
    ) -> None:
        """Records one move in each of `runs`. The other arrays have one entry per run."""
        self.count_changes[runs, samples, sources] -= 1
        self.count_changes[runs, samples, destinations] += 1
        self.moves[runs] += 1

    def record_step(self, sample: int, changes: IntArray, moves: IntArray) -> None:
        """Records one step of all runs: count `changes` (runs, regions) and `moves` (runs,)."""
        self.count_changes[:, sample] += changes
        self.moves += moves

    def record_settling(self, runs: IntArray, now: Array | float, counts: Array | IntArray) -> None:
        """Updates the settling times of `runs`, which have these `counts` from the time `now` on.

        `counts` has shape (runs, regions), and `now` is in s.
        """
        since = np.minimum(self.settling_times[runs], now)
        self.settling_times[runs] = np.where(settled(counts, self.target), since, np.inf)

    def record_traced_move(
        self, runs: IntArray, sample: IntArray | int, robot: IntArray | int, region: IntArray
    ) -> None:
        """Records that the traced robot with index `robot` moves to `region` in each of `runs`."""
        self.trace_changes[runs, sample, robot] += region - self.traced_regions[runs, robot]
        self.traced_regions[runs, robot] = region
        self.switches[runs, robot] += 1
