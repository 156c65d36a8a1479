"""Check a scenario, and draw its floor, graph and target.

The table says how the file was understood. An earlier picture of the same name is replaced.
"""

from __future__ import annotations

import argparse
from dataclasses import asdict
from pathlib import Path
from typing import Any

from swarm_tasks.cli.options import add_scenario, scenario_from
from swarm_tasks.cli.outcome import Outcome
from swarm_tasks.errors import InputError

EXAMPLE = "swarm-tasks show lab --out lab.png"

_MOST_ROWS = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument(
        "--out", metavar="FILE", help="the picture: .png, .svg or .pdf (default NAME_plan.png)"
    )


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.control.controllability import controllability

    scenario = scenario_from(args)
    picture = Path(args.out or f"{scenario.name}_plan.png")
    if picture.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--out: {picture} must end in .png, .svg or .pdf")

    from swarm_tasks.drawing.scenario_figure import scenario_figure
    from swarm_tasks.drawing.style import save_figure

    picture.parent.mkdir(parents=True, exist_ok=True)
    save_figure(scenario_figure(scenario), picture)
    verdict = controllability(scenario)
    data = {
        "name": scenario.name,
        "regions": list(scenario.regions),
        "robots": scenario.robots,
        "initial": scenario.initial and scenario.initial_counts().tolist(),
        "target": scenario.target_counts().tolist(),
        "edges": scenario.edges,
        "polygons": scenario.polygons,
        "control": asdict(scenario.control),
        "robot": asdict(scenario.robot),
        "controllable": verdict.controllable,
        "picture": str(picture),
    }
    control, robot = scenario.control, scenario.robot
    lines = [
        f"{scenario.name}: {scenario.robots} robots, {len(scenario.regions)} regions",
        f"law {control.law}, max_rate {control.max_rate:g}/s, latency {control.latency:g} s",
        f"robots of radius {robot.radius:g} m, up to {robot.max_speed:g} m/s "
        f"and {robot.max_turn:g} rad/s",
        *("", *_table(data), ""),
        f"{'Controllable' if verdict.controllable else 'Not controllable'}: {verdict.explanation}.",
        f"Drew {picture}",
    ]
    return Outcome(data, "\n".join(lines))


def _table(data: dict[str, Any]) -> list[str]:
    regions = data["regions"][:_MOST_ROWS]
    width = max(map(len, ("region", *regions)))
    initial = data["initial"] or ["-"] * len(regions)
    rows = [f"{'region':{width}}  {'initial':>8}  {'target':>8}  leads to"]
    for region, start, goal in zip(regions, initial, data["target"], strict=False):
        onward = ", ".join(target for source, target in data["edges"] if source == region)
        rows.append(f"{region:{width}}  {start:>8}  {goal:>8}  {onward or '-'}")
    if more := len(data["regions"]) - len(regions):
        rows.append(f"and {more} more regions, which --json lists")
    return rows
