"""The defaults that a study chooses for its duration, seed and step."""

import math

from support.policies import certified, proportional

from swarm_tasks.markov.study import default_duration, run_study


def test_the_duration_is_about_three_times_what_the_mean_field_takes():
    policy = certified((0, 1), robots=1000, initial=(1, 0), max_rate=0.01, latency=0.01)
    draining = math.log(50) / 0.01  # all leave at max_rate, until 2% are left
    assert (
        3 * draining <= default_duration(policy, policy.scenario.initial_counts()) <= 5 * draining
    )


def test_a_study_can_be_repeated_with_the_seed_that_it_chose():
    policy = certified((0, 0.5, 0.5), robots=10, initial=(1, 0, 0))
    first = run_study(policy, runs=3)
    assert run_study(policy, runs=3, seed=first.seed).summary == first.summary
    assert (first.latency, first.step) == (policy.scenario.control.latency, None)


def test_a_large_swarm_gets_a_step_that_divides_the_latency_unless_exact_is_set():
    policy = proportional((0.5, 0.5), robots=10**6, initial=(1, 0), latency=0.3)
    study = run_study(policy, runs=1, seed=1)
    assert math.isclose(0.3 / study.step, round(0.3 / study.step))
    assert study.summary["converged"]
    assert run_study(policy, runs=1, seed=1, duration=1e-3, exact=True).step is None
