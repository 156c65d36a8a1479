"""Checking a floor, before anything runs, for narrow gaps and regions that are too small."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import shapely

from swarm_tasks.arrays import as_xy
from swarm_tasks.design.kind_survey import reach_warnings, room_warnings
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.mapped_area import meshed
from swarm_tasks.geometry.bottlenecks import Bottleneck, bottleneck_finder
from swarm_tasks.geometry.ground import point_in, polygons_of
from swarm_tasks.geometry.mesh import Mesh, path_length
from swarm_tasks.geometry.plane import format_position
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.scenario.model import Scenario


@dataclass(frozen=True)
class _Tuning:
    #: A gap with this share of the width that the robot needs may be meant as a door. Narrower gaps
    #: are not reported as the cause of a detour.
    min_gap_share: float = 0.5
    #: A gap is reported if the detour is this many times the path through the gap, plus
    #: `detour_margin`. With less, harmless gaps between furniture would be reported.
    detour_factor: float = 1.3
    #: The length that is added to that threshold, in parking spacings, so that a short path with a
    #: small detour is not reported.
    detour_margin: float = 2.0
    #: The limit on the warnings of each kind, which keeps the output readable.
    max_warnings: int = 10
    #: With more corners in the free space, an exact search for a path takes over 10 s.
    max_exact_corners: int = 3000
    #: On a floor with more than `max_exact_corners`, a path is first sought this many parking
    #: spacings to each side of the straight line. A wider strip takes more time.
    strip_half_width: float = 4.0


_TUNING = _Tuning()


def survey_floor(scenario: Scenario) -> list[str]:
    """Returns warnings about what would hold robots up on the scenario's floor.

    Each warning is a sentence without a full stop, which names a position and a remedy.
    """
    if not scenario.polygons:
        return []
    floor = floor_of(scenario)
    warnings: list[str] = []
    surveys = [_gap_warnings(scenario, floor)]
    if floor.spacing.has_one_size:
        surveys.append(_crowding_warnings(scenario, floor))
    else:
        surveys += [reach_warnings(scenario), room_warnings(scenario)]
    for sentences in surveys:
        warnings += islice(sentences, _TUNING.max_warnings)
        if next(sentences, None):
            warnings.append("there are more of that kind")
    return warnings


def _gap_warnings(scenario: Scenario, floor: Floor) -> Iterator[str]:
    """Yields a warning for each edge that has no path, or a long detour around a narrow gap."""
    area, spacing, names = floor.passable, floor.spacing, scenario.regions
    if area.convex:
        return
    corners = shapely.get_num_coordinates(area.free)
    exact_search_is_slow = not area.plans_on_mesh and corners > _TUNING.max_exact_corners
    planning_area = meshed(area) if exact_search_is_slow else area
    reported = list[Bottleneck]()
    for a, b in _edges_without_line_of_sight(scenario, floor):
        start, goal = floor.middle(a), floor.middle(b)
        if exact_search_is_slow and _has_nearly_straight_path(area, start, goal):
            continue
        length = planning_area.path_length(start, goal)
        finder = bottleneck_finder(area.shape, spacing)
        if length == np.inf:
            bottleneck = finder.between(start, goal)
            problem = (
                f"robots cannot drive from {names[a]!r} at {format_position(start)} "
                f"to {names[b]!r} at {format_position(goal)}"
            )
            if not bottleneck:
                yield f"{problem}: the way is closed; move the obstacle or the regions"
        else:
            shortcut = finder.path_for_narrower_robot(start, goal, _TUNING.min_gap_share)
            if not shortcut or length < _min_detour_length(path_length(shortcut), spacing):
                continue
            bottleneck = finder.along(shortcut)
            problem = (
                f"robots go {length:.0f} m round from {names[a]!r} to {names[b]!r}, "
                f"in place of {path_length(shortcut):.0f} m"
            )
        if bottleneck and all(
            abs(bottleneck.position - other.position) > spacing.parking_spacing
            for other in reported
        ):
            reported.append(bottleneck)
            yield f"{problem}: {bottleneck.describe(spacing)}"


def _min_detour_length(direct_length: float, spacing: Spacing) -> float:
    """Returns the length in m from which a path is worth reporting as a detour."""
    return _TUNING.detour_factor * direct_length + _TUNING.detour_margin * spacing.parking_spacing


def _has_nearly_straight_path(area: Area, start: complex, goal: complex) -> bool:
    """Returns whether a strip along the straight line holds a path too short to be a detour.

    Planning on the strip alone takes a fraction of the time on a floor with thousands of obstacles.
    """
    parking_spacing = area.spacing.parking_spacing
    strip = shapely.LineString(as_xy([start, goal])).buffer(
        _TUNING.strip_half_width * parking_spacing, cap_style="square"
    )
    parts = polygons_of(area.free & strip)
    path = (
        Mesh(shapely.MultiPolygon(parts), 2 * parking_spacing).shortest_path(start, goal)
        if parts
        else None
    )
    if not path or path_length(path) >= _min_detour_length(abs(goal - start), area.spacing):
        return False
    return bool(area.legs_are_clear(np.array(path[:-1]), np.array(path[1:])).all())


def _edges_without_line_of_sight(scenario: Scenario, floor: Floor) -> Iterator[tuple[int, int]]:
    """Yields each pair of adjacent regions whose middles are not in sight of each other, once."""
    ends = zip(
        scenario.sources.tolist(), scenario.destinations.tolist(), scenario.reverse, strict=True
    )
    for a, b, reverse in ends:
        first_of_pair = a < b or reverse < 0
        if first_of_pair and not floor.passable.has_line_of_sight(floor.middle(a), floor.middle(b)):
            yield a, b


def _crowding_warnings(scenario: Scenario, floor: Floor) -> Iterator[str]:
    """Yields a warning for each region that has too few parking spots for its target."""
    parking_spacing = floor.spacing.parking_spacing
    for region, count in enumerate(scenario.target_counts().tolist()):
        ground = floor.ground_of(region)
        if count < 2 or ground.area > count * parking_spacing**2:
            continue
        spots = int(floor.parking(region).on_lattice.sum())
        if spots < count:
            noun = "spot" if spots == 1 else "spots"
            yield (
                f"{scenario.regions[region]!r} at {format_position(point_in(ground))} "
                f"has too little free ground for its target of {count}: "
                f"robots park {parking_spacing:.2f} m apart so that "
                f"others can pass, and it has {spots} such {noun}; "
                "enlarge it, or lower its target"
            )
