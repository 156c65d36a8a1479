"""Checking a floor for what would hold up some kinds of a fleet whose robots differ in size.

A door that is too narrow for a kind is no fault in itself. A design may rely on it.
"""

from collections import Counter
from collections.abc import Iterator

from swarm_tasks.arrays import IntArray
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.narrow_edges import too_narrow_on
from swarm_tasks.geometry.bottlenecks import bottleneck_finder
from swarm_tasks.geometry.ground import point_in
from swarm_tasks.geometry.plane import format_position
from swarm_tasks.scenario.fleet import ANY, Kind
from swarm_tasks.scenario.graph import reachable_from
from swarm_tasks.scenario.model import Scenario


def reach_warnings(scenario: Scenario) -> Iterator[str]:
    """Yields a warning for each kind that cannot stand at its start, charge, or go to rest."""
    names, starts = scenario.regions, scenario.initial_kind_counts()
    edges = scenario.index_edges
    purposes = {scenario.rest: "the rest region"} if scenario.rest else {}
    if scenario.charging:
        purposes[scenario.charging.region] = "the charging region"
    for kind, counts in zip(scenario.kinds, starts.T, strict=True):
        floor = _floor_for(scenario, kind)
        if not (reach := floor.limited_reach):
            continue
        regions = counts.nonzero()[0].tolist()
        for region in regions:
            if region not in reach.free_in:
                yield (
                    f"the kind {kind.name!r} starts in {_describe(scenario, region)}, where a "
                    f"robot of radius {kind.robot.radius:g} m has no room to drive; "
                    "enlarge the region, or start these robots elsewhere"
                )
        too_narrow = too_narrow_on(floor, edges)
        usable = [edge for edge in edges if edge not in too_narrow]
        # With one-way edges, a robot may get to a region from which it cannot return.
        visited = reachable_from([region for region in regions if region in reach.free_in], usable)
        for name, purpose in purposes.items():
            goal = scenario.index[name]
            if stranded := visited - reachable_from([goal], [(b, a) for a, b in usable]):
                source = min(stranded, key=lambda region: (region not in regions, region))
                yield (
                    f"the kind {kind.name!r} cannot reach {purpose} {name!r} from "
                    f"{names[source]!r}: {_obstacle_between(floor, source, goal)}"
                )


def room_warnings(scenario: Scenario) -> Iterator[str]:
    """Yields a warning for each region with too few parking spots for the kinds that it needs."""
    starts = scenario.initial_kind_counts()
    for region, total in enumerate(scenario.target_counts().tolist()):
        if total < 2:
            continue
        occupants = _narrowest_occupants(scenario, starts, region, total)
        spots = {
            kind: int(_floor_for(scenario, kind).parking(region).on_lattice.sum())
            for kind in occupants
        }
        if round(sum(count / spots[kind] for kind, count in occupants.items()), 9) > 1:
            robots = " and ".join(f"{count} {kind.name}" for kind, count in occupants.items())
            room = " or ".join(f"{count} {kind.name}" for kind, count in spots.items())
            yield (
                f"{_describe(scenario, region)} has too little free ground for its target of "
                f"{robots}: robots park so that the widest kind that comes there can pass, and it "
                f"has spots for {room}; enlarge it, or lower its target"
            )


def _narrowest_occupants(
    scenario: Scenario, starts: IntArray, region: int, total: int
) -> Counter[Kind]:
    """Returns the robots that fill a region's `total` places, if the narrowest go there first."""
    kinds = [
        kind
        for kind in sorted(scenario.kinds, key=lambda kind: kind.robot.radius)
        if _can_come_to(scenario, starts, kind, region)
    ]
    places, occupants = scenario.places_of(region, total), Counter[Kind]()
    if scenario.regions[region] == scenario.rest:
        # The robots for which no other region has a place must rest, however wide they are.
        elsewhere = Counter[str]()
        for other in range(len(scenario.regions)):
            elsewhere.update(scenario.places_of(other))
        for kind in kinds:
            suitable = sum(count for trait, count in elsewhere.items() if kind.has(trait))
            occupants[kind] = max(kind.robots - suitable, 0)
        places = {ANY: max(total - occupants.total(), 0)}
    for trait, count in places.items():
        for kind in kinds:
            taken = min(count, kind.robots - occupants[kind]) if kind.has(trait) else 0
            occupants[kind] += taken
            count -= taken
    return +occupants


def _can_come_to(scenario: Scenario, starts: IntArray, kind: Kind, region: int) -> bool:
    """Returns whether the kind fits into the region, and along a way there from its start."""
    reach = _floor_for(scenario, kind).limited_reach
    regions = starts[:, scenario.kind_index[kind.name]].nonzero()[0]
    return not reach or any(reach.connects(start, region) for start in regions.tolist())


def _obstacle_between(floor: Floor, source: int, goal: int) -> str:
    """Returns a clause that names what stops the robot of `floor`, and a remedy."""
    assert floor.limited_reach
    if goal not in floor.limited_reach.free_in:
        return f"a robot of radius {floor.spacing.radius:g} m has no room there; enlarge it"
    finder = bottleneck_finder(floor.passable.shape, floor.spacing)
    if bottleneck := finder.between(floor.middle(source), floor.middle(goal)):
        return bottleneck.describe(floor.spacing)
    return (
        "the edges lead there only through doors or regions that are too narrow for a robot of "
        f"radius {floor.spacing.radius:g} m; widen them, or add an edge"
    )


def _floor_for(scenario: Scenario, kind: Kind) -> Floor:
    return floor_of(scenario.for_kind(kind.name))


def _describe(scenario: Scenario, region: int) -> str:
    position = point_in(floor_of(scenario).ground_of(region))
    return f"{scenario.regions[region]!r} at {format_position(position)}"
