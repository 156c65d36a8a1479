"""One agent whose pose and counts are scripted by each test."""

import math

import numpy as np
import pytest
from scipy import stats
from support.policies import certified, proportional
from support.scripted import IN_A, IN_B, IN_C, POLICY, ScriptedRobot

from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.robot.sensing.sensor_state import AmclSensorState, SensorState


def test_a_robot_without_a_pose_leaves_at_the_rate_of_the_policy():
    policy = proportional((0.5, 0.5), placed=False)
    waits = []
    for seed in range(500):
        agent = Agent(np.random.default_rng(seed), None, "none", " a ")
        agent.on_policy(0.0, policy)
        agent.on_enabled(0.0, True)
        agent.on_size(0.0, 4)
        agent.on_count(0.0, "a", 3)
        agent.on_count(0.0, "b", 1)
        agent.step(0.0)
        waits.append(agent.decider.timer.due)
    # k = (3/4 − 1/4) / 2 along a→b, and −k back, which is realised as k · (1/4) / (3/4).
    assert stats.kstest(np.array(waits) * (0.25 + 0.25 / 3), "expon").pvalue > 0.01


def test_an_unknown_start_region_halts_the_robot_and_is_named_in_the_fault():
    agent = Agent(np.random.default_rng(0), None, "none", "z")
    agent.on_policy(0.0, POLICY)
    agent.step(0.0)
    assert (agent.decider.region, agent.state) == (None, "halted")
    assert "'z'" in agent.halt


def test_a_robot_counts_in_the_new_region_at_once_and_decides_again_only_on_arrival():
    robot = ScriptedRobot("goal")
    robot.agent.on_policy(0.0, certified((0, 1, 0), robots=1, decide="on_arrival"))
    (goal,) = robot.start_trip()
    assert 2 < goal.x < 4
    assert robot.agent.decider.counts.needed_regions == ("a", "b", "c")
    robot.agent.on_policy(robot.now, certified((0, 0, 1), robots=1, decide="on_arrival"))
    robot.run(4)
    assert (robot.agent.decider.region, robot.agent.decider.moves) == ("b", 1)
    for x in np.linspace(1, goal.x, 20):
        robot.pose = Pose(x, goal.y, 0)
        robot.run(0.1)
    robot.run(30, lambda: robot.agent.decider.moves == 2)
    assert robot.agent.decider.region == "c"


def test_an_agent_reports_why_it_cannot_follow_a_policy():
    agent = Agent(np.random.default_rng(0), None, "none", "a")
    agent.notices.on_policy_refused("version 9 is unknown")
    agent.step(0.0)
    assert (agent.state, agent.halt) == (
        "halted",
        "cannot follow the policy: version 9 is unknown",
    )
    agent.on_policy(1.0, POLICY)
    agent.step(1.0)
    assert "policy" not in agent.halt + agent.notice


def test_a_goal_is_sent_again_if_the_robot_does_not_move():
    robot = ScriptedRobot("goal")
    (goal,) = robot.start_trip()
    assert robot.run(4) == []
    assert robot.run(2) == [goal]


def test_on_arrival_an_agent_sends_one_stop_and_then_no_commands():
    robot = ScriptedRobot()
    command = robot.start_trip()[-1]
    while robot.agent.state == "travelling":
        robot.pose = robot.pose.compose(Pose(command.linear / 10, 0, command.angular / 10))
        (command,) = robot.run(0.1)
    assert (command, robot.agent.decider.region, robot.agent.notice) == (STOP, "b", "")
    assert robot.run(10) == []


