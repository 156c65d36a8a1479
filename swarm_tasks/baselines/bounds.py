"""The fewest moves and the shortest time of a central planner that knows every head count.

See "The central planner" in docs/design.md.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.optimize import brentq, linprog

from swarm_tasks.arrays import Array
from swarm_tasks.baselines.assignment import fewest_moves_by_kind, places_on_floor
from swarm_tasks.baselines.dual_bound import time_lower_bounds
from swarm_tasks.baselines.linear_programme import require_success
from swarm_tasks.control import checks
from swarm_tasks.control.forward import incidence
from swarm_tasks.control.settling import TOLERANCE, settled
from swarm_tasks.errors import InputError
from swarm_tasks.scenario.model import Scenario


@dataclass(frozen=True)
class BoundsTuning:
    """The effort that `shortest_time` spends."""

    #: Up to this many edges the linear programme is solved. On a larger graph it is too slow, and
    #: its dual gives a lower bound instead.
    max_exact_edges: int = 120
    #: The fewest time steps in the linear programme. More steps are more accurate, and slower.
    min_steps: int = 24
    #: The approximate length of the longest time step, in units of 1/max_rate. A long duration gets
    #: more steps, because longer steps are less accurate.
    max_step: float = 0.6
    #: The arguments `rounds` and `step` of `time_lower_bounds` on a small graph. A rough result is
    #: enough there, because it is only the first guess of the shortest time.
    guess_effort: tuple[int, float] = (20, 0.25)
    #: Those arguments on a large graph, where the lower bound is the answer and must be tighter.
    bound_effort: tuple[int, float] = (150, 0.2)
    #: The search for the shortest time starts with the interval from guess / bracket[0] to guess ×
    #: bracket[1]. The guess is a lower bound, so the interval extends farther above it.
    bracket: tuple[float, float] = (1.02, 1.08)
    #: The factor by which that interval is moved until it contains the shortest time. Each move
    #: costs a linear programme.
    bracket_growth: float = 1.2
    #: The relative accuracy of the shortest time. Each further iteration costs a linear programme.
    relative_tolerance: float = 1e-3


BOUNDS_TUNING = BoundsTuning()


def fewest_moves(
    scenario: Scenario, start: ArrayLike | None = None, target: ArrayLike | None = None
) -> int:
    """Returns the fewest moves that turn the head counts `start` into `target`.

    This is a minimum-cost flow with a cost of 1 on each edge of `scenario`. `start` and `target`
    have shape (regions,). By default, `start` is the scenario's start, and `target` is the
    scenario's target for a swarm of that size.

    For a scenario with kinds, `start` has shape (regions, kinds), and the target is the scenario's.
    """
    if scenario.kinds:
        if target is not None:
            raise InputError("target: a scenario with kinds has places, so retarget it instead")
        start = scenario.initial_kind_counts() if start is None else start
        return fewest_moves_by_kind(places_on_floor(scenario), start)
    start, target = _endpoints(scenario, start, target)
    if (start == target).all():
        return 0
    outgoing, incoming = incidence(scenario)
    flow = require_success(
        linprog(np.ones(len(scenario.edges)), A_eq=outgoing - incoming, b_eq=start - target)
    )
    return round(flow.fun)


def shortest_time(
    scenario: Scenario, start: ArrayLike | None = None, target: ArrayLike | None = None
) -> float:
    """Returns the shortest time in s until at most 2% of the swarm is misplaced.

    No robot may leave a region at a rate above `max_rate`. The time comes from a linear programme
    for the mean field, so a small swarm can beat it by chance. On a graph with more than 120 edges,
    the result is a lower bound on that optimum, from the programme's dual. `scenario`, `start` and
    `target` are as for `fewest_moves`, except that they are head counts even with kinds.
    """
    start, target = _endpoints(scenario, start, target)
    if settled(start, target):
        return 0.0
    max_rate, robots = scenario.control.max_rate, start.sum()
    exact = len(scenario.edges) <= BOUNDS_TUNING.max_exact_edges
    effort = BOUNDS_TUNING.guess_effort if exact else BOUNDS_TUNING.bound_effort
    lower_bound = float(time_lower_bounds(scenario, start[:, None], target[:, None], *effort)[0])
    if not exact:
        return lower_bound
    cache: dict[float, float] = {}
    steps = max(BOUNDS_TUNING.min_steps, int(lower_bound * max_rate / BOUNDS_TUNING.max_step))

    def excess(seconds: float) -> float:
        """Returns log(misplaced / tolerated) at that time, which is nearly linear in the time."""
        if seconds not in cache:
            least = _least_misplaced(scenario, start, target, seconds * max_rate, steps)
            cache[seconds] = np.log(max(least / robots / TOLERANCE, 0.1))
        return cache[seconds]

    below, above = BOUNDS_TUNING.bracket
    low, high = lower_bound / below, lower_bound * above
    while excess(high) > 0:
        low, high = high, high * BOUNDS_TUNING.bracket_growth
    while excess(low) < 0:
        low, high = low / BOUNDS_TUNING.bracket_growth, low
    return brentq(excess, low, high, rtol=BOUNDS_TUNING.relative_tolerance)


def _endpoints(
    scenario: Scenario, start: ArrayLike | None, target: ArrayLike | None
) -> tuple[Array, Array]:
    """Returns the checked start and target, with the scenario's in place of None."""
    scenario.require_reachable()
    if start is None:
        start = scenario.initial_counts()
    start = _checked_counts(scenario, "start", start)
    if target is None:
        target = scenario.target_counts(round(start.sum()))
    target = _checked_counts(scenario, "target", target)
    if start.sum() != target.sum():
        raise InputError(f"start has {start.sum():.0f} robots, but target {target.sum():.0f}")
    return start, target


def _checked_counts(scenario: Scenario, name: str, given: ArrayLike) -> Array:
    counts = checks.vector(given, len(scenario.regions), name, "region")
    if ((counts < 0) | (counts % 1 > 0)).any():
        raise InputError(f"{name} must be head counts: whole numbers, none negative")
    return counts


def _least_misplaced(
    scenario: Scenario, start: Array, target: Array, duration: float, steps: int
) -> float:
    """Returns the fewest robots that can be misplaced after `duration`, in units of 1/max_rate.

    The variables of the linear programme are the moves in each of the `steps`, the counts after
    each step, and the surpluses at the end. By the trapezoid rule, a region sends at most the
    step's length times the mean of its counts before and after the step.
    """
    outgoing, incoming = incidence(scenario)
    regions, edges = outgoing.shape
    identity = sparse.identity(regions)
    this_step = sparse.identity(steps)
    previous_step = sparse.eye(steps, k=-1)
    half_step = duration / steps / 2
    initial = np.concatenate([start, np.zeros((steps - 1) * regions)])
    zeros = sparse.csr_matrix((steps * regions, regions))
    balance = sparse.hstack(
        [
            sparse.kron(this_step, outgoing - incoming),
            sparse.kron(this_step - previous_step, identity),
            zeros,
        ]
    )
    limits = sparse.bmat(
        [
            [
                sparse.kron(this_step, outgoing),
                -half_step * sparse.kron(this_step + previous_step, identity),
                None,
            ],
            [None, sparse.kron(sparse.eye(1, steps, steps - 1), identity), -identity],
        ]
    )
    cost = np.concatenate([np.zeros(steps * (edges + regions)), np.ones(regions)])
    result = linprog(cost, limits, np.append(half_step * initial, target), balance, initial)
    return require_success(result).fun
