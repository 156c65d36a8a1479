"""The peak rate, and the paper's laws at a peak rate of `max_rate`."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.policies import row

import swarm_tasks as st
from swarm_tasks.cli import main

CHAIN = st.load_scenario("four_chain")
PAPER_LAWS = ("open_loop", "proportional", "lmi")


def test_the_peak_rate_of_the_open_loop_is_its_highest_sum_of_constant_rates():
    # The region r2 has two edges, each with the rate 1 / 0.1.
    assert st.peak_rate(st.design_policy(CHAIN, "open_loop")) == 20


def test_the_peak_rate_counts_a_region_only_once_it_holds_a_robot():
    # The rate out of b would be 100/s, but b never holds a whole robot.
    scenario = row((0.99, 0.01), robots=10, initial=(1, 0), placed=False)
    assert st.peak_rate(st.design_policy(scenario, "open_loop")) == pytest.approx(1 / 0.99, 1e-4)
    # With more robots it does, although not at the start.
    late = st.design_policy(replace(scenario, robots=1000, target=(0.9, 0.1)), "open_loop")
    assert st.peak_rate(late) == 10


@pytest.mark.parametrize("law", PAPER_LAWS)
def test_a_scaled_law_peaks_at_max_rate_and_takes_the_published_laws_path(law):
    published, scaled = (st.design_policy(CHAIN, name) for name in (law, f"{law}_scaled"))
    scaled = st.Policy.from_json(scaled.to_json())
    times = np.append(0, np.geomspace(1e-3, 1e4, 300))
    counts = st.mean_field(scaled, CHAIN.initial, times) * CHAIN.robots
    rates = scaled.rates(counts) * (counts[:, CHAIN.sources] >= 1)
    peak = max(np.bincount(CHAIN.sources, row).max() for row in rates)
    assert peak == pytest.approx(CHAIN.control.max_rate, rel=0.01)
    same_path = st.mean_field(published, CHAIN.initial, times * scaled.law.scale) * CHAIN.robots
    assert counts == pytest.approx(same_path, abs=0.01)
    assert (published.format, scaled.format) == (2, 6)


def test_a_published_law_keeps_its_rates_and_says_when_they_exceed_max_rate(capsys):
    def warns(law):
        warnings = st.design_policy(CHAIN, law).certificate.get("warnings", ())
        return any("exceeds max_rate" in warning for warning in warnings)

    assert [warns(law) for law in (*PAPER_LAWS, "lmi_scaled")] == [True, False, True, False]
    main(["simulate", "four_chain", "--law", "open_loop", "--runs", "1", "--duration", "0.1"])
    warning = "open_loop peaks at 20/s, which exceeds max_rate, 0.2/s; for a fair comparison"
    assert warning in capsys.readouterr().out


def test_a_law_that_moves_no_robot_from_the_start_is_not_scaled():
    on_target = replace(CHAIN, initial=CHAIN.target)
    assert st.design_policy(on_target, "proportional_scaled").law.scale == 1


def test_the_sample_loads_and_is_saved_unchanged():
    sample = Path(__file__).parents[1] / "samples" / "policy-6-lmi_scaled.json"
    policy = st.load_policy(sample)
    assert policy.rates([15, 0, 0, 5])[0] > 0
    assert json.loads(policy.to_json()) == json.loads(sample.read_text())
