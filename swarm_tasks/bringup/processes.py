"""Describes the processes of a plan, and starts and ends them without the launch system."""

import contextlib
import ctypes
import json
import os
import signal
import subprocess
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

#: A node's arrays are small, and idle BLAS threads would take CPU time from the other nodes.
NODE_ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
_PR_SET_PDEATHSIG = 1  # the prctl option that signals a process when its parent dies


@dataclass(frozen=True)
class _Tuning:
    """How child processes are ended."""

    #: The time between SIGINT and SIGKILL, in s. A shorter time could kill a node during its
    #: orderly shutdown, and a longer time delays the exit when a node hangs.
    kill_timeout: float = 15.0


_TUNING = _Tuning()


def without_empty(**parameters: Any) -> dict[str, Any]:
    """Returns the parameters whose value is neither None nor empty text."""
    return {name: value for name, value in parameters.items() if value not in (None, "")}


@dataclass(frozen=True)
class Process:
    """The description of one executable of this package, such as `swarm_agent`, to be started."""

    executable: str
    parameters: dict[str, Any] = field(default_factory=dict)
    namespace: str = ""
    #: A name that distinguishes several processes of the same executable.
    label: str = ""
    #: Topic remappings, from the name in the node's code to the name to use.
    remappings: dict[str, str] = field(default_factory=dict, kw_only=True)

    @property
    def name(self) -> str:
        return self.label or self.namespace.strip("/").replace("/", "_") or self.executable

    @property
    def module(self) -> str:
        return f"swarm_tasks.nodes.{self.executable.removeprefix('swarm_')}"

    @property
    def may_leave(self) -> bool:
        """Whether a simulation continues after this process exits in good order.

        A user can thus end a counter, a host or the gateway, and watch how the swarm copes.
        """
        return self.executable in ("swarm_counter", "swarm_host", "swarm_gateway")

    def with_parameters(self, **parameters: Any) -> "Process":
        """Returns a copy in which these parameters are added or replaced."""
        return replace(self, parameters=self.parameters | parameters)

    def command(self) -> list[str]:
        """Returns the command line that starts the process with this Python interpreter."""
        arguments = [sys.executable, "-m", self.module, "--ros-args"]
        if self.namespace:
            arguments += ["-r", f"__ns:=/{self.namespace.strip('/')}"]
        for name, topic in self.remappings.items():
            arguments += ["-r", f"{name}:={topic}"]
        for name, value in self.parameters.items():
            arguments += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        return arguments


class ChildProcess:
    """A running process, which on Linux ends with its parent.

    Its output goes to the file `log`, or with None to the parent's own output.
    """

    def __init__(self, name: str, command: list[str], log: Path | None) -> None:
        self.name = name
        self.log = log
        prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
        with log.open("wb") if log else contextlib.nullcontext() as output:
            self.popen = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output and subprocess.STDOUT,
                env=os.environ | NODE_ENVIRONMENT,
                start_new_session=True,  # only the parent gets Ctrl-C, and ends children in order
                preexec_fn=(lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)) if prctl else None,
            )

    @property
    def running(self) -> bool:
        return self.popen.poll() is None

    def output(self) -> str:
        return self.log.read_text(errors="replace") if self.log else ""

    def last_output(self) -> str:
        """Returns the last line of the output."""
        return self.output().strip().rpartition("\n")[2]

    def describe_exit(self) -> str:
        """Returns a sentence on how the process ended, with its last output if it failed."""
        code = self.popen.returncode
        if code < 0:
            return f"{self.name} was killed by {signal.Signals(-code).name}"
        last_line = self.last_output()
        return f"{self.name} ended with status {code}" + (
            f": {last_line}" if code and last_line else ""
        )


def end_processes(children: list[ChildProcess]) -> None:
    """Sends SIGINT to all the children at once, and kills any that does not exit in time."""
    for child in children:
        child.popen.send_signal(signal.SIGCONT)
        child.popen.send_signal(signal.SIGINT)
    for child in children:
        try:
            child.popen.wait(_TUNING.kill_timeout)
        except subprocess.TimeoutExpired:
            child.popen.kill()
            child.popen.wait()
