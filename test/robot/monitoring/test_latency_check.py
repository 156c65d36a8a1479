"""A robot halts if its poses or scans arrive steadily, but later than `delay` allows."""

import re
from collections import deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.swarms import BURGER, QUICK, single_robot

from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.robot.monitoring.latency_check import LatencyCheck
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.simulation import faults
from swarm_tasks.simulation.swarm import Conditions

#: The mean age of normal sensor data in a `Swarm`, plus the commands' delay, in s.
USUAL_LAG = 0.2 + 0.1


class LatePose(faults.Fault):
    """Delays each pose by `lag` s."""

    def __init__(self, lag):
        self.lag = lag
        self.now = 0.0
        self.queue = deque()

    def delayed(self, value):
        self.queue.append((self.now, value))
        while len(self.queue) > 1 and self.queue[1][0] <= self.now - self.lag + 1e-6:
            self.queue.popleft()
        return self.queue[0][1]

    def pose(self, now, pose):
        self.now = now
        return self.delayed(pose)


class LateScan(LatePose):
    """Delays each scan by `lag` s, and leaves the poses on time."""

    def pose(self, now, pose):
        self.now = now
        return pose

    def ranges(self, ranges):
        return self.delayed(ranges)


def robot_with_fault(fault=None, robot=QUICK, **options):
    """Returns a swarm of one robot that has `fault`, and the robot's agent."""
    swarm, agent = single_robot(robot, **options)
    swarm.faults = {0: fault} if fault else {}
    sensors, on_ranges = swarm.senses[0], swarm.senses[0].on_ranges
    # A scan's hits are computed on demand, but `LateScan` must get each scan as it arrives.
    sensors.on_ranges = lambda *scan: (on_ranges(*scan), sensors.scan.points)
    return swarm, agent


def figures(fault):
    """Returns the decimal numbers in a fault's message."""
    return map(float, re.findall(r"\d+\.\d", fault))


@pytest.mark.parametrize(
    ("fault_type", "lag", "robot", "odometry"),
    [
        (None, 0.8, QUICK, False),
        (None, 3.0, BURGER, False),
        (LatePose, 1.5, QUICK, True),
        (LateScan, 1.5, BURGER, False),
    ],
)
def test_late_data_halts_the_robot_and_the_suggested_delay_lets_it_arrive(
    fault_type, lag, robot, odometry
):
    options = {"robot": robot, "odometry": odometry}
    if not fault_type:
        options["conditions"] = Conditions(sensing_age=(lag + 0.1, lag + 0.3))
    swarm, agent = robot_with_fault(fault_type and fault_type(lag), **options)
    assert swarm.run(15, lambda: agent.halt.code is FaultCode.LATE_DATA)
    swarm.run(3)
    swarm.driven[:] = 0
    swarm.run(14)  # long enough for a turn test
    assert (agent.halt.code, agent.in_doubt, swarm.driven[0]) == (
        FaultCode.LATE_DATA,
        True,
        0,
    )
    assert ("its scan lags" if fault_type is LateScan else "lags the commands") in agent.halt
    measured, delay = figures(agent.halt)
    assert measured == pytest.approx(lag + USUAL_LAG, abs=0.35)
    swarm, _ = robot_with_fault(fault_type and fault_type(lag), delay=delay, **options)
    assert swarm.run(90, swarm.at_rest) and not swarm.alarms


@pytest.mark.parametrize("fault_type", [LatePose, LateScan])
def test_the_robot_resumes_once_the_data_is_on_time(fault_type):
    swarm, agent = robot_with_fault(fault_type(1.5), BURGER)
    assert swarm.run(15, lambda: agent.halt.code is FaultCode.LATE_DATA)
    swarm.faults.clear()
    assert swarm.run(20, lambda: not agent.halt)
    assert swarm.run(90, swarm.at_rest)


def test_a_pose_that_lags_the_odometry_is_detected_while_task_software_drives():
    for delay, halt in (0.6, FaultCode.LATE_DATA), (4.5, None):
        swarm, agent = robot_with_fault(delay=delay, odometry=True)
        assert swarm.run(60, swarm.at_rest)
        swarm.world.poses[0] = (4.8, 1.5, 0.0)
        agent.duty_manager.on_busy(True)
        swarm.run(12)
        swarm.faults[0] = fault = LatePose(2.0)
        for speed in (0.0, 0.5, 0.0, 0.0):
            fault.obeyed = lambda command, speed=speed: Velocity(speed, 0.0)
            swarm.run(3)
        assert agent.halt.code is halt and ("lags its odometry" in agent.halt) == bool(halt)


@settings(max_examples=20)
@given(
    phases=st.lists(
        st.tuples(st.integers(1, 20), st.floats(0, 0.5), st.floats(-2, 2)), min_size=4, max_size=9
    ),
    lag=st.integers(0, 5),
    instant=st.booleans(),
    gain=st.floats(0.5, 1),
)
def test_no_commands_make_a_lag_within_delay_look_late(phases, lag, instant, gain):
    check = LatencyCheck(QUICK, SensorState(), 0.6, 0.1)
    velocity = np.zeros(2)
    poses = [Pose(0, 0, 0)] * 6
    ramp_time = 9.1 if instant else 0.1
    max_change = np.array([QUICK.max_acceleration, QUICK.max_turn_acceleration]) * ramp_time
    commands = [Velocity(*command) for steps, *command in phases for _ in range(steps)]
    for tick, command in enumerate(commands):
        check.update(tick / 10, tick / 10, poses[-1 - lag])
        assert not check.check(tick / 10, steered=True, sensors_disagree=True, check_scans=False)
        check.on_command(tick / 10, command)
        velocity = np.clip(command, velocity - max_change, velocity + max_change)
        distance, turn = gain * velocity / 10
        poses.append(poses[-1].compose(Pose(0, 0, turn / 2)).compose(Pose(distance, 0, turn / 2)))
