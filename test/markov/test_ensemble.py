"""The exact jump process and the discrete-time chain, against known distributions."""

from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm
from support.graphs import generator, on_graph, ring

from swarm_tasks import InputError, Policy, load_scenario, mean_field, simulate
from swarm_tasks.control.laws.paper import OpenLoop, Proportional
from swarm_tasks.control.settling import settling_time
from swarm_tasks.control.user_law import realise
from swarm_tasks.markov.study import default_duration, default_step

CHAIN = load_scenario("four_chain")
OPEN_LOOP, PROPORTIONAL = Policy(OpenLoop(CHAIN)), Policy(Proportional(CHAIN))
PAIR = on_graph([(0, 1), (1, 0)], [0.5, 0.5])
START = [35, 5, 5, 5]


def assert_mean_is(samples, expected):
    """Asserts that the mean of `samples` is within four standard errors of `expected`."""
    error = samples.std(axis=0) / np.sqrt(len(samples))
    assert (np.abs(samples.mean(axis=0) - expected) <= 4 * error).all()


def test_a_small_swarm_follows_its_master_equation():
    scenario = ring([0.2, 0.3, 0.5])
    policy = Policy(Proportional(scenario))
    states = [state for state in product(range(5), repeat=3) if sum(state) == 4]
    master = np.zeros((len(states), len(states)))
    for i, state in enumerate(states):
        for s, t, rate in zip(
            scenario.sources, scenario.destinations, policy.rates(state), strict=True
        ):
            if state[s]:
                after = tuple(n - (v == s) + (v == t) for v, n in enumerate(state))
                master[states.index(after), i] += rate * state[s]
                master[i, i] -= rate * state[s]
    probabilities = expm(3 * master)[:, states.index((4, 0, 0))]
    final = simulate(policy, (4, 0, 0), 3, 20_000, 1, samples=2).final
    seen = np.array([(final == state).all(axis=1).sum() for state in states])
    assert (
        stats.chisquare(seen[probabilities > 0], 20_000 * probabilities[probabilities > 0]).pvalue
        > 1e-3
    )


@pytest.mark.parametrize("step", [None, 0.02])
def test_the_open_loop_gives_multinomial_final_counts_and_robots_keep_moving(step):
    x = np.array(CHAIN.target)
    runs = simulate(OPEN_LOOP, [1, 1, 1, 7], 4, 1500, 1, step=step, samples=2, trace=["r4", "r4"])
    assert_mean_is(runs.final, 10 * x)
    error = runs.final - 10 * x
    assert_mean_is(error[:, :, None] * error[:, None], 10 * (np.diag(x) - np.outer(x, x)))
    assert_mean_is(runs.moves, 10 * 6 * 4)  # each of the six edges carries a flow of 1
    for robot in runs.traces[:, -1].T:
        assert_mean_is(np.eye(4)[robot], x)
    assert_mean_is((runs.traces[:, -1] == 3).all(axis=1), 0.7**2)


def test_runs_approach_the_mean_field_as_one_over_the_root_of_the_swarm_size():
    errors = []
    for robots in (20, 2000):
        runs = simulate(PROPORTIONAL, CHAIN.initial_counts(robots), 10, 100, 1, samples=11)
        path = mean_field(PROPORTIONAL, CHAIN.initial, runs.times)
        errors.append(np.sqrt(np.mean((runs.counts / robots - path) ** 2)))
    assert errors[0] / errors[1] == pytest.approx(10, rel=0.25)


@pytest.mark.parametrize("step", [None, 0.01])
def test_the_rates_keep_their_initial_values_for_one_latency(step):
    frozen = expm(generator(CHAIN, PROPORTIONAL.rates(START)) * 6) @ START
    runs = simulate(PROPORTIONAL, START, 6, 300, 1, latency=6, step=step, samples=2)
    assert_mean_is(runs.final, frozen)


