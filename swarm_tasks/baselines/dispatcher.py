"""The baseline for a swarm on a floor: a central dispatcher that knows every robot's position.

See "The dispatcher" in docs/design.md.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import shortest_path

from swarm_tasks.arrays import Array, IntArray, Points, as_points
from swarm_tasks.baselines.assignment import assignment_costs, places_on_floor
from swarm_tasks.errors import InputError
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.geometry.mesh import Mesh, path_length
from swarm_tasks.scenario.model import Scenario


@dataclass(frozen=True)
class DispatcherTuning:
    """The sizes beyond which `dispatch` refuses, because it would take minutes."""

    #: The most robots. The time to assign them grows with the cube of their number.
    max_robots: int = 2000
    #: The most pairs of points to test for a clear straight line, on a floor without a map.
    max_visibility_checks: int = 3_000_000
    #: The limit on robots × regions × mesh triangles, on a map. Each robot needs a search of the
    #: mesh for each region.
    max_search_work: int = 50_000_000


DISPATCHER_TUNING = DispatcherTuning()
#: Two lengths that differ by less than this, in m, count as equal.
_LENGTH_EPSILON = 1e-6


class Dispatch(NamedTuple):
    """The time and the distance that a dispatcher needs to meet the target."""

    #: The duration of the longest trip, in s.
    time: float
    #: The total length of all trips, in m.
    distance: float


def dispatch(scenario: Scenario, positions: ArrayLike, kinds: ArrayLike | None = None) -> Dispatch:
    """Returns a dispatcher's time and distance from `positions`, in m, shape (robots, 2).

    The dispatcher assigns a region to each robot. It minimises the total distance and, among equal
    totals, the longest trip. A robot that is already in its region stays there. All other robots
    start together and drive at top speed to the middle of their regions, along the shortest paths
    that the edges allow, without obstructing each other.

    In a mixed fleet, the dispatcher fills the most places that can be filled, and each robot has
    its own size and speed. `kinds` has each robot's index in `Scenario.kinds`, shape (robots,); by
    default the robots are in the order of the kinds.

    The result is not a lower bound, because a real robot may park before it reaches the middle.
    Raises InputError if there is no path, or if the problem is too large.
    """
    xy = np.asarray(positions, dtype=float)
    if not 0 < len(xy) <= DISPATCHER_TUNING.max_robots:
        raise InputError(f"the dispatcher takes 1 to {DISPATCHER_TUNING.max_robots:,} robots")
    if scenario.kinds:
        costs, speeds = _costs_by_kind(scenario, xy, kinds)
    else:
        target = scenario.target_counts(len(xy))
        (regions,) = target.nonzero()
        costs = np.repeat(_lengths_to(scenario, xy, regions), target[regions], axis=1)
        speeds = np.full(len(xy), scenario.robot.max_speed)
    trips = _assigned_trip_lengths(costs, speeds)
    if trips is None:
        raise InputError("the floor has no path to the target for a robot of this size")
    return Dispatch(float((trips / speeds).max()), float(trips.sum()))


def _costs_by_kind(scenario: Scenario, xy: Array, given: ArrayLike | None) -> tuple[Array, Array]:
    """Returns the matrix of `assignment_costs`, and a speed in m/s for each of its rows."""
    kinds = scenario.robot_kinds() if given is None else np.asarray(given, dtype=np.int64)
    if kinds.shape != (len(xy),) or not np.isin(kinds, range(len(scenario.kinds))).all():
        raise InputError(f"kinds: expected the index of a kind for each of the {len(xy)} robots")
    floor, places = floor_of(scenario), places_on_floor(scenario)
    starts = floor.nearest_regions(xy)
    for robot in np.flatnonzero(starts < 0):  # on a bridge between two regions
        starts[robot] = shapely.distance(floor.regions, shapely.Point(xy[robot])).argmin()
    counts = np.zeros((len(scenario.regions), len(scenario.kinds)), dtype=np.int64)
    np.add.at(counts, (starts, kinds), 1)
    (regions,) = places.quotas(counts).nonzero()
    lengths = np.full((len(xy), len(scenario.regions)), np.inf)
    for kind in np.unique(kinds).tolist() if len(regions) else ():
        own = scenario.for_kind(scenario.kinds[kind].name)
        lengths[np.ix_(kinds == kind, regions)] = _lengths_to(own, xy[kinds == kind], regions)
    for row, start, kind in zip(lengths, starts.tolist(), kinds.tolist(), strict=True):
        row[np.isin(range(len(row)), list(places.reach(start, kind)), invert=True)] = np.inf
    costs = assignment_costs(places, counts, kinds, lengths)
    speeds = np.array([kind.robot.max_speed for kind in scenario.kinds])[kinds]
    return costs, np.append(speeds, np.ones(len(costs) - len(xy)))


def _lengths_to(scenario: Scenario, xy: Array, regions: IntArray) -> Array:
    """Returns the path length in m from each position to each region's middle, or 0 from inside."""
    floor = floor_of(scenario)
    ground = floor.passable
    free_space = ground.shape.buffer(-scenario.robot.radius, quad_segs=2)
    middles = np.array([floor.middle(region) for region in regions.tolist()])
    if ground.plans_on_mesh:
        lengths = _path_lengths_on_map(
            Mesh(free_space, 2 * ground.spacing.parking_spacing), as_points(xy), middles
        )
    else:
        area = Area(ground.shape, ground.spacing, free_space, ground.gates)
        lengths = _path_lengths(area, as_points(xy), middles)
    lengths[floor.locate_all(xy)[:, None] == regions] = 0
    return lengths


