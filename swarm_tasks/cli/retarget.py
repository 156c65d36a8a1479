"""Give a live swarm a new target, designed from where it stands now.

A region left out gets nobody. Beside head counts, REGION=rest takes all other robots. A target
that does not fit is refused, and nothing changes.
"""

import argparse

from swarm_tasks.cli._common import Outcome, add_swarm, order

EXAMPLE = "swarm-tasks retarget dock=25% packing=25% shelves=50%"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "words", nargs="+", metavar="REGION=AMOUNT", help="a share, percentage, count or rest"
    )
    add_swarm(parser)


def run(args: argparse.Namespace) -> Outcome:
    return order(args.swarm, "retargeted", lambda commands: commands.retarget(args.words))
