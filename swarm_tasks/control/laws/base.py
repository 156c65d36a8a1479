"""The base class of the feedback laws.

The laws share this notation. Edge e leads from region S to region T. n_S is the head count of S,
and c_e is the rate in 1/s at which one robot in S takes edge e. In a shape, `...` stands for any
leading axes, which hold independent swarms.
"""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.law_file import LawFile
from swarm_tasks.control.laws.region_values import RegionValues, RelayValues
from swarm_tasks.control.places import Places
from swarm_tasks.errors import PolicyError, ScenarioError
from swarm_tasks.law_table import KINDS_LAW
from swarm_tasks.scenario.graph import Edge
from swarm_tasks.scenario.model import Scenario

#: Rates are capped at `max_rate` / HEADROOM, so that rounding cannot lift their sum over the limit.
HEADROOM = 1 + 1e-12
#: A swarm whose rates are all below this, in 1/s, is at rest.
_RESTING_RATE = 1e-12


class LawGuarantees(NamedTuple):
    """The parts of a certificate's sentences that differ from law to law."""

    #: Why the swarm converges from every start.
    convergence: str
    #: What happens while busy robots hold a region above its target.
    held_robots: str
    #: Which values one robot needs to compute its rates.
    locality: str


class Law(ABC):
    """A feedback law: a function from head counts to the rate c_e of each edge.

    A subclass must set `name` and implement `rates`. The other methods are optional:

    - A law with gains implements `parameters` and `from_parameters`.
    - A law that `uses_relay` implements `rates_given`, `relay_values` and `relay_one_hop`.
    - A law that `comes_to_rest` and keeps to `max_rate` implements `loop_gain` and
      `check_guarantees`, if its design calls `verified_guarantees` or `forecast`.
    """

    #: The law's key in `law_table.LAWS`, and its name in scenario and policy files.
    name: ClassVar[str]
    #: Whether all rates vanish at the whole-robot target, so that a finite swarm stops there.
    comes_to_rest: ClassVar[bool] = False
    #: Whether the rates depend on the counts at all.
    uses_feedback: ClassVar[bool] = True
    #: Whether the flows of the mean field are continuous in the counts, or None if nobody knows.
    continuous: ClassVar[bool | None] = True
    #: Whether each region publishes `relay_values` to the adjacent regions, beside its head count.
    uses_relay: ClassVar[bool] = False
    #: Whether the law sends a spare robot in place of a held robot, such as a busy one.
    replaces_held_robots: ClassVar[bool] = False
    #: Whether the law tells the kinds of a mixed fleet apart.
    serves_kinds: ClassVar[bool] = False
    #: The factor by which the rates differ from those of the law as it was published.
    scale = 1.0
    #: The SHA-256 of the file that defines a user's law. A built-in law has none.
    digest = ""

    def __init__(self, scenario: Scenario) -> None:
        if not self.serves_kinds:
            refuse_kinds(scenario, self.name)
        if scenario.priority and not self.rounds_target:
            raise ScenarioError(
                f"the law {self.name} holds shares, and cannot fill some regions first as "
                "`priority` asks; the laws certified and relay can"
            )
        if scenario.rest and not self.rounds_target:
            raise ScenarioError(
                f"the law {self.name} holds shares, and cannot keep fixed head counts beside "
                "a `rest` region; the laws certified and relay can"
            )
        self.scenario = scenario
        #: Whether robots may take each edge, shape (edges,); see `without_edges`.
        self.open_edges = np.ones(len(scenario.edges), dtype=bool)
        #: The latest swarm size that `target_counts` was given, and its result.
        self._latest_target: tuple[int, IntArray] | None = None

    @property
    def keeps_to_max_rate(self) -> bool:
        """Whether the rates out of a region never sum to more than `max_rate`."""
        return self.comes_to_rest

    @property
    def rounds_target(self) -> bool:
        """Whether the law aims at the target in whole robots, and not at the unrounded shares."""
        return self.comes_to_rest

    @property
    def has_code(self) -> bool:
        """Whether the rates can be computed. A user's law needs its file for that."""
        return True

    @property
    def places(self) -> Places | None:
        """The target's places, if the law matches robots to them and does not only count heads."""
        return None

    def with_code(self, files: Sequence[LawFile]) -> Law:
        """Returns this law with its code, which a user's law takes from one of `files`."""
        return self

    def is_at_rest(self, counts: Array) -> bool:
        """Returns whether every rate is zero for a whole swarm's `counts`, shape (regions,)."""
        return bool((self.rates(counts, np.array(round(counts.sum()))) <= _RESTING_RATE).all())

    def seen_from(self, region: int) -> Law:
        """Returns this law for a robot in `region`. Only the rates out of `region` are valid."""
        return self

    def target_counts(self, robots: ArrayLike) -> IntArray:
        """Returns the scenario's `target_counts` for a swarm of size `robots`, as a new array.

        The latest result is kept, because every evaluation of the rates needs the target, and the
        size of a swarm seldom changes.
        """
        sizes = np.asarray(robots, dtype=np.int64)
        if sizes.ndim:
            return self.scenario.target_counts(sizes)
        latest = self._latest_target
        if latest is None or latest[0] != int(sizes):
            latest = self._latest_target = int(sizes), self.scenario.target_counts(sizes)
        return latest[1].copy()

    @abstractmethod
    def rates(self, counts: Array, robots: IntArray) -> Array:
        """Returns c_e in 1/s, shape (..., edges).

        Args:
            counts: the head counts, shape (..., regions).
            robots: the size of the swarm, shape (...). It is given separately because a robot knows
                only some of the counts.
        """

    def rates_given(
        self,
        counts: Array,
        robots: IntArray,
        distances: Array,
        on_the_way: Array | float = 0.0,
        travelling: bool = False,
        held_surplus: Array | float = 0.0,
    ) -> Array:
        """Returns c_e in 1/s as one robot computes it, from the values that it has received.

        `counts` and `robots` are as for `rates`. `distances`, `on_the_way` and `held_surplus` have
        shape (..., regions), and are the fields of each region's `RelayValues`. `travelling` says
        whether the robot is driving. Only a law that `uses_relay` needs more than `counts` and
        `robots`.
        """
        return np.where(self.open_edges, self.rates(counts, robots), 0.0)

    def accepts(self, values: RegionValues) -> bool:
        """Returns whether a region's values have the form that this law needs."""
        return not values.kinds

    def rates_from(
        self,
        values: Mapping[int, RegionValues],
        size: int,
        held: int = 0,
        travelling: bool = False,
        kind: int = 0,
    ) -> Array:
        """Returns c_e in 1/s for one robot, shape (edges,). Only its own region's edges are valid.

        Args:
            values: what the robot has received, by the region's index.
            size: the size of the swarm.
            held: the robots in the robot's own region that cannot be sent away.
            travelling: whether the robot is driving.
            kind: the robot's index in `Scenario.fleet`.
        """
        table = np.zeros((len(RelayValues._fields), len(self.scenario.regions)))
        counts, on_the_way, distances, held_surplus = table
        for region, each in values.items():
            table[:, region] = np.array(each)
        rates = self.rates_given(
            counts, np.array(size), distances, on_the_way, travelling, held_surplus
        )
        if held and not travelling:
            return self.compensate_for_held(rates, counts - on_the_way, np.array(held))
        return rates

    def is_staffed(self, region: int, values: RegionValues, size: int) -> bool:
        """Returns whether the robots that have arrived in a region meet its target."""
        wanted = self.target_counts(size)[region]
        if self.scenario.regions[region] == self.scenario.rest:
            wanted -= values.held_surplus
        return bool(values.robots - values.on_the_way >= wanted)

    def has_surplus(self, region: int, values: RegionValues, size: int, kind: int = 0) -> bool:
        """Returns whether a region has more robots of this `kind` than its target needs."""
        return bool(values.robots > self.target_counts(size)[region])

    def without_edges(self, closed: Collection[Edge]) -> Law:
        """Returns a copy of this law whose `rates_given` is 0 on the `closed` edges."""
        law = copy.copy(self)
        law.open_edges = np.array([edge not in closed for edge in self.scenario.edges], dtype=bool)
        return law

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
        """Returns each region's distance to a vacancy, after it has received these `distances`.

        `counts`, `distances` and the result have shape (..., regions).
        """
        raise NotImplementedError(f"the law {self.name} relays no values")

    def compensate_for_held(self, rates: Array, parked: Array, held: Array) -> Array:
        """Returns c_e in 1/s for a parked robot that is free to leave, shape (..., edges).

        Held robots cannot leave, so the free robots must leave more often to carry the flow that
        the law asks for. A law that keeps to `max_rate` still does, and a law without feedback is
        not compensated.

        Args:
            rates: the law's c_e in 1/s, shape (..., edges).
            parked: the number of parked robots, shape (..., regions).
            held: how many of the parked robots are held, shape (..., regions).
        """
        factor = np.maximum(parked / np.maximum(parked - held, 1), 1.0)
        if self.keeps_to_max_rate:
            max_rate = self.scenario.control.max_rate / HEADROOM
            leaving_rate = self.reduce_by_source(np.add, rates)
            factor = np.minimum(factor, np.maximum(max_rate / np.maximum(leaving_rate, 1e-12), 1))
        return rates * factor[..., self.scenario.sources] if self.uses_feedback else rates

    def needs(self, region: int) -> tuple[int, ...]:
        """Returns the indices of the regions whose counts determine the rates out of `region`.

        By default these are `region` itself and the regions that its edges lead to.
        """
        scenario = self.scenario
        return tuple(sorted({region, *scenario.destinations[scenario.sources == region].tolist()}))

    def signed(self, shares: Array) -> Array:
        """Returns the rates k_e of a `SignedLaw` in 1/s, shape (..., edges). They may be negative.

        `shares` has shape (..., regions).
        """
        raise NotImplementedError(f"the law {self.name} has no signed rates")

    def loop_gain(self) -> float:
        """Returns the largest sum of gains that acts on one region's error, in 1/s.

        The loop gain limits how old the counts may be; see `design.latency_margin`.
        """
        raise NotImplementedError(f"the law {self.name} states no loop gain")

    def check_guarantees(self, probes: Array) -> LawGuarantees:
        """Checks the conditions of this law's own proofs, and returns what they guarantee.

        `probes` holds head counts at which to evaluate the law, shape (probes, regions). Raises
        ArithmeticError if a condition does not hold.
        """
        raise NotImplementedError(f"the law {self.name} states no guarantees")

    def local_masks(self, region: int) -> tuple[np.ndarray, np.ndarray]:
        """Returns two masks: the regions that `region` needs, and the edges that leave `region`."""
        known_regions = np.isin(np.arange(len(self.scenario.regions)), self.needs(region))
        return known_regions, self.scenario.sources == region

    def parameters(self) -> dict[str, Any]:
        """Returns the gains as JSON values, for the policy file."""
        return {}

    @classmethod
    def from_parameters(cls, scenario: Scenario, parameters: Mapping[str, Any]) -> Law:
        """Returns the law with these `parameters`. Raises PolicyError for invalid gains."""
        return cls(scenario)

    def reduce_by_source(self, operation: np.ufunc, values: Array) -> Array:
        """Reduces `values`, shape (..., edges), over each region's outgoing edges.

        `operation` is a function such as `np.add`. The result has shape (..., regions), and is 0
        for a region without an outgoing edge.
        """
        order, regions, first_edges = self._edges_by_source
        reduced = operation.reduceat(values[..., order], first_edges, axis=-1)
        if len(regions) == len(self.scenario.regions):
            return reduced
        padded = np.zeros((*values.shape[:-1], len(self.scenario.regions)))
        padded[..., regions] = reduced
        return padded

    @cached_property
    def _edges_by_source(self) -> tuple[IntArray, IntArray, IntArray]:
        """The edges sorted by source, the regions that are sources, and where each group starts."""
        order = np.argsort(self.scenario.sources, kind="stable")
        regions, first_edges = np.unique(self.scenario.sources[order], return_index=True)
        return order, regions, first_edges


def refuse_kinds(scenario: Scenario, law: str) -> None:
    """Raises ScenarioError if the scenario has kinds, which the named `law` cannot tell apart."""
    if scenario.kinds:
        raise ScenarioError(
            f"the law {law} counts heads, and cannot tell the scenario's kinds apart; "
            f"use the law {KINDS_LAW}"
        )


def require_guarantee(condition: object, failure: str) -> None:
    """Raises ArithmeticError with the text `failure`, unless `condition` is true."""
    if not condition:
        raise ArithmeticError(f"the design failed its own check: {failure}")


def finite_array(parameters: Mapping[str, Any], key: str, shape: tuple[int, ...]) -> Array:
    """Returns `parameters[key]` as a finite array of this `shape`, or raises PolicyError."""
    try:
        values = np.array(parameters[key], dtype=float)
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise PolicyError(f"the law's '{key}' is missing or is not numeric") from error
    if values.shape != shape:
        raise PolicyError(f"the law's '{key}' has shape {values.shape}, not {shape}")
    if not np.isfinite(values).all():
        raise PolicyError(f"the law's '{key}' is not finite")
    return values
