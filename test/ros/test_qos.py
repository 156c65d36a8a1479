"""How the QoS profiles behave on real DDS."""

import pytest

pytest.importorskip("rclpy")

from std_msgs.msg import UInt32

from swarm_tasks.link.channel import Qos
from swarm_tasks.ros import qos

pytestmark = pytest.mark.ros


def test_the_deepest_queue_keeps_the_newest_messages_of_a_burst_that_overfills_it(ros):
    deepest = max(Qos, key=lambda quality: quality.depth)
    received = ros.listen(UInt32, "/burst", qos.profile(deepest))
    publisher = ros.publisher(UInt32, "/burst")
    ros.wait(publisher.get_subscription_count)
    sent = range(deepest.depth + 100)
    for number in sent:  # within one process, Fast DDS delivers each before `publish` returns
        publisher.publish(UInt32(data=number))
    ros.wait(lambda: received)
    assert received[0].data == 100
    ros.wait(lambda: received[-1].data == sent[-1])
    assert len(received) == deepest.depth
