"""The designs of the paper's three laws. See "The three laws" in docs/theory.md."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.control.controllability import require_controllable
from swarm_tasks.control.forward import input_matrix, rate_matrix
from swarm_tasks.control.laws.base import Law
from swarm_tasks.control.laws.paper import LinearLaw, Lmi, OpenLoop, Proportional
from swarm_tasks.control.policy import Policy
from swarm_tasks.design.linearisation import decay_rate, delay_margin, delay_sentence
from swarm_tasks.errors import ScenarioError
from swarm_tasks.markov.peak_rate import max_rate_warning, peak_rate
from swarm_tasks.scenario.model import Scenario


@dataclass(frozen=True)
class _Tuning:
    """The safety factor on the gains of `lmi`."""

    #: The gains are reduced until the latency is at most this fraction of the delay margin. At a
    #: fraction of 1 the swarm would oscillate for ever.
    latency_headroom: float = 0.75


_TUNING = _Tuning()


def _require_suitable(scenario: Scenario, law: str) -> None:
    require_controllable(scenario)
    if not scenario.edges:
        raise ScenarioError(f"the law {law} needs at least two regions")


def design_open_loop(scenario: Scenario, progress: Callable[[str], None], search: bool) -> Policy:
    """Returns the `open_loop` policy, certified with its decay rate and its switch rate."""
    _require_suitable(scenario, OpenLoop.name)
    law = OpenLoop(scenario)
    target = np.array(scenario.target)
    rates = Policy(law).rates(scenario.target_counts())
    decay = decay_rate(rate_matrix(scenario, rates))
    switching = float(rates @ target[scenario.sources])
    guarantees = [
        f"The mean field converges to the target from every start, at the rate {decay:.3g}/s.",
        f"Robots never stop: on target each still switches {switching:.3g} times a second, and "
        "the head counts keep fluctuating as a multinomial draw does.",
        "The rates are constant, so stale counts do no harm.",
    ]
    return _published_policy(law, guarantees, {"decay_rate": decay, "switch_rate": switching})


def design_proportional(
    scenario: Scenario, progress: Callable[[str], None], search: bool
) -> Policy:
    """Returns the `proportional` policy, certified with its decay rate and its delay margin."""
    _require_suitable(scenario, Proportional.name)
    law = Proportional(scenario)
    decay = decay_rate(_closed_loop(law))
    starts = "every start" if scenario.bidirected else "every start without an empty region"
    claim = (
        f"With fresh counts the mean field converges to the target from {starts}, "
        f"near it at the rate {decay:.3g}/s."
    )
    return _feedback_policy(law, [claim], {"decay_rate": decay})


def design_lmi(scenario: Scenario, progress: Callable[[str], None], search: bool) -> Policy:
    """Returns the `lmi` policy, with the gains reduced if the scenario's latency requires it."""
    _require_suitable(scenario, Lmi.name)
    from swarm_tasks.design.lmi import solve_lmi  # cvxpy takes a second to load

    solution = solve_lmi(scenario, progress)
    claims = []
    tolerated = _TUNING.latency_headroom * delay_margin(_closed_loop(solution.law))
    if scenario.control.latency > tolerated:
        solution = solution.time_scaled(tolerated / scenario.control.latency)
        claims.append(f"The gains are cut to {solution.max_gain:.3g}/s at most, for the latency.")
    claims += [
        f"Near the target, with fresh counts, the mean field converges at {solution.decay_rate:.3g}"
        "/s or faster: the LMI holds with a diagonal P, checked by its eigenvalues.",
        "Nothing is guaranteed from a distant start, where the law can drain a region.",
    ]
    proof = {
        "decay_rate": solution.decay_rate,
        "P": solution.p.tolist(),
        "epsilon": solution.epsilon,
        "max_gain": solution.max_gain,
    }
    return _feedback_policy(solution.law, claims, proof)


def _feedback_policy(law: LinearLaw, claims: list[str], proof: dict[str, Any]) -> Policy:
    """Returns the policy for a linear law.

    The certificate has the law's own sentences (`claims`) and figures (`proof`), and what holds for
    any linear law.
    """
    scenario = law.scenario
    margin = delay_margin(_closed_loop(law))
    delay = delay_sentence(margin, scenario.control.latency)
    if Policy(law).rates(scenario.target_counts()).any():
        rest = f"The target is not whole robots in a swarm of {scenario.robots}, so it never rests."
    else:
        rest = f"All rates are zero on target, so a swarm of {scenario.robots} can come to rest."
    if not scenario.bidirected:
        rest += " A flow against a one-way edge moves other robots too, so rest may take long."
    guarantees = [*claims, delay, rest, law.realisation.describe()]
    return _published_policy(law, guarantees, {**proof, "delay_margin": margin})


def _published_policy(law: Law, guarantees: list[str], figures: dict[str, Any]) -> Policy:
    """Returns the policy with its peak rate, and with a warning if that exceeds `max_rate`."""
    peak, max_rate = peak_rate(Policy(law)), law.scenario.control.max_rate
    uncapped = f"Rates are as published: max_rate does not cap them. They peak at {peak:.3g}/s."
    certificate = {"guarantees": [*guarantees, uncapped], **figures, "peak_rate": peak}
    if warning := max_rate_warning(law.name, peak, max_rate):
        certificate["warnings"] = [warning]
    return Policy(law, certificate)


def _closed_loop(law: LinearLaw) -> Array:
    """Returns the matrix B K of the closed loop, linearised at the target."""
    return input_matrix(law.scenario) @ law.gain_matrix
