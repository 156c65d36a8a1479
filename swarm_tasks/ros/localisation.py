"""Receiving the robot's own pose, from a topic or from tf."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass

from geometry_msgs.msg import PoseStamped
from rclpy.qos import QoSProfile

from swarm_tasks.bags.messages import ODOMETRY, pose_3d_reader
from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import NO_FAULT, Fault, FaultCode
from swarm_tasks.inputs import values
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.sensing.sensor_state import AmclSensorState, SensorState
from swarm_tasks.robot.sensing.transform_3d import Transform3D
from swarm_tasks.ros import qos
from swarm_tasks.ros.amcl import AmclFixFilter
from swarm_tasks.ros.messages import message_type, write_pose
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.transform_listener import TransformListener
from swarm_tasks.topics import AGENT_POSE, FRAME, ODOM, POSE_SOURCES, TF, UP


@dataclass(frozen=True)
class _Tuning:
    #: The shortest time in s between two republished poses. It limits the traffic from a fast
    #: source, and is short enough to pass every pose of a source at 20 Hz.
    min_republish_interval: float = 0.045


_TUNING = _Tuning()

#: The pose sources whose frame is the navigator's too, so that `origin` also applies to its input.
LOCALISED_SOURCES = ("amcl", TF)


def read_map_frame(node: SwarmNode) -> str:
    """Returns the name of the map's frame in the user's localisation and navigator."""
    return node.text("map_frame", FRAME, "the frame of tf's pose, and of goals") or FRAME


class Localisation:
    """The subscriptions that pass the robot's pose and its wheel odometry to `sensors`.

    Args:
        source: the value of the parameter `pose`, which names the kind of pose source.
        origin: the pose of the source's frame in the frame that all robots share.
        timeout: the age in s at which a pose is stale.
    """

    def __init__(
        self, node: SwarmNode, source: str, origin: Pose, timeout: float, tf: TransformListener
    ) -> None:
        self._node = node
        self._tf = tf
        up = node.text("up", UP[0], "the pose's axis that points up")
        # ROS parses parameters as YAML, in which `y` means true.
        self._y_up = up == "True" or values.read_choice(up, "up", UP) == "y"
        #: The name of the map's frame in the user's localisation and navigator.
        self.frame = read_map_frame(node)
        topic = node.text("pose_topic", "", "the pose's topic, if not the source's default")
        if source == TF and topic:
            raise InputError("pose_topic: pose tf has none; remap `tf` and `tf_static` instead")
        if self._y_up and source in ("amcl", "turtlesim"):
            raise InputError(f"up: pose {source} has z up")
        self.sensors = sensors = (
            AmclSensorState(origin, timeout)
            if source == "amcl"
            else SensorState(origin, timeout, source == "odometry")
        )
        self._last_republished = -math.inf
        self._publisher = None
        self._amcl_filter: AmclFixFilter | None = None
        if source == TF:
            tf.follow(self._on_tf)
            sensors.pose_source.set_problem(FaultCode.NO_FRAME.fault(frames=self.frame))
        else:
            default_topic, types = POSE_SOURCES[source]
            topic = self._subscribe(topic or default_topic, types, self._on_pose, qos.NEWEST)
            if source == "amcl":  # a stationary robot gets only the fix that AMCL has latched
                self._subscribe(topic, types, self._on_pose, qos.LATCHED)
                self._amcl_filter = AmclFixFilter(node, topic, sensors)
            elif self._y_up:
                sensors.pose_source.set_problem(Fault(f"none has arrived on {topic}"))
        if topic != node.resolve_topic_name(ODOM):
            self._subscribe(ODOM, (ODOMETRY,), self._on_odometry, qos.NEWEST)
        if source == TF or self._y_up:
            self._publisher = node.create_publisher(PoseStamped, AGENT_POSE, qos.RELIABLE)
        #: The topic from which bags and views read the pose. They cannot read a pose from tf or
        #: with y up, so such a pose is republished.
        self.topic = self._publisher.topic_name if self._publisher else topic

    def _subscribe(
        self,
        topic: str,
        types: tuple[str, ...],
        on_pose: Callable[[float, float, Transform3D], None],
        profile: QoSProfile,
    ) -> str:
        """Passes each valid pose on `topic` to `on_pose`, and returns the topic's full name.

        `types` are the alternative names of the message type. `on_pose` gets the time of receipt,
        the stamp and the pose.
        """
        node = self._node
        read = pose_3d_reader(types[0])  # a full message would cost more than an agent's step

        def on_message(serialised: bytes) -> None:
            with contextlib.suppress(InputError):
                stamp, numbers = read(serialised)
                if (transform := Transform3D(*numbers)).valid:
                    on_pose(node.now(), stamp, transform)

        message_class = message_type(*types)
        subscription = node.create_subscription(message_class, topic, on_message, profile, raw=True)
        return str(subscription.topic_name)

    def _on_odometry(self, now: float, stamp: float, transform: Transform3D) -> None:
        self.sensors.on_odometry(now, transform.to_pose_2d())
        if self._amcl_filter:  # between AMCL's fixes, the odometry updates the pose
            self._record_stamp(now, stamp)

    def _record_stamp(self, now: float, stamp: float) -> None:
        self.sensors.timing.on_stamp("pose", now, stamp, self._node.stamp() * 1e-9)

    def _on_tf(self, now: float) -> None:
        timeout = self.sensors.pose_source.timeout
        try:
            if transform := self._tf.buffer.take_base_pose(now, self.frame, timeout):
                self._on_pose(now, self._tf.buffer.stamp, transform)
        except InputError as error:
            self.sensors.pose_source.set_problem(Fault.of(error))

    def _on_pose(self, now: float, stamp: float, transform: Transform3D) -> None:
        try:
            pose = transform.to_floor_pose(self._y_up)
        except InputError as error:
            self.sensors.pose_source.set_problem(Fault.of(error))
            return
        self.sensors.pose_source.set_problem(NO_FAULT)
        if self._amcl_filter:
            self._amcl_filter.on_fix(now, stamp, pose)
            return
        self._record_stamp(now, stamp)
        self.sensors.on_pose(now, pose)
        accepted = self.sensors.pose_source.age(now) == 0
        is_due = now - self._last_republished >= _TUNING.min_republish_interval
        if self._publisher and accepted and is_due:
            self._last_republished = now
            message = PoseStamped()
            message.header.frame_id = self.frame
            message.header.stamp = self._node.get_clock().now().to_msg()
            write_pose(pose, message.pose)
            self._publisher.publish(message)
