"""Receiving a real robot's laser scans."""

from sensor_msgs.msg import LaserScan

from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.sensing.range_scan import ScanGeometry
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.robot.sensing.transform_3d import Transform3D
from swarm_tasks.ros import qos
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.transform_listener import TransformListener
from swarm_tasks.topics import SCAN


class ScanSubscriber:
    """A subscriber that passes the robot's scans to `sensors`.

    `mount` is the scanner's pose on the robot. If it is None, the pose is looked up in `tf`.
    """

    def __init__(
        self, node: SwarmNode, sensors: SensorState, mount: Pose | None, tf: TransformListener
    ) -> None:
        self._node = node
        self._sensors = sensors
        self._mount = mount
        self._tf = tf
        #: Whether scans arrive, but are dropped because tf has not yet given the scanner's pose.
        self.waits_for_mount = False
        node.create_subscription(LaserScan, SCAN, self._on_scan, qos.NEWEST)

    def _on_scan(self, scan: LaserScan) -> None:
        stamp = scan.header.stamp.sec + 1e-9 * scan.header.stamp.nanosec
        self._sensors.timing.on_stamp("scan", self._node.now(), stamp, 1e-9 * self._node.stamp())
        mount = self._mount
        angles = scan.angle_min, scan.angle_increment
        if mount is None:
            transform = self._look_up_mount(scan.header.frame_id)
            self.waits_for_mount = transform is None
            if transform is None:
                return
            mount = transform.to_pose_2d()
            if transform.upside_down:
                angles = -scan.angle_min, -scan.angle_increment
        geometry = ScanGeometry(*angles, len(scan.ranges), scan.range_min, scan.range_max, mount)
        self._sensors.on_ranges(self._node.now(), geometry, lambda: scan.ranges)

    def _look_up_mount(self, frame: str) -> Transform3D | None:
        """Returns the scanner's pose on the base, or None while tf may still give it.

        If tf does not give the pose in time, this sets a warning and returns the identity.
        """
        try:
            transform = self._tf.look_up_mount(frame)
            self._sensors.setup_warnings.clear(FaultCode.NO_MOUNT)
        except InputError as error:
            transform = Transform3D()
            self._sensors.setup_warnings.add(FaultCode.NO_MOUNT, cause=error)
        return transform
