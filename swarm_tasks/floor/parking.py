"""Where to stand. A parked robot cannot yield, so it must stand where it is in nobody's way.

A parked robot closes a disc to the centres of the others. If these discs do not overlap, and none
of them meets the walls in two places, then whatever was connected stays connected. So spots lie a
pitch apart and never in a neck; beyond that, they keep off the doors and the lanes between doors.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations, count, pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, Places, as_places, as_xy
from swarm_tasks.floor.floor import STICKINESS, Floor
from swarm_tasks.geometry.ground import repaired, rings
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.geometry.spacing import Spacing

GOAL_TOLERANCE = 0.25  # m: Nav2 stops this far from its goal unless told otherwise

# What a robot would drive, in pitches, to avoid a spot with each flaw.
_BETWEEN = 3.0  # off the lattice, where it spoils several spots
_IN_LANE = 7.0
_BY_BORDER = 7.0  # on the border, falling to nothing two pitches in: no fence forms across it
_AT_DOOR = 40.0
_IN_NECK = 60.0
CRAMPED = _IN_LANE + _BY_BORDER  # too near a neighbour for a robot to pass between
_CROWDED = 60.0  # and this more for a neighbour at no distance, falling to nothing at a pitch

_WAY = 6.0  # seen from afar, what a pitch of driving on from the way in counts for
_SPOTS_EACH = 4  # robots that come from afar choose among this many for each of them
_MANY = 5  # and the more there are, up to this many, the wider they spread

_TIGHT = 0.35  # only when all else is this crowded may a robot park at a door or in a neck
_MOST_DOORS = 6  # with more, lanes between all pairs would cover it, so they meet in its centre
_MOST_SPOTS = 600  # a vast region gets a wider lattice, not more spots


@dataclass(frozen=True)
class _Stream:
    """Costs are in pitches to the side of a robot's own line."""

    #: The share of a region's spots that lie before the goals, if there is a robot for each spot.
    share: float = 0.55
    growth: float = 0.6  # the power of their number by which that grows, since more pack closer
    most_share: float = 0.9  # or all the goals would lie in the farthest corner
    off_depth: float = 2.0  # cost of a pitch before or behind that depth
    flaws: float = 0.1  # share of a spot's flaws that counts, since a crowd covers the lanes anyway


_STREAM = _Stream()


def planner_tolerance(spacing: Spacing) -> float:
    """How far from a goal that is taken a navigator may park instead. Nav2's default is 0.5 m."""
    return max(0.5, spacing.parking_spacing)


