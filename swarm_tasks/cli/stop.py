"""Stop every robot of a live swarm, until `swarm-tasks start`.

This is not an emergency stop: it needs the network, and a running agent on each robot.
It works even if the station (the counter and the design node) is down. A `start` that
was entered earlier cannot undo the stop, however late that start arrives.
"""

import argparse

from swarm_tasks.cli._common import Outcome, add_swarm_argument, send_order

EXAMPLE = "swarm-tasks stop"

add_arguments = add_swarm_argument


def run(args: argparse.Namespace) -> Outcome:
    # Taking the latest possible time lets the stop win over any start that may have preceded it.
    entered_at = args.command_time.latest
    return send_order(args.swarm, "stop", entered_at)
