"""The guarantees of the certified law, for any gains on any strongly connected graph."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from support.graphs import connected, generator, jump_chain, on_graph, with_empty_targets

from swarm_tasks import Policy
from swarm_tasks.control.laws.certified import Certified
from swarm_tasks.errors import PolicyError
from swarm_tasks.scenario import Control


@st.composite
def swarms(draw, most=7, robots=60, spread=100):
    """Draws a policy with random gains and some empty targets, and head counts for it."""
    scenario = with_empty_targets(draw, draw(connected(most=most)))
    size = len(scenario.regions)
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    gains = spread ** random.uniform(-0.5, 0.5, (4, len(scenario.edges)))
    gains[1:] *= random.random(gains[1:].shape) < 0.8
    shares = random.dirichlet(np.full(size, 0.5))
    law = Certified(scenario, gains, draw(st.floats(0.1, 1)), draw(st.sampled_from([0, 0.5, 2])))
    return Policy(law), random.multinomial(draw(st.integers(1, robots)), shares)


def test_each_gain_acts_as_the_formula_says():
    scenario = on_graph([(0, 1), (1, 2), (2, 0)], [1 / 3] * 3, control=Control(max_rate=100))
    policy = Policy(Certified(scenario, np.outer([5, 3, 2, 1], np.ones(3))))
    # The errors are +4, +1, −5; then −1, −3, +4.
    assert policy.rates([14, 11, 5]) == pytest.approx([(20 - 2) / 14, (5 + 15) / 11, 0])
    assert policy.rates([9, 7, 14]) == pytest.approx([(9 - 1) / 9, 0, (20 + 3) / 14])


def test_the_first_robot_of_a_surplus_or_deficit_has_the_weight_lone():
    law = Certified(on_graph([(0, 1), (1, 0)], [0.5, 0.5]), np.full((4, 2), 0.1), lone=0.25)
    assert Policy(law).rates([[11, 9], [13, 7]])[:, 0] == pytest.approx([0.05 / 11, 0.45 / 13])
    with pytest.raises(PolicyError, match="'lone' must lie in"):
        Certified(law.scenario, law.gains, lone=0)


def test_the_gain_match_raises_only_the_rate_from_a_surplus_into_a_vacancy():
    scenario = on_graph([(0, 1), (1, 0), (0, 2), (2, 0)], [1 / 3] * 3)
    policy = Policy(Certified(scenario, np.full((4, 4), 0.1), lone=0.25, match=1))
    assert policy.rates([11, 9, 10]) == pytest.approx([1 / 11, 0, 0.025 / 11, 0])


def test_max_rate_scales_all_rates_out_of_a_region_by_the_same_factor():
    scenario = on_graph([(0, 1), (1, 0), (0, 2), (2, 0)], [0, 0.5, 0.5])
    gains = np.outer([1, 0, 0, 0], [3, 1, 1, 1])
    assert Policy(Certified(scenario, gains)).rates([8, 0, 0]) == pytest.approx([0.15, 0, 0.05, 0])


@given(swarms(), st.integers(0, 100))
def test_no_rate_exceeds_max_rate_even_if_the_counts_do_not_add_up(swarm, size):
    policy, counts = swarm
    rates, scenario = policy.rates(counts, size), policy.scenario
    assert rates.min() >= 0
    assert np.bincount(scenario.sources, rates).max() <= scenario.control.max_rate
    assert not rates[counts[scenario.sources] == 0].any()


@given(swarms())
def test_a_robot_needs_only_the_counts_of_the_regions_that_it_can_enter(swarm):
    policy, counts = swarm
    for region in policy.regions:
        adjacent = {region} | {target for source, target in policy.edges if source == region}
        assert set(policy.needs(region)) == adjacent
        known_counts = [
            n * (name in adjacent) for name, n in zip(policy.regions, counts, strict=True)
        ]
        outgoing = [source == region for source, _ in policy.edges]
        assert (policy.rates(known_counts, counts.sum()) == policy.rates(counts))[outgoing].all()


@given(swarms(most=5, robots=6))
def test_a_finite_swarm_can_reach_its_target_from_every_state_and_rests_only_there(swarm):
    policy, counts = swarm
    chain = jump_chain(policy, counts.sum())
    target = tuple(policy.target_counts(counts.sum()))
    assert list(nx.attracting_components(chain)) == [{target}]


@settings(max_examples=20)
@given(swarms(most=5, spread=3))
def test_in_the_mean_field_the_misplaced_robots_never_rise_and_reach_zero(swarm):
    policy, counts = swarm
    scenario, target = policy.scenario, policy.target_counts(counts.sum())

    def forward(time, counts):
        counts = np.maximum(counts, 0)
        return generator(scenario, policy.rates(counts, target.sum())) @ counts

    def arrived(time, counts):
        return np.abs(counts - target).sum() - 1e-3

    arrived.terminal = True
    path = solve_ivp(forward, (0, 1e4), counts, events=arrived, rtol=1e-7, atol=1e-7).y.T
    misplaced = np.maximum(path - target, 0).sum(axis=1)
    assert np.diff(misplaced).max() < 1e-4
    assert misplaced[-1] < 1e-3


@given(swarms())
def test_stacked_swarms_of_different_sizes_get_their_own_rates(swarm):
    policy, counts = swarm
    stack = np.array([counts, counts[::-1] * 2, counts * 0])
    assert policy.rates(stack) == pytest.approx(np.array([policy.rates(row) for row in stack]))


def test_a_policy_file_without_lone_and_match_gives_the_undamped_law():
    gains = {name: [0.5, 0.5] for name in ("push", "pull", "block", "hold")}
    law = Certified.from_parameters(on_graph([(0, 1), (1, 0)], [0.5, 0.5]), gains)
    assert Policy(law).rates([51, 49]) == pytest.approx([1 / 51, 0])


@pytest.mark.parametrize("row, value", [(0, 0.0), (0, -1.0), (2, -1.0)])
def test_gains_that_would_break_the_guarantees_are_refused(row, value):
    gains = np.ones((4, 2))
    gains[row, 1] = value
    with pytest.raises(PolicyError, match="positive push"):
        Certified(on_graph([(0, 1), (1, 0)], [0.5, 0.5]), gains)
