"""Running `swarm-tasks demo` as a user does, for the benchmarks."""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil
from timing import cpu_seconds


class Demo(NamedTuple):
    summary: dict
    wall: float  # s
    cpu: float  # s, of all its processes
    memory: int  # bytes: the greatest sum of their resident sizes


def demo(*words) -> Demo:
    """The whole command: start-up, design, the run, and its report."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "swarm_tasks.cli", "demo", *map(str, words)]
        began, spent, memory = time.monotonic(), cpu_seconds(children_only=True), 0
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen([*command, "--out", folder], **quiet) as process:
            while process.poll() is None:
                memory = max(memory, resident_bytes(process.pid))
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(2)
        wall, cpu = time.monotonic() - began, cpu_seconds(children_only=True) - spent
        return Demo(json.loads(Path(folder, "summary.json").read_text()), wall, cpu, memory)


def resident_bytes(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        return sum(p.memory_info().rss for p in [parent, *parent.children(recursive=True)])
    return 0


def verdict(summary):
    flaws = [f"{summary['contacts']} contacts"] * bool(summary["contacts"])
    flaws += [f"{len(summary['warnings'])} warnings"] * bool(summary["warnings"])
    flaws += ["out of order"] * bool(summary["duty"]["out_of_order"]["robots"])
    target = "on target" if summary["converged"] else "off target"
    return ", ".join([target, summary["law_verdict"], *flaws])


def is_right(summary):
    return verdict(summary) == "on target, followed"


def show(*cells):
    """A row of a Markdown table, as soon as it is known."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)
