"""The mask that an agent publishes for Nav2's keep-out filter, over real topics."""

import math

import pytest

pytest.importorskip("rclpy")

from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import String
from support.policies import certified
from support.rig import Rig

from swarm_tasks.ros.order_store import DiskOrderStore
from swarm_tasks.topics import NO_CLOSURES, Orders

pytestmark = pytest.mark.ros

POLICY = certified((1, 0), robots=1)
SPILL = NO_CLOSURES.with_order("spill", (2 + 0j, 3 + 0j, 3 + 1j, 2 + 1j))
#: The profile with which the filter subscribes in Jazzy and Kilted.
FILTER_QOS = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL
)


def is_lethal(mask, x, y):
    """Looks a point up as the filter does, which ignores the orientation of the origin."""
    info = mask.info
    column = math.floor((x - info.origin.position.x) / info.resolution)
    row = math.floor((y - info.origin.position.y) / info.resolution)
    inside = 0 <= column < info.width and 0 <= row < info.height
    return inside and mask.data[row * info.width + column] == 100


def test_the_mask_follows_the_orders_to_close_and_to_reopen(ros):
    Rig(ros, POLICY).agent(command="goal")
    masks = ros.listen(OccupancyGrid, "/tb/closure_mask", FILTER_QOS)
    ros.wait(lambda: masks and masks[-1].info.width > 401)  # the floor is known
    assert masks[-1].header.frame_id == "map" and set(masks[-1].data) == {-1}
    closures, publisher = SPILL, ros.publisher(String, ros.topics.orders)
    ros.node.every(
        0.05, lambda: publisher.publish(String(data=Orders(closures=closures).to_json()))
    )
    ros.wait(lambda: is_lethal(masks[-1], 2.5, 0.5))
    edge = 3 + POLICY.scenario.robot.radius
    assert is_lethal(masks[-1], edge - 0.001, 0.5) and not is_lethal(masks[-1], edge + 0.08, 0.5)
    received = len(masks)
    closures = SPILL.with_order("spill")
    ros.wait(lambda: not is_lethal(masks[-1], 2.5, 0.5))
    assert set(masks[-1].data) == {-1} and len(masks) == received + 1


def test_a_restarted_agent_publishes_its_stored_closures_in_the_frame_of_its_localisation(ros):
    DiskOrderStore(ros.node, "tb").write_closures(SPILL)
    Rig(ros, None).agent(command="goal", pose="amcl", origin="10 0 1.5708", map_frame="tb/map")
    masks = ros.listen(OccupancyGrid, "/tb/closure_mask", FILTER_QOS)
    ros.wait(lambda: masks)
    # That frame's x points north and its y west, from a point 7.5 m east of the area's middle.
    assert masks[0].header.frame_id == "tb/map" and masks[0].info.origin.orientation.w == 1
    assert is_lethal(masks[0], 0.5, 7.5) and not is_lethal(masks[0], 2.5, 0.5)


def test_an_agent_that_steers_its_robot_publishes_no_mask(ros):
    assert not Rig(ros, None).agent().count_publishers("/tb/closure_mask")
