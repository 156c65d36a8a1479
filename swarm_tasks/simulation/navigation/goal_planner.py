"""Where the navigator parks a robot whose goal is occupied, and where a parked robot yields to."""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, IntArray, Points, as_xy
from swarm_tasks.floor.parking import planner_tolerance
from swarm_tasks.floor.tuning import FLOOR_TUNING
from swarm_tasks.geometry.plane import segments_blocked
from swarm_tasks.simulation.navigation.collision_checker import kd_tree
from swarm_tasks.simulation.navigation.keep_out import KeepOut
from swarm_tasks.simulation.robot_models import RobotModels


@dataclass(frozen=True)
class _Tuning:
    """How parking positions and sidesteps are chosen.

    A region's separation is the distance between the centres of the robots that park in it. The
    passing distance is the distance between centres at which one robot passes another. A robot's
    square is its equal share of its region's area, taken as a square. A sidestep is a parked
    robot's short move out of another robot's path.
    """

    #: The gap between bodies at the passing distance, in safety margins. It exceeds the local
    #: planner's gap, so that a robot can drive where this planner expects it to fit.
    passing_gap: float = 0.8
    #: The separation in a region with enough space, in parking spacings. Below 1, a robot on a
    #: neighbouring parking spot does not make a goal count as occupied.
    max_separation: float = 0.8
    #: The separation in a fuller region, as a share of the side of a robot's square. It is below 1,
    #: because robots that park one by one do not fill a region as tightly as a grid.
    separation_share: float = 0.76
    #: The least separation, in passing distances. Above 1, a robot can still drive up to its
    #: position.
    min_separation: float = 1.1
    #: A region is crowded if the side of a robot's square is below this many parking spacings. With
    #: a larger value, robots stop short of their goals in emptier regions too.
    crowded_below: float = 2.0
    #: A region is packed if its separation is below this many passing distances. At 2, a robot
    #: would just fit between two others.
    packed_below: float = 2.3
    #: A point is full if this many parked robots are within `full_within` of it. With fewer, robots
    #: park at the first small group that they meet.
    full_count: int = 4
    #: The radius of that test, in separations. With a larger radius, robots park sooner.
    full_within: float = 1.3
    #: The radius of the same test for the points farther on, up to the goal, in separations. It
    #: exceeds `full_within`, so that a small gap does not draw a robot into the crowd.
    full_beyond_within: float = 1.6
    #: The number of points up to the goal that are tested. Fewer could miss an empty area.
    full_samples: int = 5
    #: A crowd encloses a goal if this many robots are within `crowd_within` of the goal. With
    #: fewer, goals at the edge of a crowd would be moved too.
    crowd_count: int = 8
    #: The radius of that test, in separations. With a larger radius, more goals are moved.
    crowd_within: float = 1.9
    #: A spot is open if fewer than `crowd_count` robots are within this many separations. It
    #: exceeds `crowd_within`, so that a moved goal is not enclosed again at once.
    open_within: float = 2.4
    #: In the choice of an open spot, the weight of the distance to drive. The distance from the
    #: goal has weight 1. A higher weight favours the robot's own side of the crowd.
    open_driving_weight: float = 0.3
    #: The share of a region's spots that count as its emptiest. A larger share gives a stuck robot
    #: a nearer but fuller spot.
    emptiest_share: float = 0.1
    #: A spot's emptiness is the radius that includes this many robots. With fewer, a small hole in
    #: a crowd would count as empty.
    emptiest_count: int = 20
    #: The number of positions that are tried when a robot picks where to park. More find smaller
    #: gaps, and take more time.
    position_candidates: int = 80
    #: The cost of a position on top of another robot. A position one parking spacing from the goal
    #: costs 1, so a free position is preferred to a near one.
    cramped_cost: float = 20.0
    #: The cost of a position behind a parked robot, in the same unit. With a lower cost, robots
    #: choose more positions that they cannot drive straight to.
    hidden_cost: float = 4.0
    #: The cost of one parking spacing of driving, in the same unit. It is below 1, so that nearness
    #: to the goal matters more.
    driving_weight: float = 0.3
    #: The number of positions that are tried for a sidestep. The time per robot grows with it.
    sidestep_candidates: int = 24
    #: The number of neighbours that each sidestep is tried against. Fewer could miss an obstacle.
    sidestep_neighbours: int = 8
    #: The longest sidestep, in passing distances. It is short, so that a crowd shifts gradually.
    sidestep_length: float = 0.65
    #: How near a sidestep may pass to a neighbour, in passing distances. Below 1, a robot whose
    #: neighbour is at the passing distance can still move.
    sidestep_clearance: float = 0.95
    #: A sidestep's cost per passing distance that it lies inside the other robot's path. A
    #: neighbour at the passing distance costs 1, so clearing the path matters more than keeping
    #: apart.
    in_path_cost: float = 6.0
    #: The length of that path, in passing distances. With a longer path, robots farther ahead step
    #: sideways.
    path_length: float = 4.0
    #: The width of that path to each side, in passing distances. Above 1, the outer robots also
    #: move aside, which makes space for the inner robots.
    path_half_width: float = 3.0
    #: The reward per passing distance for a sidestep in the driving direction of a robot that will
    #: park in the same packed region. It makes the crowd close up ahead of that robot.
    push_reward: float = 1.5
    #: A sidestep must lower the cost by this much, so that parked robots come to rest.
    min_sidestep_gain: float = 0.15


