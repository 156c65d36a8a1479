"""The manual's Nav2 launch recipe on real rclpy, and `doctor`'s report of a Nav2 without scans."""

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
    """Returns the manual's XML launch file for Nav2, with the robot's name filled in."""
    [(_, xml)] = blocks(ROOT / "docs/robots.md", "xml")
    return ElementTree.fromstring(xml.replace("$(var robot)", robot))


def add_costmap(ros, nav2_namespace, remappings=(), name="local_costmap"):
    """Creates a node like a Nav2 costmap: in a namespace of its name, subscribed to `/scan`."""
    arguments = [word for pair in remappings for word in ("-r", ":=".join(pair))]
    node = SwarmNode(
        name, namespace=f"{nav2_namespace}/{name}", cli_args=["--ros-args", *arguments]
    )
    topic = node.create_subscription(LaserScan, "/scan", lambda _: None, 1).topic_name
    return wait_for_discovery(ros, ros.add(node), topic)


def wait_for_discovery(ros, node, topic):
    """Waits until the graph shows an endpoint on `topic` in the node's namespace."""
    lookups = ros.node.get_subscriptions_info_by_topic, ros.node.get_publishers_info_by_topic
    namespace = node.get_namespace()
    ros.wait(
        lambda: any(
            endpoint.node_namespace == namespace for lookup in lookups for endpoint in lookup(topic)
        )
    )
    return node


def findings(ros, robot):
    graph = dict(ros.node.get_topic_names_and_types())
    return list(blind_navigators(ros.node, graph, [Heartbeat(robot, "a")]))


def test_the_recipe_remaps_a_costmap_to_the_topics_of_its_robot(ros):
    remappings = [(rule.get("from"), rule.get("to")) for rule in recipe("tb1").iter("set_remap")]
    node = add_costmap(ros, "/tb1", remappings)
    for topic in ("/scan", "/map", "/tf", "/tf_static", "/closure_filter_info"):
        assert node.resolve_topic_name(topic) == f"/tb1{topic}"
    ros.publisher(LaserScan, "/tb1/scan")
    assert findings(ros, "tb1") == []


def test_the_recipe_gives_nav2_an_absolute_namespace():
    [namespace] = recipe("tb1").findall(".//include/arg[@name='namespace']")
    assert namespace.get("value") == "/tb1"


def test_doctor_names_the_blind_costmaps_of_a_robot_that_is_not_halted(ros):
    rig = Rig(ros, certified((1, 0), robots=1))
    monitor = ros.add(Monitor("/swarm"))
    rig.agent(command="none", avoid="none")
    rig.enable()
    ros.publisher(LaserScan, "/tb/scan")
    for name in ("global_costmap", "local_costmap"):
        add_costmap(ros, "/tb", [("/scan", "scan")], name)
    ros.wait(lambda: [robot.state for robot in monitor.roster.robots()] == ["serving"])
    assert sorted(finding for finding in diagnose(monitor) if finding.subject == "tb") == [
        (
            "tb",
            f"its navigator gets no scans: nothing publishes /tb/{name}/scan for {name}",
            "in Nav2's parameters or remappings, name /tb/scan, with the leading slash",
        )
        for name in ("global_costmap", "local_costmap")
    ]


def test_a_blind_costmap_is_reported_only_for_the_robot_that_it_serves(ros):
    add_costmap(ros, "/tb10")
    add_costmap(ros, "", name="global_costmap")
    agent = ros.add(SwarmNode("swarm_agent", namespace="/alone"))
    agent.create_publisher(PoseStamped, "/goal_pose", 1)
    agent.create_subscription(LaserScan, "/alone/scan", lambda _: None, 1)
    wait_for_discovery(ros, agent, "/goal_pose")
    assert findings(ros, "tb1") == []
    for robot, name in (("tb10", "local_costmap"), ("alone", "global_costmap")):
        [(_, problem, remedy)] = findings(ros, robot)
        assert problem.endswith(f"nothing publishes /scan for {name}")
        assert remedy.startswith("start its scanner")
