"""Reading the geometry of a scenario file: its regions, obstacles, map, keep-out mask and robot."""

import os
from pathlib import Path
from typing import NamedTuple

from swarm_tasks.errors import ScenarioError
from swarm_tasks.geometry import polygons
from swarm_tasks.geometry.keepout_mask import without_keepout
from swarm_tasks.geometry.map_file import read_map
from swarm_tasks.geometry.map_tracing import traced_ground_wkt
from swarm_tasks.geometry.zones import Zones, zones_of
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.region_names import RegionNames
from swarm_tasks.inputs.values import read_integer, read_number, read_positive
from swarm_tasks.inputs.yaml_document import Entry
from swarm_tasks.scenario.fleet import Kind, Robot
from swarm_tasks.scenario.kinds import read_kinds
from swarm_tasks.scenario.sections import read_pairs, read_sections, read_settings

#: One outline per region, or None if the regions have no polygons.
Outlines = tuple[polygons.Outline, ...] | None


class FloorPlan(NamedTuple):
    """The geometry as the file gives it. Its regions may still overlap or be unreachable."""

    regions_entry: Entry  # the file's `grid` or `regions`
    names: RegionNames
    outlines: Outlines
    region_labels: list[str]  # the start of an error message about each outline
    obstacles: tuple[polygons.Outline, ...]
    ground: str | None  # the free ground of the map, as well-known text (WKT)
    robot: Robot  # in a mixed fleet, the body of the narrowest kind
    keepout: str | None = None  # the name of the keep-out mask that is cut out of `ground`
    kinds: tuple[Kind, ...] = ()


def read_floor_plan(document: Entry) -> FloorPlan:
    """Returns the geometry in a scenario file's YAML document. Raises InputError."""
    sections = read_sections(document)
    if "grid" in sections and "regions" in sections:
        raise sections["regions"].error("give either 'grid' or 'regions', not both")
    regions_entry = sections.get("grid") or sections.get("regions")
    if regions_entry is None:
        raise document.error("the key 'grid' or 'regions' is missing")
    read = _read_grid if "grid" in sections else _read_regions
    names, outlines, labels = read(regions_entry)
    for key in ("map", "obstacles"):
        if key in sections and outlines is None:
            raise sections[key].error("this key needs regions with polygons")
    keepout = sections.get("keepout")
    if keepout and "map" not in sections:
        raise keepout.error("this key needs a 'map'; without a map, list the areas as 'obstacles'")
    robot = Robot(**read_settings(sections.get("robot"), Robot()))
    kinds = read_kinds(sections["kinds"], robot) if "kinds" in sections else ()
    robot = min((kind.robot for kind in kinds), key=lambda body: body.radius, default=robot)
    obstacles = _read_obstacles(sections["obstacles"]) if "obstacles" in sections else ()
    ground = _read_ground(sections["map"], keepout, robot.radius) if "map" in sections else None
    mask_name = keepout.text() if keepout else None
    return FloorPlan(
        regions_entry, names, outlines, labels, obstacles, ground, robot, mask_name, kinds
    )


def checked_zones(plan: FloorPlan) -> Zones | None:
    """Returns the zones on the map, or None without a map.

    Raises InputError if a robot cannot drive to some zone from the other zones.
    """
    if not (plan.ground and plan.outlines):
        return None
    zones = zones_of(plan.ground, plan.obstacles, plan.outlines, plan.robot.radius)
    try:
        zones.require_reachable(plan.names.regions, plan.region_labels)
    except ScenarioError as error:
        if plan.keepout is None:
            raise
        raise ScenarioError(f"{error} (the keep-out mask {plan.keepout} counts as wall)") from None
    return zones


def adjacent_regions(plan: FloorPlan) -> list[tuple[int, int]]:
    """Returns the index pairs of the regions that get an edge when the file lists no edges."""
    if zones := checked_zones(plan):
        return zones.adjacent()
    return polygons.adjacent(plan.outlines or (), plan.regions_entry.label, plan.obstacles)


