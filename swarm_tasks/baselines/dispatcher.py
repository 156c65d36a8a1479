"""The yardstick for a real floor: a central dispatcher that knows where every robot is."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import shortest_path

from swarm_tasks.arrays import Array, Places, as_places
from swarm_tasks.errors import InputError
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.floor import floor_of
from swarm_tasks.geometry.mesh import Mesh, path_length
from swarm_tasks.scenario.model import Scenario

#: Beyond these the assignment, the lines of sight or the searches on a map would take minutes.
MAX_ROBOTS, MAX_SIGHTS, MAX_SEARCHED = 2000, 3_000_000, 50_000_000
_EQUAL = 1e-6  # m


class Dispatch(NamedTuple):
    time: float  # s: the longest trip
    distance: float  # m: all trips


def dispatch(scenario: Scenario, places: ArrayLike) -> Dispatch:
    """What it takes a dispatcher to meet the target from `places`, rows of x and y in m.

    It gives each robot a region, with the fewest metres in all and, among equals, the shortest
    longest trip. A robot in its region stays. The others drive at once, at top speed, by the
    shortest way that the edges allow to the middle of theirs, and never meet. It is no bound: a
    robot may park short of the middle. Raises InputError if there is no way, or too much to do.
    """
    floor, xy = floor_of(scenario), np.asarray(places, dtype=float)
    if not 0 < len(xy) <= MAX_ROBOTS:
        raise InputError(f"it takes 1 to {MAX_ROBOTS:,} robots")
    target = scenario.target_counts(len(xy))
    (wanted,) = target.nonzero()
    ground = floor.passable
    bodies_fit = ground.shape.buffer(-scenario.robot.radius, quad_segs=2)
    middles = np.array([floor.middle(region) for region in wanted.tolist()])
    if scenario.ground:
        ways = _ways_on_map(
            Mesh(bodies_fit, 2 * ground.spacing.parking_spacing), as_places(xy), middles
        )
    else:
        area = Area(ground.shape, ground.spacing, bodies_fit, ground.gates)
        ways = _ways(area, as_places(xy), middles)
    ways[floor.locate_all(xy)[:, None] == wanted] = 0
    trips = _assigned(np.repeat(ways, target[wanted], axis=1))
    if trips is None:
        raise InputError("the floor has no way to the target for a robot of this size")
    longest = float(trips.max())
    return Dispatch(longest / scenario.robot.max_speed, float(trips.sum()))


def _ways(area: Area, starts: Places, goals: Places) -> Array:
    """The shortest ways, shape (starts, goals), over the corners at which they can bend."""
    corners = area.corners[0] if area.free.area else goals[:0]
    if (len(starts) + len(corners)) * (len(corners) + len(goals)) > MAX_SIGHTS:
        raise InputError("the floor has too many corners and regions")

    def straight(a: Places, b: Places) -> Array:
        if not len(a) * len(b):
            return np.zeros((len(a), len(b)))
        return np.where(area.legs_are_clear(a[:, None], b), abs(a[:, None] - b), np.inf)

    starts = np.array([area.nearest(start) for start in starts.tolist()])
    ways = straight(starts, goals)
    if len(corners):
        # The goals are nodes that nothing leaves. A weight of 0 would be read as no edge.
        graph = np.full((len(corners) + len(goals),) * 2, np.inf)
        graph[: len(corners)] = np.maximum(straight(corners, np.append(corners, goals)), _EQUAL)
        onward = shortest_path(graph.T, "D", indices=range(len(corners), len(graph)))
        for first, rest in zip(straight(starts, corners).T, onward.T, strict=False):
            np.minimum(ways, first[:, None] + rest, out=ways)
    return ways


def _ways_on_map(mesh: Mesh, starts: Places, goals: Places) -> Array:
    """The same where the corners are too many to try each against each."""
    if len(starts) * len(goals) * len(mesh.corners) > MAX_SEARCHED:
        raise InputError("the map has too many corners, for that many robots and regions")
    return np.array(
        [[path_length(mesh.shortest_path(a, b)) for b in goals.tolist()] for a in starts.tolist()]
    )


def _assigned(costs: Array) -> Array | None:
    """Each robot's metres. It forbids the longest trip for as long as that costs no metres."""

    def solved(costs: Array) -> Array | None:
        try:
            return costs[linear_sum_assignment(costs)]
        except ValueError:  # every assignment has a trip with no way
            return None

    trips = solved(costs)
    while trips is not None and trips.max() > 0:
        shorter = solved(np.where(costs < trips.max() - _EQUAL, costs, np.inf))
        if shorter is None or shorter.sum() > trips.sum() + _EQUAL:
            break
        trips = shorter
    return trips
