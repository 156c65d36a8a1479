"""The design of `certified`. See "How the gains are chosen" in docs/design.md."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from swarm_tasks.baselines.bounds import fewest_moves, shortest_time
from swarm_tasks.control.laws.certified import GAINS, Certified
from swarm_tasks.control.policy import Policy
from swarm_tasks.design import latency_margin
from swarm_tasks.design.certified.fastest_mixing import fastest_mixing, pressure_gains
from swarm_tasks.design.certified.search import search_gains
from swarm_tasks.design.forecast import Forecast, forecast
from swarm_tasks.design.guarantees import verified_guarantees
from swarm_tasks.scenario.model import Scenario


@dataclass(frozen=True)
class _Tuning:
    """The settings for the first choice of gains, and for comparing it with the search."""

    #: The smallest weight of a region, relative to the mean. A smaller weight would throttle a
    #: region with a small target that robots must cross.
    min_weight: float = 0.5
    #: If the searched gains cost at most this, the design saves the time to simulate the first
    #: choice as an alternative. The cost is time × moves, each as a multiple of a central
    #: planner's.
    acceptable_cost: float = 2.0


_TUNING = _Tuning()


def design_certified(scenario: Scenario, progress: Callable[[str], None], search: bool) -> Policy:
    """Returns a `certified` policy with verified guarantees.

    The first choice of gains comes from `fastest_mixing`. If `search` is set, `search_gains` tries
    to improve on it, and the certificate also gets a forecast.
    """
    if not scenario.edges:
        law = Certified(scenario, np.zeros((len(GAINS), 0)))
        return Policy(law, {"guarantees": verified_guarantees(law), "warnings": []})

    progress("solving for the first choice of gains")
    weights = np.maximum(scenario.target, _TUNING.min_weight / len(scenario.regions))
    mixing = fastest_mixing(scenario, weights / weights.sum())
    allowance = latency_margin.LATENCY_TUNING.design_margin / latency_margin.design_latency(
        scenario
    )
    gains = allowance * pressure_gains(scenario, mixing)
    law = Certified(scenario, gains, *latency_margin.damping(scenario, allowance))
    certificate: dict[str, Any] = {"method": mixing.method, "warnings": list(mixing.warnings)}
    if search:
        law = _searched_or_first_choice(law, certificate, progress)
    certificate["tolerated_latency"] = latency_margin.tolerated_latency(law)
    for warning in certificate["warnings"]:
        progress(f"warning: {warning}")
    return Policy(law, {"guarantees": verified_guarantees(law), **certificate})


def _searched_or_first_choice(
    first_choice: Certified, certificate: dict[str, Any], progress: Callable[[str], None]
) -> Certified:
    """Returns the law from the search, or `first_choice` if the search fails or does worse.

    Adds the method, the forecast and any warning to `certificate`.
    """
    scenario = first_choice.scenario
    progress("working out what a central planner could do")
    time, moves = shortest_time(scenario), fewest_moves(scenario)

    def simulate(law: Certified) -> Forecast:
        progress("simulating the gains")
        return forecast(law, time)

    def cost(result: Forecast) -> float:
        time_ratio = result.time_taken / max(time, 1 / scenario.control.max_rate)
        return time_ratio * (result.moves / max(moves, 1))

    try:
        law = search_gains(scenario, progress)
    except ArithmeticError as error:
        warning = f"the search failed ({error}), so the first choice of gains is kept"
        certificate["warnings"].append(warning)
        law = first_choice
        expected = simulate(first_choice)
    else:
        expected = simulate(law)
        method = "search"
        # Without a planned start, the forecast covers one start of many, so it cannot decide.
        if scenario.initial is not None and time > 0 and cost(expected) > _TUNING.acceptable_cost:
            alternative = simulate(first_choice)
            if alternative.settling_time and cost(alternative) < cost(expected):
                law = first_choice
                expected = alternative
                method = certificate["method"]
        certificate["method"] = method
    certificate |= expected.certificate_entries(time, moves)
    return law
