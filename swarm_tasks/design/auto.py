"""The design for `law: auto`, which simulates `certified` and `relay` and keeps the better law.

See "auto" in docs/design.md.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.baselines.bounds import fewest_moves
from swarm_tasks.control.laws.base import Law
from swarm_tasks.control.policy import Policy
from swarm_tasks.control.settling import TOLERANCE, misplaced
from swarm_tasks.design.certified.design import design_certified
from swarm_tasks.design.forecast import Forecast, forecast, forecast_entries
from swarm_tasks.design.relay import design_relay, edge_lengths
from swarm_tasks.design.trial_starts import (
    TrialStarts,
    disturbed_starts,
    stray_starts,
    worst_loss_starts,
)
from swarm_tasks.scenario.model import Scenario

_SEED = 1958


@dataclass(frozen=True)
class _Tuning:
    """The settings of the comparison between two laws."""

    #: The number of starts from `disturbed_starts`. Each start costs one forecast for each law.
    disturbed_starts: int = 6
    #: The number of starts from `worst_loss_starts`, which test the recovery from a large loss.
    worst_loss_starts: int = 2
    #: The number of starts from `stray_starts`, which test how soon one misplaced robot finds the
    #: vacancy.
    stray_starts: int = 2
    #: The effort for each start, as a fraction of a full forecast's. More effort makes the
    #: comparison less noisy, and slower.
    effort: float = 0.25
    #: The step of the simulations, in units of 1/max_rate. It is five times a forecast's, so that
    #: the same work lasts until the last robot arrives. A longer step is a worse approximation.
    step: float = 0.1
    #: A run that was cut off is extrapolated to at most this multiple of its time and moves. The
    #: limit gives a finite cost to a run that has come no nearer to the target.
    max_extrapolation: float = 10.0
    #: The weight of the scenario's own start in the cost. The other starts share the rest equally.
    #: A larger weight favours the law that starts well over the law that recovers well.
    planned_weight: float = 0.3
    #: `relay` is recommended if `certified` costs at least this many times as much. With a smaller
    #: ratio, users would be warned about small differences.
    advice_cost_ratio: float = 1.5


_TUNING = _Tuning()


@dataclass(frozen=True)
class LawScore:
    """A law's times and moves until exactly on target, as multiples of a central planner's.

    Both arrays have shape (starts,), and begin with the scenario's own start.
    """

    times: Array
    moves: Array

    @property
    def cost(self) -> float:
        """The square root of the weighted mean of time² · √moves over the starts.

        The square makes one slow recovery count for more than many slightly faster recoveries.
        """
        weights = np.full(len(self.times), (1 - _TUNING.planned_weight) / (len(self.times) - 1))
        weights[0] = _TUNING.planned_weight
        return float(np.sqrt(weights @ (self.times**2 * np.sqrt(self.moves))))

    def figures(self) -> dict[str, Any]:
        """Returns the ratios for the certificate.

        `start` is for the scenario's start. `others` is the geometric mean over the other starts,
        and `worst` is their maximum.
        """

        def pair(time: float, moves: float) -> dict[str, float]:
            return {"time": round(float(time), 2), "moves": round(float(moves), 2)}

        others = self.times[1:], self.moves[1:]
        return {
            "start": pair(self.times[0], self.moves[0]),
            "others": pair(*np.exp(np.log(others).mean(axis=1))),
            "worst": pair(*np.max(others, axis=1)),
        }


def design_auto(scenario: Scenario, progress: Callable[[str], None], search: bool) -> Policy:
    """Returns the policy with the lower cost. Its certificate explains that under `choice`."""
    certified = design_certified(scenario, progress, search)
    if not scenario.edges:
        return certified
    relay = design_relay(scenario, progress, with_forecast=False)
    progress("simulating both laws from several starts")
    scores = _score_laws(certified, relay)
    winner, loser = sorted(scores, key=lambda policy: scores[policy].cost)
    reason = _describe_comparison(winner, loser, scores)
    progress(f"chose {winner.law.name}: {reason}")
    if search and "expected" not in winner.certificate:
        winner.certificate |= forecast_entries(winner.law)
    figures = {policy.law.name: score.figures() for policy, score in scores.items()}
    winner.certificate["choice"] = {"law": winner.law.name, "reason": reason, **figures}
    return winner


def relay_advice(certified: Policy) -> str | None:
    """Returns a warning if `relay` would do much better than this policy, and otherwise None.

    The warning is meant for a user who named no law, and so got `certified`.
    """
    if not certified.scenario.edges:
        return None
    relay = design_relay(certified.scenario, lambda line: None, with_forecast=False)
    scores = _score_laws(certified, relay)
    if scores[certified].cost < _TUNING.advice_cost_ratio * scores[relay].cost:
        return None
    reason = _describe_comparison(relay, certified, scores)
    return f"the law relay would do much better here: {reason}. Set `law: auto` under `control`"


def _score_laws(*policies: Policy) -> dict[Policy, LawScore]:
    """Returns the score of each policy, from the same starts. All must have the same scenario."""
    trials = _trial_starts(policies[0].scenario)
    return {policy: _score(policy.law, trials) for policy in policies}


def _trial_starts(scenario: Scenario) -> TrialStarts:
    """Returns the scenario's start, followed by seeded starts that stand for disturbances."""
    random = np.random.default_rng(_SEED)
    others = [
        *disturbed_starts(scenario, _TUNING.disturbed_starts, random),
        *worst_loss_starts(scenario, _TUNING.worst_loss_starts),
        *stray_starts(scenario, _TUNING.stray_starts, random),
    ]
    # From a start that is already on target, the laws do not differ.
    off_target = [
        start for start in others if misplaced(start, scenario.target_counts(start.sum()))
    ]
    return TrialStarts.with_bounds(scenario, [scenario.initial_counts(), *(off_target or others)])


