"""Task goals under a navigator, whose motion and status each test scripts."""

import pytest
from support.policies import certified
from support.scripted import ScriptedRobot

from swarm_tasks.robot.datatypes import STOP, Pose
from swarm_tasks.robot.sensing.goal_status import Outcome
from swarm_tasks.topics import TaskGoal

GOAL = Pose(1.7, 1.5, 2.0)


class Navigated(ScriptedRobot):
    """A robot that stays in region a, and has just sent `GOAL` to its navigator."""

    def __init__(self, has_status=True):
        super().__init__("goal")
        self.agent.on_policy(0.0, certified((1, 0, 0), robots=1))
        self.status = self.agent.sensors.goal_status
        self.status.on_publisher_count(int(has_status))
        self.status.on_status([])
        self.run(1)
        self.agent.on_task_goal(self.now, TaskGoal(*GOAL))
        assert self.run(0.1) == [GOAL]
        self.reports(Outcome.ACTIVE)

    def reports(self, outcome):
        self.status.on_status([(0.0, b"goal", outcome)])

    def outcome(self):
        status = self.agent.task_goal_status
        return status.state, status.code


def test_the_goal_succeeds_only_once_the_navigator_has_finished_its_turn():
    robot = Navigated()
    robot.pose = Pose(1.6, 1.4, 0.0)
    assert robot.run(10) == [] and robot.outcome() == ("active", "driving")
    robot.reports(Outcome.REACHED)
    assert robot.run(3) == [] and robot.outcome() == ("succeeded", "arrived")
    assert robot.agent.task_goal_status.message == "The robot has arrived, 0.14 m from the goal."


def test_without_a_status_the_goal_succeeds_once_the_robot_rests_near_it():
    robot = Navigated(has_status=False)
    robot.pose = Pose(1.6, 1.4, 3.14)
    assert robot.run(1) == [] and robot.outcome() == ("active", "driving")
    for yaw in (-3.14, 3.14, -3.14, 3.14):  # noise round ±π is no motion
        robot.pose = robot.pose._replace(yaw=yaw)
        assert robot.run(0.5) == []
    assert robot.outcome() == ("succeeded", "arrived")


@pytest.mark.parametrize(
    ("outcome", "words"), [(Outcome.ABORTED, "aborted"), (Outcome.REACHED, "stopped short of")]
)
def test_a_navigators_failure_aborts_the_goal_and_no_other_spot_is_tried(outcome, words):
    robot = Navigated()
    robot.reports(outcome)
    assert robot.run(20) == [STOP] and robot.outcome() == ("aborted", "navigator_failed")
    assert robot.agent.task_goal_status.message == f"The navigator has {words} the goal (1.7, 1.5)."
    assert (robot.agent.warning, robot.agent.duty_manager.duty) == ("", "")


def test_a_goal_without_any_effect_is_sent_three_times():
    robot = Navigated(has_status=False)
    assert robot.run(20) == [GOAL, GOAL, STOP]
    assert robot.outcome() == ("aborted", "navigator_failed")


def test_a_navigator_that_never_finishes_is_stopped():
    robot = Navigated()
    assert robot.run(100) == [STOP] and robot.outcome() == ("aborted", "no_progress")


def test_a_goal_on_which_a_neighbour_stands_is_aborted():
    robot = Navigated()
    robot.pose = Pose(1.5, 1.3, 0.0)

    def has_ended():
        robot.agent.sensors.on_neighbour(robot.now, "other", GOAL.x, GOAL.y)
        return not robot.agent.is_driving

    assert robot.run(10, has_ended) == [STOP] and robot.outcome() == ("aborted", "occupied")


def test_a_rejected_goal_stops_the_navigator_only_if_it_follows_a_task_goal():
    robot = Navigated()
    for commands in ([STOP], []):
        robot.agent.on_task_goal(robot.now, TaskGoal(3, 1))
        assert robot.run(2) == commands and robot.outcome() == ("rejected", "outside_region")
