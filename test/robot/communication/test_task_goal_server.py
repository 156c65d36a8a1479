"""Which messages on `task_goal` are new goals, and what an agent publishes about them."""

import math

import pytest
from support.links import InProcess
from support.policies import certified

from swarm_tasks.robot.communication import robot_channels
from swarm_tasks.robot.communication.task_goal_server import LatchedGoal
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.interface import RobotInterface
from swarm_tasks.robot.runner import AgentRunner
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.robot.settings import AgentSettings
from swarm_tasks.topics import TaskGoal

GOAL, STAMPED = TaskGoal(1.5, 1.0), TaskGoal(1.5, 1.5, 0.5, stamp=12_000_000_345)
SETTINGS = AgentSettings(0.1, "odometry", 1.0, "twist", "poses", 0.6, None, "", 0)


class Station(InProcess):
    """The started agent of the robot `tb`, which stands at (1, 1) and stays in region a."""

    def __init__(self):
        super().__init__()
        sensors, channels, self.latched = SensorState(), self.channels, []
        self.runner = AgentRunner(self.runtime(), "tb", "", SETTINGS, RobotInterface(sensors))
        self.runner.task_goal_server.follow_latched(lambda: self.latched and self.latched.pop())
        self.statuses = self.listen(robot_channels.task_goal_status("tb"))

        def send_inputs():
            sensors.on_pose(self.clock.now(), Pose(1.0, 1.0, 0.0))
            self.publish(channels.size, 1)
            self.publish(channels.count("a"), 1)
            self.publish(channels.count("b"), 0)

        self.clock.every(0.05, send_inputs)
        self.publish(channels.policy, certified((1, 0), robots=1))
        self.enable(True)
        self.wait(lambda: self.runner.agent.state == "serving")

    def enable(self, enabled):
        self.publish(self.channels.enabled, enabled)

    def states(self, *goals, seconds=0.5):
        """Publishes the goals, and returns the states that are published within `seconds`."""
        before = len(self.statuses)
        for goal in goals:
            self.publish(robot_channels.task_goal("tb"), goal)
        self.run(seconds)
        return [status.state for status in self.statuses[before:]]

    def stop_and_start(self):
        self.enable(False)
        assert self.states() == ["canceled"]
        self.runner.agent.on_enabled(self.clock.now(), True)


def test_the_status_names_the_robot_and_the_goal_and_is_latched():
    station = Station()
    assert station.states(STAMPED) == ["active"]
    late = station.listen(robot_channels.task_goal_status("tb"))
    station.run(0.1)
    assert (late[0].name, late[0].goal, late[0].level) == ("tb", STAMPED, 0)
    assert late[0].values()["stamp"] == "12.000000345"


def test_a_copy_of_a_stamped_goal_is_ignored_for_good():
    station = Station()
    assert station.states(STAMPED, STAMPED) == ["active"]
    station.stop_and_start()
    station.run(5)
    assert station.states(STAMPED) == []
    assert station.states(GOAL, STAMPED) == ["active"]


def test_a_goal_without_a_stamp_is_new_again_only_after_its_copies_have_paused():
    station = Station()
    assert station.states(GOAL, GOAL) == ["active"]
    station.stop_and_start()
    for _ in range(5):
        assert station.states(GOAL, seconds=1) == []
    station.run(2)
    assert station.states(GOAL) == ["active"]


def test_copies_of_a_goal_that_is_not_finite_are_rejected_once():
    goal = TaskGoal(math.nan, 1.0, math.nan)
    assert Station().states(goal, goal) == ["rejected"]


@pytest.mark.parametrize(("is_fresh", "code"), [(True, "driving"), (False, "stale")])
def test_a_goal_that_arrives_only_latched_is_followed_once_and_only_if_it_is_fresh(is_fresh, code):
    station = Station()
    for _ in range(2):  # the second time, DDS has rediscovered the publisher
        station.latched.append(LatchedGoal(GOAL, is_fresh))
        station.run(1)
        assert [status.code for status in station.statuses] == [code]


def test_a_live_goal_is_followed_although_its_latched_copy_comes_first_and_looks_stale():
    station = Station()
    station.latched.append(LatchedGoal(GOAL, False))
    station.run(0.1)
    assert station.states(GOAL, seconds=1) == ["active"]


def test_a_robot_that_follows_a_goal_is_serving_and_publishes_its_pose_in_every_step():
    station = Station()
    poses = station.listen(station.channels.poses("a"))
    heartbeats = station.listen(station.channels.heartbeats)
    station.run(1)
    parked = len(poses)
    station.states(GOAL, seconds=1)
    assert parked <= 6 and len(poses) - parked >= 9
    assert {(beat.state, beat.on_the_way) for beat in heartbeats} == {("serving", False)}


def test_an_agent_that_shuts_down_cancels_its_goal():
    station = Station()
    station.states(GOAL)
    station.runner.close()
    assert station.states() == ["canceled"]
