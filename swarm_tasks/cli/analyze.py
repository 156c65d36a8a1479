"""Turn a rosbag2 into a verdict, a summary and a report; compare several. Needs no ROS.

A bag may be a folder or one file, MCAP or sqlite3, split, compressed or cut off. It is never
altered. Without --out only the verdict is printed.
"""

import argparse
import os
from pathlib import Path
from typing import Any

from swarm_tasks.cli._common import Outcome, tell
from swarm_tasks.errors import InputError
from swarm_tasks.files import claim_folder

EXAMPLE = "swarm-tasks analyze trial_1 --out results --csv --figures pdf"

_TABLES, _FIGURES, _GIF = "tables", "figures", "replay.gif"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bags", nargs="+", metavar="BAG", help="a bag; several are compared")
    parser.add_argument("--out", metavar="DIR", help="write summary.json and report.html here")
    parser.add_argument("--csv", action="store_true", help=f"also tidy tables, in DIR/{_TABLES}")
    parser.add_argument(
        "--figures", choices=("svg", "pdf", "png"), help=f"also each figure, in DIR/{_FIGURES}"
    )
    parser.add_argument("--gif", action="store_true", help=f"also the replay, as DIR/{_GIF}")
    parser.add_argument("--robot", help="the robot to trace (default: the one that moved most)")
    parser.add_argument("--swarm", help="the swarm's namespace, if the bag holds several")


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks import analysis

    extras = {_TABLES: args.csv, _FIGURES: args.figures, _GIF: args.gif}
    if args.out is None and (args.robot or any(extras.values())):
        raise InputError("--csv, --figures, --gif and --robot shape the files: add --out DIR")
    names = _names(args.bags)
    folders = [f"run_{number}" for number in range(1, len(names) + 1) if len(names) > 1]
    out = None if args.out is None else Path(args.out)
    if out:
        _keep_out_of_bags(out, args.bags)
    if out and out.exists():  # refuse now, not after minutes of reading
        wanted = [name for name, asked in extras.items() if asked]
        claim_folder(out, ["summary.json", "report.html", *wanted, *folders])

    runs = {}
    for name, bag in zip(names, args.bags, strict=True):
        tell(f"Reading {bag}")
        runs[name] = analysis.analyze(bag, args.swarm)
    result = analysis.Comparison(runs) if folders else runs[names[0]]
    if out:
        for folder, each in zip(folders or [""], runs.values(), strict=True):
            _save(each, out / folder, args, robot=args.robot)
            if args.gif:
                each.save_gif(out / folder / _GIF)
        if folders:
            _save(result, out, args)
    closing = f"Report: {out / 'report.html'}" if out else "For the report, add --out DIR."
    code = 0 if result.summary["converged"] else 1
    return Outcome(result.summary, f"{result.verdict()}\n\n{closing}", code)


def _names(bags: list[str]) -> list[str]:
    """The shortest names that tell the bags apart: `a/bag` and `b/bag` are `a` and `b`."""
    paths = [Path(os.path.abspath(bag)) for bag in bags]
    if len(set(paths)) < len(paths):
        raise InputError("the same bag is named twice")
    parts = [
        path.relative_to(os.path.commonpath([p.parent for p in paths])).parts for path in paths
    ]
    while min(map(len, parts)) > 1 and len({each[-1] for each in parts}) == 1:
        parts = [each[:-1] for each in parts]
    return ["/".join(each) for each in parts]


def _keep_out_of_bags(out: Path, bags: list[str]) -> None:
    from swarm_tasks.bags.reader import Bag

    for bag in bags:
        if out.resolve().is_relative_to(Bag(bag).path.resolve()):
            raise InputError(f"{out} is in the bag, which is never altered; choose another --out")


def _save(result: Any, folder: Path, args: argparse.Namespace, **traced: str | None) -> None:
    """What an analysis and a comparison can both write."""
    result.save(folder, **traced)
    if args.csv:
        result.save_tables(folder / _TABLES)
    if args.figures:
        result.save_figures(folder / _FIGURES, args.figures, **traced)
