import math

import numpy as np
import pytest
from scipy import stats

from swarm_tasks.robot.deciding.exponential_timer import ExponentialTimer


def ring(seed, look_every):
    """The rates are (0.1, 0) until t = 2, nothing until 3, and then (0.25, 0.75)."""
    clock = ExponentialTimer(np.random.default_rng(seed))
    for step in range(10_000):
        now = step * look_every
        due = clock.due
        clock.set_rates(now, np.array([0.1, 0] if now < 2 else [0, 0] if now < 3 else [0.25, 0.75]))
        if (choice := clock.take(now)) is not None:
            return due, choice
    raise AssertionError("it never rang")


def test_the_time_of_the_ring_follows_the_integrated_rate():
    rings = [ring(seed, 1.0) for seed in range(2000)]
    hazards = [0.1 * min(time, 2) + max(time - 3, 0) for time, _ in rings]
    assert stats.kstest(hazards, "expon").pvalue > 0.01
    assert {choice for time, choice in rings if time < 3} == {0}
    assert np.mean([choice for time, choice in rings if time > 3]) == pytest.approx(0.75, abs=0.04)


def test_the_ring_does_not_depend_on_how_often_the_clock_is_looked_at():
    for seed in range(30):
        assert ring(seed, 1.0) == pytest.approx(ring(seed, 1 / 64))


def test_without_a_rate_it_never_rings():
    clock = ExponentialTimer(np.random.default_rng(0))
    clock.set_rates(0.0, np.array([1e6]))
    clock.stop()
    clock.set_rates(1.0, np.zeros(2))
    assert clock.due == math.inf
    assert clock.take(1e9) is None
