"""Several runs in one summary. Those of the same scenario, law and size are trials of one group."""

import math
import statistics
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
from scipy import stats

from swarm_tasks.analysis.metrics.summary import Figures

#: The figures of which a group has the median, and those by which two groups are compared.
MEDIANS = (
    *("settling_time", "settling_time_by_decision", "shortest_time"),
    *("moves", "fewest_moves", "distance", "arrival_time"),
)
COMPARED = ("settling_time", "moves")
CONFIDENCE = 0.95
_BOUNDS = ("shortest_time", "fewest_moves")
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
        "differences": list(_differences(list(groups.values()))),
    }


def _costs(trials: list[Figures], key: str) -> list[float]:
    """In order. A run that missed its target counts as the dearest, so it cannot flatter a law."""
    counts = (t[key] if t["converged"] or key in _BOUNDS else None for t in trials)
    return sorted(math.inf if cost is None else cost for cost in counts)


def _finite(value: float) -> float | None:
    return None if value == math.inf else value


def _group(trials: list[Figures]) -> Figures:
    """The median's interval is between two of the trials, and so assumes no distribution."""
    n, costs = len(trials), {key: _costs(trials, key) for key in MEDIANS}
    covered = 1 - 2 * stats.binom.cdf(np.arange(n), n, 0.5)
    rank = max(int((covered >= CONFIDENCE).sum()) - 1, 0)
    return {
        **{key: trials[0][key] for key in _GROUPED_BY},
        "runs": [trial["name"] for trial in trials],
        "converged": sum(trial["converged"] for trial in trials),
        "median": {key: _finite(statistics.median(costs[key])) for key in MEDIANS},
        "interval": {key: [_finite(costs[key][k]) for k in (rank, -1 - rank)] for key in MEDIANS},
        "confidence": round(float(covered[rank]), 4),
    }


def _differences(groups: list[list[Figures]]) -> Iterator[Figures]:
    """Between each two laws on one job, by the Mann-Whitney test, with Holm's correction."""
    tests = [
        (_rank_test(_costs(a, key), _costs(b, key)), a[0], b[0], key)
        for a, b in combinations(groups, 2)
        if all(a[0][key] == b[0][key] for key in ("scenario", "robots", "target"))
        for key in COMPARED
    ]
    order = sorted(range(len(tests)), key=lambda k: tests[k][0][0])
    corrected = np.maximum.accumulate(
        [(len(tests) - i) * tests[k][0][0] for i, k in enumerate(order)]
    )
    for k, ((_, first_is_lower), a, b, key) in enumerate(tests):
        p = min(float(corrected[order.index(k)]), 1.0)
        lower = (a if first_is_lower else b)["law"] if p < 1 - CONFIDENCE else None
        job = {"scenario": a["scenario"], "robots": a["robots"], "laws": [a["law"], b["law"]]}
        yield job | {"figure": key, "p": float(f"{p:.2g}"), "lower": lower}


def _rank_test(a: list[float], b: list[float]) -> tuple[float, bool]:
    """The p-value, and whether `a` is the lower. The exact test is the cautious one with ties."""
    ranks = stats.rankdata([*a, *b])
    method = "exact" if len(ranks) <= 40 else "asymptotic"
    result = stats.mannwhitneyu(ranks[: len(a)], ranks[len(a) :], method=method)
    return float(np.nan_to_num(result.pvalue, nan=1.0)), result.statistic < len(a) * len(b) / 2
