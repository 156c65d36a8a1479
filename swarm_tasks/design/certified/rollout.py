"""A noisy mean field of the law `certified`, and its gradient with respect to the gains.

Time is counted in steps, and gains are per step. The counts are held for one step, so on average
they are half a step old. Each flow is perturbed by its Poisson standard deviation, so that the
search sees the overshoot and the wasted moves that randomness causes. The law's `match`, which acts
on single robots, is not modelled.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from swarm_tasks.arrays import Array
from swarm_tasks.control.forward import incidence
from swarm_tasks.control.laws.certified import damped_error
from swarm_tasks.scenario.model import Scenario

#: The largest share of a region that may leave in one step. The noise at most doubles a flow, so no
#: count can then become negative.
MAX_LEAVING_SHARE = 0.5
#: Keeps a denominator above zero.
_EPSILON = 1e-100


@dataclass(frozen=True)
class _Tuning:
    """The choice between dense and sparse matrices."""

    #: Up to this many entries, a dense product is faster than a sparse product with its overhead.
    max_dense_entries: int = 8192


_TUNING = _Tuning()


@dataclass(frozen=True)
class Rollout:
    """The trajectories of a batch of runs, with the intermediate values that the gradient needs."""

    #: The counts minus their targets, shape (steps + 1, regions, runs).
    errors: Array
    #: The damped surpluses followed by the damped deficits, shape (steps, 2 × regions, runs).
    damped_errors: Array
    #: The flows before the rate cap, in robots per step, shape (steps, edges, runs).
    uncapped_flows: Array
    #: The fraction of each region's outflow that the cap allows, shape (steps, regions, runs).
    scales: Array
    #: The total moves, shape (runs,).
    moves: Array

    @property
    def misplaced(self) -> Array:
        """The number of misplaced robots, shape (steps + 1, runs)."""
        return np.maximum(self.errors, 0).sum(axis=1)


class NoisyMeanField:
    """The model for one scenario.

    `leaving` is the largest share of a region that may leave in one step, which is `max_rate` times
    the step. `lone` is as in `Certified`.
    """

    def __init__(self, scenario: Scenario, leaving: float, lone: float) -> None:
        sources, destinations = scenario.sources, scenario.destinations
        num_regions = len(scenario.regions)
        self._leaving = min(leaving, MAX_LEAVING_SHARE)
        self._lone = lone
        self._sources = sources
        # The row of `damped_errors` that push, pull, block and hold multiply, and their signs.
        self._rows = np.array(
            [sources, num_regions + destinations, destinations, num_regions + sources]
        )
        self._signs = np.array([[1.0], [1.0], [-1.0], [-1.0]])
        outgoing, incoming = incidence(scenario)
        self._outgoing = _dense_if_small(outgoing)
        self._net_inflow = _dense_if_small(incoming - outgoing)
        self._edge_difference = _dense_if_small((incoming - outgoing).T)

    def run(self, gains: Array, starts: Array, targets: Array, noise: NDArray) -> Rollout:
        """Simulates a batch of runs.

        Args:
            gains: the gains of `Certified` per step, shape (4, edges).
            starts: the head counts at time 0, shape (regions, runs).
            targets: the target head counts, shape (regions, runs).
            noise: values in [−1, 1], shape (steps, edges, runs).
        """
        law = _dense_if_small(self._law_matrix(gains))
        num_regions, steps = len(starts), len(noise)
        errors = np.empty((steps + 1, *starts.shape))
        damped_errors = np.empty((steps, 2 * num_regions, starts.shape[1]))
        uncapped_flows = np.empty(noise.shape)
        scales = np.empty((steps, *starts.shape))
        counts = starts.astype(float)
        moved = np.zeros(noise.shape[1:])
        for step in range(steps):
            error = damped_error(np.subtract(counts, targets, out=errors[step]), self._lone)
            surplus = np.maximum(error, 0, out=damped_errors[step, :num_regions])
            np.subtract(surplus, error, out=damped_errors[step, num_regions:])
            flow = np.maximum(law @ damped_errors[step], 0, out=uncapped_flows[step])
            allowed = self._leaving * np.maximum(counts, 0)
            np.minimum(allowed / (self._outgoing @ flow + _EPSILON), 1, out=scales[step])
            flow = flow * scales[step].take(self._sources, axis=0)
            moved += flow
            counts += self._net_inflow @ (flow + noise[step] * np.minimum(flow, np.sqrt(flow)))
        errors[-1] = counts - targets
        return Rollout(errors, damped_errors, uncapped_flows, scales, moved.sum(axis=0))

    def gradient(self, gains: Array, runs: Rollout, per_misplaced: Array, per_move: Array) -> Array:
        """Returns the gradient of a cost with respect to `gains`, by the adjoint method.

        The cost is Σ per_misplaced · runs.misplaced + Σ per_move · runs.moves, where each weight
        has the shape of its factor. The amplitude of the noise is treated as a constant. The result
        has the shape of `gains`.
        """
        law_transposed = _dense_if_small(self._law_matrix(gains).T)
        num_regions = runs.scales.shape[1]
        in_deficit = runs.errors < 0
        damping = np.where(np.abs(runs.errors) < 1, self._lone, 1)
        direct = np.sign(runs.errors) * (per_misplaced[:, None] / 2)
        costate = direct[-1].copy()
        slopes = np.empty_like(runs.uncapped_flows)
        for step in reversed(range(len(slopes))):
            flows, scale = runs.uncapped_flows[step], runs.scales[step]
            flow_cost = self._edge_difference @ costate + per_move
            # A capped region has a fixed outflow, so more flow on one edge means less on the
            # others. Each edge's cost is therefore taken relative to the region's mean cost.
            outflow = self._outgoing @ flows + _EPSILON
            mean_cost = (scale < 1) * (self._outgoing @ (flows * flow_cost)) / outflow
            flow_cost -= mean_cost.take(self._sources, axis=0)
            flow_cost *= scale.take(self._sources, axis=0)
            error_cost = law_transposed @ np.multiply(flow_cost, flows > 0, out=slopes[step])
            surplus_cost, deficit_cost = error_cost[:num_regions], error_cost[num_regions:]
            costate += np.where(in_deficit[step], -deficit_cost, surplus_cost) * damping[step]
            costate += self._leaving * mean_cost + direct[step]
        by_edge, by_row = (np.hstack(tuple(values)) for values in (slopes, runs.damped_errors))
        return self._signs * [np.einsum("ek,ek->e", by_edge, by_row[rows]) for rows in self._rows]

    def _law_matrix(self, gains: Array) -> sparse.csr_matrix:
        """Returns the matrix that maps the surpluses and deficits to the signed flows."""
        edges, regions = self._edge_difference.shape
        entries = ((self._signs * gains).ravel(), (np.tile(range(edges), 4), self._rows.ravel()))
        return sparse.csr_matrix(entries, shape=(edges, 2 * regions))


def _dense_if_small(matrix: sparse.spmatrix) -> Array | sparse.csr_matrix:
    is_small = np.prod(matrix.shape) <= _TUNING.max_dense_entries
    return matrix.toarray() if is_small else matrix.tocsr()
