"""The stale-count rule: how much gain a latency leaves room for.

A region whose error drains at the rate g, judged by counts τ old, overshoots once g τ passes 1/e
and oscillates for ever once g τ passes π/2, or π/4 if its neighbours swing against it. So each of
the four gains, summed over the edges where it multiplies one region's error, is held to m / τ.

That is enough for the mean field, but not for whole robots. When a lone surplus robot leaves, a
second one follows within τ with a probability near m, which makes a new stray and a new vacancy. In
a large graph they breed faster than they meet, and the swarm never rests. So the larger the graph,
the less an error of a single robot may count, and the more a stray prefers a vacancy beside it.
That preference, `match`, acts on all of a region's edges at once, so its sum keeps the rule too.
"""

import numpy as np

from swarm_tasks.arrays import IntArray
from swarm_tasks.control.laws.certified import Certified
from swarm_tasks.control.laws.relay import Relay
from swarm_tasks.scenario.model import Scenario

#: The m that gains are designed for, and the m up to which they are measured to behave.
DESIGN_MARGIN, TOLERATED_MARGIN = 0.4, 0.5
_UNDAMPED_REGIONS = 10  # up to this many regions, a lone error counts in full
_MATCH = 0.25  # the m of `match`, as `lone` nears 0
_RELAY_MARGIN, _RELAY_LONE = 0.36, 0.35
_FRESH = 0.02  # of 1/max_rate; for counts fresher than this, more gain only hits the rate cap


def design_latency(scenario: Scenario) -> float:
    """The scenario's latency in seconds, or the least that is worth designing for."""
    return max(scenario.control.latency, _FRESH / scenario.control.max_rate)


def damping(scenario: Scenario, allowance: float) -> tuple[float, float]:
    """The law's `lone` and `match`, for gains whose sums are at most `allowance`."""
    limit = DESIGN_MARGIN * (_UNDAMPED_REGIONS / len(scenario.regions)) ** 0.75
    lone = limit / max(allowance * scenario.control.latency, limit)
    margin = min((1 - lone) * _MATCH, DESIGN_MARGIN / _most_edges(scenario))
    return lone, margin / design_latency(scenario)


def relay_gains(scenario: Scenario) -> tuple[float, float]:
    """The `gain` and `lone` of `relay`. A region's edges share the gain, so it is its own sum."""
    return _RELAY_MARGIN / design_latency(scenario), _RELAY_LONE


def _most_edges(scenario: Scenario) -> int:
    """Into or out of one region."""
    return int(max(np.bincount(ends).max() for ends in (scenario.sources, scenario.destinations)))


def groups(scenario: Scenario) -> IntArray:
    """A number for each gain, shape (4, edges). Gains with one number share one allowance."""
    sources, destinations = scenario.sources, scenario.destinations
    return np.array([sources, destinations, destinations, sources]) * 4 + np.arange(4)[:, None]


def tolerated_latency(law: Certified | Relay) -> float:
    """The oldest counts, in seconds, for which the law's gains keep the rule."""
    if isinstance(law, Relay):
        return TOLERATED_MARGIN / law.gain
    sums = np.bincount(groups(law.scenario).ravel(), law.gains.ravel())
    return float(TOLERATED_MARGIN / max(sums.max(), law.match * _most_edges(law.scenario)))
