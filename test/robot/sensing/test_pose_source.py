"""Zero poses and jitter from a driver do not corrupt the robot's pose."""

import pytest

from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.sensing.sensor_state import AmclSensorState, SensorState

START, ZERO = Pose(1.0, 1.0, 0.0), Pose(0.0, 0.0, 0.0)


def test_one_zero_pose_does_not_change_the_origin_of_a_robot_that_has_turned_there():
    sensors, turned = SensorState(START), Pose(0.0, 0.0, 2.0)
    for tick, pose in enumerate([turned, turned, ZERO, turned]):
        sensors.on_pose(tick / 10, pose)
    assert (sensors.origin, sensors.pose) == (START, (1, 1, 2))


def test_one_zero_odometry_message_does_not_move_an_amcl_pose():
    sensors, wheels = AmclSensorState(), Pose(5.0, 0.0, 0.0)
    sensors.on_pose(0.0, START)
    for tick, pose in enumerate([wheels, wheels, ZERO, wheels, wheels]):
        sensors.on_odometry(tick / 10, pose)
    assert (sensors.pose, sensors.fault(0.4)) == (pytest.approx(START), "")


def test_a_zero_pose_from_motion_capture_is_ignored():
    sensors = SensorState(odometry=False)
    sensors.on_pose(0.0, Pose(4, 1, 0))
    sensors.on_pose(2.0, Pose(0, 0, 0))
    assert (sensors.pose, sensors.fault(2.0)) == ((4, 1, 0), FaultCode.STALE_POSE.summary)


def test_odometry_jitter_does_not_make_the_amcl_pose_of_a_parked_robot_stale():
    sensors = AmclSensorState()
    sensors.on_pose(0.0, Pose(1, 1, 0))
    for k in range(3000):  # the total distance of 25 µm of jitter at 30 Hz for two hours
        sensors.on_odometry(k, Pose(2 + 0.002 * (k % 2), 0, 0))
    sensors.on_odometry(3000, Pose(0, 0, 0))  # the driver restarts
    assert (sensors.fault(3000), sensors.pose) == ("", pytest.approx((1, 1, 0), abs=0.01))
