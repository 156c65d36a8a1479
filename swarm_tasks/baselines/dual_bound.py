"""The shortest time from below, by the dual of the planner's linear programme.

Put a price p_v in [0, 1] on ending in each region. The misplaced share is at least p · (x − x*),
and the least mean price that robots can reach in a time t is φ(t) · x(0), where φ(0) = p and
dφ_v/dt = min(0, min over edges v → u of φ_u − φ_v). So whatever the prices, nobody settles before
φ(t) · x(0) − p · x* falls to the tolerance. Ascent on p tightens that. Time is in 1/max_rate.
"""

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.control.forward import incidence
from swarm_tasks.control.settling import TOLERANCE
from swarm_tasks.scenario.model import Scenario

_MOST_WORK = 2e8  # edges × starts × steps, over all rounds
_STEP_OVERHEAD = 2000  # what a step costs by itself, in the same unit


def time_lower_bounds(
    scenario: Scenario, starts: Array, targets: Array, rounds: int = 20, step: float = 0.25
) -> Array:
    """Seconds that settling takes at least, for head counts of shape (regions, starts).

    The graph must be strongly connected. The error of the integration is of order `step`².
    """
    planner = _Planner(scenario, step)
    starts, targets = starts / starts.sum(axis=0), targets / starts.sum(axis=0)
    prices = (starts > targets).astype(float)
    best = np.zeros(starts.shape[1])
    momentum = power = np.zeros(starts.shape)
    done, work = 0, 0
    while done < rounds and work < _MOST_WORK:
        times, steps = planner.cheapest(prices, starts, targets)
        best = np.maximum(best, times)
        work += len(steps) * (len(scenario.edges) * len(times) + _STEP_OVERHEAD)
        ascent = planner.follow(steps, starts) - targets
        momentum, power = 0.7 * momentum + 0.3 * ascent, 0.9 * power + 0.1 * ascent**2
        pace = 0.25 * (1 - max(done / rounds, work / _MOST_WORK))
        done += 1
        prices = np.clip(prices + pace * momentum / np.sqrt(power / (1 - 0.9**done) + 1e-18), 0, 1)
        prices -= prices.min(axis=0)
        prices /= np.maximum(prices.max(axis=0), 1e-9)
    return best / scenario.control.max_rate


class _Planner:
    def __init__(self, scenario: Scenario, step: float) -> None:
        self._step = step
        order = np.argsort(scenario.sources, kind="stable")
        self._sources, self._destinations = scenario.sources[order], scenario.destinations[order]
        self._firsts = np.searchsorted(self._sources, np.arange(len(scenario.regions)))
        out, into = (matrix[:, order] for matrix in incidence(scenario))
        self._out, self._net = out, into - out

    def cheapest(self, prices: Array, starts: Array, targets: Array) -> tuple[Array, list]:
        """When the bound falls to the tolerance; and each step's length and edges, last first."""
        goal = (prices * targets).sum(axis=0) + TOLERANCE + 1e-12
        excess, times, steps = (prices * starts).sum(axis=0) - goal, np.zeros(len(goal)), []
        while (going := excess > 0).any():
            halfway = prices + self._step / 2 * (self._lowest(prices) - prices)
            lowest = self._lowest(halfway)
            prices = prices + self._step * (lowest - halfway)
            before, excess = excess, (prices * starts).sum(axis=0) - goal
            length = self._step * going * np.clip(before / np.maximum(before - excess, 1e-18), 0, 1)
            times += length
            to_lowest = halfway[self._destinations] == lowest[self._sources]
            steps.append((length, to_lowest & (lowest < halfway)[self._sources]))
        return times, steps

    def follow(self, steps: list, shares: Array) -> Array:
        """Where those steps leave the swarm."""
        for length, taken in reversed(steps):
            per_edge = length / np.maximum(self._out @ taken, 1)
            halfway = shares + self._net @ (taken * (per_edge * shares)[self._sources]) / 2
            shares = shares + self._net @ (taken * (per_edge * halfway)[self._sources])
        return shares

    def _lowest(self, prices: Array) -> Array:
        return np.minimum(np.minimum.reduceat(prices[self._destinations], self._firsts), prices)
