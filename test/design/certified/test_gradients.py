"""The search's two models, against the law itself, closed forms and finite differences."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.graphs import connected, ring

from swarm_tasks import Policy
from swarm_tasks.control.laws.certified import Certified
from swarm_tasks.design.certified.end_game import end_game
from swarm_tasks.design.certified.rollout import NoisyMeanField

randoms = st.integers(0, 2**32).map(np.random.default_rng)


def random_case(scenario, random):
    """Returns random gains, a random start, and the target, for a batch of one run."""
    gains = random.uniform(0.02, 0.3, (4, len(scenario.edges)))
    start = 100 * random.dirichlet(np.ones(len(scenario.regions)))
    return gains, start[:, None], scenario.target_counts()[:, None]


def slope_along(cost, gains, direction):
    """Returns the derivative of `cost` along `direction`, by central differences."""
    return (cost(gains + 1e-6 * direction) - cost(gains - 1e-6 * direction)) / 2e-6


@given(connected(), randoms)
def test_without_noise_one_step_of_the_model_matches_the_policys_rates(scenario, random):
    gains, start, target = random_case(scenario, random)
    no_noise = np.zeros((1, len(scenario.edges), 1))
    runs = NoisyMeanField(scenario, scenario.control.max_rate, 0.3).run(
        gains, start, target, no_noise
    )
    counts = start[:, 0]
    flows = Policy(Certified(scenario, gains, 0.3)).rates(counts) * counts[scenario.sources]
    counts = (
        counts + np.bincount(scenario.destinations, flows) - np.bincount(scenario.sources, flows)
    )
    assert (target + runs.errors[1])[:, 0] == pytest.approx(counts)
    assert runs.moves == pytest.approx([flows.sum()])


@given(connected(), randoms)
def test_the_adjoint_agrees_with_finite_differences(scenario, random):
    gains, start, target = random_case(scenario, random)
    model, no_noise = NoisyMeanField(scenario, 0.2, 0.3), np.zeros((12, len(scenario.edges), 1))
    per_misplaced, per_move = random.random((13, 1)), random.random(1)

    def cost(gains):
        runs = model.run(gains, start, target, no_noise)
        return (per_misplaced * runs.misplaced).sum() + per_move @ runs.moves

    gradient = model.gradient(
        gains, model.run(gains, start, target, no_noise), per_misplaced, per_move
    )
    direction = random.normal(size=gains.shape)
    expected = slope_along(cost, gains, direction)
    assert (gradient * direction).sum() == pytest.approx(expected, rel=1e-4, abs=1e-4)


def test_on_a_one_way_ring_the_stray_and_the_vacancy_approach_at_the_sum_of_their_rates():
    scenario = ring([0.2] * 5)
    gains = np.outer([0.3, 0.5, 1, 1], np.ones(5))
    hops = np.mean([1, 2, 3, 4])
    assert end_game(scenario, gains, 2.0)[0] == pytest.approx(hops / 0.8 + 2 * hops)
    assert end_game(scenario, gains, 2.0, np.array([3]))[0] == pytest.approx(hops / 0.3 + 2 * hops)


@settings(max_examples=20)
@given(connected(), randoms, st.booleans())
def test_the_end_games_gradient_agrees_with_finite_differences(scenario, random, sampled):
    logs = random.uniform(-1, 2, (4, len(scenario.edges)))  # on both sides of the rate cap
    vacancies = np.array([0, 1]) if sampled else None

    def solve(logs):
        return end_game(scenario, np.exp(logs), 0.7, vacancies)

    direction = random.normal(size=logs.shape)
    expected = slope_along(lambda logs: solve(logs)[0], logs, direction)
    assert (solve(logs)[1] * direction).sum() == pytest.approx(expected, rel=1e-4, abs=1e-5)
