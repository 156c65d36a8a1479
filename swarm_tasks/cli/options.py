"""The arguments that several verbs share."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from swarm_tasks.scenario import Scenario


def add_scenario(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    """SCENARIO, --law and --robots; `scenario_from` reads them."""
    parser.add_argument(
        "scenario",
        nargs="?" if default else None,
        default=default,
        help="a scenario file, or the name of a bundled one",
    )
    parser.add_argument("--law", help="certified, open_loop, proportional or lmi")
    parser.add_argument("--robots", metavar="N", help="the swarm's size, if not the scenario's")


def scenario_from(args: argparse.Namespace) -> Scenario:
    from swarm_tasks.scenario import load_scenario

    return load_scenario(args.scenario, law=args.law, robots=args.robots)


def add_swarm(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--swarm", default="/swarm", help="the swarm's namespace (default /swarm)")
