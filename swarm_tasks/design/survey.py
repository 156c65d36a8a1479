"""What would hold robots up on a floor, found before anything runs."""

from collections.abc import Iterator

import numpy as np

from swarm_tasks.robot.floor import Floor, floor_of
from swarm_tasks.robot.parking import parking_of
from swarm_tasks.scenario.mesh import length
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.scenario.narrows import Narrow, narrows_of, place_text, point_in

_SLIM = 0.5  # of the width that the robot needs: a gap that wide may be meant as a door
_DETOUR = 1.3  # times the way through a gap, and
_DETOUR_PITCHES = 2.0  # this much more, makes the gap worth naming
_MOST = 10  # of each kind


def survey(scenario: Scenario) -> list[str]:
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
    narrows, named = narrows_of(area.shape, spacing), list[Narrow]()
    for a, b in _doubtful(scenario, floor):
        start, goal = floor.middle(a), floor.middle(b)
        way = area.length(start, goal)
        if way == np.inf:
            narrow = narrows.between(start, goal)
            fault = (
                f"robots cannot drive from {names[a]!r} at {place_text(start)} "
                f"to {names[b]!r} at {place_text(goal)}"
            )
            cause = "the way is closed; move the obstacle or the regions"
        else:
            slim = narrows.slim_way(start, goal, _SLIM)
            if not slim or way < _DETOUR * length(slim) + _DETOUR_PITCHES * spacing.pitch:
                continue
            narrow, cause = narrows.along(slim), ""
            fault = (
                f"robots go {way:.0f} m round from {names[a]!r} to {names[b]!r}, "
                f"in place of {length(slim):.0f} m"
            )
        if narrow and all(abs(narrow.place - other.place) > spacing.pitch for other in named):
            named.append(narrow)
            yield f"{fault}: {narrow.described(spacing)}"
        elif not narrow and cause:
            yield f"{fault}: {cause}"


def _doubtful(scenario: Scenario, floor: Floor) -> Iterator[tuple[int, int]]:
    """The edges, once each, whose ends are not in plain sight of each other."""
    ends = zip(
        scenario.sources.tolist(), scenario.destinations.tolist(), scenario.reverse, strict=True
    )
    for a, b, reverse in ends:
        if (a < b or reverse < 0) and not floor.passable.sees(floor.middle(a), floor.middle(b)):
            yield a, b


def _crowded(scenario: Scenario, floor: Floor) -> Iterator[str]:
    pitch = floor.spacing.pitch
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
