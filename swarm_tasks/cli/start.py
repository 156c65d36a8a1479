"""Let a live swarm move.

It exits 1, and starts nothing, if a `stop` was typed after it.
"""

import argparse

from swarm_tasks.cli._common import Outcome, add_swarm, order

EXAMPLE = "swarm-tasks start"

add_arguments = add_swarm


def run(args: argparse.Namespace) -> Outcome:
    return order(args.swarm, "started", lambda commands: commands.start(args.typed.earliest))
