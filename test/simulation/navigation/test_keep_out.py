"""The simulator's navigator among obstacles that are not on the map, and closed areas."""

import numpy as np
import pytest
import shapely
from support.blocked import BEFORE_NEAR_DOOR, FAR_DOOR, NEAR_DOOR, shut, two_doors
from support.driving import box, scenario_on

from swarm_tasks.scenario import Robot
from swarm_tasks.simulation.planar import World

ROOM = scenario_on(box(0, 0, 10, 6), robot=Robot(max_speed=0.6))
RADIUS = ROOM.robot.radius
MIDDLE = shapely.box(4, 1, 6, 5)


def drive(world, seconds):
    """Steps until the robots have stood still for 2 s. Returns x and y by tick and robot."""
    track = [world.poses[:, :2].copy()]
    while len(track) < 10 * seconds and not (len(track) > 20 and (track[-1] == track[-20]).all()):
        world.step(0.1)
        track.append(world.poses[:, :2].copy())
    return np.array(track)


def distances(shape, track):
    return shapely.distance(shape, shapely.points(track))


def test_a_robot_takes_the_other_door_when_one_shuts_on_its_way():
    obstacles = shut(NEAR_DOOR, appears=2)
    world = World(two_doors().scenario, poses=BEFORE_NEAR_DOOR, obstacles=obstacles)
    world.set_goal(0, 5.5, 1.3)
    track = drive(world, 60)[:, 0]
    assert track[-1] == pytest.approx([5.5, 1.3], abs=0.01)
    assert track[:, 1].max() > 3.35 and world.contacts == 0


def test_a_robot_stops_when_its_goal_is_cut_off_and_takes_the_goal_again_later():
    obstacles = shut(NEAR_DOOR, FAR_DOOR, appears=2, disappears=5)
    world = World(two_doors().scenario, poses=BEFORE_NEAR_DOOR, obstacles=obstacles)
    world.set_goal(0, 5.5, 1.3)
    world.step(6)
    assert world.poses[0, 0] < 3 and not world.velocities.any()
    world.set_goal(0, 5.5, 1.3)
    assert drive(world, 30)[-1, 0] == pytest.approx([5.5, 1.3], abs=0.01)


def test_a_crowd_drives_round_an_area_that_is_closed_on_its_way():
    starts = [(0.5 + 0.5 * (k // 6), 1.5 + 0.6 * (k % 6), 0) for k in range(24)]
    world = World(ROOM, poses=starts, seed=1)
    for i, (x, y, _) in enumerate(starts):
        world.set_goal(i, x + 7.3, y)
    world.step(1.5)
    world.set_closed_areas([MIDDLE])
    track = drive(world, 60)
    assert distances(MIDDLE, track).min() > RADIUS
    assert (track[-1, :, 0] > 7).all() and world.contacts == 0


@pytest.mark.parametrize(("goal", "is_reached"), [((8, 3), True), ((5.2, 3), False)])
def test_a_robot_leaves_a_closed_area_by_the_nearest_way_whatever_its_goal(goal, is_reached):
    world = World(ROOM, poses=[(4.5, 3, 0)])
    world.set_closed_areas([MIDDLE])
    world.set_goal(0, *goal)
    track = drive(world, 40)[:, 0]
    outside = distances(MIDDLE, track) > RADIUS
    assert track[outside.argmax()] == pytest.approx([4 - RADIUS, 3], abs=0.2)
    assert outside[outside.argmax() :].all()
    assert (track[-1] == pytest.approx(goal, abs=0.01)) == is_reached


def test_a_robot_that_cannot_brake_before_a_closed_area_drives_out_again():
    world = World(ROOM, poses=[(2, 3, 0)])
    world.set_goal(0, 8, 3)
    while world.poses[0, 0] < 3.8:
        world.step(0.05)
    world.set_closed_areas([MIDDLE])
    track = drive(world, 40)[:, 0]
    assert distances(MIDDLE, track).min() < RADIUS
    assert not shapely.intersects_xy(MIDDLE.buffer(-0.3), track).any()
    assert track[-1] == pytest.approx([8, 3], abs=0.01)


def test_walls_in_a_closed_area_still_hold_for_a_robot_that_leaves_it():
    scenario, closed = two_doors().scenario, shapely.box(0, 0, 4.3, 5.1)
    world = World(scenario, poses=[(3.6, 2.5, 0)])
    world.set_closed_areas([closed])
    world.set_goal(0, 6, 2.5)
    track = drive(world, 40)[:, 0]
    assert distances(world.floor.whole.outline, track).min() > scenario.robot.radius
    assert track[-1] == pytest.approx([6, 2.5], abs=0.01)


def test_a_goal_at_its_own_position_halts_a_robot_in_a_closed_area():
    world = World(ROOM, poses=[(5, 3, 0)])
    world.set_closed_areas([MIDDLE])
    world.set_goal(0, 8, 3)
    world.step(0.5)
    world.set_goal(0, *world.poses[0, :2])
    assert distances(MIDDLE, drive(world, 10)[-1, 0]) == 0


def test_no_robot_moves_if_the_whole_floor_is_closed_until_it_is_reopened():
    world = World(ROOM, poses=[(5, 3, 0)])
    world.set_goal(0, 8, 3)
    world.set_closed_areas([shapely.box(-1e4, -1e4, 1e4, 1e4)])
    world.set_goal(0, 7, 3)
    assert drive(world, 5)[-1, 0].tolist() == [5, 3]
    world.set_closed_areas([])
    world.set_goal(0, 7, 3)
    assert drive(world, 20)[-1, 0] == pytest.approx([7, 3], abs=0.01)
