"""The dispatcher's time and distance, against hand calculations and brute force."""

import math
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.driving import benchmark_floor, box, scenario_on
from support.policies import row

from swarm_tasks import InputError
from swarm_tasks.baselines.dispatcher import dispatch
from swarm_tasks.scenario import Robot


def test_a_robot_in_its_region_stays_and_the_others_drive_to_the_middle():
    scenario = replace(row((0.5, 0, 0.5), robots=2), robot=Robot(0.05, 0.5, 1))
    assert dispatch(scenario, [[0.2, 0.2], [1, 1]]) == pytest.approx((8, 4))
    assert dispatch(scenario, [[0.2, 0.2], [5.9, 1.9]]) == (0, 0)


def test_among_equal_total_distances_the_longest_trip_is_minimised():
    for positions in permutations([[1, 1], [3, 1], [5, 1]]):
        assert dispatch(row((0, 1 / 3, 1 / 3, 1 / 3)), positions) == pytest.approx((2, 6))


@given(st.lists(st.tuples(st.floats(0.1, 7.9), st.floats(0.1, 1.9)), min_size=1, max_size=5))
def test_no_other_assignment_has_a_shorter_total_distance(positions):
    scenario = row((0.4, 0, 0.2, 0.4))
    slots = np.repeat(range(4), scenario.target_counts(len(positions)))

    def metres(position, region):
        return 0 if 0 <= position[0] - 2 * region <= 2 else math.dist(position, (2 * region + 1, 1))

    if all(abs(x / 2 - round(x / 2)) > 1e-3 for x, _ in positions):  # a border is in either region
        least = min(sum(map(metres, positions, order)) for order in permutations(slots))
        assert dispatch(scenario, positions).distance == pytest.approx(least)


def test_paths_lead_around_walls():
    bend = scenario_on(box(0, 0, 2, 6), box(2, 4, 4, 6), box(4, 0, 6, 6), robot=Robot(radius=0.01))
    bend = replace(bend, target=(0, 0, 1))
    assert dispatch(bend, [[1, 1]]).distance == pytest.approx(10**0.5 + 2 + 2**0.5, abs=0.05)


def test_paths_respect_one_way_edges():
    west = replace(benchmark_floor("one_way"), target=(0, 0, 0, 1))
    both_ways = replace(west, edges=(*west.edges, *(edge[::-1] for edge in west.edges)))
    assert dispatch(both_ways, [[1, 1]]).distance == pytest.approx(3)
    assert dispatch(west, [[1, 1]]).distance == pytest.approx(17**0.5 + 2 + 3 + 1, abs=0.6)


def test_a_door_that_is_too_narrow_is_an_error():
    rooms = scenario_on(box(0, 0, 2, 2), box(2, 1.9, 4, 4))
    with pytest.raises(InputError, match="no path"):
        dispatch(replace(rooms, target=(0, 1)), [[1, 1]])
