"""Writing a swarm's channels and every robot's pose to a bag. No ROS in here."""

import contextlib
from collections import deque
from collections.abc import Callable

from swarm_tasks.bags.messages import ODOMETRY
from swarm_tasks.bags.writer import LATCHED, BagWriter
from swarm_tasks.bags.writer import OfferedQos as Offer
from swarm_tasks.errors import InputError
from swarm_tasks.link.channel import Channel, Qos, T, undecoded
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import Heartbeat

_MAX_TOPICS = 20_000


class PublisherLookup:
    """What is known of a topic's publishers. This base class knows those of a simulation."""

    def offers(self, topic: str) -> list[Offer]:
        """Their qualities of service, if they are known."""
        return []

    def find_poses(self, robot: Heartbeat) -> Channel[bytes] | None:
        """None if there is none yet. Raises InputError if there will never be."""
        return undecoded(robot.pose_candidates[0], ODOMETRY, Qos.STREAM)


class Recorder:
    """The policy names the counts, and the heartbeats name the poses. Poses are never decoded.

    `stamp` gives the time in ns, or 0 while that is unknown. Call `flush` regularly.
    """

    def __init__(
        self,
        runtime: Runtime,
        bag: BagWriter,
        stamp: Callable[[], int],
        publishers: PublisherLookup,
    ) -> None:
        self._runtime, self._bag, self._stamp, self._publishers = runtime, bag, stamp, publishers
        self._subscribed: set[str] = set()
        #: For each robot heard, the topics that its pose may be on.
        self._robots: dict[str, tuple[str, ...]] = {}
        #: The robots whose poses are still to be found.
        self.poses_missing: dict[str, Heartbeat] = {}
        #: Latched messages come only once, so those that precede /clock wait for a time.
        self._held: deque[tuple[Channel[bytes], bytes]] = deque(maxlen=_MAX_TOPICS)
        channels = runtime.channels
        self._record(channels.policy, Qos.LATCHED_ALL, self._on_policy)
        self._record(channels.enabled, Qos.LATCHED_ALL)
        self._record(channels.heartbeats, Qos.SHARED, self._on_heartbeat)
        self._record(channels.health, Qos.SHARED)
        self._record(channels.size, Qos.STREAM)

    @property
    def robots(self) -> int:
        """How many robots have a pose in the bag, or have none to give."""
        recorded = self._bag.topics.keys()
        return sum(
            not topics or not recorded.isdisjoint(topics) for topics in self._robots.values()
        )

    def flush(self) -> None:
        """Hand the bag to the disk, and look again for the poses that are missing."""
        self._bag.flush()
        self.poses_missing = {
            name: r for name, r in self.poses_missing.items() if not self._find_poses(r)
        }

    def _record(
        self, original: Channel[T], qos: Qos, then: Callable[[bytes], None] | None = None
    ) -> None:
        if original.topic in self._subscribed or len(self._subscribed) >= _MAX_TOPICS:
            return
        self._subscribed.add(original.topic)
        channel = undecoded(original.topic, original.codec.kind, qos)

        def on_message(data: bytes) -> None:
            if stamp := self._stamp():
                while self._held:
                    self._write(stamp, *self._held.popleft())
                self._write(stamp, channel, data)
            elif qos.latched:
                self._held.append((channel, data))
            else:
                return
            if then:
                then(data)

        self._runtime.link.subscribe(channel, on_message)

    def _write(self, stamp: int, channel: Channel[bytes], data: bytes) -> None:
        topic = channel.topic
        if topic not in self._bag.topics:
            latched = channel.requested.latched
            offers = [o for o in self._publishers.offers(topic) if o.latched or not latched]
            usual = LATCHED if latched else Offer()
            self._bag.add_topic(topic, channel.codec.kind, offers or [usual])
        self._bag.write(topic, stamp, data)

    def _on_policy(self, data: bytes) -> None:
        channels = self._runtime.channels
        try:
            policy = channels.policy.codec.decode(data)
        except InputError as error:
            self._runtime.log.warn_once(f"recorded a policy that cannot be read: {error}")
            return
        for region in policy.regions:
            self._record(channels.count(region), Qos.STREAM)
            if policy.law.uses_relay:
                self._record(channels.relay(region), Qos.STREAM)

    def _on_heartbeat(self, data: bytes) -> None:
        with contextlib.suppress(InputError):  # it is in the bag all the same, and analysis says so
            robot = self._runtime.channels.heartbeats.codec.decode(data)
            topics = robot.pose_candidates
            if self._robots.get(robot.name) != topics and len(self._robots) < _MAX_TOPICS:
                self._robots[robot.name] = topics
                self.poses_missing.pop(robot.name, None)
                if topics and not self._find_poses(robot):
                    self.poses_missing[robot.name] = robot

    def _find_poses(self, robot: Heartbeat) -> bool:
        """False if it is worth trying again."""
        try:
            if channel := self._publishers.find_poses(robot):
                self._record(channel, channel.requested)
            return channel is not None
        except InputError as error:
            self._runtime.log.warn_once(f"cannot record the poses of {robot.name}: {error}")
            return True