@pytest.mark.parametrize("step", [None, 0.01])
def test_stale_counts_overshoot_as_the_delay_equation_does(step):
    # With u = y₀(t − 1), x₀ is e^−t in the first second and then exp(−1 − (1 − e^−(t − 1))).
    policy = realise(PAIR, lambda y: y[..., :1] * [1, 0], vectorised=True)
    runs = simulate(policy, [1000, 0], 2, 40, 1, latency=1, step=step, samples=3)
    shares = runs.counts[..., 0].mean(axis=0) / 1000
    assert shares == pytest.approx([1, np.exp(-1), np.exp(np.exp(-1) - 2)], abs=0.008)


@pytest.mark.parametrize("options", [{}, {"latency": 2}, {"step": 0.25, "latency": 2}])
def test_tracing_every_robot_accounts_for_every_count_and_move(options):
    everyone = ["r1"] * 7 + ["r2", "r3", "r4"]
    runs = simulate(PROPORTIONAL, [7, 1, 1, 1], 40, 6, 1, trace=everyone, **options)
    assert np.array_equal(np.eye(4)[runs.traces].sum(axis=2), runs.counts)
    assert np.array_equal(runs.switches.sum(axis=1), runs.moves)
    untraced = simulate(PROPORTIONAL, [7, 1, 1, 1], 40, 6, 1, **options)
    assert np.array_equal(untraced.counts, runs.counts)
    assert not np.array_equal(simulate(PROPORTIONAL, [7, 1, 1, 1], 40, 6, 2).counts, runs.counts)


@pytest.mark.parametrize("step", [None, 0.5])
def test_settling_times_agree_with_dense_samples(step):
    runs = simulate(PROPORTIONAL, START, 300, 20, 1, step=step, samples=6001)
    sampled = settling_time(runs.times, runs.counts, [5, 5, 5, 35])
    assert 0 < np.isfinite(sampled).sum() < 20
    assert runs.settling_times == pytest.approx(sampled, abs=0.05)


@pytest.mark.parametrize("step", [None, 100])
def test_a_very_long_run_of_a_swarm_at_rest_ends_immediately(step):
    runs = simulate(PROPORTIONAL, [5, 5, 5, 35], 1e9, 3, latency=1, step=step)
    assert (runs.counts == [5, 5, 5, 35]).all()
    assert runs.moves.tolist() == runs.settling_times.tolist() == [0, 0, 0]


def test_a_step_is_refused_if_the_probability_of_leaving_exceeds_one():
    assert simulate(OPEN_LOOP, [0, 9, 0, 0], 0.05, step=0.05).final[0, 1] == 0
    with pytest.raises(InputError, match=r"leave r2 with probability 1\.02.*below 0\.05 s"):
        simulate(OPEN_LOOP, [0, 9, 0, 0], 1, step=0.051)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"counts": CHAIN.initial}, "whole robots, not shares"),
        ({"counts": [1, 2, 3]}, "4 numbers"),
        ({"duration": -1}, "duration"),
        ({"runs": 0}, "runs"),
        ({"runs": 10**9}, "GiB"),
        ({"seed": -1}, "seed"),
        ({"latency": -1}, "latency"),
        ({"step": 2}, "fit into the duration"),
        ({"trace": ["r9"]}, "unknown region"),
        ({"trace": ["r2"] * 6}, "more robots than start in r2"),
        ({"policy": CHAIN}, "expected a policy"),
    ],
)
def test_bad_input_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        simulate(**{"policy": PROPORTIONAL, "counts": START, "duration": 1} | options)


def test_the_chosen_duration_and_step_suit_the_law_and_the_swarm():
    small, large = CHAIN.initial_counts(500), CHAIN.initial_counts(10**6)
    duration = default_duration(PROPORTIONAL, small)
    assert default_step(PROPORTIONAL, small, duration, 0.6) is None
    step = default_step(PROPORTIONAL, large, duration, 0.6)
    run = simulate(PROPORTIONAL, large, duration, seed=1, latency=0.6, step=step)
    assert 2.5 < duration / run.settling_times[0] < 4.5
