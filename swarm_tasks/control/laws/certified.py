"""The default law: surpluses push, deficits pull, and the flow is realised as a rational rate."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.laws.base import HEADROOM, Law, finite_array
from swarm_tasks.errors import PolicyError
from swarm_tasks.scenario.model import Scenario

#: The rows of `Certified.gains`, in 1/s.
GAINS = ("push", "pull", "block", "hold")
_LINEAR = {"lone": 1.0, "match": 0.0}  # a policy file leaves these out


def damped_error(errors: Array, lone: float) -> Array:
    """The errors that the law acts on: the first robot too many or too few counts as `lone`."""
    first = np.maximum(np.minimum(errors, 1), -1)
    return errors - first + lone * first


class Certified(Law):
    """With s and d a region's surplus and deficit in robots, the edge from S to T carries

        f = max(push s_S + pull d_T − block s_T − hold d_S, 0)   robots a second,

    at the rate c = f / n_S. A region's rates are scaled down together to `max_rate`. The first
    robot of a surplus or deficit counts only as `lone`, which damps the last robots' wandering.
    But from a surplus straight into a deficit, f is at least match · min(s_S, d_T, 1).
    """

    name = "certified"
    comes_to_rest = True

    def __init__(
        self, scenario: Scenario, gains: Array, lone: float = 1.0, match: float = 0.0
    ) -> None:
        if (gains < 0).any() or match < 0 or (gains[0] == 0).any():
            raise PolicyError("the certified law needs a positive push, and no negative gain")
        if not 0 < lone <= 1:
            raise PolicyError(f"the certified law's 'lone' must lie in (0, 1], not {lone:g}")
        super().__init__(scenario)
        self.gains, self.lone, self.match = gains, lone, match

    def rates(self, counts: Array, robots: IntArray) -> Array:
        sources, destinations = self.scenario.sources, self.scenario.destinations
        error = counts - self.scenario.target_counts(robots)
        drive = damped_error(error, self.lone)
        here, there = drive[..., sources], drive[..., destinations]
        push, pull, block, hold = self.gains
        flow = np.where(here > 0, push, hold) * here - np.where(there > 0, block, pull) * there
        if self.match:
            pairs = np.minimum(np.minimum(error, 1)[..., sources], -error[..., destinations])
            flow = np.maximum(flow, self.match * pairs)
        present = counts[..., sources]
        flow = np.where((flow > 0) & (present > 0), flow, 0.0)
        outflow = self.reduce_by_source(np.add, flow)
        needed = outflow[..., sources] * (HEADROOM / self.scenario.control.max_rate)
        return np.divide(flow, np.maximum(present, needed), out=flow, where=flow > 0)

    def parameters(self) -> dict[str, Any]:
        gains = dict(zip(GAINS, self.gains.tolist(), strict=True))
        damping = {"lone": self.lone, "match": self.match}
        return gains if damping == _LINEAR else gains | damping

    @classmethod
    def from_parameters(cls, scenario: Scenario, parameters: Mapping[str, Any]) -> Certified:
        shape = (len(scenario.edges),)
        gains = np.array([finite_array(parameters, name, shape) for name in GAINS])
        lone, match = (float(finite_array({**_LINEAR, **parameters}, name, ())) for name in _LINEAR)
        return cls(scenario, gains, lone, match)
