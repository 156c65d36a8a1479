"""The default law: a linear flow down the pressure, realised as a rational rate."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.law import Law, finite_array
from swarm_tasks.errors import PolicyError
from swarm_tasks.scenario.model import Scenario


class Certified(Law):
    """c_e = g_e max(r_S − r_T, 0) / n_S with pressure r = (n − n*) / w, capped at `max_rate`."""

    name = "certified"
    rests = True

    def __init__(self, scenario: Scenario, weights: Array, gains: Array) -> None:
        super().__init__(scenario)
        if (weights <= 0).any() or (gains <= 0).any():
            raise PolicyError("the certified law needs positive weights and gains")
        self.weights = weights
        self.gains = gains

    def rates(self, counts: Array, robots: IntArray) -> Array:
        scenario = self.scenario
        sources, max_rate = scenario.sources, scenario.control.max_rate
        pressure = (counts - scenario.target_counts(robots)) / self.weights
        flow = self.gains * np.maximum(pressure[..., sources] - pressure[..., scenario.targets], 0)
        outflow = flow @ np.eye(len(scenario.regions))[sources]
        present = np.maximum(counts, outflow / max_rate)[..., sources]
        return np.divide(flow, present, out=np.zeros_like(flow), where=counts[..., sources] > 0)

    def parameters(self) -> dict[str, Any]:
        return {"weights": self.weights.tolist(), "gains": self.gains.tolist()}

    @classmethod
    def from_parameters(cls, scenario: Scenario, parameters: Mapping[str, Any]) -> Certified:
        return cls(
            scenario,
            finite_array(parameters, "weights", (len(scenario.regions),)),
            finite_array(parameters, "gains", (len(scenario.edges),)),
        )
