"""The problems that `swarm-tasks doctor` finds in a live swarm."""

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from support.policies import certified
from support.rig import Rig

from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.operation.doctor import diagnose
from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.ros import qos
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import ERROR, Heartbeat

pytestmark = pytest.mark.ros


def test_doctor_reports_a_domain_without_any_swarm_node(ros):
    code, report = ros.cli("doctor")
    assert code == 1
    assert "nobody of /swarm is on ROS domain" in report["findings"][0]["problem"]


def test_a_swarm_in_which_no_robot_has_a_region_yet_is_not_on_target(ros):
    rig, monitor = Rig(ros, certified((1, 0), robots=1)), ros.add(Monitor("/swarm"))
    rig.publishes_pose = False
    rig.agent(command="none")
    ros.wait(lambda: monitor.policy and monitor.roster.robots())
    assert [monitor.status()[key] for key in ("counts", "on_target")] == [[0, 0], False]
    rig.publishes_pose = True
    ros.wait(lambda: monitor.status()["on_target"])


def test_doctor_reports_why_each_robot_does_not_move(ros):
    rig = Rig(ros, certified((0, 1), robots=1))
    rig.x = 50.0
    rig.agent(command="none")
    ros.publisher(PoseStamped, "/mocap/pose")
    ros.publisher(PoseStamped, "/mistyped/odom")
    ros.listen(TwistStamped, "/mistyped/cmd_vel", qos.RELIABLE)
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    ros.listen(Twist, "/mocap/cmd_vel", latched)
    ros.listen(Twist, "/forgotten/cmd_vel")
    for name in ("mocap", "mistyped"):
        ros.start("swarm_agent", name, command="twist")
    ros.wait(lambda: len({beat.name for beat in rig.heartbeats}) == 3)
    # On a busy machine, the robot may not have a policy or a fresh pose yet when `doctor` looks.
    code, report = ros.cli_until(lambda report: "outside every region" in str(report), "doctor")
    found = "\n".join("{subject}: {problem}; {remedy}".format(**f) for f in report["findings"])
    assert code == 1
    for expected in (
        "swarm: not enabled; run `swarm-tasks start`",
        "tb: outside every region",
        "mocap: no pose: nothing publishes /mocap/odom; set pose:=pose_stamped",
        "mocap: incompatible QoS on /mocap/cmd_vel",
        "mistyped: no pose, wrong message type: /mistyped/odom is geometry_msgs/msg/PoseStamped",
        "set command:=twist_stamped",
        "forgotten: no agent",
    ):
        assert expected in found


def test_the_publishers_of_a_dormant_standby_are_no_counter(ros):
    monitor = ros.add(Monitor("/swarm"))
    heartbeats = monitor.link.publisher(monitor.runtime.channels.heartbeats)
    # A robot on Zenoh has its pose topic in another domain, so only its own message counts.
    fault = FaultCode.NO_POSE.fault()
    robot = Heartbeat("tb", "", "halted", ERROR, fault, routers=2, standby=True)
    monitor.every(0.1, lambda: heartbeats.publish(robot))

    def problems_with_counter(namespace, publishers):
        node = ros.add(SwarmNode("swarm_counter", namespace=namespace))
        node.link.publisher(node.runtime.channels.size)
        ros.wait(lambda: monitor.count_publishers("/swarm/size") == publishers)
        ros.wait(monitor.roster.robots)
        return {finding.problem for finding in diagnose(monitor)}

    others = {"no policy has been published", "not enabled", "no pose"}
    assert problems_with_counter("tb", 1) == others | {"no counter is running"}
    assert problems_with_counter("", 2) == others
