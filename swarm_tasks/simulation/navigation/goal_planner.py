"""Where the navigator parks a robot whose goal is taken, and where a parked one makes way to."""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, IntArray, Places, as_xy
from swarm_tasks.floor.floor import STICKINESS, Floor
from swarm_tasks.floor.parking import parking_of, planner_tolerance
from swarm_tasks.simulation.navigation.collision_checker import tree_of


@dataclass(frozen=True)
class _Tuning:
    """Costs are in pitches of distance from the goal."""

    room: float = 0.8  # pitches between parked robots, where the region has that much
    packing: float = 0.76  # else this share of the side of each robot's square of the region
    crowded: float = 2.0  # a region is crowded if that side is below this many pitches
    packed: float = 2.3  # and packed if the room is below this many distances of passing
    full_count: int = 4  # ground is full with this many robots
    full_within: float = 1.3  # within this many times their room
    beyond_within: float = 1.6  # the same for the ground beyond, up to the goal
    crowd_count: int = 8  # a crowd has closed over a goal with this many robots
    crowd_within: float = 1.9  # within this many times their room
    open_within: float = 2.4  # and ground is open with fewer within this many times
    near: float = 0.3  # cost of a pitch of driving to open ground
    emptiest: float = 0.1  # share of a region's spots that are its emptiest,
    emptiest_count: int = 20  # by the distance within which this many robots stand
    cramped: float = 20.0  # cost of a place with no room at all
    hidden: float = 4.0  # cost of a place behind a parked robot
    driving: float = 0.3  # cost of a pitch of driving
    sidestep: float = 0.65  # how far a robot makes way at once, in distances of passing
    in_path: float = 6.0  # standing in another's path counts as touching this many robots
    path_length: float = 4.0  # of that path, in distances of passing
    path_width: float = 3.0  # to each side
    pushing: float = 1.5  # and a sidestep onwards, when pushed, as leaving this many
    worthwhile: float = 0.15  # a sidestep must gain as much as touching this many robots


_TUNING = _Tuning()
_NEIGHBOURS = 8  # that a sidestep is tried against


def _sunflower(count: int) -> Places:
    """Places spread evenly over the unit disc, with its centre first."""
    return np.sqrt(np.arange(count) / count) * np.exp(2.39996j * np.arange(count))


_NEARBY, _SIDESTEPS = _sunflower(80), _sunflower(24)


def _hidden(ways: Places, obstacles: Places, keep: float) -> np.ndarray:
    """Which `ways` from the origin, shape (..., n), pass within `keep` of one of `obstacles`."""
    lengths = abs(ways)[..., None]
    local = obstacles[..., None, :] * (ways.conj()[..., None] / np.maximum(lengths, 1e-9))
    between = (local.real > 0) & (local.real < lengths)
    return np.asarray((between & (abs(local.imag) < keep)).any(axis=-1))


class Occupancy(NamedTuple):
    """Each array has an entry for each region, and a last one for the floor outside them."""

    rooms: Array  # m between parked robots
    crowded: np.ndarray  # whether robots stop short of their goals as the ground fills
    packed: np.ndarray  # whether no robot can pass between the parked ones


