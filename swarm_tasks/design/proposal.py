"""Proposes a complete scenario for a map, which the user can run without editing it."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from string import Template

import numpy as np

from swarm_tasks.arrays import IntArray
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.floor.parking import Parking
from swarm_tasks.geometry.map_file import read_map
from swarm_tasks.geometry.map_tracing import traced_ground_wkt
from swarm_tasks.geometry.room_segmentation import propose_zones
from swarm_tasks.scenario.editing.yaml_format import format_flow, format_wrapped_flow
from swarm_tasks.scenario.model import Robot, Scenario, apportion


@dataclass(frozen=True)
class _Tuning:
    """The size and the start of the proposed swarm."""

    #: The approximate number of robots if the user gives none, which is small so that a first demo
    #: runs quickly. Each zone gets at least one robot.
    robots: int = 12
    #: A map with few zones gets a smaller swarm, with at most this many robots in each zone, so
    #: that no zone is crowded.
    max_robots_per_zone: int = 3
    #: The start fills the largest zones to their capacity. The capacities are first scaled up until
    #: they total at least this many times the swarm. Otherwise the start could equal the target,
    #: and no robot would move.
    min_capacity_per_robot: float = 1.5


_TUNING = _Tuning()


def proposed_scenario(
    map_path: Path,
    path: Path,
    robots: int | None,
    radius: float | None,
    progress: Callable[[str], object] = lambda _: None,
) -> str:
    """Returns the YAML text of a scenario with a zone in each room of a map, and an even target.

    Args:
        map_path: the map's YAML file.
        path: where the scenario will be saved, so that it can refer to the map by a relative path.
        robots: the size of the swarm, or None for a size that suits the map.
        radius: the robots' radius in m, or None for the default.
        progress: called with a few words at the start of each stage.
    """
    progress("tracing the map's walls")
    grid = read_map(map_path)
    radius = radius or Robot.radius
    ground = traced_ground_wkt(grid, radius, str(map_path))
    progress("finding the rooms")
    outlines = tuple(propose_zones(grid, radius, str(map_path)))
    names = [f"room_{number}" for number in range(1, len(outlines) + 1)]
    even_shares = (1 / len(names),) * len(names)
    floor = floor_of(
        Scenario(
            1, tuple(names), (), even_shares, None, outlines, robot=Robot(radius), ground=ground
        )
    )
    progress(f"counting the parking spots in {len(names)} zones")
    capacities = np.array([_capacity(Parking(floor, zone)) for zone in range(len(names))])
    if not robots:
        wanted_per_zone = round(_TUNING.robots / len(names))
        per_zone = min(wanted_per_zone, _TUNING.max_robots_per_zone, int(capacities.min()))
        robots = len(names) * max(per_zone, 1)
    target = apportion(np.ones(len(names)), robots)
    counts = _initial_counts(capacities, robots)
    start = {names[zone]: int(count) for zone, count in enumerate(counts) if count}
    template = (files("swarm_tasks.scenario") / "assets" / "map_template.yaml").read_text(
        encoding="utf-8"
    )
    return Template(template).substitute(
        robots=robots,
        map=format_flow(_map_reference(map_path, path)),
        regions="\n".join(
            format_wrapped_flow(f"  {name}: ", {"polygon": outline})
            for name, outline in zip(names, outlines, strict=True)
        ),
        target=format_wrapped_flow("target: ", dict(zip(names, target.tolist(), strict=True))),
        initial=format_wrapped_flow("initial: ", start),
        radius=format_flow(radius),
    )


def _capacity(parking: Parking) -> int:
    """Returns how many robots can park in a zone and still pass each other easily."""
    return max(parking.good_spot_count // 2, int(parking.on_lattice.sum()) // 4, 1)


def _initial_counts(capacities: IntArray, robots: int) -> IntArray:
    """Returns a start that fills the largest zones first, so that it differs from the target."""
    capacities = capacities * max(
        math.ceil(_TUNING.min_capacity_per_robot * robots / capacities.sum()), 1
    )
    order = np.argsort(-capacities, kind="stable")
    start = np.zeros_like(capacities)
    start[order] = np.diff(np.minimum(capacities[order].cumsum(), robots), prepend=0)
    return start


def _map_reference(map_path: Path, path: Path) -> str:
    """Returns the map's path as the scenario file at `path` should give it.

    The path is relative, so that both files can be moved together. It is absolute if they share no
    folder but the root.
    """
    target, folder = map_path.parent.resolve() / map_path.name, path.parent.resolve()
    share_a_folder = target.parts[:2] == folder.parts[:2]
    return Path(os.path.relpath(target, folder) if share_a_folder else target).as_posix()
