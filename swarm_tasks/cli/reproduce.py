"""Repeat the paper's experiments: draw every figure, and check its claims.

The paper is arXiv 1703.08243. The same seed gives the same files.
"""

import argparse
from dataclasses import asdict

from swarm_tasks.cli._common import Outcome, print_progress

EXAMPLE = "swarm-tasks reproduce --out paper"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", metavar="DIR", required=True, help="write the figures and tables here"
    )
    parser.add_argument("--seed", metavar="S", default=0, help="the random seed (default: 0)")
    parser.add_argument(
        "--runs",
        metavar="R",
        default=200,
        help="the number of runs of each experiment on the scenario four_chain (default: 200)",
    )
    parser.add_argument(
        "--starts",
        metavar="N",
        default=200,
        help="the number of random initial distributions for each law (default: 200)",
    )
    parser.add_argument(
        "--format", default="png", help="the figures' format: png, svg or pdf (default: png)"
    )


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.paper.reproduction import reproduce

    result = reproduce(
        args.out,
        args.seed,
        runs=args.runs,
        starts=args.starts,
        kind=args.format,
        progress=print_progress,
    )
    text = f"{result.to_markdown()}\n\nThe figures and these tables are in {args.out}."
    return Outcome(asdict(result), text)
