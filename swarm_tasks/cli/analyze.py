"""Analyse a recorded run, or compare several runs. ROS is not needed.

Each BAG is a rosbag2 folder or file, in MCAP or sqlite3 format. It may be split,
compressed or truncated, and it is never modified. Without --out, only a short
verdict is printed. The exit status is 1 unless the swarm reached its target.
"""

import argparse
import os
from pathlib import Path
from typing import Any

from swarm_tasks.cli._common import Outcome, print_progress
from swarm_tasks.errors import InputError
from swarm_tasks.files import make_output_folder

EXAMPLE = "swarm-tasks analyze trial_1 --out results --csv --figures pdf"

# The names of the optional outputs within --out.
_TABLES = "tables"
_FIGURES = "figures"
_GIF = "replay.gif"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "bags", nargs="+", metavar="BAG", help="a recorded run; give several to compare them"
    )
    parser.add_argument("--out", metavar="DIR", help="write summary.json and report.html here")
    parser.add_argument(
        "--csv", action="store_true", help=f"also write the data as CSV files, in DIR/{_TABLES}"
    )
    parser.add_argument(
        "--figures",
        choices=("svg", "pdf", "png"),
        help=f"also write each figure in this format, in DIR/{_FIGURES}",
    )
    parser.add_argument(
        "--gif", action="store_true", help=f"also write an animation of the run, as DIR/{_GIF}"
    )
    parser.add_argument(
        "--robot", help="the robot that the report follows (default: the robot that moved most)"
    )
    parser.add_argument(
        "--swarm", help="the swarm's ROS namespace, if the bag holds several swarms"
    )
    parser.add_argument(
        "--law",
        action="append",
        metavar="FILE",
        help="the file of your own law that the robots followed, to check them against it; "
        "may be repeated",
    )


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks import analysis

    extras = {_TABLES: args.csv, _FIGURES: args.figures, _GIF: args.gif}
    if args.out is None and (args.robot or any(extras.values())):
        raise InputError("--csv, --figures, --gif and --robot need an output folder: add --out DIR")
    names = _short_names(args.bags)
    is_comparison = len(names) > 1
    folders = [f"run_{number}" for number in range(1, len(names) + 1)] if is_comparison else []
    out = None if args.out is None else Path(args.out)
    if out:
        _require_outside_bags(out, args.bags)
    if out and out.exists():  # checked first, because reading the bags can take minutes
        wanted = [name for name, asked in extras.items() if asked]
        make_output_folder(out, ["summary.json", "report.html", *wanted, *folders])

    runs = {}
    for name, bag in zip(names, args.bags, strict=True):
        print_progress(f"Reading {bag}")
        runs[name] = analysis.analyze(bag, args.swarm, args.law)
    result = analysis.Comparison(runs) if is_comparison else runs[names[0]]
    if out:
        for folder, single_run in zip(folders or [""], runs.values(), strict=True):
            _save(single_run, out / folder, args, robot=args.robot)
            if args.gif:
                single_run.save_gif(out / folder / _GIF)
        if is_comparison:
            _save(result, out, args)
    closing = f"Report: {out / 'report.html'}" if out else "For the report, add --out DIR."
    code = 0 if result.summary["converged"] else 1
    return Outcome(result.summary, f"{result.verdict()}\n\n{closing}", code)


def _short_names(bags: list[str]) -> list[str]:
    """Returns short, distinct names for the bags. `a/bag` and `b/bag` become `a` and `b`."""
    paths = [Path(os.path.abspath(bag)) for bag in bags]
    if len(set(paths)) < len(paths):
        raise InputError("the same bag is named twice")
    common_folder = os.path.commonpath([path.parent for path in paths])
    parts = [path.relative_to(common_folder).parts for path in paths]
    while min(map(len, parts)) > 1 and len({each[-1] for each in parts}) == 1:
        parts = [each[:-1] for each in parts]
    return ["/".join(each) for each in parts]


def _require_outside_bags(out: Path, bags: list[str]) -> None:
    from swarm_tasks.bags.reader import Bag

    for bag in bags:
        if out.resolve().is_relative_to(Bag(bag).path.resolve()):
            raise InputError(f"{out} is in the bag, which must not change; choose another --out")


def _save(result: Any, folder: Path, args: argparse.Namespace, **options: str | None) -> None:
    """Writes the files of an `Analysis` or a `Comparison`. Only an `Analysis` takes `robot`."""
    result.save(folder, **options)
    if args.csv:
        result.save_tables(folder / _TABLES)
    if args.figures:
        result.save_figures(folder / _FIGURES, args.figures, **options)
