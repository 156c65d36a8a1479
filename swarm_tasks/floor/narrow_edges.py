"""Finding the edges whose doors are too narrow for one kind of a mixed fleet."""

from collections.abc import Sequence

import shapely

from swarm_tasks.floor.factory import floor_of
from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.reach import Reach
from swarm_tasks.geometry.ground import polygons_of
from swarm_tasks.scenario.graph import Edge, IndexEdge, reachable_from
from swarm_tasks.scenario.model import Scenario


def too_narrow_by_kind(scenario: Scenario) -> list[list[Edge]]:
    """Returns the edges that each of the scenario's `kinds` is too wide for."""
    return [
        [scenario.edges[edge] for edge in too_narrow_edges(scenario, kind.name)]
        for kind in scenario.kinds
    ]


def too_narrow_edges(scenario: Scenario, kind: str) -> list[int]:
    """Returns the indices of the edges that the narrowest kind can take, but this `kind` cannot."""
    if scenario.polygons is None:
        return []
    edges = scenario.index_edges
    closed = too_narrow_on(floor_of(scenario.for_kind(kind)), edges)
    return [index for index, edge in enumerate(edges) if edge in closed]


def too_narrow_on(floor: Floor, edges: Sequence[IndexEdge]) -> set[IndexEdge]:
    """Returns those of the `edges` that are too narrow for the robot for which `floor` was built.

    Such an edge has no route for this robot, or ends in a region in which the robot cannot stand.
    An edge on which only this robot needs a detour counts too, if other edges lead round it.
    """
    if not (own := floor.limited_reach):
        return set()
    narrowest = floor.fleet_reach.of(floor.spacing.narrowest_radius)
    # An edge that not even the narrowest robot can drive is no matter of size.
    drivable = [edge for edge in edges if narrowest.connects(*edge)]
    closed = {edge for edge in drivable if not own.connects(*edge)}
    indirect = [
        edge for edge in drivable if edge not in closed and not _is_direct(floor, own, *edge)
    ]
    if len(floor.passable.gates):  # the only detour may lead against a one-way border
        closed |= {
            edge for edge in indirect if not floor.passable.shortest_path(*map(floor.middle, edge))
        }
    detours = {edge for edge in indirect if _is_direct(floor, narrowest, *edge)}
    others = [edge for edge in edges if edge not in closed and edge not in detours]
    return closed | {(a, b) for a, b in detours if b in reachable_from([a], others)}


def _is_direct(floor: Floor, reach: Reach, source: int, destination: int) -> bool:
    """Returns whether most of two regions' free space is connected without a third region."""
    parts = polygons_of(floor.ground_between(source, destination) & reach.free)
    at_source, at_destination = (
        shapely.area(shapely.intersection(parts, reach.free_in[region]))
        for region in (source, destination)
    )
    return bool(parts) and at_source.argmax() == at_destination.argmax()
