"""Run the whole system on ROS 2 with simulated robots, and report on it.

It ends when the swarm rests or the time limit passes, and leaves bag/, summary.json, report.html
and logs/ in the output folder. It keeps to this machine, in a ROS domain of its own.
"""

from __future__ import annotations

import argparse
import math
import secrets
import shlex
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarm_tasks.cli._common import Outcome, add_scenario, tell
from swarm_tasks.drawing.tables import MOST_BARS, status_table
from swarm_tasks.errors import InputError
from swarm_tasks.files import claim_folder, fresh_folder, write_atomically

if TYPE_CHECKING:
    from swarm_tasks.bringup.processes import Child
    from swarm_tasks.bringup.supervisor import Ending
    from swarm_tasks.operation.monitor import Monitor

EXAMPLE = "swarm-tasks demo lab --seed 1 --out runs/lab"
_FILES = ("bag", "summary.json", "report.html", "logs")
_JOIN = "env.sh"
_PLANNED = (
    "simulator",
    "law",
    "robots",
    "command",
    "avoid",
    "noise",
    "view",
    "port",
    "battery_life",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser, default="")
    parser.add_argument("--seed", metavar="S", help="for the random numbers (default: a fresh one)")
    parser.add_argument("--out", metavar="DIR", help="default: a new folder under runs/")
    parser.add_argument("--duration", metavar="T", help="the time limit in seconds from the start")
    parser.add_argument(
        "--keep-running",
        action="store_true",
        help=f"go on at rest, until Ctrl-C; a terminal that sources DIR/{_JOIN} can give it orders",
    )
    parser.add_argument("--simulator", default="builtin", help="builtin, or mujoco for physics")
    parser.add_argument(
        "--command",
        default="auto",
        help="twist, twist_stamped, goal or none (default: twist for small swarms, else goal)",
    )
    parser.add_argument(
        "--avoid", default="auto", help="how steered robots see each other: scan, poses or none"
    )
    parser.add_argument("--noise", default="0", help="of each measurement, in m or rad")
    parser.add_argument(
        "--battery-life",
        metavar="T",
        help="in s (default: 7200 with charging); the demo then lasts until its time limit",
    )
    parser.add_argument("--view", action="store_true", help="serve a live view on localhost")
    parser.add_argument(
        "--port", metavar="N", help="the live view's (default: 8642, or a free one)"
    )


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.bringup.isolation import joining_script, private_domain
    from swarm_tasks.bringup.plan import (
        OWN_SIMULATORS,
        SIMULATORS,
        default_scenario,
        load_runnable,
        simulation_plan,
        time_limit,
    )
    from swarm_tasks.bringup.programs import view_address
    from swarm_tasks.scenario import values

    if values.choice(args.simulator, "simulator", SIMULATORS) not in OWN_SIMULATORS:
        raise InputError(
            f"simulator: {args.simulator} needs `ros2 launch swarm_tasks sim.launch.py`"
        )
    source = args.scenario or default_scenario(args.simulator)
    scenario = load_runnable(source, args.law, args.robots)
    limit = math.inf if args.keep_running else time_limit(scenario)
    limit = values.positive(args.duration, "duration") if args.duration else limit
    seed = values.whole(args.seed, "seed") if args.seed else secrets.randbelow(1_000_000)
    folder = Path(args.out) if args.out else fresh_folder(scenario.name)
    options = {key: getattr(args, key) for key in _PLANNED}
    plan = simulation_plan(source, seed=seed, bag=folder / "bag", **options)

    from swarm_tasks.bringup.supervisor import supervise

    claim_folder(folder, (*_FILES, _JOIN) if args.keep_running else _FILES)
    progress = _Progress()
    unannounced = args.view

    def show(monitor: Monitor, children: list[Child], elapsed: float | None) -> None:
        nonlocal unannounced
        if unannounced and (address := view_address(children)):
            tell(address)
            unannounced = False
        if not unannounced:  # the table would draw over the address
            status = monitor.status()
            progress.show(_heading(status, scenario.robots, elapsed), status)

    with private_domain() as domain:
        tell(f"{scenario.name}: {scenario.robots} robots, seed {seed}, ROS domain {domain}")
        if args.keep_running:
            write_atomically(folder / _JOIN, joining_script())
            tell(f"To reach it from another terminal: source {shlex.quote(str(folder / _JOIN))}")
        until_rest = not (args.battery_life or args.keep_running)
        try:
            ending = supervise(plan, folder / "logs", limit, show, until_rest)
        finally:
            if args.keep_running:  # the domain is free for others again
                (folder / _JOIN).unlink(missing_ok=True)
    if ending.cause == "bad input":
        for name in ("bag", "logs"):  # nothing ran, so leave the folder free for another try
            shutil.rmtree(folder / name, ignore_errors=True)
        raise InputError(ending.message)
    tell(ending.message)
    return _report(folder, ending, seed, args.keep_running)


class _Progress:
    """Redraws a table on a terminal. Elsewhere it prints a line every few seconds."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._height = 0
        self._looks = 0
        self._warned = 0

    def show(self, heading: str, status: dict[str, Any]) -> None:
        warnings = [f"warning: {text}" for text in status["warnings"][self._warned :]]
        self._warned += len(warnings)
        lines = []
        if self._terminal:
            lines = [heading, *status_table(status)]
            # Back over the last table, with wrapping off so that a row stays one line.
            sys.stderr.write(f"\x1b[{self._height}F\x1b[J" if self._height else "")
            self._height = len(lines)
            lines = [f"\x1b[?7l{line}\x1b[?7h" for line in lines]
        elif self._looks % 10 == 0:
            cells = zip(status["regions"], status["counts"], status["target"] or (), strict=False)
            lines = [heading + "".join(f"  {r} {n}/{t}" for r, n, t in list(cells)[:MOST_BARS])]
        self._looks += 1
        sys.stderr.write("".join(f"{line}\n" for line in [*warnings, *lines]))
        sys.stderr.flush()


def _heading(status: dict[str, Any], robots: int, elapsed: float | None) -> str:
    if elapsed is not None:
        return f"{elapsed:4.0f} s, {status['travelling']:3} travelling"
    return f"starting: {status['robots']} of {robots} robots" + (
        "" if status["law"] else ", designing the policy"
    )


def _report(folder: Path, ending: Ending, seed: int, ends_by_hand: bool) -> Outcome:
    from swarm_tasks.analysis import analyze

    code = {"interrupted": 0 if ends_by_hand else 130, "failure": 1}.get(ending.cause)
    facts = {"ended": ending.message, "seed": seed, "start_up_time": ending.start_up}
    if ending.start_up is None:
        text = f"The swarm never started. What was recorded is in {folder}."
        return Outcome({"converged": False, **facts}, text, code or 1)
    analysis = analyze(folder / "bag")
    analysis.summary.update(facts)
    analysis.save(folder)
    text = f"{analysis.verdict()}\n\nReport: {folder / 'report.html'}"
    return Outcome(analysis.summary, text, code or int(not analysis.summary["converged"]))
