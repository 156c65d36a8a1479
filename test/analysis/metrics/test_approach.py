from itertools import combinations

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from swarm_tasks.analysis.metrics import approach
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


@pytest.mark.parametrize("seed", range(4))
def test_no_pair_is_overlooked_in_a_crowd_that_swerves_at_each_pose(seed, monkeypatch):
    monkeypatch.setattr(approach, "_BLOCK", 1000)
    monkeypatch.setattr(approach, "_SEARCH", 300)
    rng, tracks = np.random.default_rng(seed), {}
    for k in range(150):
        times = np.arange(-1, 7, 0.5) + rng.integers(50) / 100
        steps = 0.5 * np.exp(2j * np.pi * rng.random(len(times)))
        tracks[f"r{k}"] = track(times, complex(*rng.uniform(0, 8, 2)) + steps.cumsum())
    # Every pose falls on this grid, so all go straight from one of its times to the next.
    fine = [each.at(np.linspace(0, 5, 501))[:, :2] for each in tracks.values()]
    offsets = shapely.linestrings([a - b for a, b in combinations(fine, 2)])
    least = shapely.distance(offsets, shapely.Point(0, 0)).min()
    assert closest(5, **tracks).distance == approx(least, abs=1e-8)


def test_robots_far_apart_have_a_closest_approach_unless_never_seen_together():
    times = np.arange(0, 4.0)
    here, there = track(times, 0 * times), track(times, 900 - times)
    assert closest(3, here=here, there=there).distance == 897
    assert closest(9, here=here, later=track(times + 5, 1 + 0 * times)) is None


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
