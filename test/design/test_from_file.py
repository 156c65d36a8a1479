"""What the design of a user's law checks, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as strategy
from support.graphs import connected, with_empty_targets
from support.law_files import DIFFUSION, PROPORTIONAL, law_file
from support.policies import row

import swarm_tasks as st
from swarm_tasks.cli import main
from swarm_tasks.design.job import DesignJob
from swarm_tasks.scenario import Control

PAIR = row((0.5, 0.5), robots=100, initial=(1, 0), max_rate=1.0, placed=False)


def certificate(folder, rate, scenario=PAIR, search=True):
    text = f"import numpy as np\ndef signed_rate(source, destination):\n    return {rate}\n"
    return st.design_policy(scenario, law_file(folder, text), search=search).certificate


def test_a_linear_law_has_the_decay_rate_and_the_margin_of_its_closed_form(tmp_path):
    # The net flow is g (x_a − x_b)(x_a + x_b), so x_a − x_b decays at the rate 2 g.
    found = certificate(tmp_path, "0.3 * (source.share - destination.share)")
    assert found["decay_rate"] == pytest.approx(0.6)
    assert found["delay_margin"] == pytest.approx(math.pi / 2 / 0.6)
    assert found["peak_rate"] == pytest.approx(0.3)
    assert found["converged_starts"] == found["sampled_starts"] > 5
    assert found["guarantees"] == found["failed_checks"] == []


def test_the_papers_law_in_a_file_has_the_decay_rate_of_the_built_in_one(tmp_path):
    chain = st.load_scenario("four_chain")
    built_in = st.design_policy(chain, "proportional").certificate
    own = st.design_policy(chain, law_file(tmp_path, PROPORTIONAL), search=False).certificate
    assert own["decay_rate"] == pytest.approx(4 * built_in["decay_rate"])
    assert own["peak_rate"] == chain.control.max_rate < 4 * built_in["peak_rate"]


@pytest.mark.parametrize(
    ("rate", "warning"),
    [
        ("0.5", "its flows balance, but 50 robots a second keep switching"),
        ("0.1 * (destination.share - source.share)", "an error grows at the rate 0.2/s"),
        ("(source.share - destination.share) ** 3", "the local decay rate is 0"),
        ("5 * (source.share - destination.share)", "over 0.157 s old make the swarm oscillate"),
        # Near the target this law is stable, but it does nothing far from the target.
        (
            "(source.share - destination.share) * (abs(source.share - 0.5) < 0.2)",
            "50% of the swarm was still misplaced",
        ),
    ],
)
def test_a_law_that_fails_a_check_gets_a_warning(rate, warning, tmp_path):
    found = certificate(tmp_path, rate, search="misplaced" in warning)
    assert warning in found["failed_checks"][0] and found["warnings"] == found["failed_checks"]


def test_a_law_with_a_kink_gets_the_decay_rate_of_its_slower_side(tmp_path):
    # The region a, which has the larger target, sheds a surplus at 0.1/s, and b at 0.9/s.
    gain = "(0.1 if source.target > 0.5 else 0.9)"
    rate = f"{gain} * max(source.share - source.target, 0) / source.share"
    found = certificate(tmp_path, rate, replace(PAIR, target=(0.6, 0.4)), search=False)
    assert found["decay_rate"] == pytest.approx(0.1, rel=0.01) and "delay_margin" not in found


@settings(max_examples=15)
@given(connected(two_way=True, most=4), strategy.data())
def test_a_diffusion_of_the_surplus_is_stable_at_any_target(tmp_path_factory, scenario, data):
    scenario = with_empty_targets(data.draw, scenario)
    path = law_file(tmp_path_factory.getbasetemp(), DIFFUSION, "diffusion")
    policy = st.Policy.from_json(st.design_policy(scenario, path, search=False).to_json())
    assert policy.law.rests_on_target and policy.certificate["decay_rate"] > 0


def test_a_target_that_is_no_equilibrium_names_the_region_that_drains(tmp_path):
    found = certificate(tmp_path, "0.1", replace(PAIR, target=(0.25, 0.75)), search=False)
    assert "b loses 5 robots a second" in found["failed_checks"][0] and "decay_rate" not in found


def test_a_law_with_a_jump_has_no_decay_rate_and_its_mean_field_stays_on_target(tmp_path):
    text = "def signed_rate(source, destination):\n    return source.share > source.target\n"
    policy = st.design_policy(PAIR, law_file(tmp_path, text), search=False)
    assert "decay_rate" not in policy.certificate
    # Region a empties at the rate 1/s until it is on target, at the time ln 2.
    shares = st.mean_field(policy, PAIR.initial, [0.5, 5])
    assert shares[:, 0] == pytest.approx([math.exp(-0.5), 0.5], abs=0.01)


def test_a_users_law_keeps_fixed_head_counts_beside_a_rest_region(tmp_path):
    scenario = row((0, 0, 1), robots=7, initial=(0, 0, 1), placed=False)
    scenario = replace(scenario, fixed=(2, 0, 0), rest="c", control=Control(max_rate=1))
    policy = st.design_policy(scenario, law_file(tmp_path, DIFFUSION), search=False)
    assert np.all(st.simulate(policy, [0, 0, 9], 200, runs=5, seed=1).final == [2, 0, 7])


def test_the_design_nodes_child_process_survives_a_law_that_prints(tmp_path):
    path = law_file(tmp_path, f"print('loading', end='')\n{PROPORTIONAL}")
    policy = DesignJob(PAIR.with_law(str(path)), None, lambda line: None).future.result()
    assert policy.law.name == "mine" and not policy.law.has_code


def test_the_verb_claims_no_certificate_and_reports_a_faulty_file_in_one_line(tmp_path, capsys):
    assert main(["design", "four_chain", "--law", str(law_file(tmp_path)), "--no-search"]) == 0
    printed = capsys.readouterr().out
    assert "under mine" in printed and "Nothing is proved" in printed and "Verified" not in printed
    assert main(["design", "four_chain", "--law", str(law_file(tmp_path, "1 / 0"))]) == 2
    error = capsys.readouterr().err.splitlines()[-1]
    assert error == "swarm-tasks: mine.py, line 1: ZeroDivisionError: division by zero"