_TUNING = _Tuning()
_GOLDEN_ANGLE = 2.39996  # rad


def _sunflower(count: int) -> Points:
    """Returns points that are spread evenly over the unit disc, with its centre first."""
    return np.sqrt(np.arange(count) / count) * np.exp(1j * _GOLDEN_ANGLE * np.arange(count))


_NEARBY = _sunflower(_TUNING.position_candidates)
_SIDESTEPS = _sunflower(_TUNING.sidestep_candidates)


def _hidden(targets: Points, obstacles: Points, clearances: Array) -> np.ndarray:
    """Returns whether an obstacle blocks the line from the origin to each of the `targets`.

    `clearances` has the shape of `obstacles`.
    """
    lengths = abs(targets)[..., None]
    local = obstacles[..., None, :] * (targets.conj()[..., None] / np.maximum(lengths, 1e-9))
    return segments_blocked(local, lengths, clearances[..., None, :])


class Occupancy(NamedTuple):
    """How full the regions will be once all robots have parked.

    Each array has an entry for each region, and a last entry for the floor outside the regions.
    """

    #: The distance between parked robots' centres, in m.
    separations: Array
    #: Whether robots stop short of their goals as the ground fills.
    crowded: np.ndarray
    #: Whether the parked robots leave no gap for another robot to pass through.
    packed: np.ndarray


