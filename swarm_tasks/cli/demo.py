"""Run the whole system with simulated robots, and report on it.

It ends when the swarm rests or the time limit passes, and leaves bag/, summary.json, report.html
and logs/ in the output folder. It keeps to this machine, in a ROS domain of its own. A seed gives
the same run at any speed, with or without ROS.
"""

from __future__ import annotations

import argparse
import contextlib
import math
import secrets
import shlex
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from swarm_tasks.cli._common import Outcome, add_scenario, tell
from swarm_tasks.drawing.progress import ProgressDisplay
from swarm_tasks.errors import InputError
from swarm_tasks.files import claim_folder, fresh_folder, write_atomically

if TYPE_CHECKING:
    from swarm_tasks.bringup.ending import Ending
    from swarm_tasks.bringup.processes import Child, Process
    from swarm_tasks.operation.monitor import Monitor

EXAMPLE = "swarm-tasks demo lab --seed 1 --out runs/lab"
_FILES = ("bag", "summary.json", "report.html", "logs")
_JOIN = "env.sh"
_PLANNED = (
    *("simulator", "law", "robots", "policy", "speed"),
    *("command", "avoid", "noise", "battery_life", "view", "port"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser, default="")
    parser.add_argument(
        "--policy",
        default="",
        metavar="FILE",
        help="a policy that `design` has saved, to run as it is",
    )
    parser.add_argument("--seed", metavar="S", help="for the random numbers (default: a fresh one)")
    parser.add_argument("--out", metavar="DIR", help="default: a new folder under runs/")
    parser.add_argument(
        "--duration", metavar="T", help="the time limit in simulated seconds from the start"
    )
    parser.add_argument(
        "--speed",
        default="1",
        metavar="X",
        help="the most simulated seconds a second, or max; wall runs on the wall clock, as "
        "hardware does (default: 1)",
    )
    parser.add_argument("--no-ros", action="store_true", help="run it all in one process")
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


class _Demo(NamedTuple):
    title: str
    plan: list[Process]
    folder: Path
    limit: float
    until_rest: bool
    display: ProgressDisplay


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.bringup import plan as plans
    from swarm_tasks.inputs import values

    if values.choice(args.simulator, "simulator", plans.SIMULATORS) not in plans.OWN_SIMULATORS:
        raise InputError(
            f"simulator: {args.simulator} needs `ros2 launch swarm_tasks sim.launch.py`"
        )
    options = {key: getattr(args, key) for key in _PLANNED}
    scenario, _ = plans.simulated_scenario(
        args.scenario, args.simulator, args.law, args.robots, args.policy
    )
    limit = math.inf if args.keep_running else plans.time_limit(scenario)
    limit = values.positive(args.duration, "duration") if args.duration else limit
    seed = values.whole(args.seed, "seed") if args.seed else secrets.randbelow(1_000_000)
    folder = Path(args.out) if args.out else fresh_folder(scenario.name)
    plan = plans.simulation_plan(args.scenario, seed=seed, bag=folder / "bag", **options)
    if args.no_ros and not plans.in_lockstep(plan):
        raise InputError("speed: wall tests the timing of ROS, so it cannot go with --no-ros")
    title = f"{scenario.name}: {scenario.robots} robots, seed {seed}"
    until_rest = not (args.battery_life or args.keep_running)
    display = ProgressDisplay(sys.stderr, scenario.robots, designs=not args.policy)
    demo = _Demo(title, plan, folder, limit, until_rest, display)
    ending = _without_ros(demo) if args.no_ros else _on_ros(demo, args.keep_running)
    if ending.cause == "bad input":
        for name in ("bag", "logs"):  # nothing ran, so leave the folder free for another try
            shutil.rmtree(folder / name, ignore_errors=True)
        raise InputError(ending.message)
    tell(ending.message)
    return _report(folder, ending, seed, args.keep_running)


def _without_ros(demo: _Demo) -> Ending:
    from swarm_tasks.bringup.ending import Ending
    from swarm_tasks.bringup.in_process import InProcessRun
    from swarm_tasks.views.server import ANNOUNCEMENT

    claim_folder(demo.folder, _FILES)
    tell(f"{demo.title}, in one process without ROS")
    with contextlib.ExitStack() as stack:
        try:
            run = InProcessRun(demo.plan, demo.folder / "logs", demo.limit, demo.until_rest)
            stack.enter_context(run)
        except InputError as error:
            return Ending("bad input", str(error), None)
        if run.server:
            tell(f"{ANNOUNCEMENT} {run.server.url}")
        return run.run(
            lambda observer, progress: demo.display.show(
                observer.status(), progress.elapsed, progress.real_time_factor
            )
        )


def _on_ros(demo: _Demo, joinable: bool) -> Ending:
    from swarm_tasks.bringup.isolation import private_domain
    from swarm_tasks.bringup.programs import view_address
    from swarm_tasks.bringup.supervisor import supervise
    from swarm_tasks.simulation.lockstep.protocol import Progress

    claim_folder(demo.folder, (*_FILES, _JOIN) if joinable else _FILES)
    unannounced = any(process.executable == "swarm_view" for process in demo.plan)

    def show(monitor: Monitor, children: list[Child], elapsed: float | None) -> None:
        nonlocal unannounced
        if unannounced and (address := view_address(children)):
            tell(address)
            unannounced = False
        if not unannounced:  # the table would draw over the address
            progress, status = monitor.progress or Progress(), monitor.status()
            demo.display.note(f"{child.name} has ended" for child in children if not child.running)
            demo.display.show(status, elapsed, progress.real_time_factor, progress.waiting_for)

    with private_domain() as domain:
        tell(f"{demo.title}, ROS domain {domain}")
        with _joining_script(demo.folder / _JOIN) if joinable else contextlib.nullcontext():
            return supervise(demo.plan, demo.folder / "logs", demo.limit, show, demo.until_rest)


@contextlib.contextmanager
def _joining_script(path: Path) -> Iterator[None]:
    from swarm_tasks.bringup.isolation import joining_script

    write_atomically(path, joining_script())
    tell(f"To reach it from another terminal: source {shlex.quote(str(path))}")
    try:
        yield
    finally:
        path.unlink(missing_ok=True)  # the domain is free for others again


def _report(folder: Path, ending: Ending, seed: int, ends_by_hand: bool) -> Outcome:
    from swarm_tasks.analysis import analyze

    code = {"interrupted": 0 if ends_by_hand else 130, "failure": 1}.get(ending.cause)
    factor = ending.real_time_factor and float(f"{ending.real_time_factor:.3g}")
    facts = {"ended": ending.message, "seed": seed, "start_up_time": ending.start_up}
    facts["real_time_factor"] = factor
    if ending.start_up is None:
        text = f"The swarm never started. What was recorded is in {folder}."
        return Outcome({"converged": False, **facts}, text, code or 1)
    analysis = analyze(folder / "bag")
    analysis.summary.update(facts)
    analysis.save(folder)
    text = f"{analysis.verdict()}\n\nReport: {folder / 'report.html'}"
    return Outcome(analysis.summary, text, code or int(not analysis.summary["converged"]))
