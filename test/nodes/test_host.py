"""Tests of the host node, which runs many agents in one process."""

import pytest

pytest.importorskip("rclpy")

from std_msgs.msg import Bool, String
from support.policies import certified

from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.ros import qos
from swarm_tasks.topics import Orders

pytestmark = pytest.mark.ros


def test_a_large_host_has_a_node_per_robot_shares_subscriptions_and_publishes_tasks_on_demand(ros):
    policy = certified((0.5, 0.5), robots=500)
    ros.publisher(String, ros.topics.policy, qos.LATCHED).publish(String(data=policy.to_json()))
    scenario = ros.folder / "two.yaml"
    scenario.write_text("{robots: 500, regions: [a, b], edges: [[a, b]], target: [250, 250]}")
    monitor = ros.add(Monitor("/swarm"))
    host = ros.start("swarm_host", scenario=str(scenario), host="201-310", pose="none", period=0.5)
    ros.wait(lambda: monitor.roster.counts() == {"a": 50, "b": 60})
    ros.wait(lambda: ("swarm_agent", "/robot_310") in ros.node.get_node_names_and_namespaces())
    # Each shared topic has one subscription from the host, and one from the monitor.
    for topic in ros.topics.count("a"), ros.topics.size, ros.topics.policy, ros.topics.enabled:
        ros.wait(lambda: ros.node.count_subscribers(topic) == 2)  # noqa: B023
    assert ros.node.count_publishers("/robot_310/task") == 0
    tasks = ros.listen(String, "/robot_310/task", qos.LATCHED)
    ros.wait(lambda: tasks)
    assert tasks[0].data == "b"
    ros.publisher(Bool, "/robot_201/busy", qos.LATCHED).publish(Bool(data=True))
    orders = ros.publisher(String, ros.topics.orders)
    order = Orders({"robot_202": 1}).to_json()
    ros.node.every(0.2, lambda: orders.publish(String(data=order)))
    duties = {("robot_201", "busy"), ("robot_202", "withdrawn")}
    ros.wait(lambda: {(r.name, r.duty) for r in monitor.roster.robots() if r.duty} == duties)
    assert ros.node.count_subscribers("/robot_203/busy") == 0
    host.popen.terminate()
    ros.wait(lambda: not host.running)
    assert host.popen.returncode == 0
