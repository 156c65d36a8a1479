"""Draw every figure of the paper's experiments, and measure its claims.

The paper is arXiv 1703.08243. The same seed gives the same files.
"""

import argparse
from dataclasses import asdict

from swarm_tasks.cli._common import Outcome, tell

EXAMPLE = "swarm-tasks reproduce --out paper"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", metavar="DIR", required=True, help="write the figures and the claims here")
    add("--seed", metavar="S", default=0, help="the random seed (default 0)")
    add("--runs", metavar="R", default=200, help="runs of each case on the chain (default 200)")
    add("--starts", metavar="N", default=200, help="random starts for each law (default 200)")
    add("--format", default="png", help="the figures' format: png (default), svg or pdf")


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.paper.reproduction import reproduce

    result = reproduce(
        args.out, args.seed, runs=args.runs, starts=args.starts, kind=args.format, progress=tell
    )
    text = f"{result.to_markdown()}\n\nThe figures and these tables are in {args.out}."
    return Outcome(asdict(result), text)
