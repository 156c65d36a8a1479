"""Step 3 of the analysis: computes a run's summary and its mean-field prediction."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarm_tasks.analysis.metrics.remarks import faults, notes, warnings
from swarm_tasks.analysis.metrics.staffing import shift_staffing
from swarm_tasks.analysis.metrics.summary import summarise
from swarm_tasks.analysis.run import Run
from swarm_tasks.arrays import Array
from swarm_tasks.errors import InputError
from swarm_tasks.markov.mean_field import mean_field


@dataclass(frozen=True)
class _Tuning:
    #: The most intervals of constant swarm size in a stretch that get a mean-field prediction. Each
    #: costs an integration, so the shortest intervals beyond this number get none.
    max_predicted_intervals: int = 40


_TUNING = _Tuning()


class Metrics:
    """A run with the results computed from it. `summary` is the content of summary.json."""

    def __init__(self, run: Run) -> None:
        self.run = run
        #: The staffing over time, or None if the run is no shift.
        self.staffing = shift_staffing(run)
        self.summary = summary = summarise(run, self.staffing)
        summary.update(warnings=warnings(run, summary), notes=notes(run, summary))
        summary["faults"] = faults(run)

    @property
    def has_mean_field(self) -> bool:
        """Whether there is a mean field, which needs the law's code, and rates from head counts."""
        return self.run.policy.law.has_code and not self.run.scenario.kinds

    @cached_property
    def mean_field(self) -> Array:
        """The head counts that the mean field predicts, or NaN where there is no prediction.

        The prediction restarts from the recorded counts whenever the policy or the size changes.
        """
        run = self.run
        predicted = np.full(run.counts.shape, np.nan)
        for stretch in () if run.scenario.kinds else run.stretches:
            rows = np.arange(len(run.times))[stretch.rows]
            intervals = np.split(rows, np.flatnonzero(np.diff(run.sizes[rows])) + 1)
            for interval in sorted(intervals, key=len)[-_TUNING.max_predicted_intervals :]:
                initial = run.counts[interval[0]]
                times = run.times[interval] - run.times[interval[0]]
                try:
                    shares = mean_field(stretch.policy, initial, times, int(initial.sum()))
                except InputError:  # there are no robots, or the law diverges from these counts
                    continue
                predicted[interval] = shares * initial.sum()
        return predicted
