"""A node that follows a swarm and every robot's pose, in order to draw them."""

import time
from collections.abc import Callable

from rclpy.qos import DurabilityPolicy
from rclpy.subscription import Subscription

from swarm_tasks.bags.messages import POSE_TYPES, pose_reader
from swarm_tasks.errors import InputError
from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.ros import qos
from swarm_tasks.ros.messages import message_type
from swarm_tasks.ros.middleware import hidden_graph
from swarm_tasks.views.scene import Frame, Scene

_SEARCH = 1.0  # s between two searches for pose topics


class SceneNode(Monitor):
    """It draws by the wall clock, so that a paused simulation can still be looked at.

    Poses are decoded only for a frame, and not at all while nobody watches.
    """

    def __init__(self, name: str, period: float) -> None:
        super().__init__(name=name)
        self._scene = Scene()
        self._feeds: dict[tuple[str, tuple[str, ...]], Subscription] = {}
        self._unread: dict[str, tuple[float, Callable[[bytes], tuple[float, ...]], bytes]] = {}
        if remedy := hidden_graph():
            self.warnings.append(f"the discovery server hides the robots' poses: {remedy}")
            self.log.warn_once(self.warnings[-1])
        self.every_steady(_SEARCH, self._search)
        self.every_steady(period, self._look)

    def watched(self) -> bool:
        raise NotImplementedError

    def draw(self, frame: Frame) -> None:
        raise NotImplementedError

    def _search(self) -> None:
        """Heartbeats say where the poses are. A robot that has gone is no longer listened to."""
        wanted = {(robot.name, robot.pose_candidates) for robot in self.roster.robots()}
        for key in self._feeds.keys() - wanted:
            self.destroy_subscription(self._feeds.pop(key))
        missing = [key for key in wanted - self._feeds.keys() if key[1]]
        known = dict(self.get_topic_names_and_types()) if missing else {}
        for key in missing:
            for topic in key[1]:
                if topic in known and (feed := self._subscribe(key[0], topic)):
                    self._feeds[key] = feed
                    break

    def _subscribe(self, name: str, topic: str) -> Subscription | None:
        publishers = self.get_publishers_info_by_topic(topic)
        publisher = next((p for p in publishers if p.topic_type in POSE_TYPES), None)
        if publisher is None:
            return None
        read = pose_reader(publisher.topic_type)

        def hear(serialised: bytes) -> None:
            self._unread[name] = time.monotonic(), read, serialised

        try:
            kind = message_type(publisher.topic_type)
        except InputError as error:
            self.log.warn_once(f"cannot show {topic}: {error}")
            return None
        # AMCL latches its last fix, and a robot at rest gets no other.
        latched = publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
        profile = qos.LATCHED if latched else qos.NEWEST
        return self.create_subscription(kind, topic, hear, profile, raw=True)

    def _look(self) -> None:
        if self.policy is None or not self.watched():
            return
        poses = {}
        for name, (heard, read, serialised) in self._unread.items():
            try:
                poses[name] = heard, Pose(*read(serialised)[1:])
            except InputError as error:
                self.log.warn_once(f"rejected a pose of {name}: {error}")
        self._unread.clear()
        robots = self.roster.robots()
        self.draw(self._scene.frame(time.monotonic(), self.policy.scenario, robots, poses))
