"""Put withdrawn robots back into a live swarm. Each counts where it stands.

A robot that doubts its pose takes this as your word that the pose is right.
"""

import argparse

from swarm_tasks.cli._common import Outcome, add_robots, order

EXAMPLE = "swarm-tasks restore tb3"

add_arguments = add_robots


def run(args: argparse.Namespace) -> Outcome:
    return order(args.swarm, "restored", lambda commands: commands.restore(args.robots))
