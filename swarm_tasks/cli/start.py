"""Allow the robots of a live swarm to move.

If a `swarm-tasks stop` was entered after this command, the stop wins: nothing starts,
and the exit status is 1. If a swarm with standby robots stands still because most of
it is not heard, the robots that are heard go on as the whole swarm.
"""

import argparse

from swarm_tasks.cli._common import Outcome, add_live_swarm_arguments, send_order

EXAMPLE = "swarm-tasks start"

add_arguments = add_live_swarm_arguments


def run(args: argparse.Namespace) -> Outcome:
    # Taking the earliest possible time lets a stop win whenever the order of the two is unclear.
    entered_at = args.command_time.earliest
    return send_order(args, "start", entered_at)
