"""Runs a plan on ROS as child processes, as `swarm-tasks demo` does."""

import time
from collections.abc import Callable
from pathlib import Path

from swarm_tasks.bringup.lockstep_plan import in_lockstep, rest_time, with_limits
from swarm_tasks.bringup.processes import ChildProcess, Process, end_processes
from swarm_tasks.bringup.run_result import RUN_TUNING, RunResult, failed_start, result_from_progress
from swarm_tasks.errors import InputError, StalledError
from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.operation.run_limits import RunLimits
from swarm_tasks.ros.executor import Spinner, spinning
from swarm_tasks.simulation.lockstep.protocol import Progress
from swarm_tasks.topics import DEFAULT_SWARM

#: A progress callback. It is given the monitor, the child processes, and the seconds since the
#: swarm was enabled (None before then).
Watcher = Callable[[Monitor, list[ChildProcess], float | None], None]


def supervise(
    plan: list[Process], logs: Path, limit: float, watch: Watcher, until_rest: bool = True
) -> RunResult:
    """Starts the plan's processes, waits until the run ends, and then ends all of them.

    The run ends after `limit` s, on a signal, on a crash or, with `until_rest`, once the swarm is
    at rest. It continues if a process that `may_leave` exits in good order, as after `kill`. Each
    process logs to a file in the folder `logs`. `watch` is called twice a second.
    """
    logs.mkdir(exist_ok=True)
    children: list[ChildProcess] = []
    with spinning([]) as spinner:
        spinner.afterwards.callback(_end_all, children)
        for process in with_limits(plan, limit, until_rest):
            log = logs / f"{process.name}.log"
            children.append(ChildProcess(process.name, process.command(), log))
        return _SupervisedRun(spinner, plan, children, limit, until_rest).wait_for_result(watch)


def _end_all(children: list[ChildProcess]) -> None:
    """Ends the recorder first, so that the bag does not show the shutdown as robot failures."""
    end_processes([child for child in children if child.name == "swarm_recorder"])
    end_processes(children)


class _SupervisedRun:
    """Monitors the swarm and the child processes, and decides when the run is over."""

    def __init__(
        self,
        spinner: Spinner,
        plan: list[Process],
        children: list[ChildProcess],
        limit: float,
        until_rest: bool,
    ) -> None:
        self._spinner = spinner
        self._children = children
        self._limit = limit
        self._may_leave = {process.name for process in plan if process.may_leave}
        self._launched_at = time.monotonic()
        self._monitor = monitor = Monitor(DEFAULT_SWARM)
        spinner.add(monitor)
        #: In lock-step time this is None. The simulator applies the limits instead, so that a
        #: seeded run always ends at the same step.
        self._limits: RunLimits | None = None
        if not in_lockstep(plan):
            resting = rest_time(plan, until_rest)
            self._limits = RunLimits(monitor.runtime, monitor, limit, until_rest, resting)
        self._start_up: float | None = None
        #: Whether there is a policy, how many robots are counted, and when either last changed.
        self._has_policy = False
        self._counted_robots = 0
        self._start_progressed_at = monitor.now()

    def wait_for_result(self, watch: Watcher) -> RunResult:
        while True:
            self._spinner.spin(self._started_or_ended, RUN_TUNING.poll_period)
            progress = self._progress()
            if self._start_up is None and progress.elapsed is not None:
                self._start_up = time.monotonic() - self._launched_at
            if self._spinner.interrupted or progress.ending:
                return result_from_progress(progress, self._limit, self._start_up)
            for child in self._children:
                if failure := self._exit_failure(child, progress):
                    return failure
            if self._start_up is None:
                self._track_start()
                if self._start_timed_out():
                    return failed_start(self._counted_robots)
            watch(self._monitor, self._children, progress.elapsed)

    def _progress(self) -> Progress:
        if limits := self._limits:
            return Progress(self._monitor.now(), limits.elapsed, 1.0, ending=limits.ending)
        return self._monitor.progress or Progress()

    def _started_or_ended(self) -> bool:
        """Returns whether the swarm has just been enabled, or the simulator has ended the run."""
        if self._start_up is None:
            return self._progress().elapsed is not None
        return bool(self._monitor.progress and self._monitor.progress.ending)

    def _exit_failure(self, child: ChildProcess, progress: Progress) -> RunResult | None:
        """Returns the run's result if the child's exit ends the run, and otherwise None."""
        if child.running:
            return None
        status = child.popen.returncode
        started = self._start_up is not None
        if status == 0 and started and child.name in self._may_leave:
            return None
        if status == InputError.STATUS and not started:
            return RunResult("bad input", _error_message(child), None)
        if status == InputError.STATUS and child.name == "swarm_recorder":
            # The bag cannot be written, as on a full disk, so a report could not be either.
            raise InputError(_error_message(child) or child.describe_exit())
        if status == StalledError.STATUS:
            message = _error_message(child)
        else:
            message = f"{child.describe_exit()} (see {child.log})"
        return RunResult("failure", message, self._start_up, progress.real_time_factor)

    def _track_start(self) -> None:
        """Restarts the start timeout when the policy arrives or the number of robots changes."""
        has_policy = bool(self._monitor.policy)
        counted_robots = self._monitor.roster.counts().total()
        if (has_policy, counted_robots) != (self._has_policy, self._counted_robots):
            self._has_policy = has_policy
            self._counted_robots = counted_robots
            self._start_progressed_at = self._monitor.now()

    def _start_timed_out(self) -> bool:
        """Returns whether the start has made no progress within the start timeout.

        The timeout does not apply before there is a policy, because a design may take long.
        """
        waited = self._monitor.now() - self._start_progressed_at
        return self._has_policy and waited > RUN_TUNING.start_timeout


def _error_message(child: ChildProcess) -> str:
    return child.last_output().removeprefix("error: ")
