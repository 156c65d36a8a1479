"""A lower bound on the shortest settling time, from the dual of the planner's linear programme.

Let x(t) be the swarm's shares and x* the target, with time in units of 1/max_rate. Give each region
v a price p_v in [0, 1]. The misplaced share is then at least p · (x − x*). The lowest mean price
that the swarm can reach in the time t is φ(t) · x(0), where φ(0) = p and

    dφ_v/dt = min(0, min of φ_u − φ_v over the edges from v to u).

For any prices, the swarm therefore cannot settle before φ(t) · x(0) − p · x* has fallen to the
settling tolerance. Gradient ascent on p tightens this bound.
"""

from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.control.forward import incidence
from swarm_tasks.control.settling import TOLERANCE
from swarm_tasks.scenario.model import Scenario


@dataclass(frozen=True)
class _Tuning:
    """The effort and the step sizes of the gradient ascent, which is a variant of Adam."""

    #: The limit on edges × starts × time steps, over all rounds. More work gives a tighter bound.
    max_work: float = 2e8
    #: The Python overhead of one time step, in the unit of `max_work`. It dominates on a small
    #: graph.
    step_overhead: int = 2000
    #: The step size of the ascent: about how much a region's price (from 0 to 1) changes per round
    #: under a steady gradient. It falls linearly to 0 as the rounds or `max_work` run out, so that
    #: the prices converge.
    learning_rate: float = 0.25
    #: The weights of the old and the new value in the moving average of the gradient. The average
    #: damps the zigzag between rounds.
    momentum_weights: tuple[float, float] = (0.7, 0.3)
    #: The weights of the old and the new value in the moving average of the squared gradient, whose
    #: root scales each price's step.
    power_weights: tuple[float, float] = (0.9, 0.1)


_TUNING = _Tuning()


def time_lower_bounds(
    scenario: Scenario, starts: Array, targets: Array, rounds: int = 20, step: float = 0.25
) -> Array:
    """Returns a lower bound on the settling time from each start, in s, shape (starts,).

    Args:
        scenario: the scenario, whose graph must be strongly connected.
        starts: the head counts at time 0, shape (regions, starts).
        targets: the target head counts, in the same shape.
        rounds: the most rounds of gradient ascent.
        step: the integration step, in units of 1/max_rate. The error is of order `step`².
    """
    planner = _Planner(scenario, step)
    starts, targets = starts / starts.sum(axis=0), targets / starts.sum(axis=0)
    prices = (starts > targets).astype(float)
    best = np.zeros(starts.shape[1])
    momentum = power = np.zeros(starts.shape)
    old_momentum, new_momentum = _TUNING.momentum_weights
    old_power, new_power = _TUNING.power_weights
    done, work = 0, 0
    while done < rounds and work < _TUNING.max_work:
        times, steps = planner.integrate_prices(prices, starts, targets)
        best = np.maximum(best, times)
        work += len(steps) * (len(scenario.edges) * len(times) + _TUNING.step_overhead)
        gradient = planner.final_shares(steps, starts) - targets
        momentum = old_momentum * momentum + new_momentum * gradient
        power = old_power * power + new_power * gradient**2
        learning_rate = _TUNING.learning_rate * (1 - max(done / rounds, work / _TUNING.max_work))
        done += 1
        gradient_scale = np.sqrt(power / (1 - old_power**done) + 1e-18)
        prices = np.clip(prices + learning_rate * momentum / gradient_scale, 0, 1)
        prices -= prices.min(axis=0)
        prices /= np.maximum(prices.max(axis=0), 1e-9)
    return best / scenario.control.max_rate


class _Planner:
    """A central planner that sends the robots to cheaper regions. Arrays are (regions, starts)."""

    def __init__(self, scenario: Scenario, step: float) -> None:
        self._step = step
        order = np.argsort(scenario.sources, kind="stable")
        self._sources, self._destinations = scenario.sources[order], scenario.destinations[order]
        self._first_edges = np.searchsorted(self._sources, np.arange(len(scenario.regions)))
        outgoing, incoming = (matrix[:, order] for matrix in incidence(scenario))
        self._outgoing, self._net_inflow = outgoing, incoming - outgoing

    def integrate_prices(self, prices: Array, starts: Array, targets: Array) -> tuple[Array, list]:
        """Integrates φ by the midpoint method, until the bound has fallen to the tolerance.

        Returns the time taken for each start, in units of 1/max_rate, and the planner's steps in
        reverse order of time. A step is its length for each start, and a mask of the edges that
        robots take.
        """
        goal = (prices * targets).sum(axis=0) + TOLERANCE + 1e-12
        excess = (prices * starts).sum(axis=0) - goal
        times = np.zeros(len(goal))
        steps = []
        while (running := excess > 0).any():
            halfway = prices + self._step / 2 * (self._lowest_reachable(prices) - prices)
            lowest = self._lowest_reachable(halfway)
            prices = prices + self._step * (lowest - halfway)
            before, excess = excess, (prices * starts).sum(axis=0) - goal
            length = (
                self._step * running * np.clip(before / np.maximum(before - excess, 1e-18), 0, 1)
            )
            times += length
            to_lowest = halfway[self._destinations] == lowest[self._sources]
            steps.append((length, to_lowest & (lowest < halfway)[self._sources]))
        return times, steps

    def final_shares(self, steps: list, shares: Array) -> Array:
        """Returns the shares after the swarm has followed the `steps` of `integrate_prices`."""
        for length, taken in reversed(steps):
            per_edge = length / np.maximum(self._outgoing @ taken, 1)
            halfway = shares + self._net_inflow @ (taken * (per_edge * shares)[self._sources]) / 2
            shares = shares + self._net_inflow @ (taken * (per_edge * halfway)[self._sources])
        return shares

    def _lowest_reachable(self, prices: Array) -> Array:
        """Returns for each region the lowest price among itself and the regions one edge away."""
        return np.minimum(
            np.minimum.reduceat(prices[self._destinations], self._first_edges), prices
        )
