"""Each robot's goal and route, and its progress along that route."""

import math
from collections.abc import Sequence

import numpy as np

from swarm_tasks.arrays import Array, IntArray, Points
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.floor import Floor
from swarm_tasks.geometry.mesh import path_length


class RouteTracker:
    """The state of all robots' trips, which the parts of the navigator share.

    The public arrays have one entry per robot. Other classes read them, and change them only
    through the methods. An argument `positions` always covers all robots. `floors` has each
    robot's floor.
    """

    def __init__(self, floors: Sequence[Floor]) -> None:
        robots = len(floors)
        self._min_progress = np.array([floor.spacing.safety_margin for floor in floors])
        #: The simulated time, in s.
        self.now = 0.0
        #: The end of each route. It is NaN for a robot without a goal, which counts as parked.
        self.goals = np.full(robots, np.nan, dtype=complex)
        #: The point that each robot is driving to next, or NaN without a goal.
        self.waypoints = np.full(robots, np.nan, dtype=complex)
        #: The region of each robot's latest goal, or −1 for none.
        self.regions = np.full(robots, -1)
        #: Whether each robot has chosen its parking position. It stays true after the arrival,
        #: until `cancel` is called or a recovery sends the robot elsewhere.
        self.claimed = np.zeros(robots, dtype=bool)
        #: The part of the floor that each trip may use.
        self.trip_areas = [floor.whole for floor in floors]
        #: The angle in rad from the line to the waypoint by which each robot avoids crowds.
        self.detour_angles = np.zeros(robots)
        #: The angle in rad from that line to the heading that the local planner has chosen.
        self.heading_offsets = np.zeros(robots)
        self._routes: list[list[complex]] = [[] for _ in range(robots)]
        #: The area of each route: the trip's area, perhaps without the ground of parked robots.
        self._route_areas = list(self.trip_areas)
        self._length_after_waypoint = np.zeros(robots)  # m
        self._least_remaining = np.zeros(robots)  # m
        self._last_progress_time = np.zeros(robots)  # s

    def active(self) -> IntArray:
        """Returns the indices of the robots that have a goal."""
        return np.isfinite(self.goals).nonzero()[0]

    def parked(self) -> np.ndarray:
        """Returns whether each robot is without a goal."""
        return np.isnan(self.goals)

    def occupants(self) -> IntArray:
        """Returns the indices of the robots that are parked, or have claimed a position."""
        return (self.parked() | self.claimed).nonzero()[0]

    def occupied_positions(self, positions: Points) -> Points:
        """Returns the position at which each of the `occupants` is parked, or will park."""
        return np.where(self.parked(), positions, self.goals)[self.occupants()]

    def legs(self, robots: IntArray, positions: Points) -> Points:
        """Returns the vector from each of these robots to its waypoint."""
        return self.waypoints[robots] - positions[robots]

    def remaining(self, robots: IntArray, legs: Points) -> Array:
        """Returns the length in m of the rest of each robot's route, given the robots' `legs`."""
        return abs(legs) + self._length_after_waypoint[robots]

    def time_without_progress(self) -> Array:
        """Returns the time in s since each robot last got nearer to its goal, or backed off."""
        return self.now - self._last_progress_time

    def avoids_parked_robots(self, i: int) -> bool:
        """Returns whether the route of robot `i` was planned around parked robots."""
        return self._route_areas[i] is not self.trip_areas[i]

    def advance_time(self, dt: float) -> None:
        self.now += dt

    def start_trip(self, i: int, area: Area, route: list[complex], region: int) -> None:
        """Sends robot `i` along a route through `area`, to a goal in `region`."""
        self.trip_areas[i] = area
        self.regions[i] = region
        self.set_route(i, route)

    def set_area(self, robots: IntArray, area: Area) -> None:
        """Makes these robots plan their next routes in `area`, as the barriers have changed."""
        for i in robots.tolist():
            self.trip_areas[i] = self._route_areas[i] = area

    def set_route(self, i: int, route: list[complex], area: Area | None = None) -> None:
        """Makes the route's end the goal of robot `i`, and measures its progress afresh.

        `area` is the area that the route was planned in, if that is not the trip's area.
        """
        self._route_areas[i] = self.trip_areas[i] if area is None else area
        self.goals[i] = route[-1]
        self._least_remaining[i] = math.inf
        self._last_progress_time[i] = self.now
        self._follow(i, route)

    def redirect(self, i: int, start: complex, goal: complex) -> bool:
        """Gives robot `i` a new goal if there is a route to it, and returns whether there is."""
        area = self.trip_areas[i]
        route = [goal] if area.convex else area.route(start, goal)
        if route:
            self.set_route(i, route)
        return bool(route)

    def set_claimed(self, i: int, claimed: bool) -> None:
        self.claimed[i] = claimed

    def set_detour_angles(self, robots: IntArray, angles: Array) -> None:
        self.detour_angles[robots] = angles

    def set_heading_offsets(self, robots: IntArray, angles: Array) -> None:
        self.heading_offsets[robots] = angles

    def finish(self, robots: IntArray) -> None:
        """Ends the trips of robots that have arrived. They keep their claims."""
        self.waypoints[robots] = self.goals[robots] = np.nan

    def cancel(self, i: int) -> None:
        """Ends the trip of robot `i`, and drops its claim."""
        self.waypoints[i] = self.goals[i] = np.nan
        self.claimed[i] = False

    def advance_waypoints(self, active: IntArray, positions: Points) -> None:
        """Moves each robot on to its next waypoint once that is in sight.

        A robot that has lost sight of its current waypoint gets a new route.
        """
        for area in {self._route_areas[i] for i in active.tolist()}:
            if area.convex:
                continue
            robots = np.array([i for i in active.tolist() if self._route_areas[i] is area])
            starts = positions[robots]
            for k in (~area.in_free_space(starts)).nonzero()[0]:
                starts[k] = area.nearest_free(starts[k])
            # On a route's last leg, this is the current waypoint again.
            following = np.array([self._routes[i][:2][-1] for i in robots.tolist()])
            sees_next = area.legs_are_clear(starts, following)
            for i in robots[sees_next & (following != self.waypoints[robots])].tolist():
                self._follow(i, self._routes[i][1:])
            others = robots[~sees_next]
            sees_current = area.legs_are_clear(starts[~sees_next], self.waypoints[others])
            for i in others[~sees_current].tolist():
                self._follow(i, area.route(positions[i], self.goals[i]) or self._routes[i])

    def record_progress(self, active: IntArray, positions: Points, backing_off: np.ndarray) -> None:
        """Notes which `active` robots have got nearer to their goals. Backing off counts too."""
        remaining = self.remaining(active, self.legs(active, positions))
        progress = remaining < self._least_remaining[active] - self._min_progress[active]
        progress |= backing_off
        self._least_remaining[active[progress]] = remaining[progress]
        self._last_progress_time[active[progress]] = self.now

    def reset_progress(self, i: int) -> None:
        """Makes the next `record_progress` count as progress for robot `i`, wherever it is."""
        self._least_remaining[i] = math.inf

    def _follow(self, i: int, route: list[complex]) -> None:
        self._routes[i] = route
        self.waypoints[i] = route[0]
        self._length_after_waypoint[i] = path_length(route)
        self.heading_offsets[i] = self.detour_angles[i] = 0.0
