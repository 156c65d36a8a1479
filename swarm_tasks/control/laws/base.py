"""What every feedback law provides."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.errors import PolicyError, ScenarioError
from swarm_tasks.scenario.model import Scenario

#: Rates are capped this far under `max_rate`, so that rounding cannot lift their sum over it.
HEADROOM = 1 + 1e-12


class Law(ABC):
    """A map from head counts to the rate c_e at which one robot takes each edge."""

    name: ClassVar[str]
    #: Whether all rates vanish at the whole-robot target, so that a finite swarm stops for good.
    comes_to_rest: ClassVar[bool] = False
    #: Whether the rates depend on the counts at all.
    uses_feedback: ClassVar[bool] = True
    #: Whether the flows of the mean field are continuous in the counts.
    continuous: ClassVar[bool] = True
    #: Whether each region publishes `relay_values` to the adjacent regions, beside its head count.
    uses_relay: ClassVar[bool] = False
    #: Whether the law sends a spare robot in place of a held robot, such as a busy one.
    replaces_held_robots: ClassVar[bool] = False

    def __init__(self, scenario: Scenario) -> None:
        if scenario.rest and not self.comes_to_rest:
            raise ScenarioError(
                f"the law {self.name} holds shares, and cannot keep fixed head counts beside "
                "`rest`; the laws certified and relay can"
            )
        self.scenario = scenario

    @abstractmethod
    def rates(self, counts: Array, robots: IntArray) -> Array:
        """c_e in 1/s, shape (..., edges), for counts (..., regions) and swarm sizes (...)."""

    def rates_given(
        self,
        counts: Array,
        robots: IntArray,
        distances: Array,
        on_the_way: Array | float = 0.0,
        travelling: bool = False,
        held_surplus: Array | float = 0.0,
    ) -> Array:
        """Returns c_e as one robot computes it, from the values that it has received.

        `counts`, `distances`, `on_the_way` and `held_surplus` have shape (..., regions), and
        `travelling` says whether the robot is driving. Only a law that `uses_relay` needs more
        than `counts` and `robots`.
        """
        return self.rates(counts, robots)

    def relay_values(
        self,
        counts: Array,
        robots: IntArray,
        held: Array,
        given_distances: Array | float = math.nan,
        given_held_surplus: Array | float = math.nan,
    ) -> tuple[Array, Array]:
        """Returns the distance to a vacancy and the held surplus that each region should publish.

        All arrays have shape (..., regions). `held` counts the robots that cannot leave. A given
        value that is not NaN was received from another counter, and is returned unchanged.
        """
        raise NotImplementedError(f"the law {self.name} relays no values")

    def relay_one_hop(self, counts: Array, robots: IntArray, distances: Array) -> Array:
        """Returns each region's distance to a vacancy, after it has received these `distances`."""
        raise NotImplementedError(f"the law {self.name} relays no values")

    def compensate_for_held(self, rates: Array, parked: Array, held: Array) -> Array:
        """c_e for a parked robot that may leave, where `held` of those `parked` may not.

        The others leave more often, so the flow stays the law's as far as `max_rate` allows.
        """
        factor = np.maximum(parked / np.maximum(parked - held, 1), 1.0)
        if self.comes_to_rest:
            most = self.scenario.control.max_rate / HEADROOM
            total = self.reduce_by_source(np.add, rates)
            factor = np.minimum(factor, np.maximum(most / np.maximum(total, 1e-12), 1))
        return rates * factor[..., self.scenario.sources] if self.uses_feedback else rates

    def needs(self, region: int) -> tuple[int, ...]:
        """The regions whose counts decide the rates out of this one: itself and the adjacent."""
        scenario = self.scenario
        return tuple(sorted({region, *scenario.destinations[scenario.sources == region].tolist()}))

    def parameters(self) -> dict[str, Any]:
        """The gains as JSON values."""
        return {}

    @classmethod
    def from_parameters(cls, scenario: Scenario, parameters: Mapping[str, Any]) -> Law:
        """The inverse of `parameters`. Raises PolicyError for gains that do not fit."""
        return cls(scenario)

    def reduce_by_source(self, operation: np.ufunc, values: Array) -> Array:
        """Reduce values of shape (..., edges) over each region's edges out, to (..., regions)."""
        order, regions, firsts = self._edges_by_source
        reduced = operation.reduceat(values[..., order], firsts, axis=-1)
        if len(regions) == len(self.scenario.regions):
            return reduced
        padded = np.zeros((*values.shape[:-1], len(self.scenario.regions)))  # for those with none
        padded[..., regions] = reduced
        return padded

    @cached_property
    def _edges_by_source(self) -> tuple[IntArray, IntArray, IntArray]:
        order = np.argsort(self.scenario.sources, kind="stable")
        regions, firsts = np.unique(self.scenario.sources[order], return_index=True)
        return order, regions, firsts


def finite_array(parameters: Mapping[str, Any], key: str, shape: tuple[int, ...]) -> Array:
    """One of a law's parameters, checked."""
    try:
        values = np.array(parameters[key], dtype=float)
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise PolicyError(f"the law's '{key}' is missing or is not numbers") from error
    if values.shape != shape:
        raise PolicyError(f"the law's '{key}' has shape {values.shape}, not {shape}")
    if not np.isfinite(values).all():
        raise PolicyError(f"the law's '{key}' is not finite")
    return values
