import json

import numpy as np
import pytest

from swarm_tasks.analysis.metrics.groups import MEDIANS, compare
from swarm_tasks.analysis.report.comparison import comparison_text


def trials(**laws):
    """Each number is all the figures of one run; a negative one is of a run that missed."""
    kind = {"scenario": "s", "robots": 4, "target": [4], "warnings": [], "losses": [], "notes": []}
    return compare(
        {
            f"{law}{k}": {"law": law, "converged": bool(cost > 0), **kind}
            | dict.fromkeys(MEDIANS, abs(float(cost)))
            for law, costs in laws.items()
            for k, cost in enumerate(costs)
        }
    )


@pytest.mark.parametrize("runs", [3, 6, 15])
def test_the_interval_holds_the_true_median_as_often_as_it_says(runs):
    rng = np.random.default_rng(runs)
    groups = [trials(a=rng.lognormal(size=runs))["groups"][0] for _ in range(400)]
    held = [low < 1 < high for low, high in (group["interval"]["moves"] for group in groups)]
    assert np.mean(held) == pytest.approx(groups[0]["confidence"], abs=0.05)
    assert (groups[0]["confidence"] >= 0.95) == (runs >= 6)


def test_laws_are_ranked_only_where_the_trials_can_tell_them_apart():
    few = comparison_text(trials(a=[1, 2, 3], b=[7, 8, 9]))
    assert "cannot tell a from b in settling time" in few and "takes six trials" in few
    many = comparison_text(trials(a=[7, 8, 9, 10, 11, 12], b=[1, 2, 3, 4, 5, 6]))
    assert "b settles sooner than a" in many and "takes six" not in many
    same = trials(a=[5] * 30, b=[5] * 30)["differences"]
    assert [difference["lower"] for difference in same] == [None, None]


def test_a_run_that_missed_its_target_is_no_cheap_run():
    summary = trials(gives_up=[-1] * 6, finishes=[9] * 6)
    assert summary["groups"][0]["median"]["moves"] is None
    assert {difference["lower"] for difference in summary["differences"]} == {"finishes"}
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary
