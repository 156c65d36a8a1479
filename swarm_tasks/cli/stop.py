"""Stop every robot of a live swarm, until `swarm-tasks start`.

This is not an emergency stop: it needs the network, and a running agent on each robot.
It works even if the station (the counter and the design node) is down; robots on
Zenoh then need --link. A `start` that was entered earlier cannot undo the stop, however
late that start arrives.
"""

import argparse

from swarm_tasks.cli._common import Outcome, add_live_swarm_arguments, send_order

EXAMPLE = "swarm-tasks stop"

add_arguments = add_live_swarm_arguments


def run(args: argparse.Namespace) -> Outcome:
    # Taking the latest possible time lets the stop win over any start that may have preceded it.
    entered_at = args.command_time.latest
    return send_order(args, "stop", entered_at)
