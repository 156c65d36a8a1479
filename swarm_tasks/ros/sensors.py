"""A real robot's scanner."""

from sensor_msgs.msg import LaserScan

from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.sensing.range_scan import ScanGeometry
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.robot.sensing.transforms import Transform3D
from swarm_tasks.ros import qos
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.transforms import Transforms
from swarm_tasks.topics import SCAN


class Scanner:
    """Feeds `sensors` with scans. Unless it is given the `mount`, it asks tf."""

    def __init__(
        self, node: SwarmNode, sensors: SensorState, mount: Pose | None, tf: Transforms
    ) -> None:
        self._node, self._sensors, self._mount, self._tf = node, sensors, mount, tf
        #: Whether scans come that it cannot place yet.
        self.waiting = False
        node.create_subscription(LaserScan, SCAN, self._hear, qos.NEWEST)

    def _hear(self, scan: LaserScan) -> None:
        stamp = scan.header.stamp.sec + 1e-9 * scan.header.stamp.nanosec
        self._sensors.timing.on_stamp("scan", self._node.now(), stamp, 1e-9 * self._node.stamp())
        mount, side = self._mount, 1
        if mount is None:
            placement = self._ask(scan.header.frame_id)
            self.waiting = placement is None
            if placement is None:
                return
            mount, side = placement.to_pose_2d(), -1 if placement.upside_down else 1
        angles = side * scan.angle_min, side * scan.angle_increment
        geometry = ScanGeometry(*angles, len(scan.ranges), scan.range_min, scan.range_max, mount)
        self._sensors.on_ranges(self._node.now(), geometry, lambda: scan.ranges)

    def _ask(self, frame: str) -> Transform3D | None:
        try:
            placement = self._tf.mount(frame)
            self._sensors.setup_warnings.clear(FaultCode.NO_MOUNT)
        except InputError as error:
            placement = Transform3D()
            self._sensors.setup_warnings.add(FaultCode.NO_MOUNT, cause=error)
        return placement
