"""Poses and scans that come steadily, but late or too rarely for `delay`."""

import math
import re
from collections import deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.swarms import BURGER, QUICK, Watched, rooms

from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.robot.monitoring.latency_check import LatencyCheck
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.simulation import faults
from swarm_tasks.simulation.swarm import Conditions

#: The mean age of sound data in a `Swarm`, and the commands' delay, in s.
USUAL_LAG = 0.2 + 0.1


class LatePose(faults.Fault):
    def __init__(self, lag):
        self.lag, self.now, self.queue = lag, 0.0, deque()

    def delayed(self, value):
        self.queue.append((self.now, value))
        while len(self.queue) > 1 and self.queue[1][0] <= self.now - self.lag + 1e-6:
            self.queue.popleft()
        return self.queue[0][1]

    def pose(self, now, pose):
        self.now = now
        return self.delayed(pose)


class LateScan(LatePose):
    def pose(self, now, pose):
        self.now = now
        return pose

    def ranges(self, ranges):
        return self.delayed(ranges)


class RarePose(faults.Fault):
    def __init__(self, period):
        self.period, self.due = period, -math.inf

    def pose(self, now, pose):
        if now < self.due - 1e-6:
            return None
        self.due = now + self.period
        return pose


@pytest.fixture
def lone():
    """Makes a swarm of one robot, whose agent has the `delay` given."""

    def make(fault=None, robot=QUICK, delay=0.6, **options):
        policy = rooms(0, 1, robot=robot, length=4.0)
        swarm = Watched(policy, poses=[(1.2, 1.5, 0.3)], delay=delay, **options)
        swarm.faults = {0: fault} if fault else {}
        sensors, on_ranges = swarm.senses[0], swarm.senses[0].on_ranges
        # A scan's hits are worked out on demand, and a queue must get them as they come.
        sensors.on_ranges = lambda *scan: (on_ranges(*scan), sensors.scan.points)
        return swarm, swarm.agents[0]

    return make


def figures(fault):
    return map(float, re.findall(r"\d+\.\d", fault))


@pytest.mark.parametrize(
    ("kind", "lag", "robot", "odometry"),
    [
        (None, 0.8, QUICK, False),
        (None, 3.0, BURGER, False),
        (LatePose, 1.5, QUICK, True),
        (LateScan, 1.5, BURGER, False),
    ],
)
def test_lateness_halts_it_by_name_and_the_delay_that_it_names_lets_it_arrive(
    lone, kind, lag, robot, odometry
):
    options = {"robot": robot, "odometry": odometry}
    if not kind:
        options["conditions"] = Conditions(sensing_age=(lag + 0.1, lag + 0.3))
    swarm, agent = lone(kind and kind(lag), **options)
    assert swarm.run(15, lambda: agent.halt.code is FaultCode.LATE_DATA)
    swarm.run(3)
    swarm.driven[:] = 0
    swarm.run(14)  # with a test of its wheels
    assert (agent.halt.code, agent.in_doubt, swarm.driven[0]) == (
        FaultCode.LATE_DATA,
        True,
        0,
    )
    assert ("its scan lags" if kind is LateScan else "lags the commands") in agent.halt
    measured, delay = figures(agent.halt)
    assert measured == pytest.approx(lag + USUAL_LAG, abs=0.35)
    swarm, _ = lone(kind and kind(lag), delay=delay, **options)
    assert swarm.run(90, swarm.at_rest) and not swarm.alarms


@pytest.mark.parametrize("kind", [LatePose, LateScan])
def test_it_goes_on_by_itself_once_the_data_is_on_time(lone, kind):
    swarm, agent = lone(kind(1.5), BURGER)
    assert swarm.run(15, lambda: agent.halt.code is FaultCode.LATE_DATA)
    swarm.faults.clear()
    assert swarm.run(20, lambda: not agent.halt)
    assert swarm.run(90, swarm.at_rest)


