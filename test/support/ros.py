"""Runs real nodes in real processes, with a node in the test's process to observe them."""

import contextlib
import json
import sys

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from support.forking import Fork, start_node

from swarm_tasks.bringup.isolation import private_domain
from swarm_tasks.bringup.processes import ChildProcess, Process, end_processes
from swarm_tasks.ros import qos
from swarm_tasks.ros.executor import spinning
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import Heartbeat


def status_message(payload):
    """Returns a DiagnosticStatus built by rclpy, so that no test depends on our own encoding."""
    return DiagnosticStatus(
        level=bytes([payload.level]),
        name=payload.name,
        message=payload.message,
        hardware_id=payload.instance if isinstance(payload, Heartbeat) else "",
        values=[KeyValue(key=key, value=value) for key, value in payload.values().items()],
    )


class Ros:
    """The value of the `ros` fixture: a test node and child processes in a private domain."""

    def __init__(self, spinner, folder):
        self.spinner = spinner
        self.folder = folder
        self.children = []
        self.node = self.add(SwarmNode("test"))
        self.topics = self.node.topics

    def add(self, node):
        """Spins a node inside the test's process, and returns the node."""
        self.spinner.add(node)
        return node

    def start(self, executable, namespace="", **parameters):
        """Starts one of the package's executables, such as `swarm_counter`."""
        return self.start_process(Process(executable, parameters, namespace))

    def start_process(self, process):
        """Starts the node that a `Process` describes. See support/forking.py."""
        return self._start(start_node, process.name, process.command())

    def start_verb(self, verb, *words):
        """Starts `swarm-tasks VERB WORDS`, and leaves it running. See support/forking.py."""
        return self._start(
            start_node, verb, [sys.executable, "-m", "swarm_tasks.cli", verb, *words]
        )

    def start_command(self, name, command):
        """Starts any program."""
        return self._start(ChildProcess, name, command)

    def _start(self, start_child, name, command):
        log = self.folder / f"{len(self.children)}_{name}.log"
        self.children.append(start_child(name, command, log))
        return self.children[-1]

    def cli(self, *words, timeout=90):
        """Runs `swarm-tasks WORDS --json` while spinning. Returns the status and parsed output."""
        command = [sys.executable, "-m", "swarm_tasks.cli", *words, "--json"]
        output, errors = self.folder / "cli.json", self.folder / "cli.log"
        with output.open("wb") as stdout, errors.open("wb") as stderr:
            process = Fork(command, stdout=stdout, stderr=stderr)
        try:
            self.wait(lambda: process.poll() is not None, timeout)
        finally:
            process.kill()
            process.wait()
            sys.stderr.write(errors.read_text(errors="replace"))
        return process.returncode, json.loads(output.read_text())

    def cli_until(self, condition, *words, attempts=12):
        """Repeats `cli` until its output meets `condition`. Returns the last status and output.

        A verb listens for a limited time, so it can miss a process that has only just started.
        """
        for _ in range(attempts):
            code, output = self.cli(*words)
            if condition(output):
                return code, output
        raise AssertionError(f"the last of {attempts} outputs was {output}")

    def listen(self, kind, topic, profile=qos.SHARED):
        """Returns a list to which each message on the topic is appended."""
        received = []
        self.node.create_subscription(
            kind, topic, lambda message: received.append(message), profile
        )
        return received

    def publisher(self, kind, topic, profile=qos.RELIABLE):
        return self.node.create_publisher(kind, topic, profile)

    def wait(self, condition, timeout=60):
        """Spins until the condition holds. After `timeout` s, fails with the processes' logs."""
        if not self.spinner.spin(condition, timeout):
            logs = "".join(f"\n--- {c.name}\n{c.output()[-1500:]}" for c in self.children)
            raise AssertionError(f"the condition did not hold within {timeout} s{logs}")

    def wait_for_more(self, received, number, timeout=60):
        """Spins until a list from `listen` has grown by `number`. Returns the new messages."""
        before = len(received)
        self.wait(lambda: len(received) >= before + number, timeout)
        return received[before:]


@contextlib.contextmanager
def ros_world(folder):
    """Yields a `Ros` whose logs go to `folder`, and ends its processes afterwards."""
    with private_domain(), spinning([]) as spinner:
        ros = Ros(spinner, folder)
        spinner.afterwards.callback(end_processes, ros.children)
        yield ros
