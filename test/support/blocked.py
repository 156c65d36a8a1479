"""Floors with more than one way, and swarms that find one of the ways blocked."""

import math
from functools import cache

import numpy as np
import shapely
from support.maps import ZONES, flat, write_map
from support.swarms import BURGER

from swarm_tasks.design import design_policy
from swarm_tasks.geometry.polygons import outline
from swarm_tasks.scenario import Control, Scenario, load_scenario
from swarm_tasks.simulation.obstacles import UnmappedObstacle


def _outline(*boxes):
    shape = shapely.union_all([shapely.box(*box) for box in boxes]).simplify(0)
    return outline(shape.exterior.coords[:-1], "region")


def _policy(regions, edges, target, law="relay", robot=BURGER, spares=0, **changes):
    """Returns a policy. `target` has head counts by name, and None for the region of the spares."""
    names, robots = tuple(regions), sum(filter(None, target.values())) + spares
    counts = tuple(target.get(name) or 0 for name in names)
    if rest := next((name for name, count in target.items() if count is None), None):
        changes |= {"fixed": counts, "rest": rest}
    scenario = Scenario(
        robots=robots,
        regions=names,
        edges=tuple(edge for a, b in edges for edge in ((a, b), (b, a))),
        target=tuple(count / robots for count in counts),
        initial=(1.0,) + (0.0,) * (len(names) - 1),
        polygons=tuple(regions.values()),
        control=Control(max_rate=1.0),
        robot=robot,
        **changes,
    )
    return design_policy(scenario, law, search=False)


#: The doors of `two_doors`, as rectangles that shut them, and a start pose before the first door.
NEAR_DOOR, FAR_DOOR = ((4.07, 0.8), (4.13, 1.8)), ((4.07, 3.3), (4.13, 4.3))
BEFORE_NEAR_DOOR = [(2.5, 1.3, 0.0)]


@cache
def two_doors(**options):
    """Returns a policy for one robot and the rooms a and b, with two doors of 0.9 m between."""
    regions = {"a": _outline((0, 0, 4.1, 5.1)), "b": _outline((4.1, 0, 8.2, 5.1))}
    walls = [(0, 0.85), (1.75, 3.35), (4.25, 5.1)]
    obstacles = tuple(_outline((4, low, 4.2, high)) for low, high in walls)
    return _policy(regions, ["ab"], {"b": 1}, obstacles=obstacles, **options)


#: Rectangles that shut the doors of `ring`.
DOOR_AB, DOOR_BC = ((4.07, 1.5), (4.13, 2.5)), ((5.7, 4.07), (6.7, 4.13))


@cache
def ring(law="relay", robot=BURGER, spares=0, charging=None, **target):
    """Returns a policy for the rooms a, b, c and d of 4 by 4 m, in a ring with doors of 0.9 m."""
    regions = {
        "a": _outline((0, 0, 4, 4), (4, 1.55, 4.1, 2.45), (1.55, 4, 2.45, 4.1)),
        "b": _outline((4.2, 0, 8.2, 4), (4.1, 1.55, 4.2, 2.45), (5.75, 4, 6.65, 4.1)),
        "c": _outline((4.2, 4.2, 8.2, 8.2), (5.75, 4.1, 6.65, 4.2), (4.1, 5.75, 4.2, 6.65)),
        "d": _outline((0, 4.2, 4, 8.2), (4, 5.75, 4.1, 6.65), (1.55, 4.1, 2.45, 4.2)),
    }
    return _policy(regions, ["ab", "bc", "cd", "da"], target, law, robot, spares, charging=charging)


@cache
def corridor(length=10.0, robot=BURGER, spares=0, charging=None, **target):
    """Returns a policy for the rooms a and b of 4 by 4 m, joined by c, which is 0.6 m wide."""
    regions = {
        "a": _outline((0, 0, 4, 4)),
        "c": _outline((4, 1.7, 4 + length, 2.3)),
        "b": _outline((4 + length, 0, 8 + length, 4)),
    }
    return _policy(regions, ["ac", "cb"], target, robot=robot, spares=spares, charging=charging)


def flat_with_shortcut(folder):
    """Returns a policy on a map, for one robot from the west room to the middle room.

    The second result is a rectangle that shuts the gap between those rooms.
    """
    write_map(folder, flat(shortcut=0.9))
    text = f"robots: 1\nmap: map.yaml\n{ZONES}initial: [1, 0, 0]\ntarget: [0, 1, 0]\n"
    (folder / "flat.yaml").write_text(text + "control: {max_rate: 1}\nrobot: {max_speed: 0.5}\n")
    policy = design_policy(load_scenario(folder / "flat.yaml"), "relay", search=False)
    return policy, ((3.1, 0.1), (3.15, 2.9))


def shut(*doors, **times):
    return [UnmappedObstacle(door, **times) for door in doors]


def disc(x, y, radius, **times):
    """Returns a round obstacle, such as a person or a dead robot."""
    corners = complex(x, y) + radius * np.exp(1j * np.linspace(0, math.tau, 24, endpoint=False))
    return UnmappedObstacle([(corner.real, corner.imag) for corner in corners], **times)
