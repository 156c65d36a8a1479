"""The paper's discrete-time Markov chain. See "Finite swarms" in docs/theory.md."""

import math
from collections import deque

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.imperfect_counts import PERFECT_COUNTS, ImperfectCounts
from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError
from swarm_tasks.markov.ensemble_log import EnsembleLog
from swarm_tasks.markov.reception import reception_for
from swarm_tasks.scenario.model import Scenario

#: Keeps a ratio such as 0.6 / 0.2 at a whole number of steps in floating point.
_ROUNDING_SLACK = 1e-9
#: A simulation with more steps is refused as a mistake in the arguments.
_MAX_STEPS = 10**8


def run_chain(
    policy: Policy,
    log: EnsembleLog,
    latency: float,
    step: float,
    random: np.random.Generator,
    imperfections: ImperfectCounts = PERFECT_COUNTS,
) -> None:
    """Simulates the chain in steps of `step` seconds, and records the moves in `log`.

    `log` also gives the start, the number of runs and the duration.

    In each step, a robot takes edge e with probability c_e · `step`, where c_e is the policy's rate
    for counts that are `latency` seconds old, and have these `imperfections` besides. Delays are
    rounded up to whole steps. Raises InputError if a robot's probabilities sum to more than 1.
    """
    scenario = policy.scenario
    duration = log.times[-1]
    if not 1 - _ROUNDING_SLACK <= duration / step <= _MAX_STEPS:
        raise InputError(
            f"the step of {step:g} s must fit into the duration of {duration:g} s at least once, "
            f"and at most {_MAX_STEPS:,} times"
        )
    sources, num_regions = scenario.sources, len(scenario.regions)
    # Each region has a row of choices: first its edges, then padding, and last the choice to stay.
    choice = np.zeros(len(sources), dtype=np.int64)
    for region in range(num_regions):
        choice[sources == region] = np.arange(np.count_nonzero(sources == region))
    leads_to = np.repeat(np.arange(num_regions)[:, None], choice.max(initial=-1) + 2, axis=1)
    leads_to[sources, choice] = scenario.destinations

    runs = np.arange(log.runs)
    # For each run and choice, the index of its destination in the flattened counts.
    cells = (runs[:, None] * num_regions + leads_to.ravel()).ravel()
    probabilities = np.zeros((log.runs, *leads_to.shape))
    counts = np.tile(log.start, (log.runs, 1))
    hop_lag, lag = (
        math.ceil(min(delay, duration) / step - _ROUNDING_SLACK)
        for delay in (latency, latency + imperfections.delay)
    )
    history = deque([counts], maxlen=lag + 1)
    reception = reception_for(policy, log, hop_lag, imperfections, random, unit=step)
    steps_done_by = np.floor(log.times / step + _ROUNDING_SLACK)
    # Most steps near the target move no robot, and then the probabilities stay the same. A new
    # array of counts is made only by a move, so a comparison by identity detects that cheaply.
    used_counts = used_delayed_counts = None
    may_change = False  # whether the rates can change although no robot moves

    for step_number in range(1, int(steps_done_by[-1]) + 1):
        delayed_counts = history[0]
        if may_change or counts is not used_counts or delayed_counts is not used_delayed_counts:
            used_counts, used_delayed_counts = counts, delayed_counts
            rates = reception.rates(runs, step_number, delayed_counts.astype(float))
            may_change = bool(np.isfinite(reception.next_change(runs)).any())
            idle = not (rates.any() or may_change)
            probabilities[:, sources, choice] = rates * step * (counts[:, sources] > 0)
            leaving = probabilities.sum(axis=-1)
            if leaving.max() > 1 + 1e-12:
                raise _step_too_long(scenario, step, step_number, leaving)
            np.minimum(probabilities, 1, out=probabilities)
        if idle and all(np.array_equal(counts, past) for past in history):
            return
        chosen = random.multinomial(counts, probabilities)
        sample = int(steps_done_by.searchsorted(step_number))
        if np.count_nonzero(chosen[..., :-1]):
            arrivals = np.bincount(cells, chosen.ravel(), counts.size)
            after = arrivals.astype(np.int64).reshape(-1, num_regions)
            log.record_step(sample, after - counts, moves=chosen[..., :-1].sum(axis=(1, 2)))
            log.record_settling(runs, step_number * step, after)
            counts = after
        if log.traced_regions.size:
            _move_traced_robots(log, sample, chosen, leads_to)
        history.append(counts)


def _step_too_long(scenario: Scenario, step: float, step_number: int, leaving: Array) -> InputError:
    """Returns the error for probabilities of `leaving` above 1, shape (runs, regions)."""
    return InputError(
        f"the step of {step:g} s is too long: at {(step_number - 1) * step:g} s a robot "
        f"would leave {scenario.regions[leaving.max(axis=0).argmax()]} with probability "
        f"{leaving.max():.3g}; use a step below {step / leaving.max():.3g} s, or none for "
        "the exact process"
    )


def _move_traced_robots(
    log: EnsembleLog, sample: int, chosen: IntArray, leads_to: IntArray
) -> None:
    """Gives each traced robot one of the choices made in its region, drawn without replacement.

    `chosen` counts the robots that made each choice, shape (runs, regions, choices), and is
    modified. `leads_to` is the destination of each choice, shape (regions, choices).
    """
    runs = np.arange(log.runs)
    for robot, regions in enumerate(log.traced_regions.T.copy()):
        cumulative = chosen[runs, regions].cumsum(axis=1)
        choice = (cumulative <= log.trace_random.integers(cumulative[:, -1:])).sum(axis=1)
        chosen[runs, regions, choice] -= 1
        destinations = leads_to[regions, choice]
        moved = np.flatnonzero(destinations != regions)
        log.record_traced_move(moved, sample, robot, destinations[moved])
