"""Reading a scenario file."""

import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from swarm_tasks.errors import InputError, ScenarioError
from swarm_tasks.geometry import polygons
from swarm_tasks.geometry.map_file import read_map
from swarm_tasks.geometry.map_tracing import ground_on
from swarm_tasks.geometry.zones import Zones, zones_of
from swarm_tasks.inputs import limits, values
from swarm_tasks.inputs.values import (
    RegionNames,
    UserText,
    keyword,
    number,
    positive,
    unquoted,
    whole,
)
from swarm_tasks.inputs.yaml_document import Entry, read_document
from swarm_tasks.scenario import graph
from swarm_tasks.scenario.bundled import scenario_path
from swarm_tasks.scenario.model import (
    CHARGING_TASK,
    CHOICES,
    LAWS,
    ON_THE_WAY,
    Charging,
    Control,
    Robot,
    Scenario,
)
from swarm_tasks.scenario.shares import in_order, read_shares, read_target

FORMAT = 1
_REQUIRED = ("robots", "target")
_OPTIONAL = (
    *("format", "map", "obstacles", "grid", "regions", "edges", "one_way"),
    *("initial", "control", "robot", "charging"),
)

Outlines = tuple[polygons.Outline, ...] | None


def load_scenario(
    source: str | os.PathLike[str], *, law: str | None = None, robots: int | str | None = None
) -> Scenario:
    """Returns the scenario in a file. Raises ScenarioError.

    Args:
        source: a path, or the bare name of a bundled scenario.
        law: replaces the file's, unless it is None or empty text.
        robots: likewise; the file's head counts scale with it. The swarm may then outgrow the
            floor, so what places real bodies calls `Scenario.require_room`.
    """
    try:
        size = whole(robots, "robots", 1, limits.ROBOTS) if _given(robots) else None
        law = values.choice(law, "law", LAWS) if _given(law) else None
        path = scenario_path(source)
        scenario = scenario_in(read_document(path), size)
    except InputError as error:
        raise ScenarioError(str(error)) from None
    if law is None:
        return scenario
    return replace(scenario, control=replace(scenario.control, law=law), law_named=True)


def _given(override: object) -> bool:
    return bool(unquoted(override)) if isinstance(override, str) else override is not None


def sections(document: Entry) -> dict[str, Entry]:
    """A scenario's top-level values. An optional one that is empty is left out."""
    _check_format(document)
    fields = document.fields((*_REQUIRED, *_OPTIONAL), _REQUIRED)
    return {key: entry for key, entry in fields.items() if key in _REQUIRED or not entry.is_empty}


class FloorPlan(NamedTuple):
    """The floor as it was typed. Whether the regions overlap or can be reached is not checked."""

    layout: Entry
    names: RegionNames
    outlines: Outlines
    whats: list[str]  # how a message about each region starts
    obstacles: tuple[polygons.Outline, ...]
    ground: str | None
    robot: Robot


def plan_in(document: Entry) -> FloorPlan:
    fields = sections(document)
    if "grid" in fields and "regions" in fields:
        raise fields["regions"].error("give either 'grid' or 'regions', not both")
    layout = fields.get("grid") or fields.get("regions")
    if layout is None:
        raise document.error("the key 'grid' or 'regions' is missing")
    names, outlines, whats = _grid(layout) if "grid" in fields else _regions(layout)
    for key in ("map", "obstacles"):
        if key in fields and outlines is None:
            raise fields[key].error("it needs regions with polygons")
    robot = Robot(**_settings(fields.get("robot"), Robot()))
    obstacles = _obstacles(fields["obstacles"]) if "obstacles" in fields else ()
    ground = _ground(fields["map"], robot.radius) if "map" in fields else None
    return FloorPlan(layout, names, outlines, whats, obstacles, ground, robot)


def scenario_in(document: Entry, size: int | None = None) -> Scenario:
    """The scenario in a file's document, for `size` robots if that is given."""
    fields = sections(document)
    robots = whole(*fields["robots"].typed(), 1, limits.ROBOTS)
    plan = plan_in(document)
    names, outlines = plan.names, plan.outlines
    if outlines and "grid" not in fields:
        polygons.require_apart(names.regions, outlines, plan.whats)
    if len(names.regions) < 2:
        raise plan.layout.error("a scenario needs at least 2 regions")
    _zones(plan)
    edges, edges_origin = _edges(fields, plan)
    control = _settings(fields.get("control"), Control())
    if control.get("decide") == ON_THE_WAY and outlines is None:
        raise fields["control"].error(
            f"decide: {ON_THE_WAY} needs regions with polygons; without a floor a robot arrives "
            "as it decides, so leave it out"
        )
    scenario = Scenario(
        robots=size or robots,
        regions=tuple(names.regions),
        edges=edges,
        **target_in(fields["target"], names, robots),
        initial=shares_in(fields["initial"], names, robots) if "initial" in fields else None,
        polygons=outlines,
        control=Control(**control),
        robot=plan.robot,
        name=Path(document.file).stem,
        edges_origin=edges_origin,
        law_named="law" in control,
        obstacles=plan.obstacles,
        ground=plan.ground,
        charging=_charging(fields["charging"], names) if "charging" in fields else None,
    )
    bodies = min(robots, scenario.robots)
    scenario.require_room_for(scenario.target_counts(bodies), fields["target"].what)
    if "initial" in fields:
        scenario.require_room_for(scenario.initial_counts(bodies), fields["initial"].what)
    return scenario


