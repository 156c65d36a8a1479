"""One trip at a time: to which spot, by which route, and what to do when the way is blocked."""

from __future__ import annotations

import cmath
import math
from itertools import pairwise

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.robot.area import Area
from swarm_tasks.robot.body import STOP, Pose, Surroundings, Velocity
from swarm_tasks.robot.floor import STICKINESS, floor_of
from swarm_tasks.robot.parking import GOAL_TOLERANCE, parking_of
from swarm_tasks.robot.plane import Places, as_places
from swarm_tasks.robot.safety import DELAY, Safety
from swarm_tasks.robot.steering import Steering
from swarm_tasks.scenario.model import Scenario

_THINK = 0.29  # s between plans; the safety layer sees every command


class Pilot:
    """Drives one robot. Call `go`, then `steer` at about 10 Hz, or hand `goal` to a navigator.

    `delay` is the longest time in seconds from a measurement until the wheels act on it.
    """

    def __init__(self, scenario: Scenario, rng: np.random.Generator, delay: float = DELAY) -> None:
        self._robot = scenario.robot
        self._floor = floor_of(scenario)
        self._spacing = self._floor.spacing
        self._rng = rng
        self._safety = Safety(scenario.robot, delay)
        self._steering = Steering(scenario.robot, self._safety)
        #: The spot that this trip ends on.
        self.goal = Pose(math.nan, math.nan, 0.0)
        #: The seconds after which this trip should be given up.
        self.patience = 0.0

    def go(self, pose: Pose, source: int, target: int, surroundings: Surroundings) -> None:
        """Start a trip to a free spot in `target`, which may be `source` itself."""
        place = complex(pose.x, pose.y)
        here = self._floor.locate(pose.x, pose.y)
        self._source = source if here is None else here
        self._target = target
        self._next_thought = -math.inf
        self._heading = pose.yaw
        self._stalls = 0
        self._changes = 0
        self._yield_until: float | None = None
        self._doubt_since: float | None = None
        obstacles, radii = self._obstacles(surroundings)
        self._choose_spot(place, obstacles, radii, anywhere=source != target and not len(radii))
        self._plan(place)
        cruise = self._remaining(place) / self._robot.max_speed
        crawl = self._remaining(place) / self._spacing.pitch * self._safety.headway
        self.patience = 60 + 3 * max(cruise, crawl) + 4 * math.tau / self._robot.max_turn

    def arrived(self, pose: Pose) -> bool:
        """Whether a navigator that was sent to `goal` has done its job."""
        near = math.dist(pose[:2], self.goal[:2]) <= GOAL_TOLERANCE + STICKINESS
        return near and self._floor.locate(pose.x, pose.y) == self._target

    def steer(self, now: float, pose: Pose, surroundings: Surroundings) -> Velocity | None:
        """The command to send now, or None once the robot stands on its spot."""
        if not math.isfinite(sum(pose)):
            return STOP
        obstacles, radii = self._obstacles(surroundings)
        ahead, _ = self._safety.expected(now, pose)
        place = complex(ahead.x, ahead.y)
        if not 0 < self._next_thought - now <= _THINK + 1e-9:
            self._next_thought = now + _THINK
            self._think(now, place, obstacles, radii)
            self._walls = self._area.wall_points(place, self._steering.lookahead)
            if self._route:
                self._heading = self._steering.heading(
                    place, ahead.yaw, self._route[0], *self._with_walls(obstacles, radii)
                )
        remaining = self._remaining(place)
        wanted = STOP
        if self._route and remaining > self._spacing.tolerance:
            wanted = self._steering.velocity(ahead.yaw, self._heading, remaining)
        elif (
            self._route
            and self._yield_until is None
            and not self._spot_taken(obstacles, radii)
            and self._floor.locate(pose.x, pose.y) == self._target
        ):
            return None
        return self._safety.limit(now, pose, wanted, *self._with_walls(obstacles, radii))

    def _think(self, now: float, place: complex, obstacles: Places, radii: Array) -> None:
        if self._yield_until is not None:
            if now >= self._yield_until:
                self._yield_until = None
                self._plan(place)
        elif abs(self._spot - place) < 3 * self._spacing.pitch:
            self._check_spot(now, place, obstacles, radii)
        while len(self._route) > 1 and (
            abs(self._route[0] - place) < self._spacing.tolerance
            or self._chart.sees(place, self._route[1])
        ):
            del self._route[0]
        remaining = self._remaining(place)
        if remaining < self._best - self._spacing.radius:
            self._best = remaining
            # Of two streams that meet in a door, the same one always backs off first.
            firmness = 2.0 if self._source < self._target else 1.0
            self._stall_at = now + self._safety.headway * (firmness + self._rng.random())
        elif now > self._stall_at and self._yield_until is None:
            self._unblock(now, place, obstacles, radii)

    def _check_spot(self, now: float, place: complex, obstacles: Places, radii: Array) -> None:
        """Look for another spot if this one stays taken for longer than a robot takes to pass."""
        if not self._spot_taken(obstacles, radii):
            self._doubt_since = None
        elif self._doubt_since is None:
            self._doubt_since = now + self._rng.uniform(0.3, 2.0)
        elif now > self._doubt_since:
            self._doubt_since = None
            self._changes += 1
            self._choose_spot(place, obstacles, radii)
            self._plan(place)

    def _unblock(self, now: float, place: complex, obstacles: Places, radii: Array) -> None:
        """Plan round what is in the way. If that cannot be done, or did not help, make room."""
        self._stalls += 1
        reachable = self._area.around(place, obstacles, radii)
        if reachable.holds(parking_of(self._floor, self._target).spots).any() and self._stalls % 3:
            self._changes += 1
            self._choose_spot(place, obstacles, radii, within=reachable)
            if self._follow(reachable, reachable.route(place, self._spot)):
                return
        self._yield_until = now + self._safety.headway * self._rng.uniform(2, 3 + self._stalls)
        refuges = np.concatenate(
            [parking_of(self._floor, r).spots for r in {self._source, self._target}]
        )
        costs = np.concatenate(
            [
                parking_of(self._floor, r).costs(obstacles, radii)
                for r in {self._source, self._target}
            ]
        )
        costs += 4 * abs(refuges - place) / self._spacing.pitch + 2 * self._rng.random(len(costs))
        costs[~reachable.holds(refuges)] = math.inf
        self._follow(reachable, reachable.route(place, complex(refuges[costs.argmin()])))

    def _choose_spot(
        self,
        place: complex,
        obstacles: Places,
        radii: Array,
        within: Area | None = None,
        anywhere: bool = False,
    ) -> None:
        parking = parking_of(self._floor, self._target)
        spots = parking.spots
        obstacles, radii = self._off_walls(obstacles, radii)
        if anywhere:
            # Robots that cannot see each other meet least if they spread evenly.
            costs = parking.flaws + self._rng.random(len(spots))
        else:
            # The longer the search, the more a near spot is worth, so that the search ends.
            costs = parking.costs(obstacles, radii) + 2 * self._rng.random(len(spots))
            costs += 0.5 * (1 + self._changes) * abs(spots - place) / self._spacing.pitch
        if within is not None:
            costs[~within.holds(spots)] = math.inf
        self._spot = complex(spots[costs.argmin()])
        self._accepted = float(parking.crowding(np.array([self._spot]), obstacles, radii)[0])
        self.goal = Pose(self._spot.real, self._spot.imag, cmath.phase(self._spot - place))

    def _spot_taken(self, obstacles: Places, radii: Array) -> bool:
        near = abs(obstacles - self._spot) < self._spacing.pitch
        if not near.any():
            return False
        parking = parking_of(self._floor, self._target)
        others = self._off_walls(obstacles[near], radii[near])
        crowding = parking.crowding(np.array([self._spot]), *others)[0]
        return bool(crowding > self._accepted + 0.01 * (1 + self._changes))

    def _plan(self, place: complex) -> None:
        self._area, route = self._floor.route(place, self._spot, self._source, self._target)
        self._follow(self._area, route)

    def _follow(self, chart: Area, route: list[complex] | None) -> bool:
        self._chart, self._route, self._best = chart, route or [], math.inf
        return bool(route)

    def _remaining(self, place: complex) -> float:
        return sum(abs(b - a) for a, b in pairwise([place, *self._route]))

    def _obstacles(self, surroundings: Surroundings) -> tuple[Places, Array]:
        """Everything sensed, as discs: their centres and radii."""
        points, robots = surroundings
        centres = np.concatenate([as_places(points), as_places(robots)])
        radii = np.zeros(len(centres))
        radii[len(points) :] = self._robot.radius
        return centres, radii

    def _with_walls(self, obstacles: Places, radii: Array) -> tuple[Places, Array]:
        walls = self._walls
        return np.concatenate([obstacles, walls]), np.concatenate([radii, np.zeros(len(walls))])

    def _off_walls(self, obstacles: Places, radii: Array) -> tuple[Places, Array]:
        """Without the scan's hits on the floor's outline, beside which a robot may well park."""
        inside = (radii > 0) | self._floor.whole.holds(obstacles)
        return obstacles[inside], radii[inside]
