"""Statistics over several runs.

Runs of the same scenario, law, size, kinds and priorities are trials of one group.
"""

import math
import statistics
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from swarm_tasks.analysis.metrics.summary import JsonObject

#: The keys of a run's summary for which each group gets a median.
MEDIAN_KEYS = (
    "settling_time",
    "settling_time_by_decision",
    "shortest_time",
    "moves",
    "fewest_moves",
    "distance",
    "arrival_time",
)
#: The keys for which two groups are tested for a difference. Shifts are also tested for STAFFED.
COMPARED_KEYS = ("settling_time", "moves")
#: The only figure of which more is better.
STAFFED = "fully_staffed"
#: The figures that get a median too, and that `figure_of` reads from a summary's `dispatcher`.
_DISPATCHER_KEYS = {"dispatcher_time": "time", "dispatcher_distance": "distance"}
_FIGURE_KEYS = (*MEDIAN_KEYS, *_DISPATCHER_KEYS, STAFFED, "peak_rate")
#: The figures that hold whether or not a run reached its target.
_UNCONDITIONAL_KEYS = ("shortest_time", "fewest_moves", *_DISPATCHER_KEYS, STAFFED, "peak_rate")


@dataclass(frozen=True)
class ComparisonTuning:
    """The settings of the statistical tests."""

    #: The confidence level of the intervals and tests. A higher level needs more trials.
    confidence: float = 0.95
    #: The most trials of two groups together for the exact test, which is slow for large samples.
    max_exact_trials: int = 40


COMPARISON_TUNING = ComparisonTuning()


class _RankTest(NamedTuple):
    """The result of a Mann-Whitney test of two groups, `a` and `b`, for one key."""

    p_value: float
    a_is_lower: bool
    a: list[JsonObject]
    b: list[JsonObject]
    key: str


def compare(summaries: Mapping[str, JsonObject]) -> JsonObject:
    """Returns the summary of a comparison, given the summary of each run by the run's name."""
    runs = [{"name": name, **summary} for name, summary in summaries.items()]
    _tell_versions_apart(runs)
    groups: dict[tuple[object, ...], list[JsonObject]] = {}
    for run in runs:
        fleet = frozenset(kinds_of(run).items()), tuple(run.get("priority", ()))
        groups.setdefault((run["scenario"], run["law"], size_of(run), *fleet), []).append(run)
    return {
        "converged": all(run["converged"] for run in runs),
        "runs": runs,
        "groups": [_summarise_group(trials) for trials in groups.values()],
        "differences": list(_differences(list(groups.values()))),
    }


def _tell_versions_apart(runs: list[JsonObject]) -> None:
    """Adds the start of the digest to a user's law whose file differs between the runs."""
    versions = Counter(law for law, _ in {(run["law"], run.get("law_digest")) for run in runs})
    for run in runs:
        if versions[run["law"]] > 1:
            run["law"] += f" ({run['law_digest'][:8]})"


def figure_of(run: JsonObject, key: str) -> float | None:
    """Returns a figure of a run's summary by its key among a group's medians, or None."""
    if key in _DISPATCHER_KEYS:
        return (run.get("dispatcher") or {}).get(_DISPATCHER_KEYS[key])
    return run.get(key)


def size_of(run: JsonObject) -> int:
    """Returns a run's number of robots. A shift's includes those that are off duty at the end."""
    staffing = run.get("staffing")
    return staffing["fleet_size"] if staffing else run["robots"]


def kinds_of(run: JsonObject) -> dict[str, int]:
    """Returns a run's number of robots of each kind. It is empty without kinds."""
    return {kind["name"]: kind["robots"] for kind in run.get("kinds", ())}


def _job(run: JsonObject) -> object:
    """Returns what two runs must share for a test of their laws to be fair."""
    staffing = run.get("staffing")
    needs = staffing and [(each["region"], each["needed"]) for each in staffing["regions"]]
    places = [(each["rank"], each["wanted"]) for each in run.get("places", ())]
    return run["scenario"], size_of(run), needs or run["target"], kinds_of(run), places