class GoalPlanner:
    """The geometry of choosing parking positions among other robots. It keeps no robot's state.

    Regions are indices, with −1 for none. `occupied` holds the positions at which robots have
    parked or that they have claimed. A robot's probe is the point ahead at which it considers
    parking.

    A planner serves the robots for whose size the floor of `keep_out` was built. `models` covers
    all robots.
    """

    def __init__(self, keep_out: KeepOut, models: RobotModels) -> None:
        self._floor = floor = keep_out.floor
        self._has_barriers = bool(keep_out)
        self._spacing = floor.spacing
        self._passing_distance = (
            2 * floor.spacing.radius + _TUNING.passing_gap * floor.spacing.safety_margin
        )
        halves = models.half_distances(_TUNING.passing_gap)
        #: How much farther to keep from each robot than from one of the same size, in m. It is
        #: negative for a narrower robot.
        self._extra_distances = halves - self._passing_distance / 2
        #: For how many robots of this size each robot counts, by the ground that it takes.
        self._weights = (2 * halves / self._passing_distance) ** 2
        self._areas = shapely.area(floor.regions)
        self._parkable = cache(self._find_parkable)

    def occupancy(self, regions: IntArray) -> Occupancy:
        """Returns how full the regions will be once each robot is in its entry of `regions`."""
        parking_spacing = self._spacing.parking_spacing
        counts = np.bincount(regions[regions >= 0], self._weights[regions >= 0], len(self._areas))
        sides = np.append(np.sqrt(self._areas / np.maximum(counts, 1e-9)), np.inf)
        separations = _TUNING.separation_share * sides
        return Occupancy(
            np.clip(
                separations,
                _TUNING.min_separation * self._passing_distance,
                _TUNING.max_separation * parking_spacing,
            ),
            sides < _TUNING.crowded_below * parking_spacing,
            separations < _TUNING.packed_below * self._passing_distance,
        )

    def is_full(
        self,
        probes: Points,
        goals: Points,
        separations: Array,
        packed: np.ndarray,
        occupied: Points,
    ) -> np.ndarray:
        """Returns whether the ground at each probe is so full that the robot should park there.

        If the region is `packed`, the rest of the path to the goal must be full too. Otherwise a
        robot that stopped at the first few parked robots would help to fence off empty ground.
        """
        points = probes[:, None] + (goals - probes)[:, None] * np.linspace(
            0, 1, _TUNING.full_samples
        )
        distances = kd_tree(occupied).query(as_xy(points), [_TUNING.full_count])[0][..., 0]
        beyond = distances.max(axis=1) < _TUNING.full_beyond_within * separations
        return np.asarray(
            (distances[:, 0] < _TUNING.full_within * separations) & (beyond | ~packed)
        )

    def open_goals(
        self, starts: Points, goals: Points, region: int, separation: float, occupied: Points
    ) -> Points:
        """Returns the goals, with each goal that a crowd encloses moved to a nearby open spot."""
        tree = kd_tree(occupied)
        spots = self._spots(region)
        count = [_TUNING.crowd_count]
        within = _TUNING.crowd_within * separation
        enclosed = tree.query(as_xy(goals), count)[0][:, 0] < within
        spots = spots[tree.query(as_xy(spots), count)[0][:, 0] > _TUNING.open_within * separation]
        if not (len(spots) and enclosed.any()):
            return goals
        costs = abs(spots - goals[enclosed, None]) + _TUNING.open_driving_weight * abs(
            spots - starts[enclosed, None]
        )
        moved = goals.copy()
        moved[enclosed] = spots[costs.argmin(axis=1)]
        return moved

    def emptiest_spot(self, start: complex, region: int, occupied: Points) -> complex:
        """Returns the spot nearest to `start` among the region's emptiest spots."""
        spots = self._spots(region)
        if not len(spots):
            return start
        openness = kd_tree(occupied).query(as_xy(spots), [_TUNING.emptiest_count])[0][:, 0]
        spots = spots[np.argsort(-openness)[: math.ceil(_TUNING.emptiest_share * len(spots))]]
        return complex(spots[abs(spots - start).argmin()])

    def free_position(
        self,
        start: complex,
        probe: complex,
        goal: complex,
        region: int,
        separation: float,
        occupied: Points,
        occupants: IntArray,
    ) -> complex:
        """Returns the best position to park at near `probe`.

        A good position is clear of other robots, in sight of `start`, and near to `goal`.
        `occupants` has the index of the robot at each `occupied` position.
        """
        parking_spacing = self._spacing.parking_spacing
        within = planner_tolerance(self._spacing)
        extra = self._extra_distances[occupants]
        if probe == goal and not (abs(occupied - goal) - extra < separation).any():
            return goal
        near = abs(occupied - probe) - extra < max(within, abs(probe - start)) + separation
        occupied, extra = occupied[near], extra[near]
        positions = probe + within * _NEARBY
        usable = shapely.intersects_xy(self._parkable(region), positions.real, positions.imag)
        if not usable.any():
            return goal
        positions = positions[usable]
        distances = abs(positions[:, None] - occupied) - extra
        neighbour_distances = distances.min(axis=1, initial=separation)
        costs = (
            _TUNING.cramped_cost * (1 - neighbour_distances / separation)
            + _TUNING.hidden_cost
            * _hidden(positions - start, occupied - start, self._passing_distance + extra)
            + (abs(positions - goal) + _TUNING.driving_weight * abs(positions - start))
            / parking_spacing
        )
        return complex(positions[costs.argmin()])

    def sidesteps(
        self,
        parked: IntArray,
        regions: IntArray,
        positions: Points,
        passing: IntArray,
        directions: Points,
        pushed: np.ndarray,
    ) -> Points:
        """Returns a position for each of the `parked` robots to yield to, or its present position.

        Each parked robot stays in its entry of `regions`. It yields to the robot in its entry of
        `passing`, which would drive along its unit vector in `directions`. A robot that is `pushed`
        also prefers to move on in that direction. `positions` covers all robots.
        """
        origins = positions[parked]
        passing_distance = self._passing_distance
        steps = _TUNING.sidestep_length * passing_distance * _SIDESTEPS
        options = origins[:, None] + steps
        nearest = range(2, min(_TUNING.sidestep_neighbours + 1, len(positions)) + 1)
        neighbours = kd_tree(positions).query(as_xy(origins), list(nearest))[1]
        others, extra = positions[neighbours] - origins[:, None], self._extra_distances[neighbours]
        distances = abs(steps[:, None] - others[:, None]) - extra[:, None]
        neighbour_distances = distances / passing_distance
        local = (options - positions[passing, None]) * directions[:, None].conj()
        # The path of a wider robot is wider, and longer too, since that robot stops farther back.
        wider_by = self._extra_distances[passing, None]
        path_length = _TUNING.path_length * (passing_distance + 2 * np.maximum(wider_by, 0))
        off_path = (abs(local - np.clip(local.real, 0, path_length)) - wider_by) / passing_distance
        costs = (np.maximum(2 - neighbour_distances, 0) ** 2).sum(axis=-1)
        costs += _TUNING.in_path_cost * np.maximum(_TUNING.path_half_width - off_path, 0)
        costs -= (
            _TUNING.push_reward
            * (steps * (pushed * directions.conj())[:, None]).real
            / passing_distance
        )
        usable = (neighbour_distances.min(axis=-1) > 1) & ~_hidden(
            steps, others, _TUNING.sidestep_clearance * (passing_distance + extra)
        )
        usable &= self.can_park(regions, options)
        # The first option is to stay.
        costs[:, 1:] += np.where(usable[:, 1:], _TUNING.min_sidestep_gain, np.inf)
        return np.asarray(origins + steps[costs.argmin(axis=1)])

    def can_park(self, regions: IntArray, positions: Points) -> np.ndarray:
        """Returns whether a robot may park at each position.

        `positions` has one position, or one row of positions, for each entry of `regions`.
        """
        inside = np.zeros(positions.shape, dtype=bool)
        for region in set(regions.tolist()):
            rows = regions == region
            x, y = positions[rows].real, positions[rows].imag
            inside[rows] = shapely.intersects_xy(self._parkable(region), x, y)
        return inside

    def _spots(self, region: int) -> Points:
        """Returns the region's parking spots, except those that a barrier covers."""
        spots = self._floor.parking(region).spots
        return spots[self._floor.passable.in_free_space(spots)] if self._has_barriers else spots

    def _find_parkable(self, region: int) -> BaseGeometry:
        """Returns the ground on which a robot fits and is clearly inside the region."""
        inside = self._floor.passable.free
        if region >= 0:
            inside = inside & self._floor.regions[region].buffer(
                -2 * FLOOR_TUNING.region_hysteresis
            )
        shapely.prepare(inside)
        return inside
