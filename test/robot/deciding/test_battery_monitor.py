"""Reading a battery's level in any driver's units, unaffected by a single wrong message."""

import math
from itertools import groupby

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support.placeless import PlacelessSwarm
from support.swarms import rooms

from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.communication import robot_channels
from swarm_tasks.robot.deciding.battery_monitor import BatteryMonitor
from swarm_tasks.robot.deciding.charging_rule import ChargingRule
from swarm_tasks.scenario import Charging
from swarm_tasks.topics import Duty

CHARGING = Charging("a", below=0.2, until=0.9)
#: For each kind of base, the percentage, charge and capacity that the base sends at a level.
BASES = {
    "share": lambda level: (level,),
    "percent": lambda level: (100 * level,),
    "charge": lambda level: (math.nan, 2 * level, 2.0),
    "charge beside a 0": lambda level: (0.0, 2 * level, 2.0),
}
VOLTAGE_ONLY = (0.0, 0.0, 0.0)

numbers = st.sampled_from([0.0, 0.05, 1.0, 1.6, 24.3, 100.0, 255.0, math.nan]) | st.floats()
wrong_messages = st.tuples(numbers, numbers, numbers, st.booleans())
periods = st.sampled_from([0.02, 0.1, 1.0, 10.0]) | st.floats(0.02, 10)
#: 0 is the start of a stream, and 1 its end.
stream_positions = st.sampled_from([0.0, 1.0]) | st.floats(0, 1)


def with_one_wrong(messages, wrong, position, replaces):
    """Returns `messages` with `wrong` inserted at `position`, or replacing the message there."""
    at = round(position * (len(messages) - replaces))
    return [*messages[:at], wrong, *messages[at + replaces :]]


def rule_for(battery):
    return ChargingRule(np.random.default_rng(0), battery, confirmation_time=0.0)


def needs_over_time(battery, messages, period):
    """Returns whether a charge is needed after each message, and after a minute's silence."""
    rule, needs = rule_for(battery), []
    for k, message in enumerate(messages):
        battery.on_battery_state(k * period, *message)
        rule.check_level(k * period, CHARGING)
        needs.append(rule.needs_charging)
    rule.check_level(len(messages) * period + 60, CHARGING)
    return [*needs, rule.needs_charging]


@settings(max_examples=300)
@given(
    base=st.sampled_from(sorted(BASES)),
    first=st.sampled_from([0.03, 0.19, 0.5, 0.95]),
    later=st.lists(st.sampled_from([0, 0.0095, 0.19, 0.21, 0.89, 0.95, 1.11]), max_size=3),
    period=periods,
    error=st.tuples(wrong_messages, stream_positions, st.booleans()),
)
@example("share", 0.95, [], 1.0, ((24.3,), 0.5, False))
@example("share", 0.95, [], 10.0, ((255.0,), 0.0, False))
@example("share", 0.95, [], 10.0, ((0.0,), 1.0, False))
@example("share", 0.19, [0.21], 0.02, ((0.21, 0.0, 0.0, True), 1.0, False))
@example("percent", 0.03, [0.0095], 10.0, ((1.0,), 0.0, True))
def test_charging_follows_the_true_level_despite_one_wrong_message(
    base, first, later, period, error
):
    levels, messages_per_level = [first, *later], math.ceil(3 / period) + 6
    messages = [BASES[base](level) for level in levels for _ in range(messages_per_level)]
    needs = needs_over_time(BatteryMonitor(), with_one_wrong(messages, *error), period)
    expected = [False]
    for level in levels:
        expected.append(level < (CHARGING.until if expected[-1] else CHARGING.below))
    assert needs[messages_per_level - 1 :: messages_per_level][: len(levels)] == expected[1:]
    assert [need for need, _ in groupby(needs)] == [need for need, _ in groupby(expected)]


@settings(max_examples=100)
@given(periods, wrong_messages, stream_positions)
def test_a_base_that_gives_only_a_voltage_has_no_level_despite_one_wrong_message(
    period, wrong, position
):
    battery = BatteryMonitor()
    messages = with_one_wrong([VOLTAGE_ONLY] * math.ceil(45 / period), wrong, position, False)
    assert not any(needs_over_time(battery, messages, period))
    assert math.isnan(battery.level) and battery.is_level_unknown((len(messages) - 1) * period)


def test_rare_wrong_messages_do_not_add_up_to_a_level():
    assert not any(needs_over_time(BatteryMonitor(), ([(0.1,)] + [VOLTAGE_ONLY] * 60) * 5, 1.0))


def test_a_dip_just_before_a_silence_does_not_start_a_charge():
    assert not any(needs_over_time(BatteryMonitor(), [(0.3,)] * 10 + [(0.1,)] * 10, 0.1))


