"""Listening to tf: for the robot's pose, and for where its scanner is mounted."""

import contextlib
from collections.abc import Callable

from rclpy.subscription import Subscription

from swarm_tasks.bags.messages import TRANSFORMS, read_transforms
from swarm_tasks.errors import InputError
from swarm_tasks.robot.sensing.transforms import Transform3D, TransformBuffer
from swarm_tasks.ros import qos
from swarm_tasks.ros.messages import message_type
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import TF, TF_STATIC

_MOUNT_WITHIN = 3.0  # s from the first scan


class Transforms:
    """Hears the robot's own tf and the shared one, but not before something is asked of it.

    tf2_ros would keep ten seconds of every robot's frames, and judge their age by their stamps.
    """

    def __init__(self, node: SwarmNode, robot: str, base: str) -> None:
        self.tree = TransformBuffer(robot, base)
        self._node = node
        self._subscriptions: dict[str, Subscription] = {}
        self._moved: Callable[[float], None] | None = None
        self._mounts: dict[str, Transform3D] = {}
        self._give_up: float | None = None  # when to stop waiting for the mount

    def follow(self, moved: Callable[[float], None]) -> None:
        """`moved` is called with the time of each message. Raises InputError without tf2_msgs."""
        self._moved = moved
        self._listen(TF, TF_STATIC)

    def mount(self, frame: str) -> Transform3D | None:
        """None while it may yet come. Raises InputError if it has not come in time."""
        if found := self._mounts.get(frame) or self.tree.mount(frame):
            self._mounts = {frame: found}
        now = self._node.now()
        if not found and self._give_up is None:
            self._give_up = now
            self._listen(TF, TF_STATIC)
            self._give_up += _MOUNT_WITHIN
        elif self._subscriptions and not self._moved and (found or now > (self._give_up or 0)):
            self._listen(TF_STATIC)  # the other is busy, and may cross the radio
        if not found and now >= (self._give_up or 0):
            raise InputError(f"tf does not place {frame} on the base")
        return found

    def _listen(self, *names: str) -> None:
        node, kind = self._node, message_type(TRANSFORMS)
        # After a remapping the two may be one topic, which then is the robot's own.
        topics = {node.resolve_topic_name(f"/{name}"): (name, False) for name in names}
        topics |= {node.resolve_topic_name(name): (name, True) for name in names}

        def subscribe(topic: str) -> Subscription:
            name, own = topics[topic]
            static = name == TF_STATIC

            def hear(serialised: bytes) -> None:
                now = node.now()
                with contextlib.suppress(InputError):
                    heard = [(*t[:3], Transform3D(*t[3])) for t in read_transforms(serialised)]
                    self.tree.on_transforms(now, heard, own, static)
                if static:
                    self._mounts = {}
                if self._moved:
                    self._moved(now)

            profile = qos.TF_STATIC if static else qos.STREAM
            return node.create_subscription(kind, topic, hear, profile, raw=True)

        for topic in self._subscriptions.keys() - topics.keys():
            node.destroy_subscription(self._subscriptions.pop(topic))
        for topic in topics.keys() - self._subscriptions.keys():
            self._subscriptions[topic] = subscribe(topic)
