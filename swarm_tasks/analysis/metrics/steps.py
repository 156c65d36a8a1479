"""Step functions of time, such as the number of robots in a region."""

from collections.abc import Callable, Sequence

import numpy as np

from swarm_tasks.analysis.history import NOWHERE, History
from swarm_tasks.analysis.run import Run
from swarm_tasks.analysis.track import latest_index
from swarm_tasks.arrays import Array, IntArray

#: A step function of time: the times of the steps, and the value that holds from each time on.
Steps = tuple[Array, IntArray]


def occupancy(
    run: Run, condition: Callable[[History], np.ndarray | bool], kind: int | None = None
) -> list[Steps]:
    """Returns, for each region, the number of its robots that meet `condition` over time.

    `condition` gives a flag for each entry of a robot's history. If a `kind` is given, only robots
    of that kind count.
    """
    changes = []  # the times, the regions, and +1 for entering or −1 for leaving
    for robot in run.robots:
        is_of_kind = True if kind is None else robot.kinds == kind
        regions = np.where(condition(robot) & is_of_kind, robot.regions, NOWHERE)
        rows = np.flatnonzero(np.diff(regions)) + 1
        ones = np.ones(len(rows), dtype=np.int64)
        changes.append((robot.times[rows], regions[rows], ones))
        changes.append((robot.times[rows], regions[rows - 1], -ones))
    times, regions, increments = map(np.concatenate, zip(*changes, strict=True))
    order = np.lexsort((times, regions))
    limits = np.searchsorted(regions[order], np.arange(len(run.scenario.regions) + 1))
    return [
        (np.append(-np.inf, times[rows]), np.append(0, np.cumsum(increments[rows])))
        for rows in np.split(order, limits)[1:-1]  # the first part is NOWHERE, the last is empty
    ]


def integral(steps: Steps, limits: Array) -> Array:
    """Returns the integral of a step function over each interval between consecutive `limits`."""
    times, values = steps
    inside = times[np.searchsorted(times, limits[0]) : np.searchsorted(times, limits[-1])]
    knots = np.union1d(inside, limits[[0, -1]])
    area = np.append(0, np.cumsum(values[latest_index(times, knots[:-1])] * np.diff(knots)))
    return np.diff(np.interp(limits, knots, area))


def without_repeats(steps: Steps) -> Steps:
    times, values = steps
    changed = np.diff(values, prepend=-1) != 0
    return times[changed], values[changed]


def sample(functions: Sequence[tuple[Array, np.ndarray]], times: Array) -> Array:
    """Returns the values of step functions at `times`, with the functions on the last axis."""
    columns = [values[latest_index(step_times, times)] for step_times, values in functions]
    return np.stack(columns, -1).astype(float)
