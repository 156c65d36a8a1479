"""Stop every robot of a live swarm, until `start`.

It works with the station down. It is no emergency stop: it needs the network and a live agent.
A `start` that was typed before it cannot undo it, however long that one takes.
"""

import argparse

from swarm_tasks.cli._common import Outcome, add_swarm, order

EXAMPLE = "swarm-tasks stop"

add_arguments = add_swarm


def run(args: argparse.Namespace) -> Outcome:
    return order(args.swarm, "stopped", lambda commands: commands.stop(args.typed.latest))