class GoalPlanner:
    """Regions are indices, with −1 for none. `stands` are the places that robots have or claim."""

    def __init__(self, floor: Floor) -> None:
        self._floor, self._spacing = floor, floor.spacing
        #: The distance between centres at which one robot passes another.
        self.passing = 2 * floor.spacing.radius + 0.8 * floor.spacing.safety_margin
        self._areas = shapely.area(floor.regions)
        self._inside = cache(self._inside_of)

    def occupancy(self, regions: IntArray) -> Occupancy:
        """How full the regions will be, once each robot has parked in its entry of `regions`."""
        pitch = self._spacing.parking_spacing
        counts = np.bincount(regions[regions >= 0], minlength=len(self._areas))
        sides = np.append(np.sqrt(self._areas / np.maximum(counts, 1e-9)), np.inf)
        rooms = _TUNING.packing * sides
        return Occupancy(
            np.clip(rooms, 1.1 * self.passing, _TUNING.room * pitch),
            sides < _TUNING.crowded * pitch,
            rooms < _TUNING.packed * self.passing,
        )

    def full(
        self, probes: Places, goals: Places, rooms: Array, packed: np.ndarray, stands: Places
    ) -> np.ndarray:
        """Whether a robot that has come to each probe should park there, short of its goal.

        Where the region is `packed`, the rest of the way must be full too. A
        robot that stopped at the first few would else help to fence off empty ground.
        """
        points = probes[:, None] + (goals - probes)[:, None] * np.linspace(0, 1, 5)
        distances = tree_of(stands).query(as_xy(points), [_TUNING.full_count])[0][..., 0]
        beyond = distances.max(axis=1) < _TUNING.beyond_within * rooms
        return np.asarray((distances[:, 0] < _TUNING.full_within * rooms) & (beyond | ~packed))

    def open_goals(
        self, starts: Places, goals: Places, region: int, room: float, stands: Places
    ) -> Places:
        """The goals, but for each that a crowd has closed over, the nearest open ground."""
        tree, spots = tree_of(stands), parking_of(self._floor, region).spots
        count, within = [_TUNING.crowd_count], _TUNING.crowd_within * room
        closed = tree.query(as_xy(goals), count)[0][:, 0] < within
        spots = spots[tree.query(as_xy(spots), count)[0][:, 0] > _TUNING.open_within * room]
        if not (len(spots) and closed.any()):
            return goals
        costs = abs(spots - goals[closed, None]) + _TUNING.near * abs(spots - starts[closed, None])
        moved = goals.copy()
        moved[closed] = spots[costs.argmin(axis=1)]
        return moved

    def emptiest(self, start: complex, region: int, stands: Places) -> complex:
        """The nearest of a region's emptiest spots."""
        spots = parking_of(self._floor, region).spots
        openness = tree_of(stands).query(as_xy(spots), [_TUNING.emptiest_count])[0][:, 0]
        spots = spots[np.argsort(-openness)[: math.ceil(_TUNING.emptiest * len(spots))]]
        return complex(spots[abs(spots - start).argmin()])

    def free_place(
        self,
        start: complex,
        probe: complex,
        goal: complex,
        region: int,
        room: float,
        stands: Places,
    ) -> complex:
        """The place near `probe` with room, in sight of `start`, that is nearest to `goal`."""
        pitch, within = self._spacing.parking_spacing, planner_tolerance(self._spacing)
        if probe == goal and not (abs(stands - goal) < room).any():
            return goal
        stands = stands[abs(stands - probe) < max(within, abs(probe - start)) + room]
        places = probe + within * _NEARBY
        usable = shapely.intersects_xy(self._inside(region), places.real, places.imag)
        if not usable.any():
            return goal
        places = places[usable]
        apart = abs(places[:, None] - stands).min(axis=1, initial=room)
        costs = (
            _TUNING.cramped * (1 - apart / room)
            + _TUNING.hidden * _hidden(places - start, stands - start, self.passing)
            + (abs(places - goal) + _TUNING.driving * abs(places - start)) / pitch
        )
        return complex(places[costs.argmin()])

    def sidesteps(
        self,
        parked: IntArray,
        regions: IntArray,
        places: Places,
        starts: Places,
        ways: Places,
        pushed: np.ndarray,
    ) -> Places:
        """For each of the `parked` robots, a place in its region with more room, or its own.

        Each makes way for a robot that would drive from `starts` along the unit steps `ways`.
        Those that are `pushed` would also rather move on in that direction.
        """
        here, passing = places[parked], self.passing
        steps = _TUNING.sidestep * passing * _SIDESTEPS
        options = here[:, None] + steps
        nearest = range(2, min(_NEIGHBOURS + 1, len(places)) + 1)
        others = places[tree_of(places).query(as_xy(here), list(nearest))[1]] - here[:, None]
        apart = abs(steps[:, None] - others[:, None]) / passing
        local = (options - starts[:, None]) * ways[:, None].conj()
        off_path = abs(local - np.clip(local.real, 0, _TUNING.path_length * passing)) / passing
        costs = (np.maximum(2 - apart, 0) ** 2).sum(axis=-1)
        costs += _TUNING.in_path * np.maximum(_TUNING.path_width - off_path, 0)
        costs -= _TUNING.pushing * (steps * (pushed * ways.conj())[:, None]).real / passing
        usable = (apart.min(axis=-1) > 1) & ~_hidden(steps, others, 0.95 * passing)
        usable &= self.inside(regions, options)
        costs[:, 1:] += np.where(usable[:, 1:], _TUNING.worthwhile, np.inf)
        return np.asarray(here + steps[costs.argmin(axis=1)])

    def inside(self, regions: IntArray, places: Places) -> np.ndarray:
        """Whether a robot may park at each place. There is a place or a row of them per region."""
        inside = np.zeros(places.shape, dtype=bool)
        for region in set(regions.tolist()):
            rows = regions == region
            x, y = places[rows].real, places[rows].imag
            inside[rows] = shapely.intersects_xy(self._inside(region), x, y)
        return inside

    def _inside_of(self, region: int) -> BaseGeometry:
        """Where a robot fits, and clearly stands in the region."""
        inside = self._floor.passable.free
        if region >= 0:
            inside = inside & self._floor.regions[region].buffer(-2 * STICKINESS)
        shapely.prepare(inside)
        return inside
