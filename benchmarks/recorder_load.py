"""What the recorder costs under a large swarm's traffic, against a node that only subscribes.

    python benchmarks/recorder_load.py --robots 500 --seconds 20

Each robot sends odometry and a heartbeat twice a second, over real DDS on loopback. Both listeners
hear the same messages at the same time; their CPU time comes from /proc.
"""

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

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

TURNS = 10  # the robots take turns through each half second


def listen(names):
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


def usage(child):
    """CPU seconds, and resident megabytes."""
    fields = Path(f"/proc/{child.popen.pid}/stat").read_text().rpartition(")")[2].split()
    ticks, pages = int(fields[11]) + int(fields[12]), int(fields[21])
    return ticks / os.sysconf("SC_CLK_TCK"), pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def measure(spinner, folder, names, seconds):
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
    odometry, sent, ready = Odometry(), [], []

    def publish():
        odometry.pose.pose.position.x = time.monotonic()
        data, turn = serialize_message(odometry), robots[len(sent) % TURNS :: TURNS]
        for publisher, heartbeat in turn:
            publisher.publish(data)
            heartbeats.publish(heartbeat)
        sent.append(2 * len(turn))

    def hear(message):
        ready.append(Health.from_message(message).figures["robots"])

    node.create_subscription(DiagnosticStatus, node.topics.health, hear, qos.SHARED)
    timer = node.create_timer(0.5 / TURNS, publish)
    recorder = Process("swarm_recorder", {"out": str(folder / "bag")})
    bare = [sys.executable, __file__, "--listen", "--robots", str(len(names))]
    children = [
        ChildProcess("recorder", recorder.command(), folder / "a"),
        ChildProcess("bare", bare, folder / "b"),
    ]
    try:
        if not spinner.spin(lambda: ready[-3:] == [len(names)] * 3, timeout=120):
            raise SystemExit(f"the recorder never had every robot: {children[0].output()}")
        timer.cancel()
        spinner.spin(timeout=1)  # a pause on each side, so that the window's messages are known
        first, began, before = len(sent), time.time_ns(), [usage(child) for child in children]
        timer.reset()
        spinner.spin(timeout=seconds)
        timer.cancel()
        spinner.spin(timeout=1)
        after = [usage(child) for child in children]
    finally:
        end_processes(children)
    kept = []
    Bag(folder / "bag").read(
        lambda topic, _: (
            None if topic == node.topics.health else lambda at, _: kept.append(at > began)
        )
    )
    messages = sum(sent[first:])
    ours, peer = (now[0] - then[0] for then, now in zip(before, after, strict=True))
    print(f"{messages / seconds:.0f} messages a second; {sum(kept)} of {messages} recorded")
    print(f"recorder: {ours / seconds:.1%} of a core, {1e6 * ours / messages:.0f} µs a message")
    print(f"a bare subscriber: {peer / seconds:.1%} of a core; ratio {ours / peer:.2f}")
    print(f"the recorder's memory: {before[0][1]:.0f} MB, then {after[0][1]:.0f} MB")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, default=500)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--listen", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    names = [robot_name(number + 1) for number in range(args.robots)]
    if args.listen:
        listen(names)
    else:
        with tempfile.TemporaryDirectory() as folder, private_domain(), spinning([]) as spinner:
            measure(spinner, Path(folder), names, args.seconds)


if __name__ == "__main__":
    main()
