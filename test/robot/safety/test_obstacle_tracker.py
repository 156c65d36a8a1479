"""Walls, robots, and robots that have fallen silent."""

import math

import numpy as np
import pytest
from support.driving import box, scenario_on

from swarm_tasks.floor.factory import floor_of
from swarm_tasks.robot.datatypes import Pose, Surroundings, Velocity, scan_points
from swarm_tasks.robot.safety.obstacle_tracker import ObstacleTracker
from swarm_tasks.robot.safety.safety_layer import LocalObstacles, SafetyLayer
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.scenario import Robot
from swarm_tasks.simulation.planar import World

ROOM = scenario_on(box(0, 0, 4, 3), robot=Robot(max_speed=1))
HERE = Pose(1, 1, 0.3)


def scanned(others, placed_by=HERE, turning=0.0):
    safety = SafetyLayer(ROOM.robot)
    for tick in range(10):
        safety.limit(tick / 10, Velocity(0, turning), LocalObstacles())
    ranges = World(ROOM, poses=[HERE, *([*xy, 0] for xy in others)]).scans(180)[0]
    points = scan_points(placed_by, ranges, 0, math.tau / 180, 0, 3.5)
    obstacles = ObstacleTracker(ROOM, floor_of(ROOM), safety, 0.0)
    obstacles.update(Surroundings(points, np.zeros((0, 2)), placed_by))
    return obstacles


def test_a_scan_shows_each_robot_once_and_no_wall_as_one():
    others = [(2, 1.3), (1, 2), (0.5, 0.5)]  # the first is where the scan's ends meet
    bodies = scanned(others).robot_centres(complex(1, 1))
    assert bodies == pytest.approx([complex(*xy) for xy in others], abs=0.03)


def test_a_scan_that_is_older_than_the_pose_is_laid_on_the_walls_first():
    late = HERE._replace(yaw=HERE.yaw + 0.2)
    assert len(scanned([(2, 2)], late).robot_centres(complex(1, 1))) > 1
    assert scanned([(2, 2)], late, turning=1.0).robot_centres(complex(1, 1)) == pytest.approx(
        [2 + 2j], abs=0.03
    )


def test_the_safety_layer_gets_a_scan_as_it_was_seen_whatever_the_pose():
    moving, standing = scanned([(2, 1)]).in_robot_frame(Pose(3, 2, 1), 0.0)
    assert min(abs(hit) for hit, _ in moving) == pytest.approx(1 - 0.105, abs=0.01)
    assert min(abs(hit) for hit, _ in standing) == pytest.approx(1, abs=0.01)


def heard(speed, silence):
    """What is made of a robot that drove at `speed` to (2, 1), and was then silent."""
    sensors, obstacles = (
        SensorState(),
        ObstacleTracker(ROOM, floor_of(ROOM), SafetyLayer(ROOM.robot), 0.0),
    )
    sensors.on_pose(silence, HERE)
    for time in np.linspace(-3, 0, 16):
        sensors.on_neighbour(time, "other", 2 - speed * time, 1)
    obstacles.update(sensors.surroundings(silence))
    return [[radius for _, radius in things] for things in obstacles.in_robot_frame(HERE, 0.0)]


def test_a_robot_whose_pose_is_overdue_may_be_anywhere_that_it_could_have_got_to():
    assert heard(0.5, 0.05) == [[0.105], []]
    assert heard(0.5, 0.6) == [[pytest.approx(0.105 + 0.5)], []]


@pytest.mark.parametrize("speed", [0.0, 0.5], ids=["parked", "driving"])
def test_a_robot_that_stays_silent_is_remembered_where_it_must_have_stopped(speed):
    stale_counts, period, delay, lost_pose, braking = 2.0, 0.1, 0.6, 0.2, 0.5
    radius = 0.105 + stale_counts + period + delay + lost_pose + braking
    assert heard(speed, 600) == [[], [pytest.approx(radius)]]


def test_a_robot_that_is_both_seen_and_heard_keeps_its_whole_body_and_counts_once():
    sensors, obstacles = (
        SensorState(),
        ObstacleTracker(ROOM, floor_of(ROOM), SafetyLayer(ROOM.robot), 0.0),
    )
    sensors.scan_source.set_robot_radius(ROOM.robot.radius)
    sensors.on_pose(0.0, HERE)
    sensors.on_scan(0.0, lambda pose: np.array([[1.965, 1.0]]))  # its scanner
    sensors.on_neighbour(0.0, "other", 2, 1)
    obstacles.update(sensors.surroundings(0.0))
    moving, _ = obstacles.in_robot_frame(HERE, 0.0)
    assert min(abs(centre) - radius for centre, radius in moving) == pytest.approx(1 - 0.105)
    assert obstacles.robot_centres(1 + 1j) == [2 + 1j]