def _path_lengths(area: Area, starts: Points, goals: Points) -> Array:
    """Returns the shortest path lengths in m, shape (starts, goals), from a visibility graph."""
    corners = area.corners[0] if area.free.area else goals[:0]
    pairs = (len(starts) + len(corners)) * (len(corners) + len(goals))
    if pairs > DISPATCHER_TUNING.max_visibility_checks:
        raise InputError("the floor has too many corners and regions")

    def straight_lengths(a: Points, b: Points) -> Array:
        if not len(a) * len(b):
            return np.zeros((len(a), len(b)))
        return np.where(area.legs_are_clear(a[:, None], b), abs(a[:, None] - b), np.inf)

    starts = np.array([area.nearest_free(start) for start in starts.tolist()])
    lengths = straight_lengths(starts, goals)
    if len(corners):
        # `graph` holds the distances between the corners and the goals. The goals' rows stay inf,
        # so that no path leads through a goal. SciPy reads a distance of 0 as "no edge", so every
        # distance is at least `_LENGTH_EPSILON`.
        graph = np.full((len(corners) + len(goals),) * 2, np.inf)
        graph[: len(corners)] = np.maximum(
            straight_lengths(corners, np.append(corners, goals)), _LENGTH_EPSILON
        )
        corner_to_goal = shortest_path(graph.T, "D", indices=range(len(corners), len(graph)))
        start_to_corner = straight_lengths(starts, corners)
        for first_leg, remainder in zip(start_to_corner.T, corner_to_goal.T, strict=False):
            np.minimum(lengths, first_leg[:, None] + remainder, out=lengths)
    return lengths


def _path_lengths_on_map(mesh: Mesh, starts: Points, goals: Points) -> Array:
    """Returns the path lengths in m, shape (starts, goals), from a search of the mesh.

    A map has too many corners for `_path_lengths`. These paths may be slightly longer than the
    shortest paths.
    """
    if len(starts) * len(goals) * len(mesh.corners) > DISPATCHER_TUNING.max_search_work:
        raise InputError("the map has too many corners, for that many robots and regions")
    return np.array(
        [[path_length(mesh.shortest_path(a, b)) for b in goals.tolist()] for a in starts.tolist()]
    )


def _assigned_trip_lengths(costs: Array, speeds: Array) -> Array | None:
    """Returns each robot's trip length in the best assignment, or None if there is no assignment.

    `costs` holds the path length in m from each robot to each slot of the target, and `speeds`
    each robot's speed. The slowest trip is forbidden repeatedly, for as long as that does not
    increase the total.
    """

    def assign(costs: Array) -> Array | None:
        try:
            return costs[linear_sum_assignment(costs)]
        except ValueError:  # every assignment has a trip without a path
            return None

    trips = assign(costs)
    while trips is not None and trips.max() > 0:
        longest = (trips / speeds).max() * speeds[:, None]
        shorter = assign(np.where(costs < longest - _LENGTH_EPSILON, costs, np.inf))
        if shorter is None or shorter.sum() > trips.sum() + _LENGTH_EPSILON:
            break
        trips = shorter
    return trips
