"""What an all-knowing central planner could do: the fewest moves and the shortest time."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import OptimizeResult, brentq, linprog

from swarm_tasks.arrays import Array
from swarm_tasks.baselines.dual_bound import time_lower_bounds
from swarm_tasks.control import checks
from swarm_tasks.control.forward import incidence
from swarm_tasks.control.settling import TOLERANCE, settled
from swarm_tasks.errors import InputError
from swarm_tasks.scenario.model import Scenario

#: Up to this many edges the shortest time is solved for; beyond, it is bounded from below.
MAX_EXACT_EDGES = 120
_STEPS = 24
_LONGEST_STEP = 0.6  # of 1/max_rate


def fewest_moves(
    scenario: Scenario, start: ArrayLike | None = None, target: ArrayLike | None = None
) -> int:
    """Returns the fewest hops from one set of head counts to another: a minimum-cost flow.

    `start` and `target` have shape (regions,). By default they are those of `scenario`, the target
    for a swarm of the start's size.
    """
    start, target = _endpoints(scenario, start, target)
    if (start == target).all():
        return 0
    out, into = incidence(scenario)
    flow = _solved(linprog(np.ones(len(scenario.edges)), A_eq=out - into, b_eq=start - target))
    return round(flow.fun)


def shortest_time(
    scenario: Scenario, start: ArrayLike | None = None, target: ArrayLike | None = None
) -> float:
    """Returns the seconds until at most 2% are misplaced, if no rate passes `max_rate`.

    This is a linear programme for the mean field, so a lucky small swarm can beat it. Beyond
    MAX_EXACT_EDGES edges the answer is a lower bound on that optimum, from the programme's dual.
    `scenario`, `start` and `target` are as for `fewest_moves`.
    """
    start, target = _endpoints(scenario, start, target)
    if settled(start, target):
        return 0.0
    max_rate, robots = scenario.control.max_rate, start.sum()
    exact = len(scenario.edges) <= MAX_EXACT_EDGES
    effort = (20, 0.25) if exact else (150, 0.2)
    least_time = float(time_lower_bounds(scenario, start[:, None], target[:, None], *effort)[0])
    if not exact:
        return least_time
    known: dict[float, float] = {}
    steps = max(_STEPS, int(least_time * max_rate / _LONGEST_STEP))

    def excess(seconds: float) -> float:
        """On a log scale, where it falls almost linearly and so takes few tries to solve."""
        if seconds not in known:
            least = _least_misplaced(scenario, start, target, seconds * max_rate, steps)
            known[seconds] = np.log(max(least / robots / TOLERANCE, 0.1))
        return known[seconds]

    low, high = least_time / 1.02, least_time * 1.08
    while excess(high) > 0:
        low, high = high, high * 1.2
    while excess(low) < 0:
        low, high = low / 1.2, low
    return brentq(excess, low, high, rtol=1e-3)


def _endpoints(
    scenario: Scenario, start: ArrayLike | None, target: ArrayLike | None
) -> tuple[Array, Array]:
    scenario.require_reachable()
    start = _counts(scenario, "start", scenario.initial_counts() if start is None else start)
    if target is None:
        target = scenario.target_counts(round(start.sum()))
    target = _counts(scenario, "target", target)
    if start.sum() != target.sum():
        raise InputError(f"start has {start.sum():.0f} robots, but target {target.sum():.0f}")
    return start, target


def _counts(scenario: Scenario, name: str, given: ArrayLike) -> Array:
    counts = checks.vector(given, len(scenario.regions), name, "region")
    if ((counts < 0) | (counts % 1 > 0)).any():
        raise InputError(f"{name} must be head counts: whole numbers, none negative")
    return counts


def _solved(result: OptimizeResult) -> OptimizeResult:
    if not result.success:
        raise ArithmeticError(f"the linear programme failed: {result.message}")
    return result


def _least_misplaced(
    scenario: Scenario, start: Array, target: Array, duration: float, steps: int
) -> float:
    """The variables are each step's moves, each step's counts, and the surpluses at the end.

    By the trapezoid rule a region sends at most the step's length, in 1/max_rate, times the mean
    of its counts before and after.
    """
    out, into = incidence(scenario)
    regions, edges = out.shape
    one, now, before = sparse.identity(regions), sparse.identity(steps), sparse.eye(steps, k=-1)
    half = duration / steps / 2
    first = np.concatenate([start, np.zeros((steps - 1) * regions)])
    nothing = sparse.csr_matrix((steps * regions, regions))
    balance = sparse.hstack([sparse.kron(now, out - into), sparse.kron(now - before, one), nothing])
    limits = sparse.bmat(
        [
            [sparse.kron(now, out), -half * sparse.kron(now + before, one), None],
            [None, sparse.kron(sparse.eye(1, steps, steps - 1), one), -one],
        ]
    )
    cost = np.concatenate([np.zeros(steps * (edges + regions)), np.ones(regions)])
    return _solved(linprog(cost, limits, np.append(half * first, target), balance, first)).fun
