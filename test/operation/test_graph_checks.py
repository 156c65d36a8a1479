"""The manual's Nav2 recipe, resolved by real rclpy, and what `doctor` says of a blind Nav2."""

from xml.etree import ElementTree

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped
from sensor_msgs.msg import LaserScan
from support.manual import ROOT, blocks
from support.policies import certified
from support.rig import Rig

from swarm_tasks.operation.doctor import diagnose
from swarm_tasks.operation.graph_checks import blind_navigators
from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import Heartbeat

pytestmark = pytest.mark.ros


def recipe(robot):
    [(_, xml)] = blocks(ROOT / "docs/robots.md", "xml")
    return ElementTree.fromstring(xml.replace("$(var robot)", robot))


def costmap(ros, nav2, remappings=(), name="local_costmap"):
    """As Nav2 makes one: a node in a namespace of its own name, which subscribes to `/scan`."""
    arguments = [word for pair in remappings for word in ("-r", ":=".join(pair))]
    node = SwarmNode(name, namespace=f"{nav2}/{name}", cli_args=["--ros-args", *arguments])
    topic = node.create_subscription(LaserScan, "/scan", lambda _: None, 1).topic_name
    return seen(ros, ros.add(node), topic)


def seen(ros, node, topic):
    """Wait until the graph shows one of the node's endpoints on the topic, with the node's name."""
    lookups = ros.node.get_subscriptions_info_by_topic, ros.node.get_publishers_info_by_topic
    home = node.get_namespace()
    ros.wait(lambda: any(e.node_namespace == home for look in lookups for e in look(topic)))
    return node


def findings(ros, robot):
    graph = dict(ros.node.get_topic_names_and_types())
    return list(blind_navigators(ros.node, graph, [Heartbeat(robot, "a")]))


def test_the_recipe_gives_a_costmap_its_robots_topics(ros):
    remappings = [(rule.get("from"), rule.get("to")) for rule in recipe("tb1").iter("set_remap")]
    node = costmap(ros, "/tb1", remappings)
    for topic in ("/scan", "/map", "/tf", "/tf_static"):
        assert node.resolve_topic_name(topic) == f"/tb1{topic}"
    ros.publisher(LaserScan, "/tb1/scan")
    assert findings(ros, "tb1") == []


def test_the_recipe_gives_nav2_a_namespace_that_it_may_push_again():
    [namespace] = recipe("tb1").findall(".//include/arg[@name='namespace']")
    assert namespace.get("value") == "/tb1"


def test_doctor_names_the_blind_costmaps_of_a_robot_that_is_not_halted(ros):
    rig, monitor = Rig(ros, certified((1, 0), robots=1)), ros.add(Monitor("/swarm"))
    rig.agent(command="none", avoid="none")
    rig.enable()
    ros.publisher(LaserScan, "/tb/scan")
    for name in ("global_costmap", "local_costmap"):
        costmap(ros, "/tb", [("/scan", "scan")], name)
    ros.wait(lambda: [robot.state for robot in monitor.roster.robots()] == ["serving"])
    assert sorted(finding for finding in diagnose(monitor) if finding.subject == "tb") == [
        (
            "tb",
            f"its navigator gets no scans: nothing publishes /tb/{name}/scan for {name}",
            "in Nav2's parameters or remappings, name /tb/scan, with the leading slash",
        )
        for name in ("global_costmap", "local_costmap")
    ]


def test_a_blind_costmap_is_blamed_only_on_the_robot_that_it_serves(ros):
    costmap(ros, "/tb10")
    costmap(ros, "", name="global_costmap")
    agent = ros.add(SwarmNode("swarm_agent", namespace="/alone"))
    agent.create_publisher(PoseStamped, "/goal_pose", 1)
    agent.create_subscription(LaserScan, "/alone/scan", lambda _: None, 1)
    seen(ros, agent, "/goal_pose")
    assert findings(ros, "tb1") == []
    for robot, name in (("tb10", "local_costmap"), ("alone", "global_costmap")):
        [(_, problem, remedy)] = findings(ros, robot)
        assert problem.endswith(f"nothing publishes /scan for {name}")
        assert remedy.startswith("start its scanner")
