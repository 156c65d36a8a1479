"""The clock that a part of a swarm goes by, and its periodic jobs.

rclpy's EventsExecutor pays for all its timers each time that one fires, and resetting a timer under
load queues the late ones again without end. So nodes too keep their jobs in a `Scheduler`.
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

_ROUNDING = 1e-7  # s: a sum of periods may lie this far beyond the step that it is meant for


def steady_time() -> float:
    """This computer's real seconds since it booted. On Linux they go on while it is suspended."""
    return time.clock_gettime(time.CLOCK_BOOTTIME) if sys.platform == "linux" else time.monotonic()


class Clock(Protocol):
    """A node is one, on steady or simulated time, and so is a `SteppedClock`."""

    def now(self) -> float:
        """Seconds that never jump. Only their differences mean anything."""

    def stamp(self) -> int:
        """The time in ns for a message's header."""

    def every(self, period: float, callback: Callable[[], object]) -> Job:
        """Start a periodic job."""


class Job:
    """A callback that is due each `period` seconds. The period may be changed."""

    def __init__(self, scheduler: Scheduler, period: float, callback: Callable[[], object]) -> None:
        self.period = period
        self.callback = callback
        self.due = math.inf
        self._scheduler = scheduler

    def reschedule(self, due: float) -> None:
        """Run next at this time, and each period from then."""
        self.due = due
        self._scheduler.enter(self)


class Scheduler:
    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Job]] = []
        self._order = itertools.count()
        self._last = -math.inf

    def every(self, now: float, period: float, callback: Callable[[], object]) -> Job:
        job = Job(self, period, callback)
        job.reschedule(now + period)
        return job

    def enter(self, job: Job) -> None:
        heapq.heappush(self._heap, (job.due, next(self._order), job))

    def run(self, now: float) -> None:
        """Run each job that is due, once. One that is late skips the turns that it has missed."""
        if now < self._last:  # simulated time has been reset
            for job in {job for due, _, job in self._heap if due == job.due}:
                job.reschedule(now)
        self._last = now
        ready = []
        while self._heap and self._heap[0][0] <= now + _ROUNDING:
            ready.append(heapq.heappop(self._heap))
        for due, _, job in ready:
            if due == job.due:  # else it has been moved since
                job.reschedule(due + job.period * (1 + (now - due + 2 * _ROUNDING) // job.period))
                job.callback()


class SteppedClock:
    """Simulated time, which passes only when its owner sets it."""

    def __init__(self, stamp: int = 0) -> None:
        self._scheduler = Scheduler()
        self.set(stamp)

    def now(self) -> float:
        return self._now

    def stamp(self) -> int:
        return self._stamp

    def every(self, period: float, callback: Callable[[], object]) -> Job:
        return self._scheduler.every(self._now, period, callback)

    def set(self, stamp: int) -> None:
        """`stamp` is in ns. No job runs until `run_jobs`."""
        self._stamp, self._now = stamp, stamp / SECOND

    def run_jobs(self) -> None:
        self._scheduler.run(self._now)
