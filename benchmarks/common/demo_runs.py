"""Running `swarm-tasks demo` from the command line, as a user does, and judging the result."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from common.timing import children_cpu_seconds

#: The time between two samples of the demo's memory, in s.
MEMORY_SAMPLE_PERIOD = 2


class DemoRun(NamedTuple):
    """The result and the cost of one `swarm-tasks demo` command."""

    summary: dict  # the content of summary.json
    wall_time: float  # s
    cpu: float  # s, summed over all processes
    peak_memory: int  # bytes: the largest sampled sum of the processes' resident sizes


def run_demo(*arguments) -> DemoRun:
    """Runs the demo and measures the whole command: start-up, design, the run and the report."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "swarm_tasks.cli", "demo", *map(str, arguments)]
        start_time = time.monotonic()
        cpu_before = children_cpu_seconds()
        peak_memory = 0
        with subprocess.Popen(
            [*command, "--out", folder], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as process:
            while process.poll() is None:
                peak_memory = max(peak_memory, _resident_bytes(process.pid))
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(MEMORY_SAMPLE_PERIOD)
        wall_time = time.monotonic() - start_time
        cpu = children_cpu_seconds() - cpu_before
        summary = json.loads(Path(folder, "summary.json").read_text())
    return DemoRun(summary, wall_time, cpu, peak_memory)


def _resident_bytes(pid):
    """Returns the resident size of a process and its descendants, or 0 if any has just exited."""
    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        processes = [parent, *parent.children(recursive=True)]
        return sum(process.memory_info().rss for process in processes)
    return 0


def verdict(summary):
    """Returns one phrase: whether the run ended on target, the law's verdict, and any problems."""
    parts = ["on target" if summary["converged"] else "off target", summary["law_verdict"]]
    if summary["contacts"]:
        parts.append(f"{summary['contacts']} contacts")
    if summary["warnings"]:
        parts.append(f"{len(summary['warnings'])} warnings")
    if summary["duty"]["out_of_order"]["robots"]:
        parts.append("out of order")
    return ", ".join(parts)
