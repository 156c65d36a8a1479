"""Stop every robot of a live swarm, until `start`.

It works with the station down. It is no emergency stop: it needs the network and a live agent.
"""

import argparse

from swarm_tasks.cli.live import order
from swarm_tasks.cli.options import add_swarm
from swarm_tasks.cli.outcome import Outcome

EXAMPLE = "swarm-tasks stop"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_swarm(parser)


def run(args: argparse.Namespace) -> Outcome:
    return order(args.swarm, "stopped", lambda commands: commands.stop())
