"""The three levels of realism at which a sweep runs, and what each measures in a run."""

from __future__ import annotations

import math
import re
import tempfile
import threading
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.imperfect_counts import ImperfectCounts
from swarm_tasks.control.settling import misplaced
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.markov.ensemble import simulate
from swarm_tasks.sweeps.preparation import PortablePolicy, law_on_disk
from swarm_tasks.sweeps.workers import TaskError, call_in_new_process

if TYPE_CHECKING:
    from swarm_tasks.analysis import Analysis
    from swarm_tasks.bringup.processes import Process
    from swarm_tasks.bringup.run_result import RunResult


@dataclass(frozen=True)
class LevelTuning:
    """How runs are measured, and how many may share a computer."""

    #: The final fraction of the time limit that counts as the steady state. A longer part includes
    #: the transient, and a shorter part averages less noise.
    steady_fraction: float = 0.25
    #: The number of evenly spaced samples of the counts, over the whole time limit.
    samples: int = 801
    #: The cores for one run on the wall clock. Its nodes are six processes, of which the simulator,
    #: the agents and the recorder are busy. A node that waits for a core makes its messages late.
    cores_per_wall_clock_run: int = 4


LEVEL_TUNING = LevelTuning()


class RunRequest(NamedTuple):
    """All that a worker needs for one run. `time_limit` and `step` are in s."""

    policy: PortablePolicy
    seed: int
    time_limit: float
    step: float | None
    imperfect_counts: ImperfectCounts


class Measurements(NamedTuple):
    """The results of one run. Each field is a column of runs.csv, and None is an empty cell."""

    settling_time: float | None
    settling_time_by_decision: float | None
    moves: int
    steady_state_error: float
    arrival_time: float | None = None
    dispatcher_time: float | None = None
    distance: float | None = None
    dispatcher_distance: float | None = None
    contacts: int | None = None
    law_verdict: str | None = None
    warnings: str | None = None


class Level:
    """A way to run a policy once. `run` may be called in any thread of any process."""

    name: ClassVar[str]
    #: What the level simulates, as a phrase for the report.
    description: ClassVar[str]
    #: Whether the robots need room on the floor.
    has_bodies: ClassVar[bool] = False
    #: Whether other work on the computer would distort a run.
    on_wall_clock: ClassVar[bool] = False

    def require_installed(self) -> None:
        """Raises ModuleNotFoundError if this computer lacks a package that the level needs."""

    def run(self, request: RunRequest) -> Measurements:
        raise NotImplementedError


class JumpLevel(Level):
    """One run of `simulate`."""

    name = "jump"
    description = "the jump process, in which robots have no bodies and change region at once"

    def run(self, request: RunRequest) -> Measurements:
        policy = request.policy.load()
        ensemble = simulate(
            policy,
            policy.scenario.initial_counts(),
            request.time_limit,
            seed=request.seed,
            latency=policy.scenario.control.latency,
            step=request.step,
            samples=LEVEL_TUNING.samples,
            imperfect_counts=request.imperfect_counts,
        )
        rests = not policy.rates(ensemble.final[0]).any()
        settled_at = _lasting(float(ensemble.settling_times[0]), rests, request)
        steady = steady_state_error(
            ensemble.times, ensemble.counts[0], policy.target_counts(), request.time_limit
        )
        return Measurements(settled_at, settled_at, int(ensemble.moves[0]), steady)


class _RecordedLevel(Level):
    """A run of the whole system, as `demo` makes it. Its bag is analysed, and then deleted."""

    has_bodies = True
    #: The argument `speed` of `simulation_plan`.
    speed: ClassVar[str]

    def _run_plan(self, plan: list[Process], logs: Path, time_limit: float) -> RunResult:
        raise NotImplementedError

    def _run_here(self, request: RunRequest) -> Measurements:
        """Runs in the main thread of this process, whose signal handlers it replaces meanwhile."""
        from swarm_tasks.analysis import analyze
        from swarm_tasks.bringup.plan import simulation_plan

        with (
            tempfile.TemporaryDirectory(prefix="swarm_tasks_run_") as scratch,
            law_on_disk(request.policy.law_file) as law,
        ):
            policy, bag = Path(scratch, "policy.json"), Path(scratch, "bag")
            policy.write_text(request.policy.text, encoding="utf-8")
            counts = request.imperfect_counts
            plan = simulation_plan(
                policy=policy,
                law=law,
                seed=request.seed,
                bag=bag,
                speed=self.speed,
                count_loss=counts.loss,
                count_delay=counts.delay,
                count_noise=counts.noise,
            )
            ending = self._run_plan(plan, Path(scratch, "logs"), request.time_limit)
            if ending.cause == "interrupted":
                raise KeyboardInterrupt  # the run has caught the signal, to end in good order
            if ending.cause in ("failure", "bad input"):
                # The message may refer to a log, which is about to be deleted.
                raise TaskError(re.sub(rf" \(see {re.escape(scratch)}.*\)$", "", ending.message))
            return _measure(analyze(bag, law=law), request)


