"""Several runs in one summary. Those of the same scenario, law and size are trials of one group."""

import math
import statistics
from collections.abc import Mapping

from swarm_tasks.analysis.metrics.summary import Figures

#: The figures of which a group has the median.
MEDIANS = (
    *("settling_time", "settling_time_by_decision", "shortest_time"),
    *("moves", "fewest_moves", "distance", "arrival_time"),
)
_GROUPED_BY = ("scenario", "law", "robots")


def compare(summaries: Mapping[str, Figures]) -> Figures:
    """The summary of a comparison, from those of its runs by name."""
    runs = [{"name": name, **summary} for name, summary in summaries.items()]
    groups: dict[tuple[object, ...], list[Figures]] = {}
    for run in runs:
        groups.setdefault(tuple(run[key] for key in _GROUPED_BY), []).append(run)
    return {
        "converged": all(run["converged"] for run in runs),
        "runs": runs,
        "groups": [_group(trials) for trials in groups.values()],
    }


def _group(trials: list[Figures]) -> Figures:
    return {
        **{key: trials[0][key] for key in _GROUPED_BY},
        "runs": [trial["name"] for trial in trials],
        "converged": sum(trial["converged"] for trial in trials),
        "median": {key: _median(trials, key) for key in MEDIANS},
    }


def _median(trials: list[Figures], key: str) -> float | None:
    """A run that never settled counts as the slowest, so leaving it out cannot flatter a law."""
    median = statistics.median(math.inf if trial[key] is None else trial[key] for trial in trials)
    return None if median == math.inf else median
