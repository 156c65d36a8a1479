"""Measures the recorder's cost under a large swarm's traffic, compared with a bare subscriber.

    python benchmarks/recorder_load.py --robots 500 --seconds 20

Each robot publishes odometry and a heartbeat twice a second, over Fast DDS on loopback. The
recorder and the peer, a node that subscribes to the same topics and does nothing, receive the same
messages at the same time. Their CPU times come from /proc. The recorder runs with the station's
Fast DDS profile, and the peer with a robot's.

The script also counts the messages in the bag. The recorder subscribes best effort so that it never
blocks a robot, and can therefore drop messages on an overloaded machine. The published figures are
the median of three runs of this script.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message

from swarm_tasks.bags.reader import Bag
from swarm_tasks.bringup.isolation import private_domain
from swarm_tasks.bringup.processes import ChildProcess, Process, end_processes
from swarm_tasks.link.channels import HEARTBEAT
from swarm_tasks.ros import qos
from swarm_tasks.ros.executor import spinning
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import Health, Heartbeat, robot_name

#: The time between two messages of one robot on one topic, in s.
PERIOD = 0.5
#: The robots publish in this many batches, which are spread evenly over the period.
BATCHES = 10


class ResourceUsage(NamedTuple):
    """What a running process has used so far."""

    cpu: float  # s
    memory: float  # resident MiB


def run_bare_subscriber(names):
    with spinning([]) as spinner:
        node = SwarmNode("bare")
        spinner.add(node)
        node.create_subscription(
            DiagnosticStatus, node.topics.robots, lambda _: None, qos.SHARED, raw=True
        )
        for name in names:
            node.create_subscription(
                Odometry, f"/{name}/odom", lambda _: None, qos.NEWEST, raw=True
            )
        spinner.spin()


def resource_usage(child) -> ResourceUsage:
    fields = Path(f"/proc/{child.popen.pid}/stat").read_text().rpartition(")")[2].split()
    ticks, pages = int(fields[11]) + int(fields[12]), int(fields[21])
    return ResourceUsage(
        cpu=ticks / os.sysconf("SC_CLK_TCK"), memory=pages * os.sysconf("SC_PAGE_SIZE") / 2**20
    )


def count_recorded(bag, start_time, ignored_topic):
    """Returns the number of messages that were recorded after `start_time`, which is in ns."""
    times = []

    def on_message(record_time, _data):
        times.append(record_time)

    Bag(bag).read(lambda topic, _: None if topic == ignored_topic else on_message)
    return sum(record_time > start_time for record_time in times)


def measure(spinner, folder, names, seconds):
    """Publishes as the robots in `names`, and prints what `seconds` of that traffic cost."""
    node = SwarmNode("load")
    spinner.add(node)
    heartbeats = node.create_publisher(DiagnosticStatus, node.topics.robots, qos.RELIABLE)
    robots = [
        (
            node.create_publisher(Odometry, f"/{name}/odom", qos.RELIABLE),
            HEARTBEAT.encode(Heartbeat(name, "r1")),
        )
        for name in names
    ]
    odometry = Odometry()
    batch_sizes = []  # the number of messages in each published batch
    recorded_robots = []  # the number of robots in each health report of the recorder

    def publish():
        odometry.pose.pose.position.x = time.monotonic()
        data = serialize_message(odometry)
        batch = robots[len(batch_sizes) % BATCHES :: BATCHES]
        for publisher, heartbeat in batch:
            publisher.publish(data)
            heartbeats.publish(heartbeat)
        batch_sizes.append(2 * len(batch))

    def on_health(message):
        recorded_robots.append(Health.from_message(message).figures["robots"])

    node.create_subscription(DiagnosticStatus, node.topics.health, on_health, qos.SHARED)
    timer = node.create_timer(PERIOD / BATCHES, publish)
    recorder = Process("swarm_recorder", {"out": str(folder / "bag")})
    peer_command = [sys.executable, __file__, "--listen", "--robots", str(len(names))]
    children = [
        ChildProcess("recorder", recorder.command(), folder / "recorder.log"),
        ChildProcess("bare", peer_command, folder / "bare.log"),
    ]
    try:
        if not spinner.spin(lambda: recorded_robots[-3:] == [len(names)] * 3, timeout=120):
            raise SystemExit(f"the recorder did not find every robot: {children[0].output()}")
        timer.cancel()
        # With a pause before and after the measurement, no message is in flight at either end.
        spinner.spin(timeout=1)
        first_batch = len(batch_sizes)
        start_time = time.time_ns()
        before = [resource_usage(child) for child in children]
        timer.reset()
        spinner.spin(timeout=seconds)
        timer.cancel()
        spinner.spin(timeout=1)
        after = [resource_usage(child) for child in children]
    finally:
        end_processes(children)
    recorded = count_recorded(folder / "bag", start_time, ignored_topic=node.topics.health)
    messages = sum(batch_sizes[first_batch:])
    recorder_cpu, peer_cpu = (end.cpu - start.cpu for start, end in zip(before, after, strict=True))
    microseconds = 1e6 * recorder_cpu / messages
    ratio = recorder_cpu / peer_cpu
    print(f"{messages / seconds:.0f} messages a second; {recorded} of {messages} recorded")
    print(f"recorder: {recorder_cpu / seconds:.1%} of a core, {microseconds:.0f} µs a message")
    print(f"a bare subscriber: {peer_cpu / seconds:.1%} of a core; ratio {ratio:.2f}")
    print(f"the recorder's memory: {before[0].memory:.0f} MB, then {after[0].memory:.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--robots", type=int, default=500)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--listen", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    names = [robot_name(number + 1) for number in range(arguments.robots)]
    if arguments.listen:
        run_bare_subscriber(names)
    else:
        with tempfile.TemporaryDirectory() as folder, private_domain(), spinning([]) as spinner:
            measure(spinner, Path(folder), names, arguments.seconds)


if __name__ == "__main__":
    main()
