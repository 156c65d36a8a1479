"""Checking a designed law against the conditions of each guarantee. docs/design.md proves them."""

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.control.laws.base import Law
from swarm_tasks.control.laws.certified import Certified
from swarm_tasks.control.laws.relay import Relay
from swarm_tasks.design.latency_margin import tolerated_latency

_PROBES = 8


def verified_guarantees(law: Certified | Relay) -> list[str]:
    """A sentence for each guarantee. Raises ArithmeticError if one does not hold."""
    scenario, control = law.scenario, law.scenario.control
    scenario.require_reachable()
    target, robots = scenario.target_counts(), np.array(scenario.robots)
    _require(not law.rates(target.astype(float), robots).any(), "a rate is not 0 on the target")
    rest = "Exact rest: at any swarm size, all rates are 0 on the whole-robot target alone."
    if not scenario.edges:
        return [rest]

    tolerated = tolerated_latency(law)
    _require(tolerated >= control.latency, "the gains are too high for the latency")

    random = np.random.default_rng(0)
    shares = random.dirichlet(np.full(len(target), 0.3), _PROBES)
    probes = random.multinomial(scenario.robots, shares).astype(float)
    for counts in probes:
        rates = law.rates(counts, robots)
        leaving = np.bincount(scenario.sources, rates)
        _require(rates.min() >= 0 and leaving.max() <= control.max_rate, "a rate passes max_rate")
        _require(rates.any() or (counts == target).all(), "the swarm rests off its target")
    converges, held, local = (
        _of_relay(law, probes) if isinstance(law, Relay) else _of_certified(law, probes)
    )
    return [
        "Converges from every start, empty targets included, with fresh counts and every robot "
        f"free to move: {converges}",
        rest,
        f"Busy robots: {held}",
        f"Bounded: no robot leaves a region at a rate above max_rate, {control.max_rate:g}/s.",
        f"Decentralised: {local}",
        f"Stale counts: the gains keep the stale-count rule for counts up to {tolerated:.3g} s old "
        f"(the scenario's latency is {control.latency:g} s). That rule is measured, not proved.",
    ]


def _of_certified(law: Certified, probes: Array) -> tuple[str, str, str]:
    """Why it converges, what holds while robots are busy, and what a robot needs."""
    robots, push = np.array(law.scenario.robots), law.gains[0].min()
    _require(push > 0 and 0 <= law.gains.min() <= law.gains.max() < np.inf, "a gain is off")
    for counts in probes:
        heard, own = _around_fullest(law, counts)
        same = law.rates(counts * heard, robots) == law.rates(counts, robots)
        _require(same[own].all(), "a rate is not local")
    return (
        f"every region can reach every other, and every edge pushes (at {push:.2g}/s or more). In "
        "the mean field the number of misplaced robots never rises.",
        "while they hold a region above its target, a vacancy elsewhere may stay open or move from "
        "region to region, and the swarm may not rest. It converges once they finish. The law "
        "relay fills such a vacancy with a spare, if the target has `rest`.",
        "a robot needs only the swarm's size, its own region's count, and those of the regions "
        "that it can enter.",
    )


def _of_relay(law: Relay, probes: Array) -> tuple[str, str, str]:
    scenario, robots = law.scenario, np.array(law.scenario.robots)
    for counts in probes:
        distances, rates = law.distances(counts, robots), law.rates(counts, robots)
        nearer = distances[scenario.destinations] < distances[scenario.sources]
        _require(nearer[rates > 0].all(), "a move leads no nearer to a vacancy")
        heard, own = _around_fullest(law, counts)
        same = law.rates_given(counts * heard, robots, np.where(heard, distances, 0)) == rates
        _require(same[own].all(), "a rate is not local")
    return (
        "every region can reach every other, only a surplus leaves, and each move leads nearer to "
        "a vacancy. The number of misplaced robots never rises.",
        _of_relay_with_held_robots(law, probes),
        "a robot needs only the swarm's size, and what its own region and those that it can enter "
        "relay. Each region works that out from its own robots and what its neighbours relay.",
    )


def _of_relay_with_held_robots(law: Relay, probes: Array) -> str:
    scenario, robots = law.scenario, np.array(law.scenario.robots)
    afterwards = "The swarm rests meanwhile, and reaches the exact target once they finish."
    if scenario.rest is None:
        return (
            "while they hold a region above its target, as many places elsewhere stay open, since "
            f"a target without `rest` has no spares. {afterwards}"
        )
    rest = scenario.index[scenario.rest]
    fixed = np.arange(len(scenario.regions)) != rest
    for counts in probes:  # with every robot outside the rest region held
        sums = law.held_surplus(counts * fixed, robots)
        distances = law.distances(counts, robots, held_surplus=sums)
        rates = law.rates_given(counts, robots, distances, held_surplus=sums)
        needed = counts[rest] > 0 and (counts < scenario.target_counts())[fixed].any()
        _require(rates[scenario.sources == rest].any() == needed, "a spare is sent or kept wrongly")
    return (
        f"while they hold a region above its target, spares from {scenario.rest} fill the "
        f"vacancies, as long as a spare is free. {afterwards}"
    )


def _around_fullest(law: Law, counts: Array) -> tuple[np.ndarray, np.ndarray]:
    """Which regions a robot in the fullest one hears, and which edges it can take."""
    region = int(counts.argmax())
    return np.isin(np.arange(len(counts)), law.needs(region)), law.scenario.sources == region


def _require(holds: object, otherwise: str) -> None:
    if not holds:
        raise ArithmeticError(f"the design failed its own check: {otherwise}")
