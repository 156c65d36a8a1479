"""The agent's inputs from its own robot: pose, scanner, and the poses of robots nearby."""

import contextlib
import math
from typing import Any

from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription
from sensor_msgs.msg import LaserScan

from swarm_tasks.bags.messages import ODOMETRY, pose_reader
from swarm_tasks.errors import InputError
from swarm_tasks.robot.body import Pose, scan_points
from swarm_tasks.robot.floor import floor_of
from swarm_tasks.robot.senses import AmclSenses, Senses
from swarm_tasks.ros import qos
from swarm_tasks.ros.messages import message_type
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.scenario import Scenario
from swarm_tasks.topics import FRAME, ODOM, POSE_SOURCES, SCAN


def follow_pose(node: SwarmNode, source: str, origin: Pose, timeout: float) -> tuple[Senses, str]:
    """Senses fed from the pose source, and the full name of its topic."""
    usual, types = POSE_SOURCES[source]
    topic = node.text("pose_topic", "", "in place of the usual one") or usual
    kind = message_type(*types)
    wheels = source == "odometry"
    senses = AmclSenses(origin, timeout) if source == "amcl" else Senses(origin, timeout, wheels)

    def subscribe(topic: str, kind: Any, name: str, note: Any, profile: QoSProfile) -> Subscription:
        read = pose_reader(name, oriented=True)  # building the message would cost more than a step

        def hear(serialised: bytes) -> None:
            with contextlib.suppress(InputError):  # a pose that is not finite is no pose
                note(node.now(), Pose(*read(serialised)[1:]))

        return node.create_subscription(kind, topic, hear, profile, raw=True)

    subscription = subscribe(topic, kind, types[0], senses.hear_pose, qos.NEWEST)
    if isinstance(senses, AmclSenses):
        # AMCL latches its last fix, and a robot at rest gets no other.
        subscribe(topic, kind, types[0], senses.hear_pose, qos.LATCHED)
    if subscription.topic_name != node.resolve_topic_name(ODOM):
        subscribe(ODOM, Odometry, ODOMETRY, senses.hear_odometry, qos.NEWEST)
    return senses, subscription.topic_name


def follow_scan(node: SwarmNode, senses: Senses, mount: Pose) -> None:
    def hear(scan: LaserScan) -> None:
        geometry = scan.angle_min, scan.angle_increment, scan.range_min, scan.range_max
        senses.hear_scan(
            node.now(),
            lambda pose: scan_points(pose.compose(mount), scan.ranges, *geometry),
            scan.range_max - math.hypot(mount.x, mount.y),
        )

    node.create_subscription(LaserScan, SCAN, hear, qos.NEWEST)


class PoseExchange:
    """Trades poses with the robots in the same and the touching regions, and with no others.

    Publishers for the touching regions stand ready, so that nobody loses sight of a robot while
    discovery catches up with its crossing. The others expect a pose at least every `interval` s.
    One that does not `listen` begins to once its scanner is blind.
    """

    def __init__(
        self, node: SwarmNode, name: str, senses: Senses, listen: bool, interval: float
    ) -> None:
        self._node, self._name, self._senses, self._listen = node, name, senses, listen
        self._interval = interval
        self._publishers: dict[str, Publisher] = {}
        self._subscriptions: dict[str, Subscription] = {}
        self._here: tuple[Scenario, int, bool] | None = None
        self._message = TransformStamped(child_frame_id=name)
        self._message.header.frame_id = FRAME
        self._sent = -float("inf")

    def update(self, now: float, scenario: Scenario, moving: bool) -> None:
        pose = self._senses.pose
        if pose is None or not scenario.polygons:
            return
        floor = floor_of(scenario)
        last = self._here[1] if self._here and self._here[0] is scenario else None
        index = floor.nearest(pose.x, pose.y, last)
        if index is None and (index := last) is None:
            return
        self._listen = listen = self._listen or self._senses.blind
        if index != last or not self._here or listen != self._here[2]:
            self._here = scenario, index, listen
            self._connect({scenario.regions[v] for v in floor.touching(index)}, listen)
        publisher = self._publishers.get(scenario.regions[index])
        if moving:  # an old pose would pass for a new one, where silence makes the others wary
            due = self._senses.pose_age(now) <= self._interval
        else:
            due = now - self._sent >= 0.75 * self._interval
        if due and publisher and publisher.get_subscription_count():
            self._sent = now
            self._message.header.stamp = self._node.get_clock().now().to_msg()
            place = self._message.transform.translation
            place.x, place.y = float(pose.x), float(pose.y)
            publisher.publish(self._message)

    def _connect(self, regions: set[str], listen: bool) -> None:
        node, kind = self._node, TransformStamped

        def advertise(region: str) -> Publisher:
            return node.create_publisher(kind, node.topics.poses(region), qos.RELIABLE)

        def subscribe(region: str) -> Subscription:
            return node.create_subscription(kind, node.topics.poses(region), self._hear, qos.SHARED)

        node.keep(self._publishers, regions, advertise)
        node.keep(self._subscriptions, regions if listen else (), subscribe)

    def _hear(self, message: TransformStamped) -> None:
        if message.child_frame_id != self._name:
            place = message.transform.translation
            self._senses.hear_neighbour(self._node.now(), message.child_frame_id, place.x, place.y)
