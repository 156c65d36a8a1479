"""The forecast in a certificate, which comes from a seeded simulation of the policy."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from swarm_tasks.arrays import IntArray
from swarm_tasks.baselines.bounds import fewest_moves, shortest_time
from swarm_tasks.control.laws.base import Law
from swarm_tasks.control.policy import Policy
from swarm_tasks.control.settling import misplaced
from swarm_tasks.design.latency_margin import tolerated_latency
from swarm_tasks.markov.ensemble import simulate

_SEED = 2017


@dataclass(frozen=True)
class _Tuning:
    """The effort of a forecast.

    Work is counted in *choices*. In each step of each run, a region has one choice for each of its
    edges, and one for staying.
    """

    #: The number of runs on a small graph. More runs give steadier medians, but leave each run
    #: fewer steps within the budget `work`.
    max_runs: int = 41
    #: A large graph gets fewer runs, so that one step of all runs has at most this many choices.
    #: That leaves each run enough steps.
    max_choices_per_step: int = 4000
    #: The budget of choices over all runs and steps, which bounds the computing time.
    work: float = 2e7
    #: The Python overhead of one step, in choices. It dominates on a small graph.
    step_overhead: int = 2000
    #: The preferred step, in units of 1/max_rate. A short step is close to the exact process.
    min_step: float = 0.02
    #: The longest step, in units of 1/max_rate, for a scenario that is too large for short steps.
    #: Longer steps would be too far from the exact process.
    max_step: float = 0.25
    #: Steps are lengthened until the budget covers this multiple of the central planner's time.
    #: With less, a run could end before it settles.
    min_duration: float = 8
    #: The simulation stops at this multiple of the central planner's time, so that a swarm which
    #: never rests does not use up the whole budget.
    max_duration: float = 100
    #: The limit on runs × samples × regions, which bounds the memory.
    max_stored_counts: int = 10**6
    #: The most samples of one run. They set the resolution of `rest_time`.
    max_samples: int = 4001


_TUNING = _Tuning()


@dataclass(frozen=True)
class Forecast:
    """The expected performance of a law. Times and moves are medians over the runs."""

    #: The time in s until the swarm is settled; None if that is after `duration`.
    settling_time: float | None
    #: The time in s until the swarm is exactly on target; None if that is after `duration`.
    rest_time: float | None
    #: The moves made within `duration`.
    moves: float
    #: The number of runs.
    runs: int
    #: The simulated time, in s.
    duration: float
    #: The last head counts of the run with the median number of misplaced robots.
    final_counts: IntArray = field(compare=False, repr=False)

    @property
    def time_taken(self) -> float:
        """The settling time in s, or the simulated duration if the swarm did not settle."""
        return self.duration if self.settling_time is None else self.settling_time

    def certificate_entries(self, time: float, moves: int) -> dict[str, Any]:
        """Returns this forecast and a central planner's `time` in s and `moves`, as JSON values."""
        expected = {key: value for key, value in asdict(self).items() if key != "final_counts"}
        return {"shortest_time": round(time, 3), "fewest_moves": moves, "expected": expected}


def forecast_entries(law: Law) -> dict[str, Any]:
    """Returns the forecast and the two bounds from the scenario's start, as certificate entries."""
    time = shortest_time(law.scenario)
    return forecast(law, time).certificate_entries(time, fewest_moves(law.scenario))


def forecast(
    law: Law,
    planner_time: float,
    start: IntArray | None = None,
    effort: float = 1.0,
    min_step: float = _TUNING.min_step,
) -> Forecast:
    """Returns the result of simulating a law with the scenario's latency, without travel time.

    The simulation uses the discrete-time chain, whose cost does not grow with the swarm. Its steps
    are short, except in a large scenario, where they may be as long as the gains tolerate.

    Args:
        law: a law that keeps to `max_rate` and has a `loop_gain`.
        planner_time: a central planner's settling time in s, which sets the time scale.
        start: the head counts at time 0, shape (regions,); by default the scenario's start.
        effort: a factor on the number of runs and on the budget of work.
        min_step: the preferred step, in units of 1/max_rate. With a longer step, the same work
            covers a longer time.
    """
    scenario = law.scenario
    policy = Policy(law)
    max_rate = scenario.control.max_rate
    # The chain pads every region's choices to those of the region with the most edges.
    choices = len(scenario.regions) * (np.bincount(scenario.sources).max() + 1)
    affordable_runs = effort * _TUNING.max_choices_per_step // choices
    runs = int(np.clip(affordable_runs, 1, _TUNING.max_runs * effort))
    steps = max(int(effort * _TUNING.work / (runs * choices + _TUNING.step_overhead)), 1)
    time_scale = max(planner_time, 2 / max_rate)
    affordable_step = _TUNING.min_duration * time_scale / steps
    step, lag = _step_and_lag(law, max(min_step / max_rate, affordable_step))
    duration = min(_TUNING.max_duration * time_scale, steps * step)
    affordable_samples = _TUNING.max_stored_counts // (runs * len(scenario.regions))
    samples = min(max(affordable_samples, 2), _TUNING.max_samples)
    start = scenario.initial_counts() if start is None else start
    result = simulate(
        policy, start, duration, runs, _SEED, latency=lag * step, step=step, samples=samples
    )
    misplaced_robots = misplaced(result.counts, policy.target_counts(int(start.sum())))
    stays_on_target = np.logical_and.accumulate(misplaced_robots[:, ::-1] == 0, axis=1)
    rest_times = np.append(result.times, np.inf)[samples - stays_on_target.sum(axis=1)]
    settling, rest = (float(np.median(times)) for times in (result.settling_times, rest_times))
    return Forecast(
        settling_time=round(settling, 3) if settling < math.inf else None,
        rest_time=round(rest, 3) if rest < math.inf else None,
        moves=float(np.median(result.moves)),
        runs=runs,
        duration=round(duration, 3),
        final_counts=result.final[misplaced_robots[:, -1].argsort(kind="stable")[runs // 2]].copy(),
    )


def _step_and_lag(law: Law, wanted_step: float) -> tuple[float, int]:
    """Returns the chain's step in s, and by how many whole steps the counts lag.

    The step is near `wanted_step`, in s, unless that is too long for the chain or for the gains.
    """
    control = law.scenario.control
    max_step = _TUNING.max_step / control.max_rate
    step = min(wanted_step, max_step, tolerated_latency(law))
    # Counts that lag by whole steps are on average half a step older than that.
    lag = max(math.floor(control.latency / step - 0.5), 0)
    if lag:
        step = min(max(control.latency / (lag + 0.5), step), max_step)
    return step, lag
