"""The doors of regions and of zones."""

from dataclasses import FrozenInstanceError, replace

import pytest
from support.driving import box, scenario_on
from support.maps import on_flat

from swarm_tasks import load_scenario
from swarm_tasks.floor.factory import floor_of

ROOMS = scenario_on(box(0, 0, 3, 3), box(3, 1, 6, 2))


def test_a_door_is_the_border_that_two_regions_share():
    for region, neighbour in ((0, 1), (1, 0)):
        [door] = floor_of(ROOMS).doors_of(region)
        assert (door.piece, door.neighbour) == (region, neighbour)
        assert door.position == pytest.approx(3 + 1.5j, abs=0.01)
        assert door.width == pytest.approx(1, abs=0.02)


def test_an_obstacle_on_a_border_splits_it_into_two_doors():
    rooms = scenario_on(box(0, 0, 3, 3), box(3, 0, 6, 3))
    doors = floor_of(replace(rooms, obstacles=(box(2.5, 1, 3.5, 2.5),))).doors_of(0)
    assert sorted(door.width for door in doors) == pytest.approx([0.5, 1], abs=0.02)


def test_a_zone_has_a_door_without_a_neighbour_where_a_robot_can_cross_its_outline(tmp_path):
    floor = floor_of(load_scenario(on_flat(tmp_path)))
    [door] = floor.doors_of(0)
    assert door.neighbour is None
    assert door.position == pytest.approx(1.45 + 3j, abs=0.01)
    assert door.width == pytest.approx(0.9 - 2 * floor.spacing.min_wall_distance, abs=0.01)


def test_doors_are_immutable_and_equal_across_separately_built_floors():
    first, second = (
        floor_of(ROOMS),
        floor_of(replace(ROOMS, robot=replace(ROOMS.robot, max_speed=1))),
    )
    assert first is not second
    assert set(first.doors_of(0)) == set(second.doors_of(0)) != set(first.doors_of(1))
    with pytest.raises(FrozenInstanceError):
        first.doors_of(0)[0].piece = 1
