"""Builds bags from scripted runs, so that a test knows every move in advance."""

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
from swarm_tasks.topics import FORGET_AFTER, Heartbeat, Topics

EPOCH = 1_700_000_000  # s: the bag's time at a script's time 0


def grid(target, columns=None, names=None, placed=True):
    """Returns a scenario of square 4 m cells, row by row, with the head counts `target`.

    Unless `placed` is true, the regions have no polygons.
    """
    columns = columns or len(target)
    robots = sum(target)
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
    """Returns a policy of the certified law in which every gain is `gain`."""
    return Policy(Certified(scenario, np.full((4, len(scenario.edges)), gain)))


def make_message(message_type, *fields):
    """Returns a message object, given its fields in the order of the definition."""
    return typestore().types[message_type](*fields)


def encode(message_type, *fields, little_endian=True):
    """Returns the CDR bytes of a message with these fields."""
    return bytes(
        typestore().serialize_cdr(
            make_message(message_type, *fields), message_type, little_endian=little_endian
        )
    )


def encode_status(payload):
    """Returns the CDR bytes of a Heartbeat or a Health."""
    pairs = [
        make_message("diagnostic_msgs/msg/KeyValue", *pair) for pair in payload.values().items()
    ]
    instance = getattr(payload, "instance", "")
    return encode(STATUS, payload.level, payload.name, payload.message, instance, pairs)


_encode_heartbeat = cache(encode_status)


def pose_message(
    message_type, stamp, x, y, yaw, frame="map", child="base_link", little_endian=True
):
    """Returns the CDR bytes of a pose message of any of the `POSE_TYPES`."""
    if message_type.startswith("turtlesim"):
        return encode(message_type, x, y, yaw, 0.0, 0.0, little_endian=little_endian)
    time = make_message("builtin_interfaces/msg/Time", *divmod(round(stamp * 1e9), 10**9))
    orientation = make_message(
        "geometry_msgs/msg/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)
    )
    pose = make_message(
        "geometry_msgs/msg/Pose", make_message("geometry_msgs/msg/Point", x, y, 0.0), orientation
    )
    fields = [make_message("geometry_msgs/msg/PoseWithCovariance", pose, np.zeros(36))]
    if message_type == ODOMETRY:
        zero = make_message("geometry_msgs/msg/Vector3", 0.0, 0.0, 0.0)
        twist = make_message("geometry_msgs/msg/Twist", zero, zero)
        fields = [
            child,
            *fields,
            make_message("geometry_msgs/msg/TwistWithCovariance", twist, np.zeros(36)),
        ]
    elif message_type.endswith("PoseStamped"):
        fields = [pose]
    header = make_message("std_msgs/msg/Header", time, frame)
    return encode(message_type, header, *fields, little_endian=little_endian)


