"""Start-up time, CPU and memory of the built-in simulation, by the number of agent nodes.

    python benchmarks/scale.py 50 500 1000

Each size runs the plan of `swarm-tasks demo nine_regions` until the swarm rests. The peer is the
time that the same interpreter takes to make as many plain rclpy nodes with an agent's endpoints.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from swarm_tasks.bringup.isolation import private_domain
from swarm_tasks.bringup.plan import simulation_plan
from swarm_tasks.bringup.supervisor import supervise

BUSY = 20.0  # s from the start, in which most robots move

PLAIN_NODES = """
import os, sys, rclpy
from std_msgs.msg import String
rclpy.init()
for robot in range(int(sys.argv[1])):
    node = rclpy.create_node(
        "plain", namespace=f"r{robot}", enable_rosout=False, start_parameter_services=False
    )
    for topic in ("/robots", "task", "goal_pose"):
        node.create_publisher(String, topic, 10)
    for topic in ("/policy", "/enabled", "/size", "odom", "/a", "/b", "/c"):
        node.create_subscription(String, topic, print, 10)
    globals()[robot] = node
os._exit(0)
"""


class Meter:
    """Samples every process of the run, this one included."""

    def __init__(self) -> None:
        self.samples: list[tuple[float, dict[str, float]]] = []
        self.memory = 0
        self.status: dict = {}

    def __call__(self, monitor, children, elapsed) -> None:
        self.status = monitor.status()
        if elapsed is None or (self.samples and elapsed - self.samples[-1][0] < 2):
            return
        processes = {child.name: psutil.Process(child.popen.pid) for child in children}
        processes["demo"] = psutil.Process()
        self.samples.append((elapsed, {n: sum(p.cpu_times()[:2]) for n, p in processes.items()}))
        self.memory = max(self.memory, sum(p.memory_info().rss for p in processes.values()))

    def cores(self, until: float = float("inf")) -> dict[str, float]:
        (begin, before), *_, (end, after) = (s for s in self.samples if s[0] <= until)
        return {name: (after[name] - before[name]) / (end - begin) for name in after}


def plain_start(robots: int) -> float:
    with private_domain():
        began = time.monotonic()
        subprocess.run([sys.executable, "-c", PLAIN_NODES, str(robots)], check=True)
        return time.monotonic() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=int, nargs="*", default=[50, 500, 1000])
    parser.add_argument("--duration", type=float, default=150, help="the time limit in s")
    parser.add_argument("--no-peer", action="store_true")
    parser.add_argument("--verbose", action="store_true", help="show each process's CPU")
    args = parser.parse_args()
    print("| agents | start-up | over plain nodes | cores | busiest | memory | in all | result |")
    print("| --- " * 8 + "|")
    for robots in args.sizes:
        meter = Meter()
        with tempfile.TemporaryDirectory() as folder, private_domain():
            bag = Path(folder, "bag")
            plan = simulation_plan("nine_regions", robots=robots, seed=1, bag=bag, command="goal")
            began = time.monotonic()
            ending = supervise(plan, Path(folder, "logs"), args.duration, meter)
            total = time.monotonic() - began
        if ending.start_up is None:
            print(f"| {robots} | {ending.message} |")
            continue
        ratio = "" if args.no_peer else f"{ending.start_up / plain_start(robots):.2f}"
        result = "on target" if meter.status["on_target"] else "off target"
        pace = "fell behind" if meter.status["warnings"] else "real time"
        print(
            f"| {robots} | {ending.start_up:.1f} s | {ratio} | {sum(meter.cores().values()):.2f} "
            f"| {sum(meter.cores(BUSY).values()):.2f} | {meter.memory / 1e6:.0f} MB "
            f"| {total:.0f} s | {result}, {pace} |",
            flush=True,
        )
        if args.verbose:
            print({name: round(cores, 2) for name, cores in meter.cores().items()})


if __name__ == "__main__":
    main()
