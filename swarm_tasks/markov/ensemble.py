"""Finite swarms without travel time, many runs at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control import checks
from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError
from swarm_tasks.inputs.values import whole
from swarm_tasks.markov.discrete_chain import run_chain
from swarm_tasks.markov.ensemble_log import EnsembleLog
from swarm_tasks.markov.jump_process import run_jumps

_MOST_VALUES = 2**28  # 2 GiB of head counts


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The runs of one simulation. Moves and settling times count every jump, not only samples."""

    times: Array  # (times,) in s, from 0 to the duration
    counts: IntArray  # (runs, times, regions)
    moves: IntArray  # (runs,)
    settling_times: Array  # (runs,) in s; inf for a run that ends unsettled
    traces: IntArray  # (runs, times, traced robots): the index of each one's region
    switches: IntArray  # (runs, traced robots): the moves of each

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
) -> Ensemble:
    """Returns the runs of a swarm under `policy`, whose robots switch regions at once.

    Args:
        counts: head counts at time 0, shape (regions,) or by name. Before then they stood still.
        duration: in s, over which `samples` evenly spaced times are kept.
        runs: how many. The same `seed` gives the same runs.
        latency: the age in s of the counts that robots act on.
        step: None for the exact jump process. Else the paper's discrete-time chain, in which a
            robot takes edge e with probability c_e · step, in s; a large swarm costs no more.
        trace: regions' names; for each, one robot that starts there is followed.
    """
    if not isinstance(policy, Policy):
        raise InputError(f"expected a policy, got {type(policy).__name__}")
    scenario = policy.scenario
    start = checks.head_counts(scenario, counts, "the counts")
    duration = checks.seconds(duration, "the duration")
    latency = checks.seconds(latency, "the latency", zero=True)
    runs, samples = whole(runs, "runs", 1), whole(samples, "samples", 2)
    if seed is not None and not isinstance(seed, np.random.Generator):
        seed = whole(seed, "the seed", 0)
    names = [trace] if isinstance(trace, str) else trace
    traced = np.array([checks.region_index(scenario, name, "trace") for name in names], np.int64)
    for region in np.flatnonzero(np.bincount(traced, minlength=len(start)) > start):
        raise InputError(f"trace follows more robots than start in {scenario.regions[region]}")
    if runs * samples * (len(start) + len(traced)) > _MOST_VALUES:
        raise InputError(
            f"{runs} runs of {samples} samples would take over {_MOST_VALUES >> 27} GiB; "
            "ask for fewer runs or samples"
        )

    random = np.random.default_rng(seed)
    # Traces draw from a stream of their own, so that following a robot does not change the run.
    picks = np.random.default_rng(random.integers(2**63))
    times = np.linspace(0, duration, samples)
    record = EnsembleLog(start, policy.target_counts(int(start.sum())), times, runs, traced, picks)
    if step is not None:
        run_chain(policy, record, latency, checks.seconds(step, "the step"), random)
    elif scenario.edges:
        run_jumps(policy, record, latency, random)
    return Ensemble(
        times,
        np.cumsum(record.count_changes, axis=1, out=record.count_changes),
        record.moves,
        record.settling_times,
        np.cumsum(record.trace_changes, axis=1),
        record.switches,
    )
