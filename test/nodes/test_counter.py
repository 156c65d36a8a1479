"""Tests of the counter node as a process."""

import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import String, UInt32
from support.policies import certified
from support.ros import status_message

from swarm_tasks.ros import qos
from swarm_tasks.topics import Heartbeat

pytestmark = pytest.mark.ros


def test_the_counter_publishes_only_complete_counts_and_only_for_its_own_regions(ros):
    policy = certified((0.5, 0.5, 0))
    ros.publisher(String, ros.topics.policy, qos.LATCHED).publish(String(data=policy.to_json()))
    robots = [Heartbeat(f"tb{n}", region) for n, region in enumerate("aaab")]
    bad_heartbeats = [
        DiagnosticStatus(name="nowhere"),
        status_message(Heartbeat("big", "a" * 9000)),
    ]
    bad_heartbeats += [status_message(Heartbeat("elsewhere", "z"))]
    publisher = ros.publisher(DiagnosticStatus, ros.topics.robots)
    ros.node.every(0.2, lambda: [publisher.publish(status_message(robot)) for robot in robots])
    ros.node.every(0.2, lambda: [publisher.publish(message) for message in bad_heartbeats])
    sizes = ros.listen(UInt32, ros.topics.size)
    counts = {region: ros.listen(UInt32, ros.topics.count(region)) for region in "abc"}
    counter = ros.start("swarm_counter", regions=["a", "c"], forget_after=2)
    ros.wait(lambda: len(counts["a"]) > 2 and counts["c"])
    received = {region: {count.data for count in messages} for region, messages in counts.items()}
    assert received == {"a": {3}, "b": set(), "c": {0}}
    assert {size.data for size in sizes} == {4}
    del robots[0]
    ros.wait(lambda: (sizes[-1].data, counts["a"][-1].data) == (3, 2))
    assert counter.output().count("rejected a heartbeat") == len(bad_heartbeats)
