"""Tests of the search for the closest approach, against exhaustive searches."""

from dataclasses import replace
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


def track(times, positions):
    times, positions = np.array(times, dtype=float), np.array(positions, dtype=complex)
    return Track(times, times, np.column_stack([positions.real, positions.imag, 0 * times]))


def closest(end, **tracks):
    return ApproachSearch(tracks, dict.fromkeys(tracks, Robot())).closest(0.0, end)


@given(st.integers(0, 10**6), st.integers(2, 9))
def test_the_closest_approach_matches_a_fine_search_over_all_pairs(seed, robots):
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
    small_batches = replace(approach._TUNING, positions_per_block=1000, segments_per_search=300)
    monkeypatch.setattr(approach, "_TUNING", small_batches)
    rng, tracks = np.random.default_rng(seed), {}
    for k in range(150):
        times = np.arange(-1, 7, 0.5) + rng.integers(50) / 100
        steps = 0.5 * np.exp(2j * np.pi * rng.random(len(times)))
        tracks[f"r{k}"] = track(times, complex(*rng.uniform(0, 8, 2)) + steps.cumsum())
    # Every pose falls on this grid, so every robot moves in a straight line between grid times.
    fine = np.array([each.at(np.linspace(0, 5, 501))[:, :2] for each in tracks.values()])
    # One robot's pairs at a time, since all pairs at once would take 200 MB.
    offsets = (shapely.linestrings(fine[:k] - fine[k]) for k in range(1, len(fine)))
    least = min(shapely.distance(lines, shapely.Point(0, 0)).min() for lines in offsets)
    assert closest(5, **tracks).distance == approx(least, abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_the_narrowest_gap_is_found_among_robots_of_very_different_sizes(seed):
    rng, times = np.random.default_rng(seed), np.arange(0, 3.1, 0.5)
    steps = 0.4 * np.exp(2j * np.pi * rng.random((20, len(times))))
    paths = rng.uniform(0, 30, (20, 1)) + 1j * rng.uniform(0, 30, (20, 1)) + steps.cumsum(axis=1)
    tracks = {f"r{k}": track(times, path) for k, path in enumerate(paths)}
    bodies = {name: Robot(rng.choice([0.05, 2.0]), 1.0) for name in tracks}
    gaps = {
        (a, b): shapely.LineString((tracks[a].poses - tracks[b].poses)[:, :2]).distance(
            shapely.Point(0, 0)
        )
        - (bodies[a].radius + bodies[b].radius)
        for a, b in combinations(tracks, 2)
    }
    found = ApproachSearch(tracks, bodies).closest(0.0, 3.0)
    assert found.gap == approx(min(gaps.values())) == gaps[found.robots]


def test_robots_far_apart_have_a_closest_approach_unless_never_seen_together():
    times = np.arange(0, 4.0)
    here, there = track(times, 0 * times), track(times, 900 - times)
    assert closest(3, here=here, there=there).distance == 897
    assert closest(9, here=here, later=track(times + 5, 1 + 0 * times)) is None


def test_no_path_is_interpolated_across_a_jump_or_missing_poses():
    times = np.arange(0, 4, 0.1)
    parked, positions = track(times, 0 * times), np.where(times < 2, -1, 1)
    assert closest(4, parked=parked, jumps=track(times, positions)).distance == 1
    seen = abs(times - 2) > 1
    assert closest(4, parked=parked, unseen=track(times[seen], positions[seen])).distance == 1


def test_the_search_continues_after_the_reference_track_ends():
    early, late = np.arange(0, 2, 0.05), np.arange(0, 6.0)
    tracks = {"gone": track(early, 9 + 0 * early), "a": track(late, 0 * late)}
    found = closest(5, **tracks, b=track(late, late - 3.5 + 0.25j))
    assert (found.distance, found.time, found.robots) == (0.25, 3.5, ("a", "b"))
