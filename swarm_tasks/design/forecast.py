"""What to expect of a policy: a seeded simulation from the scenario's start."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from swarm_tasks.arrays import IntArray
from swarm_tasks.baselines.bounds import fewest_moves, shortest_time
from swarm_tasks.control.laws.certified import Certified
from swarm_tasks.control.laws.relay import Relay
from swarm_tasks.control.policy import Policy
from swarm_tasks.control.settling import misplaced
from swarm_tasks.design.latency_margin import tolerated_latency
from swarm_tasks.markov.ensemble import simulate

_SEED = 2017
_PATIENCE = 100  # times the shortest time
_SHORT_STEP, _LONG_STEP = 0.02, 0.25  # of 1/peak rate
# The effort, in runs × choices × steps, where every region has the busiest one's choices.
_RUN_WORK, _WORK, _STEP_OVERHEAD = 4000, 2e7, 2000


@dataclass(frozen=True)
class Forecast:
    """Medians over the runs. A time is None if it lies beyond `duration`; moves stop there."""

    settling_time: float | None
    rest_time: float | None
    moves: float
    runs: int
    duration: float

    @property
    def time_taken(self) -> float:
        """Until it settled, or for as long as it was watched."""
        return self.duration if self.settling_time is None else self.settling_time

    def beside(self, time: float, moves: int) -> dict[str, Any]:
        """With a central planner's figures, as keys of a certificate."""
        return {"shortest_time": round(time, 3), "fewest_moves": moves, "expected": asdict(self)}


def outlook(law: Certified | Relay) -> dict[str, Any]:
    """The bounds and the forecast from the scenario's start, as keys of a certificate."""
    time = shortest_time(law.scenario)
    return forecast(law, time).beside(time, fewest_moves(law.scenario))


def forecast(
    law: Certified | Relay, least_time: float, start: IntArray | None = None, effort: float = 1.0
) -> Forecast:
    """Simulate a law that keeps to `max_rate`, with stale counts and without travel time.

    It uses the discrete-time chain, whose cost does not grow with the swarm. Only a large scenario
    gets steps as long as the gains tolerate. A smaller `effort` means fewer runs and steps.
    """
    scenario, policy, longest_step = law.scenario, Policy(law), tolerated_latency(law)
    max_rate, latency = scenario.control.max_rate, scenario.control.latency
    choices = len(scenario.regions) * (np.bincount(scenario.sources).max() + 1)
    runs = int(np.clip(effort * _RUN_WORK // choices, 1, 41 * effort))
    steps = max(int(effort * _WORK / (runs * choices + _STEP_OVERHEAD)), 1)
    scale = max(least_time, 2 / max_rate)
    step = min(max(_SHORT_STEP / max_rate, 8 * scale / steps), _LONG_STEP / max_rate, longest_step)
    # Counts that lag by whole steps are on average half a step older than that.
    lag = max(math.floor(latency / step - 0.5), 0)
    step = min(max(latency / (lag + 0.5), step), _LONG_STEP / max_rate) if lag else step
    duration = min(_PATIENCE * scale, steps * step)
    samples = min(max(10**6 // (runs * len(scenario.regions)), 2), 4001)
    start = scenario.initial_counts() if start is None else start
    result = simulate(
        policy, start, duration, runs, _SEED, latency=lag * step, step=step, samples=samples
    )
    on_target = misplaced(result.counts, policy.target_counts(int(start.sum()))) == 0
    stays = np.logical_and.accumulate(on_target[:, ::-1], axis=1)
    rest_times = np.append(result.times, np.inf)[samples - stays.sum(axis=1)]
    settling, rest = (float(np.median(times)) for times in (result.settling_times, rest_times))
    return Forecast(
        settling_time=round(settling, 3) if settling < math.inf else None,
        rest_time=round(rest, 3) if rest < math.inf else None,
        moves=float(np.median(result.moves)),
        runs=runs,
        duration=round(duration, 3),
    )
