"""Bags of runs whose every move is known, because a test scripted it."""

import hashlib
import math
from contextlib import closing
from functools import cache

import numpy as np
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from swarm_tasks.bags.messages import BOOL, ODOMETRY, STATUS, STRING, UINT32, typestore
from swarm_tasks.bags.writer import LATCHED, BagWriter, OfferedQos
from swarm_tasks.control.laws.certified import Certified
from swarm_tasks.control.policy import Policy
from swarm_tasks.scenario import Control, Robot, Scenario
from swarm_tasks.topics import Heartbeat, Topics

EPOCH = 1_700_000_000  # s: the bag's time at a script's time 0


def grid(target, columns=None, names=None, placed=True):
    """Cells of 4 m, row by row, with this many robots wanted in each."""
    columns, robots = columns or len(target), sum(target)
    names = tuple(names or (f"r{k + 1}" for k in range(len(target))))
    cells = [(4.0 * (k % columns), 4.0 * (k // columns)) for k in range(len(target))]
    edges = tuple(
        (a, b)
        for a, here in zip(names, cells, strict=True)
        for b, there in zip(names, cells, strict=True)
        if math.dist(here, there) == 4
    )
    squares = tuple(((x, y), (x + 4, y), (x + 4, y + 4), (x, y + 4)) for x, y in cells)
    shares = tuple(count / robots for count in target)
    polygons = squares if placed else None
    return Scenario(robots, names, edges, shares, None, polygons, Control(), Robot(0.04, 1.0, 3.0))


def certified(scenario, gain=0.1):
    return Policy(Certified(scenario, np.full((4, len(scenario.edges)), gain)))


def make(kind, *fields):
    return typestore().types[kind](*fields)


def encode(kind, *fields, little_endian=True):
    return bytes(typestore().serialize_cdr(make(kind, *fields), kind, little_endian=little_endian))


def status(payload):
    """A Heartbeat or a Health on the wire."""
    pairs = [make("diagnostic_msgs/msg/KeyValue", *pair) for pair in payload.values().items()]
    instance = getattr(payload, "instance", "")
    return encode(STATUS, payload.level, payload.name, payload.message, instance, pairs)


_heartbeat = cache(status)


def pose_message(kind, stamp, x, y, yaw, frame="map", child="base_link", little_endian=True):
    if kind.startswith("turtlesim"):
        return encode(kind, x, y, yaw, 0.0, 0.0, little_endian=little_endian)
    time = make("builtin_interfaces/msg/Time", *divmod(round(stamp * 1e9), 10**9))
    turn = make("geometry_msgs/msg/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    pose = make("geometry_msgs/msg/Pose", make("geometry_msgs/msg/Point", x, y, 0.0), turn)
    fields = [make("geometry_msgs/msg/PoseWithCovariance", pose, np.zeros(36))]
    if kind == ODOMETRY:
        still = make("geometry_msgs/msg/Vector3", 0.0, 0.0, 0.0)
        twist = make("geometry_msgs/msg/Twist", still, still)
        fields = [
            child,
            *fields,
            make("geometry_msgs/msg/TwistWithCovariance", twist, np.zeros(36)),
        ]
    elif kind.endswith("PoseStamped"):
        fields = [pose]
    header = make("std_msgs/msg/Header", time, frame)
    return encode(kind, header, *fields, little_endian=little_endian)


class Script:
    """A run that starts at time 0, is recorded from `begin`, and ends at `end`."""

    def __init__(self, policy, end=20.0, begin=-2.0, swarm="/swarm", epoch=EPOCH):
        self.policy, self.begin, self.end, self.epoch = policy, begin, end, epoch
        self.scenario, self.topics = policy.scenario, Topics(swarm)
        self.messages = []
        self.itineraries = []
        self.retarget(begin, policy)
        if begin < 0:
            self.enable(begin, False)
        self.enable(max(begin, 0), True)

    def say(self, time, topic, kind, data):
        self.messages.append((self.epoch * 10**9 + round(time * 1e9), topic, kind, data))

    def drop(self, unwanted):
        """Lose the messages for which `unwanted(time, topic)` holds."""
        self.messages = [m for m in self.messages if not unwanted(m[0] / 1e9 - self.epoch, m[1])]

    def retarget(self, time, policy):
        self.say(time, self.topics.policy, STRING, encode(STRING, policy.to_json()))

    def enable(self, time, enabled):
        self.say(time, self.topics.enabled, BOOL, encode(BOOL, enabled))

    def health(self, time, health):
        self.say(time, self.topics.health, STATUS, status(health))

    def beat(self, time, heartbeat):
        self.say(time, self.topics.robots, STATUS, _heartbeat(heartbeat))

    def robot(self, name, home, trips=(), *, travel=4.0, spot=(2.0, 2.0), span=None, **keys):
        """It stands at `spot` of the cell `home`, and makes each trip (time, cell) in a line.

        `keys` are the heartbeat's, and: `kind` of pose message, `lag` of its receipt, and `bare`
        for heartbeats with only a name and a region.
        """
        kind, lag, bare = keys.pop("kind", ODOMETRY), keys.pop("lag", 0), keys.pop("bare", False)
        first, last = span or (self.begin, self.end)
        starts, cells = [time for time, _ in trips], [home, *(cell for _, cell in trips)]
        self.itineraries.append((starts, cells, first, last))
        changes = [time + delay for time in starts for delay in (0, travel)]
        keys = {"instance": "a", "policy": self.policy.id} | keys
        for time in np.union1d(np.arange(first, last + 1e-9, 1.0), changes).tolist():
            moves = sum(start <= time for start in starts)
            region = self.scenario.regions[cells[moves]]
            state = "travelling" if moves and time < starts[moves - 1] + travel else "serving"
            full = Heartbeat(name, region, state, moves=moves, **keys)
            if first <= time <= last:
                self.beat(time, Heartbeat(name, region) if bare else full)
        if self.scenario.polygons and full.pose_topic:
            corners = [complex(*self.scenario.polygons[cell][0]) + complex(*spot) for cell in cells]
            times = np.arange(first, last + 1e-9, 0.5)
            knots = [corners[0], *np.repeat(corners, 2)[1:-1]]
            x, y, yaw = full.origin
            path = (np.interp(times, [-1e9, *changes], knots) - complex(x, y)) * np.exp(-1j * yaw)
            for time, at in zip(times.tolist(), path.tolist(), strict=True):
                data = pose_message(kind, self.epoch + time, at.real, at.imag, -yaw)
                self.say(time + lag, full.pose_topic, kind, data)

    def counter(self, period=0.5, delay=0.0):
        """Publish the counts as they were `delay` earlier. Call it after the last robot."""
        for time in np.arange(self.begin, self.end, period).tolist():
            counts = [0] * len(self.scenario.regions)
            for starts, cells, first, last in self.itineraries:
                if first <= time <= last + 5:
                    counts[cells[sum(start <= time - delay for start in starts)]] += 1
            topics = [*map(self.topics.count, self.scenario.regions), self.topics.size]
            for topic, count in zip(topics, [*counts, sum(counts)], strict=True):
                self.say(time, topic, UINT32, encode(UINT32, count))

    def ordered(self):
        return sorted(self.messages, key=lambda message: message[0])

    def write(self, folder, **options):
        """With our writer, flushed once a second as the recorder does."""
        with closing(BagWriter(folder, **options)) as bag:
            second = None
            for time, topic, kind, data in self.ordered():
                if second != (second := time // 10**9):
                    bag.flush()
                if topic not in bag.topics:
                    latched = topic.endswith(("/policy", "/enabled"))
                    bag.add_topic(topic, kind, [LATCHED if latched else OfferedQos()])
                bag.write(topic, time, data)
        return folder

    def write_foreign(self, folder, storage="SQLITE3", compression=None, version=9):
        """With the rosbags library, which shares no code with our writer or readers."""
        writer = Writer(folder, version=version, storage_plugin=StoragePlugin[storage])
        if compression:
            writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
        with writer:
            links = {}
            for time, topic, kind, data in self.ordered():
                if topic not in links:
                    links[topic] = writer.add_connection(topic, kind, typestore=typestore())
                writer.write(links[topic], time, data)
        return folder


def three_rooms(names=None, robots="abcd", **options):
    """Four robots start in the first of three rooms, and should end as 1, 1, 2.

    b goes to the second at 1 s; c and d pass through it, deciding at 2 and 7 s and at 3 and 9 s.
    A trip is 4 m and 4 s. They drive in lanes 0.5, 1 and 1.5 m apart.
    """
    script = Script(certified(grid([1, 1, 2], names=names)), **options)
    trips = [(), [(1, 1)], [(2, 1), (7, 2)], [(3, 1), (9, 2)]]
    for name, itinerary, lane in zip(robots, trips, (0.5, 1.0, 2.0, 3.5), strict=True):
        script.robot(name, 0, itinerary, spot=(1.9, lane))
    script.counter()
    return script


def by_the_law(policy, start, end, haste=1.0, travel=2.0, seed=0, **keys):
    """Robots that leave at `haste` times the policy's rates, on counts published every 0.5 s."""
    rng, scenario, step = np.random.default_rng(seed), policy.scenario, 0.02
    homes = np.repeat(np.arange(len(start)), start)
    cells, free, trips = homes.copy(), np.zeros(len(homes)), [[] for _ in homes]
    for tick in range(round(end / step)):
        if tick % 25 == 0:
            rates = haste * policy.rates(np.bincount(cells, minlength=len(start)))
            leaving = np.bincount(scenario.sources, rates, len(start))
        time = (tick + 0.5) * step
        for robot in np.flatnonzero(
            (rng.random(len(cells)) < leaving[cells] * step) & (free < time)
        ):
            share = rates * (scenario.sources == cells[robot]) / leaving[cells[robot]]
            cells[robot], free[robot] = rng.choice(scenario.destinations, p=share), time + travel
            trips[robot].append((time, int(cells[robot])))
    script = Script(policy, end)
    for robot, home in enumerate(homes):
        spot = rng.uniform(0.2, 3.8, 2)
        script.robot(f"robot_{robot + 1}", home, trips[robot], travel=travel, spot=spot, **keys)
    script.counter()
    return script


def fingerprint(folder):
    """Every file's name, time and content."""
    return {
        path: (path.stat().st_mtime_ns, hashlib.sha256(path.read_bytes()).hexdigest())
        for path in folder.rglob("*")
        if path.is_file()
    }
