"""Step 1: one pass over a bag, keeping only what changes. Times are the bag's own, in ns."""

import re
from array import array
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from pathlib import Path

from swarm_tasks.bags import messages
from swarm_tasks.bags.messages import BOOL, FLOATS, POSE_TYPES, STATUS, STRING, UINT32
from swarm_tasks.bags.reader import Bag
from swarm_tasks.bags.storage import Listener
from swarm_tasks.control.policy import Policy
from swarm_tasks.drawing.tables import shortened
from swarm_tasks.errors import InputError
from swarm_tasks.topics import FORGET_AFTER, OK, Health, Heartbeat, Topics, read_relayed

SECOND = 10**9
#: At most one pose in this many ns is kept of each topic, and at most this many poses in all.
POSE_STEP = 45_000_000
MAX_POSES = 3_000_000

_SWARM_TOPIC = re.compile(
    r"(/.+?)/(policy|enabled|robots|size|health|regions/[^/]+/(?:count|relay))"
)


@lru_cache(maxsize=8192)  # a robot repeats itself until something changes
def _read_heartbeat(data: bytes) -> Heartbeat:
    return Heartbeat.from_message(messages.decode(data, STATUS))


class PoseLog:
    """One pose topic: the time of receipt, the header's stamp, and x, y and yaw."""

    def __init__(self, kind: str) -> None:
        self.read = messages.pose_reader(kind)
        self.times = array("q")
        self.values = array("d")
        self.skipped: tuple[int, bytes] | None = None

    def add(self, time: int, data: bytes) -> None:
        self.values.extend(self.read(data))
        self.times.append(time)

    def halve(self) -> None:
        del self.times[1::2]
        for width in (8, 7, 6, 5):
            del self.values[4::width]


class RobotLog:
    """One robot's heartbeats, where they differ from the one before."""

    def __init__(self, time: int) -> None:
        self.times = array("q")
        self.moves = array("q")
        #: Indexes into `distinct`, which holds each heartbeat once, without its `moves`.
        self.beats = array("q")
        self.distinct: dict[Heartbeat, int] = {}
        self.latest: Heartbeat | None = None
        self.last_heard = time
        #: For each long silence: when it began, and the index of the heartbeat that ended it.
        self.silences: list[tuple[int, int]] = []

    def add(self, time: int, beat: Heartbeat) -> None:
        silent = time - self.last_heard > FORGET_AFTER * SECOND
        if silent:
            self.silences.append((self.last_heard, len(self.times)))
        self.last_heard = max(self.last_heard, time)
        if silent or (beat is not self.latest and beat != self.latest):
            self.times.append(self.last_heard)
            self.moves.append(beat.moves)
            self.beats.append(self.distinct.setdefault(replace(beat, moves=0), len(self.distinct)))
        self.latest = beat


@dataclass
class Trouble:
    """A warning on the health topic, however often it was repeated."""

    health: Health
    first: int
    last: int


