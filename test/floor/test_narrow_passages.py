"""Finding the passages for one robot, and the places to wait outside them."""

import numpy as np
import pytest
import shapely
from support.driving import box, scenario_on

from swarm_tasks.floor.factory import floor_of
from swarm_tasks.scenario import Robot


def rooms_with(width, length, radius=0.105):
    """Returns the narrow passages between two rooms, and a straight path from one to the other."""
    corridor = box(4, 2 - width / 2, 4 + length, 2 + width / 2)
    scenario = scenario_on(
        box(0, 0, 4, 4), corridor, box(4 + length, 0, 8 + length, 4), robot=Robot(radius)
    )
    return floor_of(scenario).narrow_passages, np.array([2 + 2j, 6 + length + 2j])


@pytest.mark.parametrize(
    ("width", "length", "radius", "needs_turns"),
    [
        (0.6, 10, 0.105, True),
        (0.5, 0.2, 0.105, True),
        (0.9, 3, 0.105, True),
        (0.9, 0.2, 0.105, False),
        (0.9, 0.2, 0.2, True),
        (1.2, 10, 0.105, False),
        (1.2, 10, 0.2, True),
    ],
)
def test_the_need_for_turns_follows_from_the_floor_and_the_robots_size(
    width, length, radius, needs_turns
):
    passages, path = rooms_with(width, length, radius)
    assert len(passages.crossings(path)) == needs_turns


def test_oncoming_robots_name_the_same_passage_and_opposite_mouths():
    passages, path = rooms_with(0.6, 5)
    (east,), (west,) = passages.crossings(path), passages.crossings(path[::-1])
    assert east.passage.name == west.passage.name == "6.5,2.0"
    assert (east.entry, east.exit, west.entry, west.exit) == (0, 1, 1, 0)
    assert (east.length, east.remaining_at_exit) == pytest.approx((5, 2), abs=1e-3)


def test_a_dead_end_is_a_passage_with_one_mouth():
    passages = floor_of(scenario_on(box(0, 0, 4, 4), box(4, 1.7, 9, 2.3))).narrow_passages
    (crossing,) = passages.crossings(np.array([2 + 2j, 8 + 2j]))
    assert (crossing.entry, crossing.exit) == (0, None)


def test_the_best_waiting_spots_leave_room_for_a_robot_to_drive_out():
    passages, _ = rooms_with(0.6, 5)
    spots, costs = passages.waiting_spots(passages.passages[0], 0)
    best = spots[costs.argsort()[:6]]
    exit_lane = shapely.LineString([(4, 2), (0, 2)])
    assert (best.real < 4).all()
    assert (shapely.distance(exit_lane, shapely.points(best.real, best.imag)) > 0.5).all()
