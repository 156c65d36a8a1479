"""One trip at a time: to which spot, by which route, and what to do when the way is blocked."""

import cmath
import math

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.robot.area import Area
from swarm_tasks.robot.body import STOP, Pose, Surroundings, Velocity
from swarm_tasks.robot.floor import STICKINESS, floor_of
from swarm_tasks.robot.lane import Lane
from swarm_tasks.robot.obstacles import Sorter
from swarm_tasks.robot.parking import CRAMPED, GOAL_TOLERANCE, parking_of, planner_tolerance
from swarm_tasks.robot.plane import NOTHING, Discs
from swarm_tasks.robot.safety import DELAY, PERIOD, Limits, Safety
from swarm_tasks.robot.steering import Steering
from swarm_tasks.robot.via import PASSED, via
from swarm_tasks.scenario.model import Scenario

_PATIENCE = 15  # delays without progress, after which a robot may think itself stuck
_PRESS_AFTER = 4.0
_PRESS_FOR = 1.5
_UPDATE_PERIOD = 0.25  # s between two choices of heading; the safety layer sees every command


class Pilot:
    """Drives one robot. Call `go`, then `steer` at about 10 Hz, or hand `goal` to a navigator.

    `delay` is the longest time in seconds from a measurement until the wheels act on it.
    `overhang` is how far in metres another robot's body reaches beyond what a scan sees of it.
    """

    def __init__(
        self,
        scenario: Scenario,
        rng: np.random.Generator,
        delay: float = DELAY,
        overhang: float = 0.0,
        period: float = PERIOD,
    ) -> None:
        self._robot = scenario.robot
        self._floor = floor_of(scenario)
        self._spacing = self._floor.spacing
        self._rng = rng
        self.safety = Safety(scenario.robot, delay, period)
        self._sorter = Sorter(scenario, self.safety, overhang)
        self._steering = Steering(scenario.robot, self.safety)
        self._patience = _PATIENCE * max(delay, DELAY)
        self._now = self._press_until = 0.0
        #: The spot that this trip ends on.
        self.goal = Pose(math.nan, math.nan, 0.0)
        #: The seconds after which this trip should be given up.
        self.time_limit = 0.0
        self._route: list[complex] = []
        self._lane: Lane | None = None
        self._best = math.inf  # the least way left since this route was planned

    def go(
        self,
        pose: Pose,
        source: int,
        destination: int,
        surroundings: Surroundings,
        *,
        direct: bool = False,
        spot: Pose | None = None,
        company: int = 1,
    ) -> None:
        """Start a trip to a free spot in `destination`, which may be `source` itself.

        It keeps to those two regions, unless it is `direct`: then it takes the shortest way that
        the edges allow. `spot` is the one to try first, and `company` how many will park there.
        """
        place = complex(pose.x, pose.y)
        here = self._floor.locate(pose.x, pose.y)
        self._source = source if here is None else here
        self._here, self._destination, self._direct = self._source, destination, direct
        self._via: tuple[int, Pose | None] | None = None  # with the region it was chosen in
        self._parking = parking_of(self._floor, destination)
        self._next_update = -math.inf
        self._stalls = 0  # in a row, at about one place
        self._changes = 0  # of spot
        self._yields = 0
        self._yielding = False
        self._left_at_stall = self._yield_until = math.inf
        self._taken_until: float | None = None
        obstacles = self._sorter.sort(self._now, pose, surroundings).placed
        if spot and self._floor.locate(spot.x, spot.y) == destination:
            self._take_spot(place, self._floor.passable.nearest(complex(spot.x, spot.y)), obstacles)
        elif direct and self._here != destination:
            self._take_any(place, self._parking.flaws_from(place, company), obstacles)
        elif source != destination and not len(obstacles.radii):
            self._take_any(place, self._parking.flaws, obstacles)
        else:
            self._choose_spot(place, obstacles, self._parking.costs(obstacles))
        self._find_route(place)
        way = float(abs(np.diff([place, *self._route])).sum())
        driving = way / self._robot.max_speed + math.tau / self._robot.max_turn
        self.time_limit = 45 + 4 * driving + 2 * way / self._spacing.pitch * self._patience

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
            stop = via(floor, place, self._route)
            self._via = self._here, stop
        return stop or self.goal

    def arrived(self, pose: Pose, stopped: bool = False) -> bool:
        """Whether a navigator that was sent to `goal` has done its job.

        One that has `stopped` may have found the goal taken, and parked beside it.
        """
        tolerance = GOAL_TOLERANCE + STICKINESS + stopped * planner_tolerance(self._spacing)
        near = math.dist(pose[:2], self.goal[:2]) <= tolerance
        return near and self._floor.locate(pose.x, pose.y) == self._destination

    def revise(self, now: float, pose: Pose, surroundings: Surroundings) -> bool:
        """For a navigator: move `goal` if another robot has taken it, and say whether it moved."""
        before = self.goal
        self._check_spot(
            now, complex(pose.x, pose.y), self._sorter.sort(now, pose, surroundings).placed
        )
        return self.goal[:2] != before[:2]

    def steer(self, now: float, pose: Pose, surroundings: Surroundings) -> Velocity | None:
        """The command to send now, or None once the robot stands on its spot."""
        safety, self._now = self.safety, now
        if not math.isfinite(sum(pose)) or surroundings.age > safety.delay:
            return safety.stop(now)
        placed, moving, standing = self._sorter.sort(now, pose, surroundings)
        # Where it will be when this command acts: the pose is about half a delay behind that.
        x, y, yaw = pose.compose(safety.reckoning.since(now, safety.delay / 2))
        place = complex(x, y)
        self._lane_from(place).advance(place)
        if not 0 < self._next_update - now <= _UPDATE_PERIOD + 1e-9:
            self._next_update = now + _UPDATE_PERIOD
            self._update(now, place, placed)
            self._look_round(place, surroundings)
            if now > self._press_at:
                self._press_until = now + _PRESS_FOR
            lane, others = self._lane_from(place), self._sorter.bodies(place, surroundings)
            self._swerve = self._steering.swerve(
                place,
                lane.aim(),
                lane.remaining(place),
                others,
                placed,
                self._walls,
                now < self._press_until,
            )
        lane = self._lane_from(place)
        remaining, wanted = lane.remaining(place), STOP
        speed = safety.reckoning.velocity(now).linear
        if remaining > self._spacing.tolerance + speed * speed / (2 * self._robot.max_acceleration):
            heading = cmath.phase(lane.aim() - place) + self._swerve.angle
            wanted = self._steering.velocity(
                yaw, heading, min(lane.speed, self._swerve.speed), remaining
            )
        elif (
            self._route
            and not self._yielding
            and not self._spot_taken(placed)
            and self._floor.locate(pose.x, pose.y) == self._destination
        ):
            return None
        limits = Limits(
            standing.with_points(self._walls), self._corners, self._sight, surroundings.age
        )
        return safety.limit(now, pose, wanted, moving, limits)

    def out_of_earshot(self, pose: Pose, place: complex) -> bool:
        """Whether a robot at `place` may since have gone where one at `pose` does not hear it."""
        here, there = (self._floor.locate(*xy) for xy in (pose[:2], (place.real, place.imag)))
        if here is None:
            return False
        unheard = there is not None and there not in self._floor.touching(here)
        return unheard or self._floor.earshot(here, place) < self.safety.reach

    def _look_round(self, place: complex, surroundings: Surroundings) -> None:
        """What the map says of the ground that it can reach before it looks again."""
        driven = self._robot.max_speed * (_UPDATE_PERIOD + self.safety.period)
        within = self.safety.reach + self._spacing.reach + driven
        span = max(within, self._steering.lookahead)
        self._walls = self._area.wall_points(place, span, span)
        self._corners, self._sight = NOTHING.centres, surroundings.scan_range
        if surroundings.scanned_from:
            if self.safety.reach > 2 * self._spacing.radius:
                corners = self._floor.whole.blind_corners
                self._corners = corners[abs(corners - place) < within]
        elif (here := self._floor.locate(place.real, place.imag, self._here)) is not None:
            self._sight = self._floor.earshot(here, place) - self._spacing.radius

    def _update(self, now: float, place: complex, obstacles: Discs) -> None:
        self._note_region(place)
        if not self._yielding:
            self._check_spot(now, place, obstacles)
        lane = self._lane_from(place)
        strayed = self._route and lane.aside(place) > self._spacing.pitch / 3
        if strayed and not self._reachable.sees(place, lane.aim()):
            best = self._best
            self._follow(
                self._reachable, self._reachable.route(place, self._route[-1]) or self._route
            )
            self._best = best
        remaining = self._remaining(place)
        if remaining < self._best - self._spacing.margin:
            self._best = remaining
            self._press_at = now + _PRESS_AFTER * self._rng.uniform(1, 2)
            self._stall_at = self._after(now, 1, 2)
        elif now > self._stall_at:
            self._stall_at = self._after(now, 1, 2)
            self._unblock(now, place, obstacles)

    def _note_region(self, place: complex) -> None:
        """A direct trip crosses several, and the source is the one that it was in before."""
        if self._direct:
            here = self._floor.locate(place.real, place.imag, self._here)
            if here not in (None, self._here):
                self._source, self._here = self._here, here

    def _door(self, place: complex) -> tuple[int, int]:
        """The regions before and behind the door that the robot is at."""
        if not self._direct:
            return self._source, self._destination
        ahead = self._floor.crossed(
            [place, *self._lane_from(place).ahead()], within=2 * self._spacing.pitch
        )
        onward = [region for region in ahead if region != self._here]
        return (self._here, onward[0]) if onward else (self._source, self._here)

    def _after(self, now: float, least: float, most: float) -> float:
        """A time some headways on. Chance parts robots that would else act alike for ever."""
        return now + self._patience * self._rng.uniform(least, most)

    def _check_spot(self, now: float, place: complex, obstacles: Discs) -> None:
        """Look for another spot if this one stays taken for longer than a robot takes to pass."""
        if abs(self._spot - place) > 3 * self._spacing.pitch or not self._spot_taken(obstacles):
            self._taken_until = None
        elif self._taken_until is None:
            self._taken_until = now + self._rng.uniform(0.3, 2.0)
        elif now > self._taken_until:
            self._taken_until = None
            self._changes += 1
            self._choose_spot(place, obstacles, self._parking.costs(obstacles))
            self._find_route(place)

    def _unblock(self, now: float, place: complex, obstacles: Discs) -> None:
        """Route round what is in the way. If that cannot be done, or does not help, make room."""
        reachable = self._area.around(
            place, obstacles.only(self._floor.whole.off_walls(obstacles.centres))
        )
        costs = self._parking.costs(obstacles)
        # Being held up is no excuse for parking badly, unless it goes on.
        decent = costs < costs.min() + CRAMPED * (1 + self._yields / 2)
        usable = decent & reachable.holds(self._parking.spots)
        if self._direct and usable.any() and self._far_round(place, reachable, usable):
            usable[:] = False
        if self._yielding:
            # The dice end a wait for something that will never move.
            if now > self._yield_until and (usable.any() or self._rng.random() < 0.2):
                self._yielding, self._stalls = False, 0
                self._find_route(place)
            elif not self._route or self._remaining(place) > self._spacing.radius:
                self._retreat(place, obstacles, reachable)
            return
        left = abs(self._spot - place)
        self._stalls = 1 if left < self._left_at_stall - self._spacing.pitch else self._stalls + 1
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
            self._changes += 1
            self._choose_spot(place, obstacles, np.where(usable, costs, math.inf))
            self._follow(reachable, reachable.route(place, self._spot))

    def _far_round(self, place: complex, reachable: Area, usable: np.ndarray) -> bool:
        """Whether the way round is through other corridors. Waiting is quicker, at first."""
        spot = complex(self._parking.spots[usable.argmax()])
        detour, direct = reachable.length(place, spot), self._area.length(place, spot)
        return detour > direct + 4 * self._spacing.pitch * 2**self._yields

    def _retreat(self, place: complex, obstacles: Discs, reachable: Area) -> None:
        """Head for the nearest good spot; if hemmed in, back the way that the robot came."""
        behind, ahead = (parking_of(self._floor, region) for region in self._blocked)
        spots = np.concatenate((behind.spots, ahead.spots))
        costs = np.concatenate((behind.costs(obstacles), ahead.costs(obstacles)))
        costs += 3 * abs(spots - place) / self._spacing.pitch + 2 * self._rng.random(len(spots))
        feasible = np.where(reachable.holds(spots), costs, math.inf)
        if feasible.min() == math.inf:
            reachable, feasible = self._area, costs[: len(behind.spots)]
        self._follow(reachable, reachable.route(place, complex(spots[feasible.argmin()])))

    def _choose_spot(self, place: complex, obstacles: Discs, costs: Array) -> None:
        spots = self._parking.spots
        # The longer the search, the more a near spot is worth, so that the search ends.
        driving = 0.5 * min(1 + self._changes, 8) * abs(spots - place) / self._spacing.pitch
        chance = 0.7 * self._rng.gumbel(size=len(spots))  # or all would make for the same one
        self._take_best(place, costs + driving - chance, obstacles)

    def _take_any(self, place: complex, flaws: Array, obstacles: Discs) -> None:
        """Robots that cannot see each other meet least if they spread over the good spots."""
        self._take_best(place, flaws - 2 * self._rng.gumbel(size=len(flaws)), obstacles)

    def _take_best(self, place: complex, costs: Array, obstacles: Discs) -> None:
        self._take_spot(place, complex(self._parking.spots[costs.argmin()]), obstacles)

    def _take_spot(self, place: complex, spot: complex, obstacles: Discs) -> None:
        self._spot = spot
        self._accepted = self._crowding(obstacles)
        self.goal = Pose(self._spot.real, self._spot.imag, cmath.phase(self._spot - place))

    def _spot_taken(self, obstacles: Discs) -> bool:
        return self._crowding(obstacles) > self._accepted + 0.01 * (1 + self._changes)

    def _crowding(self, obstacles: Discs) -> float:
        (near,) = (abs(obstacles.centres - self._spot) < self._spacing.pitch).nonzero()
        if not len(near):
            return 0.0
        return float(self._parking.crowding(np.array([self._spot]), obstacles.only(near))[0])

    def _find_route(self, place: complex) -> None:
        find = self._floor.way if self._direct else self._floor.route
        self._area, route = find(place, self._spot, self._here, self._destination)
        self._follow(self._area, route)

    def _follow(self, reachable: Area, route: list[complex] | None) -> None:
        self._reachable, self._route, self._best = reachable, route or [], math.inf
        self._lane = None

    def _lane_from(self, place: complex) -> Lane:
        """Made when it is first needed, which under a navigator is never."""
        self._lane = self._lane or Lane(self._robot, self._reachable, place, self._route)
        return self._lane

    def _remaining(self, place: complex) -> float:
        return self._lane_from(place).remaining(place)
