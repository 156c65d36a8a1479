"""Checks an area that the operator wants to close, and finds the consequences. It needs no ROS."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import IntArray
from swarm_tasks.control.places import Places
from swarm_tasks.counting.access_publisher import open_graph
from swarm_tasks.drawing.access_text import format_bounds
from swarm_tasks.drawing.fleet_text import list_places
from swarm_tasks.drawing.tables import TABLE_TUNING, join_truncated
from swarm_tasks.errors import InputError
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.floor.restricted_floor import restricted
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.values import read_number, short_repr
from swarm_tasks.operation.fleet_status import counts_by_kind
from swarm_tasks.operation.observer import Observer
from swarm_tasks.robot.state import State
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.topics import NO_CLOSURES, Duty, Heartbeat, name_order


def read_area(name: str, corners: Sequence[Sequence[float | str]]) -> tuple[complex, ...]:
    """Returns an area's polygon as x + iy. Two `corners` (x, y) in m span a rectangle.

    Raises InputError if the name or the polygon is invalid on any floor.
    """
    points = [_read_corner(corner) for corner in corners]
    if len(points) < 2:
        raise InputError("an area needs two opposite corners of a rectangle, or more for a polygon")
    if len(points) == 2:
        a, b = points
        if a.real == b.real or a.imag == b.imag:
            raise InputError("the two corners of a rectangle must differ in both x and y")
        points = [a, complex(b.real, a.imag), b, complex(a.real, b.imag)]
    NO_CLOSURES.with_order(name, points)
    return tuple(points)


def require_on_floor(scenario: Scenario, name: str, polygon: shapely.Polygon) -> None:
    """Raises InputError unless the scenario has a floor, and the polygon covers some of it."""
    if not scenario.polygons:
        raise InputError("this swarm has no floor to close, because its regions have no polygons")
    floor = floor_of(scenario)
    if not (polygon & floor.whole.shape).area:
        extent = format_bounds(floor.bounds)
        raise InputError(f"the area {name!r} is off the floor, which lies within {extent}")


def closure_consequences(observer: Observer, name: str) -> list[str]:
    """Returns a sentence for each thing that the operator must know about the closed area `name`.

    These are the regions and places that it takes from the swarm, and the robots that will not
    leave it.
    """
    polygon = observer.access.closures().closed.get(name)
    if polygon is None:
        return []
    if observer.policy is None:
        return [
            "no design node is running, so the area was not checked against the floor",
            *_robots_that_stay(observer.roster.robots(), None),
        ]
    scenario = observer.policy.scenario
    if not scenario.polygons:
        return []
    lost = places_lost(observer, name)
    near = {scenario.regions[k] for k in floor_of(scenario).regions_near(polygon)}
    return [
        *_regions_lost(observer, scenario, name),
        *([f"the closed area {name} leaves open {lost}"] if lost else []),
        *_robots_that_stay(observer.roster.robots(), near),
    ]


def places_lost(observer: Observer, name: str | None = None) -> str:
    """Returns the places that a mixed fleet cannot fill because of the barriers, in words, or "".

    With a `name`, these are only the places that the closed area of that name adds. A barrier can
    take places without cutting a region off, if it leaves a gap that only some kinds fit through.
    """
    policy, barriers = observer.policy, _barriers(observer)
    places = policy.places if policy else None
    if not (places and places.scenario.kinds and places.scenario.polygons and barriers):
        return ""
    scenario = places.scenario
    weights = _parked_counts(observer, scenario)
    if not any(weights):
        return ""
    before, after = (
        _places_between(places, shapes, weights)
        for shapes in (_barriers(observer, without=name) if name else [], barriers)
    )
    # A robot that is bound for a region behind the barrier may not have passed the barrier yet.
    counts = _with_travellers_at(int(np.argmax(weights)), observer, scenario)
    is_lost = after.quotas(counts) < before.quotas(counts)
    lost = [each if is_lost[v] else {} for v, each in enumerate(after.unfillable(counts))]
    return list_places(scenario.regions, lost)


def _read_corner(corner: Sequence[float | str]) -> complex:
    label = f"the corner {short_repr(','.join(map(str, corner)))}"
    if len(corner) != 2:
        raise InputError(f"{label} is not X,Y in m, such as 1.5,-2")
    x, y = (read_number(value, label) for value in corner)
    if max(abs(x), abs(y)) > limits.COORDINATE:
        raise InputError(f"{label} lies past the limit of {limits.COORDINATE:,.0f} m")
    return complex(x, y)


def _barriers(observer: Observer, without: str | None = None) -> list[BaseGeometry]:
    """Returns the confirmed blockages, and the closed areas except the one named `without`."""
    report = observer.access.report()
    areas = [polygon for name, polygon in report.closures.closed.items() if name != without]
    return areas + [each.blockage.shape for each in report.blockages if each.confirmed]


def _is_parked(robot: Heartbeat) -> bool:
    return robot.state != State.TRAVELLING and not robot.away


def _parked_counts(observer: Observer, scenario: Scenario) -> list[int]:
    """Returns each region's parked robots, or all its robots if none in the swarm is parked."""
    robots = [robot for robot in observer.roster.robots() if robot.region]
    # A robot on its way counts in a region that it may now never reach.
    counts = Counter(robot.region for robot in list(filter(_is_parked, robots)) or robots)
    return [counts[region] for region in scenario.regions]


