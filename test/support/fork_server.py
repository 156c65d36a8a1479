"""The server that creates the forks of support/forking.py. One serves all the test processes.

A test's own process cannot be forked, because the middleware's threads run in it.

A client connects, and sends four file descriptors: the three standard streams of the fork, and a
file with the request as JSON. The server answers with the fork's process ID, and later with its
exit status. It kills the fork if the connection closes, so no fork outlives its client.
"""

import contextlib
import gc
import inspect
import json
import os
import pkgutil
import runpy
import select
import signal
import socket
import struct
import subprocess
import sys
import tempfile
import traceback
from importlib import import_module

#: The environment variable that holds the path of the server's socket.
ADDRESS_VARIABLE = "SWARM_TASKS_TEST_FORK_SERVER"
#: The format of each of the server's two answers.
ANSWER = struct.Struct("i")
#: The slow imports that a node, a design or a report would make. Any others are left to the fork.
_SLOW_MODULES = (
    "swarm_tasks.cli.demo",
    "swarm_tasks.bringup.in_process",
    "swarm_tasks.bringup.supervisor",
    "swarm_tasks.operation.doctor",
    "swarm_tasks.operation.ros_station",
    "swarm_tasks.design.auto",
    "swarm_tasks.design.floor_survey",
    "swarm_tasks.analysis.result",
    "swarm_tasks.analysis.report.run_page",
    "cvxpy",
    "networkx",
    "matplotlib.backends.backend_svg",
    "rclpy.experimental",
    "support.forking",
)
_PROGRAM = "import sys; sys.path[:] = {}; from support.fork_server import serve; serve({})"


@contextlib.contextmanager
def running_server():
    """Runs a server for this process and its descendants, unless an ancestor already runs one."""
    if ADDRESS_VARIABLE in os.environ:
        yield
        return
    with tempfile.TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        os.environ[ADDRESS_VARIABLE] = address = os.path.join(folder, "forks")
        listener.bind(address)
        listener.listen()
        # The server ends when its standard input closes, even if this process is killed.
        with subprocess.Popen(
            [sys.executable, "-c", _PROGRAM.format(sys.path, listener.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,  # A terminal would change how every fork buffers its output.
            pass_fds=[listener.fileno()],
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
        ):
            listener.close()  # Clients then get an error if the server has died.
            try:
                yield
            finally:
                del os.environ[ADDRESS_VARIABLE]


def serve(descriptor):
    """Serves the listening socket with this file descriptor until the standard input closes."""
    listener = socket.socket(fileno=descriptor)
    # A run of tests that need no fork does not pay for the imports.
    if sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        _import_slow_modules()
        _Server(listener).run()
    os._exit(0)


def _import_slow_modules():
    from swarm_tasks import nodes

    gc.disable()
    node_modules = [
        f"{nodes.__name__}.{each.name}" for each in pkgutil.iter_modules(nodes.__path__)
    ]
    for name in (*node_modules, *_SLOW_MODULES):
        # ROS may be missing. If a fork needs a module that fails here, the fork reports the error.
        with contextlib.suppress(Exception):
            import_module(name)
    _load_type_supports()
    _fill_caches()
    # The first log message of a node makes `inspect` list the file of every module, as this does.
    inspect.getmodule(None, "no such file")
    gc.freeze()  # A fork that scanned these objects would copy every page that holds one.
    gc.enable()


def _fill_caches():
    """Loads the definitions and the fonts that a fork's first bag and first figure would load."""
    from matplotlib.figure import Figure

    from swarm_tasks.bags.messages import typestore
    from swarm_tasks.drawing.style import render, styled

    typestore()
    with styled():
        figure = Figure()
        figure.subplots()
    render(figure)


def _load_type_supports():
    """Loads the C libraries of the imported messages and services, as a first publisher would."""
    for name, module in list(sys.modules.items()):
        if name.endswith((".msg", ".srv")):
            for kind in vars(module).values():
                if load := getattr(type(kind), "__import_type_support__", None):
                    load()


class _Server:
    def __init__(self, listener):
        self._listener = listener
        #: The process ID of each client's fork, or None if it has no running fork.
        self._clients = {}
        self._signals, self._wakeup = socket.socketpair()
        self._wakeup.setblocking(False)
        signal.set_wakeup_fd(self._wakeup.fileno())
        signal.signal(signal.SIGCHLD, lambda *_: None)

    def run(self):
        while True:
            sources = [sys.stdin, self._listener, self._signals, *self._clients]
            source = select.select(sources, [], [])[0][0]
            if source is sys.stdin:
                break
            if source is self._listener:
                self._clients[source.accept()[0]] = None
            elif source is self._signals:
                source.recv(4096)
                self._report_exits()
            else:
                self._read_from(source)
        for client in list(self._clients):
            self._drop(client)

    def _read_from(self, client):
        descriptors = []
        with contextlib.suppress(ConnectionError):
            descriptors = socket.recv_fds(client, 1, 4)[1]
        if not descriptors:
            self._drop(client)
            return
        if not (pid := os.fork()):
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            for each in (self._listener, self._signals, self._wakeup, *self._clients):
                each.close()
            _run_fork(descriptors)
        self._clients[client] = pid
        for descriptor in descriptors:
            os.close(descriptor)
        _answer(client, pid)

    def _report_exits(self):
        for client, pid in self._clients.items():
            if pid and (ended := os.waitpid(pid, os.WNOHANG))[0]:
                self._clients[client] = None
                _answer(client, os.waitstatus_to_exitcode(ended[1]))

    def _drop(self, client):
        client.close()
        if pid := self._clients.pop(client):
            os.kill(pid, signal.SIGKILL)
            os.waitpid(pid, 0)


def _answer(client, number):
    with contextlib.suppress(ConnectionError):
        client.sendall(ANSWER.pack(number))


def _run_fork(descriptors):
    """Runs the requested module as `python -m` would, and ends the fork with its exit status."""
    status = 1
    try:
        module = _set_up_fork(*descriptors)
        runpy.run_module(module, run_name="__main__", alter_sys=True)
        status = 0
    except SystemExit as exit_request:
        if isinstance(exit_request.code, str):
            print(exit_request.code, file=sys.stderr)
        else:
            status = int(exit_request.code or 0)
    except BaseException:
        traceback.print_exc()
    finally:
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(OSError, ValueError):
                stream.flush()
        os._exit(status)


def _set_up_fork(stdin, stdout, stderr, request_file):
    """Gives the fork its streams, folder, environment and arguments. Returns the module to run."""
    from support.forking import fork_own_children

    os.setsid()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for standard, descriptor in enumerate((stdin, stdout, stderr)):
        os.dup2(descriptor, standard)
        os.close(descriptor)
    with open(request_file) as file:
        request = json.load(file)
    os.chdir(request["cwd"])
    os.environ.clear()
    os.environ.update(request["env"])
    sys.argv = request["argv"]
    fork_own_children()
    if not hasattr(sys.modules.get(sys.argv[0]), "__path__"):
        sys.modules.pop(sys.argv[0], None)  # runpy would warn that it runs the module again.
    return sys.argv[0]
