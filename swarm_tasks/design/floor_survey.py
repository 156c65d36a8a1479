"""What would hold robots up on a floor, found before anything runs."""

from collections.abc import Iterator

import numpy as np
import shapely

from swarm_tasks.arrays import as_xy
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.floor import Floor, floor_of
from swarm_tasks.floor.mapped_area import MeshedArea
from swarm_tasks.floor.parking import parking_of
from swarm_tasks.geometry.bottlenecks import Bottleneck, bottleneck_finder, place_text, point_in
from swarm_tasks.geometry.ground import polygons_of
from swarm_tasks.geometry.mesh import Mesh, path_length
from swarm_tasks.scenario.model import Scenario

_SLIM = 0.5  # of the width that the robot needs: a gap that wide may be meant as a door
_DETOUR = 1.3  # times the way through a gap, and
_DETOUR_PITCHES = 2.0  # this much more, makes the gap worth naming
_MOST = 10  # of each kind
_MANY_CORNERS = 3000  # of the free ground, beyond which an exact search for a way takes over 10 s
_STRIP = 4.0  # pitches to each side of a straight line, in which a way is sought first


def survey_floor(scenario: Scenario) -> list[str]:
    """Sentences without a full stop. Each names a place and a remedy."""
    if not scenario.polygons:
        return []
    floor, found = floor_of(scenario), []
    for sentences in (_passages(scenario, floor), _crowded(scenario, floor)):
        found += [sentence for _, sentence in zip(range(_MOST), sentences, strict=False)]
        if next(sentences, None):
            found.append("there are more of that kind")
    return found


def _passages(scenario: Scenario, floor: Floor) -> Iterator[str]:
    """For each edge with no way, or with only a long way round, the gap that is too narrow."""
    area, spacing, names = floor.passable, floor.spacing, scenario.regions
    if area.convex:
        return
    # A map finds its ways on a mesh in any case. A mesh knows nothing of one-way gates.
    cluttered = not scenario.ground and shapely.get_num_coordinates(area.free) > _MANY_CORNERS
    router = (
        MeshedArea(area.shape, spacing, area.free) if cluttered and not len(area.gates) else area
    )
    named = list[Bottleneck]()
    for a, b in _doubtful(scenario, floor):
        start, goal = floor.middle(a), floor.middle(b)
        if cluttered and _nearly_straight(area, start, goal):
            continue
        way = router.path_length(start, goal)
        narrows = bottleneck_finder(area.shape, spacing)
        if way == np.inf:
            narrow = narrows.between(start, goal)
            fault = (
                f"robots cannot drive from {names[a]!r} at {place_text(start)} "
                f"to {names[b]!r} at {place_text(goal)}"
            )
            cause = "the way is closed; move the obstacle or the regions"
        else:
            slim = narrows.slim_way(start, goal, _SLIM)
            if (
                not slim
                or way < _DETOUR * path_length(slim) + _DETOUR_PITCHES * spacing.parking_spacing
            ):
                continue
            narrow, cause = narrows.along(slim), ""
            fault = (
                f"robots go {way:.0f} m round from {names[a]!r} to {names[b]!r}, "
                f"in place of {path_length(slim):.0f} m"
            )
        if narrow and all(
            abs(narrow.place - other.place) > spacing.parking_spacing for other in named
        ):
            named.append(narrow)
            yield f"{fault}: {narrow.described(spacing)}"
        elif not narrow and cause:
            yield f"{fault}: {cause}"


def _nearly_straight(area: Area, start: complex, goal: complex) -> bool:
    """Whether a strip along the straight line holds a way so short that no gap can be worth naming.

    Planning on the strip alone takes a fraction of the time on a floor with thousands of obstacles.
    """
    pitch = area.spacing.parking_spacing
    strip = shapely.LineString(as_xy([start, goal])).buffer(_STRIP * pitch, cap_style="square")
    parts = polygons_of(area.free & strip)
    path = (
        Mesh(shapely.MultiPolygon(parts), 2 * pitch).shortest_path(start, goal) if parts else None
    )
    if not path or path_length(path) >= _DETOUR * abs(goal - start) + _DETOUR_PITCHES * pitch:
        return False
    return bool(area.legs_are_clear(np.array(path[:-1]), np.array(path[1:])).all())


def _doubtful(scenario: Scenario, floor: Floor) -> Iterator[tuple[int, int]]:
    """The edges, once each, whose ends are not in plain sight of each other."""
    ends = zip(
        scenario.sources.tolist(), scenario.destinations.tolist(), scenario.reverse, strict=True
    )
    for a, b, reverse in ends:
        if (a < b or reverse < 0) and not floor.passable.has_line_of_sight(
            floor.middle(a), floor.middle(b)
        ):
            yield a, b


def _crowded(scenario: Scenario, floor: Floor) -> Iterator[str]:
    pitch = floor.spacing.parking_spacing
    for region, count in enumerate(scenario.target_counts().tolist()):
        ground = floor.ground_of(region)
        if count < 2 or ground.area > count * pitch**2:
            continue
        if (spots := int(parking_of(floor, region).on_lattice.sum())) < count:
            yield (
                f"{scenario.regions[region]!r} at {place_text(point_in(ground))} has too little "
                f"free ground for its target of {count}: robots park {pitch:.2f} m apart so that "
                f"others can pass, and it has {spots} such spot{'s' * (spots != 1)}; "
                "enlarge it, or lower its target"
            )
