"""Designing the default law: a first choice of gains, a search, and a check of the better."""

import math
from collections.abc import Callable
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

_LEAST_WEIGHT = 0.5  # of the mean; a smaller weight chokes a region that robots must cross
_GOOD_ENOUGH = 2.0  # time × moves, over their bounds; below it the first choice is not tried


def design_certified(scenario: Scenario, progress: Callable[[str], None], search: bool) -> Policy:
    """The policy, with the guarantees that were verified and, after a search, what to expect."""
    if not scenario.edges:
        law = Certified(scenario, np.zeros((len(GAINS), 0)))
        return Policy(law, {"guarantees": verified_guarantees(law), "warnings": []})

    progress("solving for the first choice of gains")
    weights = np.maximum(scenario.target, _LEAST_WEIGHT / len(scenario.regions))
    mixing = fastest_mixing(scenario, weights / weights.sum())
    allowance = latency_margin.DESIGN_MARGIN / latency_margin.design_latency(scenario)
    gains = allowance * pressure_gains(scenario, mixing)
    law = Certified(scenario, gains, *latency_margin.damping(scenario, allowance))
    facts: dict[str, Any] = {"method": mixing.method, "warnings": list(mixing.warnings)}
    if search:
        law = _improved(law, facts, progress)
    facts["tolerated_latency"] = latency_margin.tolerated_latency(law)
    for warning in facts["warnings"]:
        progress(f"warning: {warning}")
    return Policy(law, {"guarantees": verified_guarantees(law), **facts})


def _improved(
    first: Certified, facts: dict[str, Any], progress: Callable[[str], None]
) -> Certified:
    """The searched law, or the first choice if it does better. Adds its findings to `facts`."""
    scenario = first.scenario
    progress("working out what a central planner could do")
    time, moves = shortest_time(scenario), fewest_moves(scenario)

    def tried(law: Certified) -> Forecast:
        progress("simulating the gains")
        return forecast(law, time)

    def ratios(result: Forecast) -> tuple[float, float]:
        least = max(time, 1 / scenario.control.max_rate)
        return result.time_taken / least, result.moves / max(moves, 1)

    try:
        law = search_gains(scenario, progress)
    except ArithmeticError as error:
        facts["warnings"].append(f"the search failed ({error}); the first choice of gains stands")
        law, expected = first, tried(first)
    else:
        expected, method = tried(law), "search"
        # Without a planned start the forecast shows one start of many, and is no ground to choose.
        if scenario.initial is not None and time > 0 and math.prod(ratios(expected)) > _GOOD_ENOUGH:
            rival = tried(first)
            if rival.settling_time and math.prod(ratios(rival)) < math.prod(ratios(expected)):
                law, expected, method = first, rival, facts["method"]
        facts["method"] = method
    facts |= expected.beside(time, moves)
    return law