def _check_format(document: Entry) -> None:
    """This comes first, as a newer format may have keys that are unknown here."""
    for key, value in document.pairs("a scenario, with keys such as 'robots' and 'target'"):
        if keyword(key.text()) == "format" and (version := whole(*value.typed(), 1)) > FORMAT:
            raise value.error(
                f"version {version} is newer than this release reads, which is {FORMAT}; "
                "upgrade swarm_tasks"
            )
        if keyword(key.text()) == "version":
            raise key.error(f"unknown key {key.text()!r}; did you mean 'format'?")


def _settings(section: Entry | None, defaults: Control | Robot) -> dict[str, Any]:
    fields = section.fields(list(asdict(defaults))) if section else {}
    return {
        key: values.choice(*entry.typed(), CHOICES[key])
        if key in CHOICES
        else positive(*entry.typed())
        for key, entry in fields.items()
    }


def _grid(grid: Entry) -> tuple[RegionNames, Outlines, list[str]]:
    keys = ("rows", "columns", "cell")
    fields = grid.fields(keys, required=keys)
    rows, columns = (whole(*fields[key].typed(), 1) for key in ("rows", "columns"))
    cell = positive(*fields["cell"].typed())
    limits.within(rows * columns, limits.REGIONS, "regions", grid.what)
    if cell <= 10 * polygons.TOLERANCE or cell * max(rows, columns) > limits.COORDINATE:
        raise fields["cell"].error(
            f"a cell must be wider than {10 * polygons.TOLERANCE:g} m, "
            f"and the grid within the limit of {limits.COORDINATE:,.0f} m"
        )
    names = RegionNames(f"r{i + 1}" for i in range(rows * columns))
    return names, polygons.grid(rows, columns, cell), [grid.what] * (rows * columns)


def _regions(regions: Entry) -> tuple[RegionNames, Outlines, list[str]]:
    expected = "a list of names, or a mapping of names to {polygon: [[x, y], ...]}"
    names = RegionNames()
    if regions.is_list:
        for name in regions.items(expected):
            if name.is_mapping:
                raise name.error(f"expected {expected}; a mapping has no dashes before its names")
            names.add(*name.typed())
        return names, None, []
    bodies = []
    for name, body in regions.pairs(expected):
        names.add(*name.typed())
        bodies.append(body)
    if all(body.is_empty or (body.is_mapping and not body.fields(["polygon"])) for body in bodies):
        return names, None, []
    outlines = tuple(_outline(body.fields(["polygon"], ["polygon"])["polygon"]) for body in bodies)
    return names, outlines, [body.what for body in bodies]


def _obstacles(entry: Entry) -> tuple[polygons.Outline, ...]:
    expected = "a list of polygons, such as [[[2, 2], [3, 2], [3, 3]]]"
    items = entry.items(expected)
    limits.within(len(items), limits.OBSTACLES, "obstacles", entry.what)
    for item in items:
        if item.is_list and (corners := item.items(expected)) and not corners[0].is_list:
            raise item.error(f"expected {expected}; one pair of brackets is missing")
    outlines = tuple(
        _outline(item.fields(["polygon"], ["polygon"])["polygon"] if item.is_mapping else item)
        for item in items
    )
    limits.within(sum(map(len, outlines)), limits.FLOOR_CORNERS, "corners in all", entry.what)
    return outlines


def _ground(entry: Entry, radius: float) -> str:
    """The map's name is relative to the scenario, in whichever system's slashes."""
    folder, name = Path(entry.file).parent, os.path.expanduser(entry.text())
    for path in (folder / name, folder / name.replace("\\", "/")):
        if os.path.isfile(path):
            return ground_on(read_map(path), radius, str(path))
    raise entry.error(f"there is no file {path}")


