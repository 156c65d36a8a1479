"""Runs an executable: initialises ROS, spins the executor, and shuts down in good order."""

import contextlib
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rclpy
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from swarm_tasks.errors import InputError, StalledError
from swarm_tasks.files import state_folder
from swarm_tasks.ros.middleware import (
    ROBOT_PROFILE,
    ask_for_whole_graph,
    stop_discovery_callbacks,
    use_profile,
)
from swarm_tasks.ros.node import SteadyJob, SwarmNode
from swarm_tasks.signals import capture_signals


@dataclass(frozen=True)
class _Tuning:
    """The periods of the executor's loop and of its watchdog thread."""

    #: The time between two checks for overdue timers, in s. It bounds the extra delay of a timer
    #: after the wall clock steps back.
    watchdog_period: float = 0.04
    #: The longest wait for work, in s. It bounds the delay before a signal is noticed.
    spin_timeout: float = 0.05


_TUNING = _Tuning()


class Spinner:
    """An executor whose loop ends on SIGINT, SIGTERM or SIGHUP, with the ROS context still valid.

    `signals` is the list in which the signal handlers record the signals that arrive.
    """

    def __init__(self, signals: list[int]) -> None:
        self.nodes: list[SwarmNode] = []
        self._signals = signals
        self._failures: list[Exception] = []
        #: Callbacks to run after ROS has shut down. End child processes here, because Fast DDS 3
        #: can deadlock when a peer's publishers disappear. A child that hangs is killed, but
        #: nothing would kill this process.
        self.afterwards = contextlib.ExitStack()
        self._executor = _create_executor()
        self._ended = False
        self._catching_up = False
        self._watchdog = threading.Thread(target=self._run_watchdog, daemon=True)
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
        """Runs callbacks until `until()` is true, and then returns True.

        Returns False after `timeout` s or, if `interruptible`, after a signal. By default the
        condition is never true.
        """
        deadline = time.monotonic() + timeout
        while not until():
            remaining = deadline - time.monotonic()
            if (self.interrupted and interruptible) or remaining <= 0:
                return False
            # spin() would busy-loop and delay Python's signal handlers.
            self._executor.spin_once(timeout_sec=min(remaining, _TUNING.spin_timeout))
            if self._failures:
                raise self._failures[0]
        return True

    def _run_watchdog(self) -> None:
        """Wakes the executor whenever a steady timer is overdue.

        rclpy waits by the wall clock even for a steady timer, so a backward step of the wall clock
        lengthens the wait by the size of the step. `time.sleep` is not affected.
        """
        while not self._ended:
            time.sleep(_TUNING.watchdog_period)
            if not self._catching_up and self._overdue_jobs():
                self._catching_up = True
                self._executor.create_task(self._run_overdue_jobs)

    def _overdue_jobs(self) -> list[SteadyJob]:
        return [job for node in self.nodes for job in node.steady_jobs if job.overdue()]

    def _run_overdue_jobs(self) -> None:
        self._catching_up = False
        for job in self._overdue_jobs():
            job()

    def close_nodes(self) -> None:
        """Stops the watchdog, and calls each node's `close` while publishing still works."""
        self._ended = True
        self._watchdog.join()
        with contextlib.ExitStack() as stack:  # close every node, even if one of them raises
            for node in self.nodes:
                stack.callback(node.close)

    def shut_down(self) -> None:
        """Closes the nodes, shuts ROS down, and then runs the callbacks in `afterwards`."""
        with self.afterwards:
            self.close_nodes()
            self._executor.shutdown()
            stop_discovery_callbacks(rclpy.get_default_context().get_domain_id())
            for node in self.nodes:  # rclpy would skip every second node, and DDS would run on
                node.destroy_node()
            rclpy.try_shutdown()


def _create_executor() -> Executor:
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:  # Humble, and Jazzy before rclpy 7.1.4
        return SingleThreadedExecutor()
    return EventsExecutor()


def _with_log_fallback(args: list[str] | None) -> list[str] | None:
    """Returns the ROS arguments, with file logging disabled if the log folder is not writable.

    ROS would otherwise refuse to start.
    """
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
    args: list[str] | None = None, profile: str = ROBOT_PROFILE, whole_graph: bool = True
) -> Iterator[Spinner]:
    """Initialises ROS, yields a `Spinner`, and shuts ROS down after the block.

    rclpy's signal handlers are replaced, because they would end the context before a last stop
    could be sent. `profile` names the Fast DDS profile. With `whole_graph`, the process asks a
    discovery server for the whole ROS graph.
    """
    use_profile(profile)
    if whole_graph:
        ask_for_whole_graph()
    try:
        rclpy.init(args=_with_log_fallback(args), signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS cannot start: {error}") from error
    with capture_signals() as signals:
        spinner = Spinner(signals)
        try:
            yield spinner
        finally:
            spinner.shut_down()


def run(
    build: Callable[[], SwarmNode], profile: str = ROBOT_PROFILE, whole_graph: bool = True
) -> int:
    """Runs an executable whose only node is created by `build`. Returns the exit status."""
    return run_nodes(lambda spinner: spinner.add(build()), profile, whole_graph)


def run_nodes(
    start: Callable[[Spinner], None], profile: str = ROBOT_PROFILE, whole_graph: bool = True
) -> int:
    """Runs an executable whose nodes are added by `start`. Returns the exit status.

    Bad input gives one line on standard error, and status 2.
    """
    try:
        with spinning(profile=profile, whole_graph=whole_graph) as spinner:
            start(spinner)
            spinner.spin()
    except (InputError, ModuleNotFoundError) as error:
        print(f"error: {error}", file=sys.stderr)
        return InputError.STATUS
    except StalledError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.STATUS
    return 0
