"""Return withdrawn robots to a live swarm.

Each robot is counted in the region where it currently is. Restoring a robot also
confirms that its pose is correct, which clears any doubt that it has about the pose.
"""

import argparse

from swarm_tasks.cli._common import Outcome, add_robot_arguments, send_order

EXAMPLE = "swarm-tasks restore tb3"

add_arguments = add_robot_arguments


def run(args: argparse.Namespace) -> Outcome:
    return send_order(args, "restore", args.robots)
