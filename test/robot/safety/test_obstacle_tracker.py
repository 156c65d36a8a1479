"""Tracking walls, scanned robots, and neighbours whose poses have stopped arriving."""

import math

import numpy as np
import pytest
from support.bodies import with_kinds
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


def new_tracker():
    return ObstacleTracker(ROOM, floor_of(ROOM), SafetyLayer(ROOM.robot), 0.0)


def tracker_after_scan(others, scanned_from=HERE, turning=0.0):
    """Returns the tracker of a robot at HERE that has scanned robots at the positions `others`.

    The hits are transformed with the pose `scanned_from`. The robot turns at `turning` rad/s.
    """
    safety = SafetyLayer(ROOM.robot)
    for tick in range(10):
        safety.limit(tick / 10, Velocity(0, turning), LocalObstacles())
    ranges = World(ROOM, poses=[HERE, *([*xy, 0] for xy in others)]).scans(180)[0]
    points = scan_points(scanned_from, ranges, 0, math.tau / 180, 0, 3.5)
    tracker = ObstacleTracker(ROOM, floor_of(ROOM), safety, 0.0)
    tracker.update(Surroundings(points, np.zeros((0, 2)), scanned_from))
    return tracker


def test_a_scan_yields_each_robot_once_and_no_wall_as_a_robot():
    others = [(2, 1.3), (1, 2), (0.5, 0.5)]  # the first is where the scan's ends meet
    centres = tracker_after_scan(others).robot_centres(complex(1, 1))
    assert centres == pytest.approx([complex(*xy) for xy in others], abs=0.03)


def test_a_scan_that_is_older_than_the_pose_is_first_aligned_with_the_walls():
    late = HERE._replace(yaw=HERE.yaw + 0.2)
    assert len(tracker_after_scan([(2, 2)], late).robot_centres(complex(1, 1))) > 1
    assert tracker_after_scan([(2, 2)], late, turning=1.0).robot_centres(
        complex(1, 1)
    ) == pytest.approx([2 + 2j], abs=0.03)


def test_the_safety_layer_gets_a_scan_in_the_robots_frame_whatever_the_pose():
    moving, stationary = tracker_after_scan([(2, 1)]).in_robot_frame(Pose(3, 2, 1), 0.0)
    assert min(abs(hit) for hit, _ in moving) == pytest.approx(1 - 0.105, abs=0.01)
    assert min(abs(hit) for hit, _ in stationary) == pytest.approx(1, abs=0.01)


def radii_after_silence(speed, silence):
    """Returns the radii of the moving and of the stationary discs for one neighbour.

    The neighbour drove to (2, 1) at `speed` m/s, and has since been silent for `silence` s.
    """
    sensors, tracker = SensorState(), new_tracker()
    sensors.on_pose(silence, HERE)
    for time in np.linspace(-3, 0, 16):
        sensors.on_neighbour(time, "other", 2 - speed * time, 1)
    tracker.update(sensors.surroundings(silence))
    return [[radius for _, radius in discs] for discs in tracker.in_robot_frame(HERE, 0.0)]


def test_the_disc_of_a_neighbour_with_an_overdue_pose_grows_at_top_speed():
    assert radii_after_silence(0.5, 0.05) == [[0.105], []]
    assert radii_after_silence(0.5, 0.6) == [[pytest.approx(0.105 + 0.5)], []]


@pytest.mark.parametrize("speed", [0.0, 0.5], ids=["parked", "driving"])
def test_a_neighbour_that_stays_silent_becomes_a_stationary_disc_that_covers_its_stop(speed):
    stale_counts, period, delay, lost_pose, braking = 2.0, 0.1, 0.6, 0.2, 0.5
    radius = 0.105 + stale_counts + period + delay + lost_pose + braking
    assert radii_after_silence(speed, 600) == [[], [pytest.approx(radius)]]


