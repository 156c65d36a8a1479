"""Step 1 of the analysis: reads a bag in one pass, and stores its messages compactly.

Repeated heartbeats are stored once, and poses are downsampled. All times are the bag's, in ns.
"""

import re
from array import array
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Generic, TypeVar

from swarm_tasks.bags import messages
from swarm_tasks.bags.messages import BOOL, FLOATS, POSE_TYPES, STATUS, STRING, UINT32
from swarm_tasks.bags.reader import Bag
from swarm_tasks.bags.storage import MessageCallback
from swarm_tasks.control.laws.region_values import RegionValues
from swarm_tasks.control.policy import Policy
from swarm_tasks.drawing.tables import truncate_lines
from swarm_tasks.errors import InputError
from swarm_tasks.topics import (
    FORGET_AFTER,
    OK,
    TASK_GOAL_STATUS,
    AccessReport,
    Health,
    Heartbeat,
    RegionBlockages,
    TaskGoalState,
    TaskGoalStatus,
    Topics,
    read_relayed,
)

NS_PER_SECOND = 10**9

_Message = TypeVar("_Message")

#: Its groups are the swarm's namespace and the topic's name within that namespace.
_SWARM_TOPIC = re.compile(
    r"(/.+?)/(policy|enabled|robots|size|health|access|regions/[^/]+/(?:count|relay|blockages))"
)


@dataclass(frozen=True)
class _Tuning:
    #: The least time between two stored poses of a topic, in ns. It is a little under 50 ms, so
    #: that a 20 Hz source with jitter loses no pose.
    min_pose_interval: int = 45_000_000
    #: The most poses that are stored in total, which bounds the memory. At this number every
    #: second pose is dropped, and the interval doubles.
    max_poses: int = 3_000_000
    #: How many decoded heartbeats are cached. A robot repeats the same bytes until its state
    #: changes, so the cache should have room for every robot.
    cached_heartbeats: int = 8192
    #: How many decoded relay messages are cached. Equal messages are then one object, which saves
    #: memory in a long run.
    cached_relay_values: int = 65_536
    #: How many topics with malformed messages are listed, so that the verdict stays short.
    max_malformed_topics: int = 5
    #: How many topics the error for a bag without a swarm lists, so that the error stays short.
    max_listed_topics: int = 8


_TUNING = _Tuning()


@lru_cache(maxsize=_TUNING.cached_heartbeats)
def _read_heartbeat(data: bytes) -> Heartbeat:
    heartbeat = Heartbeat.from_message(messages.decode(data, STATUS))
    # The ages of the stops and the battery's level keep changing, and the analysis uses neither.
    return replace(heartbeat, stops=heartbeat.stops and (), battery=None)


@lru_cache(maxsize=_TUNING.cached_relay_values)
def _read_relay_values(data: bytes) -> RegionValues:
    return read_relayed(messages.decode(data, FLOATS).data)


class ChangeLog(Generic[_Message]):
    """The messages of one topic that differ from the message before, with their times."""

    def __init__(self) -> None:
        self.times = array("q")
        self.messages: list[_Message] = []

    def add(self, time: int, message: _Message) -> None:
        """Logs a message. If the bag's clock jumps back, the logged times do not."""
        if not self.messages or self.messages[-1] != message:
            self.times.append(max(time, self.times[-1]) if self.times else time)
            self.messages.append(message)

    def drop_after(self, time: int) -> None:
        """Deletes the entries that are later than `time`."""
        while self.times and self.times[-1] > time:
            del self.times[-1], self.messages[-1]


class PoseLog:
    """The stored poses of one topic."""

    def __init__(self, message_type: str) -> None:
        self._decode = messages.pose_reader(message_type)
        #: When each pose was received.
        self.times = array("q")
        #: Four numbers for each pose: the header's stamp in s, x, y and yaw.
        self.values = array("d")
        #: The time and bytes of the newest message, if downsampling has skipped that message.
        self.skipped: tuple[int, bytes] | None = None

    def add(self, time: int, data: bytes) -> None:
        """Decodes and stores a pose message. Raises InputError if it is malformed."""
        self.values.extend(self._decode(data))
        self.times.append(time)
        self.skipped = None

    def skip(self, time: int, data: bytes) -> None:
        """Keeps a message undecoded, in case it turns out to be the topic's last."""
        self.skipped = (max(time, self.times[-1]), data)

    def halve(self) -> None:
        """Deletes every second pose."""
        del self.times[1::2]
        # Two poses are eight numbers. Each pass deletes one number of the second pose.
        for stride in (8, 7, 6, 5):
            del self.values[4::stride]


