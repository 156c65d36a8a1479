"""Record a live swarm to a rosbag2, until Ctrl-C.

The bag holds the policy, the heartbeats, the counts and every robot's pose, which is all that
`analyze` needs. Robots that join later are picked up.
"""

import argparse
import math
import shlex

from swarm_tasks.cli._common import Outcome, add_swarm, tell
from swarm_tasks.errors import InputError

EXAMPLE = "swarm-tasks record --out trial_1"

_PROGRESS = 10.0  # s between two lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="the bag: a new or empty folder"
    )
    parser.add_argument("--duration", metavar="T", help="stop after this many seconds")
    parser.add_argument("--use-sim-time", action="store_true", help="take the time from /clock")
    add_swarm(parser)


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.inputs import values
    from swarm_tasks.nodes.recorder import RecorderNode
    from swarm_tasks.ros.executor import spinning
    from swarm_tasks.ros.middleware import STATION

    left = math.inf if args.duration is None else values.number(args.duration, "--duration")
    if left <= 0:
        raise InputError(f"--duration: {left:g} is not positive")
    with spinning(["--ros-args", "-p", f"use_sim_time:={args.use_sim_time}"], STATION) as spinner:
        node = RecorderNode(args.out, args.swarm)
        spinner.add(node)
        tell(f"Recording {node.topics.swarm} to {args.out}. Ctrl-C ends it.")
        while left > 0 and not spinner.interrupted:
            spinner.spin(timeout=min(left, _PROGRESS))
            left -= _PROGRESS
            tell(f"{node.bag.messages} messages, {node.recorder.robots} robots")
    bag, swarm = node.bag, node.topics
    heard = swarm.policy in bag.topics and swarm.robots in bag.topics
    advice = (
        f"Next: swarm-tasks analyze {shlex.quote(args.out)}"
        if heard
        else f"No policy and robots were heard on {swarm.swarm}: check --swarm and ROS_DOMAIN_ID."
    )
    return Outcome(
        {
            "bag": args.out,
            "messages": bag.messages,
            "robots": node.recorder.robots,
            "swarm_heard": heard,
        },
        f"Recorded {bag.messages} messages on {len(bag.topics)} topics in {args.out}.\n{advice}",
    )
