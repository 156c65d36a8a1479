"""The target of a run over time, and how much of it the robots fill.

Counts by kind have the shape (times, regions, kinds), in the order of `Scenario.fleet`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import IntArray
from swarm_tasks.control.places import Places
from swarm_tasks.control.policy import Policy


class Filling(NamedTuple):
    """The target, and the robots that count towards it. Each array has the shape (times, regions).

    With kinds or priorities, `target` has the places that the fleet can fill, and the other arrays
    have how many of those places are filled. Otherwise all three are head counts.
    """

    target: IntArray
    by_decision: IntArray
    by_position: IntArray


def filling_of(policy: Policy, by_decision: IntArray, by_position: IntArray) -> Filling:
    """Returns the filling for these counts by kind. The target is for the robots by decision."""
    sizes = by_decision.sum(axis=(1, 2))
    places = policy.places
    if places is None:
        distinct_sizes, size_index = np.unique(sizes, return_inverse=True)
        target = policy.scenario.target_counts(distinct_sizes)[size_index]
        return Filling(target, by_decision.sum(axis=2), by_position.sum(axis=2))
    target = _for_each_row(places.quotas, by_decision)
    filled = (filled_places(places, each, target, sizes) for each in (by_decision, by_position))
    return Filling(target, *filled)


def filled_places(places: Places, counts: IntArray, quotas: IntArray, sizes: IntArray) -> IntArray:
    """Returns how many places the counts by kind fill, shape (times, regions).

    `quotas` has the most places to fill, in that shape too. `sizes` has the swarm's size over time.
    """

    def filled_in(region: int) -> IntArray:
        def filled(row: IntArray) -> int:
            quota, size, *robots = row.tolist()
            return places.of_region(region, quota, size).filled(tuple(robots))

        return _for_each_row(filled, np.column_stack([quotas[:, region], sizes, counts[:, region]]))

    return np.column_stack([filled_in(region) for region in range(counts.shape[1])])


def _for_each_row(function: Callable[[IntArray], IntArray | int], rows: IntArray) -> IntArray:
    """Returns the function's result for each row. It is called only where the row changes."""
    changed = np.append(True, (rows[1:] != rows[:-1]).any(axis=tuple(range(1, rows.ndim))))
    return np.array([function(row) for row in rows[changed]])[np.cumsum(changed) - 1]
