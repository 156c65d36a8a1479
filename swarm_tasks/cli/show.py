"""Check a scenario, and draw its floor, graph and target.

The printed table shows how the file was interpreted. An existing picture with the same
name is overwritten.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarm_tasks.cli._common import (
    Outcome,
    add_scenario_arguments,
    load_scenario_from_args,
    wrap_text,
)
from swarm_tasks.drawing.progress import StageDisplay
from swarm_tasks.drawing.tables import text_table
from swarm_tasks.errors import InputError

if TYPE_CHECKING:
    from swarm_tasks.scenario import Robot, Scenario

EXAMPLE = "swarm-tasks show lab --out lab.png"

_MAX_TABLE_ROWS = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="the picture to write: .png, .svg or .pdf (default: SCENARIO_plan.png)",
    )


def run(args: argparse.Namespace) -> Outcome:
    with StageDisplay(sys.stderr) as stages:
        return _show(args, stages.begin)


def _show(args: argparse.Namespace, begin_stage: Callable[[str], None]) -> Outcome:
    from swarm_tasks.control.controllability import controllability
    from swarm_tasks.control.places import Places
    from swarm_tasks.design.floor_survey import survey_floor
    from swarm_tasks.drawing.fleet_text import kind_lines, priority_lines, scenario_records
    from swarm_tasks.floor.narrow_edges import too_narrow_edges

    begin_stage("reading the scenario")
    scenario = load_scenario_from_args(args)
    picture = Path(args.out or f"{scenario.name}_plan.png")
    if picture.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--out: {picture} must end in .png, .svg or .pdf")

    begin_stage("drawing the floor")
    from swarm_tasks.drawing.scenario_figure import scenario_figure
    from swarm_tasks.drawing.style import save_figure

    too_narrow = [too_narrow_edges(scenario, kind.name) for kind in scenario.kinds]
    picture.parent.mkdir(parents=True, exist_ok=True)
    save_figure(scenario_figure(scenario, too_narrow), picture)
    begin_stage("checking the paths between the regions")
    verdict = controllability(scenario)
    data = {
        "name": scenario.name,
        "regions": list(scenario.regions),
        "robots": scenario.robots,
        "initial": scenario.initial and scenario.initial_counts().tolist(),
        "target": scenario.target_counts().tolist(),
        "rest": scenario.rest,
        "charging": scenario.charging and asdict(scenario.charging),
        "edges": scenario.edges,
        "polygons": scenario.polygons,
        "obstacles": scenario.obstacles,
        "control": asdict(scenario.control),
        "robot": asdict(scenario.robot),
        **scenario_records(scenario, too_narrow),
        "initial_kinds": _initial_kinds(scenario),
        "controllable": verdict.controllable,
        "warnings": survey_floor(scenario),
        "picture": str(picture),
    }
    if scenario.kinds or scenario.priority:
        places = Places(scenario, [kind["too_narrow"] for kind in data["kinds"]])
        data["warnings"] += filter(None, [places.describe_unfillable()])
    control = scenario.control
    decide = f", decide {control.decide}" if scenario.polygons else ""
    lines = [
        f"{scenario.name}: {scenario.robots} robots, {len(scenario.regions)} regions",
        f"law {control.law}, max_rate {control.max_rate:g}/s, "
        f"latency {control.latency:g} s{decide}",
        *([] if scenario.kinds else [_describe_robot(scenario.robot)]),
        *_describe_spares_and_charging(scenario),
        *priority_lines(scenario.priority),
        *(["", *kind_lines(data["kinds"])] if scenario.kinds else []),
        *("", *_region_table(data), ""),
        f"{'Controllable' if verdict.controllable else 'Not controllable'}: {verdict.explanation}.",
        *(line for warning in data["warnings"] for line in wrap_text(f"{warning}.", "Warning: ")),
        f"Drew {picture}",
    ]
    return Outcome(data, "\n".join(lines))


def _initial_kinds(scenario: Scenario) -> list[dict[str, int]] | None:
    from swarm_tasks.drawing.fleet_text import named_kind_counts

    if not scenario.initial:
        return None
    return named_kind_counts(scenario, scenario.initial_kind_counts().tolist())


def _describe_robot(robot: Robot) -> str:
    return (
        f"robots of radius {robot.radius:g} m, up to {robot.max_speed:g} m/s, "
        f"{robot.max_turn:g} rad/s and {robot.max_acceleration:g} m/s²"
    )


def _describe_spares_and_charging(scenario: Scenario) -> Iterator[str]:
    if scenario.rest:
        yield f"fixed head counts of {sum(scenario.fixed)} robots; {scenario.rest} takes the rest"
    if charging := scenario.charging:
        levels = f"from below {charging.below:.0%} until {charging.until:.0%}"
        yield f"robots charge in {charging.region}, {levels}"


def _region_table(data: dict[str, Any]) -> list[str]:
    from swarm_tasks.drawing.fleet_text import describe_kinds, target_amounts

    regions = data["regions"][:_MAX_TABLE_ROWS]
    initial = data["initial"] or ["-"] * len(regions)
    if data["initial_kinds"]:
        initial = [describe_kinds(robots) or 0 for robots in data["initial_kinds"]]
    successors = [
        ", ".join(b for a, b in data["edges"] if a == region) or "-" for region in regions
    ]
    rows = zip(regions, initial, target_amounts(data), successors, strict=False)
    lines = text_table([("region", "initial", "target", "leads to"), *rows], "< >8 >8 <", "")
    if more := len(data["regions"]) - len(regions):
        lines.append(f"and {more} more regions, which --json lists")
    return lines
