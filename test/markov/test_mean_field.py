"""The mean field, against closed forms and an independent integration."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from support.graphs import connected, generator, interior, on_graph

from swarm_tasks import InputError, Policy, design_policy, load_scenario, mean_field
from swarm_tasks.control.laws.paper import Lmi, OpenLoop, Proportional
from swarm_tasks.control.user_law import realise
from swarm_tasks.markov.mean_field import exit_time

# `proportional` at 10 s and 100 s, from an independent integration.
REFERENCE_SHARES = {
    "four_chain": [
        [0.452785, 0.295368, 0.069582, 0.182265],
        [0.188696, 0.158751, 0.084699, 0.567854],
    ],
    "nine_regions": [
        [0.162243, 0.068014, 0.040989, 0.309827, 0.191940, 0.098978, 0.047352, 0.040605, 0.040052],
        [0.040215, 0.040025, 0.039852, 0.250259, 0.249981, 0.259712, 0.040139, 0.039977, 0.039840],
    ],
}
CHAIN = load_scenario("four_chain")


@pytest.mark.parametrize("name", REFERENCE_SHARES)
def test_proportional_matches_an_independent_integration(name):
    scenario = load_scenario(name)
    path = mean_field(Policy(Proportional(scenario)), scenario.initial, [10, 100])
    assert path == pytest.approx(np.array(REFERENCE_SHARES[name]), abs=1e-6)


def test_a_start_on_which_lsoda_stalls_at_an_empty_region_reaches_the_target():
    start = [0.2725782105482337, 0.1907577720519791, 0.08501161489850169, 0.4516524025012855]
    path = mean_field(design_policy(CHAIN, "lmi"), start, [5000])
    assert path[0] == pytest.approx(CHAIN.target, abs=1e-8)


def test_the_open_loop_is_a_matrix_exponential_at_times_in_any_order():
    rates, times = [10, 10, 10, 10, 10, 1 / 0.7], [2, 0, 0.1, 2]
    expected = [expm(generator(CHAIN, rates) * t)[:, 0] for t in times]
    path = mean_field(Policy(OpenLoop(CHAIN)), {"r1": 50}, times)
    assert path == pytest.approx(np.array(expected), abs=1e-8)


@settings(max_examples=15)
@given(connected(most=5), st.integers(0, 1000))
def test_even_an_unstable_law_conserves_mass_and_leaves_no_share_negative(scenario, seed):
    gains = np.random.default_rng(seed).normal(size=(len(scenario.edges), 2))
    path = mean_field(Policy(Lmi(scenario, gains)), {"v0": 1}, np.linspace(0, 20, 9))
    assert (path >= 0).all()
    assert path.sum(axis=1) == pytest.approx(1, abs=1e-12)


@settings(max_examples=15)
@given(connected(most=5), st.data())
def test_proportional_converges_from_inside_the_simplex_on_any_graph(scenario, data):
    start, law = data.draw(interior(len(scenario.regions), least=0.001)), Proportional(scenario)
    assert exit_time(law, start, 1e6) == np.inf
    assert mean_field(Policy(law), start, [1e6])[0] == pytest.approx(scenario.target, abs=1e-6)


def test_a_law_that_drains_a_region_leaves_it_empty_where_the_signed_law_goes_negative():
    # A rate of −1 from v1 pulls the flow x₁ out of v0, so x₁ = e^t / 4 until v0 is empty.
    policy = realise(on_graph([(0, 1), (1, 0)], [0.5, 0.5]), lambda y: [0, -1])
    assert exit_time(policy.law, [0.75, 0.25], 10) == pytest.approx(np.log(4))
    path = mean_field(policy, [0.75, 0.25], [1, 5])
    assert path == pytest.approx(np.array([[1 - np.e / 4, np.e / 4], [0, 1]]), abs=1e-8)


def test_certified_converges_to_the_whole_robot_target_for_the_size_of_the_start():
    policy = design_policy(load_scenario("corridor"), "certified", search=False)
    assert mean_field(policy, [4, 0, 0, 0, 0], [1e5])[0] == pytest.approx(
        [0.25, 0, 0, 0, 0.75], abs=1e-6
    )


@pytest.mark.parametrize(
    ("start", "times", "cause"),
    [
        ([0.5] * 4, [1], "sums to 2"),
        ([0] * 4, [1], "sums to 0"),
        (CHAIN.initial, [-1], "from 0 on"),
        (CHAIN.initial, [np.inf], "finite"),
        ("abcd", [1], "must be numbers"),
    ],
)
def test_bad_input_is_refused(start, times, cause):
    with pytest.raises(InputError, match=cause):
        mean_field(Policy(OpenLoop(CHAIN)), start, times)
