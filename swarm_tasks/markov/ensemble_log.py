"""What a simulation writes down as it goes."""

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.settling import settled


class EnsembleLog:
    """Changes are booked at the first sample that follows them; their running sum is the state.

    That lets each run keep a clock of its own, at a cost that does not depend on the sampling.
    """

    def __init__(
        self,
        start: IntArray,
        target: IntArray,
        times: Array,
        runs: int,
        traced: IntArray,
        picks: np.random.Generator,
    ) -> None:
        self.start, self.target, self.times, self.runs = start, target, times, runs
        self.robots = int(start.sum())
        self.picks = picks  # decides whether a move was a traced robot's
        self.count_changes = np.zeros((runs, len(times), len(start)), dtype=np.int64)
        self.count_changes[:, 0] = start
        self.moves = np.zeros(runs, dtype=np.int64)
        self.settling_times = np.full(runs, 0.0 if settled(start, target) else np.inf)
        self.traced_regions = np.tile(traced, (runs, 1))
        self.trace_changes = np.zeros((runs, len(times), len(traced)), dtype=np.int64)
        self.trace_changes[:, 0] = traced
        self.switches = np.zeros((runs, len(traced)), dtype=np.int64)

    def note_settling(self, runs: IntArray, now: Array | float, counts: Array | IntArray) -> None:
        """These runs hold these counts, shape (runs, regions), from `now` on."""
        since = np.minimum(self.settling_times[runs], now)
        self.settling_times[runs] = np.where(settled(counts, self.target), since, np.inf)

    def note_switch(
        self, runs: IntArray, sample: IntArray | int, robot: IntArray | int, region: IntArray
    ) -> None:
        """In each of these runs a traced robot goes to another region."""
        self.trace_changes[runs, sample, robot] += region - self.traced_regions[runs, robot]
        self.traced_regions[runs, robot] = region
        self.switches[runs, robot] += 1