def _with_travellers_at(region: int, observer: Observer, scenario: Scenario) -> IntArray:
    """Returns the counts by kind, with all robots that are not parked moved to one `region`."""
    robots = observer.roster.robots()
    counts = counts_by_kind(scenario, filter(_is_parked, robots))
    counts[region] += (counts_by_kind(scenario, robots) - counts).sum(axis=0)
    return counts


def _places_between(
    places: Places, barriers: Sequence[BaseGeometry], weights: Sequence[int]
) -> Places:
    """Returns the `places` for a fleet in which no kind takes the edges that it finds closed."""
    if not barriers:
        return places
    scenario, closed = places.scenario, []
    for kind, too_narrow in zip(scenario.kinds, places.closed, strict=True):
        edges = open_graph(scenario.for_kind(kind.name), tuple(barriers)).closed_edges(weights)
        closed.append(too_narrow | {(scenario.regions[a], scenario.regions[b]) for a, b in edges})
    return Places(scenario, closed)


def _regions_lost(observer: Observer, scenario: Scenario, name: str) -> Iterator[str]:
    """Yields sentences about the regions that are lost with this area, and were not without it."""
    others, counts = _barriers(observer, without=name), _parked_counts(observer, scenario)
    area = observer.access.closures().closed[name]
    covered, cut_off = _unusable(scenario, [*others, area], counts)
    lost_before = set().union(*_unusable(scenario, others, counts))
    target = observer.status()["target"] if any(counts) else scenario.target_counts()
    wanted = {region for region, count in enumerate(target) if count}
    occupied = {region for region, count in enumerate(counts) if count}
    for regions, sentence in (
        (covered & wanted, "leaves no room in {}, so the target cannot be met"),
        (cut_off & wanted, "cuts off {}, so no robot can get there or back"),
        (cut_off & occupied - wanted, "shuts in the robots in {}"),
    ):
        if names := [scenario.regions[region] for region in sorted(regions - lost_before)]:
            listed = join_truncated(names, TABLE_TUNING.max_names)
            yield f"the closed area {name} {sentence.format(listed)}"


def _unusable(
    scenario: Scenario, barriers: Sequence[BaseGeometry], counts: Sequence[int]
) -> tuple[set[int], set[int]]:
    """Returns the regions that the barriers cover, and the other regions that they cut off."""
    if not barriers:
        return set(), set()
    floor = restricted(floor_of(scenario), barriers)
    covered = {region for region in range(len(counts)) if not floor.components_of(region)}
    # Robots leave a covered region, so they do not show where most of the swarm will be.
    for weights in (counts, scenario.target_counts().tolist()):
        staying = [0 if region in covered else count for region, count in enumerate(weights)]
        if any(staying):
            break
    return covered, open_graph(scenario, tuple(barriers)).cut_off_regions(staying).keys() - covered


def _robots_that_stay(robots: Sequence[Heartbeat], near: set[str] | None) -> Iterator[str]:
    """Yields sentences about the robots that may be in the area, and that no agent drives out.

    `near` has the regions that the area touches, or is None if they are unknown. A heartbeat holds
    no position, so a robot is only known to be outside if it stays in another region.
    """
    stopped = bool(robots) and not any(robot.enabled for robot in robots)
    if stopped:
        yield "the swarm is stopped, so any robot in the area leaves it only after `start`"
    candidates = [
        robot
        for robot in robots
        if near is None or robot.region in near or robot.away or not robot.region
    ]
    names_by_cause: dict[str, list[str]] = {}
    for robot in candidates:
        if robot.duty in (Duty.BUSY, Duty.WITHDRAWN, Duty.OUT_OF_ORDER):
            cause = Duty(robot.duty).label
        elif robot.pose_topic is None:
            cause = "without a pose"
        elif robot.state == State.HALTED and not stopped:
            cause = "halted"
        else:
            continue
        names_by_cause.setdefault(cause, []).append(robot.name)
    for cause, names in sorted(names_by_cause.items()):
        listed = join_truncated(sorted(names, key=name_order), TABLE_TUNING.max_names)
        yield f"robots that are {cause} may be in the area, and are not steered out: {listed}"
