"""The definitions of "misplaced" and "settled", shared by simulations, bounds and recordings."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from swarm_tasks.arrays import Array

#: The share of the swarm that may be misplaced while it counts as settled.
TOLERANCE = 0.02


def misplaced(counts: ArrayLike, target: ArrayLike) -> Array:
    """Returns the fewest robots that must change region to meet the target, shape (...).

    `counts` (n) and `target` (n*) have shape (..., regions). The result is ½ Σ |n − n*|. If their
    totals differ, it is the larger of the total surplus and the total shortfall. If both are
    shares, the result is a share too.
    """
    excess = np.subtract(counts, target, dtype=float)
    return (np.abs(excess).sum(axis=-1) + np.abs(excess.sum(axis=-1))) / 2


def settled(counts: ArrayLike, target: ArrayLike) -> NDArray[np.bool_]:
    """Returns whether at most 2% of the swarm is misplaced. The shapes are as for `misplaced`."""
    # The margin keeps exactly 2% on the settled side in floating point.
    return misplaced(counts, target) <= (TOLERANCE + 1e-12) * np.sum(target, axis=-1)


def settling_time(times: ArrayLike, counts: ArrayLike, target: ArrayLike) -> Array:
    """Returns the time in s from which at most 2% of the swarm stays misplaced, shape (...).

    The result is inf for a swarm that is not settled at the last sample.

    Args:
        times: the times of the samples in s, shape (times,).
        counts: the head counts, shape (..., times, regions).
        target: the target head counts, which must broadcast against `counts`.
    """
    stays_settled = np.logical_and.accumulate(settled(counts, target)[..., ::-1], axis=-1)
    return np.append(times, np.inf)[stays_settled.shape[-1] - stays_settled.sum(axis=-1)]
