"""What the agent knows of its surroundings: its scanner, and the poses of robots nearby."""

import math

from geometry_msgs.msg import TransformStamped
from rclpy.publisher import Publisher
from rclpy.subscription import Subscription
from sensor_msgs.msg import LaserScan

from swarm_tasks.errors import InputError
from swarm_tasks.robot.body import Pose, scan_points
from swarm_tasks.robot.floor import floor_of
from swarm_tasks.robot.frames import Placement
from swarm_tasks.robot.senses import Senses
from swarm_tasks.robot.state import NO_MOUNT
from swarm_tasks.ros import qos
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.transforms import Transforms
from swarm_tasks.scenario import Scenario
from swarm_tasks.topics import FRAME, SCAN


class Scanner:
    """Feeds `senses` with scans. Unless it is given the `mount`, it asks tf."""

    def __init__(self, node: SwarmNode, senses: Senses, mount: Pose | None, tf: Transforms) -> None:
        self._node, self._senses, self._mount, self._tf = node, senses, mount, tf
        #: Whether scans come that it cannot place yet.
        self.waiting = False
        node.create_subscription(LaserScan, SCAN, self._hear, qos.NEWEST)

    def _hear(self, scan: LaserScan) -> None:
        mount, side = self._mount, 1
        if mount is None:
            placement = self._ask(scan.header.frame_id)
            self.waiting = placement is None
            if placement is None:
                return
            mount, side = placement.flat(), -1 if placement.upside_down else 1
        angles = side * scan.angle_min, side * scan.angle_increment
        geometry = *angles, scan.range_min, scan.range_max
        self._senses.hear_scan(
            self._node.now(),
            lambda pose: scan_points(pose.compose(mount), scan.ranges, *geometry),
            scan.range_max - math.hypot(mount.x, mount.y),
        )

    def _ask(self, frame: str) -> Placement | None:
        try:
            placement, self._senses.warning = self._tf.mount(frame), ""
        except InputError as error:
            placement = Placement()
            self._senses.warning = self._senses.warning or f"{NO_MOUNT}: {error}"[:200]
        return placement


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