class RobotLog:
    """One robot's heartbeats, without repeats.

    A heartbeat gets an entry if it differs from the previous one, or if it ends a silence.
    """

    def __init__(self, time: int) -> None:
        #: For each entry: its time of receipt, its total of moves, and its index in `_distinct`.
        self.times = array("q")
        self.moves = array("q")
        self._indices = array("q")
        #: The index of each distinct heartbeat. `moves` is set to 0 in the keys, so that a long run
        #: has few of them, which saves memory.
        self._distinct: dict[Heartbeat, int] = {}
        self.latest: Heartbeat | None = None
        self.last_received = time
        #: For each silence longer than `FORGET_AFTER`: its start, and the entry that ended it.
        self.silences: list[tuple[int, int]] = []

    def add(self, time: int, heartbeat: Heartbeat) -> None:
        """Logs a heartbeat. If the bag's clock jumps back, the logged times do not."""
        was_silent = time - self.last_received > FORGET_AFTER * NS_PER_SECOND
        if was_silent:
            self.silences.append((self.last_received, len(self.times)))
        self.last_received = max(self.last_received, time)
        if was_silent or (heartbeat is not self.latest and heartbeat != self.latest):
            self.times.append(self.last_received)
            self.moves.append(heartbeat.moves)
            without_moves = replace(heartbeat, moves=0)
            self._indices.append(self._distinct.setdefault(without_moves, len(self._distinct)))
        self.latest = heartbeat

    def heartbeats(self) -> list[Heartbeat]:
        """Returns the heartbeat of each entry, with `moves` set to 0. Equal ones are one object."""
        distinct = list(self._distinct)
        return [distinct[index] for index in self._indices]


@dataclass(frozen=True)
class HealthWarning:
    """A warning on the health topic: its latest version, and when it was first and last sent."""

    health: Health
    first: int
    last: int


