"""Bending the navigator's routes round crowds, as the costs in Nav2's global costmap would."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter

from swarm_tasks.arrays import Array, IntArray, Places
from swarm_tasks.floor.floor import Floor


@dataclass(frozen=True)
class _Tuning:
    crowding: float = 1.5  # extra metres that a metre costs among one parked robot a square pitch
    traffic: float = 1.0  # what a robot that is held up counts for, beside a parked one
    foreign: float = 1.0  # extra metres for a metre in a region that will be too full to cross
    changing: float = 0.05  # share that a radian off the last detour adds, which stops dithering
    shortest: float = 3.0  # pitches: a shorter leg is left to the local planner
    most_cells: int = 100_000  # a vast floor gets a coarser costmap


_TUNING = _Tuning()
_ANGLES = np.array([0, -0.15, 0.15, -0.3, 0.3, -0.5, 0.5, -0.75, 0.75])
#: Where a detour may bend, on a leg from 0 to 1.
_BENDS = np.concatenate([along * (1 + 1j * np.tan(_ANGLES)) for along in (0.3, 0.65)])
_SHARES = (np.arange(8) + 0.5) / 8
#: The places at which each detour's cost is sampled, and the length that each stands for.
_SAMPLES = np.hstack((np.outer(_BENDS, _SHARES), 1 + np.outer(_BENDS - 1, _SHARES)))
_LENGTHS = np.repeat(abs(np.column_stack((_BENDS, 1 - _BENDS))), len(_SHARES), 1) / len(_SHARES)


class Costmap:
    """What a metre of driving costs at each place, from the robots that stand there."""

    def __init__(self, floor: Floor) -> None:
        left, bottom, right, top = floor.bounds
        self._ground, self._pitch = floor.passable, floor.spacing.parking_spacing
        self._origin, width, height = complex(left, bottom), right - left, top - bottom
        self._cell = max(self._pitch / 2, math.sqrt(width * height / _TUNING.most_cells))
        self._shape = int(width / self._cell) + 1, int(height / self._cell) + 1
        self._costs = np.ones(math.prod(self._shape))
        self._floor = floor
        self._packed = np.zeros(0, dtype=bool)

    @cached_property
    def _regions(self) -> IntArray:
        """The region of each cell; −1 for none."""
        middles = (np.indices(self._shape).reshape(2, -1).T + 0.5) * self._cell
        return self._floor.locate_all(middles + self._floor.bounds[:2])

    def update(
        self, places: Places, parked: np.ndarray, slowness: Array, packed: np.ndarray
    ) -> None:
        """`slowness` is the share of its top speed that each robot lacks.

        `packed` says which regions will be too full to cross, and has a last entry for none.
        """
        self._packed = packed
        weights = np.where(parked, 1.0, _TUNING.traffic * slowness)
        counts = np.bincount(self._cells(places), weights, len(self._costs))
        density = gaussian_filter(counts.reshape(self._shape), 1.0) / self._cell**2
        self._costs = 1 + _TUNING.crowding * self._pitch**2 * density.ravel()

    def detours(self, starts: Places, ends: Places, regions: IntArray, before: Array) -> Array:
        """The angle off each straight leg at which the cheapest way with one bend sets out.

        The robots are bound for `regions`, and `before` are their angles until now.
        """
        ground, legs = self._ground, ends - starts
        samples = starts[:, None, None] + legs[:, None, None] * _SAMPLES
        cells = self._cells(samples)
        costs = self._costs[cells]
        if self._packed.any():
            crossed = self._regions[cells]
            costs += _TUNING.foreign * (self._packed[crossed] & (crossed != regions[:, None, None]))
        costs = (costs * _LENGTHS).sum(axis=-1)
        costs *= 1 + _TUNING.changing * abs(np.angle(_BENDS) - before[:, None])
        costs[~ground.in_free_space(starts[:, None] + legs[:, None] * _BENDS)] = math.inf
        best = _BENDS[costs.argmin(axis=1)]
        usable = abs(legs) > _TUNING.shortest * self._pitch
        if not ground.convex:
            bends = starts + legs * best
            usable &= ground.legs_are_clear(starts, bends) & ground.legs_are_clear(bends, ends)
        return np.angle(best) * usable

    def _cells(self, places: Places) -> IntArray:
        local, (columns, rows) = (places - self._origin) * (1 / self._cell), self._shape
        column = np.clip(local.real, 0, columns - 1).astype(np.int64)
        return column * rows + np.clip(local.imag, 0, rows - 1).astype(np.int64)
