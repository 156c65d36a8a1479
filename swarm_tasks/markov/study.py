"""Many runs from a scenario's start, with all that the user leaves open chosen to suit it."""

import math
import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from swarm_tasks.arrays import IntArray
from swarm_tasks.control.policy import Policy
from swarm_tasks.control.settling import settled, settling_time
from swarm_tasks.markov.ensemble import Ensemble, simulate
from swarm_tasks.markov.mean_field import mean_field

#: Between the samples of the duration that is tried first.
INTERVALS = 200
_RUNS, _RUNS_TIMES_EDGES = 100, 4000
_MOST_EXTENSIONS = 3
_MOST_DOUBLINGS = 20
_AFFORDABLE_MOVES = 50_000  # some seconds of the exact process
_LEAVING_PER_STEP = 0.05


@dataclass(frozen=True)
class Study:
    """The runs, and how they were made. `step` is None for the exact process."""

    policy: Policy
    ensemble: Ensemble
    seed: int
    latency: float
    step: float | None

    @cached_property
    def summary(self) -> dict[str, Any]:
        """As JSON values. A swarm that cannot rest is judged by the second half's average."""
        policy, ensemble, scenario = self.policy, self.ensemble, self.policy.scenario
        settled_runs = int(np.isfinite(ensemble.settling_times).sum())
        converged = settled_runs == len(ensemble.moves)
        if not comes_to_rest(policy):
            average = ensemble.counts[:, len(ensemble.times) // 2 :].mean(axis=(0, 1))
            converged |= bool(settled(average / scenario.robots, scenario.target))
        return {
            "scenario": scenario.name,
            "law": policy.law.name,
            "regions": list(scenario.regions),
            "robots": scenario.robots,
            "runs": len(ensemble.moves),
            "duration": float(ensemble.times[-1]),
            "initial": ensemble.counts[0, 0].tolist(),
            "target": policy.target_counts().tolist(),
            "final": ensemble.final.mean(axis=0).tolist(),
            "final_deviation": ensemble.final.std(axis=0).tolist(),
            "converged": converged,
            "settled_runs": settled_runs,
            "settling_time": _finite(np.median(ensemble.settling_times)),
            "moves": float(np.median(ensemble.moves)),
            "each_run": {
                "settling_time": [_finite(time) for time in ensemble.settling_times],
                "moves": ensemble.moves.tolist(),
                "switches": ensemble.switches.tolist(),
            },
            "seed": self.seed,
            "latency": self.latency,
            "step": self.step,
        }


def _finite(time: float) -> float | None:
    return float(time) if time < math.inf else None


def run_study(
    policy: Policy,
    *,
    runs: int | None = None,
    seed: int | None = None,
    duration: float | None = None,
    latency: float | None = None,
    step: float | None = None,
    exact: bool = False,
    trace: Sequence[str] = (),
    progress: Callable[[str], None] = lambda line: None,
) -> Study:
    """`simulate`, with each None chosen here. `exact` forbids a step, however large the swarm."""
    scenario, start = policy.scenario, policy.scenario.initial_counts()
    runs = runs or max(1, min(_RUNS, _RUNS_TIMES_EDGES // max(len(scenario.edges), 1)))
    seed = secrets.randbelow(10**6) if seed is None else seed
    latency = scenario.control.latency if latency is None else latency
    # The last robots of a small swarm can take much longer than the mean field does.
    extensions = _MOST_EXTENSIONS if duration is None and comes_to_rest(policy) else 0
    duration = duration or long_enough(policy, start)
    if step is None and not exact:
        step = affordable_step(policy, start, duration, latency)
    run_for = partial(simulate, policy, start, runs=runs, seed=seed, latency=latency, step=step)
    for factor in (2**k for k in range(extensions + 1)):
        progress(f"simulating {duration * factor:g} s")
        ensemble = run_for(duration * factor, samples=INTERVALS * factor + 1, trace=trace)
        # Where waiting is cheap and the law promises it, wait for the last robot to stop.
        moving = policy.law.comes_to_rest and step is None and policy.rates(ensemble.final).any()
        if ensemble.settling_times.max() < math.inf and not moving:
            break
    return Study(policy, ensemble, seed, latency, step)


def comes_to_rest(policy: Policy) -> bool:
    """Whether every rate is zero at the whole-robot target."""
    return not policy.rates(policy.target_counts()).any()


def long_enough(policy: Policy, counts: IntArray) -> float:
    """A round duration in s, about three times what the mean field takes to settle or to stall."""
    scenario, robots = policy.scenario, int(counts.sum())
    aim = (
        policy.target_counts(robots) / robots
        if policy.law.comes_to_rest
        else np.array(scenario.target)
    )
    shortest = span = 1 / scenario.control.max_rate
    times, path = np.zeros(1), counts[None] / robots
    for _ in range(_MOST_DOUBLINGS):
        ahead = np.linspace(0, span, 21)[1:]
        before = path[-1]
        path = np.vstack([path, mean_field(policy, before, ahead, robots)])
        times = np.append(times, times[-1] + ahead)
        span = times[-1]
        if settled(path[-1], aim) or np.abs(path[-1] - before).max() < 1e-9:
            break
    end = aim if settled(path[-1], aim) else path[-1]
    duration = max(3 * float(settling_time(times, path, end)), shortest)
    unit = 10 ** math.floor(math.log10(duration)) / 2
    return math.ceil(duration / unit) * unit


def affordable_step(
    policy: Policy, counts: IntArray, duration: float, latency: float
) -> float | None:
    """A step for the discrete-time chain if the exact process would be slow, and else None."""
    scenario, robots = policy.scenario, int(counts.sum())
    times = duration * np.linspace(0, 1, 101) ** 2  # most happens early
    path = mean_field(policy, counts, times) * robots
    present = path[:, scenario.sources]
    rates = policy.rates(path, robots)
    moves = (rates * present).sum(axis=1)[1:] @ np.diff(times)
    if moves <= _AFFORDABLE_MOVES:
        return None
    leaving = max(np.bincount(scenario.sources, row).max() for row in rates * (present >= 0.5))
    # A step adds half its length to the age of the counts, so it must be short beside the latency.
    step = min(_LEAVING_PER_STEP / max(leaving, 1 / duration), scenario.control.latency / 4)
    if latency > step:
        step = latency / math.ceil(latency / step)
    return step if duration / step < moves else None
