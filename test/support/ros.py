"""Real nodes in real processes, and a node of the test's own to watch them."""

import contextlib
import json
import subprocess
import sys

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from swarm_tasks.bringup.isolation import private_domain
from swarm_tasks.bringup.processes import Child, Process, end
from swarm_tasks.ros import qos
from swarm_tasks.ros.executor import spinning
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import Heartbeat


def status_message(payload):
    """As rclpy builds it, so that no test depends on the package's own encoding."""
    return DiagnosticStatus(
        level=bytes([payload.level]),
        name=payload.name,
        message=payload.message,
        hardware_id=payload.instance if isinstance(payload, Heartbeat) else "",
        values=[KeyValue(key=key, value=value) for key, value in payload.values().items()],
    )


class Ros:
    """What the `ros` fixture gives: a private domain on localhost."""

    def __init__(self, spinner, folder):
        self.spinner = spinner
        self.folder = folder
        self.children = []
        self.node = self.add(SwarmNode("test"))
        self.topics = self.node.topics

    def add(self, node):
        """Spin a node inside the test's process."""
        self.spinner.add(node)
        return node

    def start(self, executable, namespace="", **parameters):
        """Start one of the package's executables, such as "swarm_counter"."""
        return self.start_process(Process(executable, parameters, namespace))

    def start_process(self, process):
        return self.start_command(process.name, process.command())

    def start_command(self, name, command):
        log = self.folder / f"{len(self.children)}_{name}.log"
        self.children.append(Child(name, command, log))
        return self.children[-1]

    def cli(self, *words, timeout=90):
        """Run `swarm-tasks WORDS --json` while the test's nodes spin. Gives (status, object)."""
        command = [sys.executable, "-m", "swarm_tasks.cli", *map(str, words), "--json"]
        output = self.folder / "cli.json"
        with output.open("w") as stream, subprocess.Popen(command, stdout=stream) as process:
            try:
                self.wait(lambda: process.poll() is not None, timeout)
            finally:
                process.kill()
        return process.returncode, json.loads(output.read_text())

    def listen(self, kind, topic, profile=qos.SHARED):
        """A list that fills with the topic's messages."""
        heard = []
        self.node.create_subscription(kind, topic, lambda message: heard.append(message), profile)
        return heard

    def publisher(self, kind, topic, profile=qos.RELIABLE):
        return self.node.create_publisher(kind, topic, profile)

    def wait(self, condition, timeout=60):
        """Spin until the condition holds; else fail, showing what the processes said."""
        if not self.spinner.spin(condition, timeout):
            logs = "".join(f"\n--- {c.name}\n{c.output()[-1500:]}" for c in self.children)
            raise AssertionError(f"the condition did not hold within {timeout} s{logs}")

    def wait_for_more(self, heard, number, timeout=60):
        """Spin until a list from `listen` has grown by `number`. Gives the new messages."""
        before = len(heard)
        self.wait(lambda: len(heard) >= before + number, timeout)
        return heard[before:]


@contextlib.contextmanager
def ros_world(folder):
    with private_domain(), spinning([]) as spinner:
        ros = Ros(spinner, folder)
        spinner.afterwards.callback(end, ros.children)
        yield ros
