"""Listening to tf, for the robot's pose and for the scanner's pose on the robot."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass

from rclpy.subscription import Subscription

from swarm_tasks.bags.messages import TRANSFORMS, read_transforms
from swarm_tasks.errors import InputError
from swarm_tasks.robot.sensing.transform_3d import Transform3D
from swarm_tasks.robot.sensing.transform_buffer import TransformBuffer
from swarm_tasks.ros import qos
from swarm_tasks.ros.messages import message_type
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import TF, TF_STATIC


@dataclass(frozen=True)
class _Tuning:
    #: The time in s from the first scan for which tf may take to give the scanner's pose. It must
    #: allow for discovery, but the scans are dropped meanwhile.
    mount_timeout: float = 3.0


_TUNING = _Tuning()


class TransformListener:
    """A subscriber to the robot's own tf topics and the shared ones. It subscribes on first use.

    tf2_ros is not used, because it would keep ten seconds of every robot's frames, and judge their
    age by their stamps. `robot` and `base` are the arguments of `TransformBuffer`.
    """

    def __init__(self, node: SwarmNode, robot: str, base: str) -> None:
        self.buffer = TransformBuffer(robot, base)
        self._node = node
        self._subscriptions: dict[str, Subscription] = {}
        self._on_update: Callable[[float], None] | None = None
        self._cached_mount: dict[str, Transform3D] = {}  # by frame, with at most one entry
        self._mount_deadline: float | None = None

    def follow(self, on_update: Callable[[float], None]) -> None:
        """Calls `on_update` with the arrival time of each tf message from here on.

        Raises InputError if tf2_msgs is not installed.
        """
        self._on_update = on_update
        self._set_subscriptions(TF, TF_STATIC)

    def look_up_mount(self, frame: str) -> Transform3D | None:
        """Returns the pose of a sensor's `frame` on the base, or None while it may still arrive.

        Raises InputError if the pose has not arrived in time, or if tf2_msgs is not installed.
        """
        if mount := self._cached_mount.get(frame) or self.buffer.mount(frame):
            self._cached_mount = {frame: mount}
        now = self._node.now()
        if not mount and self._mount_deadline is None:
            self._mount_deadline = now  # if subscribing fails, there is nothing to wait for
            self._set_subscriptions(TF, TF_STATIC)
            self._mount_deadline += _TUNING.mount_timeout
        elif (
            self._subscriptions
            and not self._on_update
            and (mount or now > (self._mount_deadline or 0))
        ):
            self._set_subscriptions(TF_STATIC)  # `tf` has much traffic, which may cross the radio
        if not mount and now >= (self._mount_deadline or 0):
            raise InputError(f"tf does not place {frame} on the base")
        return mount

    def _set_subscriptions(self, *names: str) -> None:
        """Subscribes to the shared and the robot's own topic of each name, and to no others."""
        node = self._node
        tf_message = message_type(TRANSFORMS)
        # After a remapping the two may be one topic, which then counts as the robot's own.
        topics = {node.resolve_topic_name(f"/{name}"): (name, False) for name in names}
        topics |= {node.resolve_topic_name(name): (name, True) for name in names}
        for topic in self._subscriptions.keys() - topics.keys():
            node.destroy_subscription(self._subscriptions.pop(topic))
        for topic in topics.keys() - self._subscriptions.keys():
            name, own = topics[topic]
            self._subscriptions[topic] = self._subscribe(tf_message, topic, own, name == TF_STATIC)

    def _subscribe(self, tf_message: type, topic: str, own: bool, static: bool) -> Subscription:
        def on_message(serialised: bytes) -> None:
            now = self._node.now()
            with contextlib.suppress(InputError):
                transforms = [
                    (stamp, parent, child, Transform3D(*numbers))
                    for stamp, parent, child, numbers in read_transforms(serialised)
                ]
                self.buffer.on_transforms(now, transforms, own, static)
            if static:
                self._cached_mount = {}
            if self._on_update:
                self._on_update(now)

        profile = qos.TF_STATIC if static else qos.STREAM
        return self._node.create_subscription(tf_message, topic, on_message, profile, raw=True)
