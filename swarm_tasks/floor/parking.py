"""Parking spots. A parked robot cannot yield, so it must park where it obstructs no other robot.

A parked robot closes a disc to the centres of the other robots. If these discs do not overlap, and
none of them meets the walls at two separate points, then the free space stays connected. Spots
therefore lie one parking spacing apart, and outside bottlenecks. Where possible they also keep away
from the doors and from the lanes between doors.

In a mixed fleet, the disc is that for the widest kind that can get into the region. A narrow robot
therefore keeps a larger parking spacing where a wide robot may have to pass it.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, count, pairwise
from typing import Protocol

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, Points, as_points, as_xy
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.door import Door, distances_to_doors
from swarm_tasks.floor.reach import FleetReach
from swarm_tasks.floor.tuning import FLOOR_TUNING
from swarm_tasks.geometry.ground import point_in, repaired, rings
from swarm_tasks.geometry.plane import Discs, segments_blocked
from swarm_tasks.geometry.spacing import Spacing


@dataclass(frozen=True)
class ParkingTuning:
    """Tuning of the choice of parking spots.

    A cost is the extra distance that a robot would drive to avoid a spot. Costs and distances are
    in parking spacings, unless a field gives another unit.

    The *lattice* is a close packing of spots that are one parking spacing apart. A *lane* is here
    the route between two doors of the region. An *approach* is the ground in front of a narrow door
    or a passage, where robots queue. A *stream* is a crowd that navigators drive to one region; see
    `Parking.costs_in_stream`.
    """

    #: How far from its goal Nav2 stops by default, in m. Spots lie farther than this from the doors
    #: if there is room, so that a robot which stops short is still in its region.
    goal_tolerance: float = 0.25
    #: How far Nav2's planner moves an occupied goal by default, in m. It is the lower bound of
    #: `planner_tolerance`.
    min_planner_tolerance: float = 0.5
    #: The cost of a spot that is not on the lattice. A robot that parks there is too near to
    #: several lattice spots, so fewer robots fit into the region.
    off_lattice_cost: float = 3.0
    #: The cost of a spot in a lane, where a parked robot makes passing robots swerve.
    lane_cost: float = 7.0
    #: The cost of a spot right on a door, which keeps parked robots from forming a fence there.
    border_cost: float = 7.0
    #: The distance from a door at which `border_cost` has fallen to zero. A longer range makes
    #: robots drive deeper into the region.
    border_range: float = 2
    #: The cost of a spot right at a narrow door or a passage, in addition to `lane_cost`. It falls
    #: to zero across the approach. It is high because a robot there can block all traffic.
    door_cost: float = 40.0
    #: The depth of a door's approach, before the door's width shortens it. A deeper approach leaves
    #: more room to queue, and less room to park.
    door_approach: float = 2
    #: A door's approach is shortened by the door's width divided by this ratio, so that a wide door
    #: has no approach.
    door_width_per_approach: float = 1.5
    #: The depth of a passage's approach, in which robots wait for their turn.
    passage_approach: float = 1.3
    #: The cost of a spot at which a parked robot would cut the free space in two. It exceeds
    #: `door_cost`, because no robot could get past.
    bottleneck_cost: float = 60.0
    #: The cost of a spot that another robot stands right on, in addition to `cramped_cost`. It
    #: falls to zero at about one parking spacing from that robot, so the least crowded spot is
    #: preferred.
    crowding_cost: float = 60.0
    #: A robot may park in an approach or a bottleneck only if all other spots are at least this
    #: crowded, on the scale of `Parking.crowding`, from 0 to 1. With less, robots would block a
    #: door while there is still room elsewhere.
    crowding_to_block: float = 0.35
    #: Spots lie this much farther from the walls than routes must, in robot radii, so that every
    #: spot is well inside the free space.
    extra_wall_distance: float = 0.5
    #: The number of points at which the circle around a spot is checked for a bottleneck. With
    #: fewer points, a thin wall could be missed.
    bottleneck_samples: int = 48
    #: How far spots are from the doors if there is room. It exceeds a half, so that a robot fits
    #: between two robots that are parked on opposite sides of a border.
    min_door_distance: float = 0.6
    #: The cost per parking spacing between a spot and the point where a robot from another region
    #: enters. A larger weight shortens the drive, and crowds the entrance.
    entry_distance_weight: float = 6.0
    #: Obstruction costs are divided by this for a robot that only passes through the region,
    #: because that robot will not stay on its spot.
    passing_discount: float = 4
    #: Robots from other regions choose at random among the cheapest spots, so that few choose the
    #: same spot. For n expected robots there are 1 + this × (n − 1) × min(n, `max_spread`) / 2 such
    #: spots.
    choices_per_robot: int = 4
    #: The number of robots up to which the choices per robot grow, so that a crowd spreads out.
    max_spread: int = 5
    #: The most doors for which every pair of doors has a lane. With more doors those lanes would
    #: cover the region, so each door gets one lane to the region's centre.
    max_doors_with_all_lanes: int = 6
    #: A region that would have more spots on its lattice gets a wider lattice, to bound the time.
    max_spots: int = 600
    #: How deep into the region a stream aims, as the share of the spots that lie before its goals.
    #: This value applies with one robot for each lattice spot. With less, the first robots would
    #: park in front of the rest.
    stream_share: float = 0.55
    #: `stream_share` is scaled by the robots per lattice spot to this power. The power is below 1
    #: because more robots pack closer.
    stream_exponent: float = 0.6
    #: The upper limit of the scaled `stream_share`, without which all goals would lie in the
    #: farthest corner.
    max_stream_share: float = 0.9
    #: The cost per parking spacing by which a spot is deeper or shallower than the stream aims. The
    #: same distance to the side costs 1, so the depth matters more.
    stream_depth_weight: float = 2.0
    #: The weight of obstruction costs in a stream. It is low because a crowd covers the lanes
    #: anyway.
    stream_obstruction_weight: float = 0.1

    @property
    def cramped_cost(self) -> float:
        """The cost of a spot that is too near a neighbour for a robot to pass between them."""
        return self.lane_cost + self.border_cost


PARKING_TUNING = ParkingTuning()


class FloorGeometry(Protocol):
    """The members of `Floor` that `Parking` uses. The protocol avoids an import cycle."""

    spacing: Spacing
    regions: list[shapely.Polygon]

    @property
    def whole(self) -> Area: ...

    @property
    def passable(self) -> Area: ...

    @property
    def fleet_reach(self) -> FleetReach: ...

    def doors_of(self, piece: int) -> tuple[Door, ...]: ...

    def ground_of(self, region: int) -> BaseGeometry: ...

    def middle(self, region: int) -> complex: ...


def planner_tolerance(spacing: Spacing) -> float:
    """Returns how far from an occupied goal a navigator may park instead, in m."""
    return max(PARKING_TUNING.min_planner_tolerance, spacing.parking_spacing)


class Parking:
    """The parking spots of one region, and their costs.

    The spots form a lattice, with further spots halfway between for a crowded region. Costs are in
    parking spacings of extra driving. `Floor.parking` returns a shared instance.
    """

    def __init__(self, floor: FloorGeometry, region: int) -> None:
        self._floor = floor
        self._region = region
        self._doors = floor.doors_of(region)
        self._shape = floor.regions[region]
        spacing = floor.spacing
        visitors = () if spacing.has_one_size else floor.fleet_reach.radii_at(self._shape)
        #: The radii in m of the robots that may have to pass a parked robot, in ascending order.
        self._passing_radii = sorted({spacing.radius, *visitors})
        #: The parking spacing in m that lets the widest of these robots pass.
        self.spacing = parking_spacing = spacing.parking_spacing_for(self._passing_radii[-1])
        spots, fill_order = self._candidates()
        #: The position of each spot. All other arrays have one entry per spot, in this order.
        self.spots = spots
        self._points = shapely.points(as_xy(self.spots))
        self._blocking_costs = (
            self._approach_costs() + PARKING_TUNING.bottleneck_cost * self._in_bottlenecks()
        )
        self._blocking = self._blocking_costs > 0
        depths = distances_to_doors(self._doors, self._points)
        by_border = np.maximum(1 - depths / (PARKING_TUNING.border_range * parking_spacing), 0)
        self._border_costs = PARKING_TUNING.border_cost * by_border
        #: The distance from each spot to the nearest door in parking spacings, or 0 with no door.
        self.door_distances = np.nan_to_num(depths, posinf=0.0) / parking_spacing
        #: Whether each spot is on the lattice, which is the subset of the spots that can all be
        #: occupied while robots still pass between them.
        self.on_lattice = _greedy_packing(
            self.spots, np.lexsort((fill_order, self._blocking)), parking_spacing
        )
        #: The number of spots on the lattice that are in no approach and no bottleneck.
        self.good_spot_count = int((self.on_lattice & ~self._blocking).sum())

    @cached_property
    def obstruction_costs(self) -> Array:
        """The cost of obstructing other robots at each spot. Computing it plans all the lanes."""
        return (
            self._blocking_costs + PARKING_TUNING.lane_cost * self._in_lanes() + self._border_costs
        )

    def crowding(self, spots: Points, obstacles: Discs) -> Array:
        """Returns how far the nearest obstacle intrudes into each spot's space, from 0 to 1."""
        spacing = self._floor.spacing
        centres, radii = obstacles.only(self._floor.whole.off_walls(obstacles.centres))
        gaps = (abs(spots[:, None] - centres) - radii).min(axis=1, initial=np.inf)
        # This is the distance between centres, if a scan hit is taken to lie on a robot's body.
        centre_distances = gaps + spacing.radius
        needed = self.spacing - 2 * spacing.parking_tolerance
        return np.maximum(1 - centre_distances / needed, 0)

    def costs(self, obstacles: Discs) -> Array:
        """Returns the cost of each spot among these obstacles, with inf for a forbidden spot."""
        tuning = PARKING_TUNING
        crowding = self.crowding(self.spots, obstacles)
        crowding_costs = tuning.crowding_cost * crowding + tuning.cramped_cost * (crowding > 0)
        costs = self.obstruction_costs + tuning.off_lattice_cost * ~self.on_lattice + crowding_costs
        if (crowding[~self._blocking] < tuning.crowding_to_block).any():
            costs[self._blocking] = np.inf
        return costs

    def blocks_traffic(self, position: complex) -> bool:
        """Returns whether a robot at `position` is in an approach or a bottleneck needlessly."""
        return bool(self._blocking[abs(self.spots - position).argmin()] and self.good_spot_count)

    def hidden(self, position: complex, obstacles: Discs) -> np.ndarray:
        """Returns whether an obstacle in the region blocks the straight line to each spot."""
        within = shapely.intersects_xy(self._shape, as_xy(obstacles.centres))
        centres, radii = obstacles.only(within & self._floor.whole.off_walls(obstacles.centres))
        to_spots = (self.spots - position)[:, None]
        local = (centres - position) * np.exp(-1j * np.angle(to_spots))
        return segments_blocked(local, abs(to_spots), radii + self._floor.spacing.radius)

    def costs_from_afar(self, position: complex, expected_occupants: int) -> Array:
        """Returns the cost of each spot for a robot that comes from a distant `position`.

        `expected_occupants` is the number of robots that will park in the region, or 0 if the robot
        is only passing through. Spots that are too far from the robot's entry point cost inf.
        """
        if not expected_occupants:
            middle = self._floor.middle(self._region)
            discounted = self.obstruction_costs / PARKING_TUNING.passing_discount
            return discounted + self._distance_costs(middle)
        entry = self._entry_point(self._path_to_middle(position))
        costs = self.obstruction_costs + self._distance_costs(entry)
        spread = min(expected_occupants, PARKING_TUNING.max_spread)
        choices = PARKING_TUNING.choices_per_robot * (expected_occupants - 1) * spread // 2 + 1
        max_cost = np.sort(costs)[:choices][-1]
        return np.where(costs > max_cost, np.inf, self.obstruction_costs)

    def costs_in_stream(self, position: complex, source: int, expected_occupants: int) -> Array:
        """Returns the cost of each spot as the goal of a robot in a stream from region `source`.

        A stream is a crowd of `expected_occupants` robots that cannot sense each other. They aim at
        the back of the ground that they will need, and their navigators stop them short as that
        ground fills. On open floor each robot keeps to its side of the stream, so that few paths
        cross.
        """
        floor, tuning = self._floor, PARKING_TUNING
        path = self._path_to_middle(position)
        if len(path) == 2:
            stream_direction = np.angle(floor.middle(self._region) - floor.middle(source))
            local = (self.spots - position) * np.exp(-1j * stream_direction)
            depths = local.real
            sideways = abs(local.imag)
        else:
            depths = abs(self.spots - self._entry_point(path))
            sideways = np.zeros(len(self.spots))
        robots_per_spot = expected_occupants / self.on_lattice.sum()
        share = tuning.stream_share * robots_per_spot**tuning.stream_exponent
        goal_depth = np.quantile(depths, min(share, tuning.max_stream_share))
        deviations = tuning.stream_depth_weight * abs(depths - goal_depth) + sideways
        return np.asarray(
            deviations / self.spacing
            + tuning.stream_obstruction_weight * self.obstruction_costs
            + tuning.door_cost * self._blocking
        )

    def _distance_costs(self, point: complex) -> Array:
        weighted = PARKING_TUNING.entry_distance_weight * abs(self.spots - point)
        return weighted / self.spacing

    def _path_to_middle(self, position: complex) -> list[complex]:
        """Returns the shortest path to the region's middle, or a straight line if there is none."""
        middle = self._floor.middle(self._region)
        return self._floor.passable.shortest_path(position, middle) or [position, middle]

    def _entry_point(self, path: list[complex]) -> complex:
        """Returns the point at which a path that ends in the region enters the region."""
        within = shapely.get_coordinates(shapely.LineString(as_xy(path)) & self._shape)
        return complex(*within[0]) if len(within) else path[-1]

    def _candidates(self) -> tuple[Points, Array]:
        """Returns the spots, and a rank for each by which the lattice is filled."""
        spacing = self._floor.spacing
        inset = spacing.min_wall_distance + PARKING_TUNING.extra_wall_distance * spacing.radius
        reachable = self._floor.ground_of(self._region)
        ground = reachable & self._floor.whole.inset(inset, self._shape)
        doors = shapely.union_all([door.line for door in self._doors])
        hysteresis = FLOOR_TUNING.region_hysteresis
        # Nav2 stops short of its goal, and the robot must still be clearly inside the region.
        preferred_depth = max(
            PARKING_TUNING.min_door_distance * self.spacing,
            PARKING_TUNING.goal_tolerance + 2 * hysteresis,
        )
        for depth in (preferred_depth, spacing.radius + hysteresis):
            usable = ground - repaired(doors.buffer(depth, cap_style="square", join_style="mitre"))
            if usable.area > 0:
                return _spots_along_contours(usable, self.spacing)
        centre = shapely.point_on_surface(ground if ground.area > 0 else reachable)
        return as_points(centre.coords), np.zeros(1)

    def _approach_costs(self) -> Array:
        """Returns the cost of each spot for being near a narrow door or a passage.

        Robots queue and pass each other there, so the approach must stay clear.
        """
        parking_spacing = self.spacing
        tuning = PARKING_TUNING
        full_depth = tuning.door_approach * parking_spacing
        approaches = [
            (door.line, full_depth - door.width / tuning.door_width_per_approach)
            for door in self._doors
        ]
        narrow_doors = [line for line, depth in approaches if depth > 0]
        approaches += [
            (passage.shape, tuning.passage_approach * parking_spacing)
            for passage in self._floor.whole.passages_for(parking_spacing)
        ]
        costs = np.zeros(len(self.spots))
        tree = shapely.STRtree(self._points)  # a noisy map has thousands of passages
        for shape, depth in approaches:
            if depth > 0 and len(near := tree.query(shape, "dwithin", depth)):
                nearness = 1 - shapely.distance(shape, self._points[near]) / depth
                near_costs = (nearness > 0) * (tuning.door_cost * nearness + tuning.lane_cost)
                costs[near] = np.maximum(costs[near], near_costs)
        spacing = self._floor.spacing
        if narrow_doors and not spacing.has_one_size:
            # A wide robot's approach may cover the whole region, and then tells spots apart too
            # little. Crowding a neighbour is better than shutting a door.
            passing_width = 2 * Spacing.of(self._passing_radii[-1]).min_wall_distance
            distances = shapely.distance(shapely.union_all(narrow_doors), self._points)
            costs += tuning.bottleneck_cost * np.maximum(
                1 - (distances - spacing.radius) / passing_width, 0
            )
        return costs

    def _in_lanes(self) -> np.ndarray:
        """Returns whether each spot obstructs a route between the region's doors."""
        floor = self._floor
        door_positions = [door.position for door in self._doors]
        pairs = list(combinations(door_positions, 2))
        if len(door_positions) > PARKING_TUNING.max_doors_with_all_lanes:
            centre = floor.whole.nearest_free(point_in(self._shape))
            pairs = [(position, centre) for position in door_positions]
        lanes = [
            shapely.LineString(as_xy([a, *waypoints]))
            for a, b in pairs
            if (waypoints := floor.whole.route(a, b))
        ]
        distances = shapely.distance(shapely.MultiLineString(lanes), self._points)
        passing = Spacing.of(self._passing_radii[-1])
        return distances < floor.spacing.radius + passing.min_wall_distance

    def _in_bottlenecks(self) -> np.ndarray:
        """Returns whether walls cut the circle around each spot into two or more free arcs.

        The circle and the free space are those of each size of robot that may have to pass.
        """
        floor = self._floor
        angles = np.linspace(0, math.tau, PARKING_TUNING.bottleneck_samples, endpoint=False)
        in_bottleneck = np.zeros(len(self.spots), dtype=bool)
        for radius in self._passing_radii:
            circle = floor.spacing.parking_spacing_for(radius) / 2 * np.exp(1j * angles)
            points = self.spots[:, None] + circle
            if radius == floor.spacing.radius:
                free = floor.whole.in_free_space(points)
            else:
                free = shapely.intersects_xy(floor.fleet_reach.of(radius).free, as_xy(points))
            in_bottleneck |= (free & ~np.roll(free, 1, axis=1)).sum(axis=1) > 1
        return in_bottleneck


