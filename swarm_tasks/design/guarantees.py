"""Checks of a designed law against the conditions of the guarantees that docs/design.md proves."""

from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.laws.base import Law, require_guarantee
from swarm_tasks.control.laws.mixed_relay import MixedRelay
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
    scenario.require_reachable()
    target = scenario.target_counts()
    robots = np.array(scenario.robots)
    rates_on_target = law.rates(target.astype(float), robots)
    require_guarantee(not rates_on_target.any(), "a rate is not 0 on the target")
    exact_rest = "Exact rest: at any swarm size, all rates are 0 on target, and only there."
    if not scenario.edges:
        return [exact_rest]

    stale_counts = _verified_latency(law)
    probes = _probes(law, scenario.robots, np.random.default_rng(0)).astype(float)
    for counts in probes:
        rates = law.rates(counts, robots)
        _require_bounded(law, rates)
        require_guarantee(rates.any() or (counts == target).all(), "the swarm rests off its target")
    guarantees = law.check_guarantees(probes)
    return [
        "Converges from every start, empty targets included, with fresh counts and every robot "
        f"free to move: {guarantees.convergence}",
        exact_rest,
        f"Busy robots: {guarantees.held_robots}",
        _describe_bound(law),
        f"Decentralised: {guarantees.locality}",
        stale_counts,
    ]


def verified_mixed_guarantees(law: MixedRelay) -> list[str]:
    """Does what `verified_guarantees` does, for the law `relay` with kinds or priorities.

    The quotas come from a maximum flow over the whole fleet, and the rates from the relayed
    distances, so each checks the other.
    """
    scenario = law.scenario
    scenario.require_reachable()
    stale_counts = _verified_latency(law)
    random = np.random.default_rng(0)
    probes = np.stack([_probes(law, kind.robots, random) for kind in scenario.fleet], axis=-1)
    for counts in (scenario.initial_kind_counts(), *probes):
        rates = law.rates_by_kind(counts)
        for kind_rates in rates:
            _require_bounded(law, kind_rates)
        require_guarantee(not rates[~law.passable].any(), "a robot takes a door that is too narrow")
        on_target = law.places.staffing(counts).on_target
        require_guarantee(
            rates.any() != on_target, "the swarm rests off its target, or moves on it"
        )
    return [
        "Converges from every start, with probability 1 and fresh counts: only a robot that its "
        "region can spare leaves, and it follows the shortest chain of moves and swaps that fills "
        "a place. The number of filled places never falls.",
        "Exact rest: all rates are 0 if, and only if, no assignment of the robots fills more "
        "places, or fills the regions under `priority` better.",
        "Busy robots: they keep their regions, and the other robots fill as many of the remaining "
        "places as they can.",
        _describe_bound(law),
        "Decentralised: a robot needs only the values for its kind that its own region and the "
        "regions that it can enter relay. Each region computes them from its own robots, its "
        "neighbours' values and its quota. The quota is its target, unless the fleet is short.",
        stale_counts,
    ]


def _probes(law: Law, robots: int, random: np.random.Generator) -> IntArray:
    """Returns random head counts that sum to `robots`, shape (probes, regions)."""
    concentrations = np.full(len(law.scenario.regions), _TUNING.concentration)
    return random.multinomial(robots, random.dirichlet(concentrations, _TUNING.probes))


def _require_bounded(law: Law, rates: Array) -> None:
    leaving_rates = np.bincount(law.scenario.sources, rates)
    bounded = rates.min() >= 0 and leaving_rates.max() <= law.scenario.control.max_rate
    require_guarantee(bounded, "a rate is negative or exceeds max_rate")


def _describe_bound(law: Law) -> str:
    max_rate = law.scenario.control.max_rate
    return f"Bounded: no robot leaves a region at a rate above max_rate, {max_rate:g}/s."


def _verified_latency(law: Law) -> str:
    """Checks that the gains suit the scenario's latency, and returns the sentence that says so."""
    tolerated, latency = tolerated_latency(law), law.scenario.control.latency
    require_guarantee(tolerated >= latency, "the gains are too high for the latency")
    return (
        f"Stale counts: the gains are low enough for counts up to {tolerated:.3g} s old "
        f"(the scenario's latency is {latency:g} s). That limit is measured, not proved."
    )
