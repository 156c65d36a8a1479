"""Whole trips with the motion planner alone, and the goals that it gives to a navigator."""

import math

import numpy as np
import pytest
import shapely
from support.driving import NOTHING, benchmark_floor, box, drive, scenario_on, two_rooms

from swarm_tasks.floor.factory import floor_of
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.robot.datatypes import STOP, Pose, Surroundings
from swarm_tasks.robot.motion.motion_planner import MotionPlanner
from swarm_tasks.robot.motion.steering import Steering
from swarm_tasks.robot.safety.safety_layer import SafetyLayer
from swarm_tasks.scenario import Robot, load_scenario
from swarm_tasks.simulation.planar import World

HALLS = scenario_on(box(0, 0, 3, 3), box(3, 0, 6, 3))


def wall_clearance(scenario, track):
    """Returns the smallest distance in m from any robot's centre to the floor's outline."""
    ground = shapely.union_all([shapely.Polygon(outline) for outline in scenario.polygons])
    return shapely.multipoints(track.reshape(-1, 2)).distance(ground.buffer(9) - ground)


def started_planner(scenario=HALLS, seed=0, surroundings=NOTHING):
    """Returns a planner that has started a trip from region 0 to region 1."""
    planner = MotionPlanner(scenario, floor_of(scenario), np.random.default_rng(seed))
    planner.start_trip(Pose(1, 1, 0), 0, 1, surroundings)
    return planner


@pytest.mark.parametrize(
    "robot", [Robot(), Robot(0.04, 2.0, 3.0), Robot(0.25, 0.7, 0.4)], ids=["burger", "fast", "big"]
)
def test_a_robot_drives_round_bends_without_leaving_the_floor(robot):
    scenario = scenario_on(*benchmark_floor("bends").polygons, robot=robot)
    world, track, unfinished = drive(scenario, [[0.6, 3.4, 1.5]], {0: (0, 1)})
    assert not unfinished
    assert floor_of(scenario).locate(*world.poses[0, :2]) == 1
    assert wall_clearance(scenario, track) > robot.radius


def test_an_unobstructed_trip_takes_little_longer_than_the_straight_line_at_full_speed():
    _, track, _ = drive(HALLS, [[0.5, 1.5, 0]], {0: (0, 1)})
    assert len(track) / 10 < math.dist(track[0, 0], track[-1, 0]) / 0.22 + 6


@pytest.mark.parametrize("speed", [0.22, 0.5, 1.0])
def test_a_robot_takes_a_door_and_a_corner_without_stopping(speed):
    floor = box(0, 0, 4, 4), box(4, 3, 12, 5), box(10, 5, 14, 9)
    scenario = scenario_on(*floor, edges=[(0, 1), (1, 2), (0, 2)], robot=Robot(0.15, speed, 2))
    _, track, unfinished = drive(scenario, [[1, 1, 0.7]], {0: (0, 2)})
    speeds = 10 * np.linalg.norm(np.diff(track[:, 0], axis=0), axis=1)
    assert not unfinished
    assert speeds[15:-20].min() > 0.2 * speed
    assert speeds.mean() > 0.7 * speed


def test_robots_keep_right_in_a_corridor_and_pass_without_slowing():
    scenario = scenario_on(
        box(0, 0, 3, 3), box(15, 0, 18, 3), box(3, 0.5, 15, 2.5), edges=[(0, 2), (2, 1)]
    )
    world, track, unfinished = drive(scenario, [[1, 1.5, 0], [17, 1.5, 3]], {0: (0, 1), 1: (1, 0)})
    eastward, westward = (xy[(xy[:, 0] > 6) & (xy[:, 0] < 12)] for xy in track.swapaxes(0, 1))
    assert not unfinished and world.contacts == 0
    assert eastward[:, 1].max() < 1.35 and westward[:, 1].min() > 1.65
    assert len(eastward) / 10 < 1.1 * 6 / 0.22


