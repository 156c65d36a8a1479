from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from swarm_tasks.analysis.metrics.approach import ApproachSearch
from swarm_tasks.analysis.track import Track
from swarm_tasks.scenario import Robot


def track(times, places):
    times, places = np.array(times, dtype=float), np.array(places, dtype=complex)
    return Track(times, times, np.column_stack([places.real, places.imag, 0 * times]))


def closest(end, **tracks):
    return ApproachSearch(tracks, Robot()).closest(0.0, end)


@given(st.integers(0, 10**6), st.integers(2, 9))
def test_it_is_the_least_distance_of_a_fine_search_over_all_pairs(seed, robots):
    rng, tracks = np.random.default_rng(seed), {}
    for name in "abcdefghi"[:robots]:
        period = rng.choice([0.1, 0.5])
        times = np.arange(-1, 7, period) + rng.uniform(0, period)
        steps = period * np.exp(1j * np.cumsum(rng.normal(0, 0.4, len(times))))
        tracks[name] = track(times, complex(*rng.uniform(0, 4, 2)) + steps.cumsum() * 1j**seed)
    fine = [each.at(np.linspace(0, 5, 5001))[:, :2] for each in tracks.values()]
    least = min(np.hypot(*(a - b).T).min() for a, b in combinations(fine, 2))
    assert closest(5, **tracks).distance == approx(least, abs=1e-3)


def test_a_jump_or_a_hole_in_the_poses_runs_through_nobody():
    times = np.arange(0, 4, 0.1)
    parked, places = track(times, 0 * times), np.where(times < 2, -1, 1)
    assert closest(4, parked=parked, jumps=track(times, places)).distance == 1
    seen = abs(times - 2) > 1
    assert closest(4, parked=parked, unseen=track(times[seen], places[seen])).distance == 1


def test_robots_are_compared_after_the_best_recorded_one_has_gone():
    early, late = np.arange(0, 2, 0.05), np.arange(0, 6.0)
    tracks = {"gone": track(early, 9 + 0 * early), "a": track(late, 0 * late)}
    found = closest(5, **tracks, b=track(late, late - 3.5 + 0.25j))
    assert (found.distance, found.time, found.robots) == (0.25, 3.5, ("a", "b"))
