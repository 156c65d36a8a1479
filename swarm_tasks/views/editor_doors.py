"""The doors that are too narrow for some kinds of a mixed fleet, for the editor's plan."""

from collections import defaultdict
from typing import Any

import shapely

from swarm_tasks.floor.factory import floor_of
from swarm_tasks.geometry.bottlenecks import bottleneck_finder
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.scenario.graph import Edge
from swarm_tasks.scenario.model import Scenario


def narrow_doors(scenario: Scenario, closed: list[list[Edge]]) -> list[dict[str, Any]]:
    """Returns each door of the `closed` edges as JSON.

    A door has the indices of its two `zones`, those of the `kinds` that cannot pass, and a
    `position`. On a map, several pairs of zones may share a door, and then have equal positions.
    """
    kinds_by_zones = defaultdict(list)
    for kind, edges in enumerate(closed):
        for zones in {tuple(sorted(scenario.index[end] for end in edge)) for edge in edges}:
            kinds_by_zones[zones].append(kind)
    doors = []
    positions: list[complex] = []
    for (a, b), kinds in sorted(kinds_by_zones.items()):
        radius = max(scenario.kinds[kind].robot.radius for kind in kinds)
        found = _door_position(scenario, a, b, radius)
        # Two gaps cannot be nearer to each other than the narrowest kind is wide.
        same = (other for other in positions if abs(other - found) < 2 * scenario.robot.radius)
        position = next(same, found)
        positions.append(position)
        doors.append({"zones": [a, b], "kinds": kinds, "position": [position.real, position.imag]})
    return doors


def _door_position(scenario: Scenario, a: int, b: int, radius: float) -> complex:
    """Returns where a robot with this radius is stopped on the narrowest kind's way from a to b."""
    floor = floor_of(scenario)
    start = floor.middle(a)
    _, waypoints = floor.route(start, floor.middle(b), a, b)
    finder = bottleneck_finder(floor.passable.shape, Spacing.of(radius))
    if waypoints and (gap := finder.along([start, *waypoints])):
        return gap.position
    return complex(*shapely.shortest_line(floor.regions[a], floor.regions[b]).centroid.coords[0])
