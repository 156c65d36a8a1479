"""`swarm_recorder`: writes the swarm's topics and every robot's pose to a rosbag2."""

import contextlib
import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.exceptions import InvalidTopicNameException
from rclpy.qos import QoSProfile
from rclpy.topic_endpoint_info import TopicEndpointInfo
from rclpy.validate_full_topic_name import validate_full_topic_name

from swarm_tasks.bags import messages
from swarm_tasks.bags.messages import BOOL, FLOATS, POSE_TYPES, STATUS, STRING, UINT32
from swarm_tasks.bags.writer import FOREVER, LATCHED, BagWriter, Qos
from swarm_tasks.control.policy import Policy
from swarm_tasks.control.relay import Relay
from swarm_tasks.errors import InputError
from swarm_tasks.ros import qos
from swarm_tasks.ros.executor import run
from swarm_tasks.ros.messages import message_type, read_heartbeat
from swarm_tasks.ros.middleware import STATION, hidden_graph
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import OK, WARN, Health

_PERIOD = 1.0  # s between flushes, which is what a kill can cost
_MAX_TOPICS = 20_000
_CLOCK_WITHIN = 5.0  # s in which a simulator starts


def _offer(publisher: TopicEndpointInfo) -> Qos:
    profile = publisher.qos_profile
    durations = (profile.deadline, profile.lifespan, profile.liveliness_lease_duration)
    return Qos(
        int(profile.reliability),
        int(profile.durability),
        int(profile.liveliness),
        *(duration.nanoseconds or FOREVER for duration in durations),
    )


class RecorderNode(SwarmNode):
    """The policy names the counts, and the heartbeats name the poses. Poses are never decoded."""

    def __init__(self, out: str | None = None, swarm: str | None = None, **options: Any) -> None:
        super().__init__("swarm_recorder", swarm, **options)
        out = out or self.text("out", "", "the bag's folder, which must be new or empty")
        if not out:
            raise InputError("out: name the folder for the bag, as in -p out:=my_bag")
        self.bag = BagWriter(out)
        self._subscribed: set[str] = set()
        #: For each robot heard, the topics that its pose may be on; and those still to be found.
        self._robots: dict[str, tuple[str, ...]] = {}
        self._sought: set[str] = set()
        #: Latched messages come only once, so those that precede /clock wait for a time.
        self._held: deque[tuple[str, str, bool, bytes]] = deque(maxlen=_MAX_TOPICS)
        self._epoch = time.time_ns() - time.monotonic_ns()
        self._patient_until = time.monotonic() + _CLOCK_WITHIN
        self._hidden = hidden_graph()
        self._report = self.health_publisher()
        self._record(self.topics.policy, STRING, qos.LATCHED_ALL, self._hear_policy)
        self._record(self.topics.enabled, BOOL, qos.LATCHED_ALL)
        self._record(self.topics.robots, STATUS, qos.SHARED, self._hear_heartbeat)
        self._record(self.topics.health, STATUS, qos.SHARED)
        self._record(self.topics.size, UINT32, qos.STREAM)
        self.every_steady(_PERIOD, self._tick)

    @property
    def robots(self) -> int:
        """How many robots have a pose in the bag, or have none to give."""
        recorded = self.bag.topics.keys()
        return sum(
            not topics or not recorded.isdisjoint(topics) for topics in self._robots.values()
        )

    def _record(
        self,
        topic: str,
        kind: str,
        profile: QoSProfile,
        then: Callable[[bytes], None] | None = None,
    ) -> None:
        if topic in self._subscribed or len(self._subscribed) >= _MAX_TOPICS:
            return
        self._subscribed.add(topic)
        latched = profile is qos.LATCHED_ALL

        def hear(data: bytes) -> None:
            if stamp := self._stamp():
                while self._held:
                    self._write(stamp, *self._held.popleft())
                self._write(stamp, topic, kind, latched, data)
            elif latched:
                self._held.append((topic, kind, latched, data))
            else:
                return
            if then:
                then(data)

        self.create_subscription(message_type(kind), topic, hear, profile, raw=True)

    def _write(self, stamp: int, topic: str, kind: str, latched: bool, data: bytes) -> None:
        if topic not in self.bag.topics:
            offers = [_offer(publisher) for publisher in self.get_publishers_info_by_topic(topic)]
            offers = [offer for offer in offers if offer.latched or not latched]
            self.bag.add_topic(topic, kind, offers or [LATCHED if latched else Qos()])
        self.bag.write(topic, stamp, data)

    def _stamp(self) -> int:
        """The time in ns. It ignores a step of the wall clock, as when NTP first answers."""
        if self.simulated_time:
            return int(self.get_clock().now().nanoseconds)
        return self._epoch + time.monotonic_ns()

    def _hear_policy(self, data: bytes) -> None:
        try:
            policy = Policy.from_json(messages.decode(data, STRING).data)
        except InputError as error:
            self.warn_once(f"recorded a policy that cannot be read: {error}")
            return
        for region in policy.regions:
            self._record(self.topics.count(region), UINT32, qos.STREAM)
            if isinstance(policy.law, Relay):
                self._record(self.topics.relay(region), FLOATS, qos.STREAM)

    def _hear_heartbeat(self, data: bytes) -> None:
        with contextlib.suppress(InputError):  # it is in the bag all the same, and analysis says so
            heartbeat = read_heartbeat(data)
            topics = heartbeat.pose_candidates
            if self._robots.get(heartbeat.name) != topics and len(self._robots) < _MAX_TOPICS:
                self._robots[heartbeat.name] = topics
                if topics and not self._find_pose(topics):
                    self._sought.add(heartbeat.name)

    def _find_pose(self, topics: tuple[str, ...]) -> bool:
        """Subscribe to the first topic that carries poses. False if it is worth trying again."""
        for topic in topics:
            try:
                validate_full_topic_name(topic)
                for publisher in self.get_publishers_info_by_topic(topic):
                    if publisher.topic_type in POSE_TYPES:
                        # AMCL latches its last fix, and a robot at rest gets no other.
                        profile = qos.LATCHED_ALL if _offer(publisher).latched else qos.STREAM
                        self._record(topic, publisher.topic_type, profile)
                        return True
            except (InputError, InvalidTopicNameException) as error:
                self.warn_once(f"cannot record {topic}: {error}")
                return True
        return not topics

    def _tick(self) -> None:
        self.bag.flush()
        self._sought = {name for name in self._sought if not self._find_pose(self._robots[name])}
        timeless = self.simulated_time and not self.now() and time.monotonic() > self._patient_until
        problem = "use_sim_time is set, but nothing is on /clock yet" if timeless else ""
        if self._sought and self._hidden:
            problem = f"the discovery server hides the robots' poses: {self._hidden}"
        if problem:
            self.warn_once(problem)
        self._report(Health("recorder", WARN if problem else OK, problem, {"robots": self.robots}))

    def close(self) -> None:
        self.bag.close()


def main() -> int:
    return run(RecorderNode, STATION)


if __name__ == "__main__":
    raise SystemExit(main())
