"""One trip at a time: to which spot, by which route, and what to do when the way is blocked."""

import math
from functools import lru_cache

import numpy as np

from swarm_tasks.floor.area import Area
from swarm_tasks.floor.floor import STICKINESS, Floor
from swarm_tasks.floor.parking import CRAMPED, GOAL_TOLERANCE, parking_of, planner_tolerance
from swarm_tasks.geometry.mesh import path_length
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.robot.datatypes import Pose, Surroundings, Velocity
from swarm_tasks.robot.motion.intermediate_goal import PASSED, intermediate_goal
from swarm_tasks.robot.motion.path_follower import REPLAN_PERIOD, PathFollower
from swarm_tasks.robot.motion.spot_selector import SpotSelector
from swarm_tasks.robot.safety.obstacle_tracker import ObstacleTracker
from swarm_tasks.robot.safety.safety_layer import DELAY, PERIOD, SafetyLayer
from swarm_tasks.scenario.model import Scenario

_PATIENCE = 6.0  # delays without progress after which a robot presses on; twice that, it is stuck
_PRESS_FOR = 2.5  # s


@lru_cache(maxsize=8)
def _prepare(floor: Floor) -> None:
    floor.whole.prepare()
    for region in range(len(floor.regions)):
        parking_of(floor, region)
        floor.pose_exchange_range(region, floor.middle(region))


