"""The swarm of infinitely many robots: the forward equation under a policy or a schedule."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from swarm_tasks.arrays import Array
from swarm_tasks.control import checks
from swarm_tasks.control.forward import net_inflow
from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError
from swarm_tasks.inputs.values import whole

if TYPE_CHECKING:
    from swarm_tasks.control.laws.paper import SignedLaw
    from swarm_tasks.control.schedule import Schedule

# A rational rate grows without bound as its region empties, and drops to 0 once it has. Below this
# share the rate is held instead, so the outflow fades with the share, without a jump.
_THIN = 1e-9
#: Fewer seconds than this for each evaluation, over thousands of them, and a solver has stalled.
_CRAWL = 1e-6


def mean_field(
    policy: Policy | Schedule, start: checks.PerRegion, times: ArrayLike, robots: int | None = None
) -> Array:
    """Returns the shares, shape (times, regions). Every row is non-negative and sums to 1.

    Args:
        policy: or a schedule from `steer`, after whose end all rates are 0.
        start: shares or head counts at time 0, shape (regions,) or by name.
        times: in s, from 0 on, in any order.
        robots: the size for which a law that aims at whole robots takes its target: by default
            the sum of the head counts, or else the scenario's.
    """
    if not hasattr(policy, "scenario"):
        raise InputError(f"expected a policy or a schedule, got {type(policy).__name__}")
    amounts = checks.amounts(policy.scenario, start, "the start")
    total = amounts.sum()
    times = np.atleast_1d(checks.finite(times, "the times"))
    if times.ndim != 1 or (times < 0).any():
        raise InputError("the times must be a list of seconds from 0 on")
    if robots is None:
        robots = round(total) if total > 1.5 else policy.scenario.robots
    robots = whole(robots, "robots", 1)

    ordered, position = np.unique(times, return_inverse=True)
    if not ordered.any():
        path = np.tile(amounts / total, (len(ordered), 1))
    elif isinstance(policy, Policy):
        path = _integrate(policy, amounts / total, ordered, robots)
    else:
        path = _follow(policy, amounts / total, ordered)
    return path[position]


def exit_time(law: SignedLaw, start: checks.PerRegion, duration: float) -> float:
    """Returns when a signed law first drives a share below 0, in s, or inf if it does not.

    Until then the rational realisation follows the same path. From then on it cannot.

    Args:
        law: `policy.law` of `proportional`, of `lmi`, or from `realise`.
        start: shares or head counts at time 0, shape (regions,) or by name.
        duration: how long to look, in s.
    """
    scenario = law.scenario

    def velocity(_: float, shares: Array) -> Array:
        return net_inflow(scenario, law.signed(shares) * shares[scenario.sources])

    def smallest(_: float, shares: Array) -> float:
        return shares.min() + _THIN

    smallest.terminal = True  # type: ignore[attr-defined]
    start = checks.shares(scenario, start, "the start")
    solution = _solve(velocity, start, checks.seconds(duration, "the duration"), events=smallest)
    return float(min(solution.t_events[0], default=np.inf))


def _integrate(policy: Policy, start: Array, times: Array, robots: int) -> Array:
    scenario = policy.scenario

    def velocity(_: float, shares: Array) -> Array:
        rates = policy.rates(np.maximum(shares, _THIN) * robots, robots)
        return net_inflow(scenario, rates * shares[scenario.sources])

    # A multistep method starts afresh at each jump of the flows, and at great cost.
    method = "LSODA" if policy.law.continuous else "RK45"
    # The solver conserves the total, and its error can take a share only a hair below 0.
    path = np.maximum(_solve(velocity, start, times[-1], method, t_eval=times).y.T, 0)
    return path / path.sum(axis=1, keepdims=True)


class _StalledError(Exception):
    pass


def _watched(
    velocity: Callable[[float, Array], Array], window: int
) -> Callable[[float, Array], Array]:
    """It raises _StalledError if the time hardly advances in `window` evaluations."""
    evaluations, before = itertools.count(1), 0.0

    def watched(time: float, shares: Array) -> Array:
        nonlocal before
        if next(evaluations) % window == 0:
            if abs(time - before) < _CRAWL * window:
                raise _StalledError
            before = time
        return velocity(time, shares)

    return watched


def _solve(
    velocity: Callable[[float, Array], Array],
    start: Array,
    end: float,
    method: str = "LSODA",
    **options: object,
) -> Any:
    # Every edge that switches on or off is a kink to step across, and a large graph has thousands.
    precision = 1e-9 if len(start) <= 100 else 1e-6
    options |= {"rtol": precision, "atol": 1e-12}
    try:
        watched = _watched(velocity, 5000 + 50 * len(start)) if method == "LSODA" else velocity
        solution = solve_ivp(watched, (0, end), start, method, **options)
    except _StalledError:
        # An empty region makes the equation stiff. LSODA may miss that, and crawl for days.
        solution = solve_ivp(velocity, (0, end), start, "BDF", **options)
    if not solution.success:
        raise InputError(f"the mean field of this law cannot be integrated: {solution.message}")
    return solution


def _follow(schedule: Schedule, start: Array, times: Array) -> Array:
    """Exact, by the closed form of exp(t B_e)."""
    scenario = schedule.scenario

    def advance(shares: Array, segment: int, elapsed: float) -> None:
        edge, rate_integral = schedule.active[segment], schedule.active_rates[segment] * elapsed
        source, destination = scenario.sources[edge], scenario.destinations[edge]
        shares[destination] -= shares[source] * np.expm1(-rate_integral)
        shares[source] *= np.exp(-rate_integral)

    path = np.empty((len(times), len(start)))
    shares, done = start.copy(), 0
    for row, time in zip(path, times, strict=True):
        while done < len(schedule) and (done + 1) * schedule.step <= time:
            advance(shares, done, schedule.step)
            done += 1
        row[:] = shares
        if done < len(schedule):
            advance(row, done, time - done * schedule.step)
    return path