def test_a_pose_that_lags_the_odometry_is_named_when_others_drive(lone):
    for delay, halt in (0.6, FaultCode.LATE_DATA), (4.5, None):
        swarm, agent = lone(delay=delay, odometry=True)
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
    spells=st.lists(
        st.tuples(st.integers(1, 20), st.floats(0, 0.5), st.floats(-2, 2)), min_size=4, max_size=9
    ),
    lag=st.integers(0, 5),
    instant=st.booleans(),
    share=st.floats(0.5, 1),
)
def test_no_commands_make_a_lag_within_delay_look_late(spells, lag, instant, share):
    check, velocity = LatencyCheck(QUICK, SensorState(), 0.6, 0.1), np.zeros(2)
    poses = [Pose(0, 0, 0)] * 6
    most = np.array([QUICK.max_acceleration, QUICK.max_turn_acceleration]) * (0.1 + 9 * instant)
    commands = [Velocity(*command) for steps, *command in spells for _ in range(steps)]
    for tick, command in enumerate(commands):
        check.update(tick / 10, tick / 10, poses[-1 - lag])
        assert not check.find(tick / 10, steered=True, disagree=True, scans=False)
        check.tell(tick / 10, command)
        velocity = np.clip(command, velocity - most, velocity + most)
        way, turn = share * velocity / 10
        poses.append(poses[-1].compose(Pose(0, 0, turn / 2)).compose(Pose(way, 0, turn / 2)))


def test_a_rare_pose_is_named_and_the_delay_that_it_names_ends_the_warning(lone):
    swarm, agent = lone(RarePose(0.8))
    assert swarm.run(10, lambda: agent.warning.code is FaultCode.LATE_DATA)
    assert "its pose comes only every 0.8 s" in agent.warning
    _, delay = figures(agent.warning)
    swarm, agent = lone(RarePose(0.8), delay=delay)
    assert swarm.run(60, swarm.at_rest) and not (swarm.alarms or agent.warning)


@pytest.mark.parametrize(
    ("stream", "cure"), [("pose", "pose_timeout:=3.0"), ("scan", "a scan at least every 1 s")]
)
def test_a_period_beyond_the_timeout_needs_more_than_delay(stream, cure):
    sensors = SensorState()
    sensors.timing.set_delay(0.6)
    for message in range(7):
        sensors.timing.on_arrival(stream, 1.5 * message)
    assert sensors.warnings[0].endswith(cure)


def warnings_after(ages, sensors=None, stream="scan"):
    """Of messages at 4 Hz with these ages. An age of None is a stamp of zero."""
    sensors = sensors or SensorState()
    sensors.timing.set_delay(0.6)
    given = []
    for index, age in enumerate(ages):
        now = index / 4
        clock = 1.7e9 + now
        sensors.timing.on_stamp(stream, now, 0.0 if age is None else clock - age, clock)
        given.append(sensors.warnings)
    return given


def test_old_stamps_warn_until_they_are_fresh_again():
    given = warnings_after([0.5] * 5 + [0.1] + [0.5] * 4 + [0.1] * 5)
    assert [bool(each) for each in given] == [False] * 4 + [True] * 8 + [False] * 3
    assert given[4][0].endswith(
        "its scan is stamped 0.5 s before it arrives, which needs delay:=1.0 "
        "unless the two clocks differ"
    )


@pytest.mark.parametrize(
    "ages",
    [[None] * 9, [1.7e9 - 5] * 9, [-3.0] * 9, [5.0] + [0.1] * 8, [0.1] * 3 + [3600.0] * 6],
    ids=["zero", "another epoch", "the future", "one old", "a clock that steps"],
)
def test_stamps_that_prove_nothing_give_no_warning(ages):
    assert not any(warnings_after(ages))


def test_fixes_that_are_steadily_late_are_named_but_a_latched_one_is_not():
    assert not any(warnings_after([8.0] + [0.2] * 6, stream="fix"))
    assert "its fix is stamped 2.0 s before" in warnings_after([2.0] * 5, stream="fix")[-1][0]


def test_old_stamps_alone_do_not_halt_it(lone):
    swarm, agent = lone()
    warnings_after([2.0] * 5, swarm.senses[0])
    assert swarm.run(60, swarm.at_rest) and not swarm.alarms
    assert agent.warning.code is FaultCode.LATE_DATA