def test_robots_that_meet_head_on_in_the_open_pass_on_the_right():
    poses = [[0.5, 1.5, 0], [5.5, 1.5, math.pi]]
    ahead = Discs(np.array([0.6 + 0j]), np.array([0.105]))
    steering = Steering(Robot(), SafetyLayer(Robot()))
    assert steering.swerve(0j, 3, 3, [(0.6 + 0j, 0.105)], ahead, ahead.centres[:0]).angle < -0.3
    world, _, unfinished = drive(HALLS, poses, {0: (0, 1), 1: (1, 0)})
    assert not unfinished and world.contacts == 0


@pytest.mark.parametrize(("width", "length"), [(0.6, 0.3), (0.55, 2)])
def test_two_groups_take_turns_at_a_narrow_passage_and_no_robot_backs_out(width, length):
    west = [[0.6, y, 0] for y in (0.7, 1.5, 2.3)]
    poses = west + [[6 + length - x, y, math.pi] for x, y, _ in west]
    trips = {i: (0, 1) if i < 3 else (1, 0) for i in range(6)}
    world, track, unfinished = drive(two_rooms(width, length), poses, trips)
    inside = (track[..., 0] > 3) & (track[..., 0] < 3 + length)
    assert not unfinished and world.contacts == 0
    assert not (inside[:, :3].any(axis=1) & inside[:, 3:].any(axis=1)).any()
    assert (np.diff(inside, axis=0).sum(axis=0) == 2).all()


def test_a_direct_trip_ends_near_the_door_but_does_not_block_it():
    scenario = scenario_on(two_rooms(0.8).polygons[0], box(3.3, -3, 12, 6))
    for seed in range(5):
        planner = MotionPlanner(scenario, floor_of(scenario), np.random.default_rng(seed))
        planner.start_trip(Pose(1, 1, 0), 0, 1, NOTHING, direct=True)
        assert 0.8 < math.dist(planner.goal[:2], (3.3, 1.5)) < 2


@pytest.mark.parametrize(("width", "length"), [(0.42, 0.3), (0.55, 2)])
def test_robots_that_meet_in_a_narrow_passage_both_get_through(width, length):
    scenario = two_rooms(width, length)
    poses = [[2.5, 1.5, 0], [3.5 + length, 1.5, math.pi]]
    world, track, unfinished = drive(scenario, poses, {0: (0, 1), 1: (1, 0)})
    assert not unfinished
    assert world.contacts == 0
    assert wall_clearance(scenario, track) > 0.105


def test_a_robot_escapes_from_a_dead_end_that_is_not_on_the_map():
    trap = shapely.LineString([(1.2, 0.8), (2.4, 0.8), (2.4, 2.2), (1.2, 2.2)])
    furniture = shapely.get_coordinates(trap.segmentize(0.05))
    _, track, unfinished = drive(HALLS, [[2, 1.5, 0]], {0: (0, 1)}, 120, furniture=furniture)
    assert not unfinished
    assert shapely.multipoints(track[:, 0]).distance(trap) > 0.105


def test_a_robot_keeps_its_distance_from_a_stationary_robot_that_blocks_the_door():
    world, _, unfinished = drive(two_rooms(0.6), [[2, 1.5, 0], [3.15, 1.5, 0]], {0: (0, 1)}, 60)
    assert unfinished == {0}
    assert world.least_gap > 0.03


def test_a_robot_that_is_too_wide_for_the_door_stays_in_its_room():
    _, track, unfinished = drive(two_rooms(0.2), [[1, 1.5, 0]], {0: (0, 1)}, 40)
    assert unfinished == {0}
    assert track[..., 0].max() < 2.9


@pytest.mark.parametrize("x", [2.97, 3.0, 3.001])
def test_a_robot_on_the_border_can_park_in_its_own_region(x):
    world, _, unfinished = drive(HALLS, [[x, 1.5, 1.5]], {0: (1, 1)}, 40)
    assert not unfinished
    assert world.poses[0, 0] > 3.35


