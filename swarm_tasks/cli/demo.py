"""Run the whole system with simulated robots, and write a report.

The demo ends when the swarm has come to rest, or at the time limit. It writes bag/,
summary.json, report.html and logs/ to the output folder. It uses a private ROS
domain, and sends nothing beyond this machine unless --link names an address. In
simulated time, the same seed gives the same run at any speed, with or without ROS.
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
from typing import TYPE_CHECKING, Any, NamedTuple

from swarm_tasks.cli._common import (
    Outcome,
    add_imperfect_count_arguments,
    add_scenario_arguments,
    labels_as_flags,
    print_progress,
)
from swarm_tasks.control.imperfect_counts import COUNT_SETTINGS
from swarm_tasks.drawing.progress import ProgressDisplay
from swarm_tasks.errors import InputError
from swarm_tasks.files import make_output_folder, unused_run_folder, write_atomically

if TYPE_CHECKING:
    from swarm_tasks.bringup.processes import ChildProcess, Process
    from swarm_tasks.bringup.run_result import RunResult
    from swarm_tasks.operation.monitor import Monitor

EXAMPLE = "swarm-tasks demo lab --seed 1 --out runs/lab"
_OUTPUT_FILES = ("bag", "summary.json", "report.html", "logs")
#: Another terminal sources this script to join the demo's ROS domain.
_ENV_SCRIPT = "env.sh"
#: The flags that are passed to `simulation_plan` unchanged.
_PLAN_OPTIONS = (
    *("simulator", "law", "robots", "policy", "speed"),
    *("command", "avoid", "noise", "battery_life", "view", "port", "link"),
    *COUNT_SETTINGS,
)
#: The flag for each argument of `simulation_plan` that an error message may begin with.
_FLAGS = {key: f"--{key.replace('_', '-')}" for key in _PLAN_OPTIONS} | {"obstacles": "--obstacle"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser, default="")
    parser.add_argument(
        "--policy",
        default="",
        metavar="FILE",
        help="run a policy saved by `swarm-tasks design`, instead of designing a new one",
    )
    parser.add_argument(
        "--seed", metavar="S", help="the random seed (default: a new seed, which is printed)"
    )
    parser.add_argument(
        "--out", metavar="DIR", help="the output folder (default: a new folder under runs/)"
    )
    parser.add_argument(
        "--duration",
        metavar="T",
        help="the time limit, in simulated seconds after the swarm starts "
        "(default: estimated from the scenario and the obstacles)",
    )
    parser.add_argument(
        "--speed",
        default="1",
        metavar="X",
        help="run at up to X times real time; max runs as fast as possible; wall uses the wall "
        "clock instead of simulated time, as real robots do (default: 1)",
    )
    parser.add_argument(
        "--no-ros", action="store_true", help="run everything in one process, without ROS"
    )
    parser.add_argument(
        "--link",
        default="ros",
        help="what carries the swarm's messages: ros; zenoh, through a gateway on localhost and on "
        "the wall clock; or the gateway's endpoint, such as udp/0.0.0.0:7447, at which other "
        "simulated agents can join (default: ros)",
    )
    parser.add_argument(
        "--keep-running",
        action="store_true",
        help="keep running after the swarm has come to rest, until Ctrl-C; to give it orders, "
        f"add --view, or source DIR/{_ENV_SCRIPT} in another terminal (needs ROS)",
    )
    parser.add_argument(
        "--simulator",
        default="builtin",
        help="builtin, or mujoco for rigid-body physics (default: builtin)",
    )
    parser.add_argument(
        "--command",
        default="auto",
        help="how robots are driven: by velocities (twist or twist_stamped), by goal poses (goal), "
        "or not at all (none) (default: twist for small swarms, goal for large ones)",
    )
    parser.add_argument(
        "--avoid",
        default="auto",
        help="how robots that are driven by velocities detect each other: by laser (scan), by "
        "exchanging poses (poses), or not at all (none) (default: scan)",
    )
    parser.add_argument(
        "--noise",
        default="0",
        help="the standard deviation of the noise on each measurement, in m or rad (default: 0)",
    )
    add_imperfect_count_arguments(parser)
    parser.add_argument(
        "--battery-life",
        metavar="T",
        help="how many seconds a full battery lasts (default: 7200 if the scenario has charging); "
        "with this flag, the demo runs until its time limit",
    )
    parser.add_argument(
        "--obstacle",
        action="append",
        default=[],
        metavar="SHAPE",
        help="add an obstacle that is not on the map, such as a shut door: "
        '"X,Y X,Y [X,Y ...] [from T] [until T]", with corners in m and times in s after the swarm '
        "starts; two corners make a rectangle; may be repeated",
    )
    parser.add_argument(
        "--view", action="store_true", help="serve the console for the browser, on localhost"
    )
    parser.add_argument(
        "--port",
        metavar="N",
        help="the port of the console (default: 8642, or a free port if that is taken)",
    )


class _Demo(NamedTuple):
    """Everything that is needed to run a demo, with or without ROS."""

    title: str
    plan: list[Process]
    folder: Path
    time_limit: float  # in simulated seconds
    until_rest: bool  # whether the demo ends early once the swarm has come to rest
    display: ProgressDisplay


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.bringup import run_result
    from swarm_tasks.bringup.lockstep_plan import in_lockstep
    from swarm_tasks.bringup.obstacle_plan import checked_obstacles, has_undetected_obstacles
    from swarm_tasks.bringup.plan import simulation_plan
    from swarm_tasks.bringup.scenario_loading import simulated_scenario
    from swarm_tasks.bringup.simulators import OWN_SIMULATORS, SIMULATORS
    from swarm_tasks.inputs import values
    from swarm_tasks.law_table import is_law_file
    from swarm_tasks.simulation.bodies import UNDETECTED_OBSTACLES
    from swarm_tasks.simulation.obstacles import last_change
    from swarm_tasks.simulation.robot_models import names_by_kind

    simulator = values.read_choice(args.simulator, "--simulator", SIMULATORS)
    if simulator not in OWN_SIMULATORS:
        raise InputError(
            f"--simulator: demo cannot start {simulator}; "
            f"use `ros2 launch swarm_tasks sim.launch.py simulator:={simulator}`"
        )
    options = {key: getattr(args, key) for key in _PLAN_OPTIONS}
    options["obstacles"] = "; ".join(args.obstacle)
    with labels_as_flags({"link": "--link"}):
        scenario, source = simulated_scenario(
            args.scenario, args.simulator, args.law, args.robots, args.policy, args.link
        )
    law_file = scenario.control.law if is_law_file(scenario.control.law) else None
    seed = values.read_integer(args.seed, "--seed") if args.seed else secrets.randbelow(1_000_000)
    folder = Path(args.out) if args.out else unused_run_folder(scenario.name)
    with labels_as_flags(_FLAGS):
        plan = simulation_plan(
            args.scenario, seed=seed, bag=folder / "bag", preloaded=(scenario, source), **options
        )
    if args.duration:
        time_limit = values.read_positive(args.duration, "--duration")
    elif args.keep_running:
        time_limit = math.inf
    else:  # the swarm may have to wait for the last obstacle to go
        obstacles = checked_obstacles(options["obstacles"], scenario, simulator, args.command)
        time_limit = run_result.time_limit(scenario) + last_change(obstacles)
    if has_undetected_obstacles(plan):
        print_progress(f"Warning: {UNDETECTED_OBSTACLES}; add --avoid scan")
    if args.no_ros and any(process.executable == "swarm_gateway" for process in plan):
        raise InputError("--link: the gateway is a ROS node, so it cannot be used with --no-ros")
    if args.no_ros and not in_lockstep(plan):
        raise InputError(
            "--speed: wall tests the timing of ROS, so it cannot be used with --no-ros"
        )
    title = f"{scenario.name}: {scenario.robots} robots, seed {seed}"
    until_rest = not (args.battery_life or args.keep_running)
    display = ProgressDisplay(sys.stderr, scenario.robots, designs=not args.policy)
    if kinds := [f"{kind}: {robots}" for kind, robots in names_by_kind(scenario).items()]:
        display.note([*kinds, "where a region has places, its count is the number that are filled"])
    demo = _Demo(title, plan, folder, time_limit, until_rest, display)
    ending = _run_without_ros(demo) if args.no_ros else _run_on_ros(demo, args.keep_running)
    if ending.cause == "bad input":
        for name in ("bag", "logs"):  # nothing ran, so leave the folder free for another try
            shutil.rmtree(folder / name, ignore_errors=True)
        raise InputError(ending.message)
    print_progress(ending.message)
    return _write_report(folder, ending, seed, args.keep_running, law_file)


def _by_places(status: dict[str, Any]) -> dict[str, Any]:
    """Returns a status in which a mixed fleet's `counts` are the places that its robots fill.

    A region with the right head count but the wrong kinds then does not look complete.
    """
    if not status["kinds"]:
        return status
    regions = zip(status["counts"], status["places"], status["open_places"], strict=True)
    # A region without places, such as the `rest` region, keeps its head count.
    filled = [
        sum(places.values()) - sum(open_places.values()) if places else robots
        for robots, places, open_places in regions
    ]
    return status | {"counts": filled}


def _run_without_ros(demo: _Demo) -> RunResult:
    from swarm_tasks.bringup.in_process import InProcessRun
    from swarm_tasks.bringup.run_result import RunResult
    from swarm_tasks.views.server import ANNOUNCEMENT

    make_output_folder(demo.folder, _OUTPUT_FILES)
    print_progress(f"{demo.title}, in one process without ROS")
    with contextlib.ExitStack() as stack:
        try:
            run = InProcessRun(demo.plan, demo.folder / "logs", demo.time_limit, demo.until_rest)
            stack.enter_context(run)
        except InputError as error:
            return RunResult("bad input", str(error), None)
        if run.server:
            print_progress(f"{ANNOUNCEMENT} {run.server.console_url}")
        return run.run(
            lambda observer, progress: demo.display.show(
                _by_places(observer.status()), progress.elapsed, progress.real_time_factor
            )
        )


def _run_on_ros(demo: _Demo, joinable: bool) -> RunResult:
    """Runs the plan as ROS processes. If `joinable`, other terminals can join their domain."""
    from swarm_tasks.bringup.isolation import private_domain
    from swarm_tasks.bringup.programs import view_address
    from swarm_tasks.bringup.supervisor import supervise
    from swarm_tasks.simulation.lockstep.protocol import Progress

    make_output_folder(demo.folder, (*_OUTPUT_FILES, _ENV_SCRIPT) if joinable else _OUTPUT_FILES)
    awaiting_view_address = any(process.executable == "swarm_view" for process in demo.plan)

    def show(monitor: Monitor, children: list[ChildProcess], elapsed: float | None) -> None:
        nonlocal awaiting_view_address
        if awaiting_view_address and (address := view_address(children)):
            print_progress(address)
            awaiting_view_address = False
        if not awaiting_view_address:  # the table would draw over the address
            progress = monitor.progress or Progress()
            status = _by_places(monitor.status())
            demo.display.note(f"{child.name} has ended" for child in children if not child.running)
            demo.display.show(status, elapsed, progress.real_time_factor, progress.waiting_for)

    with private_domain() as domain:
        print_progress(f"{demo.title}, ROS domain {domain}")
        env_script = demo.folder / _ENV_SCRIPT
        with _temporary_env_script(env_script) if joinable else contextlib.nullcontext():
            return supervise(
                demo.plan, demo.folder / "logs", demo.time_limit, show, demo.until_rest
            )


@contextlib.contextmanager
def _temporary_env_script(path: Path) -> Iterator[None]:
    from swarm_tasks.bringup.isolation import joining_script

    write_atomically(path, joining_script())
    print_progress(f"To join the demo from another terminal: source {shlex.quote(str(path))}")
    try:
        yield
    finally:
        path.unlink(missing_ok=True)  # another demo may reuse the domain


def _write_report(
    folder: Path, ending: RunResult, seed: int, keep_running: bool, law_file: str | None
) -> Outcome:
    """Analyses the demo's bag, and saves the summary and the report beside it."""
    from swarm_tasks.analysis import analyze

    # With --keep-running, Ctrl-C is the normal way to end the demo.
    code = {"interrupted": 0 if keep_running else 130, "failure": 1}.get(ending.cause)
    factor = ending.real_time_factor and float(f"{ending.real_time_factor:.3g}")
    run_facts = {
        "ended": ending.message,
        "seed": seed,
        "start_up_time": ending.start_up,
        "real_time_factor": factor,
    }
    if ending.start_up is None:
        text = f"The swarm never started. The recording and the logs are in {folder}."
        return Outcome({"converged": False, **run_facts}, text, code or 1)
    analysis = analyze(folder / "bag", law=law_file)
    analysis.summary.update(run_facts)
    analysis.save(folder)
    text = f"{analysis.verdict()}\n\nReport: {folder / 'report.html'}"
    return Outcome(analysis.summary, text, code or int(not analysis.summary["converged"]))
