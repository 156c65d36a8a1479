"""A noisy mean field of the certified law, and its derivative with respect to the gains.

Time is in steps, and gains are per step. The counts are held for a step, so on average they are
half a step old. Each flow is shaken by its Poisson standard deviation, which shows the search what
chance costs in overshoot and wasted moves. The law's `match`, which acts on single robots, is
left out. Arrays have the runs on their last axis.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from swarm_tasks.arrays import Array
from swarm_tasks.control.forward import incidence
from swarm_tasks.control.laws.certified import damped_error
from swarm_tasks.scenario.model import Scenario

#: The noise at most doubles a flow, so up to this share leaving in a step no count goes negative.
MOST_LEAVING = 0.5
_DENSE = 8192  # entries; below this a dense product beats the overhead of a sparse one
_TINY = 1e-100


@dataclass(frozen=True)
class Rollout:
    """What the runs did, and what the derivative needs. The first axis is the step."""

    errors: Array  # (steps + 1, regions, runs): the counts less their targets
    drives: Array  # (steps, 2 regions, runs): the surpluses, then the deficits, both damped
    wanted: Array  # (steps, edges, runs): the flows before the cap
    scales: Array  # (steps, regions, runs): the share of them that the cap lets through
    moves: Array  # (runs,)

    @property
    def misplaced(self) -> Array:
        """Robots, shape (steps + 1, runs)."""
        return np.maximum(self.errors, 0).sum(axis=1)


class Model:
    """The law, when at most the share `leaving` of a region goes in one step."""

    def __init__(self, scenario: Scenario, leaving: float, lone: float) -> None:
        self._leaving, self._lone = min(leaving, MOST_LEAVING), lone
        self._sources = sources = scenario.sources
        size, destinations = len(scenario.regions), scenario.destinations
        # The row of `drives` that each of push, pull, block and hold multiplies, and its sign.
        self._rows = np.array([sources, size + destinations, destinations, size + sources])
        self._signs = np.array([[1.0], [1.0], [-1.0], [-1.0]])
        out, into = incidence(scenario)
        self._out, self._net, self._across = map(_quickest, (out, into - out, (into - out).T))

    def run(self, gains: Array, starts: Array, targets: Array, noise: NDArray) -> Rollout:
        """`noise` is (steps, edges, runs), in [−1, 1]; counts are (regions, runs)."""
        law, size, steps = _quickest(self._law(gains)), len(starts), len(noise)
        errors = np.empty((steps + 1, *starts.shape))
        drives = np.empty((steps, 2 * size, starts.shape[1]))
        wanted, scales = np.empty(noise.shape), np.empty((steps, *starts.shape))
        counts, moved = starts.astype(float), np.zeros(noise.shape[1:])
        for step in range(steps):
            error = damped_error(np.subtract(counts, targets, out=errors[step]), self._lone)
            surplus = np.maximum(error, 0, out=drives[step, :size])
            np.subtract(surplus, error, out=drives[step, size:])
            flow = np.maximum(law @ drives[step], 0, out=wanted[step])
            allowed = self._leaving * np.maximum(counts, 0)
            np.minimum(allowed / (self._out @ flow + _TINY), 1, out=scales[step])
            flow = flow * scales[step].take(self._sources, axis=0)
            moved += flow
            counts += self._net @ (flow + noise[step] * np.minimum(flow, np.sqrt(flow)))
        errors[-1] = counts - targets
        return Rollout(errors, drives, wanted, scales, moved.sum(axis=0))

    def gradient(self, gains: Array, runs: Rollout, per_misplaced: Array, per_move: Array) -> Array:
        """The derivative of Σ per_misplaced · misplaced + Σ per_move · moves, by the adjoint.

        The size of the noise counts as given. The result has the shape of `gains`.
        """
        back, size = _quickest(self._law(gains).T), runs.scales.shape[1]
        short, damping = runs.errors < 0, np.where(np.abs(runs.errors) < 1, self._lone, 1)
        direct = np.sign(runs.errors) * (per_misplaced[:, None] / 2)
        costate = direct[-1].copy()
        slopes = np.empty_like(runs.wanted)
        for step in reversed(range(len(slopes))):
            wanted, scale = runs.wanted[step], runs.scales[step]
            worth = self._across @ costate + per_move
            # A capped region only divides a fixed outflow, so each edge counts against the mean.
            mean = (scale < 1) * (self._out @ (wanted * worth)) / (self._out @ wanted + _TINY)
            worth -= mean.take(self._sources, axis=0)
            worth *= scale.take(self._sources, axis=0)
            pulled = back @ np.multiply(worth, wanted > 0, out=slopes[step])
            costate += np.where(short[step], -pulled[size:], pulled[:size]) * damping[step]
            costate += self._leaving * mean + direct[step]
        by_edge, by_row = (np.hstack(tuple(values)) for values in (slopes, runs.drives))
        return self._signs * [np.einsum("ek,ek->e", by_edge, by_row[rows]) for rows in self._rows]

    def _law(self, gains: Array) -> sparse.csr_matrix:
        """The matrix that takes the surpluses and deficits to the signed flows."""
        edges, regions = self._across.shape
        entries = ((self._signs * gains).ravel(), (np.tile(range(edges), 4), self._rows.ravel()))
        return sparse.csr_matrix(entries, shape=(edges, 2 * regions))


def _quickest(matrix: sparse.spmatrix) -> Array | sparse.csr_matrix:
    return matrix.toarray() if np.prod(matrix.shape) <= _DENSE else matrix.tocsr()
