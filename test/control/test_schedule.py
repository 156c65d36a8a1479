"""Open-loop steering, checked by integrating each schedule with matrix exponentials."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm
from support.graphs import connected, generator, interior, on_graph, ring

from swarm_tasks import InputError, load_scenario, mean_field, steer

RING = ring([0.25] * 4)


def endpoint(scenario, schedule, start):
    """Returns the shares at the end of `schedule`, and asserts that no rate is negative."""
    shares = np.array(start, dtype=float)
    for segment in schedule:
        assert (segment.rates >= 0).all()
        shares = expm(generator(scenario, segment.rates) * segment.duration) @ shares
    return shares


@settings(max_examples=25)
@given(connected(), st.floats(1e-3, 1e4), st.data())
def test_any_goal_is_reached_on_time_on_any_strongly_connected_graph(scenario, duration, data):
    start = data.draw(interior(len(scenario.regions), least=0.2))
    schedule = steer(scenario, start, scenario.target, duration)
    assert sum(segment.duration for segment in schedule) == pytest.approx(duration)
    assert endpoint(scenario, schedule, start) == pytest.approx(scenario.target, abs=1e-11)


def test_the_four_chain_schedule_has_the_papers_24_laps_with_one_edge_per_segment():
    # The shares change by 1.2 in total, and by 0.05 per lap. Each lap takes all six edges.
    chain = load_scenario("four_chain")
    schedule = steer(chain, chain.initial, chain.target, 10)
    assert len(schedule) == 24 * 6
    assert all(np.count_nonzero(segment.rates) == 1 for segment in schedule)


@pytest.mark.parametrize(
    "start", [[1, 0, 0, 0], [0, 0.5, 0, 0.5], [1e-12, 1e-12, 1e-12, 1 - 3e-12]]
)
def test_starts_and_goals_with_nearly_empty_regions_take_few_segments(start):
    goal = np.array([1e-12, 1 - 3e-12, 1e-12, 1e-12])
    schedule = steer(RING, start, goal, 1)
    assert len(schedule) < 100
    assert endpoint(RING, schedule, start) == pytest.approx(goal, abs=1e-13)


def test_a_swarm_that_starts_at_its_goal_gets_rates_of_zero():
    schedule = steer(RING, RING.target, RING.target, 3)
    assert (schedule.duration, schedule.peak_rate) == (3, 0)


def test_half_the_time_takes_twice_the_peak_rate():
    slow, quick = (steer(RING, [4, 3, 2, 1], RING.target, duration) for duration in (2, 1))
    assert quick.peak_rate == pytest.approx(2 * slow.peak_rate)
    assert quick.peak_rate == max(segment.rates.max() for segment in quick.segments)


def test_the_mean_field_follows_a_schedule_within_segments_and_is_constant_afterwards():
    start = [0.4, 0.3, 0.2, 0.1]
    schedule = steer(RING, start, RING.target, 2)
    half = expm(generator(RING, schedule[3].rates) * schedule.step / 2)
    expected = [half @ endpoint(RING, schedule[:3], start), RING.target, RING.target]
    path = mean_field(schedule, start, [3.5 * schedule.step, 2, 50])
    assert path == pytest.approx(np.array(expected), abs=1e-12)


@pytest.mark.parametrize(
    ("scenario", "goal", "duration", "cause"),
    [
        (RING, {"v0": 0.5, "v1": 0.5}, 1, "boundary.*v2, v3.*never reaches zero"),
        (RING, [0.3] * 4, 1, "sums to 1.2"),
        (RING, [0.5, 0.5], 1, "4 numbers"),
        (RING, [0.5, -0.5, 0.5, 0.5], 1, "negative in v1"),
        (RING, {"w1": 1}, 1, "unknown region"),
        (RING, RING.target, 0, "above 0"),
        (RING, RING.target, np.nan, "not finite"),
        (RING, RING.target, 1e-320, "overflow"),
        (on_graph([(0, 1), (1, 2), (2, 3)], RING.target), RING.target, 1, "leave {v3}"),
    ],
)
def test_impossible_steering_is_refused_with_the_reason(scenario, goal, duration, cause):
    with pytest.raises(InputError, match=cause):
        steer(scenario, [0.4, 0.3, 0.2, 0.1], goal, duration)
