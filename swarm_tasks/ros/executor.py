"""An executable's life: ROS from start to end, the executor's loop, and an orderly stop."""

import contextlib
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import rclpy
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from swarm_tasks.errors import InputError, StalledError
from swarm_tasks.files import state_folder
from swarm_tasks.ros.middleware import (
    ROBOT,
    ask_for_whole_graph,
    stop_discovery_callbacks,
    use_profile,
)
from swarm_tasks.ros.node import SteadyJob, SwarmNode
from swarm_tasks.signals import noting_signals

_WATCH = 0.04  # s between two looks for timers that are held up


class Spinner:
    """An executor whose loop ends on SIGINT, SIGTERM or SIGHUP with the context still alive."""

    def __init__(self, signals: list[int]) -> None:
        self.nodes: list[SwarmNode] = []
        self._signals = signals
        self._failures: list[Exception] = []
        #: Runs once ROS has ended. End child processes here: Fast DDS 3 can deadlock when a peer's
        #: publishers go, and a child that hangs is killed, while nothing would free this process.
        self.afterwards = contextlib.ExitStack()
        self._executor = _executor()
        self._ended, self._catching_up = False, False
        self._watchdog = threading.Thread(target=self._watch, daemon=True)
        self._watchdog.start()

    @property
    def interrupted(self) -> bool:
        return bool(self._signals)

    def add(self, node: SwarmNode) -> None:
        node.failures = self._failures
        self.nodes.append(node)
        self._executor.add_node(node)

    def spin(
        self,
        until: Callable[[], Any] = bool,
        timeout: float = float("inf"),
        interruptible: bool = True,
    ) -> bool:
        """Run callbacks until the condition holds (True), or a signal or the timeout comes."""
        deadline = time.monotonic() + timeout
        while not until():
            left = deadline - time.monotonic()
            if (self.interrupted and interruptible) or left <= 0:
                return False
            # spin() would busy-loop and hold back Python's signal handlers.
            self._executor.spin_once(timeout_sec=min(left, 0.05))
            if self._failures:
                raise self._failures[0]
        return True

    def _watch(self) -> None:
        """rclpy's wait for even a steady timer goes by the wall clock, and lasts as much longer
        as that steps back. `time.sleep` does not, and a task wakes the executor.
        """
        while not self._ended:
            time.sleep(_WATCH)
            if not self._catching_up and self._overdue():
                self._catching_up = True
                self._executor.create_task(self._catch_up)

    def _overdue(self) -> list[SteadyJob]:
        return [job for node in self.nodes for job in node.steady_jobs if job.overdue()]

    def _catch_up(self) -> None:
        self._catching_up = False
        for job in self._overdue():
            job()

    def close_nodes(self) -> None:
        self._ended = True
        self._watchdog.join()
        with contextlib.ExitStack() as stack:  # one node's failure must not cost another its stop
            for node in self.nodes:
                stack.callback(node.close)

    def shut_down(self) -> None:
        """Close the nodes, end ROS, and then do what is to come `afterwards`."""
        with self.afterwards:
            self.close_nodes()
            self._executor.shutdown()
            stop_discovery_callbacks(rclpy.get_default_context().get_domain_id())
            for node in self.nodes:  # rclpy skips every second one, which keeps DDS running
                node.destroy_node()
            rclpy.try_shutdown()


def _executor() -> Executor:
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:  # Humble, and Jazzy before rclpy 7.1.4
        return SingleThreadedExecutor()
    return EventsExecutor()


def _with_logging(args: list[str] | None) -> list[str] | None:
    """ROS refuses to start if it cannot write its log file, so it is then told to keep none."""
    folder = Path(os.environ.get("ROS_LOG_DIR") or state_folder().with_name("log")).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"\n")
    except OSError:
        return [*(sys.argv if args is None else args), "--ros-args", "--disable-external-lib-logs"]
    return args


@contextlib.contextmanager
def spinning(
    args: list[str] | None = None, profile: str = ROBOT, whole_graph: bool = True
) -> Iterator[Spinner]:
    """ROS from start to end. rclpy's own handlers would end it before a last stop could be sent."""
    use_profile(profile)
    if whole_graph:
        ask_for_whole_graph()
    try:
        rclpy.init(args=_with_logging(args), signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS cannot start: {error}") from error
    with noting_signals() as signals:
        spinner = Spinner(signals)
        try:
            yield spinner
        finally:
            spinner.shut_down()


def run(build: Callable[[], SwarmNode], profile: str = ROBOT, whole_graph: bool = True) -> int:
    """The life of an executable with one node."""
    return run_nodes(lambda spinner: spinner.add(build()), profile, whole_graph)


def run_nodes(
    start: Callable[[Spinner], None], profile: str = ROBOT, whole_graph: bool = True
) -> int:
    """An executable's whole life. Bad input is one line on standard error, and exit status 2."""
    try:
        with spinning(profile=profile, whole_graph=whole_graph) as spinner:
            start(spinner)
            spinner.spin()
    except (InputError, ModuleNotFoundError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except StalledError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.STATUS
    return 0