def _sorted_costs(trials: list[JsonObject], key: str) -> list[float]:
    """Returns each trial's value of `key`, in ascending order.

    A trial that missed its target costs inf, so that giving up early cannot make a law look good.
    """
    costs = (
        figure_of(trial, key) if trial["converged"] or key in _UNCONDITIONAL_KEYS else None
        for trial in trials
    )
    return sorted(math.inf if cost is None else cost for cost in costs)


def median_interval_rank(count: int) -> tuple[int, float]:
    """Returns k for the confidence interval of the median of `count` trials, and its confidence.

    The interval holds the trials without the k lowest and the k highest. It runs between two order
    statistics, so it assumes no particular distribution.
    """
    coverage = 1 - 2 * special.bdtr(np.arange(count), count, 0.5)  # the binomial distribution
    rank = max(int((coverage >= COMPARISON_TUNING.confidence).sum()) - 1, 0)
    return rank, round(float(coverage[rank]), 4)


def _finite_or_none(value: float) -> float | None:
    return None if value == math.inf else value


def _summarise_group(trials: list[JsonObject]) -> JsonObject:
    """Returns a group's medians, each with a confidence interval."""
    costs = {key: _sorted_costs(trials, key) for key in _FIGURE_KEYS}
    rank, confidence = median_interval_rank(len(trials))
    return {
        "scenario": trials[0]["scenario"],
        "law": trials[0]["law"],
        "robots": size_of(trials[0]),
        "kinds": kinds_of(trials[0]),
        "priority": trials[0].get("priority", []),
        "runs": [trial["name"] for trial in trials],
        "converged": sum(trial["converged"] for trial in trials),
        "median": {key: _finite_or_none(statistics.median(costs[key])) for key in _FIGURE_KEYS},
        "interval": {
            key: [_finite_or_none(costs[key][rank]), _finite_or_none(costs[key][-1 - rank])]
            for key in _FIGURE_KEYS
        },
        "confidence": confidence,
    }


def _differences(groups: list[list[JsonObject]]) -> Iterator[JsonObject]:
    """Yields the tests of each two laws on the same job, with Holm's correction of the p-values."""
    tests = [
        _rank_test(a, b, key)
        for a, b in combinations(groups, 2)
        if _job(a[0]) == _job(b[0])
        for key in (STAFFED, *COMPARED_KEYS)
        if key != STAFFED or all(trial.get(STAFFED) is not None for trial in (*a, *b))
    ]
    order = sorted(range(len(tests)), key=lambda index: tests[index].p_value)
    corrected = np.maximum.accumulate(
        [(len(tests) - rank) * tests[index].p_value for rank, index in enumerate(order)]
    )
    for index, test in enumerate(tests):
        p_value = min(float(corrected[order.index(index)]), 1.0)
        a, b = test.a[0], test.b[0]
        better_law = a["law"] if test.a_is_lower != (test.key == STAFFED) else b["law"]
        yield {
            "scenario": a["scenario"],
            "robots": size_of(a),
            "laws": [a["law"], b["law"]],
            "figure": test.key,
            "p": float(f"{p_value:.2g}"),
            "lower": better_law if p_value < 1 - COMPARISON_TUNING.confidence else None,
        }


def _rank_test(a: list[JsonObject], b: list[JsonObject], key: str) -> _RankTest:
    """Tests two groups for a difference in `key`. With ties, the exact test is conservative."""
    from scipy import stats  # its import is slow, and a sweep needs only the intervals

    ranks = stats.rankdata([*_sorted_costs(a, key), *_sorted_costs(b, key)])
    method = "exact" if len(ranks) <= COMPARISON_TUNING.max_exact_trials else "asymptotic"
    result = stats.mannwhitneyu(ranks[: len(a)], ranks[len(a) :], method=method)
    p_value = float(np.nan_to_num(result.pvalue, nan=1.0))
    return _RankTest(p_value, result.statistic < len(a) * len(b) / 2, a, b, key)