def _score(law: Law, trials: TrialStarts) -> LawScore:
    """Simulates `law` from each start. On a floor, the times include an estimate of the driving."""
    scenario = law.scenario
    misplaced_robots = np.maximum(misplaced(trials.starts.T, trials.targets.T), 1)
    planner_times = _planner_rest_times(scenario, trials, misplaced_robots)
    results = [
        _until_on_target(scenario, forecast(law, time, start, _TUNING.effort, _TUNING.step), moves)
        for start, time, moves in zip(
            trials.starts.T.astype(np.int64), planner_times, trials.moves, strict=True
        )
    ]
    times, moves = np.maximum(np.transpose(results), (planner_times / 2, trials.moves))
    if scenario.polygons:
        # The misplaced robots drive in parallel, so they share the driving time of the moves.
        edge_time = edge_lengths(scenario).mean() / scenario.robot.max_speed
        times = times + edge_time * moves / misplaced_robots
        planner_times = planner_times + edge_time * trials.moves / misplaced_robots
    return LawScore(times / planner_times, moves / trials.moves)


def _planner_rest_times(scenario: Scenario, trials: TrialStarts, misplaced_robots: Array) -> Array:
    """Estimates a central planner's time in s until its last robot is placed, for each start.

    A swarm counts as settled while k robots are still misplaced, and the slowest of those leaves
    after about ln(1 + k) / max_rate. Each robot also waits 1 / max_rate before each of its moves.
    """
    mean_wait = 1 / scenario.control.max_rate
    tolerated = np.minimum(misplaced_robots, np.floor(TOLERANCE * trials.starts.sum(axis=0)))
    return np.maximum(
        trials.times + mean_wait * np.log1p(tolerated), mean_wait * trials.moves / misplaced_robots
    )


def _until_on_target(scenario: Scenario, result: Forecast, needed: float) -> tuple[float, float]:
    """Returns the time in s and the moves until the swarm is exactly on target.

    `needed` is the fewest moves from the start. A run that was cut off is extrapolated from the
    fewest moves that it still needs. That number is taken to fall exponentially, as it does when
    robots leave at constant rates, and the remaining moves to be as wasteful as those so far.
    """
    if result.rest_time is not None:
        return result.rest_time, result.moves
    remaining = fewest_moves(scenario, result.final_counts)
    least_share = 1 / _TUNING.max_extrapolation
    share_of_time = max(1 - math.log1p(remaining) / math.log1p(needed), least_share)
    share_of_moves = max(1 - remaining / needed, least_share)
    return result.duration / share_of_time, result.moves / share_of_moves


def _describe_comparison(winner: Policy, loser: Policy, scores: dict[Policy, LawScore]) -> str:
    """Returns a sentence that gives the winner's figures against the loser's."""
    winning, losing = scores[winner].figures(), scores[loser].figures()
    other_starts = len(scores[winner].times) - 1
    driving = ", driving included" if winner.scenario.polygons else ""

    def both(start: str, key: str) -> str:
        return f"{winning[start][key]:.1f} against {losing[start][key]:.1f}"

    return (
        f"in multiples of a central planner's time{driving}, {winner.law.name} against "
        f"{loser.law.name} takes {both('start', 'time')} from the scenario's start, "
        f"{both('others', 'time')} from {other_starts} other starts, and {both('worst', 'time')} "
        f"at worst; from the other starts it makes {both('others', 'moves')} times the fewest moves"
    )
