"""The exponential timer samples a jump process with changing rates exactly."""

import math

import numpy as np
import pytest
from scipy import stats

from swarm_tasks.robot.deciding.exponential_timer import ExponentialTimer


def first_event(seed, poll_period):
    """Returns the time at which a timer fires, and the index of the rate that fired.

    The rates are (0.1, 0) until t = 2, zero until t = 3, and then (0.25, 0.75).
    """
    timer = ExponentialTimer(np.random.default_rng(seed))
    for step in range(10_000):
        now = step * poll_period
        due = timer.due
        timer.set_rates(now, np.array([0.1, 0] if now < 2 else [0, 0] if now < 3 else [0.25, 0.75]))
        if (choice := timer.pop_event(now)) is not None:
            return due, choice
    raise AssertionError("the timer never fired")


def test_the_firing_time_follows_the_integrated_rate():
    events = [first_event(seed, 1.0) for seed in range(2000)]
    hazards = [0.1 * min(time, 2) + max(time - 3, 0) for time, _ in events]
    assert stats.kstest(hazards, "expon").pvalue > 0.01
    assert {choice for time, choice in events if time < 3} == {0}
    assert np.mean([choice for time, choice in events if time > 3]) == pytest.approx(0.75, abs=0.04)


def test_the_event_does_not_depend_on_how_often_the_timer_is_polled():
    for seed in range(30):
        assert first_event(seed, 1.0) == pytest.approx(first_event(seed, 1 / 64))


def test_a_timer_without_a_rate_never_fires():
    timer = ExponentialTimer(np.random.default_rng(0))
    timer.set_rates(0.0, np.array([1e6]))
    timer.stop()
    timer.set_rates(1.0, np.zeros(2))
    assert timer.due == math.inf
    assert timer.pop_event(1e9) is None