def test_a_robot_on_a_bridge_can_return_to_its_source_region():
    scenario = scenario_on(box(0, 0, 3, 3), box(6, 0, 9, 3))
    world, track, unfinished = drive(scenario, [[5, 1.5, 0]], {0: (0, 0)}, 60)
    assert not unfinished
    assert world.poses[0, 0] < 3
    assert all(floor_of(scenario).contains(x, y) for x, y in track[:, 0])


def test_robots_that_arrive_together_park_with_space_between_them():
    poses = [[2.5, 0.5 + 0.65 * k, 0] for k in range(4)]
    world, _, unfinished = drive(HALLS, poses, dict.fromkeys(range(4), (0, 1)))
    assert not unfinished
    assert shapely.minimum_clearance(shapely.multipoints(world.poses[:, :2])) > 0.5


def test_a_robot_keeps_clear_of_a_body_wider_than_its_scan_shows():
    def least_gap(overhang):
        # In a corridor too narrow to pass, the scan hits only the parked robot's 5 cm scanner.
        corridor = scenario_on(box(0, 0, 3, 0.45), box(3, 0, 6, 3))
        world = World(corridor, poses=[[1, 0.22, 0], [2, 0.22, 0]])
        surroundings = Surroundings(np.array([[1.975, 0.22], [2, 0.2], [2, 0.24]]), NOTHING.robots)
        planner = MotionPlanner(
            corridor, floor_of(corridor), np.random.default_rng(0), overhang=overhang
        )
        planner.start_trip(Pose(*world.poses[0]), 0, 1, surroundings)
        for tick in range(200):
            world.set_velocity(
                0, *planner.compute_velocity(tick / 10, Pose(*world.poses[0]), surroundings)
            )
            world.step(0.1)
        return world.least_gap

    assert least_gap(0.08) > 0.04
    assert least_gap(0.0) < least_gap(0.08) - 0.05


def test_a_pose_that_is_not_finite_stops_the_robot():
    assert started_planner().compute_velocity(0, Pose(math.nan, 1, 0), NOTHING) == STOP


def test_a_navigator_has_arrived_anywhere_within_its_goal_tolerance():
    for seed in range(20):
        planner = started_planner(load_scenario("lab"), seed)
        assert not planner.has_arrived(Pose(2.9, 1.5, 0))
        assert not planner.has_arrived(planner.goal.compose(Pose(-0.4, 0, 0)))
        for yaw in range(6):
            stop = planner.goal._replace(yaw=yaw).compose(Pose(0.25, 0, 0))
            assert planner.has_arrived(stop) or stop.y < 0  # or the position is inside the wall


def test_a_navigator_that_has_stopped_beside_a_taken_goal_has_arrived():
    planner = started_planner(scenario_on(box(0, 0, 3, 3), box(3, 0, 12, 3)))
    assert planner.has_arrived(planner.goal._replace(y=abs(planner.goal.y - 0.7)), stopped=True)
    assert not planner.has_arrived(
        planner.goal._replace(x=3.5 if planner.goal.x > 7 else 11), stopped=True
    )


def test_a_navigator_outside_the_destination_has_not_arrived_however_near_its_goal():
    planner = started_planner(scenario_on(box(0, 0, 3, 3), box(3, 0, 3.4, 3)))
    assert planner.goal.x - 2.98 < 0.25
    assert not planner.has_arrived(planner.goal._replace(x=2.98))


def test_a_navigator_gets_a_new_goal_once_another_robot_parks_on_the_old_goal():
    planner = started_planner()
    taken = planner.goal
    pose = taken._replace(x=taken.x - 0.5)
    surroundings = Surroundings(NOTHING.points, np.array([taken[:2]]))
    assert sum(planner.move_goal_if_taken(tick / 2, pose, surroundings) for tick in range(12)) == 1
    assert math.dist(planner.goal[:2], taken[:2]) > 0.55


def test_robots_that_sense_nothing_spread_over_the_region():
    nine = load_scenario("nine_regions")
    goals = np.array([started_planner(nine, seed).goal[:2] for seed in range(100)])
    assert len(np.unique(goals, axis=0)) > 75
    assert (goals.std(axis=0) > 0.7).all()  # a uniform spread over 4 m would give 1.15
