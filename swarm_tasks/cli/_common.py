"""What the verbs share: their result, some arguments, and the way to a live swarm."""

from __future__ import annotations

import argparse
import sys
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from swarm_tasks.drawing.tables import fault_lines, status_remarks, status_table

if TYPE_CHECKING:
    from swarm_tasks.operation.commands import Commands, Confirmation
    from swarm_tasks.scenario import Scenario

_MOST_EXPLAINED = 10  # robots that do not confirm an order, and whose faults are shown


@dataclass(frozen=True)
class Outcome:
    """`data` is printed with --json, `text` without; `code` is the exit status."""

    data: dict[str, Any]
    text: str
    code: int = 0


def tell(line: str) -> None:
    """Show progress, on standard error."""
    print(line, file=sys.stderr, flush=True)


def wrapped(text: str, first: str) -> list[str]:
    """Lines that fit a terminal. One starts with `first`, and the rest are indented as far."""
    return textwrap.wrap(text, 100, initial_indent=first, subsequent_indent=" " * len(first))


def add_scenario(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    """SCENARIO, --law and --robots; `scenario_from` reads them."""
    parser.add_argument(
        "scenario",
        nargs=None if default is None else "?",
        default=default,
        help="a scenario file, or the name of a bundled one",
    )
    parser.add_argument("--law", help="auto, certified, relay, open_loop, proportional or lmi")
    parser.add_argument("--robots", metavar="N", help="the swarm's size, if not the scenario's")


def scenario_from(args: argparse.Namespace) -> Scenario:
    from swarm_tasks.scenario import load_scenario

    return load_scenario(args.scenario, law=args.law, robots=args.robots)


def add_swarm(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--swarm", default="/swarm", help="the swarm's namespace (default /swarm)")


def add_robots(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("robots", nargs="+", metavar="ROBOT", help="a robot's name")
    add_swarm(parser)


def nobody_there(swarm: str) -> Outcome:
    from swarm_tasks.operation.doctor import nobody

    _, problem, remedy = nobody(swarm)
    return Outcome({"robots": 0, "error": problem}, f"{problem}: {remedy}", 1)


def order(swarm: str, done: str, give: Callable[[Commands], Confirmation]) -> Outcome:
    """Give an order, and say which robots have confirmed it. Exit 1 unless all have, and some."""
    from swarm_tasks.operation.commands import NoAnswerError, operate

    with operate(swarm) as commands:
        try:
            asked, unconfirmed = give(commands)
        except NoAnswerError as error:
            if commands.listen().nobody:
                return nobody_there(swarm)
            return Outcome({"error": str(error)}, str(error), 1)
        if commands.monitor.nobody:
            return nobody_there(swarm)
        status = commands.monitor.status()
    heading = f"{done}: {asked - len(unconfirmed)} of {asked} robots confirm"
    lines = [heading if asked else "no robot is heard, so none confirms", *status_table(status)]
    told = {"", *unconfirmed[:_MOST_EXPLAINED]}  # a process's faults name no robot
    lines += status_remarks(status)
    lines += fault_lines(fault for fault in status["faults"] if fault["robot"] in told)
    if unconfirmed:
        lines.append(f"NOT confirmed by {', '.join(dict.fromkeys(unconfirmed))}")
    failed = bool(unconfirmed) or not asked
    return Outcome(status | {"unconfirmed": unconfirmed}, "\n".join(lines), int(failed))