@pytest.mark.parametrize("drive", ["velocity", "goal"])
@pytest.mark.parametrize(
    ("cause", "within"), [("stale pose", 1.2), ("stale counts", 1.7), ("not enabled", 0.1)]
)
def test_a_robot_halts_on_a_fault_and_resumes_when_the_cause_clears(drive, cause, within):
    robot = ScriptedRobot(drive)
    robot.start_trip()

    def set_fault(present):
        robot.pose = None if present and cause == "stale pose" else IN_A
        robot.receives_counts = not (present and cause == "stale counts")
        robot.agent.on_enabled(robot.now, not (present and cause == "not enabled"))

    set_fault(True)
    assert robot.run(within)[-1] == STOP
    assert robot.agent.halt == cause
    assert set(robot.run(5)) == {STOP}
    set_fault(False)
    assert set(robot.run(1)) - {STOP}
    assert (robot.agent.state, robot.agent.decider.moves) == ("travelling", 1)


def test_a_pose_that_is_not_finite_is_ignored():
    robot = ScriptedRobot()
    robot.start_trip()
    robot.pose = Pose(math.nan, 1, 0)
    assert robot.run(1.2)[-1] == STOP
    assert robot.agent.halt == "stale pose"


def test_a_stale_scan_halts_the_robot():
    robot = ScriptedRobot()
    robot.start_trip()
    robot.agent.sensors.on_scan(robot.now, lambda pose: np.zeros((0, 2)))
    assert robot.run(1.2)[-1] == STOP
    assert robot.agent.halt == "stale scan"


@pytest.mark.parametrize("delay", [0.3, 0.9])
def test_a_robot_stops_once_its_pose_is_as_old_as_the_delay(delay):
    robot = ScriptedRobot(delay=delay)
    robot.start_trip()
    robot.pose = None
    assert STOP not in robot.run(delay - 0.1)
    assert robot.run(0.2)[-1] == STOP


@pytest.mark.parametrize(("x", "remembered"), [(1.6, 1), (3.95, 0), (5, 0)])
def test_a_silent_neighbour_is_forgotten_only_if_it_may_be_out_of_range(x, remembered):
    robot = ScriptedRobot()
    robot.agent.sensors.on_neighbour(0.0, "other", x, 1)
    robot.start_trip()
    robot.run(20)
    assert len(robot.agent.sensors.surroundings(robot.now).robots) == remembered


def test_a_stop_followed_by_a_start_forgets_silent_neighbours():
    robot = ScriptedRobot()
    robot.agent.sensors.on_neighbour(0.0, "dead", 1.6, 1)
    robot.run(5)
    robot.agent.sensors.on_neighbour(robot.now, "alive", 0.4, 1)
    robot.agent.on_enabled(robot.now, False)
    robot.agent.on_enabled(robot.now, True)
    assert robot.agent.sensors.surroundings(robot.now).robots.tolist() == [[0.4, 1]]


def test_a_count_from_a_subscription_that_has_ended_is_ignored():
    robot = ScriptedRobot(pose=IN_A)
    robot.agent.on_enabled(0.0, False)
    robot.run(1)
    robot.agent.on_count(robot.now, "c", 7)
    robot.run(10)
    assert robot.agent.halt == "not enabled"


@pytest.mark.parametrize("drive", ["velocity", "goal", "none"])
def test_a_robot_that_cannot_arrive_gives_up_and_is_counted_where_it_is(drive):
    robot = ScriptedRobot(drive)
    robot.start_trip()
    robot.run(600, lambda: robot.agent.notice)
    assert (robot.agent.decider.region, robot.agent.notice) == ("a", "gave up on reaching b")


@pytest.mark.parametrize(("pose", "region"), [(IN_C, "c"), (Pose(9, 9, 0), None)])
def test_a_carried_robot_is_counted_where_it_is_put_down(pose, region):
    robot = ScriptedRobot(pose=IN_B)
    robot.run(1)
    robot.agent.on_enabled(robot.now, False)
    robot.pose = pose
    robot.run(2)
    assert (robot.agent.decider.region, robot.agent.decider.moves) == (region, 0)
    assert robot.agent.halt == ("not enabled" if region else "outside every region")


