"""What the verbs share: their result type, common arguments, and sending orders to a live swarm."""

from __future__ import annotations

import argparse
import contextlib
import sys
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from swarm_tasks.control.imperfect_counts import COUNT_SETTINGS
from swarm_tasks.drawing.tables import counter_lines, status_remarks, status_table
from swarm_tasks.errors import InputError
from swarm_tasks.law_table import LAW_HELP

if TYPE_CHECKING:
    from swarm_tasks.operation.commands import Commands
    from swarm_tasks.operation.monitor import Monitor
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


@contextlib.contextmanager
def labels_as_flags(flags: Mapping[str, str]) -> Iterator[None]:
    """Respells the leading label of an InputError by `flags`, such as `link` as `--link`.

    The layers below name a bad value as the launch files do.
    """
    try:
        yield
    except InputError as error:
        label, separator, cause = str(error).partition(": ")
        if separator and label in flags:
            raise InputError(f"{flags[label]}: {cause}") from None
        raise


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


def add_live_swarm_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds --swarm, --link and --keys, which say where `live_swarm` finds the swarm."""
    add_swarm_argument(parser)
    parser.add_argument(
        "--link",
        default="",
        metavar="ENDPOINTS",
        help="reach the swarm without a station, through one of these Zenoh routers, such as "
        "udp/tb1:7447,udp/tb2:7447 (default: through the ROS topics)",
    )
    parser.add_argument(
        "--keys",
        default="",
        metavar="DIR",
        help="with --link: the station's folder from `swarm-tasks keys`, if the fleet has keys",
    )


@contextlib.contextmanager
def live_swarm(args: argparse.Namespace) -> Iterator[Commands]:
    """Yields the commands to the swarm that the arguments of `add_live_swarm_arguments` name."""
    from swarm_tasks.operation.commands import operate

    flags = {"link": "--link", "keys": "--keys"}
    with labels_as_flags(flags), operate(args.swarm, args.link, args.keys) as commands:
        yield commands


def add_robot_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds one or more robot names, and the arguments of `add_live_swarm_arguments`."""
    parser.add_argument("robots", nargs="+", metavar="ROBOT", help="a robot's name, such as tb3")
    add_live_swarm_arguments(parser)


def swarm_not_found(monitor: Monitor) -> Outcome:
    """Returns the failure for a swarm of which no node was discovered."""
    problem, remedy = monitor.not_found_advice()
    return Outcome({"robots": 0, "error": problem}, f"{problem}: {remedy}", 1)


def send_order(args: argparse.Namespace, verb: str, *arguments: Any) -> Outcome:
    """Runs the command `verb` of `Operator` on the `live_swarm`, and reports who confirmed it.

    The exit status is 0 only if at least one robot was asked and all of them confirmed.
    """
    from swarm_tasks.drawing.access_text import barrier_lines
    from swarm_tasks.drawing.fleet_text import staffing_lines
    from swarm_tasks.operation.commands import NoAnswerError
    from swarm_tasks.operation.order_report import give_order

    with live_swarm(args) as commands:
        try:
            report = commands.run(give_order(commands.operator, verb, *arguments))
        except NoAnswerError as error:
            if commands.monitor.swarm_not_found:
                return swarm_not_found(commands.monitor)
            return Outcome({"error": str(error)}, str(error), 1)
    status = report.status
    lines = [report.heading, *status_table(status)]
    lines += staffing_lines(status) if verb == "retarget" else []
    lines += counter_lines(status) + status_remarks(status) + barrier_lines(status)
    lines += report.fault_lines() + report.warning_lines()
    data = status | ({"consequences": report.consequences} if verb in ("close", "start") else {})
    data["unconfirmed"] = report.confirmation.unconfirmed
    return Outcome(data, "\n".join(lines), int(not report.confirmation.complete))
