"""What the recoveries know about a robot that makes no progress."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.parking import PARKING_TUNING
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.robot.motion.progress_checker import Progress
from swarm_tasks.robot.motion.route_planner import RoutePlanner


@dataclass(frozen=True)
class _Tuning:
    #: The stuck count at which a robot backs off, with and without the right of way at its door.
    #: The limits differ so that one of two opposing robots backs off well before the other.
    stuck_limit_with_right_of_way: int = 3
    stuck_limit_without_right_of_way: int = 1
    #: A spot is acceptable if it costs less than this much more than the best spot, in parking
    #: spacings of driving. A larger value would let a short delay make a robot park in a lane.
    max_extra_spot_cost: float = PARKING_TUNING.cramped_cost
    #: The share by which `max_extra_spot_cost` grows each time the trip is suspended, so that a
    #: robot which stays blocked accepts a worse spot in the end.
    extra_spot_cost_growth: float = 0.5
    #: The longest acceptable detour on a direct trip (see `RoutePlanner.is_direct`), in parking
    #: spacings. A longer detour leads through other corridors, and waiting is usually quicker.
    max_detour: float = 4.0
    #: The factor by which the acceptable detour grows each time the trip is suspended, because
    #: the blockage is then more likely to be permanent.
    detour_growth: float = 2.0


_TUNING = _Tuning()


@dataclass(frozen=True)
class RecoveryContext:
    """The situation of a robot at one progress check that found it DELAYED or STUCK.

    The properties are costly, so each is computed on first use. Read them before changing the
    route, and do not keep a `RecoveryContext` for a later check.
    """

    now: float
    position: complex
    #: The robots and other obstacles that the robot senses, in the floor's frame.
    obstacles: Discs
    progress: Progress
    #: How many times in a row the robot has been stuck at about this distance from its spot.
    stuck_count: int
    #: How many times a recovery, such as backing off, has suspended this trip.
    suspension_count: int
    route_planner: RoutePlanner

    @cached_property
    def regions_at_door(self) -> tuple[int, int]:
        """The regions before and beyond the door at which the robot is blocked."""
        return self.route_planner.regions_at_door(self.position)

    @property
    def stuck_limit(self) -> int:
        """The `stuck_count` at which the robot should make room, if it has no other route.

        A robot has the right of way, and so the higher limit, if the region before the door has a
        lower index than the region beyond it. So when two streams of robots meet in a door, the
        stream without the right of way usually backs off first.
        """
        before, beyond = self.regions_at_door
        if before < beyond:
            return _TUNING.stuck_limit_with_right_of_way
        return _TUNING.stuck_limit_without_right_of_way

    @cached_property
    def reachable_area(self) -> Area:
        """The part of the trip's area that the robot can reach if no obstacle moves."""
        is_off_walls = self.route_planner.floor.whole.off_walls(self.obstacles.centres)
        area = self.route_planner.area
        return area.with_obstacles(self.position, self.obstacles.only(is_off_walls))

    @cached_property
    def usable_spot_costs(self) -> Array:
        """The cost of each spot in the destination, or infinity if the spot is not usable.

        A usable spot is nearly as good as the best spot, and reachable without a long detour.
        """
        parking = self.route_planner.spot_selector.parking
        costs = parking.costs(self.obstacles)
        growth = 1 + self.suspension_count * _TUNING.extra_spot_cost_growth
        is_acceptable = costs < costs.min() + _TUNING.max_extra_spot_cost * growth
        is_usable = is_acceptable & self.reachable_area.in_free_space(parking.spots)
        if self.route_planner.is_direct and is_usable.any():
            first_usable_spot = complex(parking.spots[is_usable.argmax()])
            if self._needs_long_detour(first_usable_spot):
                is_usable[:] = False
        return np.where(is_usable, costs, math.inf)

    @property
    def has_usable_spot(self) -> bool:
        """Whether a route round the obstacles leads to any usable spot."""
        return bool(self.usable_spot_costs.min() < math.inf)

    def _needs_long_detour(self, spot: complex) -> bool:
        area = self.route_planner.area
        detour_length = self.reachable_area.path_length(self.position, spot)
        unblocked_length = area.path_length(self.position, spot)
        growth = _TUNING.detour_growth**self.suspension_count
        max_detour = _TUNING.max_detour * area.spacing.parking_spacing * growth
        return detour_length > unblocked_length + max_detour
