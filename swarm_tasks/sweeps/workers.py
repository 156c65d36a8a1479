"""Worker processes that call functions for a sweep, and the default executor that they make up.

`ProcessPoolExecutor` does not suit a sweep. One worker's death fails all its tasks, its workers
run the user's script again unless that has a `__main__` guard, and they outlive a killed parent.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from swarm_tasks.bringup.processes import NODE_ENVIRONMENT
from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits

_Result = TypeVar("_Result")

#: The program of a worker. Its arguments are a file descriptor and the parent's import path.
#: Until `serve` handles it, Ctrl-C ends the worker without a traceback.
_PROGRAM = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_DFL); sys.path[:] = sys.argv[2:]; "
    f"from {__name__} import serve; serve(int(sys.argv[1]))"
)
_ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@dataclass(frozen=True)
class _Tuning:
    #: The time in s that a worker has to end before it is killed. It exceeds the time that the
    #: worker allows its own nodes.
    kill_timeout: float = 20.0


_TUNING = _Tuning()


class TaskError(Exception):
    """The failure of a task. Its message is the whole cause, so it can cross between processes."""


def describe_error(error: BaseException) -> str:
    """Returns one line on why a task has failed."""
    message = " ".join(str(error).split())[: limits.VALUE_LENGTH]
    if isinstance(error, InputError | TaskError):
        return message
    return f"{type(error).__name__}: {message}" if message else type(error).__name__


def available_cores() -> int:
    """Returns the number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Worker:
    """A child process that calls one function at a time. It ends even if its parent is killed.

    The child's standard input is a pipe that carries no data. Its closing tells the child to end.
    """

    def __init__(self) -> None:
        self._connection, theirs = multiprocessing.Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, str(theirs.fileno()), *map(str, sys.path)],
                stdin=subprocess.PIPE,
                pass_fds=[theirs.fileno()],
                env=os.environ | NODE_ENVIRONMENT,
            )

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def call(self, function: Callable[..., _Result], *args: Any, **kwargs: Any) -> _Result:
        """Returns the function's result. Raises TaskError if it raises, or if the process dies."""
        try:
            self._connection.send((function, args, kwargs))
            result, cause = self._connection.recv()
        except (EOFError, OSError):
            self.ask_to_end()
            status = self._wait()
            if status < 0:
                raise TaskError(
                    f"the worker was killed by {signal.Signals(-status).name}"
                ) from None
            raise TaskError(f"the worker ended with status {status}") from None
        if cause is not None:
            raise TaskError(cause)
        return result

    def ask_to_end(self) -> None:
        """Interrupts the current call, and returns at once. Any thread may call it."""
        assert self._process.stdin
        self._process.stdin.close()

    def end(self) -> None:
        """Ends the process, and waits for that. Any thread may call it."""
        self.ask_to_end()
        self._wait()

    def close(self) -> None:
        """Ends the process and frees the connection, which no call may be using."""
        self.end()
        self._connection.close()

    def _wait(self) -> int:
        try:
            return self._process.wait(_TUNING.kill_timeout)
        except subprocess.TimeoutExpired:
            self._process.kill()
            return self._process.wait()


def call_in_new_process(function: Callable[..., _Result], *args: Any) -> _Result:
    """Calls a function in the main thread of a process of its own. See `Worker.call`."""
    with contextlib.closing(Worker()) as worker:
        return worker.call(function, *args)


class WorkerPool(ThreadPoolExecutor):
    """An executor with up to `jobs` workers, each of which starts when it is first needed.

    A worker that dies fails only its own task, and is replaced. Each worker is served by a thread.
    """

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs)
        self._workers: dict[int, Worker] = {}  # by the identifier of the thread
        self._workers_lock = threading.Lock()
        self._aborted = False

    def submit(self, fn: Callable[..., _Result], /, *args: Any, **kwargs: Any) -> Future[_Result]:
        return super().submit(lambda: self._worker_of_this_thread().call(fn, *args, **kwargs))

    def abort(self) -> None:
        """Interrupts the running tasks, drops the others, and waits for the workers to end."""
        with self._workers_lock:
            self._aborted = True
        for worker in self._workers.values():
            worker.ask_to_end()
        for worker in self._workers.values():
            worker.end()
        self.shutdown(cancel_futures=True)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Waits for the tasks even without `wait`, and then ends the workers."""
        super().shutdown(cancel_futures=cancel_futures)
        while self._workers:
            self._workers.popitem()[1].close()

    def _worker_of_this_thread(self) -> Worker:
        thread = threading.get_ident()
        with self._workers_lock:
            if self._aborted:
                raise TaskError("the sweep has ended")
            if thread in self._workers and not self._workers[thread].running:
                self._workers.pop(thread).close()
            if thread not in self._workers:
                self._workers[thread] = Worker()
            return self._workers[thread]


def serve(descriptor: int) -> None:
    """Runs in a worker, and answers each call that arrives on the file descriptor."""
    os.set_inheritable(descriptor, False)  # a node that held it would hide this process's death
    connection = Connection(descriptor)
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a solver or a user's law prints must not corrupt the parent's result
    with contextlib.suppress(KeyboardInterrupt, EOFError, OSError):
        for number in _ENDING_SIGNALS:
            signal.signal(number, _interrupt_once)
        threading.Thread(target=_end_when_closed, args=(lifeline,), daemon=True).start()
        while True:
            connection.send(_answer(*connection.recv()))
    # Every task has cleaned up by now, and unloading the libraries would only delay the parent.
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(1)


def _answer(function: Callable[..., Any], args: Any, kwargs: Any) -> tuple[Any, str | None]:
    """Returns the result of a call, and the cause of its failure. One of the two is None."""
    try:
        return function(*args, **kwargs), None
    except Exception as error:
        return None, describe_error(error)


def _interrupt_once(*_: object) -> None:
    """Unwinds the current call. A second signal must not interrupt its cleaning up."""
    for number in _ENDING_SIGNALS:
        signal.signal(number, lambda *_: None)
    raise KeyboardInterrupt


def _end_when_closed(lifeline: int) -> None:
    os.read(lifeline, 1)
    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
    time.sleep(_TUNING.kill_timeout)
    os._exit(1)
