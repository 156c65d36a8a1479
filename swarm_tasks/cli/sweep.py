"""Compare laws over swarm sizes, scenario keys and seeds, and plot the results.

Every combination is run with the same seeds, on all cores. The output folder gets
runs.csv, summary.csv, report.html and figures/. The same command goes on where an
earlier one stopped, and more runs, laws or values extend the sweep. The paper's
laws are scaled so that their peak rate is max_rate. The exit status is 1 if any
run failed. A run that did not settle has not failed.
"""

import argparse
import re
import shlex
from pathlib import Path

from swarm_tasks.cli._common import Outcome, print_progress
from swarm_tasks.errors import InputError
from swarm_tasks.files import unused_run_folder

EXAMPLE = "swarm-tasks sweep four_chain --law certified lmi --robots 20 100 500 --out runs/sizes"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def add_list(flag: str, metavar: str, description: str) -> None:
        parser.add_argument(flag, nargs="+", action="extend", metavar=metavar, help=description)

    parser.add_argument(
        "scenario", help="a scenario file, or the name of a bundled scenario such as lab"
    )
    add_list("--law", "LAW", "the laws: names, or files such as mine.py (default: the scenario's)")
    add_list("--robots", "N", "the swarm sizes (default: the scenario's)")
    add_list(
        "--vary",
        "KEY=V1,V2",
        "the values of a key of the scenario, such as latency=0.3,0.6 or robot.max_speed=0.2,0.5, "
        "or of count_loss, count_delay or count_noise; may be repeated",
    )
    add_list(
        "--level",
        "LEVEL",
        "jump has no bodies, bodies has robots that drive, and nodes runs those as ROS nodes in "
        "real time (default: jump)",
    )
    parser.add_argument("--runs", metavar="R", help="the runs of each combination (default: 20)")
    parser.add_argument(
        "--seed", metavar="S", help="the first of the seeds S, S + 1, ... (default: 1)"
    )
    parser.add_argument(
        "--duration",
        metavar="T",
        help="the time limit of a run, in seconds (default: estimated from the scenario)",
    )
    parser.add_argument("--jobs", metavar="J", help="the cores to use (default: all)")
    parser.add_argument(
        "--as-published",
        action="store_true",
        help="do not scale the paper's laws, so that their rates may exceed max_rate",
    )
    parser.add_argument(
        "--out", metavar="DIR", help="the output folder (default: a new folder under runs/)"
    )


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.sweeps.axes import split_assignment
    from swarm_tasks.sweeps.sweep import sweep

    for size in args.robots or ():
        if re.search(",(?!000)", size):  # 100,200 would otherwise be read as one large swarm
            raise InputError(f"--robots: put spaces between sizes, and no comma in {size!r}")
    folder = Path(args.out or unused_run_folder(f"{Path(args.scenario).stem}-sweep"))
    given = {name: text for name in ("runs", "seed") if (text := getattr(args, name)) is not None}
    try:
        result = sweep(
            args.scenario,
            law=args.law,
            robots=args.robots,
            vary=[split_assignment(text) for text in args.vary or ()],
            level=args.level,
            duration=args.duration,
            as_published=args.as_published,
            out=folder,
            jobs=args.jobs,
            progress=print_progress,
            **given,
        )
    except KeyboardInterrupt:
        if folder.exists():
            flag = "" if args.out else f" with --out {shlex.quote(str(folder))}"
            print_progress(f"The finished runs are saved. To go on, repeat the command{flag}.")
        raise
    text = f"{result.verdict()}\n\nReport: {folder / 'report.html'}"
    return Outcome(result.to_data(), text, int(bool(result.failed)))