class Script:
    """A scripted run, which collects messages and writes them as a bag.

    Times are in s. The run starts at 0, is recorded from `begin`, and ends at `end`.
    """

    def __init__(self, policy, end=20.0, begin=-2.0, swarm="/swarm", epoch=EPOCH):
        self.policy, self.begin, self.end, self.epoch = policy, begin, end, epoch
        self.scenario, self.topics = policy.scenario, Topics(swarm)
        #: For each message: the time in ns, the topic, the message type and the CDR bytes.
        self.messages = []
        self.itineraries = []
        self.retarget(begin, policy)
        if begin < 0:
            self.enable(begin, False)
        self.enable(max(begin, 0), True)

    def publish(self, time, topic, message_type, data):
        self.messages.append((self.epoch * 10**9 + round(time * 1e9), topic, message_type, data))

    def drop(self, unwanted):
        """Removes the messages for which `unwanted(time, topic)` holds."""
        self.messages = [
            (time, topic, message_type, data)
            for time, topic, message_type, data in self.messages
            if not unwanted(time / 1e9 - self.epoch, topic)
        ]

    def retarget(self, time, policy):
        self.publish(time, self.topics.policy, STRING, encode(STRING, policy.to_json()))

    def enable(self, time, enabled):
        self.publish(time, self.topics.enabled, BOOL, encode(BOOL, enabled))

    def health(self, time, health):
        self.publish(time, self.topics.health, STATUS, encode_status(health))

    def heartbeat(self, time, heartbeat):
        self.publish(time, self.topics.robots, STATUS, _encode_heartbeat(heartbeat))

    def robot(
        self,
        name,
        home,
        trips=(),
        *,
        travel=4.0,
        spot=(2.0, 2.0),
        span=None,
        pose_type=ODOMETRY,
        pose_lag=0,
        minimal=False,
        **keys,
    ):
        """Adds the heartbeats and poses of a robot that starts in the cell `home`.

        Args:
            trips: the start time and the destination cell of each trip, which is a straight line.
            travel: the duration of each trip, in s.
            spot: where the robot parks in each cell, in m from the cell's corner.
            span: the times between which the robot is present, by default the whole recording.
            pose_type: the message type of the poses.
            pose_lag: the time from a pose's stamp to its receipt, in s.
            minimal: whether the heartbeats hold only a name and a region.
            keys: further fields of the heartbeats.
        """
        first, last = span or (self.begin, self.end)
        starts = [time for time, _ in trips]
        cells = [home, *(cell for _, cell in trips)]
        self.itineraries.append((starts, cells, first, last))
        changes = [time + delay for time in starts for delay in (0, travel)]
        keys = {"instance": "a", "policy": self.policy.id} | keys
        for time in np.union1d(np.arange(first, last + 1e-9, 1.0), changes).tolist():
            moves = sum(start <= time for start in starts)
            region = self.scenario.regions[cells[moves]]
            state = "travelling" if moves and time < starts[moves - 1] + travel else "serving"
            full = Heartbeat(name, region, state, moves=moves, **keys)
            if first <= time <= last:
                self.heartbeat(time, Heartbeat(name, region) if minimal else full)
        if self.scenario.polygons and full.pose_topic:
            corners = [complex(*self.scenario.polygons[cell][0]) + complex(*spot) for cell in cells]
            times = np.arange(first, last + 1e-9, 0.5)
            knots = [corners[0], *np.repeat(corners, 2)[1:-1]]
            x, y, yaw = full.origin
            path = (np.interp(times, [-1e9, *changes], knots) - complex(x, y)) * np.exp(-1j * yaw)
            for time, at in zip(times.tolist(), path.tolist(), strict=True):
                data = pose_message(pose_type, self.epoch + time, at.real, at.imag, -yaw)
                self.publish(time + pose_lag, full.pose_topic, pose_type, data)

    def counter(self, period=0.5, delay=0.0):
        """Adds a counter that publishes counts `delay` s old. Call this after adding all robots."""
        for time in np.arange(self.begin, self.end, period).tolist():
            counts = [0] * len(self.scenario.regions)
            for starts, cells, first, last in self.itineraries:
                if first <= time <= last + FORGET_AFTER:
                    counts[cells[sum(start <= time - delay for start in starts)]] += 1
            topics = [*map(self.topics.count, self.scenario.regions), self.topics.size]
            for topic, count in zip(topics, [*counts, sum(counts)], strict=True):
                self.publish(time, topic, UINT32, encode(UINT32, count))

    def ordered(self):
        """Returns the messages in the order of their times."""
        return sorted(self.messages, key=lambda message: message[0])

    def write(self, folder, **options):
        """Writes the bag with `BagWriter`, flushing every second like the recorder."""
        with closing(BagWriter(folder, **options)) as bag:
            second = None
            for time, topic, message_type, data in self.ordered():
                if time // 10**9 != second:
                    second = time // 10**9
                    bag.flush()
                if topic not in bag.topics:
                    latched = topic.endswith(("/policy", "/enabled"))
                    bag.add_topic(topic, message_type, [LATCHED if latched else OfferedQos()])
                bag.write(topic, time, data)
        return folder

    def write_foreign(self, folder, storage="SQLITE3", compression=None, version=9):
        """Writes the bag with the rosbags library, as a check that is independent of our writer."""
        writer = Writer(folder, version=version, storage_plugin=StoragePlugin[storage])
        if compression:
            writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
        with writer:
            connections = {}
            for time, topic, message_type, data in self.ordered():
                if topic not in connections:
                    connections[topic] = writer.add_connection(
                        topic, message_type, typestore=typestore()
                    )
                writer.write(connections[topic], time, data)
        return folder


def three_rooms(names=None, robots="abcd", **options):
    """Returns a run in which four robots spread from the first of three rooms to counts of 1, 1, 2.

    Robot a stays, and b moves to the second room at 1 s. Robots c and d go on to the third room:
    c moves at 2 s and 7 s, and d at 3 s and 9 s. Each trip is 4 m long and takes 4 s. The robots'
    lanes are 0.5, 1 and 1.5 m apart.
    """
    script = Script(certified(grid([1, 1, 2], names=names)), **options)
    trips = [(), [(1, 1)], [(2, 1), (7, 2)], [(3, 1), (9, 2)]]
    for name, itinerary, lane in zip(robots, trips, (0.5, 1.0, 2.0, 3.5), strict=True):
        script.robot(name, 0, itinerary, spot=(1.9, lane))
    script.counter()
    return script


def by_the_law(policy, start, end, rate_factor=1.0, travel=2.0, seed=0, **keys):
    """Returns a run of robots that move at random, at `rate_factor` times the policy's rates.

    `start` is the initial head counts. The robots act on counts that are published every 0.5 s.
    """
    rng = np.random.default_rng(seed)
    scenario = policy.scenario
    step = 0.02  # s
    homes = np.repeat(np.arange(len(start)), start)
    cells = homes.copy()
    arrival_times = np.zeros(len(homes))
    trips = [[] for _ in homes]
    for tick in range(round(end / step)):
        if tick % 25 == 0:
            rates = rate_factor * policy.rates(np.bincount(cells, minlength=len(start)))
            exit_rates = np.bincount(scenario.sources, rates, len(start))
        time = (tick + 0.5) * step
        for robot in np.flatnonzero(
            (rng.random(len(cells)) < exit_rates[cells] * step) & (arrival_times < time)
        ):
            probabilities = rates * (scenario.sources == cells[robot]) / exit_rates[cells[robot]]
            cells[robot] = rng.choice(scenario.destinations, p=probabilities)
            arrival_times[robot] = time + travel
            trips[robot].append((time, int(cells[robot])))
    script = Script(policy, end)
    for robot, home in enumerate(homes):
        spot = rng.uniform(0.2, 3.8, 2)
        script.robot(f"robot_{robot + 1}", home, trips[robot], travel=travel, spot=spot, **keys)
    script.counter()
    return script


def fingerprint(folder):
    """Returns each file's modification time and hash, to check that a folder is unchanged."""
    return {
        path: (path.stat().st_mtime_ns, hashlib.sha256(path.read_bytes()).hexdigest())
        for path in folder.rglob("*")
        if path.is_file()
    }
