"""Give a live swarm a new target.

The new policy is designed for the swarm's current distribution. A region that is
left out gets no robots. If the other amounts are head counts, REGION=rest sends all
remaining robots to that region. An invalid target is refused, and nothing changes.
"""

import argparse

from swarm_tasks.cli._common import Outcome, add_swarm_argument, send_order

EXAMPLE = "swarm-tasks retarget dock=25% packing=25% shelves=50%"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "words",
        nargs="+",
        metavar="REGION=AMOUNT",
        help="a region's target: a share (0.25), a percentage (25%%), a head count (3) or rest",
    )
    add_swarm_argument(parser)


def run(args: argparse.Namespace) -> Outcome:
    return send_order(args.swarm, "retarget", args.words)
