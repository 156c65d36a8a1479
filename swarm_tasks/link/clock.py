"""The clock interface, and the scheduling of periodic jobs.

ROS nodes keep their jobs in a `Scheduler` too, and not in rclpy timers. In rclpy's EventsExecutor,
the cost of each timer event grows with the number of timers, and resetting a timer under load
queues the overdue timers again and again.
"""

from __future__ import annotations

import heapq
import itertools
import math
import sys
import time
from collections.abc import Callable
from typing import Protocol

from swarm_tasks.link.cdr import SECOND

#: A job that is due within this time counts as due, in s. Rounding can put a sum of periods
#: slightly after the step at which the job should run.
_ROUNDING = 1e-7
#: The period of a job that runs only when it is rescheduled, in s.
NEVER = 1e9


def steady_time() -> float:
    """Returns the real time since boot, in s. On Linux it includes any time spent suspended."""
    return time.clock_gettime(time.CLOCK_BOOTTIME) if sys.platform == "linux" else time.monotonic()


class Clock(Protocol):
    """A source of steady or simulated time. `SwarmNode` and `SteppedClock` implement it."""

    def now(self) -> float:
        """Returns a time in s that never jumps. Only differences between times are meaningful."""

    def stamp(self) -> int:
        """Returns the time for a message's header, in ns."""

    def every(self, period: float, callback: Callable[[], object]) -> Job:
        """Starts a job that calls `callback` every `period` seconds."""


class Job:
    """A callback that is due every `period` seconds."""

    def __init__(self, scheduler: Scheduler, period: float, callback: Callable[[], object]) -> None:
        self.period = period
        self.callback = callback
        self.due = math.inf
        self._scheduler = scheduler

    def set_period(self, period: float) -> None:
        """Changes the period, in s. The run that is already scheduled keeps its time."""
        self.period = period

    def reschedule(self, due: float) -> None:
        """Moves the next run to the time `due`. Later runs follow at the usual period."""
        self.due = due
        self._scheduler.push(self)


class Scheduler:
    """A priority queue of periodic jobs. Jobs that are due together run in the order of queuing."""

    def __init__(self) -> None:
        #: Each entry is a due time, a sequence number and a job. Rescheduling leaves the job's old
        #: entry in the heap, where `run` recognises it by its outdated due time.
        self._heap: list[tuple[float, int, Job]] = []
        self._sequence = itertools.count()
        self._last_run_time = -math.inf

    def every(self, now: float, period: float, callback: Callable[[], object]) -> Job:
        """Starts a job whose first run is one `period` after `now`."""
        job = Job(self, period, callback)
        job.reschedule(now + period)
        return job

    def push(self, job: Job) -> None:
        """Queues a job for its `due` time."""
        heapq.heappush(self._heap, (job.due, next(self._sequence), job))

    def run(self, now: float) -> None:
        """Runs each due job once. A late job skips the runs that it missed, and keeps its phase."""
        if now < self._last_run_time:  # simulated time has been reset
            for job in {job for due, _, job in self._heap if due == job.due}:
                job.reschedule(now)
        self._last_run_time = now
        ready = []
        while self._heap and self._heap[0][0] <= now + _ROUNDING:
            ready.append(heapq.heappop(self._heap))
        for due, _, job in ready:
            if due == job.due:  # otherwise the job has been rescheduled
                missed_runs = (now - due + 2 * _ROUNDING) // job.period
                job.reschedule(due + job.period * (1 + missed_runs))
                job.callback()


class SteppedClock:
    """A clock on simulated time, which advances only through `set`. `stamp` is in ns."""

    def __init__(self, stamp: int = 0) -> None:
        self._scheduler = Scheduler()
        self._stamp = stamp
        self._now = stamp / SECOND

    def now(self) -> float:
        return self._now

    def stamp(self) -> int:
        return self._stamp

    def every(self, period: float, callback: Callable[[], object]) -> Job:
        return self._scheduler.every(self._now, period, callback)

    def set(self, stamp: int) -> None:
        """Sets the time, in ns. No job runs until `run_jobs` is called."""
        self._stamp = stamp
        self._now = stamp / SECOND

    def run_jobs(self) -> None:
        self._scheduler.run(self._now)
