"""A scenario that runs as it is, for a map alone."""

import math
import os
from collections.abc import Callable
from importlib.resources import files
from pathlib import Path
from string import Template

import numpy as np

from swarm_tasks.arrays import IntArray
from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.parking import Parking
from swarm_tasks.geometry.map_file import read_map
from swarm_tasks.geometry.map_tracing import ground_on
from swarm_tasks.geometry.room_segmentation import propose_zones
from swarm_tasks.scenario.editing.yaml_rewriter import flow, wrapped_flow
from swarm_tasks.scenario.model import Robot, Scenario, apportion

_ROBOTS = 12  # about, unless that would be more than
_MOST_EACH = 3  # in a zone, or fewer than one


def proposed_scenario(
    map_path: Path,
    path: Path,
    robots: int | None,
    radius: float | None,
    begin: Callable[[str], object] = lambda _: None,
) -> str:
    """The text of a file at `path`: a zone in each room, an even target, and a start to leave.

    `begin` is called with a few words at the start of each stage.
    """
    begin("tracing the map's walls")
    grid, radius = read_map(map_path), radius or Robot.radius
    ground = ground_on(grid, radius, str(map_path))
    begin("finding the rooms")
    outlines = tuple(propose_zones(grid, radius, str(map_path)))
    names = [f"room_{number}" for number in range(1, len(outlines) + 1)]
    even = (1 / len(names),) * len(names)
    floor = Floor(
        Scenario(1, tuple(names), (), even, None, outlines, robot=Robot(radius), ground=ground)
    )
    begin(f"counting the parking spots in {len(names)} zones")
    room = np.array([_room(Parking(floor, zone)) for zone in range(len(names))])
    robots = robots or len(names) * max(
        min(round(_ROBOTS / len(names)), _MOST_EACH, int(room.min())), 1
    )
    target = apportion(np.ones(len(names)), robots)
    start = {names[zone]: int(count) for zone, count in enumerate(_start(room, robots)) if count}
    template = (files("swarm_tasks.scenario") / "assets" / "map_template.yaml").read_text(
        encoding="utf-8"
    )
    return Template(template).substitute(
        robots=robots,
        map=flow(_relative(map_path, path)),
        regions="\n".join(
            wrapped_flow(f"  {name}: ", {"polygon": outline})
            for name, outline in zip(names, outlines, strict=True)
        ),
        target=wrapped_flow("target: ", dict(zip(names, target.tolist(), strict=True))),
        initial=wrapped_flow("initial: ", start),
        radius=flow(radius),
    )


def _room(parking: Parking) -> int:
    """For how many robots, if they are to pass each other easily."""
    return max(parking.good_spots // 2, int(parking.on_lattice.sum()) // 4, 1)


def _start(room: IntArray, robots: int) -> IntArray:
    """The largest zones fill up first, and past their room if the swarm would else not move."""
    room = room * max(math.ceil(1.5 * robots / room.sum()), 1)
    order, start = np.argsort(-room, kind="stable"), np.zeros_like(room)
    start[order] = np.diff(np.minimum(room[order].cumsum(), robots), prepend=0)
    return start


def _relative(map_path: Path, path: Path) -> str:
    """So that the two can move together, unless they share no folder but the root."""
    target, folder = map_path.parent.resolve() / map_path.name, path.parent.resolve()
    related = target.parts[:2] == folder.parts[:2]
    return Path(os.path.relpath(target, folder) if related else target).as_posix()
