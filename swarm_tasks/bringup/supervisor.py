"""Running a plan to its end, as `swarm-tasks demo` does."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from swarm_tasks.bringup.processes import Child, Process, end
from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.ros.executor import Spinner, spinning
from swarm_tasks.topics import DEFAULT_SWARM

_LOOK = 0.5  # s between two looks at the swarm
_REST = 3.0  # s at rest that end a run: long enough for the last robots to park
_STUCK = 120.0  # s without a newcomer, after which a start has failed


@dataclass(frozen=True)
class Ending:
    cause: Literal["rest", "time limit", "interrupted", "failure", "bad input"]
    message: str
    #: Seconds from the first process until the swarm was enabled, if it ever was.
    start_up: float | None


#: Called at each look with the monitor, the processes, and the seconds since the swarm was enabled.
Watcher = Callable[[Monitor, list[Child], float | None], None]


def supervise(
    plan: list[Process], logs: Path, limit: float, watch: Watcher, until_rest: bool = True
) -> Ending:
    """Start the processes, and end them all at rest, after `limit` s, on a signal or on a crash."""
    logs.mkdir(exist_ok=True)
    children: list[Child] = []
    with spinning([]) as spinner:
        try:
            for process in plan:
                log = logs / f"{process.name}.log"
                children.append(Child(process.name, process.command(), log))
            return _follow(spinner, children, limit, watch, until_rest)
        finally:
            # The bag closes first, so that it does not take the shutdown for robots failing.
            end([child for child in children if child.name == "swarm_recorder"])
            end(children)


def _follow(
    spinner: Spinner, children: list[Child], limit: float, watch: Watcher, until_rest: bool
) -> Ending:
    launched = progressed = restless = time.monotonic()
    monitor = Monitor(DEFAULT_SWARM)
    spinner.add(monitor)
    start_up, progress = None, (False, 0)
    while True:
        spinner.spin(lambda: start_up is None and monitor.enabled, _LOOK)  # noqa: B023
        now = time.monotonic()
        if start_up is None and monitor.enabled:
            start_up = now - launched
        elapsed = None if start_up is None else now - launched - start_up
        if spinner.interrupted:
            return Ending("interrupted", "interrupted", start_up)
        for child in children:
            if not child.running:
                if child.popen.returncode == 2 and start_up is None:
                    return Ending("bad input", child.last_output().removeprefix("error: "), None)
                return Ending("failure", f"{child.describe_exit()} (see {child.log})", start_up)
        watch(monitor, children, elapsed)
        if not (until_rest and monitor.at_rest()):
            restless = now
        if elapsed is None:
            if progress != (progress := (bool(monitor.policy), monitor.roster.counts().total())):
                progressed = now
            if monitor.policy and now - progressed > _STUCK:
                return Ending("failure", f"the swarm did not start: {progress[1]} counted", None)
        elif now - restless >= _REST:
            return Ending("rest", "the swarm is at rest", start_up)
        elif elapsed >= limit:
            return Ending("time limit", f"the time limit of {limit:g} s has passed", start_up)
