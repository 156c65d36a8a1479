"""Adds the parameters of lock-step time to the plan of a simulation."""

import math

from swarm_tasks.bringup.processes import Process, without_empty
from swarm_tasks.bringup.simulators import OWN_SIMULATORS
from swarm_tasks.control.imperfect_counts import ImperfectCounts
from swarm_tasks.errors import InputError
from swarm_tasks.operation.run_limits import REST_TIME
from swarm_tasks.simulation.lockstep.pace import WALL, read_speed


def lockstep_speed(
    speed: float | str, simulator: str, split: bool, on_zenoh: bool = False
) -> float | None:
    """Returns the limit on the real-time factor, or None if the run is not in lock-step time.

    Lock-step time needs one of our own simulators, and a swarm that is neither `split` across
    computers nor `on_zenoh`.
    """
    limit = read_speed(1.0 if speed == "" else speed)
    if simulator in OWN_SIMULATORS and not (split or on_zenoh):
        return limit
    if limit not in (None, 1):
        if on_zenoh:
            cause = "a swarm on Zenoh runs on the wall clock"
        elif simulator in OWN_SIMULATORS:
            cause = "a swarm that is split by host runs on the wall clock"
        else:
            cause = f"{simulator} owns the clock"
        raise InputError(f"speed: {cause}, so it can only be 1 or {WALL}")
    return None


def with_lockstep(processes: list[Process], speed: float) -> list[Process]:
    """Returns the processes set up for lock-step time, at a real-time factor of at most `speed`.

    The recorder is only a listener, so the clock does not wait for it in every step.
    """
    listeners = [process.name for process in processes if process.executable == "swarm_recorder"]
    coordination = without_empty(
        participants=",".join(p.name for p in processes if p.name not in listeners),
        listeners=",".join(listeners),
        speed=speed if speed < math.inf else "max",
    )
    named = [process.with_parameters(lockstep=process.name) for process in processes]
    return [p.with_parameters(**coordination) if _owns_clock(p) else p for p in named]


def _owns_clock(process: Process) -> bool:
    return process.executable == "swarm_sim" and "lockstep" in process.parameters


def in_lockstep(plan: list[Process]) -> bool:
    """Returns whether the plan runs in lock-step time."""
    return any(map(_owns_clock, plan))


def rest_time(plan: list[Process], until_rest: bool) -> float:
    """Returns for how long the swarm must be at rest to end the run early, in s; inf for never.

    Delayed counts can still set a resting swarm in motion, and noisy counts can at any time.
    """
    counter = next((p.parameters for p in plan if p.executable == "swarm_counter"), {})
    imperfections = ImperfectCounts.read(counter)
    return REST_TIME + imperfections.delay if until_rest and not imperfections.noise else math.inf


def with_limits(plan: list[Process], duration: float, until_rest: bool) -> list[Process]:
    """Returns the plan with a lock-step clock that stops `duration` s after the swarm starts.

    With `until_rest`, the clock stops earlier if the swarm comes to rest. A plan that is not in
    lock-step time is returned unchanged.
    """
    resting = rest_time(plan, until_rest)
    limits = without_empty(
        duration=duration if duration < math.inf else None,
        until_rest=resting < math.inf,
        rest_time=resting if REST_TIME < resting < math.inf else None,
    )
    return [p.with_parameters(**limits) if _owns_clock(p) else p for p in plan]
