"""The spot that one trip ends on: choosing it, and choosing again if another robot takes it."""

import cmath
import math

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.floor.floor import Floor
from swarm_tasks.floor.parking import parking_of
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.robot.datatypes import Pose

#: What a pitch of driving counts for beside a spot's flaws: the most for a robot that will be
#: alone, and the least for one of many, which would else fence off the region's depth.
_MOST_DRIVING, _LEAST_DRIVING = 3.0, 0.4
_BETTER = 4.0  # by this much, a spot is worth turning for
#: Between these two shares of its good spots, a region comes to be filled in rows from the back.
_FULLNESS = 0.45, 0.8
_DEEP = 6.0  # what a pitch of depth is then worth
_OFF_ROW = 5.0  # and what a spot between the rows costs
#: With this many robots for each spot, even those that see nothing make for the back.
_OVERFULL, _PACKED = 1.5, 2.5  # and this is what a pitch of depth is worth to them
#: Robots are a crowd if they take this share of a region's spots, and are at least this many.
_CROWD, _FEWEST_IN_CROWD = 0.3, 20
_HIDDEN = 12.0  # behind another robot: it may be taken, and the way there is slow
_SHUN_WITHIN, _SHUNNED = 1.0, 100.0  # m from a spot that a navigator refused, and the cost
_IN_SIGHT = 4.5  # pitches within which a robot minds who stands on its spot


class SpotSelector:
    """One of a region's. Call a `take` or `choose` method before reading `place` or `goal`.

    `company` is how many robots will park in the region.
    """

    def __init__(self, floor: Floor, region: int, company: int, rng: np.random.Generator) -> None:
        self.parking = parking_of(floor, region)
        self._pitch, self._rng = floor.spacing.parking_spacing, rng
        self.place = complex(math.nan, math.nan)
        #: The same, facing the way from which it was chosen.
        self.goal = Pose(math.nan, math.nan, 0.0)
        self._driving = max(_MOST_DRIVING / max(company, 1), _LEAST_DRIVING) / self._pitch
        fullness = (company - 1) / max(self.parking.good_spots, 1)
        self._in_rows = float(np.interp(fullness, _FULLNESS, (0, 1)))
        self._overfull = company > _OVERFULL * self.parking.on_lattice.sum()
        self._company = company
        #: Whether so many will park there that they had better keep in order.
        self.crowded = (
            company >= _FEWEST_IN_CROWD and company > _CROWD * self.parking.on_lattice.sum()
        )
        self._changes = 0
        self._accepted = 0.0  # how crowded it was when it was chosen
        self._taken_until: float | None = None
        self._shunned: Array | float = 0.0  # what each spot costs for lying near one that failed

    def take(self, start: complex, place: complex, obstacles: Discs) -> None:
        self.place = place
        self._accepted = self._crowding(obstacles)
        self.goal = Pose(place.real, place.imag, cmath.phase(place - start))

    def take_any(self, start: complex, costs: Array, obstacles: Discs) -> None:
        """Robots that cannot see each other meet least if they spread over the good spots."""
        costs = costs - _PACKED * self.parking.door_distances if self._overfull else costs
        self._take_best(start, costs - 2 * self._rng.gumbel(size=len(costs)), obstacles)

    def take_in_stream(self, start: complex, source: int, obstacles: Discs) -> None:
        """For one of a crowd that navigators bring here, from the region `source`."""
        costs = self.parking.costs_in_stream(start, source, self._company)
        self._take_best(start, costs - self._rng.gumbel(size=len(costs)), obstacles)

    def choose(self, start: complex, obstacles: Discs, costs: Array | None = None) -> None:
        """A good one near `start`, by the `costs` among these obstacles."""
        costs = self.parking.costs(obstacles) if costs is None else costs
        # The longer the search, the more a near spot is worth, so that the search ends.
        self._changes += not cmath.isnan(self.place)
        worth = self._driving + min(self._changes, 7) / 2 / self._pitch
        driving = worth * abs(self.parking.spots - start)
        chance = 0.7 * self._rng.gumbel(size=len(costs))  # or all would make for the same one
        self._take_best(start, costs + self._access(start, obstacles) + driving - chance, obstacles)

    def shun(self, start: complex, obstacles: Discs) -> None:
        """Choose another, and from now on none near this one."""
        near = abs(self.parking.spots - self.place) < max(_SHUN_WITHIN, self._pitch)
        self._shunned = self._shunned + _SHUNNED * near
        self.choose(start, obstacles)

    def taken(self, obstacles: Discs) -> bool:
        return self._crowding(obstacles) > self._accepted + 0.01 * (1 + self._changes)

    def revise(self, now: float, start: complex, obstacles: Discs) -> bool:
        """Choose again if it stays taken for longer than a robot takes to pass, and say so."""
        if abs(self.place - start) > _IN_SIGHT * self._pitch or not self.taken(obstacles):
            self._taken_until = None
        elif self._taken_until is None:
            self._taken_until = now + self._rng.uniform(0.3, 1.5)
        elif now > self._taken_until:
            self._taken_until = None
            self.choose(start, obstacles)
            return True
        return False

    def reconsider(self, start: complex, obstacles: Discs) -> bool:
        """Now that the robot sees the region: take a clearly better one, and say so."""
        spots = self.parking.spots
        costs = self.parking.costs(obstacles) + self._driving * abs(spots - start)
        costs += self._access(start, obstacles)
        better = costs.min() < costs[abs(spots - self.place).argmin()] - _BETTER
        if better:
            self._take_best(start, costs, obstacles)
        return bool(better)

    def _access(self, start: complex, obstacles: Discs) -> Array:
        """The cost of reaching each spot, and of closing the way to others by standing there."""
        parking, searching = self.parking, 1 + self._changes / 3
        rows = self._in_rows * (_OFF_ROW * ~parking.on_lattice - _DEEP * parking.door_distances)
        return rows / searching + _HIDDEN * searching * parking.hidden(start, obstacles)

    def _take_best(self, start: complex, costs: Array, obstacles: Discs) -> None:
        self.take(start, complex(self.parking.spots[(costs + self._shunned).argmin()]), obstacles)

    def _crowding(self, obstacles: Discs) -> float:
        (near,) = (abs(obstacles.centres - self.place) < self._pitch).nonzero()
        if not len(near):
            return 0.0
        return float(self.parking.crowding(np.array([self.place]), obstacles.only(near))[0])
