"""Tests of the agent node over real topics: its pose sources, commands and subscriptions."""

import json
import math
import signal

import pytest

pytest.importorskip("rclpy")

from action_msgs.msg import GoalStatus, GoalStatusArray
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import (
    PoseStamped,
    PoseWithCovarianceStamped,
    TransformStamped,
    Twist,
    TwistStamped,
)
from std_msgs.msg import String
from support.policies import certified
from support.rig import Rig
from support.swarms import rooms

from swarm_tasks.robot.sensing.goal_status import Outcome
from swarm_tasks.ros import qos

pytestmark = pytest.mark.ros

TO_B = certified((0, 1, 0, 0), robots=1)


def is_moving(commands):
    """Returns whether the latest `Twist` or `TwistStamped` is not zero."""
    return bool(commands) and getattr(commands[-1], "twist", commands[-1]) != Twist()


def subscribed_count_regions(ros):
    topics = ros.node.get_subscriber_names_and_types_by_node("swarm_agent", "/tb")
    return {topic.split("/")[3] for topic, _ in topics if topic.endswith("/count")}


def test_the_agent_waits_until_enabled_and_subscribes_only_to_its_own_and_adjacent_counts(ros):
    rig = Rig(ros, TO_B, odometry=False)
    rig.agent(pose="none", region="a")
    ros.wait(lambda: rig.heartbeat.message == "not enabled")
    ros.wait_for_more(rig.heartbeats, 4)
    assert (rig.heartbeat.region, subscribed_count_regions(ros)) == ("a", {"a", "b"})
    rig.enable()
    ros.wait(
        lambda: rig.heartbeat.region == "b" and subscribed_count_regions(ros) == {"a", "b", "c"}
    )
    tasks = ros.listen(String, "/tb/task", qos.LATCHED)
    ros.wait(lambda: tasks)
    assert [task.data for task in tasks] == ["b"]


@pytest.mark.parametrize(
    ("source", "message_type", "topic", "profile"),
    [
        ("pose_stamped", PoseStamped, "/tb/pose", qos.NEWEST),  # the QoS of vrpn_mocap
        ("amcl", PoseWithCovarianceStamped, "/tb/amcl_pose", qos.LATCHED),
    ],
)
def test_each_pose_source_gives_the_robots_region(ros, source, message_type, topic, profile):
    rig = Rig(ros, TO_B, odometry=False)
    publisher = ros.publisher(message_type, topic, profile)
    publisher.publish(message_type())  # AMCL publishes only this pose, before the agent starts.
    if source != "amcl":
        ros.node.every(0.05, lambda: publisher.publish(message_type()))
    rig.agent(pose=source, command="none", origin=[5, 1, 0])
    ros.wait(lambda: rig.heartbeat.message == "not enabled")
    assert (rig.heartbeat.region, rig.heartbeat.pose_topic, rig.heartbeat.origin) == (
        "c",
        topic,
        (5, 1, 0),
    )


@pytest.mark.parametrize("message_type", [Twist, TwistStamped])
def test_command_auto_detects_the_message_type_of_a_base_that_starts_later(ros, message_type):
    rig = Rig(ros, TO_B)
    rig.enable()
    rig.agent()
    ros.wait(lambda: rig.heartbeat.message == "nothing takes commands on /tb/cmd_vel")
    assert rig.heartbeat.moves == 0
    commands = ros.listen(message_type, "/tb/cmd_vel", qos.RELIABLE)
    ros.wait(lambda: is_moving(commands))
    if message_type is TwistStamped:
        assert commands[-1].header.stamp.sec > 0


def test_a_new_agent_first_stops_the_base(ros):
    commands = ros.listen(Twist, "/tb/cmd_vel", qos.RELIABLE)
    ros.start("swarm_agent", "tb")
    ros.wait(lambda: commands)
    assert commands == [Twist()]


def test_the_agent_stops_the_base_for_each_cause_of_a_halt_and_then_resumes(ros, monkeypatch):
    rig = Rig(ros, rooms(0, 1, law="certified", length=100.0))
    commands = ros.listen(Twist, "/tb/cmd_vel", qos.RELIABLE)
    rig.enable()
    rig.follow_commands(commands)
    node = rig.agent(command="twist")

    def set_crashing(present):
        monkeypatch.undo()
        if present:
            monkeypatch.setattr(node.agent.sensors, "surroundings", lambda now: 1 / 0)

    faults = {
        "not enabled": lambda present: rig.enable(not present),
        "stale pose": lambda present: setattr(rig, "publishes_pose", not present),
        "stale counts": lambda present: setattr(rig, "publishes_counts", not present),
        "ZeroDivisionError": set_crashing,
    }
    for cause, fault in faults.items():
        ros.wait(lambda: is_moving(commands))
        fault(True)
        ros.wait(lambda: cause in rig.heartbeat.message and not is_moving(commands))  # noqa: B023
        fault(False)
    ros.wait(lambda: is_moving(commands))
    assert rig.heartbeat.moves == 1


