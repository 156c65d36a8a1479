"""Halt robots and take them out of a live swarm, until `restore`.

The other robots redistribute themselves to meet the target. A robot stays withdrawn
even if its agent or the station (the counter and the design node) restarts.
"""

import argparse

from swarm_tasks.cli._common import Outcome, add_robot_arguments, send_order

EXAMPLE = "swarm-tasks withdraw tb3 tb7"

add_arguments = add_robot_arguments


def run(args: argparse.Namespace) -> Outcome:
    return send_order(args, "withdraw", args.robots)
