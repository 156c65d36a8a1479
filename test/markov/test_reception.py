"""Lost, late and noisy counts in the simulations without bodies, against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as strategy
from scipy.stats import norm
from support.law_files import law_file
from support.policies import certified, relay, row

import swarm_tasks as st
from swarm_tasks import ImperfectCounts
from swarm_tasks.cli import main

#: The counter's period is 0.5 s at this latency, and a count is stale after four periods.
LATENCY = 0.6
METHODS = pytest.mark.parametrize("step", [None, 0.05])


def pair_under(folder, rate):
    scenario = row((0.5, 0.5), robots=100, latency=LATENCY, placed=False)
    text = f"def signed_rate(source, destination):\n    return {rate}\n"
    return st.design_policy(scenario, law_file(folder, text), search=False)


@METHODS
def test_a_delay_adds_to_the_latency(step):
    policy = certified((0.2, 0.3, 0.5), robots=30, max_rate=1)

    def run(latency, imperfections):
        options = {"latency": latency, "step": step, "imperfect_counts": imperfections}
        return st.simulate(policy, [30, 0, 0], 10, runs=3, seed=1, **options).counts

    assert np.array_equal(run(0.25, ImperfectCounts(delay=0.5)), run(0.75, None))
    assert not np.array_equal(run(0.25, None), run(0.75, None))


@METHODS
def test_robots_halt_for_as_long_as_a_needed_count_is_stale(step, tmp_path):
    # Every robot leaves at 0.2/s, unless either count has been lost four times in a row.
    policy = pair_under(tmp_path, "0.2")
    runs = st.simulate(
        policy, [50, 50], 60, 20, 1, step=step, imperfect_counts=ImperfectCounts(0.7)
    )
    assert runs.moves.mean() == pytest.approx(100 * 0.2 * 60 * (1 - 0.7**4) ** 2, rel=0.1)


@METHODS
def test_noise_is_gaussian_and_rounded_to_whole_robots(step, tmp_path):
    # A count is 2 too high, after rounding, if its noise exceeds 1.5. The first move tells when.
    policy = pair_under(tmp_path, "0.001 * (source.count >= 52)")
    imperfections = ImperfectCounts(delay=1000, noise=1.5)
    runs = st.simulate(policy, [50, 50], 50, 400, 1, step=step, imperfect_counts=imperfections)
    assert runs.moves.mean() == pytest.approx(100 * 0.001 * 50 * norm.sf(1), rel=0.2)


def test_a_lost_count_keeps_its_old_value(tmp_path):
    # Robots leave a only while they take b to be empty, so each loss of b's count prolongs that.
    policy = pair_under(tmp_path, "0.1 * (destination.count == 0)")
    exact = st.simulate(policy, [100, 0], 10, 300, 1)
    lossy = st.simulate(policy, [100, 0], 10, 300, 1, imperfect_counts=ImperfectCounts(0.5))
    assert (exact.moves == 1).all()
    assert (lossy.moves > 1).mean() == pytest.approx(0.5, abs=0.1)


@given(
    strategy.sampled_from([certified, relay]),
    strategy.builds(
        ImperfectCounts, strategy.floats(0, 0.9), strategy.floats(0, 1), strategy.floats(0, 5)
    ),
    strategy.sampled_from([0, LATENCY]),
    strategy.sampled_from([None, 0.1]),
)
def test_no_robot_is_made_or_lost_and_a_seed_repeats(design, imperfections, latency, step):
    policy = design((0, 0.5, 0.5), robots=6, max_rate=1, latency=LATENCY, placed=False)
    options = {"latency": latency, "step": step, "imperfect_counts": imperfections, "samples": 5}
    first, second = (st.simulate(policy, [6, 0, 0], 2, 2, 1, **options).counts for _ in range(2))
    assert np.array_equal(first, second) and first.min() >= 0 and (first.sum(axis=-1) == 6).all()


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"loss": 20}, "count_loss: .* write 20%"),
        ({"loss": "100%"}, "no robot would ever move"),
        ({"delay": -1}, "count_delay: -1 is negative"),
        ({"noise": math.nan}, "count_noise: nan is not finite"),
        ({"noise": 1e300}, "count_noise: .* more than the limit"),
    ],
)
def test_a_bad_value_is_refused(values, message):
    with pytest.raises(st.InputError, match=message):
        ImperfectCounts(**values)


def test_the_verb_judges_a_noisy_swarm_by_its_average(capsys):
    words = ["nine_regions_small", "--law", "relay", "--runs", "2", "--duration", "60"]
    main(["simulate", *words, "--seed", "1", "--count-noise", "1", "--count-loss", "10%"])
    printed = capsys.readouterr().out
    assert "10% lost, noise of 1 robots" in printed and "never rests" in printed