@pytest.mark.parametrize("signal_number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_base_before_the_agent_ends(ros, signal_number):
    rig = Rig(ros, TO_B)
    commands = ros.listen(TwistStamped, "/tb/cmd_vel", qos.RELIABLE)
    rig.enable()
    agent = ros.start("swarm_agent", "tb")
    ros.wait(lambda: is_moving(commands))
    ros.wait_for_more(commands, 3)
    agent.popen.send_signal(signal_number)
    ros.wait(lambda: not agent.running and not is_moving(commands))
    assert agent.popen.returncode == 0
    assert agent.output().count("driving without avoidance") == 1


def test_a_halt_cancels_the_navigators_goals(ros):
    rig = Rig(ros, TO_B)
    goals = ros.listen(PoseStamped, "/tb/goal_pose")
    cancelled = []
    ros.node.create_service(
        CancelGoal,
        "/tb/navigate_to_pose/_action/cancel_goal",
        lambda request, response: cancelled.append(request) or response,
    )
    rig.enable()
    rig.agent(command="goal")
    ros.wait(lambda: goals)
    assert goals[0].header.frame_id == "map" and 2 < goals[0].pose.position.x < 4
    rig.enable(False)
    ros.wait(lambda: cancelled)
    assert cancelled[0] == CancelGoal.Request()
    rig.enable()
    assert ros.wait_for_more(goals, 1)[0].pose == goals[0].pose


def test_the_agent_tracks_the_goal_status_and_sends_goals_in_the_localisations_frame(ros):
    rig = Rig(ros, TO_B)
    status = GoalStatusArray(status_list=[GoalStatus()])
    goals = ros.listen(PoseStamped, "/tb/goal_pose")
    status_publisher = ros.publisher(
        GoalStatusArray, "/tb/navigate_to_pose/_action/status", qos.LATCHED
    )
    fix = PoseWithCovarianceStamped()
    fix.pose.pose.position.x, fix.pose.pose.position.y = 101.0, 1.0
    ros.publisher(type(fix), "/tb/amcl_pose", qos.LATCHED).publish(fix)
    rig.enable()
    node = rig.agent(command="goal", pose="amcl", origin="-100 0 0", map_frame="tb/map")
    ros.wait(lambda: goals)
    assert goals[0].header.frame_id == "tb/map" and 102 < goals[0].pose.position.x < 104
    status.status_list[0].status = GoalStatus.STATUS_EXECUTING
    status_publisher.publish(status)
    ros.wait(lambda: node.agent.sensors.goal_status.outcome(math.inf) is Outcome.ACTIVE)
    status.status_list[0].status = GoalStatus.STATUS_ABORTED
    status_publisher.publish(status)
    ros.wait(lambda: "its navigator has aborted a goal in b" in [b.message for b in rig.heartbeats])
    ros.wait(lambda: goals[-1].pose != goals[0].pose)


def test_a_navigator_without_a_cancel_service_is_stopped_by_a_goal_at_the_robots_position(ros):
    rig = Rig(ros, TO_B)
    goals = ros.listen(PoseStamped, "/tb/goal_pose")
    rig.enable()
    rig.agent(command="goal")
    ros.wait(lambda: goals)
    rig.enable(False)
    ros.wait(lambda: goals[-1].pose.position.x == rig.x)
    assert rig.heartbeat.moves == 1


def test_the_agent_exchanges_poses_only_with_touching_regions(ros):
    rig = Rig(ros, TO_B)
    published = ros.listen(TransformStamped, ros.topics.poses("a"))
    pose_publishers = {r: ros.publisher(TransformStamped, ros.topics.poses(r)) for r in "bc"}
    other = TransformStamped(child_frame_id="other")
    other.transform.translation.x = 2.5
    ros.node.every(0.05, lambda: pose_publishers["b"].publish(other))
    node = rig.agent(avoid="poses")
    ros.wait(lambda: len(published) > 1 and node.agent.sensors.neighbours.any_received)
    assert node.agent.sensors.surroundings(node.now()).robots.tolist() == [[2.5, 0]]
    assert (published[0].child_frame_id, published[0].transform.translation.x) == ("tb", rig.x)
    assert pose_publishers["c"].get_subscription_count() == 0


def test_a_bad_policy_logs_one_warning_and_the_previous_policy_stays(ros):
    rig = Rig(ros, TO_B, odometry=False)
    agent = ros.start("swarm_agent", "tb", pose="none", region="a")
    ros.wait(lambda: rig.heartbeat.policy == TO_B.id)
    good = json.loads(TO_B.to_json())
    texts = ["{", json.dumps(good | {"format": 99}), TO_B.to_json().replace("5.0", "NaN")]
    for warnings, text in enumerate(texts, 1):
        for _ in range(2):
            rig.policy_publisher.publish(String(data=text))
            ros.wait_for_more(rig.heartbeats, 1)
        ros.wait(lambda: agent.output().count("rejected a policy") >= warnings)  # noqa: B023
    rig.enable()
    ros.wait(lambda: rig.heartbeat.region == "b")
    assert (rig.heartbeat.policy, agent.output().count("rejected a policy")) == (
        TO_B.id,
        len(texts),
    )


def test_a_bad_parameter_gives_one_line_of_output_and_exit_status_2(ros):
    agent = ros.start("swarm_agent", "tb", pose="odometri")
    ros.wait(lambda: not agent.running)
    assert agent.popen.returncode == 2
    assert len(agent.output().splitlines()) == 1
    assert "odometry" in agent.output()
