"""Starts the package's nodes and verbs as forks of a server that has already imported them.

A new interpreter spends over half a second of CPU time on its imports, which is more than most
tests then ask of the node. A fork is still a separate process, with its own ROS context, signals
and exit status. It does not test the imports or the interpreter's exit. The tests of `demo`, of the
launch files and of a robot's installation do, because their nodes start in new interpreters.
"""

import contextlib
import gc
import multiprocessing
import os
import pkgutil
import signal
import subprocess
import sys
import threading
from importlib import import_module

from swarm_tasks import nodes
from swarm_tasks.bringup.processes import ChildProcess

_MODULES = [
    "swarm_tasks.cli",
    *(f"{nodes.__name__}.{module.name}" for module in pkgutil.iter_modules(nodes.__path__)),
]
# The test's own process cannot be forked, because the middleware's threads run in it.
_SERVER = multiprocessing.get_context("forkserver")
_SERVER.set_forkserver_preload(_MODULES)
# An interpreter reads this variable only as it starts, so a fork cannot follow a change to it.
_IMPORT_PATH = os.environ.get("PYTHONPATH")


def start_node(name, command, log):
    """Returns a `ChildProcess` for the `command` of a `Process`, which is a fork if possible."""
    can_fork = os.environ.get("PYTHONPATH") == _IMPORT_PATH
    return (_ForkedChild if can_fork else ChildProcess)(name, command, log)


class Fork:
    """A fork that runs `python -m MODULE ...`, with as much of `Popen`'s interface as tests use.

    Its standard output is written to the file `stdout`, and its standard error to `stderr`. The two
    may be the same file.
    """

    def __init__(self, command, stdout, stderr):
        self.args = [str(word) for word in command]
        for path in (stdout, stderr):
            path.write_bytes(b"")
        arguments = (self.args[2:], dict(os.environ), stdout, stderr)
        self._process = _SERVER.Process(target=_run_main, args=arguments, daemon=True)
        self._process.start()
        self.pid = self._process.pid

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


class _ForkedChild(ChildProcess):
    """A `ChildProcess` whose process is a `Fork`."""

    def __init__(self, name, command, log):
        self.name = name
        self.log = log
        self.popen = Fork(command, log, log)


def _run_main(argv, environment, stdout, stderr):
    """Runs in the fork, and calls the `main` of the module `argv[0]` as its executable would."""
    gc.freeze()  # A scan of the server's objects would copy every page that holds one.
    os.setsid()
    for descriptor, path in ((1, stdout), (2, stderr)):
        with path.open("ab") as file:
            os.dup2(file.fileno(), descriptor)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = argv
    threading.Thread(target=_end_with_the_test_process, daemon=True).start()
    sys.exit(import_module(argv[0]).main())


def _end_with_the_test_process():
    multiprocessing.parent_process().join()
    os.kill(os.getpid(), signal.SIGKILL)
