"""How long to simulate and by which method, read off the mean field when the user does not say."""

from __future__ import annotations

import math

import numpy as np

from swarm_tasks.arrays import IntArray
from swarm_tasks.control.policy import Policy
from swarm_tasks.control.settling import settled, settling_time
from swarm_tasks.simulation.mean_field import mean_field

_MOST_DOUBLINGS = 20
_AFFORDABLE_MOVES = 50_000  # some seconds of the exact process
_LEAVING_PER_STEP = 0.05


def comes_to_rest(policy: Policy, robots: int) -> bool:
    """Whether every rate is zero at the whole-robot target."""
    return not policy.rates(policy.target_counts(robots)).any()


def long_enough(policy: Policy, counts: IntArray) -> float:
    """A round duration in s, about three times what the mean field takes to settle or to stall."""
    scenario, robots = policy.scenario, int(counts.sum())
    aim = policy.target_counts(robots) / robots if policy.law.rests else np.array(scenario.target)
    shortest = span = 1 / scenario.control.max_rate
    times, path = np.zeros(1), counts[None] / robots
    for _ in range(_MOST_DOUBLINGS):
        ahead = np.linspace(0, span, 21)[1:]
        before = path[-1]
        path = np.vstack([path, mean_field(policy, before, ahead, robots)])
        times = np.append(times, times[-1] + ahead)
        span = times[-1]
        if settled(path[-1], aim) or np.abs(path[-1] - before).max() < 1e-9:
            break
    end = aim if settled(path[-1], aim) else path[-1]
    duration = max(3 * float(settling_time(times, path, end)), shortest)
    unit = 10 ** math.floor(math.log10(duration)) / 2
    return math.ceil(duration / unit) * unit


def affordable_step(
    policy: Policy, counts: IntArray, duration: float, latency: float
) -> float | None:
    """A step for the discrete-time chain if the exact process would be slow, and else None."""
    scenario, robots = policy.scenario, int(counts.sum())
    times = duration * np.linspace(0, 1, 101) ** 2  # most happens early
    path = mean_field(policy, counts, times) * robots
    present = path[:, scenario.sources]
    rates = policy.rates(path, robots)
    moves = (rates * present).sum(axis=1)[1:] @ np.diff(times)
    if moves <= _AFFORDABLE_MOVES:
        return None
    leaving = max(np.bincount(scenario.sources, row).max() for row in rates * (present >= 0.5))
    # A step adds half its length to the age of the counts, so it must be short beside the latency.
    step = min(_LEAVING_PER_STEP / max(leaving, 1 / duration), scenario.control.latency / 4)
    if latency > step:
        step = latency / math.ceil(latency / step)
    return step if duration / step < moves else None
