"""Running a plan to its end on ROS, as `swarm-tasks demo` does."""

import time
from collections.abc import Callable
from pathlib import Path

from swarm_tasks.bringup.ending import Ending, ending_of
from swarm_tasks.bringup.plan import in_lockstep, with_limits
from swarm_tasks.bringup.processes import Child, Process, end
from swarm_tasks.errors import InputError, StalledError
from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.operation.run_limits import RunLimits
from swarm_tasks.ros.executor import Spinner, spinning
from swarm_tasks.simulation.lockstep.protocol import Progress
from swarm_tasks.topics import DEFAULT_SWARM

_LOOK = 0.5  # s between two looks at the swarm
_STUCK = 120.0  # s without a newcomer, after which a start has failed

#: Called at each look with the monitor, the processes, and the seconds since the swarm was enabled.
Watcher = Callable[[Monitor, list[Child], float | None], None]


def supervise(
    plan: list[Process], logs: Path, limit: float, watch: Watcher, until_rest: bool = True
) -> Ending:
    """Start the processes, and end them all at rest, after `limit` s, on a signal or on a crash.

    A counter or a host that is told to end, as by `kill`, leaves the others running.
    """
    logs.mkdir(exist_ok=True)
    children: list[Child] = []
    with spinning([]) as spinner:
        spinner.afterwards.callback(_end_all, children)
        for process in with_limits(plan, limit, until_rest):
            log = logs / f"{process.name}.log"
            children.append(Child(process.name, process.command(), log))
        return _Run(spinner, plan, children, limit, until_rest).follow(watch)


def _end_all(children: list[Child]) -> None:
    """The bag closes first, so that it does not take the shutdown for robots failing."""
    end([child for child in children if child.name == "swarm_recorder"])
    end(children)


class _Run:
    def __init__(
        self,
        spinner: Spinner,
        plan: list[Process],
        children: list[Child],
        limit: float,
        until_rest: bool,
    ) -> None:
        self._spinner, self._children, self._limit = spinner, children, limit
        self._may_leave = {process.name for process in plan if process.may_leave}
        self._launched = time.monotonic()
        self._monitor = monitor = Monitor(DEFAULT_SWARM)
        spinner.add(monitor)
        #: In lock-step time the simulator keeps the limits, so that a run ends at the same step.
        self._limits: RunLimits | None = None
        if not in_lockstep(plan):
            self._limits = RunLimits(monitor.runtime, monitor, limit, until_rest)
        self._start_up: float | None = None
        self._counted, self._counted_at = (False, 0), monitor.now()

    def follow(self, watch: Watcher) -> Ending:
        while True:
            self._spinner.spin(self._has_news, _LOOK)
            progress = self._progress()
            if self._start_up is None and progress.elapsed is not None:
                self._start_up = time.monotonic() - self._launched
            if self._spinner.interrupted or progress.ending:
                return ending_of(progress, self._limit, self._start_up)
            if failure := self._failure(progress):
                return failure
            watch(self._monitor, self._children, progress.elapsed)

    def _progress(self) -> Progress:
        if limits := self._limits:
            return Progress(self._monitor.now(), limits.elapsed, 1.0, ending=limits.ending)
        return self._monitor.progress or Progress()

    def _has_news(self) -> bool:
        if self._start_up is None:
            return self._progress().elapsed is not None
        return bool(self._monitor.progress and self._monitor.progress.ending)

    def _failure(self, progress: Progress) -> Ending | None:
        started, factor = self._start_up is not None, progress.real_time_factor
        for child in self._children:
            if child.running:
                continue
            status, cause = child.popen.returncode, child.last_output().removeprefix("error: ")
            if status == 2 and not started:
                return Ending("bad input", cause, None)
            if status == 2 and child.name == "swarm_recorder":  # a report would not fit either
                raise InputError(cause or child.describe_exit())
            if status == StalledError.STATUS:
                return Ending("failure", cause, self._start_up, factor)
            if status or not started or child.name not in self._may_leave:
                message = f"{child.describe_exit()} (see {child.log})"
                return Ending("failure", message, self._start_up, factor)
        if not started and self._stuck():
            return Ending("failure", f"the swarm did not start: {self._counted[1]} counted", None)
        return None

    def _stuck(self) -> bool:
        monitor = self._monitor
        counted = bool(monitor.policy), monitor.roster.counts().total()
        if counted != self._counted:
            self._counted, self._counted_at = counted, monitor.now()
        return bool(monitor.policy and monitor.now() - self._counted_at > _STUCK)
