"""Driving simulated robots to their goals as Nav2 would: along routes, and around each other."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, IntArray, Points, as_points
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.parking import PARKING_TUNING, planner_tolerance
from swarm_tasks.geometry.plane import normalize_angles
from swarm_tasks.scenario.model import Robot
from swarm_tasks.simulation.navigation.collision_checker import CollisionChecker
from swarm_tasks.simulation.navigation.costmap import Costmap
from swarm_tasks.simulation.navigation.goal_adjuster import GoalAdjuster
from swarm_tasks.simulation.navigation.goal_planner import GoalPlanner
from swarm_tasks.simulation.navigation.keep_out import KeepOut
from swarm_tasks.simulation.navigation.local_planner import LocalPlanner
from swarm_tasks.simulation.navigation.recoveries import Recoveries
from swarm_tasks.simulation.navigation.route_tracker import RouteTracker
from swarm_tasks.simulation.navigation.velocity_controller import VelocityController
from swarm_tasks.simulation.robot_models import RobotModels


@dataclass(frozen=True)
class _Tuning:
    #: The time between two choices of waypoint and heading, in s. A shorter period costs more CPU.
    local_period: float = 0.1
    #: The time between two rounds of detours and recoveries, in s, which cost much more.
    global_period: float = 1.0
    #: The gap that the collision checker keeps, in safety margins. It is less than the local
    #: planner keeps, so that the checker seldom has to act.
    collision_buffer: float = 0.6


_TUNING = _Tuning()


class _Planners:
    """The parts of the navigator that plan for all robots with the same body."""

    def __init__(
        self,
        floor: Floor,
        keep_out: KeepOut,
        robot: Robot,
        models: RobotModels,
        tracker: RouteTracker,
        rng: np.random.Generator,
    ) -> None:
        #: The floor without regard to the barriers.
        self.floor = floor
        self.keep_out = keep_out
        #: Whether each robot has this body.
        self.members = models.masks_by_body()[robot]
        goal_planner = GoalPlanner(keep_out, models)
        self.goal_adjuster = GoalAdjuster(keep_out.floor, robot, tracker, goal_planner)
        self.recoveries = Recoveries(
            keep_out.floor, robot, models, tracker, goal_planner, rng, _TUNING.global_period
        )
        self.costmap = Costmap(keep_out.floor)

    @property
    def packed(self) -> np.ndarray:
        """Whether each region will be too full for these robots to cross."""
        return self.goal_adjuster.occupancy.packed

    def route(self, start: complex, goal: complex) -> tuple[Area, list[complex] | None]:
        """Returns the area and the waypoints of the route to a goal or near it, if any."""
        floor = self.keep_out.floor
        end = floor.whole.nearest_free(goal)
        if self.keep_out:
            displacement = abs(end - self.floor.whole.nearest_free(goal))
            if displacement > planner_tolerance(floor.spacing):
                return floor.passable, None  # the goal lies deep in a barrier
        source, destination = (floor.locate(z.real, z.imag) for z in (start, goal))
        return floor.shortest_route(start, end, source, destination)


class _Parts:
    """The parts of the navigator that depend on the barriers. New barriers need new parts."""

    def __init__(
        self,
        floors: Mapping[Robot, Floor],
        models: RobotModels,
        tracker: RouteTracker,
        rng: np.random.Generator,
        obstacles: Sequence[BaseGeometry] = (),
        closed: Sequence[BaseGeometry] = (),
    ) -> None:
        self.obstacles, self.closed = tuple(obstacles), tuple(closed)
        self.planners = {
            robot: _Planners(floor, KeepOut(floor, obstacles, closed), robot, models, tracker, rng)
            for robot, floor in floors.items()
        }
        ground = floors[models[int(models.radius.argmax())]].whole
        checker = CollisionChecker(ground, models, _TUNING.collision_buffer, obstacles, closed)
        self.local_planner = LocalPlanner(models, checker)
        self.controller = VelocityController(models, checker, _TUNING.local_period)


class Navigator:
    """The stand-in for Nav2 on all simulated robots, which knows every true pose and velocity.

    Call `set_goal` for a robot, and `commands` in every step while the navigator is `busy`. `poses`
    has a row of x, y and yaw for each robot, and `velocities` a row of linear and angular speed.
    `models` gives each robot's size and limits, and `floors` has the floor for each distinct body.
    """

    def __init__(
        self, floors: Mapping[Robot, Floor], models: RobotModels, rng: np.random.Generator
    ) -> None:
        robots = len(models)
        self._floors = floors
        self._models = models
        self._rng = rng
        self._tracker = RouteTracker([floors[models[i]] for i in range(robots)])
        self._parts = _Parts(floors, models, self._tracker, rng)
        #: Whether each robot is driving out of a closed area, before it heads for its goal.
        self._leaving = np.zeros(robots, dtype=bool)
        #: Each goal as it was given to `set_goal`, before any adjustment.
        self._requested_goals = np.full(robots, np.nan, dtype=complex)
        self._speed_limits = np.full(robots, math.inf)
        self._next_local_time = 0.0
        self._next_global_time = 0.0

    @property
    def busy(self) -> bool:
        """Whether any robot has a goal."""
        return bool(np.isfinite(self._tracker.goals).any())

    def cancel(self, i: int) -> None:
        """Releases robot `i`. The navigator then does not move it, not even to yield to others."""
        self._tracker.cancel(i)
        self._requested_goals[i] = np.nan
        self._leaving[i] = False

    def set_barriers(
        self, obstacles: Sequence[BaseGeometry], closed: Sequence[BaseGeometry], poses: Array
    ) -> None:
        """Replaces the obstacles and the closed areas, and plans every route again.

        A robot that has no route to its goal any more stops. A parked robot stays where it is.
        """
        tracker = self._tracker
        if (tuple(obstacles), tuple(closed)) == (self._parts.obstacles, self._parts.closed):
            return
        self._parts = _Parts(self._floors, self._models, tracker, self._rng, obstacles, closed)
        for planners in self._parts.planners.values():
            tracker.set_area(planners.members.nonzero()[0], planners.keep_out.floor.passable)
        for i in tracker.active().tolist():
            area = tracker.trip_areas[i]
            start, end = complex(*poses[i, :2]), complex(tracker.goals[i])
            # A robot that has claimed a position, or yields to another robot, is nearly there.
            may_go_on = tracker.claimed[i] and not self._leaving[i] and area.in_free_space(start)
            if not (may_go_on and area.has_line_of_sight(start, end)):
                self._start_trip(i, start, complex(self._requested_goals[i]))
        self._next_local_time = self._next_global_time = 0.0

    def set_goal(self, i: int, goal: complex, poses: Array) -> None:
        """Sends robot `i` to a goal.

        A goal that is off the floor, out of reach or already within tolerance acts like `cancel`.
        A robot in a closed area drives out of it first, even if its goal is out of reach.
        """
        planners = self._planners_of(i)
        floor, in_closed_area = planners.floor, planners.keep_out.in_closed_area
        start = complex(*poses[i, :2])
        source, destination = (floor.locate(z.real, z.imag) for z in (start, goal))
        at_goal = abs(goal - start) <= PARKING_TUNING.goal_tolerance and source == destination
        if self._parts.closed and in_closed_area(start):
            at_goal = at_goal and bool(in_closed_area(goal))
        elif (
            goal == self._requested_goals[i] and self._tracker.claimed[i] and source == destination
        ):
            return  # the robot has already claimed a position for this goal
        if at_goal or not floor.contains(goal.real, goal.imag):
            self.cancel(i)
        else:
            self._start_trip(i, start, goal)

    def commands(self, poses: Array, velocities: Array, dt: float) -> tuple[IntArray, Array]:
        """Advances by `dt` s. Returns the robots that had a goal, and the new velocity of each."""
        tracker = self._tracker
        positions = as_points(poses[:, :2])
        tracker.advance_time(dt)
        if tracker.now >= self._next_local_time:
            self._next_local_time = tracker.now + _TUNING.local_period - dt / 2
            if self._parts.closed:
                self._follow_closed_areas(positions)
            if self.busy:
                self._plan(positions, poses[:, 2], velocities[:, 0])
        active = tracker.active()
        legs = tracker.legs(active, positions)
        errors = normalize_angles(
            np.angle(legs) + tracker.heading_offsets[active] - poses[active, 2]
        )
        remaining = tracker.remaining(active, legs)
        commands, arrived = self._parts.controller.commands(
            active,
            errors,
            remaining,
            self._speed_limits[active],
            poses,
            velocities,
            self._leaving,
            dt,
        )
        tracker.finish(active[arrived])
        return active, commands

    def _planners_of(self, i: int) -> _Planners:
        return self._parts.planners[self._models[i]]

    def _start_trip(self, i: int, start: complex, goal: complex) -> None:
        """Sends robot `i` out of a closed area, or else to its goal. Without a route, it stops."""
        self.cancel(i)
        planners = self._planners_of(i)
        leaving = bool(planners.keep_out.in_closed_area(start))
        area, route = planners.keep_out.way_out(start) if leaving else planners.route(start, goal)
        if route:
            region = None if leaving else planners.floor.locate(goal.real, goal.imag)
            self._requested_goals[i], self._leaving[i] = goal, leaving
            self._tracker.start_trip(i, area, route, -1 if region is None else region)
            planners.recoveries.start_trip(i)

    def _follow_closed_areas(self, positions: Points) -> None:
        """Sends on the robots that have left a closed area, and out those that have run into one.

        A robot runs into an area that is closed within its braking distance.
        """
        parked = self._tracker.parked()
        for planners in self._parts.planners.values():
            keep_out = planners.keep_out
            entered = ~parked & ~self._leaving & keep_out.in_closed_area(positions)
            left = self._leaving & (parked | keep_out.floor.passable.in_free_space(positions))
            for i in ((entered | left) & planners.members).nonzero()[0].tolist():
                self._start_trip(i, complex(positions[i]), complex(self._requested_goals[i]))

    def _plan(self, positions: Points, yaws: Array, speeds: Array) -> None:
        """Updates each robot's goal, route and heading."""
        tracker, parts = self._tracker, self._parts
        # A robot that starts to yield below is not in this list, and gets its heading next time.
        active = tracker.active()
        groups = {each: active[each.members[active]] for each in parts.planners.values()}
        tracker.advance_waypoints(active, positions)
        for planners, robots in groups.items():
            planners.goal_adjuster.claim_positions(robots, positions, speeds)
            tracker.record_progress(robots, positions, planners.recoveries.backing_off(robots))
        if tracker.now >= self._next_global_time:
            self._next_global_time = tracker.now + _TUNING.global_period - _TUNING.local_period / 2
            for planners, robots in groups.items():
                planners.goal_adjuster.update_occupancy(positions)
                planners.goal_adjuster.move_enclosed_goals(robots, positions)
            self._recover(groups, active, positions, speeds)
            for planners, robots in groups.items():
                self._plan_detours(planners, robots, positions, speeds)
        angles = tracker.detour_angles.copy()
        for planners, robots in groups.items():
            backing_off = robots[planners.recoveries.backing_off(robots)]
            angles[backing_off] = planners.recoveries.back_off_angles[backing_off]
        legs = tracker.legs(active, positions)
        headings, self._speed_limits[active] = parts.local_planner.choose(
            active, legs * np.exp(1j * angles[active]), positions, yaws, speeds, self._leaving
        )
        tracker.set_heading_offsets(active, headings - np.angle(legs))

    def _recover(
        self,
        groups: Mapping[_Planners, IntArray],
        active: IntArray,
        positions: Points,
        speeds: Array,
    ) -> None:
        """Runs the recoveries. `groups` divides the `active` robots among their planners."""
        tracker = self._tracker
        hindered = {
            planners: planners.recoveries.park_or_report(robots, positions, speeds, planners.packed)
            for planners, robots in groups.items()
        }
        directions = np.exp(1j * (np.angle(tracker.waypoints - positions) + tracker.detour_angles))
        obstructed = np.concatenate([each.obstructed for each in hindered.values()])
        if len(obstructed):
            for planners in groups:
                planners.recoveries.yield_to(obstructed, positions, directions, planners.packed)
        for planners, (_, blocked) in hindered.items():
            planners.recoveries.recover(blocked, active, positions, directions, planners.packed)

    def _plan_detours(
        self, planners: _Planners, active: IntArray, positions: Points, speeds: Array
    ) -> None:
        """Bends the legs of the `active` robots around crowds, by their costmap."""
        tracker = self._tracker
        slowness = 1 - speeds / self._models.max_speed
        planners.costmap.update(positions, tracker.parked(), slowness, planners.packed)
        robots = active[~tracker.claimed[active]]
        # A route around parked robots is already a detour.
        robots = robots[~np.array([tracker.avoids_parked_robots(i) for i in robots.tolist()], bool)]
        if len(robots):
            angles = planners.costmap.detour_angles(
                positions[robots],
                tracker.waypoints[robots],
                tracker.regions[robots],
                tracker.detour_angles[robots],
            )
            tracker.set_detour_angles(robots, angles)
