"""The base of the nodes that draw a swarm, for which they subscribe to every robot's pose."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from rclpy.qos import DurabilityPolicy
from rclpy.subscription import Subscription

from swarm_tasks.bags.messages import POSE_TYPES, pose_reader
from swarm_tasks.errors import InputError
from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.ros import qos
from swarm_tasks.ros.messages import message_type
from swarm_tasks.ros.middleware import hidden_graph_advice
from swarm_tasks.views.scene import Frame, Scene


@dataclass(frozen=True)
class _Tuning:
    #: The time between searches for pose topics, in s. A new robot appears up to this much later,
    #: and each search for a missing topic queries the whole ROS graph.
    search_period: float = 1.0


_TUNING = _Tuning()


class _PoseSource(NamedTuple):
    robot: str
    candidate_topics: tuple[str, ...]


class _SerialisedPose(NamedTuple):
    #: The time of receipt, by `time.monotonic`.
    received_at: float
    decode: Callable[[bytes], tuple[float, ...]]
    data: bytes


class SceneNode(Monitor):
    """A monitor that calls `draw` every `period` seconds while `has_viewers` returns True.

    The period is in wall time, so that a paused simulation can still be viewed. Only the latest
    pose of each robot is decoded for a frame, and none is decoded while there is no viewer.
    """

    def __init__(self, name: str, period: float) -> None:
        super().__init__(name=name)
        self._scene = Scene()
        self._pose_subscriptions: dict[_PoseSource, Subscription] = {}
        self._undecoded_poses: dict[str, _SerialisedPose] = {}
        if remedy := hidden_graph_advice():
            warning = f"the discovery server hides the robots' poses: {remedy}"
            self.add_permanent_warning(warning)
            self.log.warn_once(warning)
        self.every_steady(_TUNING.search_period, self._sync_pose_subscriptions)
        self.every_steady(period, self._draw_frame)

    def has_viewers(self) -> bool:
        """Returns whether a viewer wants a frame at present."""
        raise NotImplementedError

    def draw(self, frame: Frame) -> None:
        """Shows one frame to the viewers."""
        raise NotImplementedError

    def _sync_pose_subscriptions(self) -> None:
        """Subscribes to the pose topics that heartbeats name, and drops all others."""
        wanted = {_PoseSource(robot.name, robot.pose_candidates) for robot in self.roster.robots()}
        for source in self._pose_subscriptions.keys() - wanted:
            self.destroy_subscription(self._pose_subscriptions.pop(source))
        missing = [
            source for source in wanted - self._pose_subscriptions.keys() if source.candidate_topics
        ]
        graph = dict(self.get_topic_names_and_types()) if missing else {}
        for source in missing:
            for topic in source.candidate_topics:
                if topic not in graph:
                    continue
                if subscription := self._subscribe_to_poses(source.robot, topic):
                    self._pose_subscriptions[source] = subscription
                    break

    def _subscribe_to_poses(self, name: str, topic: str) -> Subscription | None:
        """Subscribes to the poses of the robot `name`. Returns None if the type is unusable."""
        publishers = self.get_publishers_info_by_topic(topic)
        publisher = next((info for info in publishers if info.topic_type in POSE_TYPES), None)
        if publisher is None:
            return None
        decode = pose_reader(publisher.topic_type)

        def on_pose(serialised: bytes) -> None:
            self._undecoded_poses[name] = _SerialisedPose(time.monotonic(), decode, serialised)

        try:
            message_class = message_type(publisher.topic_type)
        except InputError as error:
            self.log.warn_once(f"cannot show {topic}: {error}")
            return None
        # AMCL latches its last pose, and publishes no other while the robot is stationary.
        latched = publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
        profile = qos.LATCHED if latched else qos.NEWEST
        return self.create_subscription(message_class, topic, on_pose, profile, raw=True)

    def _draw_frame(self) -> None:
        if self.policy is None or not self.has_viewers():
            return
        poses = {}
        for name, (received_at, decode, serialised) in self._undecoded_poses.items():
            try:
                poses[name] = received_at, Pose(*decode(serialised)[1:])
            except InputError as error:
                self.log.warn_once(f"rejected a pose of {name}: {error}")
        self._undecoded_poses.clear()
        robots = self.roster.robots()
        self.draw(self._scene.next_frame(time.monotonic(), self.policy.scenario, robots, poses))
