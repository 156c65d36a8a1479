"""`law: auto`: simulating `certified` and `relay` from several starts, and keeping the better."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.control.laws.certified import Certified
from swarm_tasks.control.laws.relay import Relay
from swarm_tasks.control.policy import Policy
from swarm_tasks.control.settling import misplaced, settled
from swarm_tasks.design.certified.design import design_certified
from swarm_tasks.design.forecast import forecast, outlook
from swarm_tasks.design.relay import design_relay, edge_lengths
from swarm_tasks.design.trial_starts import TrialStarts, disturbances, strays, worst_losses
from swarm_tasks.scenario.model import Scenario

_SEED = 1958
_DISTURBANCES, _LOSSES, _STRAYS = 6, 2, 2
_EFFORT = 0.25  # of a forecast's, for each start
_PLANNED = 0.3  # the weight of the scenario's own start; the others share the rest
_MUCH_BETTER = 1.5  # times the cost


@dataclass(frozen=True)
class LawScore:
    """A law's time and moves over a central planner's, from each start. The scenario's is first."""

    times: Array
    moves: Array

    @property
    def cost(self) -> float:
        """The mean square weighs one slow recovery more than many that are a little quicker."""
        weights = np.full(len(self.times), (1 - _PLANNED) / (len(self.times) - 1))
        weights[0] = _PLANNED
        return float(np.sqrt(weights @ (self.times**2 * np.sqrt(self.moves))))

    def figures(self) -> dict[str, Any]:
        def pair(time: float, moves: float) -> dict[str, float]:
            return {"time": round(float(time), 2), "moves": round(float(moves), 2)}

        others = self.times[1:], self.moves[1:]
        return {
            "start": pair(self.times[0], self.moves[0]),
            "others": pair(*np.exp(np.log(others).mean(axis=1))),
            "worst": pair(*np.max(others, axis=1)),
        }


def design_auto(scenario: Scenario, progress: Callable[[str], None], search: bool) -> Policy:
    """The better policy. Its certificate's `choice` has both laws' figures, and the reason."""
    certified = design_certified(scenario, progress, search)
    if not scenario.edges:
        return certified
    relay = design_relay(scenario, progress, expect=False)
    progress("simulating both laws from several starts")
    showings = _showings(certified, relay)
    best, other = sorted(showings, key=lambda name: showings[name].cost)
    reason = _reason(scenario, best, other, showings)
    progress(f"chose {best}: {reason}")
    policy = certified if best == Certified.name else relay
    if search and isinstance(policy.law, Relay):
        policy.certificate |= outlook(policy.law)
    figures = {name: showing.figures() for name, showing in showings.items()}
    policy.certificate["choice"] = {"law": best, "reason": reason, **figures}
    return policy


def advice(certified: Policy) -> str | None:
    """For a user who named no law: why `relay` would do much better, if it would."""
    if not certified.scenario.edges:
        return None
    rival = design_relay(certified.scenario, lambda line: None, expect=False)
    showings = _showings(certified, rival)
    if showings[Certified.name].cost < _MUCH_BETTER * showings[Relay.name].cost:
        return None
    reason = _reason(certified.scenario, Relay.name, Certified.name, showings)
    return f"the law relay would do much better here: {reason}. Set `law: auto` under `control`"


def _showings(*policies: Policy) -> dict[str, LawScore]:
    scenario, random = policies[0].scenario, np.random.default_rng(_SEED)
    others = [
        *disturbances(scenario, _DISTURBANCES, random),
        *worst_losses(scenario, _LOSSES),
        *strays(scenario, _STRAYS, random),
    ]
    # A start that is settled already tells the laws apart no better than by chance.
    others = [n for n in others if not settled(n, scenario.target_counts(n.sum()))] or others
    trials = TrialStarts.of(scenario, [scenario.initial_counts(), *others])
    # On a floor each move is also driven, by one of the robots that are misplaced.
    drive = edge_lengths(scenario).mean() / scenario.robot.max_speed if scenario.polygons else 0
    drive /= np.maximum(misplaced(trials.starts.T, trials.targets.T), 1)
    showings = {}
    for policy in policies:
        assert isinstance(policy.law, Certified | Relay)
        results = [
            forecast(policy.law, time, start.astype(np.int64), _EFFORT)
            for start, time in zip(trials.starts.T, trials.times, strict=True)
        ]
        times = np.maximum([result.time_taken for result in results], trials.times / 2)
        moves = np.maximum([result.moves for result in results], trials.moves)
        if scenario.polygons:
            # The driving would else outweigh the time, and favour a run that was cut off early.
            made = [
                result.moves if result.settling_time is None else math.inf for result in results
            ]
            times = times * np.maximum(trials.moves / np.maximum(made, 1), 1)
        showings[policy.law.name] = LawScore(
            (times + drive * moves) / (trials.times + drive * trials.moves), moves / trials.moves
        )
    return showings


def _reason(scenario: Scenario, name: str, rival: str, showings: dict[str, LawScore]) -> str:
    a, b = showings[name].figures(), showings[rival].figures()
    others = len(showings[name].times) - 1

    def both(start: str, key: str) -> str:
        return f"{a[start][key]:.1f} against {b[start][key]:.1f}"

    return (
        f"over a central planner's time{', driving included' * bool(scenario.polygons)}, {name} "
        f"against {rival} takes {both('start', 'time')} from the scenario's start, "
        f"{both('others', 'time')} from {others} other starts, and {both('worst', 'time')} at "
        f"worst; its moves from those are {both('others', 'moves')}"
    )
