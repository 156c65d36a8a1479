"""An agent node whose kind the policy lacks, over real topics."""

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import TransformStamped, Twist
from std_msgs.msg import String
from support.rig import Rig
from support.scripted import to_b_with_kinds

pytestmark = pytest.mark.ros


def test_it_stands_still_and_publishes_its_pose_until_a_policy_has_its_kind(ros):
    rig = Rig(ros, to_b_with_kinds("plain"))
    commands = ros.listen(Twist, "/tb/cmd_vel")
    poses = ros.listen(TransformStamped, ros.topics.poses("a"))
    rig.enable()
    rig.agent(kind="scout")
    ros.wait(lambda: rig.heartbeat.fault.key == "unknown_kind" and poses)
    assert (rig.heartbeat.state, rig.heartbeat.region, rig.heartbeat.kind) == (
        "halted",
        "",
        "scout",
    )
    assert poses[-1].child_frame_id.startswith("tb") and all(each == Twist() for each in commands)
    rig.policy_publisher.publish(String(data=to_b_with_kinds("plain", "scout").to_json()))
    ros.wait(lambda: rig.heartbeat.region == "a")
    assert rig.heartbeat.fault.key != "unknown_kind"
