"""The tracking check detects a pose that does not follow the commands, and only such a pose."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.swarms import QUICK

from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.robot.monitoring.tracking_check import TrackingCheck
from swarm_tasks.scenario import Robot


@pytest.mark.parametrize("yaw", [1.1, -math.pi / 2, 2.4])
@pytest.mark.parametrize("cruise", [0, 1], ids=["while turning", "while driving straight"])
def test_a_wrong_heading_is_detected_within_a_metre_in_winding_stop_and_go_traffic(yaw, cruise):
    check = TrackingCheck(QUICK, 0.6)
    pose = Pose(0, 0, 0)
    driven = 0.0
    reported = [pose] * 4
    phases = [(0.4, 0.0)] * 8 * cruise + [(0.4, 1.5)] * 7
    phases += ([(0.0, -1.5)] * 4 + [(0.4, -1.5)] * 6 + [(0.0, 1.5)] * 4 + [(0.4, 1.5)] * 6) * 9
    for tick, (speed, turn) in enumerate(phases):
        check.update(tick / 10, reported[-4].motion_to(reported[-3]))
        if check.fault():
            break
        check.on_command(Velocity(speed, turn))
        pose = pose.compose(Pose(0, 0, turn / 20)).compose(Pose(speed / 10, 0, turn / 20))
        is_faulty = tick > 3
        reported.append(pose.compose(Pose(0, 0, yaw if is_faulty else 0.0)))
        driven += speed / 10 if is_faulty else 0.0
    assert check.fault() is FaultCode.WRONG_WAY and driven < 1


@pytest.mark.parametrize("poses_arrive", [False, True], ids=["silent", "repeated"])
def test_a_repeated_pose_is_a_tracking_fault_but_missing_poses_are_not(poses_arrive):
    check = TrackingCheck(QUICK, 0.6)
    for tick in range(30):
        moving = tick < 20
        check.update(tick / 10, Pose(0.05 if moving else 0.0, 0, 0), moving or poses_arrive)
        check.on_command(Velocity(0.5, 0))
    assert bool(check.fault()) == poses_arrive


@settings(max_examples=30)
@given(
    phases=st.lists(
        st.tuples(st.integers(1, 20), st.floats(0, 1), st.floats(-2.8, 2.8)), max_size=12
    ),
    lag=st.integers(0, 5),
    instant=st.booleans(),
    gain=st.floats(0.5, 1),
)
def test_a_working_base_passes_with_any_commands_and_any_lag_within_delay(
    phases, lag, instant, gain
):
    robot = Robot(max_speed=1.0)
    check = TrackingCheck(robot, 0.6)
    velocity = np.zeros(2)
    poses = [Pose(0, 0, 0)] * 7
    ramp_time = 9.1 if instant else 0.1
    max_change = np.array([robot.max_acceleration, robot.max_turn_acceleration]) * ramp_time
    commands = [Velocity(*command) for steps, *command in phases for _ in range(steps)]
    for tick, command in enumerate(commands):
        check.update(tick / 10, poses[-2 - lag].motion_to(poses[-1 - lag]))
        assert not check.fault()
        check.on_command(command)
        velocity = np.clip(command, velocity - max_change, velocity + max_change)
        distance, turn = gain * velocity / 10
        poses.append(poses[-1].compose(Pose(0, 0, turn / 2)).compose(Pose(distance, 0, turn / 2)))
