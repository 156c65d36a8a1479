"""Starting and ending the processes of a plan, where the launch system does not."""

import ctypes
import json
import os
import signal
import subprocess
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

#: A node's arrays are small, and idle BLAS threads would take the cores from other nodes.
NODE_ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_PR_SET_PDEATHSIG = 1
_GRACE = 15.0  # s between SIGINT and SIGKILL


@dataclass(frozen=True)
class Process:
    """One executable of this package, such as `swarm_agent`, and its ROS parameters."""

    executable: str
    parameters: dict[str, Any] = field(default_factory=dict)
    namespace: str = ""
    #: Tells apart the processes of one executable.
    label: str = ""
    #: For each topic that the node names, the one to use in its place.
    remappings: dict[str, str] = field(default_factory=dict, kw_only=True)

    @property
    def name(self) -> str:
        return self.label or self.namespace.strip("/").replace("/", "_") or self.executable

    @property
    def module(self) -> str:
        return f"swarm_tasks.nodes.{self.executable.removeprefix('swarm_')}"

    @property
    def may_leave(self) -> bool:
        """Whether a simulation goes on when it is told to end, to show the swarm coping."""
        return self.executable in ("swarm_counter", "swarm_host")

    def with_parameters(self, **parameters: Any) -> "Process":
        return replace(self, parameters=self.parameters | parameters)

    def command(self) -> list[str]:
        words = [sys.executable, "-m", self.module, "--ros-args"]
        if self.namespace:
            words += ["-r", f"__ns:=/{self.namespace.strip('/')}"]
        for name, topic in self.remappings.items():
            words += ["-r", f"{name}:={topic}"]
        for name, value in self.parameters.items():
            words += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        return words


class Child:
    """A running process with its output in a file. It does not outlive its parent."""

    def __init__(self, name: str, command: list[str], log: Path) -> None:
        self.name = name
        self.log = log
        prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
        with log.open("wb") as output:
            self.popen = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env=os.environ | NODE_ENVIRONMENT,
                start_new_session=True,  # Ctrl-C reaches the parent, which ends them in order
                preexec_fn=(lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)) if prctl else None,
            )

    @property
    def running(self) -> bool:
        return self.popen.poll() is None

    def output(self) -> str:
        return self.log.read_text(errors="replace")

    def last_output(self) -> str:
        return self.output().strip().rpartition("\n")[2]

    def describe_exit(self) -> str:
        """How it ended, with the last line of its output."""
        code = self.popen.returncode
        if code < 0:
            return f"{self.name} was killed by {signal.Signals(-code).name}"
        last = self.last_output()
        return f"{self.name} ended with status {code}" + (f": {last}" if code and last else "")


def end(children: list[Child]) -> None:
    """Interrupt them all at once, and kill whichever does not end."""
    for child in children:
        child.popen.send_signal(signal.SIGCONT)
        child.popen.send_signal(signal.SIGINT)
    for child in children:
        try:
            child.popen.wait(_GRACE)
        except subprocess.TimeoutExpired:
            child.popen.kill()
            child.popen.wait()
