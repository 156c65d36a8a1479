"""The first choice of gains: the pressure law that mixes fastest within the stale-count rule.

With weights w and conductances g the flow is g_e max(r_S − r_T, 0), r = (n − n*) / w. Its decay
rate is the largest λ with Laplacian(g) ⪰ λ (diag(w) − w wᵀ), where Σ w = 1. The rule is
Σ_{e at v} g_e ≤ w_v. A one-way edge counts as a link here, and then λ is only a guide.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.scenario.model import Scenario

#: The semidefinite programme's cost grows as the sixth power of the regions.
MAX_SDP_REGIONS = 32
_LEAST_CONDUCTANCE = 1e-3  # of the closed form's conductance
_ACCURACY = 1e-2


@dataclass(frozen=True)
class Mixing:
    """A weight per region, a conductance per edge, and how the conductances were found."""

    weights: Array
    conductances: Array
    method: str
    warnings: tuple[str, ...] = ()


def fastest_mixing(scenario: Scenario, weights: Array) -> Mixing:
    """The best conductances for weights that sum to 1. The solver's answer must check."""
    pairs = np.sort([scenario.sources, scenario.destinations], axis=0)
    links, link_of = np.unique(pairs, axis=1, return_inverse=True)
    link_of = link_of.ravel()
    closed_form = (weights / np.bincount(links.ravel()))[links].min(axis=0)
    notes: tuple[str, ...] = ()
    if len(weights) <= MAX_SDP_REGIONS:
        try:
            solved, claimed = solve_sdp(links, weights)
            solved = np.maximum(solved, _LEAST_CONDUCTANCE * closed_form)
            solved /= (np.bincount(links.ravel(), np.tile(solved, 2)) / weights).max()
            decay = decay_rate(links, weights, solved)
            if decay >= claimed * (1 - _ACCURACY) > 0:
                return Mixing(weights, solved[link_of], "semidefinite programme")
            problem = f"claimed a decay rate of {claimed:.6g}, but its gains give {decay:.6g}"
        except ArithmeticError as error:
            problem = f"failed ({error})"
        notes = (f"the solver {problem}, so the first choice of gains is the closed form",)
    return Mixing(weights, closed_form[link_of], "closed form", notes)


def solve_sdp(links: IntArray, weights: Array) -> tuple[Array, float]:
    """Clarabel's conductance for each of the (2, links) pairs, and the λ that it claims."""
    import cvxpy as cp

    regions = len(weights)
    ends = np.eye(regions)[:, links[0]] - np.eye(regions)[:, links[1]]
    conductances, decay = cp.Variable(links.shape[1], nonneg=True), cp.Variable()
    variance = np.diag(weights) - np.outer(weights, weights)
    slack = ends @ cp.diag(conductances) @ ends.T - decay * variance
    # Constant vectors are in the null space of both sides, so one region can be grounded.
    constraints = [slack[1:, 1:] >> 0, np.abs(ends) @ conductances <= weights]
    problem = cp.Problem(cp.Maximize(decay), constraints)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the caller measures the accuracy itself
            problem.solve(solver=cp.CLARABEL)
    except cp.SolverError as error:
        raise ArithmeticError(error) from error
    if conductances.value is None or not np.isfinite(conductances.value).all():
        raise ArithmeticError(problem.status)
    return conductances.value, float(problem.value)


def decay_rate(links: IntArray, weights: Array, conductances: Array) -> float:
    """λ, as an eigenvalue: it owes nothing to the solver."""
    laplacian = np.zeros((len(weights),) * 2)
    laplacian[links[0], links[1]] = laplacian[links[1], links[0]] = -conductances
    laplacian -= np.diag(laplacian.sum(axis=1))
    scaled = laplacian / np.sqrt(np.outer(weights, weights))
    return float(linalg.eigvalsh(scaled, subset_by_index=(1, 1))[0])


def pressure_gains(scenario: Scenario, mixing: Mixing) -> Array:
    """The pressure law as `Certified` gains, whose sum over a region's edges is at most 1."""
    out = mixing.conductances / mixing.weights[scenario.sources]
    into = mixing.conductances / mixing.weights[scenario.destinations]
    return np.array([out, into, into, out])
