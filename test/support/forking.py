"""Starts the package's nodes and verbs as forks of a server that has already imported them.

A new interpreter spends from half a second to two seconds of CPU time on its imports, which is more
than most tests then ask of it. A fork is still a separate process, with its own ROS context,
signals and exit status. It does not test the imports or the interpreter's exit. Three tests of
`demo`, the tutorial, and the tests of the network, of the launch files and of a robot's
installation do, because their nodes start in new interpreters.
"""

import contextlib
import json
import os
import select
import signal
import socket
import subprocess
import tempfile
from types import SimpleNamespace

from support.fork_server import ADDRESS_VARIABLE, ANSWER

from swarm_tasks.bringup import processes
from swarm_tasks.bringup.processes import ChildProcess
from swarm_tasks.design import job

# An interpreter reads this variable only as it starts, so a fork cannot follow a change to it.
_IMPORT_PATH = os.environ.get("PYTHONPATH")


def start_node(name, command, log):
    """Returns a `ChildProcess` for a command `python -m MODULE ...`, as a fork if possible."""
    can_fork = os.environ.get("PYTHONPATH") == _IMPORT_PATH
    return (_ForkedChild if can_fork else ChildProcess)(name, command, log)


def fork_own_children():
    """Makes the nodes of a demo and the solver of a design node start as forks too."""
    for module in (processes, job):
        module.subprocess = SimpleNamespace(**vars(subprocess) | {"Popen": Fork})


class Fork:
    """A fork that runs `python -m MODULE ...`, with as much of `Popen`'s interface as is needed.

    Its pipes always carry text. It always has a session of its own, and is killed when this object
    or its process goes, so the options that ask `Popen` for these things are ignored.
    """

    def __init__(self, command, stdin=None, stdout=None, stderr=None, cwd=".", env=None, **_):
        self.args = [str(word) for word in command]
        request = {"argv": self.args[2:], "cwd": os.path.abspath(cwd), "env": env or {**os.environ}}
        self._server = socket.socket(socket.AF_UNIX)
        assert self.args[1] == "-m", self.args
        self._server.connect(os.environ[ADDRESS_VARIABLE])
        with contextlib.ExitStack() as stack:
            self.stdin, source = _open_stream(stdin or subprocess.DEVNULL, 0, stack)
            self.stdout, output = _open_stream(stdout, 1, stack)
            self.stderr, errors = (
                (None, output) if stderr == subprocess.STDOUT else _open_stream(stderr, 2, stack)
            )
            file = stack.enter_context(tempfile.TemporaryFile("w"))
            json.dump(request, file)
            file.seek(0)
            socket.send_fds(self._server, [b"."], [source, output, errors, file.fileno()])
        (self.pid,) = ANSWER.unpack(self._server.recv(ANSWER.size))

    def __del__(self):
        self._server.close()

    @property
    def returncode(self):
        return self._exit_status(0)

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        if (status := self._exit_status(timeout)) is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return status

    def send_signal(self, number):
        if self.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)

    def _exit_status(self, timeout):
        """Returns the exit status, or None if the fork still runs after `timeout` s."""
        if not select.select([self._server], [], [], timeout)[0]:
            return None
        # The status stays in the socket, so that any thread can read it any number of times.
        return ANSWER.unpack(self._server.recv(ANSWER.size, socket.MSG_PEEK))[0]


def _open_stream(choice, standard, stack):
    """Returns this process's end of a pipe or None, and the file descriptor for the fork.

    `choice` is what `Popen` takes for the stream whose file descriptor is `standard`. Whatever is
    opened only for the fork is closed by `stack`.
    """
    if choice == subprocess.PIPE:
        reading, writing = os.pipe()
        ours, theirs = (reading, writing) if standard else (writing, reading)
        stack.callback(os.close, theirs)
        return open(ours, "r" if standard else "w"), theirs
    if choice == subprocess.DEVNULL:
        choice = stack.enter_context(open(os.devnull, "r+"))  # noqa: SIM115
    return None, standard if choice is None else choice.fileno()


class _ForkedChild(ChildProcess):
    """A `ChildProcess` whose process is a `Fork`."""

    def __init__(self, name, command, log):
        self.name = name
        self.log = log
        with log.open("wb") as output:
            self.popen = Fork(command, stdout=output, stderr=subprocess.STDOUT)