def _pairs(entry: Entry, form: str) -> list[tuple[Entry, Entry]]:
    """A list of lists of two."""
    pairs = []
    for item in entry.items(f"a list such as [{form}, ...]"):
        ends = item.items(f"a pair {form}")
        if len(ends) != 2:
            raise item.error(f"expected a pair {form}, got {len(ends)} entries")
        pairs.append((ends[0], ends[1]))
    return pairs


def _outline(polygon: Entry) -> polygons.Outline:
    points = [(number(*x.typed()), number(*y.typed())) for x, y in _pairs(polygon, "[x, y]")]
    return polygons.outline(points, polygon.what)


def _listed_edges(entry: Entry | None, names: RegionNames) -> dict[graph.Edge, Entry]:
    edges = {}
    for first, second in _pairs(entry, "[a, b]") if entry else ():
        source, target = names.find(*first.typed()), names.find(*second.typed())
        if source == target:
            raise first.error(f"an edge leads from {source!r} to itself")
        edges[source, target] = first
    return edges


def _zones(plan: FloorPlan) -> Zones | None:
    if not (plan.ground and plan.outlines):
        return None
    zones = zones_of(plan.ground, plan.obstacles, plan.outlines, plan.robot.radius)
    zones.require_reached(plan.names.regions, plan.whats)
    return zones


def adjacent_in(plan: FloorPlan) -> list[tuple[int, int]]:
    """The pairs of regions that have an edge, unless the file lists the edges."""
    if zones := _zones(plan):
        return zones.adjacent()
    return polygons.adjacent(plan.outlines or (), plan.layout.what, plan.obstacles)


def _edges(fields: dict[str, Entry], plan: FloorPlan) -> tuple[tuple[graph.Edge, ...], str]:
    """The edges, in an order that does not depend on how they were listed, and their origin."""
    layout, names, outlines, regions = plan.layout, plan.names, plan.outlines, plan.names.regions
    origin = fields.get("edges") or fields.get("one_way") or layout
    two_way = list(_listed_edges(fields.get("edges"), names))
    one_way = _listed_edges(fields.get("one_way"), names)
    if origin is not layout:
        hint = "once 'edges' or 'one_way' is given, every edge must be listed"
    elif outlines is None:
        hint = "regions without polygons need 'edges' or 'one_way'"
    else:
        hint = "they share no stretch of border, so move them together or list the 'edges'"
        hint += ", or move the obstacle that covers it" * bool(plan.obstacles)
        two_way = [(regions[a], regions[b]) for a, b in adjacent_in(plan)]
    edges = {*two_way, *((b, a) for a, b in two_way)}
    for (source, target), entry in one_way.items():
        if (source, target) in edges:
            raise entry.error(f"{source!r} to {target!r} is also in 'edges', which go both ways")
    edges |= set(one_way)
    graph.require_within_limits(regions, edges, origin.what)
    index = {region: position for position, region in enumerate(regions)}
    ordered = sorted(edges, key=lambda edge: (sorted(index[end] for end in edge), index[edge[0]]))
    graph.require_connected(regions, ordered, origin.what, hint)
    return tuple(ordered), fields.get("one_way", origin).what


def _amounts(entry: Entry, names: RegionNames) -> list[UserText]:
    expected = "a list with an entry for each region, or a mapping of regions to amounts"
    if entry.is_list:
        return [item.typed() for item in entry.items(expected)]
    return in_order(((k.typed(), v.typed()) for k, v in entry.pairs(expected)), names)


def shares_in(entry: Entry, names: RegionNames, robots: int) -> tuple[float, ...]:
    return read_shares(_amounts(entry, names), len(names.regions), robots, entry.what)


def target_in(entry: Entry, names: RegionNames, robots: int) -> dict[str, Any]:
    return read_target(_amounts(entry, names), names.regions, robots, entry.what)


def _charging(entry: Entry, names: RegionNames) -> Charging:
    fields = entry.fields(("region", "below", "until", "wait"), ["region"])
    region = names.find(*fields.pop("region").typed())
    if CHARGING_TASK in names.regions and region != CHARGING_TASK:
        raise entry.error(
            f"a robot that goes to charge has the task {CHARGING_TASK!r}, so rename that region"
        )
    wait = fields.pop("wait", None)
    levels = {key: values.share(*level.typed()) for key, level in fields.items()}
    charging = Charging(region, **levels, wait=number(*wait.typed()) if wait else 0.0)
    if wait and charging.wait < 0:
        raise wait.error(f"{wait.text()} is negative")
    if not 0 < charging.below < charging.until:
        raise entry.error(
            f"'below' is {charging.below:.0%}; it must lie between 0% and 'until', "
            f"which is {charging.until:.0%}"
        )
    return charging
