"""The baseline for a swarm on a floor: a central dispatcher that knows every robot's position.

See "The dispatcher" in docs/design.md.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import shortest_path

from swarm_tasks.arrays import Array, Points, as_points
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


def dispatch(scenario: Scenario, positions: ArrayLike) -> Dispatch:
    """Returns a dispatcher's time and distance from `positions`, in m, shape (robots, 2).

    The dispatcher assigns a region to each robot. It minimises the total distance and, among equal
    totals, the longest trip. A robot that is already in its region stays there. All other robots
    start together and drive at top speed to the middle of their regions, along the shortest paths
    that the edges allow, without obstructing each other.

    The result is not a lower bound, because a real robot may park before it reaches the middle.
    Raises InputError if there is no path, or if the problem is too large.
    """
    floor = floor_of(scenario)
    xy = np.asarray(positions, dtype=float)
    if not 0 < len(xy) <= DISPATCHER_TUNING.max_robots:
        raise InputError(f"the dispatcher takes 1 to {DISPATCHER_TUNING.max_robots:,} robots")
    target = scenario.target_counts(len(xy))
    (target_regions,) = target.nonzero()
    ground = floor.passable
    free_space = ground.shape.buffer(-scenario.robot.radius, quad_segs=2)
    middles = np.array([floor.middle(region) for region in target_regions.tolist()])
    if ground.plans_on_mesh:
        lengths = _path_lengths_on_map(
            Mesh(free_space, 2 * ground.spacing.parking_spacing), as_points(xy), middles
        )
    else:
        area = Area(ground.shape, ground.spacing, free_space, ground.gates)
        lengths = _path_lengths(area, as_points(xy), middles)
    lengths[floor.locate_all(xy)[:, None] == target_regions] = 0
    trips = _assigned_trip_lengths(np.repeat(lengths, target[target_regions], axis=1))
    if trips is None:
        raise InputError("the floor has no path to the target for a robot of this size")
    longest = float(trips.max())
    return Dispatch(longest / scenario.robot.max_speed, float(trips.sum()))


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


def _assigned_trip_lengths(costs: Array) -> Array | None:
    """Returns each robot's trip length in the best assignment, or None if there is no assignment.

    `costs` holds the path length in m from each robot to each slot of the target. The longest trip
    is forbidden repeatedly, for as long as that does not increase the total.
    """

    def assign(costs: Array) -> Array | None:
        try:
            return costs[linear_sum_assignment(costs)]
        except ValueError:  # every assignment has a trip without a path
            return None

    trips = assign(costs)
    while trips is not None and trips.max() > 0:
        shorter = assign(np.where(costs < trips.max() - _LENGTH_EPSILON, costs, np.inf))
        if shorter is None or shorter.sum() > trips.sum() + _LENGTH_EPSILON:
            break
        trips = shorter
    return trips
