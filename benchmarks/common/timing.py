"""Measuring CPU time and memory."""

import os
import subprocess
import time
from typing import NamedTuple


class ProcessCost(NamedTuple):
    """The resources that a finished process has used."""

    wait_status: int  # 0 if the process succeeded
    cpu: float  # s
    peak_memory: float  # MiB


def children_cpu_seconds():
    """Returns the CPU time of all child processes that this process has waited for."""
    times = os.times()
    return times.children_user + times.children_system


def timed(function, *args, **kwargs):
    """Calls `function`, and returns the CPU seconds of the call and its result.

    The time includes any child process that the function waits for.
    """
    before = children_cpu_seconds() + time.process_time()
    result = function(*args, **kwargs)
    return children_cpu_seconds() + time.process_time() - before, result


def process_cost(command, **popen_options) -> ProcessCost:
    """Runs `command` to its end in a new process, and returns what it has used."""
    process = subprocess.Popen(command, **popen_options)
    _, status, usage = os.wait4(process.pid, 0)
    return ProcessCost(status, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
