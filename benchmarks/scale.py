"""Measures the cost of `swarm-tasks demo` on ROS for different numbers of agent nodes.

    python benchmarks/scale.py 50 500 2000

Each size is one run of `demo nine_regions --command goal`, until the swarm is at rest. All sizes
share the same floor, so a larger swarm takes longer to leave its corner. Start-up lasts until the
swarm is enabled. The CPU time is that of the whole command, including the design and the report.
Memory is the largest sum of the processes' resident sizes.

The peer is one process that only creates the same number of plain rclpy nodes, each with the
endpoints of a real robot's agent. The demo's agents run in lock-step time and share most of their
endpoints, so they have far fewer. The peer is skipped above 1,000 nodes.
"""

import argparse
import subprocess
import sys

from common.demo_runs import run_demo, verdict
from common.tables import print_header, print_row
from common.timing import timed

from swarm_tasks.bringup.isolation import private_domain

#: The peer's time grows faster than the square of its number of nodes, so larger sizes skip it.
MAX_PEER_NODES = 1000

PEER = """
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


def run_peer(robots):
    with private_domain():
        subprocess.run([sys.executable, "-c", PEER, str(robots)], check=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sizes", type=int, nargs="*", default=[50, 500, 2000])
    parser.add_argument("--speed", default="1", help="the demo's --speed")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--duration", type=float, help="the time limit in simulated s")
    parser.add_argument("--no-peer", action="store_true", help="measure only the demo")
    arguments = parser.parse_args()
    flags = ["--command", "goal", "--speed", arguments.speed, "--seed", arguments.seed]
    if arguments.duration:
        flags += ["--duration", arguments.duration]
    titles = "start-up", "simulated", "real-time factor", "CPU", "over the peer", "memory"
    print_header("agents", *titles, "result")
    for robots in arguments.sizes:
        run = run_demo("nine_regions", "--robots", robots, *flags)
        with_peer = robots <= MAX_PEER_NODES and not arguments.no_peer
        print_row(
            robots,
            *(f"{run.summary[key]:.0f} s" for key in ("start_up_time", "duration")),
            run.summary["real_time_factor"],
            f"{run.cpu:.0f} s",
            f"{run.cpu / timed(run_peer, robots)[0]:.2f}" if with_peer else "",
            f"{run.peak_memory / 1e6:,.0f} MB",
            verdict(run.summary),
        )


if __name__ == "__main__":
    main()
