"""Feeds tasks to any `concurrent.futures` executor, and handles their results in one thread."""

import heapq
import itertools
import queue
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future
from dataclasses import dataclass
from typing import Any, NamedTuple

from swarm_tasks.sweeps.workers import describe_error


@dataclass(frozen=True)
class _Tuning:
    #: The longest time between two calls of `on_wake`, in s, while no task ends.
    wake_period: float = 1.0


_TUNING = _Tuning()


class Task(NamedTuple):
    """A call for a worker, and the callbacks for its result and for the cause of its failure."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    on_result: Callable[[Any], None]
    on_failure: Callable[[str], None]


class Scheduler:
    """A priority queue of tasks in front of an executor. A task's callbacks may add more tasks."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        self._waiting: list[tuple[int, int, Task]] = []
        self._arrival_order = itertools.count()
        self._submitted: dict[Future[Any], Task] = {}
        self._ended: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    def add(self, task: Task, priority: int) -> None:
        """Queues a task. The lowest `priority` is submitted first."""
        heapq.heappush(self._waiting, (priority, next(self._arrival_order), task))

    def run(self, max_submitted: int, on_wake: Callable[[], None]) -> None:
        """Runs until no task is left. If it is interrupted, it cancels what it has submitted."""
        try:
            while self._waiting or self._submitted:
                while self._waiting and len(self._submitted) < max_submitted:
                    self._submit(heapq.heappop(self._waiting)[-1])
                if self._submitted:
                    self._handle_next_result()
                on_wake()
        finally:
            for future in self._submitted:
                future.cancel()

    def _submit(self, task: Task) -> None:
        try:
            future = self._executor.submit(task.function, *task.arguments)
        except Exception as error:  # the executor has broken, or has been shut down
            task.on_failure(describe_error(error))
            return
        self._submitted[future] = task
        future.add_done_callback(self._ended.put)

    def _handle_next_result(self) -> None:
        try:
            future = self._ended.get(timeout=_TUNING.wake_period)
        except queue.Empty:
            return
        task = self._submitted.pop(future)
        if error := CancelledError() if future.cancelled() else future.exception():
            task.on_failure(describe_error(error))
        else:
            task.on_result(future.result())
