"""Driving simulated robots to their goals as Nav2 would: along routes, and around each other."""

import math
from dataclasses import dataclass

import numpy as np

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


class _Parts:
    """The parts of the navigator that depend on the barriers. New barriers need new parts."""

    def __init__(
        self,
        floor: Floor,
        keep_out: KeepOut,
        robot: Robot,
        tracker: RouteTracker,
        rng: np.random.Generator,
    ) -> None:
        spacing, open_floor = floor.spacing, keep_out.floor
        buffer = _TUNING.collision_buffer * spacing.safety_margin
        checker = CollisionChecker(floor.whole, buffer, keep_out.obstacles, keep_out.closed)
        goal_planner = GoalPlanner(keep_out)
        self.goal_adjuster = GoalAdjuster(open_floor, robot, tracker, goal_planner)
        self.recoveries = Recoveries(
            open_floor, robot, tracker, goal_planner, rng, _TUNING.global_period
        )
        self.costmap = Costmap(open_floor)
        self.local_planner = LocalPlanner(robot, spacing, checker)
        self.controller = VelocityController(robot, spacing, checker, _TUNING.local_period)


class Navigator:
    """The stand-in for Nav2 on all simulated robots, which knows every true pose and velocity.

    Call `set_goal` for a robot, and `commands` in every step while the navigator is `busy`. `poses`
    has a row of x, y and yaw for each robot, and `velocities` a row of linear and angular speed.
    `robot` gives the size and the limits that all robots share, and `robots` is their number.
    """

    def __init__(self, floor: Floor, robot: Robot, robots: int, rng: np.random.Generator) -> None:
        self._floor = floor
        self._robot = robot
        self._rng = rng
        self._tracker = RouteTracker(floor, robots)
        self._keep_out = KeepOut(floor)
        self._parts = _Parts(floor, self._keep_out, robot, self._tracker, rng)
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

    def set_keep_out(self, keep_out: KeepOut, poses: Array) -> None:
        """Replaces the barriers, and plans every route again.

        A robot that has no route to its goal any more stops. A parked robot stays where it is.
        """
        before, tracker = self._keep_out, self._tracker
        if (keep_out.obstacles, keep_out.closed) == (before.obstacles, before.closed):
            return
        self._keep_out = keep_out
        self._parts = _Parts(self._floor, keep_out, self._robot, tracker, self._rng)
        area = keep_out.floor.passable
        tracker.set_area(area)
        for i in tracker.active().tolist():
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
        floor, in_closed_area = self._floor, self._keep_out.in_closed_area
        start = complex(*poses[i, :2])
        source, destination = (floor.locate(z.real, z.imag) for z in (start, goal))
        at_goal = abs(goal - start) <= PARKING_TUNING.goal_tolerance and source == destination
        if self._keep_out.closed and in_closed_area(start):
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
            if self._keep_out.closed:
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

    def _start_trip(self, i: int, start: complex, goal: complex) -> None:
        """Sends robot `i` out of a closed area, or else to its goal. Without a route, it stops."""
        self.cancel(i)
        leaving = bool(self._keep_out.in_closed_area(start))
        area, route = self._keep_out.way_out(start) if leaving else self._route(start, goal)
        if route:
            region = None if leaving else self._floor.locate(goal.real, goal.imag)
            self._requested_goals[i], self._leaving[i] = goal, leaving
            self._tracker.start_trip(i, area, route, -1 if region is None else region)
            self._parts.recoveries.start_trip(i)

    def _route(self, start: complex, goal: complex) -> tuple[Area, list[complex] | None]:
        """Returns the area and the waypoints of the route to a goal or near it, if any."""
        floor = self._keep_out.floor
        end = floor.whole.nearest_free(goal)
        if self._keep_out:
            displacement = abs(end - self._floor.whole.nearest_free(goal))
            if displacement > planner_tolerance(floor.spacing):
                return floor.passable, None  # the goal lies deep in a barrier
        source, destination = (floor.locate(z.real, z.imag) for z in (start, goal))
        return floor.shortest_route(start, end, source, destination)

    def _follow_closed_areas(self, positions: Points) -> None:
        """Sends on the robots that have left a closed area, and out those that have run into one.

        A robot runs into an area that is closed within its braking distance.
        """
        keep_out, parked = self._keep_out, self._tracker.parked()
        entered = ~parked & ~self._leaving & keep_out.in_closed_area(positions)
        left = self._leaving & (parked | keep_out.floor.passable.in_free_space(positions))
        for i in (entered | left).nonzero()[0].tolist():
            self._start_trip(i, complex(positions[i]), complex(self._requested_goals[i]))

    def _plan(self, positions: Points, yaws: Array, speeds: Array) -> None:
        """Updates each robot's goal, route and heading."""
        tracker, parts = self._tracker, self._parts
        adjuster, recoveries = parts.goal_adjuster, parts.recoveries
        # A robot that starts to yield below is not in this list, and gets its heading next time.
        active = tracker.active()
        tracker.advance_waypoints(active, positions)
        adjuster.claim_positions(active, positions, speeds)
        tracker.record_progress(active, positions, recoveries.backing_off(active))
        if tracker.now >= self._next_global_time:
            self._next_global_time = tracker.now + _TUNING.global_period - _TUNING.local_period / 2
            adjuster.update_occupancy(positions)
            adjuster.move_enclosed_goals(active, positions)
            recoveries.run(active, positions, speeds, adjuster.occupancy.packed)
            self._plan_detours(active, positions, speeds)
        legs = tracker.legs(active, positions)
        angles = np.where(
            recoveries.backing_off(active),
            recoveries.back_off_angles[active],
            tracker.detour_angles[active],
        )
        headings, self._speed_limits[active] = parts.local_planner.choose(
            active, legs * np.exp(1j * angles), positions, yaws, speeds, self._leaving
        )
        tracker.set_heading_offsets(active, headings - np.angle(legs))

    def _plan_detours(self, active: IntArray, positions: Points, speeds: Array) -> None:
        """Bends the robots' legs around crowds, by the costmap."""
        tracker = self._tracker
        slowness = 1 - speeds / self._robot.max_speed
        packed = self._parts.goal_adjuster.occupancy.packed
        self._parts.costmap.update(positions, tracker.parked(), slowness, packed)
        robots = active[~tracker.claimed[active]]
        # A route around parked robots is already a detour.
        robots = robots[~np.array([tracker.avoids_parked_robots(i) for i in robots.tolist()], bool)]
        if len(robots):
            angles = self._parts.costmap.detour_angles(
                positions[robots],
                tracker.waypoints[robots],
                tracker.regions[robots],
                tracker.detour_angles[robots],
            )
            tracker.set_detour_angles(robots, angles)
