"""Checking a certified law against the conditions of each guarantee. docs/design.md proves them."""

import numpy as np

from swarm_tasks.control.certified import Certified
from swarm_tasks.design.staleness import tolerated_latency

_PROBES = 8


def verified_guarantees(law: Certified) -> list[str]:
    """A sentence for each guarantee. Raises ArithmeticError if one does not hold."""
    scenario, control = law.scenario, law.scenario.control
    scenario.require_reachable()
    target, robots = scenario.target_counts(), np.array(scenario.robots)
    _require(not law.rates(target.astype(float), robots).any(), "a rate is not 0 on the target")
    rest = "Exact rest: at any swarm size, all rates are 0 on the whole-robot target alone."
    if not scenario.edges:
        return [rest]

    push = law.gains[0].min()
    _require(push > 0 and 0 <= law.gains.min() <= law.gains.max() < np.inf, "a gain is off")
    tolerated = tolerated_latency(scenario, law.gains)
    _require(tolerated >= control.latency, "the gains are too high for the latency")

    random = np.random.default_rng(0)
    shares = random.dirichlet(np.full(len(target), 0.3), _PROBES)
    for counts in random.multinomial(scenario.robots, shares).astype(float):
        rates = law.rates(counts, robots)
        leaving = np.bincount(scenario.sources, rates)
        _require(rates.min() >= 0 and leaving.max() <= control.max_rate, "a rate passes max_rate")
        _require(rates.any() or (counts == target).all(), "the swarm rests off its target")
        region = int(counts.argmax())
        heard, own = np.isin(np.arange(len(target)), law.needs(region)), scenario.sources == region
        _require((law.rates(counts * heard, robots) == rates)[own].all(), "a rate is not local")

    return [
        "Converges from every start, empty targets included, with fresh counts: every region can "
        f"reach every other, and every edge pushes (at {push:.2g}/s or more). In the mean field "
        "the number of misplaced robots never rises.",
        rest,
        f"Bounded: no robot leaves a region at a rate above max_rate, {control.max_rate:g}/s.",
        "Decentralised: a robot needs only the swarm's size, its own region's count, and those of "
        "the regions that it can enter.",
        f"Stale counts: the gains keep the stale-count rule for counts up to {tolerated:.3g} s old "
        f"(the scenario's latency is {control.latency:g} s). That rule is measured, not proved.",
    ]


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise ArithmeticError(f"the design failed its own check: {otherwise}")
