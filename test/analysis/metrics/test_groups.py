"""Tests of the statistics with which several runs are compared."""

import json

import numpy as np
import pytest

from swarm_tasks.analysis.metrics.groups import MEDIAN_KEYS, compare
from swarm_tasks.analysis.report.comparison import comparison_text


def trials(**laws):
    """Returns a comparison of the laws, each of which is given a list with one number per run.

    The number's magnitude is used for all results of that run. A negative run missed its target.
    """
    common = {
        "scenario": "s",
        "robots": 4,
        "target": [4],
        "warnings": [],
        "losses": [],
        "notes": [],
    }
    return compare(
        {
            f"{law}{k}": {"law": law, "converged": bool(cost > 0), **common}
            | dict.fromkeys(MEDIAN_KEYS, abs(float(cost)))
            for law, costs in laws.items()
            for k, cost in enumerate(costs)
        }
    )


@pytest.mark.parametrize("runs", [3, 6, 15])
def test_the_interval_covers_the_true_median_at_its_stated_confidence(runs):
    rng = np.random.default_rng(runs)
    groups = [trials(a=rng.lognormal(size=runs))["groups"][0] for _ in range(400)]
    covered = [low < 1 < high for low, high in (group["interval"]["moves"] for group in groups)]
    assert np.mean(covered) == pytest.approx(groups[0]["confidence"], abs=0.05)
    assert (groups[0]["confidence"] >= 0.95) == (runs >= 6)


def test_laws_are_ranked_only_if_the_difference_is_significant():
    few = comparison_text(trials(a=[1, 2, 3], b=[7, 8, 9]))
    assert (
        "Settled by decision (s, 4 robots): no significant difference between a and b" in few
        and "at least six runs" in few
    )
    many = comparison_text(trials(a=[7, 8, 9, 10, 11, 12], b=[1, 2, 3, 4, 5, 6]))
    assert "b settles sooner than a" in many and "at least six" not in many
    same = trials(a=[5] * 30, b=[5] * 30)["differences"]
    assert [difference["lower"] for difference in same] == [None, None]


def test_a_run_that_missed_its_target_ranks_as_the_most_costly():
    summary = trials(gives_up=[-1] * 6, finishes=[9] * 6)
    assert summary["groups"][0]["median"]["moves"] is None
    assert {difference["lower"] for difference in summary["differences"]} == {"finishes"}
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary
