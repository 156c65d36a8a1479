"""What "misplaced" and "settled" mean, for simulations, bounds and recordings alike."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from swarm_tasks.arrays import Array

#: The share of the swarm that may be misplaced while it counts as settled.
TOLERANCE = 0.02


def misplaced(counts: ArrayLike, target: ArrayLike) -> Array:
    """Returns the fewest robots that must change region to meet the target, shape (...).

    `counts` and `target` have shape (..., regions); shares in give a share out. It is half of
    Σ|n − n*|, or, where the totals differ, the larger of the surplus and the shortfall.
    """
    excess = np.subtract(counts, target, dtype=float)
    return (np.abs(excess).sum(axis=-1) + np.abs(excess.sum(axis=-1))) / 2


def settled(counts: ArrayLike, target: ArrayLike) -> NDArray[np.bool_]:
    """Whether at most 2% of the swarm is misplaced."""
    # The margin keeps exactly 2% on the settled side in floating point.
    return misplaced(counts, target) <= (TOLERANCE + 1e-12) * np.sum(target, axis=-1)


def settling_time(times: ArrayLike, counts: ArrayLike, target: ArrayLike) -> Array:
    """Returns from when at most 2% stay misplaced, shape (...); inf if the swarm ends unsettled.

    `times` are in s, and `counts` has shape (..., times, regions). `target` broadcasts against it.
    """
    stays = np.logical_and.accumulate(settled(counts, target)[..., ::-1], axis=-1)
    return np.append(times, np.inf)[stays.shape[-1] - stays.sum(axis=-1)]
