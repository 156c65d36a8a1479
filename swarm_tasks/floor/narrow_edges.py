"""Finding the edges whose doors are too narrow for one kind of a mixed fleet."""

import shapely

from swarm_tasks.floor.factory import floor_of
from swarm_tasks.floor.floor import Floor
from swarm_tasks.geometry.ground import polygons_of
from swarm_tasks.scenario.model import Scenario


def too_narrow_edges(scenario: Scenario, kind: str) -> list[int]:
    """Returns the indices of the edges that the narrowest kind can take, but this `kind` cannot."""
    own = scenario.for_kind(kind)
    if scenario.polygons is None or own.robot.radius == scenario.robot.radius:
        return []
    narrowest, floor = floor_of(scenario), floor_of(own)
    ends = zip(scenario.sources.tolist(), scenario.destinations.tolist(), strict=True)
    return [
        index
        for index, edge in enumerate(ends)
        if _connects(narrowest, *edge) and not _connects(floor, *edge)
    ]


def _connects(floor: Floor, source: int, destination: int) -> bool:
    """Returns whether most of each region's free space lies in one piece of their ground."""
    parts = polygons_of(floor.ground_between(source, destination) & floor.passable.free)
    areas = [
        shapely.area(shapely.intersection(parts, floor.ground_of(v))) for v in (source, destination)
    ]
    return all(each.any() for each in areas) and areas[0].argmax() == areas[1].argmax()