@pytest.mark.parametrize(
    ("readings", "low"),
    [
        ([(0.19,)], True),
        ([(0.21,)], False),
        ([(19.0,)], True),
        ([(55.0,)], False),
        ([(1.11,)], False),  # a fresh battery, by its voltage
        ([(3.0,), (0.95,)], True),  # the last percent
        ([(math.nan,)], False),
        ([(math.nan, 0.3, 2.0)], True),
        ([(0.0, 1.9, 2.0)], False),  # a percentage that the driver leaves at its default
        ([(0.0, 0.0, 2.0)], True),
        ([(0.5,), (0.0,)], True),  # the battery has run empty
        ([(255.0,), (0.95,)], False),  # no percentage, so it does not set the scale
        ([(0.1,), (math.nan,)], True),
        ([(0.1,), (0.5,)], True),
        ([(0.1,), (0.9,)], False),
        ([(0.1,), (0.85, 0, 0, True)], False),
    ],
)
def test_a_battery_is_read_in_any_drivers_units(readings, low):
    battery = BatteryMonitor()
    rule = rule_for(battery)
    for k, reading in enumerate(readings):
        for now in range(5 * k, 5 * k + 5):
            battery.on_battery_state(now, *reading)
            rule.check_level(now, Charging("dock"))
    assert rule.needs_charging is low


def test_a_dip_under_load_does_not_start_a_charge_and_an_overdue_level_is_unknown():
    battery = BatteryMonitor()
    rule = rule_for(battery)
    for now, level in enumerate([0.3, 0.1, 0.1, 0.3, 0.1, math.nan]):
        battery.on_battery_state(now, level)
        rule.check_level(now, Charging("dock"))
    assert (rule.needs_charging, battery.is_level_unknown(6), battery.is_level_unknown(60)) == (
        False,
        False,
        True,
    )


class RobotWithBattery(PlacelessSwarm):
    """One robot at its task, whose base sends encoded BatteryState messages."""

    def __init__(self):
        super().__init__(rooms(0, 1, charging=CHARGING), "b")
        self._heartbeats = self.listen(self.channels.heartbeats)
        self.run(1)

    def send_battery_state(self, times, percentage, status=robot_channels.DISCHARGING):
        """Sends the state once a second. Returns the sequence of duties in the heartbeats."""
        self._heartbeats.clear()
        state = robot_channels.BatteryState(0, percentage, status, charge=0.0, capacity=0.0)
        for _ in range(times):
            self.publish(robot_channels.battery("tb0"), state)
            self.run(1, step=0.25)
        return [Duty(duty) for duty, _ in groupby(heartbeat.duty for heartbeat in self._heartbeats)]

    @property
    def warnings(self):
        return [warning.code for warning in self._heartbeats[-1].warnings]


@pytest.mark.parametrize("full", [1.0, 100.0])
def test_an_agent_keeps_its_duty_through_wrong_messages_and_charges_a_flat_battery(full):
    robot = RobotWithBattery()
    for wrong in (24.3, 255.0, 0.0):
        assert (
            robot.send_battery_state(1, wrong)
            == robot.send_battery_state(6, 0.95 * full)
            == [Duty.FREE]
        )
    assert robot.send_battery_state(6, 0.0) == [Duty.FREE, Duty.CHARGING]
    for wrong in ((full,), (0.0, robot_channels.FULL)):
        assert (
            robot.send_battery_state(1, *wrong)
            == robot.send_battery_state(3, 0.0095 * full)
            == [Duty.CHARGING]
        )
    assert robot.send_battery_state(3, 0.5 * full, robot_channels.FULL) == [
        Duty.CHARGING,
        Duty.FREE,
    ]


def test_an_agent_that_receives_only_a_voltage_keeps_working_and_warns_until_it_has_a_level():
    robot = RobotWithBattery()
    assert robot.send_battery_state(31, 0.0) == [Duty.FREE] and robot.warnings == [
        FaultCode.NO_BATTERY
    ]
    assert robot.send_battery_state(3, 0.5) == [Duty.FREE] and robot.warnings == []


def test_the_regular_heartbeat_carries_the_level_until_that_is_overdue():
    swarm = PlacelessSwarm(rooms(0, 1), "b")  # without charging
    heartbeats = swarm.listen(swarm.channels.heartbeats)
    state = robot_channels.BatteryState(0, 0.42, robot_channels.DISCHARGING, 0.0, 0.0)
    for _ in range(3):
        swarm.publish(robot_channels.battery("tb0"), state)
        swarm.run(1, step=0.25)
    swarm.run(32, step=0.25)
    assert [level for level, _ in groupby(each.battery for each in heartbeats)] == [None, 42, None]
