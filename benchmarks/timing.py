"""CPU time, for the benchmarks."""

import os
import time


def cpu_seconds(children_only=False):
    """Of this process, and of the child processes that it has waited for."""
    spent = os.times()
    return spent.children_user + spent.children_system + (not children_only) * time.process_time()


def timed(work, *args, **kwargs):
    """The CPU seconds of a call, with the child processes that it waits for, and its result."""
    began = cpu_seconds()
    result = work(*args, **kwargs)
    return cpu_seconds() - began, result
