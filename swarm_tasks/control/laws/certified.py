"""The default law, `certified`. See "certified" in docs/design.md for its guarantees."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.laws.base import (
    HEADROOM,
    Law,
    LawGuarantees,
    finite_array,
    require_guarantee,
)
from swarm_tasks.errors import PolicyError
from swarm_tasks.scenario.model import Scenario

#: The names of the rows of `Certified.gains`.
GAINS = ("push", "pull", "block", "hold")
#: The values that switch the damping off. A policy file omits both keys if they have these values.
_UNDAMPED = {"lone": 1.0, "match": 0.0}


def damped_error(errors: Array, lone: float) -> Array:
    """Returns `errors` with the first robot of each surplus or deficit scaled by `lone`.

    `errors` are head counts minus targets, in robots, of any shape. `lone` lies in (0, 1].
    """
    first = np.maximum(np.minimum(errors, 1), -1)
    return errors - first + lone * first


def gain_groups(scenario: Scenario) -> IntArray:
    """Returns a group number for each entry of `Certified.gains`, shape (4, edges).

    A group holds the gains of one kind that multiply the same region's error. The stale-count rule
    in `design.latency_margin` limits the sum of each group.
    """
    sources, destinations = scenario.sources, scenario.destinations
    return np.array([sources, destinations, destinations, sources]) * 4 + np.arange(4)[:, None]


def max_degree(scenario: Scenario) -> int:
    """Returns the largest number of edges that enter one region, or that leave one region."""
    return int(max(np.bincount(ends).max() for ends in (scenario.sources, scenario.destinations)))


class Certified(Law):
    """The law in which a surplus pushes robots out of a region, and a deficit pulls robots in.

    Let s and d be a region's surplus and deficit in robots. The edge from S to T carries the flow

        f = max(push s_S + pull d_T − block s_T − hold d_S, 0)

    in robots per second, so each of the n_S robots in S takes it at the rate c = f / n_S. If the
    rates out of a region sum to more than `max_rate`, they are scaled down together.

    Args:
        gains: push, pull, block and hold for each edge, in 1/s, shape (4, edges).
        lone: the weight of the first robot in s and d, in (0, 1]. A small weight keeps the last
            misplaced robots from wandering.
        match: a gain in 1/s. From a surplus directly into a deficit, f is at least match · min(s_S,
            d_T, 1), in which `lone` does not apply.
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
        self.gains = gains
        self.lone = lone
        self.match = match

    def rates(self, counts: Array, robots: IntArray) -> Array:
        sources, destinations = self.scenario.sources, self.scenario.destinations
        error = counts - self.target_counts(robots)
        damped = damped_error(error, self.lone)
        at_source, at_destination = damped[..., sources], damped[..., destinations]
        push, pull, block, hold = self.gains
        flow = (
            np.where(at_source > 0, push, hold) * at_source
            - np.where(at_destination > 0, block, pull) * at_destination
        )
        if self.match:
            pairs = np.minimum(np.minimum(error, 1)[..., sources], -error[..., destinations])
            flow = np.maximum(flow, self.match * pairs)
        present = counts[..., sources]
        flow = np.where((flow > 0) & (present > 0), flow, 0.0)
        outflow = self.reduce_by_source(np.add, flow)
        # With fewer robots than this in the source, the outflow would exceed max_rate.
        needed_robots = outflow[..., sources] * (HEADROOM / self.scenario.control.max_rate)
        return np.divide(flow, np.maximum(present, needed_robots), out=flow, where=flow > 0)

    def loop_gain(self) -> float:
        group_sums = np.bincount(gain_groups(self.scenario).ravel(), self.gains.ravel())
        return float(max(group_sums.max(), self.match * max_degree(self.scenario)))

    def check_guarantees(self, probes: Array) -> LawGuarantees:
        robots = np.array(self.scenario.robots)
        least_push = self.gains[0].min()
        require_guarantee(
            least_push > 0 and 0 <= self.gains.min() <= self.gains.max() < np.inf,
            "a gain is out of range",
        )
        for counts in probes:
            known, outgoing = self.local_masks(int(counts.argmax()))
            same = self.rates(counts * known, robots) == self.rates(counts, robots)
            require_guarantee(same[outgoing].all(), "a rate is not local")
        return LawGuarantees(
            convergence="every region can reach every other, and a surplus leaves along every "
            f"edge (with a gain of {least_push:.2g}/s or more). In the mean field the number of "
            "misplaced robots never rises.",
            held_robots="while they hold a region above its target, a vacancy elsewhere may stay "
            "open or move from region to region, and the swarm may not rest. It converges once "
            "they finish. The law relay fills such a vacancy with a spare, if the target has "
            "`rest`.",
            locality="a robot needs only the swarm's size, and the counts of its own region and "
            "of the regions that it can enter.",
        )

    def parameters(self) -> dict[str, Any]:
        gains = dict(zip(GAINS, self.gains.tolist(), strict=True))
        damping = {"lone": self.lone, "match": self.match}
        return gains if damping == _UNDAMPED else gains | damping

    @classmethod
    def from_parameters(cls, scenario: Scenario, parameters: Mapping[str, Any]) -> Certified:
        shape = (len(scenario.edges),)
        gains = np.array([finite_array(parameters, name, shape) for name in GAINS])
        with_defaults = {**_UNDAMPED, **parameters}
        lone = float(finite_array(with_defaults, "lone", ()))
        match = float(finite_array(with_defaults, "match", ()))
        return cls(scenario, gains, lone, match)
