"""A simulation study: many runs from a scenario's start, with defaults that suit the scenario."""

import math
import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import islice
from typing import Any

import numpy as np

from swarm_tasks.arrays import IntArray
from swarm_tasks.control.imperfect_counts import PERFECT_COUNTS, ImperfectCounts
from swarm_tasks.control.policy import Policy
from swarm_tasks.control.settling import settled, settling_time
from swarm_tasks.markov.ensemble import Ensemble, simulate
from swarm_tasks.markov.mean_field import mean_field, mean_field_spans
from swarm_tasks.markov.peak_rate import peak_rate


@dataclass(frozen=True)
class StudyTuning:
    """The defaults that `run_study` chooses for the arguments that the user omits."""

    #: The number of intervals between samples, over the duration that is tried first. More
    #: intervals give smoother plots, and take more memory.
    sample_intervals: int = 200
    #: The number of runs on a small graph. More runs give steadier medians, and take longer.
    runs: int = 100
    #: A large graph gets fewer runs, so that runs × edges stays within this limit, which bounds the
    #: computing time.
    max_runs_times_edges: int = 4000
    #: The duration, as a multiple of the mean field's settling time. Random runs can be slower.
    duration_factor: int = 3
    #: The most times that the duration is doubled while some runs have not settled or are still
    #: moving. Each doubling repeats the whole simulation.
    max_extensions: int = 3
    #: The most times that the mean field's time span is doubled. The limit ends the search for a
    #: duration if the mean field never settles.
    max_doublings: int = 20
    #: The same limit for a user's law, whose mean field may never stop changing, and costs more.
    max_user_law_doublings: int = 10
    #: The exact process is used if a run is expected to make at most this many moves, which take
    #: some seconds to simulate.
    max_exact_moves: int = 50_000
    #: The largest probability that a robot leaves in one step of the discrete-time chain. A larger
    #: value is faster, and less accurate.
    leaving_per_step: float = 0.05
    #: A step adds half its length to the age of the counts, so the scenario's latency must span at
    #: least this many steps.
    steps_per_latency: int = 4


STUDY_TUNING = StudyTuning()


