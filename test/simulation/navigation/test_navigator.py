"""Robots that the simulator drives to goals."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from support.driving import benchmark_floor, box, scenario_on, two_rooms

from swarm_tasks.floor.factory import floor_of
from swarm_tasks.scenario import Robot
from swarm_tasks.simulation.planar import World

ROOM = scenario_on(box(0, 0, 10, 10))


def settle(world, seconds):
    """Steps until no robot has moved for 5 s, or `seconds` have passed. Returns all poses."""
    track = [world.poses.copy()]
    while len(track) < 10 * seconds and not (len(track) > 50 and (track[-1] == track[-50]).all()):
        world.step(0.1)
        track.append(world.poses.copy())
    return np.array(track)


def test_a_robot_reaches_its_goal_within_its_limits_and_stays_on_the_floor():
    scenario = benchmark_floor("bends")
    world = World(scenario, poses=[[1, 3.5, 0], [1.2, 3, 0]])
    world.set_goal(0, 9.2, 0.5)
    track = settle(world, 100)[:, 0]
    assert track[-1, :2] == pytest.approx([9.2, 0.5], abs=0.01)
    assert not world.velocities.any() and world.contacts == 0
    assert (floor_of(scenario).locate_all(track[:, :2]) >= 0).all()
    steps = np.diff(np.unwrap(track, axis=0), axis=0)
    speeds = 10 * np.hypot(steps[:, 0], steps[:, 1])
    assert speeds.max() <= 0.22 + 1e-9 and abs(np.diff(speeds)).max() <= 0.1 + 1e-3
    assert abs(steps[:, 2]).max() <= 0.284 + 1e-9


@pytest.mark.parametrize("goal", [(5.1, 5), (50, 50), (math.nan, 5)])
def test_a_goal_that_is_already_reached_or_unreachable_stops_the_robot(goal):
    world = World(ROOM, poses=[[5, 5, 0]])
    world.set_goal(0, 9, 5)
    world.step(1)
    world.set_goal(0, *goal)
    world.step(1)
    assert world.poses[0] == pytest.approx([5.22, 5, 0], abs=0.01)


def test_a_goal_against_a_wall_is_approached_as_nearly_as_the_robot_can():
    world = World(ROOM, poses=[[5, 5, 0]])
    world.set_goal(0, 9.95, 5)
    world.step(30)
    assert 9.7 < world.poses[0, 0] < 9.895


def test_robots_that_are_sent_to_one_goal_park_apart_near_that_goal():
    world = World(ROOM, poses=[[3 + k, 2, 0] for k in range(5)], seed=0)
    for i in range(5):
        world.set_goal(i, 5, 5)
    ends = settle(world, 100)[-1, :, :2]
    assert world.contacts == 0 and not world.velocities.any()
    assert pdist(ends).min() > 4 * 0.105
    assert np.linalg.norm(ends - 5, axis=1).max() < 0.7


@pytest.mark.slow
def test_robots_from_both_sides_get_through_a_door_that_fits_one_robot():
    west = [[1, y, 0] for y in (0.6, 1.5, 2.4)]
    poses = np.array(west + [[5.3, y, 3] for _, y, _ in west])
    world = World(two_rooms(0.45), poses=poses, seed=0)
    goals = poses[::-1, :2] + [0.4, 0]
    for i, goal in enumerate(goals):
        world.set_goal(i, *goal)
    assert np.linalg.norm(settle(world, 300)[-1, :, :2] - goals, axis=1).max() < 0.7
    assert world.contacts == 0


def test_a_robot_drives_around_a_fence_of_parked_robots():
    fence = [[5, 4 + 0.25 * k, 0] for k in range(9)] + [[4.75, 4, 0], [4.75, 6, 0]]
    world = World(ROOM, poses=[[4, 5, 0], *fence], seed=0)
    world.set_goal(0, 6, 5)
    assert settle(world, 120)[-1, 0, :2] == pytest.approx([6, 5], abs=0.01)
    assert world.contacts == 0


@pytest.mark.slow
@settings(max_examples=12)
@given(
    seed=st.integers(0, 2**32),
    radius=st.floats(0.03, 0.12),
    speed=st.floats(0.2, 2),
    braking=st.floats(0.3, 4),
)
def test_no_goals_can_cause_a_contact_or_leave_the_floor(seed, radius, speed, braking):
    scenario = replace(two_rooms(0.8), robots=30, robot=Robot(radius, speed, 3, braking))
    world, rng = World(scenario, seed=seed), np.random.default_rng(seed)
    track = []
    for tick in range(150):
        for i in rng.choice(30, 30 if tick == 0 else 1, replace=False):
            world.set_goal(i, *rng.uniform([0, 0], [6.3, 3]))
        world.step(rng.uniform(0.03, 0.1))
        track.append(world.poses[:, :2].copy())
    assert world.contacts == 0
    walls = floor_of(scenario).whole.shape.boundary
    assert shapely.multipoints(np.concatenate(track)).distance(walls) > radius
    assert np.linalg.norm(track[-1] - track[0], axis=1).mean() > 0.3


def test_a_robot_whose_goal_is_enclosed_by_parked_robots_comes_to_rest():
    ring = [
        [5 + 1.5 * math.cos(a), 5 + 1.5 * math.sin(a), 0] for a in np.arange(36) * math.tau / 36
    ]
    world = World(ROOM, poses=[[2, 5, 0], *ring], seed=0)
    world.set_goal(0, 5, 5)
    assert len(settle(world, 120)) < 1200 and world.contacts == 0


HALLS = scenario_on(box(0, 0, 2, 2), box(2, 0, 4, 2), robot=Robot(0.04, 1.0, 3.0))


def test_a_robot_weaves_through_parked_robots_in_twice_the_time_of_a_clear_run():
    rng = np.random.default_rng(0)
    parked = np.array([5 + 5j])
    for position in rng.uniform(1, 9, 4000) + 1j * rng.uniform(3, 7, 4000):
        if abs(parked - position).min() > 0.27:
            parked = np.append(parked, position)
    starts = [[x, 2.5, math.pi / 2] for x in range(2, 9)]
    poses = starts + [[position.real, position.imag, 0] for position in parked]
    scenario = scenario_on(box(0, 0, 10, 7.5), box(0, 7.5, 10, 10), robot=HALLS.robot)
    world = World(scenario, poses=poses, seed=0)
    for i, (x, _, _) in enumerate(starts):
        world.set_goal(i, x, 8)
    world.step(2 * (5.5 + 1))  # 5.5 s at top speed, and 1 s to accelerate and brake
    assert np.median(world.poses[:7, 1]) == pytest.approx(8, abs=0.01) and world.contacts == 0


@pytest.fixture
def packed():
    """Returns a world whose 110 robots were sent to the back of a region with 25 spots."""
    world = World(replace(HALLS, robots=110), seed=0)
    for i, (_, y, _) in enumerate(world.poses.tolist()):
        world.set_goal(i, 3.7, y)
    assert len(settle(world, 60)) < 600
    return world


def test_a_crowd_packs_a_region_and_yields_to_a_robot_that_leaves_from_the_back(packed):
    assert (packed.poses[:, 0] > 2.05).all()
    last = int(packed.poses[:, 0].argmax())
    packed.set_goal(last, 1, 1)
    track = settle(packed, 60)
    assert track[-1, last, :2] == pytest.approx([1, 1], abs=0.01)
    assert (np.delete(track, last, axis=1)[..., 0] > 2).all()
    assert packed.contacts == 0 and packed.least_gap > 0.01


def test_robots_that_have_been_stopped_do_not_yield(packed):
    before, last = packed.poses.copy(), int(packed.poses[:, 0].argmax())
    for i, (x, y, _) in enumerate(before):
        packed.set_goal(i, x, y)
    packed.set_goal(last, 1, 1)
    packed.step(5)
    assert np.delete(packed.poses, last, 0) == pytest.approx(np.delete(before, last, 0))


def test_a_robot_that_has_parked_short_of_its_goal_stays_when_sent_that_goal_again():
    world = World(ROOM, poses=[[3, 5, 0], [5, 5, 0]], seed=0)
    world.set_goal(0, 5, 5)
    parked = settle(world, 30)[-1]
    world.set_goal(0, 5, 5)
    assert (settle(world, 10) == parked).all()
