"""A robot warns of stamps and periods that are too long for `delay`, but does not halt."""

import math
import re

import pytest
from support.swarms import QUICK, single_robot

from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.simulation import faults


class RarePose(faults.Fault):
    """Passes only one pose in each `period` s."""

    def __init__(self, period):
        self.period = period
        self.due = -math.inf

    def pose(self, now, pose):
        if now < self.due - 1e-6:
            return None
        self.due = now + self.period
        return pose


def test_a_rare_pose_gets_a_warning_and_the_suggested_delay_clears_it():
    swarm, agent = single_robot(QUICK)
    swarm.faults[0] = RarePose(0.8)
    assert swarm.run(10, lambda: agent.warning.code is FaultCode.LATE_DATA)
    assert "its pose comes only every 0.8 s" in agent.warning
    delay = float(re.search(r"delay:=([\d.]+)", agent.warning)[1])
    swarm, agent = single_robot(QUICK, delay=delay)
    swarm.faults[0] = RarePose(0.8)
    assert swarm.run(60, swarm.at_rest) and not (swarm.alarms or agent.warning)


@pytest.mark.parametrize(
    ("stream", "remedy"), [("pose", "pose_timeout:=3.0"), ("scan", "a scan at least every 1 s")]
)
def test_a_period_beyond_the_timeout_needs_another_remedy_than_delay(stream, remedy):
    sensors = SensorState()
    sensors.timing.set_delay(0.6)
    for message in range(7):
        sensors.timing.on_arrival(stream, 1.5 * message)
    assert sensors.warnings[0].endswith(remedy)


def warnings_after(ages, sensors=None, stream="scan"):
    """Returns the warnings after each message of these ages, at 4 Hz. None is a stamp of zero."""
    sensors = sensors or SensorState()
    sensors.timing.set_delay(0.6)
    history = []
    for index, age in enumerate(ages):
        now = index / 4
        clock = 1.7e9 + now
        sensors.timing.on_stamp(stream, now, 0.0 if age is None else clock - age, clock)
        history.append(sensors.warnings)
    return history


def test_old_stamps_cause_a_warning_until_the_stamps_are_fresh_again():
    history = warnings_after([0.5] * 5 + [0.1] + [0.5] * 4 + [0.1] * 5)
    assert [bool(warnings) for warnings in history] == [False] * 4 + [True] * 8 + [False] * 3
    assert history[4][0].endswith(
        "its scan is stamped 0.5 s before it arrives, which needs delay:=1.0 "
        "unless the two clocks differ"
    )


@pytest.mark.parametrize(
    "ages",
    [[None] * 9, [1.7e9 - 5] * 9, [-3.0] * 9, [5.0] + [0.1] * 8, [0.1] * 3 + [3600.0] * 6],
    ids=["zero", "another epoch", "the future", "one old", "a clock that steps"],
)
def test_implausible_stamps_or_a_single_old_stamp_give_no_warning(ages):
    assert not any(warnings_after(ages))


def test_steadily_late_fixes_get_a_warning_but_one_latched_fix_does_not():
    assert not any(warnings_after([8.0] + [0.2] * 6, stream="fix"))
    assert "its fix is stamped 2.0 s before" in warnings_after([2.0] * 5, stream="fix")[-1][0]


def test_old_stamps_alone_do_not_halt_the_robot():
    swarm, agent = single_robot(QUICK)
    warnings_after([2.0] * 5, swarm.senses[0])
    assert swarm.run(60, swarm.at_rest) and not swarm.alarms
    assert agent.warning.code is FaultCode.LATE_DATA
