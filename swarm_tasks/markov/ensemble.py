"""Simulation of finite swarms without travel time. See "Finite swarms" in docs/theory.md."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control import checks
from swarm_tasks.control.imperfect_counts import PERFECT_COUNTS, ImperfectCounts
from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError
from swarm_tasks.inputs.values import read_integer
from swarm_tasks.markov.discrete_chain import run_chain
from swarm_tasks.markov.ensemble_log import EnsembleLog
from swarm_tasks.markov.jump_process import run_jumps

#: A simulation is refused if its samples would have more values than this, which is 2 GiB.
_MAX_STORED_VALUES = 2**28


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The runs of one simulation. Moves and settling times include the jumps between samples."""

    #: The times of the samples in s, from 0 to the duration, shape (times,).
    times: Array
    #: The head counts, shape (runs, times, regions).
    counts: IntArray
    #: The number of moves by all robots, shape (runs,).
    moves: IntArray
    #: In s, shape (runs,); inf for a run that is not settled at the end.
    settling_times: Array
    #: The index of each traced robot's region, shape (runs, times, traced robots).
    traces: IntArray
    #: The number of moves by each traced robot, shape (runs, traced robots).
    switches: IntArray

    @property
    def final(self) -> IntArray:
        """The head counts at the end, shape (runs, regions)."""
        return self.counts[:, -1]


def simulate(
    policy: Policy,
    counts: checks.PerRegion,
    duration: float,
    runs: int = 1,
    seed: int | np.random.Generator | None = None,
    *,
    latency: float = 0.0,
    step: float | None = None,
    samples: int = 201,
    trace: Sequence[str] = (),
    imperfect_counts: ImperfectCounts | None = None,
) -> Ensemble:
    """Returns random runs of a swarm under `policy`, in which robots change region instantly.

    Args:
        counts: the head counts at time 0, with shape (regions,) or as a mapping from region names.
            The swarm is taken to be stationary before time 0.
        duration: the simulated time, in s.
        runs: the number of independent runs.
        seed: the same seed gives the same runs.
        latency: the age in s of the counts that robots act on.
        step: None for the exact jump process, or the step in s of the paper's discrete-time chain.
            In the chain a robot takes an edge with the probability rate · step, and the cost does
            not grow with the swarm.
        samples: the number of evenly spaced times at which the state is kept.
        trace: region names. For each name, one robot that starts in that region is traced.
        imperfect_counts: the loss, the further delay and the noise of the counts, if any.
    """
    if not isinstance(policy, Policy):
        raise InputError(f"expected a policy, got {type(policy).__name__}")
    scenario = policy.scenario
    start = checks.head_counts(scenario, counts, "the counts")
    duration = checks.seconds(duration, "the duration")
    latency = checks.seconds(latency, "the latency", zero=True)
    imperfections = PERFECT_COUNTS if imperfect_counts is None else imperfect_counts
    if not isinstance(imperfections, ImperfectCounts):
        raise InputError(f"imperfect_counts: expected ImperfectCounts, got {imperfections!r}")
    runs, samples = read_integer(runs, "runs", 1), read_integer(samples, "samples", 2)
    if seed is not None and not isinstance(seed, np.random.Generator):
        seed = read_integer(seed, "the seed", 0)
    names = [trace] if isinstance(trace, str) else trace
    traced = np.array([checks.region_index(scenario, name, "trace") for name in names], np.int64)
    for region in np.flatnonzero(np.bincount(traced, minlength=len(start)) > start):
        raise InputError(f"trace follows more robots than start in {scenario.regions[region]}")
    if runs * samples * (len(start) + len(traced)) > _MAX_STORED_VALUES:
        raise InputError(
            f"{runs} runs of {samples} samples would take over {_MAX_STORED_VALUES >> 27} GiB; "
            "ask for fewer runs or samples"
        )

    random = np.random.default_rng(seed)
    # Traces use a separate generator, so that tracing a robot does not change the run.
    trace_random = np.random.default_rng(random.integers(2**63))
    times = np.linspace(0, duration, samples)
    log = EnsembleLog(
        start, policy.target_counts(int(start.sum())), times, runs, traced, trace_random
    )
    if step is not None:
        run_chain(policy, log, latency, checks.seconds(step, "the step"), random, imperfections)
    elif scenario.edges:
        run_jumps(policy, log, latency, random, imperfections)
    return Ensemble(
        times,
        np.cumsum(log.count_changes, axis=1, out=log.count_changes),
        log.moves,
        log.settling_times,
        np.cumsum(log.trace_changes, axis=1),
        log.switches,
    )
