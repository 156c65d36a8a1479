"""Periodic jobs, any number of them behind one timer. No ROS in here.

rclpy's EventsExecutor pays for all its timers each time that one fires, and resetting a timer under
load queues the late ones again without end. So nodes keep their times here instead.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable

#: Seconds between two looks at a scheduler.
RESOLUTION = 0.02


class Job:
    """A callback that is due each `period` seconds. The period may be changed."""

    def __init__(self, scheduler: Scheduler, period: float, callback: Callable[[], object]) -> None:
        self.period = period
        self.callback = callback
        self.due = math.inf
        self._scheduler = scheduler

    def move(self, due: float) -> None:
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
        job.move(now + period)
        return job

    def enter(self, job: Job) -> None:
        heapq.heappush(self._heap, (job.due, next(self._order), job))

    def run(self, now: float) -> None:
        """Run each job that is due, once. One that is late skips the turns that it has missed."""
        if now < self._last:  # simulated time has been reset
            for job in {job for due, _, job in self._heap if due == job.due}:
                job.move(now)
        self._last = now
        ready = []
        while self._heap and self._heap[0][0] <= now:
            ready.append(heapq.heappop(self._heap))
        for due, _, job in ready:
            if due == job.due:  # else it has been moved since
                job.move(due + job.period * (1 + (now - due + 1e-9) // job.period))
                job.callback()
