"""Let a live swarm move."""

import argparse

from swarm_tasks.cli.live import order
from swarm_tasks.cli.options import add_swarm
from swarm_tasks.cli.outcome import Outcome

EXAMPLE = "swarm-tasks start"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_swarm(parser)


def run(args: argparse.Namespace) -> Outcome:
    return order(args.swarm, "started", lambda commands: commands.start())
