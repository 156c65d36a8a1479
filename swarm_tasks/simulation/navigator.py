"""Driving simulated robots to their goals, as Nav2 would: along routes, round each other."""

import math

import numpy as np
import shapely
from scipy.spatial import cKDTree

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.robot.area import Area
from swarm_tasks.robot.floor import STICKINESS, floor_of
from swarm_tasks.robot.mapped_area import MeshedArea
from swarm_tasks.robot.parking import GOAL_TOLERANCE, planner_tolerance
from swarm_tasks.robot.plane import Discs, Places, as_places, as_xy, entries, fan, wrapped
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.simulation.cells import Cells, Stretches

_ANGLES = fan(20)
_HEADINGS = np.exp(1j * _ANGLES)
# Costs, in radians off the straight line. Left costs more, so robots that meet both keep right.
_DETOUR = np.where(_ANGLES > 0, 1.2, 0.8) * abs(_ANGLES)
_BLOCKED = 3.0
_TURNING = 0.4
_NEIGHBOURS = 10  # robots, and as many points of wall, that a heading is tried against

#: Places round a goal that is taken, in units of the planner's tolerance: a sunflower.
_NEARBY = np.sqrt(np.arange(80) / 80) * np.exp(2.39996j * np.arange(80))
_LOOK_EVERY = 0.2  # s between two choices of heading and waypoint
_PATIENCE = 3.0  # s without progress, after which a robot backs off for a while
_MOST_TRIES = 5  # each goes a pitch farther back, up to this many
_ENOUGH_STALLS = 2  # well inside the goal's region, after which it parks where it is
_AROUND_WITHIN = 6  # pitches within which it plans round parked robots
_ROOM = 0.8  # pitches between parked robots, where there is that much
_THERE = 0.005  # m


