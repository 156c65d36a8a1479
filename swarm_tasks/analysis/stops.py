"""The times at which a swarm was stopped, in s from the run's start."""

import math
from collections.abc import Sequence

import numpy as np

from swarm_tasks.arrays import Array


def find_stops(enabled: Sequence[tuple[float, bool]], end: float) -> Array:
    """Returns the start and the end of each stop of a run, shape (stops, 2).

    `enabled` has the time and the new value of each change of the enabled flag. The wait for the
    first start is no stop. A stop that is still in force at the run's `end` ends at inf.
    """
    stops = []
    for index, (time, is_enabled) in enumerate(enabled):
        if index and not is_enabled:
            lifted = enabled[index + 1][0] if index + 1 < len(enabled) else math.inf
            stops.append((time, lifted))
    return stops_within(np.array(stops).reshape(-1, 2), 0.0, end)


def stops_within(stops: Array, start: float, end: float) -> Array:
    """Returns the parts of the stops between two times. A stop that outlasts `end` ends at inf."""
    stops = np.maximum(stops, start)
    stops = stops[stops[:, 0] < np.minimum(stops[:, 1], end)]
    return np.where(stops > end, math.inf, stops)


def stopped_time(stops: Array, start: float, end: float) -> float:
    """Returns for how long the swarm was stopped between two times, in s."""
    return float(np.diff(stops.clip(start, end)).sum())


def is_stopped(stops: Array, times: Array) -> np.ndarray:
    """Returns whether the swarm was stopped at each of `times`."""
    return np.searchsorted(stops.ravel(), times, side="right") % 2 == 1