class SwarmLog:
    """All that one swarm's topics carried."""

    def __init__(self) -> None:
        self.policies: list[tuple[int, Policy]] = []
        self.enabled: list[tuple[int, bool]] = []
        self.robots: dict[str, RobotLog] = {}
        #: For the size and each count, by topic: time, value, time, value, ...
        self.numbers: defaultdict[str, array[int]] = defaultdict(partial(array, "q"))
        #: For each relay topic: the times, and a `RelayValues` for each, where they changed.
        self.relays: dict[str, tuple[array[int], array[float]]] = {}
        self.troubles: dict[tuple[str, str], Trouble] = {}
        self.contacts: dict[str, float] = {}
        #: The whole seconds in which the recorder heard something.
        self.heard: set[int] = set()
        self.backwards = 0
        #: The real robots that were heard beside a simulation, and took no part in it.
        self.bystanders: list[str] = []

    def leave_out_bystanders(self) -> None:
        real = [name for name, log in self.robots.items() if log.latest and log.latest.real]
        if all(policy.simulated for _, policy in self.policies) and len(real) < len(self.robots):
            self.bystanders = real
            self.robots = {name: log for name, log in self.robots.items() if name not in real}

    def listener(self, topic: str, leaf: str, kind: str) -> Listener | None:
        if kind == UINT32 and (leaf == "size" or leaf.endswith("/count")):
            return partial(self._number, topic)
        if kind == FLOATS and leaf.endswith("/relay"):
            return partial(self._relay, topic)
        return {
            ("policy", STRING): self._policy,
            ("enabled", BOOL): self._enabled,
            ("robots", STATUS): self._heartbeat,
            ("health", STATUS): self._health,
        }.get((leaf, kind))

    def _policy(self, time: int, data: bytes) -> None:
        policy = Policy.from_json(messages.decode(data, STRING).data)
        if not self.policies or self.policies[-1][1].id != policy.id:
            self.policies.append((time, policy))

    def _enabled(self, time: int, data: bytes) -> None:
        enabled = bool(messages.decode(data, BOOL).data)
        if not self.enabled or self.enabled[-1][1] != enabled:
            self.enabled.append((time, enabled))

    def _number(self, topic: str, time: int, data: bytes) -> None:
        self.numbers[topic].extend((time, messages.decode(data, UINT32).data))
        self.heard.add(time // SECOND)

    def _relay(self, topic: str, time: int, data: bytes) -> None:
        relayed = read_relayed(messages.decode(data, FLOATS).data)
        times, values = self.relays.setdefault(topic, (array("q"), array("d")))
        if tuple(values[-len(relayed) :]) != relayed:
            times.append(max(time, times[-1]) if times else time)
            values.extend(relayed)

    def _heartbeat(self, time: int, data: bytes) -> None:
        beat = _read_heartbeat(data)
        if beat.stops:  # their ages change each second, and the analysis has no use for them
            beat = replace(beat, stops=())
        robot = self.robots.get(beat.name) or self.robots.setdefault(beat.name, RobotLog(time))
        self.backwards = max(self.backwards, robot.last_heard - time)
        robot.add(time, beat)
        self.heard.add(time // SECOND)

    def _health(self, time: int, data: bytes) -> None:
        health = Health.from_message(messages.decode(data, STATUS))
        self.heard.add(time // SECOND)
        if "contacts" in health.figures:
            total = max(self.contacts.get(health.name, 0), health.figures["contacts"])
            self.contacts[health.name] = total
        if health.level > OK:
            key = (health.name, re.sub(r"[\d.]+", "", health.message))
            trouble = self.troubles.setdefault(key, Trouble(health, time, time))
            trouble.health, trouble.last = health, time


class Recording:
    """Read a bag, and pick its swarm: the one named, or the only one."""

    def __init__(self, path: str | Path, swarm: str | None = None) -> None:
        self.bag = Bag(path)
        self.poses: dict[str, PoseLog] = {}
        self.pose_step = POSE_STEP
        self._wanted = None if swarm is None else Topics(swarm).swarm
        self._swarms: defaultdict[str, SwarmLog] = defaultdict(SwarmLog)
        self._kept = 0
        self._malformed: Counter[str] = Counter()
        self._causes: dict[str, str] = {}
        self.bag.read(self._subscribe)
        for topic, log in self.poses.items():
            if log.skipped:  # where a robot ends matters, however soon after the pose before
                self._guarded(topic, log.add, *log.skipped)
        self.topics = Topics(self._choose())
        self.swarm = self._swarms[self.topics.swarm]
        self.swarm.leave_out_bystanders()

    def losses(self, topics: set[str] | None = None) -> list[str]:
        """What could not be read of the bag, and of these topics (by default, of all)."""
        malformed = [
            f"{count} of the messages on {topic} had to be skipped: {self._causes[topic]}"
            for topic, count in self._malformed.most_common()
            if topics is None or topic in topics
        ]
        return self.bag.losses + shortened(malformed, 5, "{} more topics have malformed messages")

    def _subscribe(self, topic: str, kind: str) -> Listener | None:
        listener: Listener | None = None
        if kind in POSE_TYPES and topic not in self.poses:
            listener = partial(self._pose, self.poses.setdefault(topic, PoseLog(kind)))
        elif (match := _SWARM_TOPIC.fullmatch(topic)) and self._wanted in (None, match[1]):
            listener = self._swarms[match[1]].listener(topic, match[2], kind)
        return listener and partial(self._guarded, topic, listener)

    def _guarded(self, topic: str, listener: Listener, time: int, data: bytes) -> None:
        try:
            listener(time, data)
        except (InputError, OverflowError) as error:
            self._malformed[topic] += 1
            self._causes.setdefault(topic, str(error))

    def _pose(self, log: PoseLog, time: int, data: bytes) -> None:
        if log.times and time - log.times[-1] < self.pose_step:
            log.skipped = (max(time, log.times[-1]), data)
            return
        log.add(time, data)
        log.skipped = None
        self._kept += 1
        if self._kept > MAX_POSES:
            for each in self.poses.values():
                each.halve()
            self._kept //= 2
            self.pose_step *= 2

    def _choose(self) -> str:
        found = sorted(name for name, log in self._swarms.items() if log.policies and log.robots)
        if len(found) > 1:
            raise InputError(
                f"{self.bag.path} holds {len(found)} swarms, {', '.join(found)}: "
                "choose one with --swarm"
            )
        if not found:
            raise InputError(self._nothing_found())
        return found[0]

    def _nothing_found(self) -> str:
        where = self._wanted or "<any namespace>"
        lines = [
            f"{self.bag.path} holds no swarm. Looked for a policy on {where}/policy ({STRING}) "
            f"and heartbeats on {where}/robots ({STATUS})."
        ]
        for name, log in self._swarms.items():
            if log.policies:
                lines.append(f"{name}/policy is there, but no usable heartbeat on {name}/robots.")
            elif log.robots:
                lines.append(f"{name}/robots is there, but no usable policy on {name}/policy.")
        names = sorted(self.bag.topics, key=lambda name: (not _SWARM_TOPIC.fullmatch(name), name))
        more = f" and {len(names) - 8} more" if len(names) > 8 else ""
        lines.append(f"Its topics: {', '.join(names[:8]) or 'none'}{more}.")
        return " ".join([*lines, *(f"{loss}." for loss in self.losses())])
