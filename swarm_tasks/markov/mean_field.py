"""The mean field: the forward equation of an infinitely large swarm, under a policy or schedule.

See "The forward equation" in docs/theory.md.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_ivp

from swarm_tasks.arrays import Array
from swarm_tasks.control import checks
from swarm_tasks.control.forward import net_inflow
from swarm_tasks.control.laws.base import Law
from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError
from swarm_tasks.inputs.values import read_integer

if TYPE_CHECKING:
    from swarm_tasks.control.schedule import Schedule


@dataclass(frozen=True)
class _Tuning:
    """The settings of the numerical integration."""

    #: A realised rate grows without bound as its region empties, and is 0 once the region is empty.
    #: Rates are evaluated for at least this share, so that the outflow fades without a jump.
    min_share: float = 1e-9
    #: LSODA has stalled if the simulated time advances by less than this per evaluation, in s. At
    #: that pace it would hardly ever finish, so BDF takes over.
    stalled_step: float = 1e-6
    #: The advance is averaged over this many evaluations, so that a short stiff stretch is no
    #: stall.
    stall_window: int = 5000
    #: The evaluations added to `stall_window` for each region, because the solver spends one
    #: evaluation per region on each Jacobian.
    stall_window_per_region: int = 50
    #: The solver's relative tolerance on a small graph, where a tight tolerance costs little time.
    relative_tolerance: float = 1e-9
    #: The relative tolerance on a large graph. It is looser, because each edge that switches on or
    #: off is a kink that the solver must step across, and a large graph has thousands.
    large_graph_tolerance: float = 1e-6
    #: A graph with more regions than this gets `large_graph_tolerance`, to save time.
    max_small_graph_regions: int = 100
    #: The solver's absolute tolerance, as a share. It is well below `min_share`.
    absolute_tolerance: float = 1e-12


@dataclass(frozen=True)
class _AnyLawTuning:
    """The integration of a user's law. Times are in units of 1/max_rate.

    Such a law may jump, and an adaptive solver stalls where the flow then switches back and forth.
    Euler's method takes over there.
    """

    #: The adaptive solver's tolerances. They are loose, because the user's function is slow.
    relative_tolerance: float = 1e-6
    absolute_tolerance: float = 1e-8
    #: The solver has stalled if each evaluation in a window of this many gains less time than
    #: `stalled_step`. Euler's method is then several times as fast.
    stall_window: int = 400
    stalled_step: float = 1e-3
    #: The step of Euler's method. It is also the largest share of a region that can leave in one
    #: step, and so bounds the chattering.
    euler_step: float = 0.01
    #: An integration that needs more steps is refused, because it would take minutes.
    max_euler_steps: int = 300_000


_ANY_LAW_TUNING = _AnyLawTuning()
_TUNING = _Tuning()


def mean_field(
    policy: Policy | Schedule, start: checks.PerRegion, times: ArrayLike, robots: int | None = None
) -> Array:
    """Returns the swarm's shares x at each time, shape (times, regions).

    It solves the forward equation, in which an edge from S to T carries the flow (rate · x_S), with
    counts that have no latency. Every row of the result is non-negative and sums to 1.

    Args:
        policy: a policy, or a schedule from `steer`. All rates are 0 after a schedule's end.
        start: shares or head counts at time 0, with shape (regions,) or as a mapping from region
            names.
        times: the times in s, none negative, in any order.
        robots: the swarm size for which a law rounds its target to whole robots. By default it is
            the sum of the head counts in `start`, or the scenario's size if `start` holds shares.
    """
    if not hasattr(policy, "scenario"):
        raise InputError(f"expected a policy or a schedule, got {type(policy).__name__}")
    amounts = checks.amounts(policy.scenario, start, "the start")
    total = amounts.sum()
    times = np.atleast_1d(checks.finite(times, "the times"))
    if times.ndim != 1 or (times < 0).any():
        raise InputError("the times must be a list of seconds from 0 on")
    if robots is None:
        # A total of about 1 means that the start was given as shares.
        robots = round(total) if total > 1.5 else policy.scenario.robots
    robots = read_integer(robots, "robots", 1)

    ordered, position = np.unique(times, return_inverse=True)
    if not ordered.any():
        trajectory = np.tile(amounts / total, (len(ordered), 1))
    elif isinstance(policy, Policy):
        trajectory = _integrate(policy, amounts / total, ordered, robots)
    else:
        trajectory = _follow_schedule(policy, amounts / total, ordered)
    return trajectory[position]


def mean_field_spans(
    policy: Policy, counts: Array, first_span: float, samples: int
) -> Iterator[tuple[Array, Array]]:
    """Yields the mean field from the head counts `counts` without end, one span of time at a time.

    The first span lasts `first_span` s, and each later one as long as all before it. An item is the
    span's `samples` times in s, without its start, and the shares at those times.
    """
    robots = round(counts.sum())
    shares, elapsed = counts / robots, 0.0
    while True:
        ahead = np.linspace(0, elapsed or first_span, samples + 1)[1:]
        trajectory = mean_field(policy, shares, ahead, robots)
        yield elapsed + ahead, trajectory
        shares, elapsed = trajectory[-1], elapsed + ahead[-1]


def exit_time(law: Law, start: checks.PerRegion, duration: float) -> float:
    """Returns the time in s at which a signed law first drives a share below 0, or inf if never.

    Until that time, the law's rational realisation follows the same trajectory as the signed law.
    See "Rational realisation" in docs/theory.md.

    Args:
        law: the `policy.law` of `proportional`, of `lmi`, of a law file, or of `realise`.
        start: shares or head counts at time 0, with shape (regions,) or as a mapping from region
            names.
        duration: how long to integrate, in s.
    """
    scenario = law.scenario

    def derivative(_: float, shares: Array) -> Array:
        return net_inflow(scenario, law.signed(shares) * shares[scenario.sources])

    def smallest_share(_: float, shares: Array) -> float:
        return shares.min() + _TUNING.min_share

    smallest_share.terminal = True  # type: ignore[attr-defined]
    start = checks.shares(scenario, start, "the start")
    solution = _solve(
        derivative, start, checks.seconds(duration, "the duration"), events=smallest_share
    )
    return float(min(solution.t_events[0], default=np.inf))


def _integrate(policy: Policy, start: Array, times: Array, robots: int) -> Array:
    """Returns the shares under a feedback policy at the sorted `times`, shape (times, regions)."""
    scenario = policy.scenario

    def derivative(_: float, shares: Array) -> Array:
        rates = policy.rates(np.maximum(shares, _TUNING.min_share) * robots, robots)
        return net_inflow(scenario, rates * shares[scenario.sources])

    if policy.law.continuous is None:
        trajectory = _solve_any_law(derivative, start, times, scenario.control.max_rate)
    else:
        # A multistep method such as LSODA restarts at each jump in the flows, which is very slow.
        method = "LSODA" if policy.law.continuous else "RK45"
        trajectory = _solve(derivative, start, times[-1], method, t_eval=times).y.T
    # The solver conserves the total, and its error can take a share only slightly below 0.
    trajectory = np.maximum(trajectory, 0)
    return trajectory / trajectory.sum(axis=1, keepdims=True)


class _StalledError(Exception):
    """The solver is hardly advancing in time."""


def _with_stall_check(
    derivative: Callable[[float, Array], Array], window: int, min_step: float
) -> Callable[[float, Array], Array]:
    """Wraps `derivative` to raise _StalledError if time advances too slowly.

    That is so if `window` evaluations in a row advance it by less than `min_step` s each.
    """
    evaluations = itertools.count(1)
    before = 0.0

    def checked(time: float, shares: Array) -> Array:
        nonlocal before
        if next(evaluations) % window == 0:
            if abs(time - before) < min_step * window:
                raise _StalledError
            before = time
        return derivative(time, shares)

    return checked


def _solve(
    derivative: Callable[[float, Array], Array],
    start: Array,
    end: float,
    method: str = "LSODA",
    **options: object,
) -> Any:
    """Returns the result of `solve_ivp` from time 0 to `end`. If LSODA stalls, BDF is used."""
    is_small = len(start) <= _TUNING.max_small_graph_regions
    tolerance = _TUNING.relative_tolerance if is_small else _TUNING.large_graph_tolerance
    options |= {"rtol": tolerance, "atol": _TUNING.absolute_tolerance}
    window = _TUNING.stall_window + _TUNING.stall_window_per_region * len(start)
    checked = derivative
    if method == "LSODA":
        checked = _with_stall_check(derivative, window, _TUNING.stalled_step)
    try:
        solution = solve_ivp(checked, (0, end), start, method, **options)
    except _StalledError:
        # An empty region makes the equation stiff. LSODA may miss that, and run for days.
        solution = solve_ivp(derivative, (0, end), start, "BDF", **options)
    if not solution.success:
        raise InputError(f"the mean field of this law cannot be integrated: {solution.message}")
    return solution


def _solve_any_law(
    derivative: Callable[[float, Array], Array], start: Array, times: Array, max_rate: float
) -> Array:
    """Returns the shares at the sorted `times`, for a law that keeps to `max_rate` but may jump."""
    tuning = _ANY_LAW_TUNING
    checked = _with_stall_check(derivative, tuning.stall_window, tuning.stalled_step / max_rate)
    tolerances = {"rtol": tuning.relative_tolerance, "atol": tuning.absolute_tolerance}
    with contextlib.suppress(_StalledError):
        solution = solve_ivp(checked, (0, times[-1]), start, "RK45", times, **tolerances)
        if solution.success:
            return solution.y.T
    steps = times[-1] * max_rate / tuning.euler_step
    if steps > tuning.max_euler_steps:
        raise InputError(f"the mean field of this law cannot be integrated for {times[-1]:g} s")
    trajectory = np.empty((len(times), len(start)))
    shares, before = start, 0.0
    for row, time in zip(trajectory, times, strict=True):
        parts = math.ceil(steps * (time - before) / times[-1])
        for _ in range(parts):
            shares = shares + (time - before) / parts * derivative(time, shares)
        row[:], before = shares, time
    return trajectory


def _follow_schedule(schedule: Schedule, start: Array, times: Array) -> Array:
    """Returns the exact shares at the sorted `times`, by the formula of `control_exponential`."""
    scenario = schedule.scenario

    def advance(shares: Array, segment: int, elapsed: float) -> None:
        edge, rate_integral = schedule.active[segment], schedule.active_rates[segment] * elapsed
        source, destination = scenario.sources[edge], scenario.destinations[edge]
        shares[destination] -= shares[source] * np.expm1(-rate_integral)
        shares[source] *= np.exp(-rate_integral)

    trajectory = np.empty((len(times), len(start)))
    shares, done = start.copy(), 0
    for row, time in zip(trajectory, times, strict=True):
        while done < len(schedule) and (done + 1) * schedule.step <= time:
            advance(shares, done, schedule.step)
            done += 1
        row[:] = shares
        if done < len(schedule):
            advance(row, done, time - done * schedule.step)
    return trajectory
