"""Validation of the numbers that a user passes to the mathematical functions.

Each function raises InputError for a bad value. `label` names the value in the error message.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.errors import InputError
from swarm_tasks.inputs.region_names import read_region
from swarm_tasks.inputs.values import read_number
from swarm_tasks.scenario.model import Scenario

#: One number per region: a sequence in the regions' order, or a mapping from region names in which
#: a missing region counts as 0.
PerRegion = ArrayLike | Mapping[str, float]


def seconds(value: object, label: str, *, zero: bool = False) -> float:
    """Returns `value` as a finite time in s. It must be positive, or may be 0 if `zero` is set."""
    time = read_number(value, label)
    if time < 0 or (time == 0 and not zero):
        raise InputError(f"{label} must be {'0 s or more' if zero else 'above 0 s'}, not {time:g}")
    return time


def finite(values: ArrayLike, label: str) -> Array:
    """Returns a copy of `values` as an array of finite floats."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{label} must be numbers: {error}") from error
    if not np.isfinite(array).all():
        raise InputError(f"{label} must be finite numbers")
    return array


def vector(values: ArrayLike, size: int, label: str, per: str) -> Array:
    """Returns `values` as a finite array of shape (size,).

    `per` is a noun such as "edge", with which the error message says "one per edge".
    """
    array = finite(values, label)
    if array.shape != (size,):
        raise InputError(f"{label} must be {size} numbers, one per {per}, not shape {array.shape}")
    return array


def region_index(scenario: Scenario, name: str, label: str) -> int:
    """Returns the index in `scenario.regions` of the region called `name`."""
    if not isinstance(name, str) or name not in scenario.index:
        name = read_region(name, scenario.regions, label)
    return scenario.index[name]


def amounts(scenario: Scenario, values: PerRegion, label: str) -> Array:
    """Returns `values`, shape (regions,), which must be shares that sum to 1 or head counts."""
    if isinstance(values, Mapping):
        by_index = {region_index(scenario, name, label): value for name, value in values.items()}
        values = [by_index.get(region, 0) for region in range(len(scenario.regions))]
    array = vector(values, len(scenario.regions), label, "region")
    if (array < 0).any():
        raise InputError(f"{label} is negative in {scenario.regions[array.argmin()]}")
    total = array.sum()
    if abs(total - 1) > 1e-6 and (not 0 < total < 2**53 or (array % 1).any()):
        raise InputError(
            f"{label} must be shares that sum to 1, or whole head counts; it sums to {total:g}"
        )
    return array


def shares(scenario: Scenario, values: PerRegion, label: str) -> Array:
    """Returns shares that sum to 1, shape (regions,), from shares or from head counts."""
    array = amounts(scenario, values, label)
    return array / array.sum()


def head_counts(scenario: Scenario, values: PerRegion, label: str) -> IntArray:
    """Returns `values` as integers, shape (regions,). Fractions and a sum of 0 are refused."""
    array = amounts(scenario, values, label)
    if (array % 1).any():
        raise InputError(f"{label} must be whole robots, not shares")
    return array.astype(np.int64)
