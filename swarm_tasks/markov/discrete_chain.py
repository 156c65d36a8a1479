"""The paper's discrete-time chain: in each step a robot takes edge e with probability c_e Δt."""

import math
from collections import deque

import numpy as np

from swarm_tasks.arrays import IntArray
from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError
from swarm_tasks.markov.delayed_relay import stale_relays
from swarm_tasks.markov.ensemble_log import EnsembleLog

_SLACK = 1e-9  # keeps 0.6 / 0.2 at three steps in floating point
_MOST_STEPS = 10**8


def run_chain(
    policy: Policy, record: EnsembleLog, latency: float, step: float, random: np.random.Generator
) -> None:
    """Fill the record. The latency is rounded up to whole steps."""
    scenario, duration = policy.scenario, record.times[-1]
    if not 1 - _SLACK <= duration / step <= _MOST_STEPS:
        raise InputError(
            f"the step of {step:g} s must fit into the duration of {duration:g} s at least once, "
            f"and at most {_MOST_STEPS:,} times"
        )
    sources, size = scenario.sources, len(scenario.regions)
    # Each region has a row of choices: its edges, padding, and last of all to stay.
    choice = np.zeros(len(sources), dtype=np.int64)
    for region in range(size):
        choice[sources == region] = np.arange(np.count_nonzero(sources == region))
    leads_to = np.repeat(np.arange(size)[:, None], choice.max(initial=-1) + 2, axis=1)
    leads_to[sources, choice] = scenario.destinations

    runs = np.arange(record.runs)
    cells = (runs[:, None] * size + leads_to.ravel()).ravel()
    chances = np.zeros((record.runs, *leads_to.shape))
    counts = np.tile(record.start, (record.runs, 1))
    lag = math.ceil(min(latency, duration) / step - _SLACK)
    history = deque([counts], maxlen=lag + 1)
    relays = stale_relays(policy, record, lag)  # its time is counted in steps
    steps_done_by = np.floor(record.times / step + _SLACK)

    for done in range(1, int(steps_done_by[-1]) + 1):
        heard = history[0]
        rates = relays.rates(runs, done, heard) if relays else policy.rates(heard, record.robots)
        idle = not (rates.any() or (relays and relays.due.min() < np.inf))
        if idle and all(np.array_equal(counts, past) for past in history):
            return
        chances[:, sources, choice] = rates * step * (counts[:, sources] > 0)
        leaving = chances.sum(axis=-1)
        if leaving.max() > 1 + 1e-12:
            raise InputError(
                f"the step of {step:g} s is too long: at {(done - 1) * step:g} s a robot would "
                f"leave {scenario.regions[leaving.max(axis=0).argmax()]} with probability "
                f"{leaving.max():.3g}; use a step below {step / leaving.max():.3g} s, or none for "
                "the exact process"
            )
        chosen = random.multinomial(counts, np.minimum(chances, 1))
        after = np.bincount(cells, chosen.ravel(), counts.size).astype(np.int64).reshape(-1, size)

        sample = int(np.searchsorted(steps_done_by, done))
        record.count_changes[:, sample] += after - counts
        record.moves += chosen[..., :-1].sum(axis=(1, 2))
        record.note_settling(runs, done * step, after)
        _trace(record, sample, chosen, leads_to)
        counts = after
        history.append(counts)


def _trace(record: EnsembleLog, sample: int, chosen: IntArray, leads_to: IntArray) -> None:
    """Each traced robot draws one of the choices made in its region, without replacement."""
    runs = np.arange(record.runs)
    for robot, here in enumerate(record.traced_regions.T.copy()):
        cumulative = chosen[runs, here].cumsum(axis=1)
        choice = (cumulative <= record.picks.integers(cumulative[:, -1:])).sum(axis=1)
        chosen[runs, here, choice] -= 1
        there = leads_to[here, choice]
        moved = np.flatnonzero(there != here)
        record.note_switch(moved, sample, robot, there[moved])
