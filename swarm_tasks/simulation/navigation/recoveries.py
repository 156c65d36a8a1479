"""What the navigator does when a robot makes no progress, like Nav2's recovery behaviours."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from swarm_tasks.arrays import Array, IntArray, Points, as_xy
from swarm_tasks.floor.door import distances_to_doors
from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.mapped_area import meshed
from swarm_tasks.floor.parking import PARKING_TUNING, planner_tolerance
from swarm_tasks.floor.tuning import FLOOR_TUNING
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.scenario.model import Robot
from swarm_tasks.simulation.navigation.collision_checker import kd_tree
from swarm_tasks.simulation.navigation.goal_planner import GoalPlanner
from swarm_tasks.simulation.navigation.route_tracker import RouteTracker
from swarm_tasks.simulation.robot_models import RobotModels


@dataclass(frozen=True)
class _Tuning:
    """When each recovery applies, and how far it reaches.

    A region is packed if its parked robots will leave no gap for another robot to pass through.
    """

    #: The time without progress after which a robot is blocked, and parked robots yield to it, in
    #: s. With a shorter time, they would also yield to a robot that is only turning.
    blocked_after: float = 1.0
    #: Parked robots also yield to a robot that crosses a packed region below this share of its top
    #: speed. Otherwise it would have to stop before each of them.
    slow_share: float = 0.3
    #: The distance from the blocked robot within which parked robots yield, in parking spacings. A
    #: larger distance disturbs robots that are not in its path.
    yield_within: float = 1.0
    #: The same distance in a packed region. It is larger, because the nearest robots first need
    #: space to yield into.
    yield_within_packed: float = 2.5
    #: The time without progress after which a robot is stuck, and plans a detour or backs off, in
    #: s. It exceeds `blocked_after`, so that parked robots have time to yield first.
    stuck_after: float = 3.0
    #: The time that is added to `stuck_after` for each robot within one parking spacing that drives
    #: in the same direction, in s, so that a queue does not break up.
    queue_allowance: float = 1.0
    #: The total time that a robot may be blocked in its goal's packed region before it parks there,
    #: in s. With a shorter time, more robots park near the entrance.
    packed_timeout: float = 4.0
    #: A robot that gets stuck more often than this well inside its goal's region parks there, so
    #: that an unreachable goal does not keep it driving for ever.
    max_stalls_inside: int = 2
    #: A robot backs off by a random distance of up to 1 + n parking spacings, where n is its number
    #: of recovery attempts but at most this. The limit keeps it from driving far away.
    max_back_off_growth: int = 5
    #: The range of directions in which a robot backs off, in rad from the line to its waypoint. It
    #: leaves out the directions ahead, which are blocked.
    back_off_angles: tuple[float, float] = (math.pi / 3, 5 * math.pi / 3)
    #: The distance within which a detour avoids parked robots, in parking spacings. A larger
    #: distance takes more time to plan.
    replan_within: float = 6.0
    #: Among more parked robots, a detour is planned only if no adjacent robot can yield, because a
    #: crowd has too many corners.
    max_replan_robots: int = 48


_TUNING = _Tuning()


class Hindered(NamedTuple):
    """The indices of the robots that need help."""

    #: The robots that parked robots should yield to.
    obstructed: IntArray
    #: The robots that should plan a detour or back off if they stay blocked.
    blocked: IntArray


class Recoveries:
    """The navigator's ways to help a blocked robot, which it tries every `period` s.

    1. The robot parks where it is, if that is good enough: `park_or_report`.
    2. Robots that the navigator has parked nearby yield to it: `yield_to`.
    3. If it stays stuck, it alternately plans around the parked robots and backs off at random:
       `recover`.

    An instance moves only the robots with the body `robot`. The arguments `models`, `positions`,
    `speeds` and `directions` cover all robots. `packed` is `Occupancy.packed`.
    """

    def __init__(
        self,
        floor: Floor,
        robot: Robot,
        models: RobotModels,
        tracker: RouteTracker,
        planner: GoalPlanner,
        rng: np.random.Generator,
        period: float,
    ) -> None:
        self._floor = floor
        self._spacing = floor.spacing
        self._robot = robot
        self._models = models
        self._members = models.masks_by_body()[robot]
        self._tracker = tracker
        self._planner = planner
        self._rng = rng
        self._period = period
        robots = len(tracker.goals)
        #: The angle in rad from the line to the waypoint at which each robot last backed off.
        self.back_off_angles = np.zeros(robots)
        self._back_off_until = np.zeros(robots)  # s
        self._has_yielded = np.zeros(robots, dtype=bool)
        self._attempts = np.zeros(robots)
        self._stalls_inside = np.zeros(robots)
        self._time_blocked_in_packed = np.zeros(robots)  # s

    def start_trip(self, i: int) -> None:
        """Forgets all recoveries of the previous trip of robot `i`."""
        self._has_yielded[i] = False
        self._back_off_until[i] = 0
        self._attempts[i] = 0
        self._stalls_inside[i] = 0
        self._time_blocked_in_packed[i] = 0

    def backing_off(self, robots: IntArray) -> np.ndarray:
        """Returns whether each of these robots is backing off at present."""
        return self._back_off_until[robots] > self._tracker.now

    def park_or_report(
        self, active: IntArray, positions: Points, speeds: Array, packed: np.ndarray
    ) -> Hindered:
        """Parks those `active` robots that need not drive on, and returns those that need help."""
        tracker = self._tracker
        blocked = active[tracker.time_without_progress()[active] > _TUNING.blocked_after]
        blocked, in_packed_goal = self._park_if_good_enough(blocked, positions, packed)
        # Parked robots yield to a robot that must cross their packed region before it is blocked.
        current_regions = self._floor.locate_all(as_xy(positions[active]))
        crossing = active[packed[current_regions] & (current_regions != tracker.regions[active])]
        slow = crossing[speeds[crossing] < _TUNING.slow_share * self._robot.max_speed]
        # A robot that backed out of its goal's packed region would lose its position there.
        return Hindered(np.union1d(blocked, slow), blocked[~in_packed_goal])

    def yield_to(
        self, obstructed: IntArray, positions: Points, directions: Points, packed: np.ndarray
    ) -> None:
        """Makes the robots that the navigator has parked near the `obstructed` robots sidestep."""
        tracker = self._tracker
        (parked,) = (tracker.claimed & tracker.parked() & self._members).nonzero()
        distances, nearest = kd_tree(positions[obstructed]).query(as_xy(positions[parked]))
        passing = obstructed[nearest]
        distances = distances / self._parking_spacings(passing)
        regions = tracker.regions[parked]
        in_packed = packed[regions]
        # A robot that will park in a packed region needs more than a path through the crowd: the
        # crowd must close up ahead of it.
        pushed = in_packed & (regions == tracker.regions[passing])
        near = distances < np.where(in_packed, _TUNING.yield_within_packed, _TUNING.yield_within)
        parked, passing, pushed = parked[near], passing[near], pushed[near]
        if not len(parked):
            return
        sidesteps = self._planner.sidesteps(
            parked, tracker.regions[parked], positions, passing, directions[passing], pushed
        )
        for i, position in zip(parked.tolist(), sidesteps.tolist(), strict=True):
            if position != positions[i]:
                self._has_yielded[i] = True
                tracker.set_route(i, [position])

    def recover(
        self,
        blocked: IntArray,
        active: IntArray,
        positions: Points,
        directions: Points,
        packed: np.ndarray,
    ) -> None:
        """Helps the `blocked` robots that are stuck. `active` lists all robots with a goal."""
        if not len(blocked):
            return
        queues = self._queue_lengths(blocked, active, positions, directions)
        timeouts = _TUNING.stuck_after + _TUNING.queue_allowance * queues
        for i in blocked[self._tracker.time_without_progress()[blocked] > timeouts].tolist():
            self._recover_stuck(i, positions, packed)

    def _parking_spacings(self, others: IntArray | slice) -> Array:
        """Returns the larger of the parking spacings of this body and of each of the `others`."""
        return np.maximum(self._spacing.parking_spacing, self._models.parking_spacing[others])

    def _park_if_good_enough(
        self, blocked: IntArray, positions: Points, packed: np.ndarray
    ) -> tuple[IntArray, np.ndarray]:
        """Parks the blocked robots that need not drive on.

        Returns the other robots, and whether each is in its goal's region with that region packed.
        """
        regions = self._tracker.regions[blocked]
        can_park = self._planner.can_park(regions, positions[blocked])
        in_packed_goal = self._floor.locate_all(as_xy(positions[blocked])) == regions
        in_packed_goal &= packed[regions]
        self._time_blocked_in_packed[blocked[in_packed_goal]] += self._period
        done = self._has_yielded[blocked] | (can_park & self._tracker.claimed[blocked])
        done |= in_packed_goal & (self._time_blocked_in_packed[blocked] > _TUNING.packed_timeout)
        for i in blocked[done].tolist():
            self._park(i, positions[i])
        return blocked[~done], in_packed_goal[~done]

    def _queue_lengths(
        self, blocked: IntArray, active: IntArray, positions: Points, directions: Points
    ) -> Array:
        """Returns how many nearby robots drive in the direction of each blocked robot.

        Each neighbour counts by the cosine between the two directions, so oncoming robots subtract.
        """
        pairs = kd_tree(positions[blocked]).sparse_distance_matrix(
            kd_tree(positions[active]), self._spacing.parking_spacing, output_type="ndarray"
        )
        cosines = (directions[blocked[pairs["i"]]] * directions[active[pairs["j"]]].conj()).real
        return np.maximum(np.bincount(pairs["i"], cosines, len(blocked)) - 1, 0)  # not itself

    def _recover_stuck(self, i: int, positions: Points, packed: np.ndarray) -> None:
        tracker, position = self._tracker, positions[i]
        # Only stalls well inside count, because robots that parked by a door would fence it off.
        if self._depth_in_goal_region(i, position) >= self._spacing.parking_spacing:
            self._stalls_inside[i] += 1
        if self._stalls_inside[i] > _TUNING.max_stalls_inside or self._near_goal(i, position):
            self._park(i, position)
            return
        tracker.reset_progress(i)
        region = int(tracker.regions[i])
        if packed[region] and self._near_region(region, position):
            # The crowd has reached the border here, so the robot must enter somewhere else.
            occupied = tracker.occupied_positions(positions)
            if tracker.redirect(
                i, position, self._planner.emptiest_spot(position, region, occupied)
            ):
                tracker.set_claimed(i, False)
        self._attempts[i] += 1
        if self._attempts[i] % 2 == 0 or not self._plan_around_parked(i, positions):
            self._back_off(i)

    def _back_off(self, i: int) -> None:
        robot = self._robot
        max_spacings = 1 + min(self._attempts[i], _TUNING.max_back_off_growth)
        distance = self._spacing.parking_spacing * self._rng.uniform(0, max_spacings)
        quarter_turn_time = math.pi / 2 / robot.max_turn
        self._back_off_until[i] = self._tracker.now + distance / robot.max_speed + quarter_turn_time
        self.back_off_angles[i] = self._rng.uniform(*_TUNING.back_off_angles)

    def _plan_around_parked(self, i: int, positions: Points) -> bool:
        """Gives robot `i` a route around the parked robots, and returns whether there is one.

        A goal that the parked robots fence in moves to the outside of the fence, if that is near.
        """
        tracker, spacing = self._tracker, self._spacing
        position, goal = complex(positions[i]), complex(tracker.goals[i])
        distances = abs(positions - position)
        parked = tracker.parked()
        adjacent = distances < self._parking_spacings(slice(None))
        adjacent_parked = np.count_nonzero(adjacent & parked)
        if adjacent_parked < 1 or adjacent_parked < np.count_nonzero(adjacent) / 2:
            return False  # the robot is blocked by traffic
        (near,) = (parked & (distances < _TUNING.replan_within * spacing.parking_spacing)).nonzero()
        if len(near) > _TUNING.max_replan_robots and tracker.claimed[adjacent & parked].any():
            return False
        # The area adds the planning clearance, so this radius leaves just the safety margin.
        radii = self._models.radius[near] + spacing.safety_margin - spacing.planning_clearance
        obstacles = Discs(positions[near], radii)
        # A crowd makes hundreds of corners, which would slow an exact search down.
        area = meshed(tracker.trip_areas[i].with_obstacles(position, obstacles))
        reachable_goal = area.nearest_free(goal)
        regions = {self._floor.locate(z.real, z.imag) for z in (goal, reachable_goal)}
        if abs(reachable_goal - goal) > planner_tolerance(spacing) or len(regions) > 1:
            return False
        route = area.route(position, reachable_goal)
        if route:
            tracker.set_route(i, route, area)
        return bool(route)

    def _park(self, i: int, position: complex) -> None:
        self._tracker.set_claimed(i, True)
        self._tracker.set_route(i, [complex(position)])

    def _near_region(self, region: int, position: complex) -> bool:
        point = shapely.Point(position.real, position.imag)
        return bool(self._floor.regions[region].distance(point) < self._spacing.parking_spacing)

    def _near_goal(self, i: int, position: complex) -> bool:
        """Returns whether robot `i` is within tolerance of its goal, and clearly in its region."""
        tolerance = PARKING_TUNING.goal_tolerance + planner_tolerance(self._spacing)
        near = abs(position - self._tracker.goals[i]) < tolerance
        min_depth = 2 * FLOOR_TUNING.region_hysteresis
        return bool(near and self._depth_in_goal_region(i, position) >= min_depth)

    def _depth_in_goal_region(self, i: int, position: complex) -> float:
        """Returns the distance in m to the doors of the goal's region, or 0 outside the region."""
        region = int(self._tracker.regions[i])
        if self._floor.locate(position.real, position.imag) != region:
            return 0.0
        points = shapely.points(as_xy([position]))
        return float(distances_to_doors(self._floor.doors_of(region), points)[0])
