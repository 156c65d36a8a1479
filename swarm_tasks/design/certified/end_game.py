"""The end game: one robot too many in some region, and one too few in another.

Gains that hurry a crowd one way can trap the last robot for a time that grows exponentially with
the distance, and no mean field shows it. But the stray and the vacancy are a small Markov chain:
the stray is pushed, the vacancy moves when it pulls a robot in, and the swarm rests when they meet.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.scenario.model import Scenario

_GIVING_UP = 1e-9  # of max_rate; it keeps the equations of a deep trap well conditioned


def end_game(
    scenario: Scenario, gains: Array, per_move: float, vacancies: IntArray | None = None
) -> tuple[float, Array]:
    """The mean of seconds + per_move · moves until rest, and its derivative in log(gains).

    The mean is over the stray's and the vacancy's regions. The little that a vacancy adds to the
    rate of a stray right beside it is left out. With `vacancies`, only these are tried, and they
    stay put: the chain then has that many states a region, instead of one for every region.
    """
    sources, destinations, size = scenario.sources, scenario.destinations, len(scenario.regions)
    max_rate, robots = scenario.control.max_rate, scenario.target_counts()
    push, pull = gains[:2]
    total, cap = np.bincount(sources, push)[sources], max_rate * (robots[sources] + 1)
    rates = [push * np.minimum(1, cap / total)]
    holes = np.arange(size) if vacancies is None else vacancies
    # A state is size · (the vacancy's position in `holes`) + the stray's region.
    other = np.arange(len(holes))[:, None]
    before, after = [other * size + sources], [other * size + destinations]
    if vacancies is None:
        rates.append(np.minimum(pull, max_rate * robots[sources]))
        before.append(destinations * size + other)
        after.append(sources * size + other)
    here, there = np.hstack(before), np.hstack(after)
    apart = (holes[:, None] != np.arange(size)).ravel()
    rate = np.concatenate(rates) * apart[here]

    jumps = sparse.csc_matrix((rate.ravel(), (here.ravel(), there.ravel())), (len(apart),) * 2)
    leaving = np.bincount(here.ravel(), rate.ravel(), len(apart))
    diagonal = sparse.diags(leaving + max_rate * np.where(apart, _GIVING_UP, 1))
    equations = splu((diagonal - jumps).tocsc(), permc_spec="MMD_AT_PLUS_A")
    start = apart * np.repeat(np.array(scenario.target)[holes] > 0, size)
    start = start / start.sum()
    cost = equations.solve(apart + per_move * leaving)
    dwell = equations.solve(start, "T")

    slopes = (dwell[here] * rate * (cost[there] - cost[here] + per_move)).sum(axis=0)
    gradient = np.zeros_like(gains)
    gradient[: len(rates)] = slopes.reshape(len(rates), -1)
    gradient[0] -= (total > cap) * push / total * np.bincount(sources, gradient[0])[sources]
    gradient[1] *= pull < max_rate * robots[sources]
    return float(start @ cost), gradient
