"""The first choice of gains: the pressure law that mixes fastest within the stale-count rule.

Each region has a weight w, with Σ w = 1, and the pressure r = (n − n*) / w, where n is its head
count and n* its target. The edge e from S to T has a conductance g_e, and carries the flow g_e
max(r_S − r_T, 0). The error then decays at the largest rate λ for which

    Laplacian(g) ⪰ λ (diag(w) − w wᵀ).

The stale-count rule becomes Σ g_e ≤ w_v, summed over the links at each region v. A link is a pair
of regions that an edge joins in either direction, so with one-way edges λ is only an estimate.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.scenario.model import Scenario


@dataclass(frozen=True)
class MixingTuning:
    """The limits on the use of the semidefinite programme (SDP)."""

    #: A larger graph gets the closed form, because the SDP's cost grows as the sixth power of the
    #: number of regions.
    max_sdp_regions: int = 32
    #: The smallest conductance, as a fraction of the closed form's. The guarantees need a positive
    #: gain on every edge.
    min_conductance: float = 1e-3
    #: The same on a graph with a one-way edge. The SDP takes every link for two-way, and may starve
    #: an edge that is a region's only exit.
    min_one_way_conductance: float = 0.25
    #: The solver's answer is rejected if its decay rate is lower than claimed by more than this
    #: fraction, which leaves room for the solver's rounding.
    decay_tolerance: float = 1e-2


MIXING_TUNING = MixingTuning()


@dataclass(frozen=True)
class Mixing:
    """The weights w, shape (regions,), the conductances g, shape (edges,), and how g was found."""

    weights: Array
    conductances: Array
    method: str
    warnings: tuple[str, ...] = ()


def fastest_mixing(scenario: Scenario, weights: Array) -> Mixing:
    """Returns the conductances that maximise λ, for `weights` of shape (regions,) that sum to 1.

    A closed form is used instead on a large graph, or if the solver fails or its answer is wrong.
    """
    pairs = np.sort([scenario.sources, scenario.destinations], axis=0)
    links, link_of = np.unique(pairs, axis=1, return_inverse=True)
    link_of = link_of.ravel()
    closed_form = (weights / np.bincount(links.ravel()))[links].min(axis=0)
    notes: tuple[str, ...] = ()
    if len(weights) <= MIXING_TUNING.max_sdp_regions:
        try:
            solved, claimed = solve_sdp(links, weights)
            solved = _at_least(solved, MIXING_TUNING.min_conductance * closed_form, links, weights)
            decay = decay_rate(links, weights, solved)
            if decay >= claimed * (1 - MIXING_TUNING.decay_tolerance) > 0:
                if len(link_of) < 2 * len(solved):
                    least = MIXING_TUNING.min_one_way_conductance * closed_form
                    solved = _at_least(solved, least, links, weights)
                return Mixing(weights, solved[link_of], "semidefinite programme")
            problem = f"claimed a decay rate of {claimed:.6g}, but its gains give {decay:.6g}"
        except ArithmeticError as error:
            problem = f"failed ({error})"
        notes = (f"the solver {problem}, so the first choice of gains is the closed form",)
    return Mixing(weights, closed_form[link_of], "closed form", notes)


def _at_least(conductances: Array, least: Array, links: IntArray, weights: Array) -> Array:
    """Raises the conductances to `least`, and scales them to meet the stale-count rule exactly."""
    raised = np.maximum(conductances, least)
    return raised / (np.bincount(links.ravel(), np.tile(raised, 2)) / weights).max()


def solve_sdp(links: IntArray, weights: Array) -> tuple[Array, float]:
    """Returns the solver's conductances, shape (links,), and the λ that it claims for them.

    `links` holds pairs of region indices, shape (2, links). Raises ArithmeticError if the solver
    fails.
    """
    import cvxpy as cp

    regions = len(weights)
    incidence = np.eye(regions)[:, links[0]] - np.eye(regions)[:, links[1]]
    conductances, decay = cp.Variable(links.shape[1], nonneg=True), cp.Variable()
    variance = np.diag(weights) - np.outer(weights, weights)
    slack = incidence @ cp.diag(conductances) @ incidence.T - decay * variance
    # Constant vectors are in the null space of both sides, so one region can be grounded.
    constraints = [slack[1:, 1:] >> 0, np.abs(incidence) @ conductances <= weights]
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
    """Returns λ as an eigenvalue, without the solver. The shapes are as for `solve_sdp`."""
    laplacian = np.zeros((len(weights),) * 2)
    laplacian[links[0], links[1]] = laplacian[links[1], links[0]] = -conductances
    laplacian -= np.diag(laplacian.sum(axis=1))
    scaled = laplacian / np.sqrt(np.outer(weights, weights))
    return float(linalg.eigvalsh(scaled, subset_by_index=(1, 1))[0])


def pressure_gains(scenario: Scenario, mixing: Mixing) -> Array:
    """Returns the pressure law as `Certified` gains, shape (4, edges).

    The gains are scaled so that each of their `gain_groups` sums to at most 1.
    """
    source_gains = mixing.conductances / mixing.weights[scenario.sources]
    destination_gains = mixing.conductances / mixing.weights[scenario.destinations]
    return np.array([source_gains, destination_gains, destination_gains, source_gains])
