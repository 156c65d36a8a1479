"""The three laws of arXiv 1703.08243, as published: with unrounded shares and uncapped rates.

Edge e leads from region S to region T. y holds the swarm's current shares, and x* the target
shares. See "The three laws" in docs/theory.md.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.laws.base import Law, finite_array
from swarm_tasks.control.realisation import Realisation
from swarm_tasks.errors import ScenarioError
from swarm_tasks.scenario.model import Scenario

#: An error in a share up to this size is rounding noise.
_ROUNDING_ERROR = 1e-15


def interior_target(scenario: Scenario, law: str) -> Array:
    """Returns x*, shape (regions,). Raises ScenarioError unless every share is positive.

    `law` is the law's name, for the error message.
    """
    target = np.array(scenario.target, dtype=float)
    empty = [name for name, share in zip(scenario.regions, target, strict=True) if share <= 0]
    if empty:
        raise ScenarioError(
            f"the law {law} needs a target above zero in every region, and it is zero in "
            f"{', '.join(empty)}; the law certified can empty a region"
        )
    return target


class OpenLoop(Law):
    """The paper's Case 1: the constant rates u_e = 1 / x*_S. Robots never stop switching regions.

    At the target each edge then carries a flow of 1. These flows balance only if every region has
    as many incoming as outgoing edges. On any other graph, the flow of each one-way edge is also
    added to the shortest path back to its source.
    """

    name = "open_loop"
    uses_feedback = False

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        target = interior_target(scenario, self.name)
        flows = np.ones(len(scenario.edges))
        if not np.array_equal(np.sort(scenario.sources), np.sort(scenario.destinations)):
            flows += Realisation(scenario).flows(np.where(scenario.reverse < 0, -1.0, 0.0))
        self._rates = flows / target[scenario.sources]

    def rates(self, counts: Array, robots: IntArray) -> Array:
        return np.broadcast_to(self._rates, (*counts.shape[:-1], len(self._rates))).copy()


class SignedLaw(Law):
    """A law k(y) whose rates may be negative. `Realisation` turns them into non-negative rates."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.realisation = Realisation(scenario)

    @abstractmethod
    def signed(self, shares: Array) -> Array:
        """Returns k_e in 1/s, shape (..., edges), for the shares y, shape (..., regions)."""

    def rates(self, counts: Array, robots: IntArray) -> Array:
        return self.realisation.rates(
            self.signed(counts / np.maximum(robots, 1)[..., None]), counts
        )

    def needs(self, region: int) -> tuple[int, ...]:
        return self.realisation.needs(region)


class LinearLaw(SignedLaw):
    """The signed law k = K (y − x*), in which row e of K is zero except in columns S and T.

    `gains` has shape (edges, 2) and is in 1/s. Its row e holds K[e, S] and K[e, T].
    """

    def __init__(self, scenario: Scenario, gains: Array) -> None:
        super().__init__(scenario)
        self.target = interior_target(scenario, self.name)
        self.gains = gains

    def signed(self, shares: Array) -> Array:
        error = shares - self.target
        # Without this, rounding would leave a swarm that is on target with rates of 1e-17.
        error *= np.abs(error) > _ROUNDING_ERROR
        signed = error[..., self.scenario.sources] * self.gains[:, 0]
        signed += error[..., self.scenario.destinations] * self.gains[:, 1]
        return signed

    @property
    def gain_matrix(self) -> Array:
        """The matrix K in 1/s, shape (edges, regions)."""
        scenario = self.scenario
        edges = np.arange(len(self.gains))
        matrix = np.zeros((len(edges), len(scenario.regions)))
        matrix[edges, scenario.sources], matrix[edges, scenario.destinations] = self.gains.T
        return matrix


class Proportional(LinearLaw):
    """The paper's Case 2: k_e = x*_T y_S − x*_S y_T."""

    name = "proportional"

    def __init__(self, scenario: Scenario) -> None:
        target = np.array(scenario.target, dtype=float)
        gains = np.column_stack([target[scenario.destinations], -target[scenario.sources]])
        super().__init__(scenario, gains)


class Lmi(LinearLaw):
    """The paper's Case 3: k = K (y − x*), with K from a linear matrix inequality (LMI).

    The LMI proves stability only near the target.
    """

    name = "lmi"

    def parameters(self) -> dict[str, Any]:
        return {"gains": self.gains.tolist()}

    @classmethod
    def from_parameters(cls, scenario: Scenario, parameters: Mapping[str, Any]) -> Lmi:
        return cls(scenario, finite_array(parameters, "gains", (len(scenario.edges), 2)))
