"""Driving simulated robots to their goals as Nav2 would: along routes, and around each other."""

import math
from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array, IntArray, Points, as_points
from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.parking import PARKING_TUNING
from swarm_tasks.geometry.plane import normalize_angles
from swarm_tasks.scenario.model import Robot
from swarm_tasks.simulation.navigation.collision_checker import CollisionChecker
from swarm_tasks.simulation.navigation.costmap import Costmap
from swarm_tasks.simulation.navigation.goal_adjuster import GoalAdjuster
from swarm_tasks.simulation.navigation.goal_planner import GoalPlanner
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


class Navigator:
    """The stand-in for Nav2 on all simulated robots, which knows every true pose and velocity.

    Call `set_goal` for a robot, and `commands` in every step while the navigator is `busy`. `poses`
    has a row of x, y and yaw for each robot, and `velocities` a row of linear and angular speed.
    `robot` gives the size and the limits that all robots share, and `robots` is their number.
    """

    def __init__(self, floor: Floor, robot: Robot, robots: int, rng: np.random.Generator) -> None:
        spacing = floor.spacing
        checker = CollisionChecker(floor.whole, _TUNING.collision_buffer * spacing.safety_margin)
        goal_planner = GoalPlanner(floor)
        self._floor = floor
        self._robot = robot
        self._tracker = RouteTracker(floor, robots)
        self._goal_adjuster = GoalAdjuster(floor, robot, self._tracker, goal_planner)
        self._recoveries = Recoveries(
            floor, robot, self._tracker, goal_planner, rng, _TUNING.global_period
        )
        self._costmap = Costmap(floor)
        self._local_planner = LocalPlanner(robot, spacing, checker)
        self._controller = VelocityController(robot, spacing, checker, _TUNING.local_period)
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

    def set_goal(self, i: int, goal: complex, poses: Array) -> None:
        """Sends robot `i` to a goal.

        A goal that is off the floor, out of reach or already within tolerance acts like `cancel`.
        """
        floor = self._floor
        start = complex(*poses[i, :2])
        source, destination = (floor.locate(z.real, z.imag) for z in (start, goal))
        if goal == self._requested_goals[i] and self._tracker.claimed[i] and source == destination:
            return  # the robot has already claimed a position for this goal
        self.cancel(i)
        at_goal = abs(goal - start) <= PARKING_TUNING.goal_tolerance and source == destination
        if at_goal or not floor.contains(goal.real, goal.imag):
            return
        area, route = floor.shortest_route(
            start, floor.whole.nearest_free(goal), source, destination
        )
        if route:
            self._requested_goals[i] = goal
            self._tracker.start_trip(i, area, route, -1 if destination is None else destination)
            self._recoveries.start_trip(i)

    def commands(self, poses: Array, velocities: Array, dt: float) -> tuple[IntArray, Array]:
        """Advances by `dt` s. Returns the robots that had a goal, and the new velocity of each."""
        tracker = self._tracker
        positions = as_points(poses[:, :2])
        tracker.advance_time(dt)
        if tracker.now >= self._next_local_time:
            self._next_local_time = tracker.now + _TUNING.local_period - dt / 2
            self._plan(positions, poses[:, 2], velocities[:, 0])
        active = tracker.active()
        legs = tracker.legs(active, positions)
        errors = normalize_angles(
            np.angle(legs) + tracker.heading_offsets[active] - poses[active, 2]
        )
        remaining = tracker.remaining(active, legs)
        commands, arrived = self._controller.commands(
            active, errors, remaining, self._speed_limits[active], poses, velocities, dt
        )
        tracker.finish(active[arrived])
        return active, commands

    def _plan(self, positions: Points, yaws: Array, speeds: Array) -> None:
        """Updates each robot's goal, route and heading."""
        tracker, adjuster, recoveries = self._tracker, self._goal_adjuster, self._recoveries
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
        headings, self._speed_limits[active] = self._local_planner.choose(
            active, legs * np.exp(1j * angles), positions, yaws, speeds
        )
        tracker.set_heading_offsets(active, headings - np.angle(legs))

    def _plan_detours(self, active: IntArray, positions: Points, speeds: Array) -> None:
        """Bends the robots' legs around crowds, by the costmap."""
        tracker = self._tracker
        slowness = 1 - speeds / self._robot.max_speed
        packed = self._goal_adjuster.occupancy.packed
        self._costmap.update(positions, tracker.parked(), slowness, packed)
        robots = active[~tracker.claimed[active]]
        # A route around parked robots is already a detour.
        robots = robots[~np.array([tracker.avoids_parked_robots(i) for i in robots.tolist()], bool)]
        if len(robots):
            angles = self._costmap.detour_angles(
                positions[robots],
                tracker.waypoints[robots],
                tracker.regions[robots],
                tracker.detour_angles[robots],
            )
            tracker.set_detour_angles(robots, angles)
