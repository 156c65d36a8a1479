"""Selecting the parking spot for one trip, and selecting another if the spot gets taken."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, as_xy
from swarm_tasks.floor.floor import Floor
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.robot.datatypes import Pose


@dataclass(frozen=True)
class _Tuning:
    """Costs are added to those of `Parking.costs`, and are in parking spacings of driving.

    A *row* is a line of spots on the lattice of `Parking`. A *good* spot is on the lattice, and
    blocks no door, passage or bottleneck.
    """

    #: The cost of driving one parking spacing, for a robot that will be alone in the region. It is
    #: divided by the number of occupants. Otherwise the first robots would park near the door, and
    #: block the later robots.
    max_distance_cost: float = 3.0
    #: The lower bound of the divided `max_distance_cost`, so that one of many robots still prefers
    #: a nearer spot.
    min_distance_cost: float = 0.4
    #: The distance cost grows by this much with each change of spot, so that the search ends.
    distance_cost_per_change: float = 0.5
    #: The number of changes after which that growth stops, or distance would outweigh all else.
    max_counted_changes: int = 7
    #: A spot must be cheaper by this much to be worth turning for as the robot enters the region.
    min_improvement: float = 4.0

    #: In a full region, robots park in rows, starting farthest from the doors. This preference
    #: grows from none to full as the expected share of occupied good spots goes from the first
    #: value to the second. In an emptier region, the longer drive gains nothing.
    row_filling_occupancy: tuple[float, float] = (0.45, 0.8)
    #: The reward for each parking spacing of distance from a door when filling in rows. It must
    #: outweigh the distance cost.
    row_depth_reward: float = 6.0
    #: The cost of a spot between the rows, where a robot would be too near to several spots in the
    #: rows.
    off_row_cost: float = 5.0
    #: The cost of a spot behind another robot. Such a spot may be taken, and is slow to reach.
    hidden_cost: float = 12.0
    #: After this many changes of spot, the rows count half and a hidden spot costs double, so that
    #: a long search settles for a spot in view.
    changes_to_halve_row_costs: float = 3.0

    #: With more robots than this for each spot, even robots that sense nothing drive to the back,
    #: because the last robots could not enter otherwise.
    overfull_ratio: float = 1.5
    #: The reward for each parking spacing of distance from a door in such an overfull region. It
    #: must be large enough to show through `random_selection_noise`.
    overfull_depth_reward: float = 2.5
    #: The occupants are a crowd if they take over this share of the spots, and number at least
    #: `min_crowd_size`. Fewer robots seldom obstruct each other, and need not form a stream.
    crowd_share: float = 0.3
    min_crowd_size: int = 20

    #: The scales of the Gumbel noise on the costs, without which all robots would select the same
    #: spot. Robots that cannot sense each other need more noise, to spread over the region.
    nearby_selection_noise: float = 0.7
    random_selection_noise: float = 2.0

    #: Spots within this distance of a spot that a navigator refused are avoided, in m, because the
    #: same obstacle probably covers them.
    rejection_radius: float = 1.0
    #: The cost of those spots. It is finite, so that a small region still has a best spot.
    rejection_cost: float = 100.0

    #: The cost of a spot right at a barrier, and the distance in parking spacings at which it has
    #: fallen to zero. Other robots need the ground beside a barrier to drive round it.
    barrier_cost: float = 40.0
    barrier_range: float = 1.2

    #: A robot checks whether its spot is taken only within this distance, in parking spacings.
    #: From farther away, an occupant may well leave before the robot arrives.
    taken_check_range: float = 4.5
    #: The spot is taken once its crowding, from 0 to 1, has risen by more than this. The threshold
    #: absorbs noise, and grows by the same amount with each change so that the search ends.
    crowding_tolerance: float = 0.01
    #: The bounds of the random time for which a spot must stay taken, in s. The wait lets a robot
    #: pass over the spot, and keeps two robots with the same spot from both changing at once.
    taken_timeout: tuple[float, float] = (0.3, 1.5)


_TUNING = _Tuning()


class SpotSelector:
    """The choice of one parking spot in `region`, where `expected_occupants` robots will park.

    Call `set_spot` or a `select_*` method before reading `position` or `goal`. In every method,
    `start` is the robot's position, and `obstacles` are the obstacles that the robot senses.
    """

    def __init__(
        self, floor: Floor, region: int, expected_occupants: int, rng: np.random.Generator
    ) -> None:
        self.parking = floor.parking(region)
        self._parking_spacing = self.parking.spacing
        #: The distance in m within which the centre of any robot can crowd a spot.
        self._crowding_range = self.parking.spacing + (
            floor.spacing.widest_radius - floor.spacing.radius
        )
        self._expected_occupants = expected_occupants
        self._rng = rng
        #: The selected spot.
        self.position = complex(math.nan, math.nan)
        #: The selected spot, with the heading from the robot's position at the selection.
        self.goal = Pose(math.nan, math.nan, 0.0)

        shared_cost = _TUNING.max_distance_cost / max(expected_occupants, 1)
        self._cost_per_metre = max(shared_cost, _TUNING.min_distance_cost) / self._parking_spacing
        occupancy = (expected_occupants - 1) / max(self.parking.good_spot_count, 1)
        self._row_weight = float(np.interp(occupancy, _TUNING.row_filling_occupancy, (0, 1)))
        capacity = self.parking.on_lattice.sum()
        self._is_overfull = expected_occupants > _TUNING.overfull_ratio * capacity
        #: Whether so many robots will park in the region that they should arrive as a stream.
        self.expects_crowd = (
            expected_occupants >= _TUNING.min_crowd_size
            and expected_occupants > _TUNING.crowd_share * capacity
        )
        self._change_count = 0
        self._crowding_at_selection = 0.0
        #: The time at which to change the spot if it is still taken, or None while it is free.
        self._switch_time: float | None = None
        self._rejection_costs: Array | float = 0.0
        self._reachable: np.ndarray | None = None
        self._is_kept = False

    def keep(self) -> None:
        """Keeps the selected spot for good. It then never counts as taken, and never changes."""
        self._is_kept = True

    def restrict_to(self, reachable: np.ndarray, barriers: BaseGeometry) -> None:
        """Limits later selections to the mask `reachable`, and makes them shun the `barriers`."""
        self._reachable = reachable
        distances = shapely.distance(barriers, shapely.points(as_xy(self.parking.spots)))
        nearness = np.maximum(1 - distances / (_TUNING.barrier_range * self._parking_spacing), 0)
        self._rejection_costs = self._rejection_costs + _TUNING.barrier_cost * nearness

    def set_spot(self, start: complex, position: complex, obstacles: Discs) -> None:
        """Selects `position`, however crowded it is."""
        self.position = position
        self._crowding_at_selection = self._crowding(obstacles)
        self.goal = Pose(position.real, position.imag, cmath.phase(position - start))

    def select_at_random(self, start: complex, costs: Array, obstacles: Discs) -> None:
        """Selects a random spot with a low cost, however far away it is.

        Robots that cannot sense each other meet least often if they spread over the good spots.
        """
        if self._is_overfull:
            costs = costs - _TUNING.overfull_depth_reward * self.parking.door_distances
        noise = _TUNING.random_selection_noise * self._rng.gumbel(size=len(costs))
        self._select_cheapest(start, costs - noise, obstacles)

    def select_for_stream(self, start: complex, source: int, obstacles: Discs) -> None:
        """Selects a spot for one robot of a crowd that navigators drive from region `source`."""
        costs = self.parking.costs_in_stream(start, source, self._expected_occupants)
        self._select_cheapest(start, costs - self._rng.gumbel(size=len(costs)), obstacles)

    def select_nearby(self, start: complex, obstacles: Discs, costs: Array | None = None) -> None:
        """Selects a good spot near `start`. `costs` replaces the spots' parking costs if given."""
        if costs is None:
            costs = self.parking.costs(obstacles)
        if not cmath.isnan(self.position):
            self._change_count += 1
        changes = min(self._change_count, _TUNING.max_counted_changes)
        extra_cost_per_metre = changes * _TUNING.distance_cost_per_change / self._parking_spacing
        cost_per_metre = self._cost_per_metre + extra_cost_per_metre
        distance_costs = cost_per_metre * abs(self.parking.spots - start)
        noise = _TUNING.nearby_selection_noise * self._rng.gumbel(size=len(costs))
        costs = costs + self._access_costs(start, obstacles) + distance_costs - noise
        self._select_cheapest(start, costs, obstacles)

    def reject(self, start: complex, obstacles: Discs) -> None:
        """Selects another spot, and avoids all spots near the current spot from now on."""
        radius = max(_TUNING.rejection_radius, self._parking_spacing)
        is_near = abs(self.parking.spots - self.position) < radius
        self._rejection_costs = self._rejection_costs + _TUNING.rejection_cost * is_near
        self.select_nearby(start, obstacles)

    def is_taken(self, obstacles: Discs) -> bool:
        """Returns whether the spot is more crowded than it was when it was selected."""
        if self._is_kept:
            return False
        tolerance = _TUNING.crowding_tolerance * (1 + self._change_count)
        return self._crowding(obstacles) > self._crowding_at_selection + tolerance

    def switch_if_taken(self, now: float, start: complex, obstacles: Discs) -> bool:
        """Selects again if the spot stays taken for a short time. Returns whether it did so."""
        is_far = abs(self.position - start) > _TUNING.taken_check_range * self._parking_spacing
        if is_far or not self.is_taken(obstacles):
            self._switch_time = None
        elif self._switch_time is None:
            self._switch_time = now + self._rng.uniform(*_TUNING.taken_timeout)
        elif now > self._switch_time:
            self._switch_time = None
            self.select_nearby(start, obstacles)
            return True
        return False

    def switch_if_better(self, start: complex, obstacles: Discs) -> bool:
        """Selects a clearly better spot if there is one. Returns whether it did so."""
        spots = self.parking.spots
        costs = self.parking.costs(obstacles) + self._cost_per_metre * abs(spots - start)
        costs += self._access_costs(start, obstacles)
        current_cost = costs[abs(spots - self.position).argmin()]
        found_better = bool(costs.min() < current_cost - _TUNING.min_improvement)
        if found_better:
            self._select_cheapest(start, costs, obstacles)
        return found_better

    def _access_costs(self, start: complex, obstacles: Discs) -> Array:
        """Returns each spot's cost for being hard to reach, and for blocking other spots."""
        parking = self.parking
        urgency = 1 + self._change_count / _TUNING.changes_to_halve_row_costs
        off_row_costs = _TUNING.off_row_cost * ~parking.on_lattice
        depth_rewards = _TUNING.row_depth_reward * parking.door_distances
        row_costs = self._row_weight * (off_row_costs - depth_rewards)
        hidden_costs = _TUNING.hidden_cost * urgency * parking.hidden(start, obstacles)
        return row_costs / urgency + hidden_costs

    def _select_cheapest(self, start: complex, costs: Array, obstacles: Discs) -> None:
        if self._is_kept:
            return
        costs = costs + self._rejection_costs
        if self._reachable is not None:
            if np.isinf(costs[self._reachable]).all():
                distance_costs = self._cost_per_metre * abs(self.parking.spots - start)
                costs = (
                    np.minimum(self.parking.costs(obstacles), _TUNING.rejection_cost)
                    + distance_costs
                )
            costs = np.where(self._reachable, costs, math.inf)
        cheapest = costs.argmin()
        self.set_spot(start, complex(self.parking.spots[cheapest]), obstacles)

    def _crowding(self, obstacles: Discs) -> float:
        """Returns how far the nearest obstacle intrudes on the selected spot, from 0 to 1."""
        (near,) = (abs(obstacles.centres - self.position) < self._crowding_range).nonzero()
        if not len(near):
            return 0.0
        return float(self.parking.crowding(np.array([self.position]), obstacles.only(near))[0])
