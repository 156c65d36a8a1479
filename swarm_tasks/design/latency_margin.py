"""The stale-count rule, which limits a law's gains for a given latency.

Let a region's error decay with the gain g in 1/s, from counts that are τ seconds old. The error
overshoots if g τ exceeds 1/e. It oscillates for ever if g τ exceeds π/2, or π/4 if the neighbours
oscillate in antiphase. The rule therefore limits g τ to a margin. For `certified`, g is each of the
four gains, summed over the edges on which it multiplies one region's error.

That is enough for the mean field, but not for whole robots. When a single surplus robot leaves, a
second robot follows within τ with a probability close to the margin. This creates a new stray (a
misplaced robot) and a new vacancy. In a large graph such pairs appear faster than they cancel, and
the swarm never rests. So in a larger graph, an error of one robot gets a smaller weight (`lone`),
and a stray gets a stronger preference for an adjacent vacancy (`match`). `match` can act on all of
a region's edges at once, so its sum must keep the rule too.

See "Stale counts" in docs/design.md.
"""

from dataclasses import dataclass

from swarm_tasks.control.laws.base import Law
from swarm_tasks.control.laws.certified import max_degree
from swarm_tasks.scenario.model import Scenario


@dataclass(frozen=True)
class LatencyTuning:
    """The limits of the stale-count rule. A margin is a gain times a latency, and has no unit."""

    #: The margin that the gains of `certified` are designed for. It is close to 1/e, so that little
    #: is lost to overshoot.
    design_margin: float = 0.4
    #: The largest margin at which the laws have been measured to work.
    tolerated_margin: float = 0.5
    #: Up to this many regions, an error of one robot counts in full (`lone` is 1), because a stray
    #: soon meets the vacancy in so small a graph.
    undamped_regions: int = 10
    #: In a larger graph, the margin for one robot is scaled by (undamped_regions / regions) to this
    #: power. A larger power creates fewer new strays, but slows the last robot.
    damping_exponent: float = 0.75
    #: The margin of `match` is at most this times (1 − `lone`), so `match` makes up for the damping
    #: where a stray is next to a vacancy.
    match_margin: float = 0.25
    #: The margin of the `gain` of `relay`. It is just below 1/e, where overshoot begins.
    relay_margin: float = 0.36
    #: The `lone` of `relay`: the weight of the last surplus robot in a region, from 0 to 1. With a
    #: larger value, more robots follow the last surplus robot out.
    relay_lone: float = 0.35
    #: The least latency to design for, in units of 1/max_rate. Any further gain would only run into
    #: the cap on the rates.
    min_latency: float = 0.02


LATENCY_TUNING = LatencyTuning()


def design_latency(scenario: Scenario) -> float:
    """Returns the latency in s to design for: the scenario's, but at least `min_latency`."""
    return max(scenario.control.latency, LATENCY_TUNING.min_latency / scenario.control.max_rate)


def damping(scenario: Scenario, allowance: float) -> tuple[float, float]:
    """Returns `lone` and `match` for a `Certified` law.

    `allowance` is the limit on the sum of each group of the law's gains, in 1/s.
    """
    tuning = LATENCY_TUNING
    size_factor = (tuning.undamped_regions / len(scenario.regions)) ** tuning.damping_exponent
    lone_margin = tuning.design_margin * size_factor
    lone = lone_margin / max(allowance * scenario.control.latency, lone_margin)
    match_margin = min(
        (1 - lone) * tuning.match_margin, tuning.design_margin / max_degree(scenario)
    )
    return lone, match_margin / design_latency(scenario)


def relay_gains(scenario: Scenario) -> tuple[float, float]:
    """Returns `gain`, in 1/s, and `lone` for a `Relay` law."""
    return LATENCY_TUNING.relay_margin / design_latency(scenario), LATENCY_TUNING.relay_lone


def tolerated_latency(law: Law) -> float:
    """Returns the greatest age of the counts, in s, at which the law's gains keep the rule."""
    return LATENCY_TUNING.tolerated_margin / law.loop_gain()
