"""The agent's own pose, from a topic or from tf."""

import contextlib
import math
from collections.abc import Callable

from geometry_msgs.msg import PoseStamped
from rclpy.qos import QoSProfile

from swarm_tasks.bags.messages import ODOMETRY, pose_3d_reader
from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import NO_FAULT, Fault, FaultCode
from swarm_tasks.inputs import values
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.sensing.sensor_state import AmclSensorState, SensorState
from swarm_tasks.robot.sensing.transforms import Transform3D
from swarm_tasks.ros import qos
from swarm_tasks.ros.amcl import AmclFixes
from swarm_tasks.ros.messages import message_type, write_pose
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.transforms import Transforms
from swarm_tasks.topics import AGENT_POSE, FRAME, ODOM, POSE_SOURCES, TF, UP

_PASS_ON_EVERY = 0.045  # s at least


class Localisation:
    """Feeds `sensors` from the pose source, and from the wheels' odometry beside it.

    `topic` is where bags and views find that pose. One that they could not read as it comes, from
    tf or with y up, is passed on there.
    """

    def __init__(
        self, node: SwarmNode, source: str, origin: Pose, timeout: float, tf: Transforms
    ) -> None:
        self._node, self._tf = node, tf
        up = node.text("up", UP[0], "the pose's axis that points up")
        self._y_up = (
            up == "True" or values.read_choice(up, "up", UP) == "y"
        )  # ROS reads `y` as true
        #: What the user's localisation and navigator call the map's frame.
        self.frame = node.text("map_frame", FRAME, "the frame of tf's pose, and of goals") or FRAME
        topic = node.text("pose_topic", "", "in place of the usual one")
        if source == TF and topic:
            raise InputError("pose_topic: pose tf has none; remap `tf` and `tf_static` instead")
        if self._y_up and source in ("amcl", "turtlesim"):
            raise InputError(f"up: pose {source} has z up")
        self.sensors = sensors = (
            AmclSensorState(origin, timeout)
            if source == "amcl"
            else SensorState(origin, timeout, source == "odometry")
        )
        self._passed_on, self._publisher = -math.inf, None
        self._fixes: AmclFixes | None = None
        if source == TF:
            tf.follow(self._look_up)
            sensors.pose_source.set_problem(FaultCode.NO_FRAME.fault(frames=self.frame))
        else:
            usual, types = POSE_SOURCES[source]
            topic = self._subscribe(topic or usual, types, self._hear, qos.NEWEST)
            if source == "amcl":  # it latches its last fix, and a robot at rest gets no other
                self._subscribe(topic, types, self._hear, qos.LATCHED)
                self._fixes = AmclFixes(node, topic, sensors)
            elif self._y_up:
                sensors.pose_source.set_problem(Fault(f"none has come on {topic}"))
        if topic != node.resolve_topic_name(ODOM):
            self._subscribe(ODOM, (ODOMETRY,), self._hear_wheels, qos.NEWEST)
        if source == TF or self._y_up:
            self._publisher = node.create_publisher(PoseStamped, AGENT_POSE, qos.RELIABLE)
        self.topic = self._publisher.topic_name if self._publisher else topic

    def _subscribe(
        self,
        topic: str,
        types: tuple[str, ...],
        note: Callable[[float, float, Transform3D], None],
        profile: QoSProfile,
    ) -> str:
        node = self._node
        read = pose_3d_reader(types[0])  # building the message would cost more than a step

        def hear(serialised: bytes) -> None:
            with contextlib.suppress(InputError):
                stamp, numbers = read(serialised)
                if (placement := Transform3D(*numbers)).valid:
                    note(node.now(), stamp, placement)

        kind = message_type(*types)
        return str(node.create_subscription(kind, topic, hear, profile, raw=True).topic_name)

    def _hear_wheels(self, now: float, stamp: float, placement: Transform3D) -> None:
        self.sensors.on_odometry(now, placement.to_pose_2d())
        if self._fixes:  # the odometry carries the pose between them
            self._note_stamp(now, stamp)

    def _note_stamp(self, now: float, stamp: float) -> None:
        self.sensors.timing.on_stamp("pose", now, stamp, self._node.stamp() * 1e-9)

    def _look_up(self, now: float) -> None:
        timeout = self.sensors.pose_source.timeout
        try:
            if placement := self._tf.tree.locate(now, self.frame, timeout):
                self._hear(now, self._tf.tree.stamp, placement)
        except InputError as error:
            self.sensors.pose_source.set_problem(Fault.of(error))

    def _hear(self, now: float, stamp: float, placement: Transform3D) -> None:
        try:
            pose = placement.on_the_floor(self._y_up)
        except InputError as error:
            self.sensors.pose_source.set_problem(Fault.of(error))
            return
        self.sensors.pose_source.set_problem(NO_FAULT)
        if self._fixes:
            self._fixes.on_fix(now, stamp, pose)
            return
        self._note_stamp(now, stamp)
        self.sensors.on_pose(now, pose)
        publisher, taken = self._publisher, self.sensors.pose_source.age(now) == 0
        if publisher and taken and now - self._passed_on >= _PASS_ON_EVERY:
            self._passed_on, message = now, PoseStamped()
            message.header.frame_id = self.frame
            message.header.stamp = self._node.get_clock().now().to_msg()
            write_pose(pose, message.pose)
            publisher.publish(message)
