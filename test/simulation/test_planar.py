import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from support.driving import benchmark_floor, box, scenario_on

from swarm_tasks.errors import InputError
from swarm_tasks.robot.floor import floor_of
from swarm_tasks.scenario import load_scenario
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
def test_a_velocity_is_kept_and_draws_its_circle_whatever_the_step(steps):
    world = World(ROOM, poses=[[5, 5, 0]])
    world.set_velocity(0, 0.2, 0.5)
    for _ in range(steps):
        world.step(math.pi / steps)
    assert world.poses[0] == pytest.approx([5.4, 5.4, math.pi / 2])


def test_a_velocity_is_cut_to_the_limits_and_nonsense_stops_the_robot():
    world = World(ROOM, poses=[[5, 5, 0]])
    world.set_velocity(0, -9, 9)
    assert world.velocities.tolist() == [[-0.22, 2.84]]
    world.set_velocity(0, math.nan, 1)
    assert world.velocities.tolist() == [[0, 0]]


def test_each_meeting_is_one_contact():
    world = World(ROOM, poses=[[4.5, 5, 0], [5, 5, 0]])
    for speed in (0.2, -0.2):
        world.set_velocity(0, speed, 0)
        for _ in range(50):
            world.step(0.1)
    assert world.contacts == 2
    assert world.least_gap == pytest.approx(-0.21)


def test_a_robot_sent_to_a_goal_gets_there_on_the_floor_and_within_its_limits():
    scenario = benchmark_floor("bends")
    world = World(scenario, poses=[[1, 3.5, 0], [1, 3.4, 0]])
    world.set_goal(0, 9.2, 0.5)
    track = []
    for _ in range(1000):
        world.step(0.1)
        track.append(world.poses[0].copy())
    assert track[-1][:2] == pytest.approx([9.2, 0.5])
    assert not world.velocities.any()
    assert (floor_of(scenario).locate_all(np.array(track)[:, :2]) >= 0).all()
    steps = np.diff(np.unwrap(track, axis=0), axis=0)
    assert np.hypot(steps[:, 0], steps[:, 1]).max() <= 0.022 + 1e-9
    assert abs(steps[:, 2]).max() <= 0.284 + 1e-9
    assert world.contacts == 0  # it passed through the other, which does not count


@pytest.mark.parametrize("goal", [(5.1, 5), (50, 50), (math.nan, 5)])
def test_a_goal_where_the_robot_is_or_cannot_get_halts_it(goal):
    world = World(ROOM, poses=[[5, 5, 0]])
    world.set_goal(0, 9, 5)
    world.step(1)
    world.set_goal(0, *goal)
    world.step(1)
    assert world.poses[0] == pytest.approx([5.22, 5, 0])


def test_a_goal_against_a_wall_is_approached_as_nearly_as_the_robot_can():
    world = World(ROOM, poses=[[5, 5, 0]])
    world.set_goal(0, 9.95, 5)
    for _ in range(30):
        world.step(1)
    assert 9.7 < world.poses[0, 0] < 9.895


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


def test_noise_has_the_size_asked_for_and_leaves_the_truth_alone():
    world = World(load_scenario("nine_regions"), seed=0, noise=0.02)
    truth = world.poses.copy()
    assert (world.measured() - truth).std() == pytest.approx(0.02, rel=0.1)
    assert (world.poses == truth).all()


@pytest.mark.parametrize("bad", [{"noise": -1}, {"poses": [1, 2]}, {"poses": [[0, 0, math.nan]]}])
def test_bad_arguments_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        World(ROOM, **bad)
