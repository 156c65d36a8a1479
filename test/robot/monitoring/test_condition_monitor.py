"""The defaults suit the robots in the manual, and an unsafe set-up gets a warning."""

import math

import pytest
from support.hazards import pass_turtlebots

from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.parameters import GivenParameters
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.monitoring.condition_monitor import ConditionMonitor
from swarm_tasks.robot.sensing.range_scan import ScanGeometry
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.robot.settings import AgentSettings

DEGREE = math.radians(1)
# The geometries that these scanners' drivers write into a LaserScan.
LDS_01 = ScanGeometry(0.0, DEGREE, 360, 0.12, 3.5)
LDS_02 = ScanGeometry(0.02, 1.6 * DEGREE, 223, 0.0, 100.0)
LDS_03 = ScanGeometry(0.0, math.tau / 400, 399, 0.1, 100.0)
RPLIDAR = ScanGeometry(-math.pi, DEGREE / 2, 720, 0.15, 12.0)
CAMERA = ScanGeometry(-28.5 * DEGREE, 57 * DEGREE / 640, 640, 0.45, 10.0)
# Each robot's radius, and its scanner's pose.
BURGER, WAFFLE = (0.105, Pose(-0.032, 0, 0)), (0.22, Pose(-0.064, 0, 0))
TURTLEBOT_4 = 0.175, Pose(-0.04, 0, math.pi / 2)


def overhang_of(**parameters):
    return AgentSettings.read(GivenParameters(parameters)).overhang


def warnings(robot, *scanners, widest=0.0, **parameters):
    """Returns the warnings by code after one scan of each scanner. The robot has no pose yet."""
    sensors = SensorState()
    radius, mount = robot
    sensors.scan_source.set_robot_radius(radius, widest)
    monitor = ConditionMonitor(sensors, overhang_of(**parameters))
    monitor.update(0.0)
    for scanner in scanners:
        sensors.on_ranges(0.0, scanner._replace(mount=mount), list)
        monitor.update(0.0)
    return {warning.code: warning for warning in sensors.warnings}


@pytest.mark.parametrize(
    ("robot", "scanner"),
    [
        *((robot, lds) for robot in (BURGER, WAFFLE) for lds in (LDS_01, LDS_02, LDS_03)),
        (TURTLEBOT_4, RPLIDAR),
    ],
)
def test_the_robots_in_the_manual_get_no_warning(robot, scanner):
    assert warnings(robot, scanner) == {}


def test_a_depth_camera_gets_two_warnings_with_its_figures():
    found = warnings(BURGER, CAMERA)
    assert found.keys() == {FaultCode.SCAN_RANGE_MIN, FaultCode.SCAN_FIELD_OF_VIEW}
    assert "range_min is 0.45 m" in found[FaultCode.SCAN_RANGE_MIN]
    assert "57°" in found[FaultCode.SCAN_FIELD_OF_VIEW]


def test_a_scanner_at_the_front_extends_the_blind_range():
    (warning,) = warnings((0.105, Pose(0.08, 0, 0)), LDS_01).values()
    assert warning.code is FaultCode.SCAN_RANGE_MIN and "up to 0.20 m" in warning


def test_one_scan_with_a_wrong_geometry_leaves_no_warning():
    assert warnings(BURGER, LDS_01, CAMERA, LDS_01) == {}


def test_in_a_mixed_fleet_the_overhang_must_cover_the_widest_robot():
    (warning,) = warnings(BURGER, LDS_01, widest=0.22, overhang=0.07).values()
    assert warning.code is FaultCode.SMALL_OVERHANG and "of radius 0.22 m" in warning


def test_an_overhang_is_too_small_only_for_a_robot_that_scans():
    (warning,) = warnings(TURTLEBOT_4, RPLIDAR, overhang=0.07).values()
    assert warning.code is FaultCode.SMALL_OVERHANG and "misses 0.14 m" in warning
    assert warnings(TURTLEBOT_4, RPLIDAR, overhang=0.14) == {}
    assert warnings(BURGER, LDS_01, overhang=0.07) == {}
    assert warnings(TURTLEBOT_4, overhang=0.0) == {}


@pytest.mark.parametrize("width", [0.8, 0.9])
@pytest.mark.parametrize(
    ("sensing", "given"), [("scan", {}), ("both", {"overhang": 0.07})], ids=["default", "poses"]
)
def test_turtlebot_4s_that_scan_only_each_others_scanners_keep_their_margin(width, sensing, given):
    swarm = pass_turtlebots(width, 0, sensing, overhang_of(**given))
    assert 0.05 < swarm.world.least_gap < 0.15
