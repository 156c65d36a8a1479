"""Obstacles that are not on the map, in the planar world, in MuJoCo and in a `Swarm`."""

import math

import numpy as np
import pytest
from support.blocked import BEFORE_NEAR_DOOR, NEAR_DOOR, two_doors
from support.driving import box, scenario_on

from swarm_tasks import InputError, UnmappedObstacle
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.simulation.obstacles import last_change, read_obstacles
from swarm_tasks.simulation.physics import WORLDS
from swarm_tasks.simulation.planar import World
from swarm_tasks.simulation.swarm import Conditions, Swarm

ROOM = scenario_on(box(-2, -2, 3, 2))
RADIUS = ROOM.robot.radius
CART = (1, -0.5), (1.5, 0.5)
#: A U whose opening faces the origin, and whose inner back is at x = 2.
ALCOVE = (1, -1), (2.2, -1), (2.2, 1), (1, 1), (1, 0.5), (2, 0.5), (2, -0.5), (1, -0.5)


@pytest.fixture(params=WORLDS)
def world_with(request):
    """A function that returns a world with these obstacles and one robot, which faces along x."""
    if request.param == "mujoco":
        pytest.importorskip("mujoco")
    return lambda *obstacles, x=0.0: WORLDS[request.param](
        ROOM, poses=[[x, 0, 0]], obstacles=obstacles
    )


def range_ahead(world):
    return world.scans(4)[0, 0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((None,), "a list of corners"),
        (([(0, 0)],), "two or more corners"),
        (([(0, 0, 0), (1, 1, 1)],), "an x and a y"),
        (([(0, 0), (0, 1)],), "must differ in x and y"),
        (([(0, 0), (math.nan, 1)],), "not finite"),
        (([(0, 0), (1, 1), (2, 2)],), "no area"),
        (([(0, 0), (1, 1), (1, 0), (0, 1)],), r"crosses itself at \(0.5, 0.5\)"),
        ((CART, -1), "negative"),
        ((CART, math.inf), "not finite"),
        ((CART, 5, 5), "must disappear after it appears"),
    ],
)
def test_an_invalid_obstacle_is_refused_with_the_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        UnmappedObstacle(*arguments)


def test_a_world_refuses_an_obstacle_off_its_floor_and_anything_that_is_no_obstacle():
    with pytest.raises(InputError, match=r"\(8.5, 8.5\) is off the floor"):
        World(ROOM, obstacles=[UnmappedObstacle([(8, 8), (9, 9)])])
    with pytest.raises(InputError, match="expected an UnmappedObstacle"):
        World(ROOM, obstacles=[CART])


def test_text_describes_rectangles_polygons_and_times():
    text = "-1,-1 0, 0.5 until 60; '0,0 1,0 1,1 FROM 5';  1,1  2,2 from 1e1 until 90;"
    obstacles = read_obstacles(text, floor_of(ROOM))
    assert obstacles == [
        UnmappedObstacle([(-1, -1), (0, -1), (0, 0.5), (-1, 0.5)], disappears=60),
        UnmappedObstacle([(0, 0), (1, 0), (1, 1)], appears=5),
        UnmappedObstacle(np.array([(2, 1), (1, 2)]), 10, 90),
    ]
    assert last_change(obstacles) == 90


@pytest.mark.parametrize("text", ["door", "0 0 1 1", "0,0 1,1 until", "0,0 1,x", "0,0 1,1 at 5"])
def test_the_error_for_bad_text_quotes_that_obstacle(text):
    with pytest.raises(InputError, match=f"^obstacles: '{text}': expected"):
        read_obstacles(f"0,0 1,1; {text}", floor_of(ROOM))


def test_a_scan_shows_an_obstacle_only_between_its_times(world_with):
    world, ranges = world_with(UnmappedObstacle(CART, 0.3, 0.6)), []
    for _ in range(8):
        ranges.append(range_ahead(world))
        world.step(0.1)
    assert ranges == pytest.approx([3, 3, 3, 1, 1, 1, 3, 3], abs=0.01)


def test_a_robot_drives_into_a_concave_obstacle_and_scans_its_inside(world_with):
    world = world_with(UnmappedObstacle(ALCOVE), x=0.8)
    world.set_velocity(0, 0.2, 0)
    world.step(3)
    x = world.poses[0, 0]
    assert x > 1.3 and world.contacts == 0
    assert world.scans(4)[0] == pytest.approx([2 - x, 0.5, 2 + x, 0.5], abs=0.01)


def test_driving_into_an_obstacle_is_one_contact_and_only_mujoco_stops_the_robot(world_with):
    # The robot meets a corner, so in MuJoCo it touches two sides.
    wedge = UnmappedObstacle([(1, 0), (1.5, -0.5), (1.5, 0.5)])
    world = world_with(wedge, x=0.7)
    world.set_velocity(0, 0.2, 0)
    world.step(1.6)
    assert world.contacts == 1
    expected_x = 1.0 if type(world) is World else 1 - RADIUS
    assert world.poses[0, 0] == pytest.approx(expected_x, abs=0.02)


def test_a_robot_keeps_its_motion_while_obstacles_come_and_go(world_with):
    worlds = world_with(), world_with(UnmappedObstacle(CART, 0.5, 1))
    for world in worlds:
        world.set_velocity(0, 0.2, 0.3)
        world.step(1.5)
    assert worlds[1].poses == pytest.approx(worlds[0].poses, abs=1e-6)


def test_an_obstacle_waits_until_no_robot_is_in_its_place(world_with):
    cart = UnmappedObstacle(CART)
    world = world_with(cart, x=1.4)
    world.step(0.5)
    assert (world.present_obstacles, world.waiting_obstacles) == ((), [cart])
    world.set_velocity(0, 0.2, 0)
    world.step(2.5)
    assert (world.present_obstacles, world.waiting_obstacles, world.contacts) == ((cart,), [], 0)


@pytest.mark.parametrize(("speed", "appears"), [(0.0, True), (0.22, False)])
def test_an_obstacle_does_not_appear_where_a_robot_could_no_longer_stop(speed, appears):
    world = World(ROOM, poses=[[1 - RADIUS - 0.2, 0, 0]])
    world.velocities[0, 0] = speed
    world.add_obstacle(UnmappedObstacle(CART))
    assert bool(world.present_obstacles) == appears


@pytest.mark.parametrize("simulator", WORLDS)
def test_a_swarms_scans_show_added_and_removed_obstacles_after_the_sensing_age(simulator):
    if simulator == "mujoco":
        pytest.importorskip("mujoco")
    conditions = Conditions(noise=0, sensing_age=(0.5, 0.5))
    swarm = Swarm(two_doors(), "scan", 1, conditions, BEFORE_NEAR_DOOR, simulator)
    swarm.agents[0].duty_manager.on_busy(True)  # so that the robot stays
    door = UnmappedObstacle(NEAR_DOOR)

    def sees_door_after(ticks):
        for _ in range(ticks):
            swarm.step()
        return np.hypot(*(swarm.senses[0].scan.points - (4.07, 1.3)).T).min() < 0.1

    swarm.add_obstacle(door)
    assert [sees_door_after(5), sees_door_after(7)] == [False, True]
    swarm.remove_obstacle(door)
    assert [sees_door_after(5), sees_door_after(7)] == [True, False]
    with pytest.raises(InputError, match="not in this world"):
        swarm.remove_obstacle(door)