class Parking:
    """One region's spots: a lattice, and the places halfway between for when that will not do."""

    def __init__(self, floor: Floor, region: int) -> None:
        self._floor, self._region = floor, region
        self._doors = shapely.get_parts(np.array(list(floor.doors(region).values()), dtype=object))
        self._shape = floor.regions[region]
        self.spots, order = self._candidates()
        self._points = shapely.points(as_xy(self.spots))
        blocking = self._at_doors() + _IN_NECK * self._in_necks()
        self._blocking = blocking > 0
        depths = shapely.distance(self._doors[:, None], self._points).min(axis=0, initial=np.inf)
        by_border = np.maximum(1 - depths / (2 * floor.spacing.parking_spacing), 0)
        #: How far each spot is from the nearest door, in pitches.
        self.door_distances = np.nan_to_num(depths, posinf=0.0) / floor.spacing.parking_spacing
        self._blocking_flaws, self._border_flaws = blocking, _BY_BORDER * by_border
        #: The spots that make up one close packing, a pitch apart.
        self.on_lattice = _packed(
            self.spots, np.lexsort((order, self._blocking)), floor.spacing.parking_spacing
        )
        #: How many of those block nobody.
        self.good_spots = int((self.on_lattice & ~self._blocking).sum())

    @cached_property
    def obstruction_costs(self) -> Array:
        """How much each spot is in the way, in pitches of driving. It takes planning the lanes."""
        return self._blocking_flaws + _IN_LANE * self._in_lanes() + self._border_flaws

    def crowding(self, spots: Places, obstacles: Discs) -> Array:
        """How far the nearest obstacle reaches into each spot's room, from 0 to 1."""
        spacing = self._floor.spacing
        centres, radii = obstacles.only(self._floor.whole.off_walls(obstacles.centres))
        # As the distance between centres, had it been a robot that a scan hit.
        apart = (abs(spots[:, None] - centres) - radii).min(axis=1, initial=np.inf) + spacing.radius
        return np.maximum(1 - apart / (spacing.parking_spacing - 2 * spacing.parking_tolerance), 0)

    def costs(self, obstacles: Discs) -> Array:
        """How bad each spot is among these obstacles, in pitches of driving."""
        crowding = self.crowding(self.spots, obstacles)
        crowded = _CROWDED * crowding + CRAMPED * (crowding > 0)
        costs = self.obstruction_costs + _BETWEEN * ~self.on_lattice + crowded
        if (crowding[~self._blocking] < _TIGHT).any():
            costs[self._blocking] = np.inf
        return costs

    def hidden(self, place: complex, obstacles: Discs) -> np.ndarray:
        """Which spots lie behind an obstacle in the region, on the straight line from `place`."""
        within = shapely.intersects_xy(self._shape, as_xy(obstacles.centres))
        centres, radii = obstacles.only(within & self._floor.whole.off_walls(obstacles.centres))
        ways = (self.spots - place)[:, None]
        local = (centres - place) * np.exp(-1j * np.angle(ways))
        between = (local.real > 0) & (local.real < abs(ways))
        return (between & (abs(local.imag) < radii + self._floor.spacing.radius)).any(axis=1)

    def costs_from(self, place: complex, company: int) -> Array:
        """How bad each spot is for a robot that comes from afar, one of `company` to park here."""
        floor, middle = self._floor, self._floor.middle(self._region)
        if not company:  # it is only passing, and does not know yet where to
            return (
                self.obstruction_costs / 4
                + _WAY * abs(self.spots - middle) / floor.spacing.parking_spacing
            )
        path = floor.passable.shortest_path(place, middle) or [place, middle]
        costs = (
            self.obstruction_costs
            + _WAY * abs(self.spots - self._way_in(path)) / floor.spacing.parking_spacing
        )
        enough = np.sort(costs)[: _SPOTS_EACH * (company - 1) * min(company, _MANY) // 2 + 1][-1]
        return np.where(costs > enough, np.inf, self.obstruction_costs)

    def costs_in_stream(self, place: complex, source: int, company: int) -> Array:
        """How bad each spot is as the goal of one of `company` robots that see nothing.

        They make for the back of the ground that they will need, and their navigators stop them
        short as it fills. On open floor each keeps to its side of the stream, so few paths cross.
        """
        floor, middle = self._floor, self._floor.middle(self._region)
        path = floor.passable.shortest_path(place, middle) or [place, middle]
        if len(path) == 2:
            local = (self.spots - place) * np.exp(-1j * np.angle(middle - floor.middle(source)))
            depths, aside = local.real, abs(local.imag)
        else:
            depths, aside = abs(self.spots - self._way_in(path)), np.zeros(len(self.spots))
        share = _STREAM.share * (company / self.on_lattice.sum()) ** _STREAM.growth
        back = np.quantile(depths, min(share, _STREAM.most_share))
        misses = (_STREAM.off_depth * abs(depths - back) + aside) / floor.spacing.parking_spacing
        return np.asarray(
            misses + _STREAM.flaws * self.obstruction_costs + _AT_DOOR * self._blocking
        )

    def _way_in(self, path: list[complex]) -> complex:
        """Where a path that ends in the region enters it."""
        within = shapely.get_coordinates(shapely.LineString(as_xy(path)) & self._shape)
        return complex(*within[0]) if len(within) else path[-1]

    def _candidates(self) -> tuple[Places, Array]:
        spacing = self._floor.spacing
        inset = spacing.min_wall_distance + spacing.radius / 2
        reached = self._floor.ground_of(self._region)
        ground = reached & self._floor.whole.inset(inset, self._shape)
        doors = shapely.union_all(self._doors)
        # A robot fits between two that face each other across a border, and Nav2 stops inside it.
        deep = max(0.6 * spacing.parking_spacing, GOAL_TOLERANCE + 2 * STICKINESS)
        for depth in (deep, spacing.radius + STICKINESS):
            room = ground - repaired(doors.buffer(depth, cap_style="square", join_style="mitre"))
            if room.area > 0:
                return _contours(room, spacing.parking_spacing)
        centre = shapely.point_on_surface(ground if ground.area > 0 else reached)
        return as_places(centre.coords), np.zeros(1)

    def _at_doors(self) -> Array:
        """Robots queue and pass each other before a narrow place, so it needs an apron."""
        pitch = self._floor.spacing.parking_spacing
        aprons = [(door, 2 * pitch - door.length / 1.5) for door in self._doors]
        aprons += [(neck, 1.3 * pitch) for neck in self._floor.whole.necks]
        flaws = np.zeros(len(self.spots))
        tree = shapely.STRtree(self._points)  # a noisy map has thousands of necks
        for passage, apron in aprons:
            if apron > 0 and len(near := tree.query(passage, "dwithin", apron)):
                within = 1 - shapely.distance(passage, self._points[near]) / apron
                flaws[near] = np.maximum(flaws[near], (within > 0) * (_AT_DOOR * within + _IN_LANE))
        return flaws

    def _in_lanes(self) -> np.ndarray:
        floor = self._floor
        halfway = shapely.line_interpolate_point(self._doors, 0.5, normalized=True)
        middles = as_places(shapely.get_coordinates(halfway))
        pairs = list(combinations(middles.tolist(), 2))
        if len(middles) > _MOST_DOORS:
            centre = floor.whole.nearest(complex(*self._shape.representative_point().coords[0]))
            pairs = [(middle, centre) for middle in middles.tolist()]
        lanes = [
            shapely.LineString(as_xy([a, *waypoints]))
            for a, b in pairs
            if (waypoints := floor.whole.route(a, b))
        ]
        away = shapely.distance(shapely.MultiLineString(lanes), self._points)
        return away < floor.spacing.radius + floor.spacing.min_wall_distance

    def _in_necks(self) -> np.ndarray:
        """Where the way round a parked robot is cut in two or more places."""
        spacing = self._floor.spacing
        circle = (
            spacing.parking_spacing / 2 * np.exp(1j * np.linspace(0, math.tau, 48, endpoint=False))
        )
        free = self._floor.whole.in_free_space(self.spots[:, None] + circle)
        return (free & ~np.roll(free, 1, axis=1)).sum(axis=1) > 1


def _contours(room: BaseGeometry, pitch: float) -> tuple[Places, Array]:
    """Places about half a pitch apart, along the room's outline and then along ever deeper ones.

    With them comes the order in which they would best be filled: corners, then every other place
    on every other outline, so that robots line the walls and pack closely in a room of any shape.
    """
    pitch = max(pitch, math.sqrt(room.area / _MOST_SPOTS), room.length / _MOST_SPOTS)
    spots, order = [], []
    for depth in count():
        core = room.buffer(-depth * pitch / 2 * 1.001, join_style="mitre").simplify(pitch / 100)
        if core.is_empty:
            break
        for start, end in (side for ring in rings(core) for side in pairwise(ring)):
            steps = np.arange(max(2 * int(abs(end - start) / pitch), 2))
            spots.append(start + (end - start) * steps / len(steps))
            order.append(depth + (steps > 0) / 2 + 1000 * (depth % 2 | steps % 2))
    return np.concatenate(spots), np.concatenate(order)


def _packed(spots: Places, order: np.ndarray, pitch: float) -> np.ndarray:
    """Which spots are taken if each, in this order, is taken unless one within a pitch has been."""
    taken, open_ = np.zeros(len(spots), dtype=bool), np.ones(len(spots), dtype=bool)
    for k in order.tolist():
        if open_[k]:
            taken[k] = True
            open_ &= abs(spots - spots[k]) > 0.999 * pitch
    return taken


@lru_cache(maxsize=4096)
def parking_of(floor: Floor, region: int) -> Parking:
    """A region's spots, worked out once for all the agents in a process."""
    parking = Parking(floor, region)
    _ = parking.obstruction_costs  # now, and not in a step of a robot that is driving
    return parking
