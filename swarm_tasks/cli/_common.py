"""What the verbs share: their result type, common arguments, and sending orders to a live swarm."""

from __future__ import annotations

import argparse
import sys
import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from swarm_tasks.control.imperfect_counts import COUNT_SETTINGS
from swarm_tasks.drawing.tables import status_remarks, status_table
from swarm_tasks.law_table import LAW_HELP

if TYPE_CHECKING:
    from swarm_tasks.scenario import Scenario

_LINE_WIDTH = 100


@dataclass(frozen=True)
class Outcome:
    """The result of a verb."""

    data: dict[str, Any]  # printed with --json
    text: str  # printed without --json
    code: int = 0  # the exit status


def print_progress(line: str) -> None:
    """Prints a line to standard error, so that standard output holds only the result."""
    print(line, file=sys.stderr, flush=True)


def wrap_text(text: str, prefix: str) -> list[str]:
    """Returns the wrapped lines. The first starts with `prefix`, and the others align with it."""
    indent = " " * len(prefix)
    return textwrap.wrap(text, _LINE_WIDTH, initial_indent=prefix, subsequent_indent=indent)


def add_scenario_arguments(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    """Adds SCENARIO, --law and --robots. SCENARIO is required unless it has a `default`."""
    parser.add_argument(
        "scenario",
        nargs=None if default is None else "?",
        default=default,
        help="a scenario file, or the name of a bundled scenario such as lab",
    )
    parser.add_argument(
        "--law",
        help=f"the control law: {LAW_HELP} (default: as in the scenario)",
    )
    parser.add_argument(
        "--robots", metavar="N", help="the number of robots (default: as in the scenario)"
    )


def add_imperfect_count_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds --count-loss, --count-delay and --count-noise."""
    for name, text in COUNT_SETTINGS.items():
        flag = f"--{name.replace('_', '-')}"
        parser.add_argument(flag, default="0", metavar="X", help=f"{text} (default: 0)")


def load_scenario_from_args(args: argparse.Namespace) -> Scenario:
    """Returns the scenario that the arguments of `add_scenario_arguments` select."""
    from swarm_tasks.scenario import load_scenario

    return load_scenario(args.scenario, law=args.law, robots=args.robots)


def add_swarm_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--swarm", default="/swarm", help="the swarm's ROS namespace (default: /swarm)"
    )


def add_robot_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds one or more robot names, and --swarm."""
    parser.add_argument("robots", nargs="+", metavar="ROBOT", help="a robot's name, such as tb3")
    add_swarm_argument(parser)


def swarm_not_found(swarm: str) -> Outcome:
    """Returns the failure for a swarm of which no node was discovered."""
    from swarm_tasks.operation import doctor

    _, problem, remedy = doctor.swarm_not_found(swarm)
    return Outcome({"robots": 0, "error": problem}, f"{problem}: {remedy}", 1)


def send_order(swarm: str, verb: str, *arguments: Any) -> Outcome:
    """Runs the command `verb` of `Operator` on a live swarm, and reports who confirmed it.

    The exit status is 0 only if at least one robot was asked and all of them confirmed.
    """
    from swarm_tasks.drawing.access_text import barrier_lines
    from swarm_tasks.drawing.fleet_text import staffing_lines
    from swarm_tasks.operation.commands import NoAnswerError, operate
    from swarm_tasks.operation.order_report import give_order

    with operate(swarm) as commands:
        try:
            report = commands.run(give_order(commands.operator, verb, *arguments))
        except NoAnswerError as error:
            if commands.monitor.swarm_not_found:
                return swarm_not_found(swarm)
            return Outcome({"error": str(error)}, str(error), 1)
    status = report.status
    lines = [report.heading, *status_table(status)]
    lines += staffing_lines(status) if verb == "retarget" else []
    lines += status_remarks(status) + barrier_lines(status)
    lines += report.fault_lines() + report.warning_lines()
    data = status | ({"consequences": report.consequences} if verb == "close" else {})
    data["unconfirmed"] = report.confirmation.unconfirmed
    return Outcome(data, "\n".join(lines), int(not report.confirmation.complete))
