"""Building the floor of a scenario. This is the only code that chooses the kind of floor."""

from functools import lru_cache

from swarm_tasks.errors import ScenarioError
from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.map_floor import MapFloor
from swarm_tasks.floor.polygon_floor import PolygonFloor
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.geometry.zones import zones_of
from swarm_tasks.inputs import limits
from swarm_tasks.scenario.model import Scenario


def floor_of(scenario: Scenario) -> Floor:
    """Returns the scenario's floor. All agents in a process share it, whatever their target.

    The floor is for `scenario.robot`, so a kind of a mixed fleet needs `scenario.for_kind(kind)`.

    Raises ScenarioError if the regions have no polygons.
    """
    return _build(scenario.without_target())


@lru_cache(maxsize=8 + limits.KINDS)
def _build(scenario: Scenario) -> Floor:
    if scenario.polygons is None:
        raise ScenarioError(
            f"the regions of '{scenario.name}' have no polygons, so robots cannot drive"
        )
    spacing = Spacing.of(scenario.robot.radius, (body.radius for body in scenario.bodies.values()))
    if scenario.ground is not None:
        narrowest = spacing.narrowest_radius
        zones = zones_of(scenario.ground, scenario.obstacles, scenario.polygons, narrowest)
        return MapFloor(scenario.polygons, zones, spacing)
    return PolygonFloor(scenario.polygons, set(scenario.index_edges), scenario.obstacles, spacing)
