"""Tests of task goals over real topics."""

import math
import time

import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry
from support.policies import certified, relay
from support.rig import Rig

from swarm_tasks.bringup.plan import simulation_plan
from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.ros import qos
from swarm_tasks.ros.latched_goals import LatchedGoals
from swarm_tasks.ros.messages import write_pose
from swarm_tasks.topics import TaskGoalStatus

pytestmark = pytest.mark.ros

STAY = certified((1, 0), robots=1)


def goal_at(x, y, yaw=0.0, seconds=0):
    message = PoseStamped()
    message.header.stamp.sec = seconds
    write_pose(Pose(x, y, yaw), message.pose)
    return message


def follow_statuses(ros, robot="tb"):
    """Returns a function that gives the stamp in s, the state and the code of each status."""
    messages = ros.listen(DiagnosticStatus, f"/{robot}/task_goal_status", qos.LATCHED_ALL)
    return lambda: [
        (status.goal.stamp // 10**9, status.state, status.code)
        for status in map(TaskGoalStatus.from_message, messages)
    ]


def serving_robot(ros):
    """Returns the rig of a robot that obeys its agent, once the robot is serving."""
    rig = Rig(ros, STAY)
    rig.follow_commands(ros.listen(Twist, "/tb/cmd_vel", qos.RELIABLE))
    rig.enable()
    rig.agent()
    ros.wait(lambda: rig.heartbeat.state == "serving")
    return rig


@pytest.mark.slow
@pytest.mark.every_distribution
def test_goals_arrive_with_any_quality_of_service_and_the_robot_drives_to_the_last(ros):
    rig, statuses = serving_robot(ros), follow_statuses(ros)
    for seconds, profile in enumerate((qos.NEWEST, qos.RELIABLE), 1):
        publisher = ros.publisher(PoseStamped, "/tb/task_goal", profile)
        ros.wait(publisher.get_subscription_count)
        publisher.publish(goal_at(3.0, 1.0, seconds=seconds))
        ros.wait(lambda: (seconds, "rejected", "outside_region") in statuses())  # noqa: B023
    # A latched publisher need not wait for discovery.
    ros.publisher(PoseStamped, "/tb/task_goal", qos.LATCHED).publish(goal_at(1.3, 1.0, 1.0, 3))
    ros.wait(lambda: len(statuses()) == 4)
    assert statuses()[2:] == [(3, "active", "driving"), (3, "succeeded", "arrived")]
    assert math.dist((rig.x, rig.y), (1.3, 1.0)) < 0.07 and abs(rig.yaw - 1.0) < 0.1


def test_a_goal_that_was_latched_before_the_agent_started_is_rejected(ros):
    ros.publisher(PoseStamped, "/tb/task_goal", qos.LATCHED).publish(goal_at(1.5, 1.0, seconds=7))
    rig, statuses = serving_robot(ros), follow_statuses(ros)
    ros.wait(statuses)
    assert statuses() == [(7, "rejected", "stale")] and (rig.x, rig.y) == (1.0, 1.0)


def test_a_goal_that_was_latched_just_before_the_subscription_is_fresh(ros):
    started, received = time.time(), []
    ros.publisher(PoseStamped, "/task_goal", qos.LATCHED).publish(goal_at(1.5, 1.0))
    goals = LatchedGoals(ros.node, started)
    ros.wait(lambda: received.append(goals.poll()) or received[-1])
    goals.close()
    assert received[-1].is_fresh and received[-1].goal[:3] == (1.5, 1.0, 0.0)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["twist", "goal"])
def test_a_hosted_robot_in_lockstep_time_follows_a_goal_and_the_swarm_stays_on_target(ros, command):
    policy = ros.folder / "policy.json"
    relay((1, 0), robots=2, initial=(1, 0), latency=0.6).save(policy)
    for process in simulation_plan(policy=policy, seed=1, speed=3, command=command):
        ros.start_process(process)
    monitor = ros.add(Monitor("/swarm"))
    poses = ros.listen(Odometry, "/robot_1/odom", qos.NEWEST)
    statuses = follow_statuses(ros, "robot_1")
    publisher = ros.publisher(PoseStamped, "/robot_1/task_goal")
    ros.wait(lambda: monitor.at_rest() and publisher.get_subscription_count())
    publisher.publish(goal_at(1.8, 1.8, seconds=1))
    ros.wait(lambda: statuses() and poses)
    assert monitor.at_rest() and monitor.counts.fresh_counts() == [2, 0]
    ros.wait(lambda: len(statuses()) == 2)
    assert statuses() == [(1, "active", "driving"), (1, "succeeded", "arrived")]
    position = poses[-1].pose.pose.position
    assert math.dist((position.x, position.y), (1.8, 1.8)) < 0.07


@pytest.mark.slow
def test_a_large_host_opens_a_robots_goal_topics_on_demand_and_finds_a_latched_goal(ros):
    scenario = ros.folder / "two.yaml"
    scenario.write_text("{robots: 101, regions: [a, b], edges: [[a, b]], target: [50, 51]}")
    ros.start("swarm_host", scenario=str(scenario), pose="none", period=0.5)
    ros.wait(lambda: ("swarm_agent", "/robot_101") in ros.node.get_node_names_and_namespaces())
    ros.publisher(PoseStamped, "/robot_7/task_goal", qos.LATCHED).publish(goal_at(1, 1, seconds=1))
    statuses = follow_statuses(ros, "robot_7")
    ros.wait(statuses)
    assert statuses() == [(1, "rejected", "not_driven")]
    assert not ros.node.count_subscribers("/robot_8/task_goal")
    assert not ros.node.count_publishers("/robot_8/task_goal_status")
