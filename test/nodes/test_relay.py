"""Tests of the law `relay` and of incompatible policies, on real nodes."""

import json
import math

import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import Float64MultiArray, String
from support.policies import certified, relay
from support.rig import Rig
from support.ros import status_message

from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.ros import qos
from swarm_tasks.topics import Heartbeat

pytestmark = pytest.mark.ros


def region_subscriptions(ros, node, namespace):
    topics = ros.node.get_subscriber_names_and_types_by_node(node, namespace)
    return {topic.removeprefix("/swarm/regions/") for topic, _ in topics if "/regions/" in topic}


@pytest.mark.slow
def test_relayed_values_pass_between_separate_counters_and_go_stale_when_a_counter_dies(ros):
    policy = ros.folder / "policy.json"
    relay((0, 0, 0, 1), robots=2, placed=False).save(policy)
    monitor = ros.add(Monitor("/swarm"))
    relayed = ros.listen(Float64MultiArray, ros.topics.relay("a"))
    counters = {r: ros.start("swarm_counter", f"counter_{r}", regions=r) for r in "abcd"}
    for name in ("tb0", "tb1"):
        ros.start("swarm_agent", name, pose="none", region="a")
    ros.start("swarm_design", policy=str(policy))

    def robots():
        return [(robot.region, robot.message) for robot in monitor.roster.robots()]

    ros.wait(lambda: relayed and list(relayed[-1].data) == [2, 0, 3])
    ros.wait(
        lambda: region_subscriptions(ros, "swarm_counter", "/counter_b") == {"a/relay", "c/relay"}
    )
    ros.wait(lambda: region_subscriptions(ros, "swarm_agent", "/tb0") == {"a/relay", "b/relay"})

    counters["c"].popen.kill()
    ros.wait(lambda: relayed[-1].data[2] == math.inf)
    assert ros.cli("start")[0] == 0
    ros.wait_for_more(relayed, 10)
    assert [robot.moves for robot in monitor.roster.robots()] == [0, 0]

    ros.start("swarm_counter", "counter_c", regions="c")
    ros.wait(lambda: robots() == [("d", "")] * 2 and monitor.at_rest())
    ros.wait(lambda: region_subscriptions(ros, "swarm_agent", "/tb0") == {"c/relay", "d/relay"})
    code, status = ros.cli("retarget", "a=1", "b=1")
    assert (code, status["law"]) == (0, "relay")
    ros.wait(lambda: sorted(robots()) == [("a", ""), ("b", "")] and monitor.at_rest())


def test_malformed_relayed_values_halt_the_agent_although_its_counts_are_fresh(ros):
    rig = Rig(ros, relay((0, 1), robots=1, placed=False), odometry=False)
    data = {"a": [1.0, 0.0, 1.0], "b": [0.0, 0.0, math.nan]}
    publishers = {r: ros.publisher(Float64MultiArray, ros.topics.relay(r)) for r in data}
    ros.node.every(
        0.05, lambda: [p.publish(Float64MultiArray(data=data[r])) for r, p in publishers.items()]
    )
    rig.enable()
    agent = ros.start("swarm_agent", "tb", pose="none", region="a")
    ros.wait(
        lambda: "rejected a message" in agent.output() and rig.heartbeat.message == "stale counts"
    )
    assert rig.heartbeat.moves == 0
    data["b"][2] = 0.0
    ros.wait(lambda: rig.heartbeat.region == "b")


def test_an_agent_halts_and_reports_why_if_the_policys_format_is_too_new(ros):
    policy = certified((0, 1), robots=1, placed=False)
    rig = Rig(ros, policy, odometry=False)
    rig.policy_publisher.publish(
        String(data=json.dumps(json.loads(policy.to_json()) | {"format": 99}))
    )
    rig.enable()
    rig.agent(pose="none", region="a")
    ros.wait(lambda: "cannot follow the policy: format: version 99" in rig.heartbeat.message)
    assert (rig.heartbeat.state, rig.heartbeat.moves) == ("halted", 0)


def test_start_is_refused_while_a_robot_keeps_an_earlier_policy(ros):
    policies = ros.publisher(String, ros.topics.policy, qos.LATCHED)
    policies.publish(String(data=relay((0, 1), placed=False).to_json()))
    heartbeats = ros.publisher(DiagnosticStatus, ros.topics.robots)
    outdated = Heartbeat("tb", "a", policy="old")
    ros.node.every(0.2, lambda: heartbeats.publish(status_message(outdated)))
    code, answer = ros.cli("start")
    assert code == 1 and "tb would still follow an earlier policy" in answer["error"]
    assert ros.node.count_publishers(ros.topics.enabled) == 0
