"""Give a live swarm a new target.

The new policy is designed for the swarm's current distribution. A region that is
left out gets no robots. If the other amounts are head counts, REGION=rest sends all
remaining robots to that region. In a mixed fleet, REGION=camera:2,any:1 asks for
robots by trait. An invalid target is refused, and nothing changes.
"""

import argparse

from swarm_tasks.cli._common import Outcome, add_swarm_argument, send_order
from swarm_tasks.errors import InputError

EXAMPLE = "swarm-tasks retarget dock=25% packing=25% shelves=50%"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "words",
        nargs="*",
        metavar="REGION=AMOUNT",
        help="a region's target: a share (0.25), a percentage (25%%), a head count (3), places by "
        "trait (camera:2,any:1) or rest",
    )
    parser.add_argument(
        "--priority",
        nargs="*",
        metavar="REGION",
        help="the regions to fill first when robots are short, in order; with no region, none is "
        "filled first; without a new target, the target is kept (default: keep the priority)",
    )
    add_swarm_argument(parser)
    parser.set_defaults(link="", keys="")  # the design node's service is only on ROS


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.operation.retarget_request import RetargetRequest

    if not (words := RetargetRequest(args.words, args.priority).words()):
        raise InputError("give a target such as dock=25% packing=75%, or --priority, or both")
    return send_order(args, "retarget", words)
