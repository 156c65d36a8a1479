"""What `swarm-tasks demo` costs on ROS, by the number of agent nodes.

    python benchmarks/scale.py 50 500 2000

Each size runs nine_regions under goals until the swarm rests. The peer is one process that only
makes as many plain rclpy nodes, each with the endpoints of a real robot's agent.
"""

import argparse
import subprocess
import sys

from demos import demo, show, verdict
from timing import timed

from swarm_tasks.bringup.isolation import private_domain

LARGEST_PEER = 1000  # nodes: its time grows faster than their square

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


def plain_start(robots):
    with private_domain():
        subprocess.run([sys.executable, "-c", PLAIN_NODES, str(robots)], check=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=int, nargs="*", default=[50, 500, 2000])
    parser.add_argument("--speed", default="1", help="as for the demo")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--duration", type=float, help="the time limit in simulated s")
    parser.add_argument("--no-peer", action="store_true")
    args = parser.parse_args()
    words = ["--command", "goal", "--speed", args.speed, "--seed", args.seed]
    words += ["--duration", args.duration] if args.duration else []
    heads = "start-up", "simulated", "real-time factor", "CPU", "over the peer", "memory"
    show("agents", *heads, "result")
    show(*["---"] * 8)
    for robots in args.sizes:
        run = demo("nine_regions", "--robots", robots, *words)
        with_peer = robots <= LARGEST_PEER and not args.no_peer
        show(
            robots,
            *(f"{run.summary[key]:.0f} s" for key in ("start_up_time", "duration")),
            run.summary["real_time_factor"],
            f"{run.cpu:.0f} s",
            f"{run.cpu / timed(plain_start, robots)[0]:.2f}" if with_peer else "",
            f"{run.memory / 1e6:,.0f} MB",
            verdict(run.summary),
        )


if __name__ == "__main__":
    main()
