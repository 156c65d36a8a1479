"""Reopen a part of the floor that `close` has closed.

`swarm-tasks status` lists the closed areas. A blockage that robots have found needs
no command: it is forgotten when they see that it is gone.
"""

import argparse

from swarm_tasks.cli._common import Outcome, add_live_swarm_arguments, send_order

EXAMPLE = "swarm-tasks reopen spill"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="the name that was given to `close`")
    add_live_swarm_arguments(parser)


def run(args: argparse.Namespace) -> Outcome:
    return send_order(args, "reopen", args.name)
