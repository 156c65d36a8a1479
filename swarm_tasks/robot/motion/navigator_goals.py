"""Choosing and moving the goals for an external navigator, such as Nav2.

A navigator knows the floor but not the scenario's edges. If its shortest path would cross a border
that the edges forbid, or a barrier, the navigator is first sent to an intermediate goal on the
allowed route.
"""

import cmath
import math
from dataclasses import dataclass

from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.parking import PARKING_TUNING, planner_tolerance
from swarm_tasks.floor.tuning import FLOOR_TUNING
from swarm_tasks.robot.datatypes import Pose, Surroundings
from swarm_tasks.robot.motion.route_planner import RoutePlanner
from swarm_tasks.robot.safety.obstacle_tracker import ObstacleTracker


@dataclass(frozen=True)
class NavigatorGoalTuning:
    """The tuned numbers for a navigator's goals."""

    #: A robot within this distance of an intermediate goal gets its next goal, in m. The distance
    #: must exceed the navigator's goal tolerance, or the navigator could stop short of it.
    intermediate_goal_radius: float = 2 * PARKING_TUNING.goal_tolerance
    #: A robot within this distance of its goal has arrived, in m. It exceeds the navigator's goal
    #: tolerance by the noise of a pose.
    tolerance: float = PARKING_TUNING.goal_tolerance + FLOOR_TUNING.region_hysteresis


NAVIGATOR_GOAL_TUNING = NavigatorGoalTuning()


def intermediate_goal(floor: Floor, position: complex, route: list[complex]) -> Pose | None:
    """Returns the farthest region centre on `route` that a navigator would reach by the edges.

    Returns None if the navigator can be sent straight to the end of the route.
    """
    if not route:
        return None
    radius = NAVIGATOR_GOAL_TUNING.intermediate_goal_radius
    centres = map(floor.middle, floor.regions_crossed([position, *route])[1:-1])
    candidates = [centre for centre in centres if abs(centre - position) > radius]
    candidates.append(route[-1])
    navigable = (goal for goal in reversed(candidates) if floor.navigable(position, goal))
    goal = next(navigable, candidates[0])
    return None if goal == route[-1] else Pose(goal.real, goal.imag, cmath.phase(goal - position))


class NavigatorGoals:
    """The part of the motion planner that chooses where a navigator's goals lie.

    It works on the geometry of the trip that `route_planner` holds, and knows nothing of the
    navigator's status. When to send or repeat a goal is decided by `GoalSender`. Call `reset` at
    the start of each trip.
    """

    def __init__(self, route_planner: RoutePlanner, tracker: ObstacleTracker) -> None:
        self._floor = route_planner.floor
        self._route_planner = route_planner
        self._tracker = tracker
        self._intermediate_goal: Pose | None = None
        #: The region in which the robot last looked for an intermediate goal, if it has looked.
        self._planned_in_region: int | None = None

    def reset(self) -> None:
        """Discards the intermediate goal, so that the next `update_goal` plans again."""
        self._intermediate_goal = None
        self._planned_in_region = None

    def update_goal(self, pose: Pose) -> Pose:
        """Returns the parking spot, or an intermediate goal that keeps the navigator to the edges.

        An intermediate goal is replaced once the robot is near it or has entered another region.
        In a closed area, the goal is the nearest way out.
        """
        route_planner = self._route_planner
        if (exit_position := route_planner.exit_position) is not None:
            return self._goal_beyond(exit_position)
        floor = route_planner.restricted_floor or self._floor
        needs_guidance = route_planner.is_direct and floor.passable is not floor.whole
        if not (needs_guidance or route_planner.restricted_floor):
            return self._final_goal
        position = complex(pose.x, pose.y)
        route_planner.update_region(position)
        if self._planned_in_region is None or self._has_passed_intermediate_goal(pose):
            route_planner.plan_route_to_spot(position)
            self._intermediate_goal = intermediate_goal(floor, position, route_planner.route)
            self._planned_in_region = route_planner.current_region
        return self._intermediate_goal or self._final_goal

    def has_arrived(self, pose: Pose, stopped: bool = False) -> bool:
        """Returns whether the robot is in the destination and close enough to its parking spot.

        A navigator that has `stopped` gets a larger tolerance, because it may have found the goal
        occupied and parked beside it.
        """
        if self._route_planner.is_leaving_closure:
            return False
        tolerance = NAVIGATOR_GOAL_TUNING.tolerance
        if stopped:
            tolerance += planner_tolerance(self._floor.spacing)
        is_near = math.dist(pose[:2], self._final_goal[:2]) <= tolerance
        return is_near and self._floor.locate(pose.x, pose.y) == self._route_planner.destination

    def move_goal_if_taken(self, now: float, pose: Pose, surroundings: Surroundings) -> bool:
        """Changes the parking spot if another robot occupies it. Returns whether it changed."""
        previous_goal = self._final_goal
        self._tracker.update(surroundings)
        self._route_planner.revise_spot(
            now, complex(pose.x, pose.y), self._tracker.in_floor_frame()
        )
        return self._final_goal[:2] != previous_goal[:2]

    def reject_goal(self, pose: Pose) -> None:
        """Selects a parking spot well away from the spot that the navigator has refused."""
        self._route_planner.spot_selector.reject(
            complex(pose.x, pose.y), self._tracker.in_floor_frame()
        )
        self.reset()

    @property
    def _final_goal(self) -> Pose:
        return self._route_planner.spot_selector.goal

    def _goal_beyond(self, exit_position: complex) -> Pose:
        """Returns a goal so far beyond the exit that a robot which stops short of it is out."""
        if not self._intermediate_goal:
            (start, *_), _ = self._route_planner.paths
            heading = cmath.phase(exit_position - start)
            beyond = exit_position + cmath.rect(PARKING_TUNING.goal_tolerance, heading)
            goal = (
                beyond
                if self._route_planner.area.has_line_of_sight(exit_position, beyond)
                else exit_position
            )
            self._intermediate_goal = Pose(goal.real, goal.imag, heading)
        return self._intermediate_goal

    def _has_passed_intermediate_goal(self, pose: Pose) -> bool:
        if self._intermediate_goal is None:
            return False
        if self._planned_in_region != self._route_planner.current_region:
            return True
        distance = math.dist(self._intermediate_goal[:2], pose[:2])
        return distance < NAVIGATOR_GOAL_TUNING.intermediate_goal_radius