class MotionPlanner:
    """Drives one robot.

    Call `start_trip`, then `compute_velocity` every `period`, or hand `goal` to a navigator.
    `delay` is the longest time in seconds from a measurement until the wheels act on the next.
    `overhang` is how far in metres another robot's body reaches beyond what a scan sees of it.
    With None it follows the radius.
    """

    def __init__(
        self,
        scenario: Scenario,
        floor: Floor,
        rng: np.random.Generator,
        delay: float = DELAY,
        overhang: float | None = 0.0,
        period: float = PERIOD,
    ) -> None:
        self._robot, self._floor = scenario.robot, floor
        self._spacing = self._floor.spacing
        self._rng = rng
        if floor.is_map:  # on a map, none of this would fit into a step
            _prepare(self._floor)
        self.safety = SafetyLayer(scenario.robot, delay, period)
        self._obstacles = ObstacleTracker(scenario, floor, self.safety, overhang)
        self._driver = PathFollower(floor, scenario.robot, self.safety, self._obstacles)
        self._patience = _PATIENCE * max(delay, DELAY)
        #: The seconds after which this trip should be given up.
        self.time_limit = 0.0
        self._best = math.inf  # the least way left since this route was planned
        self._press_until = -math.inf
        #: Whether this trip is one of many that navigators make to one region.
        self.in_stream = False

    @property
    def goal(self) -> Pose:
        """The spot that this trip ends on."""
        return self._spot.goal

    @property
    def in_crowd(self) -> bool:
        return self.in_stream or self._driver.crowd > 2

    @property
    def silent_halt_time(self) -> float:
        """The seconds for which it allows a neighbour to drive on after falling silent."""
        return self._obstacles.halt_time

    def start_trip(
        self,
        pose: Pose,
        source: int,
        destination: int,
        surroundings: Surroundings,
        *,
        direct: bool = False,
        spot: Pose | None = None,
        company: int = 1,
        blind_navigator: bool = False,
    ) -> None:
        """Start a trip to a free spot in `destination`, which may be `source` itself.

        It keeps to those two regions, unless it is `direct`: then it takes the shortest way that
        the edges allow. `spot` is the one to try first, and `company` how many will park there.
        `blind_navigator` says that a navigator will drive, and that the agent senses no others.
        """
        place = complex(pose.x, pose.y)
        here = self._floor.nearest(pose.x, pose.y)
        self._source = source if here is None else here
        self._here, self._destination, self._direct = self._source, destination, direct
        self._via: tuple[int, Pose | None] | None = None  # with the region it was chosen in
        self._spot = chosen = SpotSelector(self._floor, destination, company, self._rng)
        self.in_stream = blind_navigator and chosen.crowded and self._here != destination
        self._next_look = -math.inf
        self._stalls = 0  # in a row, at about one place
        self._yields = 0
        self._from_afar = False  # whether the spot was chosen unseen
        self._yielding = False
        self._left_at_stall = self._yield_until = math.inf
        self._obstacles.update(surroundings)
        obstacles = self._obstacles.placed()
        if spot and self._floor.locate(spot.x, spot.y) == destination:
            chosen.take(place, self._floor.passable.nearest(complex(spot.x, spot.y)), obstacles)
        elif self.in_stream:
            chosen.take_in_stream(place, self._here, obstacles)
        elif direct and self._here != destination:
            chosen.take_any(place, chosen.parking.costs_from(place, company), obstacles)
            self._from_afar = company > 0
        elif source != destination and not len(obstacles.radii):
            chosen.take_any(place, chosen.parking.obstruction_costs, obstacles)
        else:
            chosen.choose(place, obstacles)
        self._find_route(place)
        way = path_length([place, *self._driver.route])
        driving = way / self._robot.max_speed + math.tau / self._robot.max_turn
        self.time_limit = (
            45 + 4 * driving + 2 * way / self._spacing.parking_spacing * self._patience
        )

    def next_goal(self, pose: Pose) -> Pose:
        """For a navigator, which knows no edges: `goal`, or a place on the way to it."""
        floor, place = self._floor, complex(pose.x, pose.y)
        if not self._direct or floor.passable is floor.whole:
            return self.goal
        self._note_region(place)
        chosen_in, stop = self._via or (None, None)
        passed = stop and (chosen_in != self._here or math.dist(stop[:2], pose[:2]) < PASSED)
        if chosen_in is None or passed:
            self._find_route(place)
            stop = intermediate_goal(floor, place, self._driver.route)
            self._via = self._here, stop
        return stop or self.goal

    def arrived(self, pose: Pose, stopped: bool = False) -> bool:
        """Whether a navigator that was sent to `goal` has done its job.

        One that has `stopped` may have found the goal taken, and parked beside it.
        """
        tolerance = GOAL_TOLERANCE + STICKINESS + stopped * planner_tolerance(self._spacing)
        near = math.dist(pose[:2], self.goal[:2]) <= tolerance
        return near and self._floor.locate(pose.x, pose.y) == self._destination

    def move_goal_if_taken(self, now: float, pose: Pose, surroundings: Surroundings) -> bool:
        """For a navigator: move `goal` if another robot has taken it, and say whether it moved."""
        before = self.goal
        self._obstacles.update(surroundings)
        self._check_spot(now, complex(pose.x, pose.y), self._obstacles.placed())
        return self.goal[:2] != before[:2]

    def reject_goal(self, pose: Pose) -> None:
        """For a navigator that will not go to `goal`: move it well away."""
        self._spot.shun(complex(pose.x, pose.y), self._obstacles.placed())
        self._via = None

    def compute_velocity(
        self, now: float, pose: Pose, surroundings: Surroundings
    ) -> Velocity | None:
        """The command to send now, or None once the robot should stop on its spot."""
        safety, driver = self.safety, self._driver
        if not math.isfinite(sum(pose)) or surroundings.age > safety.delay or surroundings.unheard:
            return safety.stop(now)
        safety.dead_reckoning.advance(now)
        self._obstacles.update(surroundings)
        # When this command acts, the pose will be about half a delay old.
        expected = safety.dead_reckoning.expected(pose, safety.delay / 2)
        place = complex(expected.x, expected.y)
        driver.lane(place).advance(place)
        if not 0 < self._next_look - now <= REPLAN_PERIOD + 1e-9:
            self._next_look = now + REPLAN_PERIOD
            self._update(now, place, self._obstacles.placed())
            driver.look(now, place, surroundings, now < self._press_until)
        if (
            driver.at_end(place)
            and driver.route
            and not self._yielding
            and not self._spot.taken(self._obstacles.placed())
            and self._floor.locate(pose.x, pose.y) == self._destination
        ):
            return None
        return driver.command(now, pose, expected, surroundings.age)

    def may_be_out_of_range(self, pose: Pose, place: complex, unheard_for: float = 0.0) -> bool:
        """Whether a robot at `place` may since have gone where one at `pose` does not hear it.

        It may have driven on for `unheard_for` s more than a lost pose or two would explain.
        """
        here, there = (self._floor.nearest(*xy) for xy in (pose[:2], (place.real, place.imag)))
        if here is None:
            return False
        unheard = there is not None and there not in self._floor.touching_regions(here)
        way = self.safety.max_stopping_distance + self._robot.max_speed * unheard_for
        return unheard or self._floor.pose_exchange_range(here, place) < way

    def _update(self, now: float, place: complex, obstacles: Discs) -> None:
        self._note_region(place)
        if not self._yielding:
            self._check_spot(now, place, obstacles)
        remaining = self._remaining(place)
        queueing = self._patience * max(self._driver.crowd - 2, 0)
        if remaining < self._best - self._spacing.safety_margin or self._driver.waiting is not None:
            self._best = remaining
            self._press_at, self._stall_at = self._after(now, 1, 2), self._after(now, 2, 3)
        elif now > self._stall_at + queueing:
            self._stall_at = self._after(now, 1, 2)
            self._unblock(now, place, obstacles)
        elif now > self._press_at:
            self._press_until = now + _PRESS_FOR

    def _note_region(self, place: complex) -> None:
        """A direct trip crosses several, and the source is the one that it was in before."""
        if self._direct:
            here = self._floor.nearest(place.real, place.imag, self._here)
            if here not in (None, self._here):
                self._source, self._here = self._here, here

    def _door(self, place: complex) -> tuple[int, int]:
        """The regions before and behind the door that the robot is at."""
        if not self._direct:
            return self._source, self._destination
        ahead = self._floor.regions_crossed(
            [place, *self._driver.lane(place).ahead()], within=2 * self._spacing.parking_spacing
        )
        onward = [region for region in ahead if region != self._here]
        return (self._here, onward[0]) if onward else (self._source, self._here)

    def _after(self, now: float, least: float, most: float) -> float:
        """A time some spells of patience on. Chance parts robots that would else act alike."""
        return now + self._patience * self._rng.uniform(least, most)

    def _check_spot(self, now: float, place: complex, obstacles: Discs) -> None:
        entered = self._from_afar and self._here == self._destination
        self._from_afar &= not entered
        better = entered and self._spot.reconsider(place, obstacles)
        if better or self._spot.revise(now, place, obstacles):
            self._find_route(place)

    def _unblock(self, now: float, place: complex, obstacles: Discs) -> None:
        """Route round what is in the way. If that cannot be done, or does not help, make room."""
        reachable = self._area.with_obstacles(
            place, obstacles.only(self._floor.whole.off_walls(obstacles.centres))
        )
        costs = self._spot.parking.costs(obstacles)
        # Being held up is no excuse for parking badly, unless it goes on.
        decent = costs < costs.min() + CRAMPED * (1 + self._yields / 2)
        usable = decent & reachable.in_free_space(self._spot.parking.spots)
        if self._direct and usable.any() and self._far_round(place, reachable, usable):
            usable[:] = False
        if self._yielding:
            # The dice end a wait for something that will never move.
            if now > self._yield_until and (usable.any() or self._rng.random() < 0.2):
                self._yielding, self._stalls = False, 0
                self._find_route(place)
            elif not self._driver.route or self._remaining(place) > self._spacing.radius:
                self._retreat(place, obstacles, reachable)
            return
        left = abs(self._spot.place - place)
        self._stalls = (
            1 if left < self._left_at_stall - self._spacing.parking_spacing else self._stalls + 1
        )
        self._left_at_stall = left
        # Of two streams that meet in a door, the same one always backs off first.
        self._blocked = before, behind = self._door(place)
        endurance = 3 if before < behind else 1
        if self._stalls >= endurance + 2 * usable.any():
            self._yielding = True
            self._yields += 1
            self._retreat(place, obstacles, reachable)
            retreat = self._remaining(place) / self._robot.max_speed
            self._yield_until = self._after(now + retreat, 1, 2 + self._yields)
        elif usable.any():
            self._spot.choose(place, obstacles, np.where(usable, costs, math.inf))
            self._follow(reachable, reachable.route(place, self._spot.place))

    def _far_round(self, place: complex, reachable: Area, usable: np.ndarray) -> bool:
        """Whether the way round is through other corridors. Waiting is quicker, at first."""
        spot = complex(self._spot.parking.spots[usable.argmax()])
        detour, direct = reachable.path_length(place, spot), self._area.path_length(place, spot)
        return detour > direct + 4 * self._spacing.parking_spacing * 2**self._yields

    def _retreat(self, place: complex, obstacles: Discs, reachable: Area) -> None:
        """Head for the nearest good spot; if hemmed in, back the way that the robot came."""
        behind, ahead = (parking_of(self._floor, region) for region in self._blocked)
        spots = np.concatenate((behind.spots, ahead.spots))
        costs = np.concatenate((behind.costs(obstacles), ahead.costs(obstacles)))
        costs += 3 * abs(spots - place) / self._spacing.parking_spacing + 2 * self._rng.random(
            len(spots)
        )
        feasible = np.where(reachable.in_free_space(spots), costs, math.inf)
        if feasible.min() == math.inf:
            reachable, feasible = self._area, costs[: len(behind.spots)]
        self._follow(reachable, reachable.route(place, complex(spots[feasible.argmin()])))

    def _find_route(self, place: complex) -> None:
        find = self._floor.shortest_route if self._direct else self._floor.route
        self._area, route = find(place, self._spot.place, self._here, self._destination)
        self._follow(self._area, route)

    def _follow(self, reachable: Area, route: list[complex] | None) -> None:
        self._driver.follow(reachable, route)
        self._best = math.inf

    def _remaining(self, place: complex) -> float:
        return self._driver.lane(place).remaining(place)