def _spots_along_contours(usable: BaseGeometry, parking_spacing: float) -> tuple[Points, Array]:
    """Returns spots along the outline of `usable` and ever deeper contours, and their ranks.

    The spots are about half a parking spacing apart. Lower ranks are best filled first: corners,
    and then every second spot on every second contour. Robots then line the walls, and pack closely
    in a region of any shape.
    """
    parking_spacing = max(
        parking_spacing,
        math.sqrt(usable.area / PARKING_TUNING.max_spots),
        usable.length / PARKING_TUNING.max_spots,
    )
    spots, order = [], []
    for depth in count():
        inset = depth * parking_spacing / 2 * 1.001  # rounding must not bring spots too near
        core = usable.buffer(-inset, join_style="mitre").simplify(parking_spacing / 100)
        if core.is_empty:
            break
        for start, end in (side for ring in rings(core) for side in pairwise(ring)):
            steps = np.arange(max(2 * int(abs(end - start) / parking_spacing), 2))
            spots.append(start + (end - start) * steps / len(steps))
            in_between = depth % 2 | steps % 2  # these spots are filled last of all
            order.append(depth + (steps > 0) / 2 + 1000 * in_between)
    return np.concatenate(spots), np.concatenate(order)


def _greedy_packing(spots: Points, order: np.ndarray, parking_spacing: float) -> np.ndarray:
    """Takes each spot in `order` unless a taken spot is too near. Returns which are taken."""
    taken = np.zeros(len(spots), dtype=bool)
    available = np.ones(len(spots), dtype=bool)
    for k in order.tolist():
        if available[k]:
            taken[k] = True
            available &= abs(spots - spots[k]) > 0.999 * parking_spacing
    return taken
