"""Scanners that leave ground unseen: a depth camera, a masked scan, and one that goes blind."""

import math

import numpy as np
import pytest
from support.driving import box, scenario_on
from support.hazards import pass_two_legs

from swarm_tasks.floor.factory import floor_of
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.safety.obstacle_tracker import ObstacleTracker
from swarm_tasks.robot.safety.safety_layer import SafetyLayer
from swarm_tasks.robot.sensing.range_scan import ScanGeometry
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.simulation import faults

HALL = scenario_on(box(-9, -9, 3, 9))
MARGIN = 0.02 + 0.105 / 4
CAMERA = ScanGeometry(-0.5, 0.02, 51, 0.45, 10.0)
LEG = 1 + 0j


class MaskedScan(faults.Fault):
    """A depth camera whose scans claim to go all round, with NaN wherever it cannot measure."""

    def ranges(self, ranges):
        rays = np.arange(len(ranges))
        unseen = (np.minimum(rays, len(rays) - rays) > 9) | (ranges < 0.45)
        return np.where(unseen, math.nan, ranges)


@pytest.mark.parametrize(
    "camera",
    [MaskedScan(), *(faults.DepthCamera(too_near=v) for v in (math.nan, -math.inf, 0.0))],
    ids=["masked", "NaN", "-inf", "0"],
)
def test_with_a_depth_camera_a_robot_passes_two_legs_and_touches_neither(camera):
    gap, swarm = pass_two_legs(camera, seed=4)
    assert gap > MARGIN / 2 and swarm.at_rest()


class ScanningRobot:
    """A robot that faces the wall at x = 3, and whose scans are scripted."""

    def __init__(self, geometry=CAMERA):
        self.sensors, self.geometry, self.now = SensorState(), geometry, 0.0
        self.sensors.scan_source.set_robot_radius(HALL.robot.radius)
        self.tracker = ObstacleTracker(HALL, floor_of(HALL), SafetyLayer(HALL.robot), 0.0)

    def scan(self, x, ahead=None, yaw=0.0, every=None, width=0.1):
        """Receives a scan from the position `x`, and returns the robot.

        If given, `ahead` is the range within a sector of `width` rad along the x axis, and `every`
        is the range of all rays.
        """
        angle_min, increment, rays = self.geometry[:3]
        angles = yaw + angle_min + increment * np.arange(rays)
        ranges = np.where(np.cos(angles) > 0.3, (3 - x) / np.cos(angles), math.inf)
        if ahead is not None:
            ranges[np.cos(angles) > math.cos(width / 2)] = ahead
        if every is not None:
            ranges[:] = every
        self.now += 100  # time alone must clear nothing
        self.sensors.on_pose(self.now, Pose(x, 0.0, yaw))
        self.sensors.on_ranges(self.now, self.geometry, lambda: ranges)
        self.tracker.update(self.sensors.surroundings(self.now))
        return self

    def has_obstacle_at(self, position):
        return bool((abs(self.tracker.in_floor_frame().centres - position) < 0.03).any())


@pytest.mark.parametrize("too_near", [math.nan, -math.inf, 0.0, math.inf, 0.3])
def test_a_hit_that_passes_into_the_blind_range_is_kept_until_an_echo_comes_from_beyond(too_near):
    robot = ScanningRobot().scan(0.5, ahead=0.5)
    assert robot.scan(0.7, ahead=too_near).scan(0.7, ahead=too_near).has_obstacle_at(LEG)
    assert not len(robot.scan(0.7).tracker.in_floor_frame().centres)


@pytest.mark.parametrize(("ahead", "kept"), [(math.inf, False), (0.0, False), (math.nan, True)])
def test_beyond_the_blind_range_no_return_clears_a_hit_but_nan_does_not(ahead, kept):
    assert ScanningRobot().scan(0.2, ahead=0.8).scan(0.2, ahead=ahead).has_obstacle_at(LEG) == kept


@pytest.mark.parametrize(("ahead", "kept"), [(0.5, True), (0.9, False)])
def test_nan_from_a_scanner_that_goes_all_round_is_no_return_except_nearby(ahead, kept):
    robot = ScanningRobot(ScanGeometry.full_circle(360, 10.0))
    robot.scan(1 - ahead, ahead=ahead).scan(1 - ahead, ahead=math.nan, width=0.3)
    assert robot.has_obstacle_at(LEG) == kept


def test_a_hit_that_leaves_the_field_of_view_is_kept_until_the_robot_is_far_from_it():
    robot = ScanningRobot().scan(0.5, ahead=0.5)
    assert robot.scan(0.5, yaw=0.9).scan(1.5).has_obstacle_at(LEG)
    assert not robot.scan(-4.0, yaw=0.9).has_obstacle_at(LEG)


@pytest.mark.parametrize("geometry", [CAMERA, ScanGeometry.full_circle(360, 10.0)])
@pytest.mark.parametrize("value", [math.nan, 0.0, math.inf])
def test_a_scan_without_any_hit_clears_nothing(geometry, value):
    robot = ScanningRobot(geometry).scan(0.2, ahead=0.8)
    assert robot.scan(0.2, every=value).scan(0.2, every=value).has_obstacle_at(LEG)
    assert not robot.scan(0.2).has_obstacle_at(LEG)


def test_a_new_obstacle_too_near_to_measure_is_assumed_to_be_at_the_robots_body():
    robot = ScanningRobot().scan(0.5, ahead=-math.inf)
    assert robot.has_obstacle_at(0.5 + 0.105 + MARGIN / 2)
    assert (
        not ScanningRobot()
        .scan(0.2, ahead=0.8)
        .scan(0.6, ahead=-math.inf)
        .has_obstacle_at(0.6 + 0.13)
    )


def test_only_a_scan_with_full_coverage_can_replace_a_silent_robots_pose():
    assert not ScanningRobot().scan(0.5).sensors.scan_source.has_full_coverage
    assert (
        ScanningRobot(ScanGeometry.full_circle(360, 10.0))
        .scan(0.5)
        .sensors.scan_source.has_full_coverage
    )
