import math

import numpy as np
import pytest
import shapely
from support.driving import NOTHING, benchmark_floor, box, drive, scenario_on, two_rooms

from swarm_tasks.floor.floor import floor_of
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.robot.datatypes import STOP, Pose, Surroundings
from swarm_tasks.robot.motion.motion_planner import MotionPlanner
from swarm_tasks.robot.motion.steering import Steering
from swarm_tasks.robot.safety.safety_layer import SafetyLayer
from swarm_tasks.scenario import Robot, load_scenario
from swarm_tasks.simulation.planar import World

HALLS = scenario_on(box(0, 0, 3, 3), box(3, 0, 6, 3))


def clearance(scenario, track):
    """The least distance from a robot's centre to the outside of the regions."""
    ground = shapely.union_all([shapely.Polygon(outline) for outline in scenario.polygons])
    return shapely.multipoints(track.reshape(-1, 2)).distance(ground.buffer(9) - ground)


def started(scenario=HALLS, seed=0, around=NOTHING):
    pilot = MotionPlanner(scenario, floor_of(scenario), np.random.default_rng(seed))
    pilot.start_trip(Pose(1, 1, 0), 0, 1, around)
    return pilot


@pytest.mark.parametrize(
    "robot", [Robot(), Robot(0.04, 2.0, 3.0), Robot(0.25, 0.7, 0.4)], ids=["burger", "fast", "big"]
)
def test_a_robot_rounds_the_bends_without_leaving_the_floor(robot):
    scenario = scenario_on(*benchmark_floor("bends").polygons, robot=robot)
    world, track, late = drive(scenario, [[0.6, 3.4, 1.5]], {0: (0, 1)})
    assert not late
    assert floor_of(scenario).locate(*world.poses[0, :2]) == 1
    assert clearance(scenario, track) > robot.radius


def test_a_clear_trip_takes_little_longer_than_the_straight_line_at_full_speed():
    _, track, _ = drive(HALLS, [[0.5, 1.5, 0]], {0: (0, 1)})
    assert len(track) / 10 < math.dist(track[0, 0], track[-1, 0]) / 0.22 + 6


@pytest.mark.parametrize("speed", [0.22, 0.5, 1.0])
def test_a_robot_takes_a_door_and_a_corner_without_stopping(speed):
    floor = box(0, 0, 4, 4), box(4, 3, 12, 5), box(10, 5, 14, 9)
    scenario = scenario_on(*floor, edges=[(0, 1), (1, 2), (0, 2)], robot=Robot(0.15, speed, 2))
    _, track, late = drive(scenario, [[1, 1, 0.7]], {0: (0, 2)})
    speeds = 10 * np.linalg.norm(np.diff(track[:, 0], axis=0), axis=1)
    assert not late
    assert speeds[15:-20].min() > 0.2 * speed
    assert speeds.mean() > 0.7 * speed


def test_robots_keep_right_in_a_corridor_and_so_pass_at_speed():
    scenario = scenario_on(
        box(0, 0, 3, 3), box(15, 0, 18, 3), box(3, 0.5, 15, 2.5), edges=[(0, 2), (2, 1)]
    )
    world, track, late = drive(scenario, [[1, 1.5, 0], [17, 1.5, 3]], {0: (0, 1), 1: (1, 0)})
    eastward, westward = (way[(way[:, 0] > 6) & (way[:, 0] < 12)] for way in track.swapaxes(0, 1))
    assert not late and world.contacts == 0
    assert eastward[:, 1].max() < 1.35 and westward[:, 1].min() > 1.65
    assert len(eastward) / 10 < 1.1 * 6 / 0.22


def test_robots_that_meet_head_on_in_the_open_pass_on_the_right():
    poses = [[0.5, 1.5, 0], [5.5, 1.5, math.pi]]
    ahead = Discs(np.array([0.6 + 0j]), np.array([0.105]))
    steering = Steering(Robot(), SafetyLayer(Robot()))
    assert steering.swerve(0j, 3, 3, [0.6 + 0j], ahead, ahead.centres[:0]).angle < -0.3
    world, _, late = drive(HALLS, poses, {0: (0, 1), 1: (1, 0)})
    assert not late and world.contacts == 0


@pytest.mark.parametrize(("width", "length"), [(0.6, 0.3), (0.55, 2)])
def test_two_groups_take_a_passage_for_one_in_order_and_nobody_backs_out(width, length):
    west = [[0.6, y, 0] for y in (0.7, 1.5, 2.3)]
    poses = west + [[6 + length - x, y, math.pi] for x, y, _ in west]
    trips = {i: (0, 1) if i < 3 else (1, 0) for i in range(6)}
    world, track, late = drive(two_rooms(width, length), poses, trips)
    inside = (track[..., 0] > 3) & (track[..., 0] < 3 + length)
    assert not late and world.contacts == 0
    assert not (inside[:, :3].any(axis=1) & inside[:, 3:].any(axis=1)).any()
    assert (np.diff(inside, axis=0).sum(axis=0) == 2).all()


def test_a_robot_from_afar_parks_near_the_door_but_not_before_it():
    scenario = scenario_on(two_rooms(0.8).polygons[0], box(3.3, -3, 12, 6))
    for seed in range(5):
        pilot = MotionPlanner(scenario, floor_of(scenario), np.random.default_rng(seed))
        pilot.start_trip(Pose(1, 1, 0), 0, 1, NOTHING, direct=True)
        assert 0.8 < math.dist(pilot.goal[:2], (3.3, 1.5)) < 2