def _read_grid(grid: Entry) -> tuple[RegionNames, Outlines, list[str]]:
    """Returns the names, outlines and labels of a grid's cells."""
    keys = ("rows", "columns", "cell")
    fields = grid.fields(keys, required=keys)
    rows = read_integer(*fields["rows"].user_text(), 1)
    columns = read_integer(*fields["columns"].user_text(), 1)
    cell = read_positive(*fields["cell"].user_text())
    limits.require_within(rows * columns, limits.REGIONS, "regions", grid.label)
    min_cell = 10 * polygons.TOLERANCE
    if cell <= min_cell or cell * max(rows, columns) > limits.COORDINATE:
        raise fields["cell"].error(
            f"a cell must be wider than {min_cell:g} m, "
            f"and the grid within the limit of {limits.COORDINATE:,.0f} m"
        )
    names = RegionNames(f"r{i + 1}" for i in range(rows * columns))
    return names, polygons.grid(rows, columns, cell), [grid.label] * (rows * columns)


def _read_regions(regions: Entry) -> tuple[RegionNames, Outlines, list[str]]:
    """Returns the names, outlines and labels of regions that are listed one by one."""
    expected = "a list of names, or a mapping of names to {polygon: [[x, y], ...]}"
    names = RegionNames()
    if regions.is_list:
        for name in regions.items(expected):
            if name.is_mapping:
                raise name.error(f"expected {expected}; for a mapping, remove the dashes")
            names.add(*name.user_text())
        return names, None, []
    bodies = []
    for name, body in regions.pairs(expected):
        names.add(*name.user_text())
        bodies.append(body)
    if all(body.is_empty or (body.is_mapping and not body.fields(["polygon"])) for body in bodies):
        return names, None, []
    outlines = tuple(_read_outline(_polygon_entry(body)) for body in bodies)
    return names, outlines, [body.label for body in bodies]


def _read_obstacles(entry: Entry) -> tuple[polygons.Outline, ...]:
    expected = "a list of polygons, such as [[[2, 2], [3, 2], [3, 3]]]"
    items = entry.items(expected)
    limits.require_within(len(items), limits.OBSTACLES, "obstacles", entry.label)
    for item in items:
        if item.is_list and (corners := item.items(expected)) and not corners[0].is_list:
            raise item.error(f"expected {expected}; one pair of brackets is missing")
    outlines = tuple(
        _read_outline(_polygon_entry(item) if item.is_mapping else item) for item in items
    )
    corner_count = sum(map(len, outlines))
    limits.require_within(corner_count, limits.FLOOR_CORNERS, "corners in all", entry.label)
    return outlines


def _polygon_entry(mapping: Entry) -> Entry:
    """Returns the list of corners in `{polygon: [...]}`."""
    return mapping.fields(["polygon"], required=["polygon"])["polygon"]


def _read_outline(corners: Entry) -> polygons.Outline:
    pairs = read_pairs(corners, "[x, y]")
    points = [(read_number(*x.user_text()), read_number(*y.user_text())) for x, y in pairs]
    return polygons.outline(points, corners.label)


def _read_ground(map_entry: Entry, keepout: Entry | None, radius: float) -> str:
    """Returns the free ground of the map, without the areas of the keep-out mask, as WKT."""
    path = _existing_file(map_entry)
    grid, label = read_map(path), str(path)
    if keepout:
        grid = without_keepout(grid, _existing_file(keepout))
        label += f" with the keep-out mask {keepout.text()}"
    return traced_ground_wkt(grid, radius, label)


def _existing_file(entry: Entry) -> Path:
    """Returns the file that the entry names, or raises InputError.

    The path is relative to the scenario file, and may use Windows backslashes.
    """
    folder = Path(entry.file).parent
    name = os.path.expanduser(entry.text())
    for path in (folder / name, folder / name.replace("\\", "/")):
        if os.path.isfile(path):
            return path
    raise entry.error(f"there is no file {path}")
