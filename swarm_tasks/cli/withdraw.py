"""Halt robots and take them out of a live swarm, until `restore`. The others fill in.

It outlasts restarts of the robots' agents and of the station.
"""

import argparse

from swarm_tasks.cli._common import Outcome, add_robots, order

EXAMPLE = "swarm-tasks withdraw tb3 tb7"

add_arguments = add_robots


def run(args: argparse.Namespace) -> Outcome:
    return order(args.swarm, "withdrawn", lambda commands: commands.withdraw(args.robots))
