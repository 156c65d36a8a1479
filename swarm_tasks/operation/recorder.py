"""Writing a swarm's channels and every robot's pose to a bag. It needs no ROS."""

import contextlib
from collections import deque
from collections.abc import Callable

from swarm_tasks.bags.messages import ODOMETRY
from swarm_tasks.bags.writer import LATCHED, BagWriter, OfferedQos
from swarm_tasks.errors import InputError
from swarm_tasks.link.channel import Channel, Qos, T, raw_channel
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.robot.communication import robot_channels
from swarm_tasks.topics import Heartbeat

#: The limit on topics, robots and waiting messages, so that bad input cannot exhaust the memory.
_MAX_TOPICS = 20_000


class PublisherLookup:
    """The recorder's source of information about publishers.

    This base class suits an in-process simulation. A subclass queries the ROS graph.
    """

    def offers(self, topic: str) -> list[OfferedQos]:
        """Returns the QoS of each of the topic's publishers, or an empty list if it is unknown."""
        return []

    def may_have_task_goals(self, robot: str) -> bool:
        """Returns whether it is worth subscribing to the status of a robot's task goals."""
        return True

    def find_poses(self, robot: Heartbeat) -> Channel[bytes] | None:
        """Returns the channel of the robot's poses, or None if it has no publisher yet.

        Raises InputError if the poses can never be recorded.
        """
        return raw_channel(robot.pose_candidates[0], ODOMETRY, Qos.STREAM)


class Recorder:
    """A subscriber that writes a swarm's messages to `bag` as they were serialised.

    It records the policy, the enabled flag, the heartbeats, the health reports, the access reports
    and the swarm's size. It finds the count and relay topics from the policy, and the topics of the
    poses and of the task goals' status from the heartbeats. For a mixed fleet it also records the
    regions' blockages topics, which say what is closed to each kind. It does not record the orders
    topic. `stamp` returns the time in ns, or 0 while the time is unknown. Call `flush` regularly.
    """

    def __init__(
        self,
        runtime: Runtime,
        bag: BagWriter,
        stamp: Callable[[], int],
        publishers: PublisherLookup,
    ) -> None:
        self._runtime = runtime
        self._bag = bag
        self._stamp = stamp
        self._publisher_lookup = publishers
        self._subscribed_topics: set[str] = set()
        #: The topics that may carry each robot's pose, by the robot's name.
        self._pose_topics: dict[str, tuple[str, ...]] = {}
        #: The heartbeat of each robot whose pose topic has not been found yet, by name.
        self.poses_missing: dict[str, Heartbeat] = {}
        #: Latched messages arrive only once, so any that precede /clock wait here for a stamp.
        self._unstamped: deque[tuple[Channel[bytes], bytes]] = deque(maxlen=_MAX_TOPICS)
        channels = runtime.channels
        self._record(channels.policy, Qos.LATCHED_ALL, self._on_policy)
        self._record(channels.enabled, Qos.LATCHED_ALL)
        self._record(channels.heartbeats, Qos.SHARED, self._on_heartbeat)
        self._record(channels.health, Qos.SHARED)
        self._record(channels.size, Qos.STREAM)
        self._record(channels.access, Qos.LATCHED_ALL)

    @property
    def recorded_robot_count(self) -> int:
        """The number of robots that have a pose in the bag, or that publish no pose."""
        recorded = self._bag.topics.keys()
        return sum(
            not topics or not recorded.isdisjoint(topics) for topics in self._pose_topics.values()
        )

    def flush(self) -> None:
        """Writes the bag to disk, and looks again for the robots' topics that are missing."""
        self._bag.flush()
        self.poses_missing = {
            name: robot
            for name, robot in self.poses_missing.items()
            if not self._try_record_poses(robot)
        }
        for name in self._pose_topics:
            self._try_record_task_goals(name)

    def _record(
        self, original: Channel[T], qos: Qos, on_data: Callable[[bytes], None] | None = None
    ) -> None:
        """Subscribes to a channel, unless it is recorded already or there are too many topics.

        `on_data` gets each message that is kept. While the time is unknown, only the messages of
        latched channels are kept.
        """
        if original.topic in self._subscribed_topics or len(self._subscribed_topics) >= _MAX_TOPICS:
            return
        self._subscribed_topics.add(original.topic)
        channel = raw_channel(original.topic, original.codec.message_type, qos)

        def on_message(data: bytes) -> None:
            if stamp := self._stamp():
                while self._unstamped:
                    self._write(stamp, *self._unstamped.popleft())
                self._write(stamp, channel, data)
            elif qos.latched:
                self._unstamped.append((channel, data))
            else:
                return
            if on_data:
                on_data(data)

        self._runtime.link.subscribe(channel, on_message)

    def _write(self, stamp: int, channel: Channel[bytes], data: bytes) -> None:
        topic = channel.topic
        if topic not in self._bag.topics:
            latched = channel.requested.latched
            offers = [
                offer
                for offer in self._publisher_lookup.offers(topic)
                if offer.latched or not latched
            ]
            default_qos = LATCHED if latched else OfferedQos()
            self._bag.add_topic(topic, channel.codec.message_type, offers or [default_qos])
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
            if policy.scenario.kinds:
                self._record(channels.blockages(region), Qos.STREAM)

    def _on_heartbeat(self, data: bytes) -> None:
        # A malformed heartbeat is in the bag all the same, and the analysis reports it.
        with contextlib.suppress(InputError):
            robot = self._runtime.channels.heartbeats.codec.decode(data)
            topics = robot.pose_candidates
            if self._pose_topics.get(robot.name) != topics and len(self._pose_topics) < _MAX_TOPICS:
                self._pose_topics[robot.name] = topics
                self._try_record_task_goals(robot.name)
                self.poses_missing.pop(robot.name, None)
                if topics and not self._try_record_poses(robot):
                    self.poses_missing[robot.name] = robot

    def _try_record_task_goals(self, robot: str) -> None:
        """Records the status of a robot's task goals, which tells their drives from its trips."""
        channel = robot_channels.task_goal_status(robot)
        is_new = channel.topic not in self._subscribed_topics
        if is_new and self._publisher_lookup.may_have_task_goals(robot):
            self._record(channel, Qos.LATCHED_ALL)

    def _try_record_poses(self, robot: Heartbeat) -> bool:
        """Starts recording the robot's poses. Returns False if it is worth trying again later."""
        try:
            if channel := self._publisher_lookup.find_poses(robot):
                self._record(channel, channel.requested)
            return channel is not None
        except InputError as error:
            self._runtime.log.warn_once(f"cannot record the poses of {robot.name}: {error}")
            return True
