"""Give a live swarm a new target, designed from where it stands now.

A region left out gets nobody. A target that does not fit is refused, and nothing changes.
"""

import argparse

from swarm_tasks.cli.live import order
from swarm_tasks.cli.options import add_swarm
from swarm_tasks.cli.outcome import Outcome

EXAMPLE = "swarm-tasks retarget dock=25% packing=25% shelves=50%"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "words", nargs="+", metavar="REGION=AMOUNT", help="a share, percentage or count"
    )
    add_swarm(parser)


def run(args: argparse.Namespace) -> Outcome:
    return order(args.swarm, "retargeted", lambda commands: commands.retarget(args.words))