def test_a_robot_that_is_carried_during_a_trip_ends_the_trip():
    robot = ScriptedRobot()
    robot.start_trip()
    robot.pose = IN_C
    assert robot.run(0.2)[-1] == STOP  # a jump of the pose is accepted with the second message
    assert robot.agent.decider.region == "c"


def test_a_navigator_is_stopped_once_when_a_carry_ends_the_trip():
    robot = ScriptedRobot("goal")
    robot.start_trip()
    robot.run(0.3)
    robot.pose = IN_B
    assert [command for command in robot.run(2) if command is not None] == [STOP]
    assert (robot.agent.decider.region, robot.agent.state) == ("b", "serving")


def test_origin_transforms_the_odometry_into_the_shared_frame():
    sensors = SensorState(origin=Pose(3, 1, math.pi / 2))
    sensors.on_pose(0.0, Pose(0.5, 0, 0))
    assert sensors.pose == pytest.approx((3, 1.5, math.pi / 2))


def test_amcl_may_be_silent_at_rest_but_not_while_the_robot_drives():
    sensors = AmclSensorState()
    sensors.on_pose(0.0, IN_A)
    sensors.pose_source.on_command(100.0, Velocity(0.5, 0))
    assert sensors.fault(100.0) == ""
    sensors.pose_source.on_command(103.0, STOP)
    assert sensors.fault(103.0) == "stale pose"
    sensors.on_pose(104.0, IN_B)
    assert sensors.fault(104.0) == ""


def test_odometry_advances_the_pose_between_amcl_fixes():
    sensors = AmclSensorState()
    sensors.on_odometry(0.0, Pose(7, 7, math.pi / 2))
    sensors.on_pose(0.0, IN_A)
    sensors.on_odometry(0.5, Pose(7, 7.2, math.pi / 2))
    assert sensors.pose == pytest.approx((1.2, 1, 0))
    assert (sensors.fault(1.0), sensors.fault(2.0)) == ("", "stale pose")


def test_a_navigator_that_does_not_move_is_given_another_spot():
    robot = ScriptedRobot("goal")
    (first,) = robot.start_trip()
    assert math.dist(robot.run(20)[-1][:2], first[:2]) > 0.9


def test_becoming_busy_on_a_trip_stops_the_navigator():
    robot = ScriptedRobot("goal")
    robot.start_trip()
    robot.agent.duty_manager.on_busy(True)
    assert (robot.run(10), robot.agent.region) == ([STOP], "a")


def test_odometry_reveals_a_frozen_pose_while_a_navigator_drives():
    robot = ScriptedRobot("goal")
    robot.start_trip()
    for step in range(10):
        robot.agent.sensors.on_odometry(robot.now, Pose(0.08 * step, 0, 0))
        commands = robot.run(0.1)
    assert (commands, robot.agent.halt) == ([STOP], "pose is frozen")
    robot.pose = Pose(1.7, 1, 0)
    assert isinstance(robot.run(6, lambda: not robot.agent.halt)[-1], Pose)


@pytest.mark.parametrize("stopped", [True, False])
def test_after_an_outage_a_robot_waits_for_the_counters_stop_flag(stopped):
    robot = ScriptedRobot("goal")
    robot.agent.on_stopped(0.0, False)
    robot.start_trip()
    robot.receives_counts = False
    robot.run(4)
    robot.receives_counts = True
    assert set(robot.run(5)) <= {STOP}
    robot.agent.on_stopped(robot.now, stopped)
    robot.run(1)
    assert robot.agent.halt == ("not enabled" if stopped else "")


def test_an_agent_reports_being_withdrawn_even_before_it_has_a_policy():
    agent = Agent(np.random.default_rng(0), None, "none", "a")
    for orders, duty in enumerate(("withdrawn", ""), 1):
        agent.on_orders(orders, orders)
        agent.step(orders)
        assert agent.duty_manager.duty == duty