@dataclass(frozen=True)
class Study:
    """The runs of a study, and the settings that reproduce them.

    `latency` and `step` are in s. `step` is None for the exact jump process.
    """

    policy: Policy
    ensemble: Ensemble
    seed: int
    latency: float
    step: float | None
    imperfect_counts: ImperfectCounts = PERFECT_COUNTS

    @property
    def can_rest(self) -> bool:
        """Whether the robots stop once they are on target."""
        return comes_to_rest(self.policy, self.imperfect_counts)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The results as JSON values.

        `converged` is true if every run settled. A swarm that cannot come to rest has also
        converged if its average over all runs and the second half of the time is settled.
        """
        policy, ensemble, scenario = self.policy, self.ensemble, self.policy.scenario
        settled_runs = int(np.isfinite(ensemble.settling_times).sum())
        converged = settled_runs == len(ensemble.moves)
        if not self.can_rest:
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
            "settling_time": _none_if_infinite(np.median(ensemble.settling_times)),
            "moves": float(np.median(ensemble.moves)),
            "each_run": {
                "settling_time": [_none_if_infinite(time) for time in ensemble.settling_times],
                "moves": ensemble.moves.tolist(),
                "switches": ensemble.switches.tolist(),
            },
            "seed": self.seed,
            "latency": self.latency,
            "step": self.step,
            "peak_rate": peak_rate(policy),
            "max_rate": scenario.control.max_rate,
            **self.imperfect_counts.settings(),
        }


def _none_if_infinite(time: float) -> float | None:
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
    imperfect_counts: ImperfectCounts | None = None,
) -> Study:
    """Runs `simulate` from the scenario's start, with a default for each argument that is None.

    `exact` forces the exact jump process when `step` is None, however large the swarm is.
    `progress` is called with a line of text before each simulation.
    """
    scenario, start = policy.scenario, policy.scenario.initial_counts()
    affordable_runs = STUDY_TUNING.max_runs_times_edges // max(len(scenario.edges), 1)
    runs = runs or max(1, min(STUDY_TUNING.runs, affordable_runs))
    seed = secrets.randbelow(10**6) if seed is None else seed
    latency = scenario.control.latency if latency is None else latency
    # The last robots of a small swarm can take much longer than the mean field does.
    imperfections = imperfect_counts or PERFECT_COUNTS
    can_rest = comes_to_rest(policy, imperfections)
    extensions = STUDY_TUNING.max_extensions if duration is None and can_rest else 0
    duration = duration or default_duration(policy, start)
    if step is None and not exact:
        step = default_step(policy, start, duration, latency)
    run_for = partial(simulate, policy, start, runs=runs, seed=seed, latency=latency, step=step)
    for factor in (2**k for k in range(extensions + 1)):
        progress(f"simulating {duration * factor:g} s")
        ensemble = run_for(
            duration * factor,
            samples=STUDY_TUNING.sample_intervals * factor + 1,
            trace=trace,
            imperfect_counts=imperfections,
        )
        # A settled swarm may still have a few moving robots. If the law will stop them, the
        # duration is extended until it has, because the exact process needs little time for so few
        # moves.
        moving = policy.law.comes_to_rest and step is None and policy.rates(ensemble.final).any()
        if ensemble.settling_times.max() < math.inf and not moving:
            break
    return Study(policy, ensemble, seed, latency, step, imperfections)


def comes_to_rest(policy: Policy, imperfections: ImperfectCounts = PERFECT_COUNTS) -> bool:
    """Returns whether every rate is zero at the whole-robot target. With noise, none stays so."""
    return not (imperfections.noise or policy.rates(policy.target_counts()).any())


def default_duration(policy: Policy, counts: IntArray) -> float:
    """Returns a round duration in s for a simulation that starts from the head counts `counts`.

    It is about three times as long as the mean field takes to settle, or to stop changing.
    """
    scenario, robots = policy.scenario, int(counts.sum())
    target = (
        policy.target_counts(robots) / robots
        if policy.law.rounds_target
        else np.array(scenario.target)
    )
    shortest = 1 / scenario.control.max_rate
    times, trajectory = np.zeros(1), counts[None] / robots
    spans = mean_field_spans(policy, counts.astype(float), shortest, samples=20)
    is_users = bool(policy.law.digest)
    doublings = STUDY_TUNING.max_user_law_doublings if is_users else STUDY_TUNING.max_doublings
    for span_times, shares in islice(spans, doublings):
        before = trajectory[-1]
        times, trajectory = np.append(times, span_times), np.vstack([trajectory, shares])
        if settled(trajectory[-1], target) or np.abs(trajectory[-1] - before).max() < 1e-9:
            break
    end = target if settled(trajectory[-1], target) else trajectory[-1]
    duration = max(
        STUDY_TUNING.duration_factor * float(settling_time(times, trajectory, end)), shortest
    )
    unit = 10 ** math.floor(math.log10(duration)) / 2
    return math.ceil(duration / unit) * unit


def default_step(policy: Policy, counts: IntArray, duration: float, latency: float) -> float | None:
    """Returns a step in s for the discrete-time chain, or None if the exact process will do.

    The exact process is preferred unless it would be slow, and the chain would be faster. `counts`
    is the start, and `duration` and `latency` are in s.
    """
    scenario, robots = policy.scenario, int(counts.sum())
    times = duration * np.linspace(0, 1, 101) ** 2  # dense at first, where most moves are
    trajectory = mean_field(policy, counts, times) * robots
    present = trajectory[:, scenario.sources]
    rates = policy.rates(trajectory, robots)
    moves = (rates * present).sum(axis=1)[1:] @ np.diff(times)
    if moves <= STUDY_TUNING.max_exact_moves:
        return None
    leaving = max(np.bincount(scenario.sources, row).max() for row in rates * (present >= 0.5))
    step = min(
        STUDY_TUNING.leaving_per_step / max(leaving, 1 / duration),
        scenario.control.latency / STUDY_TUNING.steps_per_latency,
    )
    if latency > step:
        step = latency / math.ceil(latency / step)
    return step if duration / step < moves else None
