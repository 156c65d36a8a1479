"""Let a live swarm move."""

import argparse

from swarm_tasks.cli._common import Outcome, add_swarm, order

EXAMPLE = "swarm-tasks start"

add_arguments = add_swarm


def run(args: argparse.Namespace) -> Outcome:
    return order(args.swarm, "started", lambda commands: commands.start())
