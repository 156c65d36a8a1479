"""Bending the navigator's routes around crowds, as the costs in Nav2's global costmap would."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter

from swarm_tasks.arrays import Array, IntArray, Points
from swarm_tasks.floor.floor import Floor


@dataclass(frozen=True)
class _Tuning:
    #: The extra cost of a metre where one robot is parked per square parking spacing, in m. A
    #: higher cost gives wider detours.
    crowding_cost: float = 1.5
    #: The weight of a robot that is stopped in traffic, relative to a parked robot. A higher weight
    #: gives wider detours around jams.
    traffic_weight: float = 1.0
    #: The extra cost of a metre in another region that will be too full to cross, in m. A higher
    #: cost sends more robots around such a region.
    packed_region_cost: float = 1.0
    #: The share by which a cost rises per radian away from the last detour. It stops dithering.
    change_penalty: float = 0.05
    #: A leg that is shorter than this gets no detour, in parking spacings. The costmap is too
    #: coarse for such a leg, so it is left to the local planner.
    min_leg: float = 3.0
    #: A floor that would have more cells gets a coarser costmap, to bound the time per update.
    max_cells: int = 100_000


_TUNING = _Tuning()
#: The angles in rad from the straight leg at which a detour may start.
_ANGLES = np.array([0, -0.15, 0.15, -0.3, 0.3, -0.5, 0.5, -0.75, 0.75])
#: The points at which a detour may bend, for a leg from 0 to 1.
_BENDS = np.concatenate([along * (1 + 1j * np.tan(_ANGLES)) for along in (0.3, 0.65)])
_FRACTIONS = (np.arange(8) + 0.5) / 8
#: The points at which each detour's cost is sampled, and the length that each sample represents.
_SAMPLES = np.hstack((np.outer(_BENDS, _FRACTIONS), 1 + np.outer(_BENDS - 1, _FRACTIONS)))
_LENGTHS = np.repeat(abs(np.column_stack((_BENDS, 1 - _BENDS))), len(_FRACTIONS), 1) / len(
    _FRACTIONS
)


class Costmap:
    """A grid with the cost of driving one metre, which rises where robots are parked or slow."""

    def __init__(self, floor: Floor) -> None:
        left, bottom, right, top = floor.bounds
        width, height = right - left, top - bottom
        self._ground = floor.passable
        self._parking_spacing = floor.spacing.parking_spacing
        self._origin = complex(left, bottom)
        self._cell_size = max(
            self._parking_spacing / 2, math.sqrt(width * height / _TUNING.max_cells)
        )
        self._shape = int(width / self._cell_size) + 1, int(height / self._cell_size) + 1
        self._costs = np.ones(math.prod(self._shape))
        self._floor = floor
        self._packed = np.zeros(0, dtype=bool)

    @cached_property
    def _regions(self) -> IntArray:
        """The region of each cell, or −1 for none."""
        centres = (np.indices(self._shape).reshape(2, -1).T + 0.5) * self._cell_size
        return self._floor.locate_all(centres + self._floor.bounds[:2])

    def update(
        self, positions: Points, parked: np.ndarray, slowness: Array, packed: np.ndarray
    ) -> None:
        """Recomputes the costs from all robots' positions.

        `slowness` is the share of its top speed that each robot lacks. `packed` says whether each
        region will be too full to cross, and has a last entry for the floor outside the regions.
        """
        self._packed = packed
        weights = np.where(parked, 1.0, _TUNING.traffic_weight * slowness)
        counts = np.bincount(self._cell_indices(positions), weights, len(self._costs))
        density = gaussian_filter(counts.reshape(self._shape), 1.0) / self._cell_size**2
        self._costs = 1 + _TUNING.crowding_cost * self._parking_spacing**2 * density.ravel()

    def detour_angles(
        self, starts: Points, ends: Points, regions: IntArray, last_angles: Array
    ) -> Array:
        """Returns the angle from each straight leg at which the cheapest path with one bend starts.

        `regions` are the robots' destinations, and `last_angles` their previous results, in rad.
        """
        ground = self._ground
        legs = ends - starts
        samples = starts[:, None, None] + legs[:, None, None] * _SAMPLES
        cells = self._cell_indices(samples)
        costs = self._costs[cells]
        if self._packed.any():
            crossed = self._regions[cells]
            costs += _TUNING.packed_region_cost * (
                self._packed[crossed] & (crossed != regions[:, None, None])
            )
        costs = (costs * _LENGTHS).sum(axis=-1)
        costs *= 1 + _TUNING.change_penalty * abs(np.angle(_BENDS) - last_angles[:, None])
        costs[~ground.in_free_space(starts[:, None] + legs[:, None] * _BENDS)] = math.inf
        best = _BENDS[costs.argmin(axis=1)]
        usable = abs(legs) > _TUNING.min_leg * self._parking_spacing
        if not ground.convex:
            bends = starts + legs * best
            usable &= ground.legs_are_clear(starts, bends) & ground.legs_are_clear(bends, ends)
        return np.angle(best) * usable

    def _cell_indices(self, positions: Points) -> IntArray:
        local = (positions - self._origin) * (1 / self._cell_size)
        columns, rows = self._shape
        column = np.clip(local.real, 0, columns - 1).astype(np.int64)
        return column * rows + np.clip(local.imag, 0, rows - 1).astype(np.int64)
