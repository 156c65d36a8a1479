"""Step 3, from a run to its figures."""

from functools import cached_property

import numpy as np

from swarm_tasks.analysis.metrics.remarks import faults, notes, warnings
from swarm_tasks.analysis.metrics.summary import summarise
from swarm_tasks.analysis.run import Run
from swarm_tasks.arrays import Array
from swarm_tasks.errors import InputError
from swarm_tasks.markov.mean_field import mean_field

#: Each takes an integration. Where the size changes more often, the briefest get no prediction.
_MOST_SPANS = 40


class Metrics:
    """A run and all that is worked out from it. `summary` is the content of summary.json."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.summary = summary = summarise(run)
        summary.update(warnings=warnings(run, summary), notes=notes(run, summary))
        summary["faults"] = faults(run)

    @cached_property
    def mean_field(self) -> Array:
        """The head counts that the mean field predicts; NaN for none.

        It starts from the recorded counts, and afresh wherever the target or the size changes.
        """
        run = self.run
        predicted = np.full(run.counts.shape, np.nan)
        for stretch in run.stretches:
            rows = np.arange(len(run.times))[stretch.rows]
            spans = np.split(rows, np.flatnonzero(np.diff(run.sizes[rows])) + 1)
            for span in sorted(spans, key=len)[-_MOST_SPANS:]:
                start, times = run.counts[span[0]], run.times[span] - run.times[span[0]]
                try:
                    shares = mean_field(stretch.policy, start, times, int(start.sum()))
                except InputError:  # no robots, or a law that blows up from this start
                    continue
                predicted[span] = shares * start.sum()
        return predicted
