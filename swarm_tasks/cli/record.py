"""Record a live swarm to a rosbag2, until Ctrl-C.

The bag holds everything that `swarm-tasks analyze` needs: the policy, the heartbeats,
the counts and every robot's pose. Robots that join later are recorded too.
"""

import argparse
import math
import shlex

from swarm_tasks.cli._common import Outcome, add_swarm_argument, print_progress
from swarm_tasks.errors import InputError

EXAMPLE = "swarm-tasks record --out trial_1"

#: The time between two progress lines, in s.
_PROGRESS_PERIOD = 10.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", required=True, metavar="DIR", help="write the bag to this new or empty folder"
    )
    parser.add_argument("--duration", metavar="T", help="stop after this many seconds")
    parser.add_argument("--use-sim-time", action="store_true", help="take the time from /clock")
    add_swarm_argument(parser)


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.inputs import values
    from swarm_tasks.nodes.recorder import RecorderNode
    from swarm_tasks.ros.executor import spinning
    from swarm_tasks.ros.middleware import STATION_PROFILE

    remaining = math.inf
    if args.duration is not None:
        remaining = values.read_number(args.duration, "--duration")
    if remaining <= 0:
        raise InputError(f"--duration: {remaining:g} is not positive")
    with spinning(
        ["--ros-args", "-p", f"use_sim_time:={args.use_sim_time}"], STATION_PROFILE
    ) as spinner:
        node = RecorderNode(args.out, args.swarm)
        spinner.add(node)
        print_progress(f"Recording {node.topics.swarm} to {args.out}. Press Ctrl-C to stop.")
        while remaining > 0 and not spinner.interrupted:
            spinner.spin(timeout=min(remaining, _PROGRESS_PERIOD))
            remaining -= _PROGRESS_PERIOD
            print_progress(
                f"{node.bag.messages} messages, {node.recorder.recorded_robot_count} robots"
            )
    bag, topics = node.bag, node.topics
    swarm_found = topics.policy in bag.topics and topics.robots in bag.topics
    advice = (
        f"Next: swarm-tasks analyze {shlex.quote(args.out)}"
        if swarm_found
        else f"The policy or the heartbeats of {topics.swarm} were not received: "
        "check --swarm and ROS_DOMAIN_ID."
    )
    return Outcome(
        {
            "bag": args.out,
            "messages": bag.messages,
            "robots": node.recorder.recorded_robot_count,
            "swarm_heard": swarm_found,
        },
        f"Recorded {bag.messages} messages on {len(bag.topics)} topics in {args.out}.\n{advice}",
    )