class SwarmLog:
    """The messages on the topics in one swarm's namespace."""

    def __init__(self) -> None:
        #: The time and the new value of each change of the policy, and of the enabled flag.
        self.policies: list[tuple[int, Policy]] = []
        self.enabled: list[tuple[int, bool]] = []
        #: Likewise for the counter's report of closed areas and blockages.
        self.access: list[tuple[int, AccessReport]] = []
        self.robots: dict[str, RobotLog] = {}
        #: For the size topic and each count topic, a flat array: time, value, time, value, ...
        self.counts: defaultdict[str, array[int]] = defaultdict(partial(array, "q"))
        #: The changes on each relay topic. A retarget may switch a topic between the two forms.
        self.relays: defaultdict[str, ChangeLog[RegionValues]] = defaultdict(ChangeLog)
        #: The changes of the closed edges on each region's blockages topic.
        self.blockages: defaultdict[str, ChangeLog[RegionBlockages]] = defaultdict(ChangeLog)
        #: The key is the sender's name and the text without its numbers, so repeats are merged.
        self.health_warnings: dict[tuple[str, str], HealthWarning] = {}
        #: The total number of contacts that each simulator reported.
        self.contacts: dict[str, float] = {}
        #: The whole seconds in which the recorder received a heartbeat, a count or a health report.
        self.active_seconds: set[int] = set()
        #: The largest step backwards of the bag's clock.
        self.largest_clock_jump = 0
        #: The real robots that were recorded beside a simulation in which they took no part.
        self.bystanders: list[str] = []

    def remove_bystanders(self) -> None:
        """Moves the real robots from `robots` to `bystanders`, if the run was a simulation."""
        real = [name for name, log in self.robots.items() if log.latest and log.latest.real]
        if all(policy.simulated for _, policy in self.policies) and len(real) < len(self.robots):
            self.bystanders = real
            self.robots = {name: log for name, log in self.robots.items() if name not in real}

    def callback_for(
        self, topic: str, relative_name: str, message_type: str
    ) -> MessageCallback | None:
        """Returns the callback that logs a topic, or None if the topic has an unexpected type.

        `relative_name` is the part of `topic` after the swarm's namespace.
        """
        if message_type == UINT32 and (relative_name == "size" or relative_name.endswith("/count")):
            return partial(self._on_count, topic)
        if message_type == FLOATS and relative_name.endswith("/relay"):
            return partial(self._on_relay, topic)
        if message_type == STRING and relative_name.endswith("/blockages"):
            return partial(self._on_blockages, topic)
        return {
            ("policy", STRING): self._on_policy,
            ("enabled", BOOL): self._on_enabled,
            ("access", STRING): self._on_access,
            ("robots", STATUS): self._on_heartbeat,
            ("health", STATUS): self._on_health,
        }.get((relative_name, message_type))

    def _on_policy(self, time: int, data: bytes) -> None:
        policy = Policy.from_json(messages.decode(data, STRING).data)
        if not self.policies or self.policies[-1][1].id != policy.id:
            self.policies.append((time, policy))

    def _on_enabled(self, time: int, data: bytes) -> None:
        enabled = bool(messages.decode(data, BOOL).data)
        if not self.enabled or self.enabled[-1][1] != enabled:
            self.enabled.append((time, enabled))

    def _on_access(self, time: int, data: bytes) -> None:
        report = AccessReport.from_json(messages.decode(data, STRING).data)
        if not self.access:
            self.access.append((time, report))
        elif self.access[-1][1] != report:
            self.access.append((max(time, self.access[-1][0]), report))

    def _on_count(self, topic: str, time: int, data: bytes) -> None:
        self.counts[topic].extend((time, messages.decode(data, UINT32).data))
        self.active_seconds.add(time // NS_PER_SECOND)

    def _on_relay(self, topic: str, time: int, data: bytes) -> None:
        values = _read_relay_values(data)
        self.relays[topic].add(time, values)

    def _on_blockages(self, topic: str, time: int, data: bytes) -> None:
        message = RegionBlockages.from_json(messages.decode(data, STRING).data)
        log = self.blockages[topic]
        # Silence means that no edge is closed, so each message expires unless another follows.
        log.drop_after(time)
        log.add(time, replace(message, blockages=(), cleared=()))
        log.add(time + round(FORGET_AFTER * NS_PER_SECOND), RegionBlockages())

    def _on_heartbeat(self, time: int, data: bytes) -> None:
        heartbeat = _read_heartbeat(data)
        robot = self.robots.get(heartbeat.name)
        if robot is None:
            robot = self.robots[heartbeat.name] = RobotLog(time)
        self.largest_clock_jump = max(self.largest_clock_jump, robot.last_received - time)
        robot.add(time, heartbeat)
        self.active_seconds.add(time // NS_PER_SECOND)

    def _on_health(self, time: int, data: bytes) -> None:
        health = Health.from_message(messages.decode(data, STATUS))
        self.active_seconds.add(time // NS_PER_SECOND)
        if "contacts" in health.figures:
            total = max(self.contacts.get(health.name, 0), health.figures["contacts"])
            self.contacts[health.name] = total
        if health.level > OK:
            key = (health.name, re.sub(r"[\d.]+", "", health.message))
            earlier = self.health_warnings.get(key)
            first = earlier.first if earlier else time
            self.health_warnings[key] = HealthWarning(health, first, time)


class Recording:
    """The contents of a bag: the log of one swarm, and the poses and task goals of every robot.

    The constructor reads the bag at `path`. `swarm` is the swarm's namespace, and may be None if
    the bag holds only one swarm.
    """

    def __init__(self, path: str | Path, swarm: str | None = None) -> None:
        self.bag = Bag(path)
        self.poses: dict[str, PoseLog] = {}
        #: Whether each robot had an active task goal, by the robot's name.
        self.task_goals: defaultdict[str, ChangeLog[bool]] = defaultdict(ChangeLog)
        self._pose_interval = _TUNING.min_pose_interval
        self._stored_poses = 0
        self._requested_swarm = None if swarm is None else Topics(swarm).swarm
        self._swarms: defaultdict[str, SwarmLog] = defaultdict(SwarmLog)
        self._malformed_counts: Counter[str] = Counter()
        self._first_errors: dict[str, str] = {}
        self.bag.read(self._subscribe)
        for topic, log in self.poses.items():
            if log.skipped:  # the final pose decides a robot's final region, so it is always kept
                self._deliver(topic, log.add, *log.skipped)
        self.topics = Topics(self._choose_swarm())
        self.swarm = self._swarms[self.topics.swarm]
        self.swarm.remove_bystanders()

    def losses(self, topics: set[str] | None = None) -> list[str]:
        """Returns a sentence for each damaged file and for each topic with malformed messages.

        If `topics` is given, malformed messages on other topics are not reported.
        """
        malformed = [
            f"{count} of the messages on {topic} had to be skipped: {self._first_errors[topic]}"
            for topic, count in self._malformed_counts.most_common()
            if topics is None or topic in topics
        ]
        rest = "{} more topics have malformed messages"
        return self.bag.losses + truncate_lines(malformed, _TUNING.max_malformed_topics, rest)

    def _subscribe(self, topic: str, message_type: str) -> MessageCallback | None:
        callback: MessageCallback | None = None
        if message_type in POSE_TYPES and topic not in self.poses:
            self.poses[topic] = PoseLog(message_type)
            callback = partial(self._on_pose, self.poses[topic])
        elif message_type == STATUS and topic.endswith(f"/{TASK_GOAL_STATUS}"):
            callback = partial(self._on_task_goal_status, topic.rpartition("/")[0].strip("/"))
        elif match := _SWARM_TOPIC.fullmatch(topic):
            namespace, relative_name = match.groups()
            if self._requested_swarm in (None, namespace):
                callback = self._swarms[namespace].callback_for(topic, relative_name, message_type)
        return callback and partial(self._deliver, topic, callback)

    def _deliver(self, topic: str, callback: MessageCallback, time: int, data: bytes) -> None:
        """Passes a message to `callback`, and counts the message if it is malformed."""
        try:
            callback(time, data)
        except (InputError, OverflowError) as error:
            self._malformed_counts[topic] += 1
            self._first_errors.setdefault(topic, str(error))

    def _on_pose(self, log: PoseLog, time: int, data: bytes) -> None:
        if log.times and time - log.times[-1] < self._pose_interval:
            log.skip(time, data)
            return
        log.add(time, data)
        self._stored_poses += 1
        if self._stored_poses > _TUNING.max_poses:
            for pose_log in self.poses.values():
                pose_log.halve()
            self._stored_poses //= 2
            self._pose_interval *= 2

    def _on_task_goal_status(self, robot: str, time: int, data: bytes) -> None:
        status = TaskGoalStatus.from_message(messages.decode(data, STATUS))
        self.task_goals[robot].add(time, status.state is TaskGoalState.ACTIVE)

    def _choose_swarm(self) -> str:
        """Returns the only namespace with a policy and heartbeats, or raises InputError."""
        found = sorted(name for name, log in self._swarms.items() if log.policies and log.robots)
        if len(found) > 1:
            raise InputError(
                f"{self.bag.path} holds {len(found)} swarms, {', '.join(found)}: "
                "choose one with --swarm"
            )
        if not found:
            raise InputError(self._no_swarm_message())
        return found[0]

    def _no_swarm_message(self) -> str:
        namespace = self._requested_swarm or "<any namespace>"
        sentences = [
            f"{self.bag.path} holds no swarm. The analysis needs a policy on {namespace}/policy "
            f"({STRING}) and heartbeats on {namespace}/robots ({STATUS})."
        ]
        for name, log in self._swarms.items():
            if log.policies:
                sentences.append(f"There is a policy, but no usable heartbeat on {name}/robots.")
            elif log.robots:
                sentences.append(f"There are heartbeats, but no usable policy on {name}/policy.")
        topics = sorted(self.bag.topics, key=lambda name: (not _SWARM_TOPIC.fullmatch(name), name))
        limit = _TUNING.max_listed_topics
        more = f" and {len(topics) - limit} more" if len(topics) > limit else ""
        sentences.append(f"Topics in the bag: {', '.join(topics[:limit]) or 'none'}{more}.")
        return " ".join([*sentences, *(f"{loss}." for loss in self.losses())])
