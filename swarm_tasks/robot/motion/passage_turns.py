"""Asking the counter for a turn in a narrow passage, and waiting outside until it comes.

If no answer arrives, the robot drives on, and takes turns by sight; see `passage_queue`.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from swarm_tasks.floor.narrow_passages import Crossing
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.robot.motion.path_follower import PathFollower
from swarm_tasks.robot.motion.route_planner import RoutePlanner
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.topics import NO_MOUTH, PassageRequest, stale_after


@dataclass(frozen=True)
class _Tuning:
    """Distances are in parking spacings of the widest robot that can get into the passage."""

    #: A robot that is told to wait leaves its route this far before the passage.
    waiting_distance: float = 3.5
    #: A robot asks this long before it gets there at top speed, in s, so that a free passage costs
    #: it no time.
    asking_time: float = 2.0
    #: A robot that has no answer yet stops this far before the passage.
    stopping_distance: float = 1.5
    #: Robots merge into single file between these two distances from the mouth. Two robots that
    #: reach the mouth side by side would block each other.
    merging_range: tuple[float, float] = (0.7, 2.6)
    #: A robot lets another merge first if that one is nearer to the mouth by less than this.
    merging_gap: float = 0.8
    #: A robot at the side of the mouth counts as nearer or farther by this, which breaks a tie.
    merging_bias: float = 0.12
    #: A robot stops waiting for one that has not moved by `merging_progress` in `merging_timeout`
    #: s. That robot is probably parked, or waits for a later turn.
    merging_progress: float = 0.12
    merging_timeout: float = 3.0
    #: A robot keeps its turn until it is this far beyond the passage, and so out of the way.
    clearing_distance: float = 0.7
    #: The time in s that the first answer may take in addition, for the discovery of its topic.
    discovery_time: float = 2.0
    #: The cost of a waiting spot that is taken, and of each unit of distance from the robot. The
    #: spots' own costs have the unit of a parking spacing of driving.
    taken_cost: float = 100.0
    distance_cost: float = 0.5
    #: A waiting spot is taken if an obstacle is this near to it, in the robot's own spacings.
    taken_distance: float = 0.7
    #: The largest random cost of a spot, so that robots which arrive together choose differently.
    max_random_cost: float = 1.5


_TUNING = _Tuning()


class Turn(Enum):
    """What a robot should do about the next passage on its route."""

    GO = auto()
    #: The robot is near the passage, and waits for the counter's answer or for a robot to merge.
    HOLD = auto()
    #: The robot must stay out of the passage, or back out of it.
    WAIT = auto()


class PassageTurns:
    """One robot's request for the next passage on its route. Call `update` regularly."""

    def __init__(
        self,
        scenario: Scenario,
        route_planner: RoutePlanner,
        follower: PathFollower,
        rng: np.random.Generator,
    ) -> None:
        #: The request for the robot's heartbeat.
        self.request: PassageRequest | None = None
        #: The part of the route to which the request refers.
        self.crossing: Crossing | None = None
        self._scenario = scenario
        self._floor = route_planner.floor
        self._own_spacing = self._floor.spacing.parking_spacing
        self._narrowest_spacing = Spacing.of(self._floor.spacing.narrowest_radius).parking_spacing
        self._route_planner = route_planner
        self._follower = follower
        self._rng = rng
        self._answer: bool | None = None
        self._counter = ""
        self._last_update = -math.inf
        #: The time after which the answer, or the wait for the first answer, has expired.
        self._answer_deadline = -math.inf
        self._waiting_spot: complex | None = None
        #: When the robot that merges ahead last moved, and its distance from the mouth then.
        self._leader = -math.inf, math.inf

    @property
    def is_granted(self) -> bool:
        return self._answer is True

    @property
    def is_settled(self) -> bool:
        """Whether the robot has its turn, or is inside already, and so need not wait by sight."""
        if self.crossing and self.crossing.passes >= self._floor.spacing.radius:
            return False  # it may still meet a robot of its own size in a door
        return self.is_granted or bool(self.request and self.request.inside)

    @property
    def is_in_long_passage(self) -> bool:
        if not (self.request and self.request.inside and self.crossing):
            return False
        if self.crossing.passes and self.is_granted:  # any oncoming robot has room to pass
            return False
        return self.crossing.entry is None or self._floor.narrow_passages.is_long(self.crossing)

    @property
    def _unit(self) -> float:
        """The unit of the tuned distances at the requested passage, in m."""
        assert self.crossing
        return self._unit_of(self.crossing)

    def _unit_of(self, crossing: Crossing) -> float:
        return self._floor.narrow_passages.unit_at(crossing.passage)

    def on_answer(self, now: float, may_go: bool, counter: str = "") -> None:
        """Takes an answer, unless a counter with a lesser id is answering too."""
        if self._answer is not None and counter > self._counter and now <= self._answer_deadline:
            return
        self._answer, self._counter = may_go, counter
        self._answer_deadline = now + stale_after(self._scenario.control.latency)

    def update(self, now: float, position: complex, is_waiting: bool) -> Turn:
        """Updates the request, and returns what to do.

        `is_waiting` is whether the robot has left its route because of `drive_to_waiting_spot`.
        """
        if not 0 <= now - self._last_update <= stale_after(self._scenario.control.latency):
            self._await_answer(now)  # a robot that was halted has lost its turn
        self._last_update = now
        if now > self._answer_deadline:
            self._answer = None
        if is_waiting:
            self._update_inside(position)
            return Turn.WAIT if self._answer is False else Turn.GO
        self._waiting_spot = None
        distance = self._find_next_crossing(now, position)
        if self._answer is False and distance < _TUNING.waiting_distance:
            return Turn.GO if self._is_at_exit(position) else Turn.WAIT
        is_pending = self.request and self._answer is None and now <= self._answer_deadline
        if is_pending and 0 < distance < _TUNING.stopping_distance:
            return Turn.HOLD
        return Turn.HOLD if distance > 0 and self._lets_merge(now, position) else Turn.GO

    def drive_to_waiting_spot(self, position: complex, obstacles: Discs) -> None:
        """Plans a route to a spot outside the passage, unless the present spot is still free.

        A robot that finds no such spot stops where it is.
        """
        assert self.crossing
        chosen = self._waiting_spot
        is_there = chosen is not None and abs(chosen - position) < self._own_spacing / 2
        if is_there or (chosen is not None and not self._is_taken(chosen, obstacles)):
            return
        passage, area = self.crossing.passage, self._route_planner.area
        mouths = [self.crossing.entry]
        if self.crossing.entry is None:
            mouths = [k for k in range(len(passage.mouth_shapes)) if k != self.crossing.exit]
        options = [self._floor.narrow_passages.waiting_spots(passage, k) for k in mouths]
        spots = np.concatenate([[position], *(spots for spots, _ in options)])
        costs = np.concatenate([[2 * _TUNING.taken_cost], *(costs for _, costs in options)])
        costs += _TUNING.taken_cost * self._is_taken(spots, obstacles)
        costs += _TUNING.distance_cost * abs(spots - position) / self._unit
        costs += _TUNING.max_random_cost * self._rng.random(len(spots))
        costs[1:][~self._route_planner.reachable(position, spots[1:])] = math.inf
        self._waiting_spot = complex(spots[costs.argmin()])
        self._route_planner.plan_route_within(area, position, self._waiting_spot)

    def _is_at_exit(self, position: complex) -> bool:
        """Returns whether the route began in the mouth by which the robot leaves the passage.

        In a fleet of several sizes, a passage may be a whole network of corridors, and backing out
        would lead all the way through it.
        """
        crossing = self.crossing
        if not crossing or crossing.entry is not None or self._floor.spacing.has_one_size:
            return False
        to_exit = self._follower.remaining_distance(position) - crossing.remaining_at_exit
        return to_exit < _TUNING.clearing_distance * self._own_spacing

    def _lets_merge(self, now: float, position: complex) -> bool:
        """Watches the robot just ahead on the way to the mouth. Returns whether to wait for it."""
        if not self.crossing or self.crossing.entry is None:
            return False
        passage = self.crossing.passage
        mouth, outward = passage.opening(self.crossing.entry)
        nearest, farthest = _TUNING.merging_range
        # All kinds must rank each other alike. The widest kind's spacing would take in too much of
        # the traffic that merely passes a door.
        unit = (self._unit + self._narrowest_spacing) / 2
        if not nearest < abs(position - mouth) / unit < farthest:
            return False
        local = (np.array([position, *self._follower.neighbours]) - mouth) / (outward * unit)
        ranks = abs(local) + _TUNING.merging_bias * np.sin(np.angle(local))
        ahead = ranks[
            (local.real > 0) & (ranks < ranks[0]) & (ranks > ranks[0] - _TUNING.merging_gap)
        ]
        if not len(ahead):
            return False
        if abs(ahead.min() - self._leader[1]) > _TUNING.merging_progress:
            self._leader = now, ahead.min()
        return now - self._leader[0] < _TUNING.merging_timeout

    def _is_taken(self, spots: np.ndarray | complex, obstacles: Discs) -> np.ndarray:
        gaps = abs(np.asarray(spots)[..., None] - obstacles.centres) - obstacles.radii
        return np.asarray((gaps < _TUNING.taken_distance * self._own_spacing).any(axis=-1))

    def _find_next_crossing(self, now: float, position: complex) -> float:
        """Updates the request from the lane. Returns the distance to the passage, in spacings."""
        remaining = self._follower.remaining_distance(position)
        ahead = [
            crossing
            for crossing in self._follower.crossings(position)
            if remaining
            > crossing.remaining_at_exit - _TUNING.clearing_distance * self._unit_of(crossing)
        ]
        unit = self._unit_of(ahead[0]) if ahead else self._own_spacing
        distance = (remaining - ahead[0].remaining_at_entry) / unit if ahead else math.inf
        early = _TUNING.asking_time * self._scenario.robot.max_speed / unit
        is_same = bool(ahead) and self._continues(ahead[0])
        if not is_same and distance > _TUNING.waiting_distance + early:
            self.request = self.crossing = self._answer = None
        elif not is_same:
            self._ask(now, ahead[0])
        self._update_inside(position)
        return distance

    def _continues(self, crossing: Crossing) -> bool:
        """Returns whether a crossing is the requested one, though the route may be a new one."""
        old = self.crossing
        return bool(
            old
            and (old.passage, old.exit) == (crossing.passage, crossing.exit)
            and crossing.entry in (old.entry, None)
            and crossing.passes >= old.passes
        )

    def _ask(self, now: float, crossing: Crossing) -> None:
        passage = crossing.passage
        region = self._scenario.regions[self._floor.regions_near(passage.shape.centroid)[0]]
        entry, exit_ = (NO_MOUTH if k is None else k for k in (crossing.entry, crossing.exit))
        self.crossing = crossing
        spacing = self._floor.spacing
        radius = 0.0 if spacing.has_one_size else spacing.radius
        self.request = PassageRequest(
            region, passage.name, entry, exit_, radius=radius, passes=crossing.passes
        )
        self._await_answer(now)

    def _await_answer(self, now: float) -> None:
        self._answer = None
        self._leader = -math.inf, math.inf
        latency = self._scenario.control.latency
        self._answer_deadline = now + stale_after(latency) + _TUNING.discovery_time

    def _update_inside(self, position: complex) -> None:
        if self.request and self.crossing:
            self.request = self.request._replace(inside=self.crossing.passage.contains(position))
