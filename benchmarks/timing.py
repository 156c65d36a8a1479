"""CPU time, for the benchmarks."""

import os
import time


def timed(work, *args, **kwargs):
    """The CPU seconds of a call, with the child processes that it waits for, and its result."""

    def clock():
        spent = os.times()
        return time.process_time() + spent.children_user + spent.children_system

    began = clock()
    result = work(*args, **kwargs)
    return clock() - began, result
