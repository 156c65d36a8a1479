"""The planar world: start poses, motion, contacts, scans and noise."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from support.driving import benchmark_floor, box, scenario_on

from swarm_tasks.errors import InputError
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.scenario import Robot, load_scenario
from swarm_tasks.simulation.planar import World, start_poses

ROOM = scenario_on(box(0, 0, 10, 10))


@pytest.mark.parametrize(
    ("name", "robots"), [("lab", None), ("lab", 150), ("nine_regions", 1000), ("corridor", None)]
)
def test_robots_start_in_their_regions_in_order_and_apart(name, robots):
    scenario = load_scenario(name)
    xy = start_poses(scenario, robots, seed=1)[:, :2]
    regions = np.repeat(np.arange(len(scenario.regions)), scenario.initial_counts(robots))
    assert floor_of(scenario).locate_all(xy).tolist() == regions.tolist()
    assert pdist(xy).min() > 2 * scenario.robot.radius
    walls = floor_of(scenario).whole.shape.boundary
    assert shapely.multipoints(xy).distance(walls) > scenario.robot.radius


def test_robots_that_do_not_fit_are_refused():
    with pytest.raises(InputError, match=r"400 robots .* do not fit in region 'dock'"):
        start_poses(load_scenario("lab"), 400)


@pytest.mark.parametrize("steps", [1, 50])
def test_a_constant_command_follows_the_exact_arc_at_any_step_size(steps):
    world = World(ROOM, poses=[[1, 1, 0]])
    world.set_velocity(0, 0.2, 0.5)
    world.step(1)
    world.poses[0] = 5, 5, 0
    for _ in range(steps):
        world.step(math.pi / steps)
    assert world.poses[0] == pytest.approx([5.4, 5.4, math.pi / 2])


@pytest.mark.parametrize("step", [0.01, 0.07, 7])
def test_a_robot_speeds_up_and_brakes_at_its_limit(step):
    world = World(scenario_on(box(0, 0, 10, 10), robot=Robot(0.1, 1, 2, 0.4)), poses=[[1, 5, 0]])
    for speed, x in ((1, 1 + 7 - 1 / 0.8), (0, 1 + 7)):  # each ramp covers v² / 2a
        world.set_velocity(0, speed, 0)
        for _ in range(round(7 / step)):
            world.step(step)
        assert world.poses[0, 0] == pytest.approx(x)


def test_a_velocity_is_clipped_to_the_limits_and_nan_stops_the_robot():
    world = World(ROOM, poses=[[5, 5, 0]])
    world.set_velocity(0, -9, 9)
    world.step(1)
    assert world.velocities.tolist() == [[-0.22, 2.84]]
    world.set_velocity(0, math.nan, 1)
    world.step(1)
    assert world.velocities.tolist() == [[0, 0]]


def test_each_overlap_counts_as_one_contact():
    world = World(ROOM, poses=[[4.5, 5, 0], [5, 5, 0]])
    for speed in (0.2, -0.2):
        world.set_velocity(0, speed, 0)
        for _ in range(50):
            world.step(0.1)
    assert world.contacts == 2
    assert world.least_gap == pytest.approx(-0.21)


def test_a_contact_between_two_steps_counts():
    fast = replace(ROOM, robot=Robot(radius=0.02, max_speed=2, max_acceleration=100))
    world = World(fast, poses=[[4.9, 5, 0], [5, 5.03, 0]])
    world.set_velocity(0, 2, 0)
    world.step(0.1)
    assert world.poses[0, 0] > 5.05
    assert (world.contacts, world.least_gap) == (1, pytest.approx(-0.01))


@given(st.integers(0, 2**32))
def test_scans_agree_with_rays_cast_by_shapely(seed):
    scenario = benchmark_floor("one_way")
    world = World(scenario, seed=seed)
    x, y, yaw = world.poses[0]
    ground = shapely.union_all([shapely.Polygon(outline) for outline in scenario.polygons])
    bodies = shapely.multipoints(world.poses[1:, :2]).buffer(0.105, quad_segs=64)
    angles = yaw + np.arange(24) * math.tau / 24
    rays = shapely.linestrings(
        [[(x, y), (x + 3.5 * math.cos(a), y + 3.5 * math.sin(a))] for a in angles]
    )
    expected = shapely.distance(shapely.Point(x, y), rays & (ground.boundary | bodies))
    assert world.scans(24)[0] == pytest.approx(np.nan_to_num(expected, nan=math.inf), abs=2e-3)
    assert world.scans(24, [3, 0]).tolist() == world.scans(24)[[3, 0]].tolist()


def test_noise_has_the_requested_deviation_and_does_not_change_the_true_poses():
    world = World(load_scenario("nine_regions"), seed=0, noise=0.02)
    truth = world.poses.copy()
    assert (world.measured() - truth).std() == pytest.approx(0.02, rel=0.1)
    assert (world.poses == truth).all()


@pytest.mark.parametrize("bad", [{"noise": -1}, {"poses": [1, 2]}, {"poses": [[0, 0, math.nan]]}])
def test_the_error_for_a_bad_argument_names_it(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        World(ROOM, **bad)
