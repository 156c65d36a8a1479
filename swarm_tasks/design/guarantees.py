"""Checks of a designed law against the conditions of the guarantees that docs/design.md proves."""

from dataclasses import dataclass

import numpy as np

from swarm_tasks.control.laws.base import Law, require_guarantee
from swarm_tasks.design.latency_margin import tolerated_latency


@dataclass(frozen=True)
class _Tuning:
    """The random head counts (probes) at which a law is checked."""

    #: The number of probes. Every design and every change of target evaluates them all.
    probes: int = 8
    #: The Dirichlet parameter of the probes' shares. A value below 1 gives uneven swarms, with
    #: crowded and with empty regions.
    concentration: float = 0.3


_TUNING = _Tuning()


def verified_guarantees(law: Law) -> list[str]:
    """Returns a sentence for each guarantee. Raises ArithmeticError if one does not hold.

    The law must come to rest and keep to `max_rate`. This function checks what all such laws have
    in common, and `Law.check_guarantees` checks the rest.
    """
    scenario = law.scenario
    control = scenario.control
    scenario.require_reachable()
    target = scenario.target_counts()
    robots = np.array(scenario.robots)
    rates_on_target = law.rates(target.astype(float), robots)
    require_guarantee(not rates_on_target.any(), "a rate is not 0 on the target")
    exact_rest = "Exact rest: at any swarm size, all rates are 0 on target, and only there."
    if not scenario.edges:
        return [exact_rest]

    tolerated = tolerated_latency(law)
    require_guarantee(tolerated >= control.latency, "the gains are too high for the latency")

    random = np.random.default_rng(0)
    shares = random.dirichlet(np.full(len(target), _TUNING.concentration), _TUNING.probes)
    probes = random.multinomial(scenario.robots, shares).astype(float)
    for counts in probes:
        rates = law.rates(counts, robots)
        leaving_rates = np.bincount(scenario.sources, rates)
        bounded = rates.min() >= 0 and leaving_rates.max() <= control.max_rate
        require_guarantee(bounded, "a rate is negative or exceeds max_rate")
        require_guarantee(rates.any() or (counts == target).all(), "the swarm rests off its target")
    guarantees = law.check_guarantees(probes)
    return [
        "Converges from every start, empty targets included, with fresh counts and every robot "
        f"free to move: {guarantees.convergence}",
        exact_rest,
        f"Busy robots: {guarantees.held_robots}",
        f"Bounded: no robot leaves a region at a rate above max_rate, {control.max_rate:g}/s.",
        f"Decentralised: {guarantees.locality}",
        f"Stale counts: the gains are low enough for counts up to {tolerated:.3g} s old "
        f"(the scenario's latency is {control.latency:g} s). That limit is measured, not proved.",
    ]
