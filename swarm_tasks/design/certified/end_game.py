"""The end game: the last phase, with one surplus robot (the stray) and one vacancy.

Gains that move a crowd quickly in one direction can trap the stray for a time that grows
exponentially with the distance, and the mean field does not show this. The stray and the vacancy
form a small Markov chain, which can be solved exactly. The stray is pushed along the edges, the
vacancy moves when it pulls a robot in, and the swarm rests when the two meet.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.scenario.model import Scenario

#: A small rate of leaving every state, in units of max_rate. It keeps the equations well
#: conditioned when the gains trap the stray for a very long time.
_REGULARISATION = 1e-9


def end_game(
    scenario: Scenario, gains: Array, per_move: float, vacancies: IntArray | None = None
) -> tuple[float, Array]:
    """Returns the expected cost until rest, and its gradient with respect to log(gains).

    The cost is the time in s plus `per_move` times the moves, averaged over the initial regions of
    the stray and the vacancy. The small rate that a vacancy adds to an adjacent stray is ignored.

    Args:
        gains: the gains of `Certified` in 1/s, shape (4, edges) like the gradient.
        per_move: the cost of one move, in s.
        vacancies: if given, the vacancy is only in these regions, and does not move. The chain then
            has len(vacancies) × regions states instead of regions².
    """
    sources, destinations = scenario.sources, scenario.destinations
    num_regions = len(scenario.regions)
    max_rate = scenario.control.max_rate
    targets = scenario.target_counts()
    push, pull = gains[:2]
    total_push = np.bincount(sources, push)[sources]
    cap = max_rate * (targets[sources] + 1)
    rates = [push * np.minimum(1, cap / total_push)]
    vacancy_regions = np.arange(num_regions) if vacancies is None else vacancies
    # A state's index is num_regions · (index into `vacancy_regions`) + (the stray's region).
    row = np.arange(len(vacancy_regions))[:, None]
    before, after = [row * num_regions + sources], [row * num_regions + destinations]
    if vacancies is None:
        rates.append(np.minimum(pull, max_rate * targets[sources]))
        before.append(destinations * num_regions + row)
        after.append(sources * num_regions + row)
    from_state, to_state = np.hstack(before), np.hstack(after)
    unfinished = (vacancy_regions[:, None] != np.arange(num_regions)).ravel()
    rate = np.concatenate(rates) * unfinished[from_state]

    jumps = sparse.csc_matrix(
        (rate.ravel(), (from_state.ravel(), to_state.ravel())), (len(unfinished),) * 2
    )
    leaving = np.bincount(from_state.ravel(), rate.ravel(), len(unfinished))
    diagonal = sparse.diags(leaving + max_rate * np.where(unfinished, _REGULARISATION, 1))
    equations = splu((diagonal - jumps).tocsc(), permc_spec="MMD_AT_PLUS_A")
    start = unfinished * np.repeat(np.array(scenario.target)[vacancy_regions] > 0, num_regions)
    start = start / start.sum()
    # For each state: the expected cost until rest, and the expected time spent in that state.
    cost = equations.solve(unfinished + per_move * leaving)
    dwell_time = equations.solve(start, "T")

    cost_change = cost[to_state] - cost[from_state] + per_move
    slopes = (dwell_time[from_state] * rate * cost_change).sum(axis=0)
    gradient = np.zeros_like(gains)
    gradient[: len(rates)] = slopes.reshape(len(rates), -1)
    # Where max_rate caps the rates, a larger push only shifts flow between a region's edges, and a
    # larger pull has no effect.
    gradient[0] -= (
        (total_push > cap) * push / total_push * np.bincount(sources, gradient[0])[sources]
    )
    gradient[1] *= pull < max_rate * targets[sources]
    return float(start @ cost), gradient
