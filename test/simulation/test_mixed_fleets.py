"""Robots of several kinds in the simulated worlds, each with its own size and limits."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import pdist
from support.driving import box, scenario_on, two_rooms
from support.floors import scenario_file

from swarm_tasks import design_policy, load_scenario
from swarm_tasks.errors import InputError
from swarm_tasks.scenario import Kind, Robot
from swarm_tasks.simulation.fleet import run_fleet
from swarm_tasks.simulation.obstacles import UnmappedObstacle
from swarm_tasks.simulation.physics import WORLDS
from swarm_tasks.simulation.planar import World, start_poses
from swarm_tasks.simulation.swarm import Swarm
from swarm_tasks.topics import TaskGoal

SMALL, WIDE = Robot(0.06, 0.8, 3.0, 2.0), Robot(0.3, 0.4, 1.0, 0.25)


def with_kinds(scenario, small=1, wide=1, bodies=(SMALL, WIDE)):
    kinds = Kind("small", small, robot=bodies[0]), Kind("wide", wide, robot=bodies[1])
    return replace(scenario, robots=small + wide, kinds=kinds, robot=bodies[0])


ROOM = with_kinds(scenario_on(box(0, 0, 10, 10)))
#: Two rooms, of which the second asks for the scout.
PAIR = {
    "kinds": {"plain": {"robots": 1, "radius": 0.15}, "scout": {"robots": 1, "traits": "camera"}},
    "robot": {"radius": 0.05, "max_speed": 1.0},
    "grid": {"rows": 1, "columns": 2, "cell": 2.0},
    "initial": {"r1": {"scout": 1}, "r2": {"plain": 1}},
    "target": {"r1": 1, "r2": {"camera": 1}},
    "control": {"max_rate": 1.0},
}


@pytest.fixture(params=WORLDS)
def world_class(request):
    if request.param == "mujoco":
        pytest.importorskip("mujoco")
    return WORLDS[request.param]


def wall_gaps(world, xy):
    return shapely.distance(world.floor.whole.outline, shapely.points(xy)) - world.models.radius


@pytest.mark.parametrize(
    "scenario",
    [load_scenario("mixed"), with_kinds(two_rooms(1), 20, 4), with_kinds(two_rooms(1), 150, 9)],
    ids=["mixed", "crowded", "packed"],
)
def test_robots_start_in_the_order_of_their_kinds_and_touch_nothing(scenario):
    world = World(scenario, seed=1)
    xy, radii = world.poses[:, :2], world.models.radius
    assert world.kinds == tuple(k.name for k in scenario.kinds for _ in range(k.robots))
    assert radii.tolist() == [scenario.bodies[kind].radius for kind in world.kinds]
    assert world.floor.locate_all(xy).tolist() == scenario.initial_regions().tolist()
    assert (pdist(xy) > pdist(radii[:, None], lambda a, b: a[0] + b[0])).all()
    assert wall_gaps(world, xy).min() > 0


def test_a_kind_that_does_not_fit_into_its_start_is_named():
    cupboard = with_kinds(scenario_on(box(0, 0, 0.5, 3)), small=0)
    with pytest.raises(InputError, match=r"1 wide robot of radius 0.3 m does not fit in region"):
        start_poses(cupboard)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"robots": 3}, "add up to 2 robots, not 3"),
        ({"poses": [[1, 1, 0]]}, "add up to 2 robots, not 1"),
        ({"poses": [[1, 1, 0]], "kinds": ["wild"]}, "did you mean 'wide'"),
        ({"poses": [[1, 1, 0]], "kinds": ["wide", "wide"]}, "expected 1, .* got 2"),
        ({"kinds": ["wide", "wide"]}, "need `poses`"),
    ],
)
def test_robots_that_do_not_match_the_kinds_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        World(ROOM, **arguments)


def test_each_robot_has_its_own_speed_turn_rate_and_brakes(world_class):
    world = world_class(ROOM, poses=[[1, 2, 0], [1, 6, 0]])

    def command_both(linear, angular, seconds):
        for i in range(2):
            world.set_velocity(i, linear, angular)
        world.step(seconds)

    command_both(9, 0, 2)
    assert world.velocities[:, 0] == pytest.approx([0.8, 0.4], abs=0.02)
    before = world.poses[:, 0].copy()
    command_both(0, 0, 2)
    assert world.poses[:, 0] - before == pytest.approx([0.8**2 / 4, 0.4**2 / 0.5], abs=0.03)
    command_both(0, 9, 1.5)
    assert world.velocities[:, 1] == pytest.approx([3, 1], abs=0.1)


def test_a_scan_shows_each_robot_with_its_own_radius(world_class):
    world = world_class(ROOM, poses=[[4, 5, 0], [6, 5, math.pi]])
    assert world.scans(4)[:, 0] == pytest.approx([2 - WIDE.radius, 2 - SMALL.radius], abs=0.005)


def test_a_narrow_robot_touches_a_wide_one_at_the_sum_of_their_radii(world_class):
    world = world_class(ROOM, poses=[[4.5, 5, 0], [5, 5, 0]])
    world.set_velocity(0, 0.1, 0)
    world.step(1.2)
    assert world.contacts == 0 and world.least_gap == pytest.approx(0.5 - 0.12 - 0.36, abs=0.01)
    world.step(0.5)
    assert world.contacts == 1


def test_an_obstacle_waits_for_and_is_touched_by_a_wide_robot_only():
    world = World(ROOM, poses=[[3.8, 2, math.pi / 2], [3.8, 6, math.pi / 2]])
    low, high = UnmappedObstacle([(4, 1), (5, 3)]), UnmappedObstacle([(4, 5), (5, 7)])
    world.add_obstacle(low)
    world.add_obstacle(high)
    assert world.present_obstacles == (low,)
    world.poses[:, 1] = 6, 2
    world.step(0.1)
    assert world.present_obstacles == (low, high) and world.contacts == 1


def test_the_navigator_takes_only_the_narrow_robot_through_a_narrow_door():
    world = World(with_kinds(two_rooms(0.5)), poses=[[1, 2.5, 0], [1, 0.8, 0]], seed=0)
    world.set_goal(0, 5, 2)
    world.set_goal(1, 5, 1)
    world.step(10)
    assert world.poses[0, :2] == pytest.approx([5, 2], abs=0.01)
    assert world.poses[1, 0] < 3 - WIDE.radius


def test_narrow_robots_that_the_navigator_has_parked_yield_to_a_wide_one():
    hall = scenario_on(box(0, 0, 4, 1.6), box(4, 0, 6, 1.6))
    hall = with_kinds(hall, small=2, bodies=(SMALL, Robot(0.3, 0.8, 3, 2)))
    world = World(hall, poses=[[2, 0.55, 0], [2, 1.05, 0], [0.6, 0.8, 0]], seed=0)
    world.set_goal(0, 2.5, 0.55)
    world.set_goal(1, 2.5, 1.05)
    world.step(3)
    world.set_goal(2, 5, 0.8)
    world.step(20)
    assert world.poses[2, :2] == pytest.approx([5, 0.8], abs=0.01) and world.contacts == 0


def bodies(least_radius, most_radius):
    limits = st.floats(0.2, 2), st.floats(1, 3), st.floats(0.3, 4)
    return st.builds(Robot, st.floats(least_radius, most_radius), *limits)


@settings(max_examples=3)
@given(seed=st.integers(0, 2**32), small=bodies(0.03, 0.1), wide=bodies(0.15, 0.3))
def test_no_goals_can_make_robots_of_different_kinds_touch_anything(seed, small, wide):
    world = World(with_kinds(two_rooms(1), 12, 3, (small, wide)), seed=seed)
    rng = np.random.default_rng(seed)
    for tick in range(120):
        for i in rng.choice(15, 15 if tick == 0 else 1, replace=False):
            world.set_goal(i, *rng.uniform([0, 0], [6.3, 3]))
        world.step(rng.uniform(0.03, 0.1))
        assert wall_gaps(world, world.poses[:, :2]).min() > 0
    assert world.contacts == 0


def policy_of(folder, **changes):
    return design_policy(load_scenario(scenario_file(folder, PAIR | changes)), search=False)


def test_the_right_head_counts_with_the_wrong_kinds_are_not_on_target(tmp_path):
    policy = policy_of(tmp_path)
    early = run_fleet(policy, 0.1, seed=1)
    assert early.final.tolist() == [1, 1] and not early.on_target
    run = run_fleet(policy, 60, "both", seed=1)
    assert run.on_target and run.contacts == 0
    assert (run.kinds, run.final_by_kind.tolist()) == (("plain", "scout"), [[1, 0], [0, 1]])
    x, y = run.poses[..., 0], run.poses[..., 1]
    gaps = np.minimum.reduce([x, 4 - x, y, 2 - y]) - [0.15, 0.05]
    assert run.least_wall_gap == pytest.approx(gaps.min())


def test_a_robot_that_stands_in_no_region_keeps_a_mixed_fleet_off_target(tmp_path):
    swarm = Swarm(policy_of(tmp_path), "nearby", 1, poses=[[1, 1, 0], [3, 1, 0]])
    for _ in range(10):
        swarm.step()
    assert swarm.at_rest()
    assert swarm.senses[1].neighbours.bodies["robot_1"].radius == 0.15
    swarm.world.poses[0, 0] = -1
    assert not swarm.at_rest()


def test_a_swarm_is_not_at_rest_until_a_robot_has_reached_its_task_goal(tmp_path):
    swarm = Swarm(policy_of(tmp_path), seed=1, poses=[[1, 1, 0], [2.5, 0.5, 0]])
    for _ in range(5):
        swarm.step()
    swarm.agents[1].on_task_goal(swarm.now, TaskGoal(3.5, 1.5))
    while swarm.now < 10 and not swarm.at_rest():
        swarm.step()
    assert swarm.agents[1].task_goal_status.state == "succeeded"
    assert swarm.world.poses[1, :2] == pytest.approx([3.5, 1.5], abs=0.1)


@pytest.mark.slow
def test_the_bundled_mixed_fleet_fills_every_place_without_a_contact_in_mujoco():
    pytest.importorskip("mujoco")
    run = run_fleet(design_policy(load_scenario("mixed")), 300, seed=1, simulator="mujoco")
    assert run.on_target and run.contacts == 0 and run.least_wall_gap > 0
    _, hall, packing, store, loading, inspection = run.final_by_kind.tolist()
    assert (sum(hall), sum(packing), store, loading) == (0, 3, [1, 1, 0], [0, 0, 2])
    assert (inspection[1], sum(inspection)) == (2, 3)