@pytest.mark.parametrize(("width", "length"), [(0.42, 0.3), (0.55, 2)])
def test_robots_that_meet_in_a_passage_for_one_both_get_through(width, length):
    scenario = two_rooms(width, length)
    poses = [[2.5, 1.5, 0], [3.5 + length, 1.5, math.pi]]
    world, track, late = drive(scenario, poses, {0: (0, 1), 1: (1, 0)})
    assert not late
    assert world.contacts == 0
    assert clearance(scenario, track) > 0.105


def test_a_robot_finds_its_way_out_of_a_trap_that_is_not_on_the_map():
    trap = shapely.LineString([(1.2, 0.8), (2.4, 0.8), (2.4, 2.2), (1.2, 2.2)])
    furniture = shapely.get_coordinates(trap.segmentize(0.05))
    _, track, late = drive(HALLS, [[2, 1.5, 0]], {0: (0, 1)}, 120, furniture=furniture)
    assert not late
    assert shapely.multipoints(track[:, 0]).distance(trap) > 0.105


def test_a_robot_never_forces_a_door_in_which_another_has_died():
    world, _, late = drive(two_rooms(0.6), [[2, 1.5, 0], [3.15, 1.5, 0]], {0: (0, 1)}, 60)
    assert late == {0}
    assert world.least_gap > 0.03


def test_a_robot_that_fits_no_door_stays_in_its_room():
    _, track, late = drive(two_rooms(0.2), [[1, 1.5, 0]], {0: (0, 1)}, 40)
    assert late == {0}
    assert track[..., 0].max() < 2.9


@pytest.mark.parametrize("x", [2.97, 3.0, 3.001])
def test_a_robot_on_the_border_can_go_and_park_in_its_own_region(x):
    world, _, late = drive(HALLS, [[x, 1.5, 1.5]], {0: (1, 1)}, 40)
    assert not late
    assert world.poses[0, 0] > 3.35


def test_a_robot_on_a_bridge_can_go_back():
    scenario = scenario_on(box(0, 0, 3, 3), box(6, 0, 9, 3))
    world, track, late = drive(scenario, [[5, 1.5, 0]], {0: (0, 0)}, 60)
    assert not late
    assert world.poses[0, 0] < 3
    assert all(floor_of(scenario).contains(x, y) for x, y in track[:, 0])


def test_robots_that_arrive_together_park_with_room_between():
    poses = [[2.5, 0.5 + 0.65 * k, 0] for k in range(4)]
    world, _, late = drive(HALLS, poses, dict.fromkeys(range(4), (0, 1)))
    assert not late
    assert shapely.minimum_clearance(shapely.multipoints(world.poses[:, :2])) > 0.5


def test_a_robot_keeps_clear_of_a_body_wider_than_its_scan_shows():
    def least_gap(overhang):
        # All that shows of the parked robot is a scanner 5 cm across, in a corridor for one.
        corridor = scenario_on(box(0, 0, 3, 0.45), box(3, 0, 6, 3))
        world = World(corridor, poses=[[1, 0.22, 0], [2, 0.22, 0]])
        seen = Surroundings(np.array([[1.975, 0.22], [2, 0.2], [2, 0.24]]), NOTHING.robots)
        pilot = MotionPlanner(
            corridor, floor_of(corridor), np.random.default_rng(0), overhang=overhang
        )
        pilot.start_trip(Pose(*world.poses[0]), 0, 1, seen)
        for tick in range(200):
            world.set_velocity(0, *pilot.compute_velocity(tick / 10, Pose(*world.poses[0]), seen))
            world.step(0.1)
        return world.least_gap

    assert least_gap(0.08) > 0.04
    assert least_gap(0.0) < least_gap(0.08) - 0.05


def test_a_pose_that_is_not_finite_stops_the_robot():
    assert started().compute_velocity(0, Pose(math.nan, 1, 0), NOTHING) == STOP


def test_a_navigator_has_arrived_wherever_its_tolerance_lets_it_stop():
    for seed in range(20):
        pilot = started(load_scenario("lab"), seed)
        assert not pilot.arrived(Pose(2.9, 1.5, 0))
        assert not pilot.arrived(pilot.goal.compose(Pose(-0.4, 0, 0)))
        for yaw in range(6):
            stop = pilot.goal._replace(yaw=yaw).compose(Pose(0.25, 0, 0))
            assert pilot.arrived(stop) or stop.y < 0  # a wall is there


def test_a_navigator_that_has_stopped_beside_a_taken_goal_has_arrived():
    pilot = started(scenario_on(box(0, 0, 3, 3), box(3, 0, 12, 3)))
    assert pilot.arrived(pilot.goal._replace(y=abs(pilot.goal.y - 0.7)), stopped=True)
    assert not pilot.arrived(pilot.goal._replace(x=3.5 if pilot.goal.x > 7 else 11), stopped=True)


def test_a_navigator_short_of_the_border_has_not_arrived_however_near():
    pilot = started(scenario_on(box(0, 0, 3, 3), box(3, 0, 3.4, 3)))
    assert pilot.goal.x - 2.98 < 0.25
    assert not pilot.arrived(pilot.goal._replace(x=2.98))


def test_a_navigator_gets_a_new_goal_once_another_robot_has_settled_on_the_old():
    pilot = started()
    taken = pilot.goal
    pose, around = (
        taken._replace(x=taken.x - 0.5),
        Surroundings(NOTHING.points, np.array([taken[:2]])),
    )
    assert sum(pilot.move_goal_if_taken(tick / 2, pose, around) for tick in range(12)) == 1
    assert math.dist(pilot.goal[:2], taken[:2]) > 0.55


def test_robots_that_sense_nothing_spread_over_the_region():
    nine = load_scenario("nine_regions")
    goals = np.array([started(nine, seed).goal[:2] for seed in range(100)])
    assert len(np.unique(goals, axis=0)) > 75
    assert (goals.std(axis=0) > 0.7).all()  # an even spread over 4 m has 1.15
