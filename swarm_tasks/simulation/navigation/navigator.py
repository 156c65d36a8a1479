"""Driving simulated robots to their goals, as Nav2 would: along routes, round each other."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from swarm_tasks.arrays import Array, IntArray, Places, as_places, as_xy
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.floor import STICKINESS, floor_of
from swarm_tasks.floor.mapped_area import MeshedArea
from swarm_tasks.floor.parking import GOAL_TOLERANCE, planner_tolerance
from swarm_tasks.geometry.mesh import path_length
from swarm_tasks.geometry.plane import Discs, normalize_angles
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.simulation.navigation.collision_checker import CollisionChecker, Stretches, tree_of
from swarm_tasks.simulation.navigation.costmap import Costmap
from swarm_tasks.simulation.navigation.goal_planner import GoalPlanner
from swarm_tasks.simulation.navigation.local_planner import LocalPlanner


@dataclass(frozen=True)
class _Tuning:
    look_every: float = 0.1  # s between two choices of heading and waypoint
    plan_every: float = 1.0  # s between two choices of detour, and between recoveries
    claim_within: float = 1.5  # pitches beyond its stopping distance at which a robot picks a place
    held_up_after: float = 1.0  # s without progress, after which parked robots make way
    slow: float = 0.3  # share of its top speed below which they do so in a packed region
    make_way_within: float = 1.0  # pitches from the robot that is held up
    stuck_after: float = 3.0  # s without progress, after which a robot backs off for a while
    queueing: float = 1.0  # s more for each robot within a pitch that goes the same way
    wading: float = 4.0  # s in all held up in the goal's packed region, after which it parks
    most_tries: int = 5  # each goes a pitch farther back, up to this many
    enough_stalls: int = 2  # well inside the goal's region, after which it parks where it is
    around_within: float = 6.0  # pitches within which it plans round parked robots
    around_most: int = 48  # with more, it does so only if none of those next to it makes way
    packed_within: float = 2.5  # the same in a region that is too full to cross
    there: float = 0.005  # m from its goal, at which a robot has arrived


_TUNING = _Tuning()


class Navigator:
    """It knows every robot's true pose and velocity, and commands those that have a goal."""

    def __init__(self, scenario: Scenario, robots: int, rng: np.random.Generator) -> None:
        self._floor, self._robot, self._rng = floor_of(scenario), scenario.robot, rng
        self._spacing = self._floor.spacing
        self._checker = CollisionChecker(self._floor.whole, 0.6 * self._spacing.safety_margin)
        self._local_planner = LocalPlanner(self._robot, self._spacing, self._checker)
        self._goal_planner = GoalPlanner(self._floor)
        self._costmap = Costmap(self._floor)
        self._routes: list[list[complex]] = [[] for _ in range(robots)]
        #: The floor that each trip may use, and that less the parked robots that held it up.
        self._grounds, self._areas = ([self._floor.whole] * robots for _ in range(2))
        #: Where each robot is bound, next and in the end; NaN without a goal.
        self._waypoints, self._goals = np.full((2, robots), np.nan, dtype=complex)
        self._regions = np.full(robots, -1)  # of each goal; −1 for none
        #: Whether a robot has picked its place. That holds after it has parked, until a `cancel`.
        self._claimed = np.zeros(robots, dtype=bool)
        self._occupancy = self._goal_planner.occupancy(self._regions)
        self._asked = np.full(robots, np.nan, dtype=complex)  # the goal as it was given
        self._making_way = np.zeros(robots, dtype=bool)
        self._onward = np.zeros(robots)  # m from the waypoint to the goal
        #: Radians off the line to the waypoint: round crowds, and with that round neighbours too.
        self._detours, self._swerves = np.zeros((2, robots))
        self._speed_limits = np.full(robots, math.inf)
        #: The least distance that each has had left, and when it last made progress.
        self._best, self._progressed = np.zeros((2, robots))
        self._back_until, self._back_angles = np.zeros((2, robots))
        self._tries = np.zeros(robots)  # at backing off, on this trip
        self._stalls_inside = np.zeros(robots)
        self._waded = np.zeros(robots)  # s for which each was held up in its packed region
        self._now = self._next_look = self._next_plan = 0.0

    @property
    def busy(self) -> bool:
        return bool(np.isfinite(self._goals).any())

    def cancel(self, i: int) -> None:
        """Robot `i` is no longer the navigator's to move, not even to make way."""
        self._waypoints[i] = self._goals[i] = self._asked[i] = np.nan
        self._claimed[i] = self._making_way[i] = False

    def set_goal(self, i: int, goal: complex, poses: Array) -> None:
        """Nothing comes of a goal that is off the floor, out of reach or within tolerance."""
        floor, start = self._floor, complex(*poses[i, :2])
        source, destination = (floor.locate(z.real, z.imag) for z in (start, goal))
        if goal == self._asked[i] and self._claimed[i] and source == destination:
            return  # it has found its place for this goal
        self.cancel(i)
        there = abs(goal - start) <= GOAL_TOLERANCE and source == destination
        if not there and floor.contains(goal.real, goal.imag):
            self._areas[i], route = floor.shortest_route(
                start, floor.whole.nearest(goal), source, destination
            )
            self._grounds[i] = self._areas[i]
            if route:
                self._asked[i] = goal
                self._regions[i] = -1 if destination is None else destination
                self._back_until[i] = self._tries[i] = self._stalls_inside[i] = self._waded[i] = 0
                self._set_route(i, route)

    def commands(self, poses: Array, velocities: Array, dt: float) -> tuple[IntArray, Array]:
        """The robots that had a goal, and the velocity that each should have after `dt`."""
        rate, places = self._robot.max_acceleration, as_places(poses[:, :2])
        self._now += dt
        if self._now >= self._next_look:
            self._next_look = self._now + _TUNING.look_every - dt / 2
            self._look(places, poses[:, 2], velocities[:, 0])
        (going,) = np.isfinite(self._goals).nonzero()
        yaw, (speed, turn) = poses[going, 2], velocities[going].T
        legs = self._waypoints[going] - places[going]
        left = abs(legs) + self._onward[going]
        error = normalize_angles(np.angle(legs) + self._swerves[going] - yaw)
        linear, angular = self._wanted(error, left, self._speed_limits[going], speed, turn, dt)

        present = self._stretches(places, poses[:, 2], *velocities.T)
        proposed = Stretches(
            present.starts.copy(), present.directions.copy(), np.zeros(len(places))
        )
        way = (speed + linear) * dt / 2
        # It reaches the new rate of turn early in the step, which matters at a long stretch's end.
        swing = angular - turn
        turned = angular * dt - swing * abs(swing) / (2 * self._robot.max_turn_acceleration)
        after = places[going] + way * np.exp(1j * (yaw + turned / 2))
        starts, directions, lengths = self._stretches(after, yaw + turned, linear, angular)
        braking = present.lengths[going]
        proposed.starts[going], proposed.directions[going] = starts - way * directions, directions
        proposed.lengths[going] = np.maximum(np.minimum(way + lengths, left), braking)
        free = self._checker.free_lengths(present, proposed)[going]

        # The speed at the end of this step from which it stops in the free length.
        beyond = np.maximum(free - speed * dt / 2, 0)
        linear = np.sqrt((rate * dt / 2) ** 2 + 2 * rate * beyond) - rate * dt / 2
        arrived = (left < _TUNING.there + braking) & (speed <= rate * dt)
        self._waypoints[going[arrived]] = self._goals[going[arrived]] = np.nan
        drives = (free >= braking - 1e-9) & (speed >= 0) & ~arrived
        return going, np.column_stack((linear, angular)) * drives[:, None]

    def _wanted(
        self, error: Array, left: Array, limit: Array, speed: Array, turn: Array, dt: float
    ) -> tuple[Array, Array]:
        """The velocity after `dt` of robots `error` rad off their heading, with `left` m to go."""
        robot, turn_rate = self._robot, self._robot.max_turn_acceleration
        # This keeps its way to a stop within a twelfth of a margin of a straight line.
        steady = np.cbrt(self._spacing.safety_margin / 2 * turn_rate**2 / np.maximum(speed, 1e-9))
        most = np.minimum(np.minimum(np.sqrt(turn_rate * abs(error)), steady), robot.max_turn)
        angular = np.clip(error / (2 * max(dt, _TUNING.look_every)), -most, most)
        # The nearer its goal, the better it lines up, or it would circle round it.
        radius = np.minimum(left / 2, self._spacing.parking_spacing)
        linear = robot.max_turn * radius / np.maximum(2 * abs(error), 1e-9)
        linear = np.minimum(linear, robot.max_speed * np.maximum(1 - error**2, 0))
        linear = np.minimum(linear, limit)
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

    def _look(self, places: Places, yaws: Array, speeds: Array) -> None:
        """Bring each robot's goal, route and heading up to date."""
        now, (going,) = self._now, np.isfinite(self._goals).nonzero()
        self._pass_waypoints(going, places)
        self._claim_places(going[~self._claimed[going]], places, speeds)
        self._check_progress(going, places)
        if now >= self._next_plan:
            self._next_plan = now + _TUNING.plan_every - _TUNING.look_every / 2
            self._update_occupancy(places)
            self._move_closed_goals(going[~self._claimed[going]], places)
            self._recover(going, places, speeds)
            self._plan_detours(going, places, speeds)
        legs = self._waypoints[going] - places[going]
        backing = self._back_until[going] > now
        turned = np.where(backing, self._back_angles[going], self._detours[going])
        headings, self._speed_limits[going] = self._local_planner.choose(
            going, legs * np.exp(1j * turned), places, yaws, speeds
        )
        self._swerves[going] = headings - np.angle(legs)

    def _set_route(self, i: int, route: list[complex]) -> None:
        """The robot's goal becomes the route's end, and its progress is measured afresh."""
        self._goals[i], self._best[i], self._progressed[i] = route[-1], math.inf, self._now
        self._follow(i, route)

    def _follow(self, i: int, route: list[complex]) -> None:
        self._routes[i], self._waypoints[i] = route, route[0]
        self._onward[i] = path_length(route)
        self._swerves[i] = self._detours[i] = 0.0

    def _plan_detours(self, going: IntArray, places: Places, speeds: Array) -> None:
        slowness = 1 - speeds / self._robot.max_speed
        self._costmap.update(places, np.isnan(self._goals), slowness, self._occupancy.packed)
        going = going[~self._claimed[going]]
        # A route round parked robots is a detour already.
        going = going[np.array([self._areas[i] is self._grounds[i] for i in going.tolist()], bool)]
        if len(going):
            self._detours[going] = self._costmap.detours(
                places[going], self._waypoints[going], self._regions[going], self._detours[going]
            )

    def _stands(self, places: Places) -> Places:
        """Where robots have parked, and the places that others have claimed."""
        parked = np.isnan(self._goals)
        return np.where(parked, places, self._goals)[parked | self._claimed]

    def _update_occupancy(self, places: Places) -> None:
        regions, strangers = self._regions.copy(), np.isnan(self._goals) & ~self._claimed
        regions[strangers] = self._floor.locate_all(as_xy(places[strangers]))
        self._occupancy = self._goal_planner.occupancy(regions)

    def _move_closed_goals(self, going: IntArray, places: Places) -> None:
        """A robot whose goal lies in a parked crowd makes for the near edge of that crowd."""
        stands = self._stands(places)
        for region in self._occupancy.packed.nonzero()[0].tolist():
            bound = going[self._regions[going] == region]
            goals = self._goal_planner.open_goals(
                places[bound], self._goals[bound], region, self._occupancy.rooms[region], stands
            )
            moved = goals != self._goals[bound]
            for i, goal in zip(bound[moved].tolist(), goals[moved].tolist(), strict=True):
                self._head_for(i, places[i], goal)

    def _head_for(self, i: int, start: complex, goal: complex) -> bool:
        """Whether there is a route to this new goal, which the robot then follows."""
        ground = self._grounds[i]
        route = [goal] if ground.convex else ground.route(start, goal)
        if route:
            self._areas[i] = ground
            self._set_route(i, route)
        return bool(route)

    def _claim_places(self, going: IntArray, places: Places, speeds: Array) -> None:
        """A robot picks its place once it nears its goal, or full ground in a crowded region.

        So those that come first get the places at the back, whenever they were sent.
        """
        floor, planner, goals = self._floor, self._goal_planner, self._goals[going]
        legs = self._waypoints[going] - places[going]
        reach = speeds[going] ** 2 / (2 * self._robot.max_acceleration)
        reach += _TUNING.claim_within * self._spacing.parking_spacing
        near = abs(legs) + self._onward[going] < reach
        ahead = np.exp(1j * np.angle(legs)) * np.minimum(reach, abs(legs))
        probes = np.where(near, goals, places[going] + ahead)
        arriving = near.copy()
        for region in self._occupancy.crowded.nonzero()[0].tolist():
            bound = self._regions[going] == region
            arriving[bound] |= shapely.intersects_xy(floor.regions[region], as_xy(probes[bound]))
        if not arriving.any():
            return
        going, goals, probes, near = (part[arriving] for part in (going, goals, probes, near))
        stands, regions = self._stands(places), self._regions
        rooms = self._occupancy.rooms[regions[going]]
        full = planner.full(probes, goals, rooms, self._occupancy.packed[regions[going]], stands)
        for k in (near | full).nonzero()[0].tolist():
            i = going[k]
            place = planner.free_place(places[i], probes[k], goals[k], regions[i], rooms[k], stands)
            if self._head_for(i, places[i], place) or near[k]:
                self._claimed[i] = True
                stands = np.append(stands, self._goals[i])

    def _pass_waypoints(self, going: IntArray, places: Places) -> None:
        """On to the next one once that is in sight, and a new route if this one no longer is."""
        for area in {self._areas[i] for i in going.tolist()}:
            if area.convex:
                continue
            robots = np.array([i for i in going.tolist() if self._areas[i] is area])
            starts = places[robots]
            for k in (~area.in_free_space(starts)).nonzero()[0]:
                starts[k] = area.nearest(starts[k])
            following = np.array([self._routes[i][:2][-1] for i in robots.tolist()])
            ahead = area.legs_are_clear(starts, following)
            for i in robots[ahead & (following != self._waypoints[robots])].tolist():
                self._follow(i, self._routes[i][1:])
            lost = robots[~ahead][
                ~area.legs_are_clear(starts[~ahead], self._waypoints[robots[~ahead]])
            ]
            for i in lost.tolist():
                self._follow(i, area.route(places[i], self._goals[i]) or self._routes[i])

    def _check_progress(self, going: IntArray, places: Places) -> None:
        left = abs(self._waypoints[going] - places[going]) + self._onward[going]
        progress = left < self._best[going] - self._spacing.safety_margin
        progress |= self._back_until[going] > self._now
        self._best[going[progress]] = left[progress]
        self._progressed[going[progress]] = self._now

    def _recover(self, going: IntArray, places: Places, speeds: Array) -> None:
        """A robot that is held up parks if it is as good as there. Else others make way for it.

        One that stays stuck plans round those that are parked, and backs off, by turns.
        """
        waited = self._now - self._progressed
        held = going[waited[going] > _TUNING.held_up_after]
        regions = self._regions[held]
        inside = self._goal_planner.inside(regions, places[held])
        wading = self._floor.locate_all(as_xy(places[held])) == regions
        wading &= self._occupancy.packed[regions]
        self._waded[held[wading]] += _TUNING.plan_every
        done = self._making_way[held] | (inside & self._claimed[held])
        done |= wading & (self._waded[held] > _TUNING.wading)
        for i in held[done].tolist():
            self._park(i, places[i])
        held, wading = held[~done], wading[~done]
        ways = np.exp(1j * (np.angle(self._waypoints - places) + self._detours))
        # A robot that must cross a packed region asks for way before it is held up.
        where = self._floor.locate_all(as_xy(places[going]))
        crossing = going[self._occupancy.packed[where] & (where != self._regions[going])]
        if len(
            asking := np.union1d(
                held, crossing[speeds[crossing] < _TUNING.slow * self._robot.max_speed]
            )
        ):
            self._make_way(asking, places, ways[asking])
        # A robot that backed out of a packed region would lose its place.
        if not len(held := held[~wading]):
            return
        near = tree_of(places[held]).sparse_distance_matrix(
            tree_of(places[going]), self._spacing.parking_spacing, output_type="ndarray"
        )
        alike = (ways[held[near["i"]]] * ways[going[near["j"]]].conj()).real
        queues = np.maximum(np.bincount(near["i"], alike, len(held)) - 1, 0)
        for i in held[waited[held] > _TUNING.stuck_after + _TUNING.queueing * queues].tolist():
            self._unblock(i, places)

    def _make_way(self, held: IntArray, places: Places, ways: Places) -> None:
        """Robots that the navigator has parked near those that are `held` up step aside."""
        (parked,) = (self._claimed & np.isnan(self._goals)).nonzero()
        distances, nearest = tree_of(places[held]).query(as_xy(places[parked]))
        regions, distances = self._regions[parked], distances / self._spacing.parking_spacing
        # A newcomer to a packed region needs more than a path: the crowd must close up ahead of it.
        packed = self._occupancy.packed[regions]
        pushed = packed & (regions == self._regions[held[nearest]])
        asked = distances < np.where(packed, _TUNING.packed_within, _TUNING.make_way_within)
        parked, nearest, pushed = parked[asked], nearest[asked], pushed[asked]
        if not len(parked):
            return
        aside = self._goal_planner.sidesteps(
            parked, self._regions[parked], places, places[held[nearest]], ways[nearest], pushed
        )
        for i, place in zip(parked.tolist(), aside.tolist(), strict=True):
            if place != places[i]:
                self._making_way[i], self._areas[i] = True, self._grounds[i]
                self._set_route(i, [place])

    def _unblock(self, i: int, places: Places) -> None:
        robot, rng, pitch = self._robot, self._rng, self._spacing.parking_spacing
        # Robots that stopped by the way in would fence it off.
        self._stalls_inside[i] += self._depth(i, places[i]) >= pitch
        if self._stalls_inside[i] > _TUNING.enough_stalls or self._near_goal(i, places[i]):
            self._park(i, places[i])
            return
        self._best[i] = math.inf
        region = int(self._regions[i])
        if self._occupancy.packed[region] and self._at_border(region, places[i]):
            # The crowd has reached the border here, so the robot must enter somewhere else.
            goal = self._goal_planner.emptiest(places[i], region, self._stands(places))
            self._claimed[i] &= not self._head_for(i, places[i], goal)
        self._tries[i] += 1
        if self._tries[i] % 2 == 0 or not self._go_round(i, places):
            way = pitch * rng.uniform(0, 1 + min(self._tries[i], _TUNING.most_tries))
            self._back_until[i] = self._now + way / robot.max_speed + math.pi / 2 / robot.max_turn
            self._back_angles[i] = rng.uniform(math.pi / 3, 5 * math.pi / 3)

    def _at_border(self, region: int, place: complex) -> bool:
        point = shapely.Point(place.real, place.imag)
        return bool(self._floor.regions[region].distance(point) < self._spacing.parking_spacing)

    def _park(self, i: int, place: complex) -> None:
        self._claimed[i], self._areas[i] = True, self._grounds[i]
        self._set_route(i, [complex(place)])

    def _near_goal(self, i: int, place: complex) -> bool:
        """Whether a robot that can get no farther has done what it was asked."""
        near = abs(place - self._goals[i]) < GOAL_TOLERANCE + planner_tolerance(self._spacing)
        return bool(near and self._depth(i, place) >= 2 * STICKINESS)

    def _depth(self, i: int, place: complex) -> float:
        """How far a place is from the doors of the region of robot `i`'s goal; 0 outside it."""
        floor, region = self._floor, int(self._regions[i])
        if floor.locate(place.real, place.imag) != region:
            return 0.0
        doors, point = list(floor.doors(region).values()), shapely.Point(place.real, place.imag)
        return float(shapely.distance(doors, point).min(initial=math.inf))

    def _go_round(self, i: int, places: Places) -> bool:
        """Whether there is a way round. A goal that is fenced in moves to the fence."""
        floor, spacing = self._floor, self._spacing
        place, goal = complex(places[i]), complex(self._goals[i])
        distances, standing = abs(places - place), np.isnan(self._goals)
        close = distances < spacing.parking_spacing
        if not 1 <= np.count_nonzero(close & standing) >= np.count_nonzero(close) / 2:
            return False  # it is held up by traffic
        (near,) = (
            standing & (distances < _TUNING.around_within * spacing.parking_spacing)
        ).nonzero()
        if len(near) > _TUNING.around_most and self._claimed[close & standing].any():
            return False  # a crowd has too many corners to plan round, and it makes way
        parked = places[near]
        radii = np.full(
            len(parked), spacing.radius + spacing.safety_margin - spacing.planning_clearance
        )
        area = self._grounds[i].with_obstacles(place, Discs(parked, radii))
        if type(area) is Area and area.free.area and not len(area.gates):
            area = MeshedArea(area.shape, spacing, area.free)  # a crowd makes hundreds of corners
        nearest = area.nearest(goal)
        regions = {floor.locate(z.real, z.imag) for z in (goal, nearest)}
        if abs(nearest - goal) > planner_tolerance(spacing) or len(regions) > 1:
            return False
        route = area.route(place, nearest)
        if route:
            self._areas[i] = area
            self._set_route(i, route)
        return bool(route)