class Navigator:
    """It knows every robot's true pose and velocity, and commands those that have a goal."""

    def __init__(self, scenario: Scenario, robots: int, rng: np.random.Generator) -> None:
        self._floor, self._robot, self._rng = floor_of(scenario), scenario.robot, rng
        self._spacing = self._floor.spacing
        self._cells = Cells(self._floor.whole, 0.6 * self._spacing.margin)
        self._routes: list[list[complex]] = [[] for _ in range(robots)]
        #: The floor that each trip may use, and that less the parked robots that held it up.
        self._grounds, self._areas = ([self._floor.whole] * robots for _ in range(2))
        #: Where each robot is bound, next and in the end; NaN without a goal.
        self._waypoints, self._goals = np.full((2, robots), np.nan, dtype=complex)
        self._asked = np.full(robots, np.nan, dtype=complex)  # the goal as it was given
        self._onward = np.zeros(robots)  # m from the waypoint to the goal
        self._swerves = np.zeros(robots)  # rad off the line to the waypoint
        self._best, self._stall_at, self._back_until, self._back_angles = np.zeros((4, robots))
        self._tries = np.zeros(robots)  # at backing off, on this trip
        self._stalls_inside = np.zeros(robots)
        self._now = self._next_look = 0.0

    @property
    def busy(self) -> bool:
        return bool(np.isfinite(self._goals).any())

    def cancel(self, i: int) -> None:
        self._waypoints[i] = self._goals[i] = np.nan

    def set_goal(self, i: int, goal: complex, poses: Array) -> None:
        """Nothing comes of a goal that is off the floor, out of reach or within tolerance."""
        self.cancel(i)
        floor, places = self._floor, as_places(poses[:, :2])
        start = complex(places[i])
        source, destination = (floor.locate(z.real, z.imag) for z in (start, goal))
        there = abs(goal - start) <= GOAL_TOLERANCE and source == destination
        if not there and floor.contains(goal.real, goal.imag):
            self._asked[i] = goal
            stands = np.delete(np.where(np.isfinite(self._goals), self._goals, places), i)
            goal = self._free_place(floor.whole.nearest(goal), destination, stands)
            self._areas[i], route = floor.way(start, goal, source, destination)
            self._grounds[i] = self._areas[i]
            if route:
                self._goals[i], self._best[i] = goal, math.inf
                self._back_until[i] = self._tries[i] = self._stalls_inside[i] = 0
                self._follow(i, route)

    def commands(self, poses: Array, velocities: Array, dt: float) -> tuple[IntArray, Array]:
        """The robots that had a goal, and the velocity that each should have after `dt`."""
        rate, places = self._robot.max_acceleration, as_places(poses[:, :2])
        (going,) = np.isfinite(self._goals).nonzero()
        self._now += dt
        if self._now >= self._next_look:
            self._next_look = self._now + _LOOK_EVERY - dt / 2
            self._pass_waypoints(going, places)
            self._unblock(going, places)
            self._choose_headings(going, places, poses[going, 2])
        yaw, (speed, turn) = poses[going, 2], velocities[going].T
        legs = self._waypoints[going] - places[going]
        left = abs(legs) + self._onward[going]
        error = wrapped(np.angle(legs) + self._swerves[going] - yaw)
        linear, angular = self._wanted(error, left, speed, turn, dt)

        present = self._stretches(places, poses[:, 2], *velocities.T)
        proposed = Stretches(
            present.starts.copy(), present.directions.copy(), np.zeros(len(places))
        )
        way, turned = (speed + linear) * dt / 2, (turn + angular) * dt / 2
        after = places[going] + way * np.exp(1j * (yaw + turned / 2))
        starts, directions, lengths = self._stretches(after, yaw + turned, linear, angular)
        braking = present.lengths[going]
        proposed.starts[going], proposed.directions[going] = starts - way * directions, directions
        proposed.lengths[going] = np.maximum(np.minimum(way + lengths, left), braking)
        free = self._cells.free_lengths(present, proposed)[going]

        # The speed at the end of this step from which it stops in the free length.
        beyond = np.maximum(free - speed * dt / 2, 0)
        linear = np.sqrt((rate * dt / 2) ** 2 + 2 * rate * beyond) - rate * dt / 2
        arrived = (left < _THERE + braking) & (speed <= rate * dt)
        self._waypoints[going[arrived]] = self._goals[going[arrived]] = np.nan
        drives = (free >= braking - 1e-9) & (speed >= 0) & ~arrived
        return going, np.column_stack((linear, angular)) * drives[:, None]

    def _wanted(
        self, error: Array, left: Array, speed: Array, turn: Array, dt: float
    ) -> tuple[Array, Array]:
        """The velocity after `dt` of robots `error` rad off their heading, with `left` m to go."""
        robot, turn_rate = self._robot, self._robot.max_turn_acceleration
        # This keeps its way to a stop within a twelfth of a margin of a straight line.
        steady = np.cbrt(self._spacing.margin / 2 * turn_rate**2 / np.maximum(speed, 1e-9))
        most = np.minimum(np.minimum(np.sqrt(turn_rate * abs(error)), steady), robot.max_turn)
        angular = np.clip(error / max(2 * dt, _LOOK_EVERY), -most, most)
        # The nearer its goal, the better it lines up, or it would circle round it.
        radius = np.minimum(left / 2, self._spacing.pitch)
        linear = robot.max_turn * radius / np.maximum(2 * abs(error), 1e-9)
        linear = np.minimum(linear, robot.max_speed * np.maximum(1 - error**2, 0))
        gain, swing = robot.max_acceleration * dt, turn_rate * dt
        linear = np.clip(linear, np.maximum(speed - gain, 0), np.maximum(speed + gain, 0))
        return linear, np.clip(angular, turn - swing, turn + swing)

    def _stretches(self, places: Places, yaws: Array, speeds: Array, turns: Array) -> Stretches:
        """The lines on which robots come to rest. One that turns goes on turning for a little."""
        turn_rate = self._robot.max_turn_acceleration
        directions = np.exp(1j * (yaws + turns * abs(turns) / (2 * turn_rate)))
        drift = -1j * directions * speeds * turns**3 / (6 * turn_rate**2)
        lengths = speeds**2 / (2 * self._robot.max_acceleration)
        return Stretches(places + drift, np.where(speeds < 0, -directions, directions), lengths)

    def _free_place(self, goal: complex, region: int | None, stands: Places) -> complex:
        """The goal, or if others stand or will stand there, a place nearby with more room."""
        spacing = self._spacing
        room, within = _ROOM * spacing.pitch, planner_tolerance(spacing)
        stands = stands[abs(stands - goal) < within + room]
        if not (abs(stands - goal) < room).any():
            return goal
        places = goal + within * _NEARBY
        usable = self._floor.passable.holds(places)
        if region is not None:
            usable &= self._floor.well_inside(region, places, 2 * STICKINESS)
        apart = abs(places[:, None] - stands).min(axis=1, initial=room)
        return complex(places[np.where(usable, apart - abs(places - goal) / 20, -np.inf).argmax()])

    def _follow(self, i: int, route: list[complex]) -> None:
        self._routes[i], self._waypoints[i] = route, route[0]
        self._onward[i] = abs(np.diff(route)).sum()
        self._next_look = min(self._next_look, self._now + _LOOK_EVERY / 2)
        self._swerves[i] = 0.0

    def _pass_waypoints(self, going: IntArray, places: Places) -> None:
        """On to the next one once that is in sight, and a new route if this one no longer is."""
        for area in {self._areas[i] for i in going.tolist()}:
            if area.convex:
                continue
            robots = np.array([i for i in going.tolist() if self._areas[i] is area])
            starts = places[robots]
            for k in (~area.holds(starts)).nonzero()[0]:
                starts[k] = area.nearest(starts[k])
            following = np.array([self._routes[i][:2][-1] for i in robots.tolist()])
            ahead = area.clear(starts, following)
            for i in robots[ahead & (following != self._waypoints[robots])].tolist():
                self._follow(i, self._routes[i][1:])
            lost = robots[~ahead][~area.clear(starts[~ahead], self._waypoints[robots[~ahead]])]
            for i in lost.tolist():
                self._follow(i, area.route(places[i], self._goals[i]) or self._routes[i])

    def _choose_headings(self, going: IntArray, places: Places, yaws: Array) -> None:
        """For each the best compromise between straight on, open, and as the robot faces."""
        spacing, robot, here = self._spacing, self._robot, places[going]
        legs = self._waypoints[going] - here
        straight = np.angle(legs) + self._back_angles[going] * (self._back_until[going] > self._now)
        look = spacing.pitch + robot.max_speed**2 / (4 * robot.max_acceleration)
        span = np.clip(abs(legs), 1e-9, look)[:, None]
        clear = span * np.ones(len(_ANGLES))
        for things, tree, keep in (
            (places, cKDTree(as_xy(places)), 2 * spacing.radius + 0.8 * spacing.margin),
            (self._cells.wall_points, self._cells.wall_tree, spacing.radius + spacing.margin),
        ):
            distances, found = tree.query(
                as_xy(here), _NEIGHBOURS, distance_upper_bound=look + keep
            )
            row, column = (np.isfinite(distances) & (distances > 0)).nonzero()
            local = (things[found[row, column]] - here[row]) * np.exp(-1j * straight[row])
            along = (local[:, None] * _HEADINGS.conj()).real
            tangents = np.sqrt(np.maximum(distances[row, column, None] ** 2 - keep**2, 0))
            entry = np.where(along > tangents, entries(along, tangents), math.inf)
            rows, first = np.unique(row, return_index=True)
            if len(rows):
                clear[rows] = np.minimum(clear[rows], np.minimum.reduceat(entry, first))
        turn = abs(wrapped(_ANGLES + (straight - yaws)[:, None]))
        best = (_DETOUR + _TURNING * turn * span / look - _BLOCKED * clear / span).argmin(axis=1)
        self._swerves[going] = straight + _ANGLES[best] - np.angle(legs)

    def _unblock(self, going: IntArray, places: Places) -> None:
        """A robot that is stuck plans round those that are parked, and backs off, by turns."""
        now, robot, rng = self._now, self._robot, self._rng
        left = abs(self._waypoints[going] - places[going]) + self._onward[going]
        progress = (left < self._best[going] - self._spacing.margin) | (
            self._back_until[going] > now
        )
        self._best[going[progress]] = left[progress]
        self._stall_at[going[progress]] = now + _PATIENCE
        for i in going[self._stall_at[going] < now].tolist():
            if self._settles(i, complex(places[i])):
                self._goals[i], self._best[i] = places[i], math.inf
                self._follow(i, [complex(places[i])])
                continue
            self._tries[i] += 1
            self._best[i] = math.inf
            if self._tries[i] % 2 == 0 or not self._go_round(i, places):
                way = self._spacing.pitch * rng.uniform(0, 1 + min(self._tries[i], _MOST_TRIES))
                self._back_until[i] = now + way / robot.max_speed + math.pi / 2 / robot.max_turn
                self._back_angles[i] = rng.uniform(math.pi / 3, 5 * math.pi / 3)

    def _settles(self, i: int, place: complex) -> bool:
        """For a robot that is stuck: near its goal, or time and again in the goal's region."""
        asked, floor = complex(self._asked[i]), self._floor
        region = floor.locate(asked.real, asked.imag)
        if region is None or floor.locate(place.real, place.imag) != region:
            return False
        doors = list(floor.doors(region).values())
        depth = shapely.distance(doors, shapely.Point(place.real, place.imag)).min(initial=math.inf)
        # Robots that stopped by the way in would fence it off.
        self._stalls_inside[i] += depth >= self._spacing.pitch
        near = abs(place - asked) < GOAL_TOLERANCE + planner_tolerance(self._spacing)
        return bool(self._stalls_inside[i] > _ENOUGH_STALLS or (near and depth >= 2 * STICKINESS))

    def _go_round(self, i: int, places: Places) -> bool:
        """Whether there is a way round. A goal that is fenced in moves to the fence."""
        floor, spacing = self._floor, self._spacing
        place, goal = complex(places[i]), complex(self._goals[i])
        parked = places[
            np.isnan(self._goals) & (abs(places - place) < _AROUND_WITHIN * spacing.pitch)
        ]
        close = abs(places - place) < spacing.pitch
        if not 1 <= np.count_nonzero(close & np.isnan(self._goals)) >= np.count_nonzero(close) / 2:
            return False  # it is held up by traffic
        radii = np.full(len(parked), spacing.radius + spacing.margin - spacing.berth)
        area = self._grounds[i].around(place, Discs(parked, radii))
        if type(area) is Area and area.free.area and not len(area.gates):
            area = MeshedArea(area.shape, spacing, area.free)  # a crowd makes hundreds of corners
        nearest = area.nearest(goal)
        regions = {floor.locate(z.real, z.imag) for z in (goal, nearest)}
        if abs(nearest - goal) > planner_tolerance(spacing) or len(regions) > 1:
            return False
        route = area.route(place, nearest)
        if route:
            self._areas[i], self._goals[i] = area, nearest
            self._follow(i, route)
        return bool(route)
