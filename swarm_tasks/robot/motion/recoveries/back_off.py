"""The recovery that moves a stuck robot aside and lets it wait, so that others can pass."""

import math
from dataclasses import dataclass

import numpy as np

from swarm_tasks.robot.motion.path_follower import PathFollower
from swarm_tasks.robot.motion.progress_checker import Progress, ProgressChecker
from swarm_tasks.robot.motion.recoveries.context import RecoveryContext
from swarm_tasks.robot.motion.recoveries.recovery import Recovery, RecoveryStatus
from swarm_tasks.robot.motion.route_planner import RoutePlanner
from swarm_tasks.scenario.model import Robot


@dataclass(frozen=True)
class _Tuning:
    #: The shortest wait, in progress timeouts (multiples of `ProgressChecker.timeout`). The other
    #: robots need this time to pass.
    min_wait: float = 1.0
    #: The longest wait at a trip's first back-off, in progress timeouts. It grows by one with each
    #: further back-off, which spreads out the retries of robots that keep meeting.
    first_max_wait: float = 3.0
    #: The chance at each update after the wait that the robot resumes although its route still
    #: looks blocked. At zero, it could wait for ever for an obstacle that never moves.
    blind_retry_probability: float = 0.2
    #: The cost per parking spacing of distance to a waiting spot. It is added to the spot's cost
    #: from `Parking.costs`, whose unit is a parking spacing of driving. With a smaller value the
    #: robot would drive far for a slightly better spot.
    distance_cost: float = 3.0
    #: The largest random cost that is added to a waiting spot, in parking spacings of driving. It
    #: keeps robots that back off together from selecting the same spot.
    max_random_cost: float = 2.0


_TUNING = _Tuning()


class BackOff(Recovery):
    """A recovery that drives to a parking spot nearby, and waits there for a random time."""

    def __init__(
        self,
        robot: Robot,
        route_planner: RoutePlanner,
        follower: PathFollower,
        progress_checker: ProgressChecker,
        rng: np.random.Generator,
    ) -> None:
        self._robot = robot
        self._floor = route_planner.floor
        self._route_planner = route_planner
        self._follower = follower
        self._progress_checker = progress_checker
        self._rng = rng
        #: The regions before and beyond the door at which the robot was stuck.
        self._regions_at_door = (0, 0)
        self._wait_until = math.inf

    def applies_to(self, context: RecoveryContext) -> bool:
        return context.progress is Progress.STUCK and context.stuck_count >= context.stuck_limit

    def start(self, context: RecoveryContext) -> RecoveryStatus:
        self._regions_at_door = context.regions_at_door
        self._drive_to_waiting_spot(context)
        driving_time = self._follower.remaining_distance(context.position) / self._robot.max_speed
        max_wait = _TUNING.first_max_wait + context.suspension_count
        self._wait_until = self._progress_checker.draw_deadline(
            context.now + driving_time, _TUNING.min_wait, max_wait
        )
        return RecoveryStatus.RUNNING

    def update(self, context: RecoveryContext) -> RecoveryStatus:
        if context.now > self._wait_until and (
            context.has_usable_spot or self._rng.random() < _TUNING.blind_retry_probability
        ):
            return RecoveryStatus.FINISHED
        if not self._is_at_waiting_spot(context.position):
            self._drive_to_waiting_spot(context)
        return RecoveryStatus.RUNNING

    def _is_at_waiting_spot(self, position: complex) -> bool:
        has_route = bool(self._follower.route)
        return has_route and self._follower.remaining_distance(position) <= self._robot.radius

    def _drive_to_waiting_spot(self, context: RecoveryContext) -> None:
        """Plans a route to a good spot nearby, on either side of the door.

        If the obstacles cut off every spot, the route ignores them and leads back to the region
        that the robot came from.
        """
        position, obstacles = context.position, context.obstacles
        before, beyond = (self._floor.parking(region) for region in self._regions_at_door)
        spots = np.concatenate((before.spots, beyond.spots))
        costs = np.concatenate((before.costs(obstacles), beyond.costs(obstacles)))
        parking_spacing = self._floor.spacing.parking_spacing
        distance_costs = _TUNING.distance_cost * abs(spots - position) / parking_spacing
        costs += distance_costs + _TUNING.max_random_cost * self._rng.random(len(spots))

        area = context.reachable_area
        candidate_costs = np.where(area.in_free_space(spots), costs, math.inf)
        if candidate_costs.min() == math.inf:
            area = self._route_planner.area
            candidate_costs = costs[: len(before.spots)]
        waiting_spot = complex(spots[candidate_costs.argmin()])
        self._route_planner.plan_route_within(area, position, waiting_spot)
