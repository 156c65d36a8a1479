"""Close a part of the floor to a live swarm, until `reopen`.

Robots leave the area and plan their routes round it. Two corners span a rectangle,
and more form a polygon. Closing a name again moves its area. An area is closed even
if that cuts a region off, and it stays closed if an agent or the station restarts.
"""

import argparse
import re

from swarm_tasks.cli._common import Outcome, add_live_swarm_arguments, send_order

EXAMPLE = "swarm-tasks close spill 4,1 5,2.5"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # argparse would take -1,2 for a flag, and has no public way to say what a number looks like.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument("name", metavar="NAME", help="a name for the area, such as spill")
    parser.add_argument(
        "corners", nargs="+", metavar="X,Y", help="a corner in the scenario's frame, in m"
    )
    add_live_swarm_arguments(parser)


def run(args: argparse.Namespace) -> Outcome:
    corners = [word.split(",") for word in args.corners]
    return send_order(args, "close", args.name, corners)
