"""What an all-knowing central planner could do: the fewest moves and the shortest time."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import OptimizeResult, brentq, linprog

from swarm_tasks.arrays import Array
from swarm_tasks.errors import InputError
from swarm_tasks.scenario.model import Scenario

_STEPS = 24


def fewest_moves(
    scenario: Scenario, start: ArrayLike | None = None, target: ArrayLike | None = None
) -> int:
    """The fewest hops that take the head counts `start` to `target`: a minimum-cost flow.

    `start` defaults to the scenario's, and `target` to its target for a swarm of that size.
    """
    return round(cheapest_flow(scenario, *_endpoints(scenario, start, target)).sum())


def shortest_time(
    scenario: Scenario,
    start: ArrayLike | None = None,
    target: ArrayLike | None = None,
    tolerance: float = 0.02,
) -> float:
    """The seconds until at most `tolerance` of the swarm is misplaced, at best."""
    start, target = _endpoints(scenario, start, target)
    robots = start.sum()
    if np.maximum(start - target, 0).sum() <= tolerance * robots:
        return 0.0
    cheapest_flow(scenario, start, target)

    def excess(duration: float) -> float:
        return _least_misplaced(scenario, start / robots, target / robots, duration) - tolerance

    high = 2.0
    while excess(high) > 0:
        high *= 2
    return brentq(excess, 0, high, rtol=1e-3) / scenario.control.max_rate


def cheapest_flow(scenario: Scenario, start: Array, target: Array) -> Array:
    """Robots along each edge in a plan with the fewest moves."""
    if not (start - target).any():
        return np.zeros(len(scenario.edges))
    leaving, entering = _incidence(scenario)
    cost = np.ones(len(scenario.edges))
    return _solved(linprog(cost, A_eq=leaving - entering, b_eq=start - target)).x


def _endpoints(
    scenario: Scenario, start: ArrayLike | None, target: ArrayLike | None
) -> tuple[Array, Array]:
    start = _counts(scenario, "start", scenario.initial_counts() if start is None else start)
    if target is None:
        target = scenario.target_counts(round(start.sum()))
    target = _counts(scenario, "target", target)
    if start.sum() != target.sum():
        raise InputError(f"start has {start.sum():.0f} robots, but target {target.sum():.0f}")
    return start, target


def _counts(scenario: Scenario, name: str, given: ArrayLike) -> Array:
    try:
        counts = np.asarray(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be head counts: {error}") from error
    if counts.shape != (len(scenario.regions),):
        raise InputError(f"{name} needs {len(scenario.regions)} counts, got shape {counts.shape}")
    if not (np.isfinite(counts) & (counts >= 0) & (counts == np.rint(counts))).all():
        raise InputError(f"{name} must be head counts: whole numbers, none negative")
    return counts


def _incidence(scenario: Scenario) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    """Regions × edges: the edges that leave each region, and those that enter it."""
    identity = sparse.identity(len(scenario.regions), format="csr")
    return identity[:, scenario.sources], identity[:, scenario.targets]


def _solved(result: OptimizeResult) -> OptimizeResult:
    if result.status == 2:
        raise InputError("no route along the edges leads from this start to this target")
    if not result.success:
        raise ArithmeticError(f"the linear programme failed: {result.message}")
    return result


def _least_misplaced(scenario: Scenario, start: Array, target: Array, duration: float) -> float:
    leaving, entering = _incidence(scenario)
    regions, edges = leaving.shape
    one, now, before = sparse.identity(regions), sparse.identity(_STEPS), sparse.eye(_STEPS, k=-1)
    half = duration / _STEPS / 2
    first = np.concatenate([start, np.zeros((_STEPS - 1) * regions)])
    nothing = sparse.csr_matrix((_STEPS * regions, regions))
    balance = sparse.hstack(
        [sparse.kron(now, leaving - entering), sparse.kron(now - before, one), nothing]
    )
    limits = sparse.bmat(
        [
            [sparse.kron(now, leaving), -half * sparse.kron(now + before, one), None],
            [None, sparse.kron(sparse.eye(1, _STEPS, _STEPS - 1), one), -one],
        ]
    )
    cost = np.concatenate([np.zeros(_STEPS * (edges + regions)), np.ones(regions)])
    return _solved(linprog(cost, limits, np.append(half * first, target), balance, first)).fun