def test_a_neighbour_with_both_a_scan_hit_and_a_pose_keeps_its_radius_and_counts_once():
    sensors, tracker = SensorState(), new_tracker()
    sensors.scan_source.set_robot_radius(ROOM.robot.radius)
    sensors.on_pose(0.0, HERE)
    sensors.on_scan(0.0, lambda pose: np.array([[1.965, 1.0]]))  # the other robot's scanner
    sensors.on_neighbour(0.0, "other", 2, 1)
    tracker.update(sensors.surroundings(0.0))
    moving, _ = tracker.in_robot_frame(HERE, 0.0)
    assert min(abs(centre) - radius for centre, radius in moving) == pytest.approx(1 - 0.105)
    assert tracker.robot_centres(1 + 1j) == [2 + 1j]


FAST, WIDE = Robot(0.1, 1.0, max_acceleration=2), Robot(0.35, 0.2, max_acceleration=0.5)
MIXED = with_kinds(ROOM, fast=FAST, wide=WIDE)


def mixed_tracker(kind, overhang=0.0):
    own = MIXED.for_kind(kind)
    return ObstacleTracker(
        own, floor_of(own), SafetyLayer(own.robot, weakest_braking=0.5), overhang
    )


@pytest.mark.parametrize("kind", ["fast", "wide"])
@pytest.mark.parametrize(
    ("body", "radius", "speed", "braking"),
    [(FAST, 0.1, 1.0, 2), (WIDE, 0.35, 0.2, 0.5), (None, 0.35, 1.0, 0.5)],
    ids=["fast", "wide", "unknown"],
)
def test_a_silent_neighbour_is_judged_by_its_own_body(kind, body, radius, speed, braking):
    sensors, tracker = SensorState(), mixed_tracker(kind)
    sensors.neighbours.on_position(0.0, "other", 2, 1, body)

    def radius_after(silence):
        tracker.update(sensors.surroundings(silence))
        return tracker.in_floor_frame().radii.item()

    assert radius_after(0.05) == radius
    obstacles = tracker.local_obstacles(Pose(1.7, 1, 0), 0.0)
    assert list(obstacles.by_braking) == [2] * (body is FAST) and len(obstacles.moving) == (
        body is not FAST
    )
    assert radius_after(0.6) == pytest.approx(radius + 0.5 * speed)
    assert radius_after(600) == pytest.approx(radius + 2.9 * speed + speed**2 / (2 * braking))


def scan_of(poses, kind, overhang=0.0):
    """Returns the tracker of the robot of this `kind`, after a scan. The fast robot is first."""
    index, tracker = MIXED.kind_index[kind], mixed_tracker(kind, overhang)
    ranges, pose = World(MIXED, poses=poses).scans(360)[index], Pose(*poses[index])
    points = scan_points(pose, ranges, 0, math.tau / 360, 0, 3.5)
    tracker.update(Surroundings(points, np.zeros((0, 2)), pose))
    return tracker


@pytest.mark.parametrize(("kind", "other"), [("fast", 1), ("wide", 0)])
def test_a_scan_yields_the_size_of_a_robot_of_another_kind_even_beside_a_wall(kind, other):
    poses = [(1, 0.15, 0), (2.2, 1.2, 0)]
    [(centre, radius)] = scan_of(poses, kind).likely_robots(complex(*poses[1 - other][:2]))
    assert abs(centre - complex(*poses[other][:2])) < 0.05
    assert radius == [FAST, WIDE][other].radius


def test_by_default_a_hit_is_padded_for_the_widest_robot():
    tracker = scan_of([(1, 1, 0), (2.2, 1.2, 0)], "fast", overhang=None)
    assert tracker.in_floor_frame().radii == pytest.approx(WIDE.radius - 0.035)


def test_with_standbys_a_silent_neighbour_may_drive_for_longer():
    """A counter on its side of a split may go on for 2.5 s, and only then do its counts age."""
    sensors, radii = SensorState(), []
    sensors.on_pose(10, HERE)
    sensors.neighbours.on_position(0, "other", 3, 2)
    for halt_delay in (0.0, 2.5):
        sensors.neighbours.halt_delay = halt_delay
        tracker = new_tracker()
        tracker.update(sensors.surroundings(10))
        radii.append(tracker.in_floor_frame().radii[0])
    assert radii[1] - radii[0] == pytest.approx(2.5 * ROOM.robot.max_speed)