class BodiesLevel(_RecordedLevel):
    """One run of `demo --no-ros`."""

    name = "bodies"
    description = "robots that drive and avoid each other, in lock-step time and without ROS"
    speed = "max"

    def run(self, request: RunRequest) -> Measurements:
        if threading.current_thread() is threading.main_thread():
            return self._run_here(request)
        return call_in_new_process(self._run_here, request)

    def _run_plan(self, plan: list[Process], logs: Path, time_limit: float) -> RunResult:
        from swarm_tasks.bringup.in_process import InProcessRun

        with InProcessRun(plan, logs, time_limit, until_rest=True) as run:
            return run.run(lambda *_: None)


class NodesLevel(_RecordedLevel):
    """One run of `demo --speed wall`. Nodes in lock-step time would only repeat `bodies`."""

    name = "nodes"
    description = "the same robots as ROS 2 nodes, on the wall clock and over DDS"
    speed = "wall"
    on_wall_clock = True

    def require_installed(self) -> None:
        import_module("swarm_tasks.bringup.supervisor")

    def run(self, request: RunRequest) -> Measurements:
        # A private domain changes the environment, and the middleware reads that only once.
        return call_in_new_process(self._run_here, request)

    def _run_plan(self, plan: list[Process], logs: Path, time_limit: float) -> RunResult:
        from swarm_tasks.bringup.isolation import private_domain
        from swarm_tasks.bringup.supervisor import supervise

        with private_domain():
            return supervise(plan, logs, time_limit, lambda *_: None)


LEVELS: dict[str, Level] = {
    level.name: level for level in (JumpLevel(), BodiesLevel(), NodesLevel())
}


def steady_state_error(
    times: Array, counts: IntArray, target: IntArray, time_limit: float
) -> float:
    """Returns the mean share of the swarm that is misplaced in the last quarter of `time_limit`.

    `counts` has a row for each of `times`. A run that came to rest earlier keeps its last counts.
    """
    samples = np.linspace(0, time_limit, LEVEL_TUNING.samples)
    steady = samples[round((len(samples) - 1) * (1 - LEVEL_TUNING.steady_fraction)) :]
    rows = np.searchsorted(times, steady, side="right") - 1
    return round(float(misplaced(counts[rows], target).mean() / max(target.sum(), 1)), 6)


def _lasting(time: float | None, rests: bool, request: RunRequest) -> float | None:
    """Returns a settling time if the swarm `rests` at the end, or was settled in the steady state.

    A swarm that keeps moving may otherwise just happen to be near its target when the run ends.
    """
    if time is None or time == math.inf:
        return None
    keeps_moving = request.imperfect_counts.noise or not rests
    is_late = time > (1 - LEVEL_TUNING.steady_fraction) * request.time_limit
    return None if keeps_moving and is_late else round(time, 6)


def _measure(analysis: Analysis, request: RunRequest) -> Measurements:
    """Returns the results of a recorded run. Raises TaskError if its law failed on a robot."""
    summary = analysis.summary
    for fault in summary["faults"]:
        if fault["code"] in (FaultCode.NO_LAW.key, FaultCode.LAW_FAILED.key):
            raise TaskError(fault["message"])
    on_purpose = FaultCode.IMPERFECT_COUNTS.summary
    warnings = [warning for warning in summary["warnings"] if on_purpose not in warning]
    dispatcher = summary["dispatcher"] or {}
    if analysis.filled is None:
        by_position = analysis.counts_by_position
        counts = analysis.counts if by_position is None else by_position
        target = analysis.policy.target_counts()
        rests = not request.policy.load().rates(analysis.counts[-1]).any()
    else:
        counts, target = analysis.filled, analysis.target[-1]
        rests = np.array_equal(counts[-1], target)
    return Measurements(
        settling_time=_lasting(summary["settling_time"], rests, request),
        settling_time_by_decision=_lasting(summary["settling_time_by_decision"], rests, request),
        moves=summary["moves"],
        steady_state_error=steady_state_error(analysis.times, counts, target, request.time_limit),
        arrival_time=summary["arrival_time"],
        dispatcher_time=dispatcher.get("time"),
        distance=summary["distance"],
        dispatcher_distance=dispatcher.get("distance"),
        contacts=summary["contacts"],
        law_verdict=summary["law_verdict"],
        warnings="; ".join(warnings) or None,
    )
