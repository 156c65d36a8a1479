"""What every node shares: parameters, time, warnings, the executor and an orderly end."""

from __future__ import annotations

import contextlib
import signal
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.signals import SignalHandlerOptions

from swarm_tasks.errors import InputError
from swarm_tasks.ros import qos
from swarm_tasks.ros.messages import health_message
from swarm_tasks.ros.scheduler import RESOLUTION, Job, Scheduler
from swarm_tasks.scenario import values
from swarm_tasks.topics import DEFAULT_SWARM, Health, Topics

_MAX_WARNINGS = 100
_STEADY = Clock(clock_type=ClockType.STEADY_TIME)


class SwarmNode(Node):
    """A node of one swarm. `topics` holds the shared names, under the parameter `swarm`.

    Given the `scheduler` of another node in its process, it needs no timer of its own.
    """

    def __init__(
        self,
        name: str,
        swarm: str | None = None,
        scheduler: Scheduler | None = None,
        **options: Any,
    ) -> None:
        super().__init__(name, **options)
        self.scheduler = scheduler
        self.topics = Topics(swarm or self.text("swarm", DEFAULT_SWARM, "the swarm's namespace"))
        self.simulated_time = bool(self.get_parameter("use_sim_time").value)
        self._pace = self.get_clock() if self.simulated_time else _STEADY
        self._warned: set[str] = set()

    def setting(self, name: str, default: Any, description: str) -> Any:
        """Declare a start-up parameter of any type, so that `1` serves where `1.0` is meant."""
        descriptor = ParameterDescriptor(
            description=description, dynamic_typing=True, read_only=True
        )
        return self.declare_parameter(name, default, descriptor).value

    def text(self, name: str, default: str, description: str) -> str:
        """A parameter that is a name or a path, spelled as it was typed."""
        value = self.setting(name, default, description)
        if isinstance(value, str):
            return value.strip()
        # ROS has read `007` or `no` as YAML; the command line still has the spelling.
        typed = [word.partition(":=")[2] for word in sys.argv if word.startswith(f"{name}:=")]
        return typed[-1].strip() if typed else str(value)

    def number(self, name: str, default: float, description: str) -> float:
        """A parameter that is a positive number."""
        return values.positive(self.setting(name, default, description), name)

    def choice(self, name: str, options: Sequence[str], description: str) -> str:
        """A parameter that is one of some words. The first is the default."""
        return values.choice(self.text(name, options[0], description), name, options)

    def flag(self, name: str, default: bool, description: str) -> bool:
        return values.flag(self.setting(name, default, description), name)

    def seed(self) -> int | None:
        value = self.setting("seed", "", "for the random numbers; empty for a fresh one")
        return None if value == "" else values.whole(value, "seed")

    def now(self) -> float:
        """Seconds that never jump: simulated time under `use_sim_time`, else the steady clock."""
        return self._pace.now().nanoseconds * 1e-9 if self.simulated_time else time.monotonic()

    def every(self, period: float, callback: Callable[[], object]) -> Job:
        """A periodic job on the clock of `now`."""
        if self.scheduler is None:
            self.scheduler = scheduler = Scheduler()
            self.create_timer(RESOLUTION, lambda: scheduler.run(self.now()), clock=self._pace)
        return self.scheduler.every(self.now(), period, callback)

    def keep(self, held: dict[str, Any], names: Iterable[str], make: Callable[[str], Any]) -> None:
        """Make `held` the publishers or subscriptions for just these names, in their order."""
        kept = {name: held.pop(name, None) or make(name) for name in names}
        for entity in held.values():
            if isinstance(entity, Publisher):
                self.destroy_publisher(entity)
            else:
                self.destroy_subscription(entity)
        held.clear()
        held.update(kept)

    def warn_once(self, text: str) -> None:
        if text not in self._warned and len(self._warned) < _MAX_WARNINGS:
            self._warned.add(text)
            self.get_logger().warning(text)

    def health_publisher(self) -> Callable[[Health], None]:
        """Make it at start-up: a message sent just as its publisher is made reaches nobody."""
        publisher = self.create_publisher(DiagnosticStatus, self.topics.health, qos.RELIABLE)
        return lambda health: publisher.publish(health_message(health))

    def close(self) -> None:
        """The last act, while publishing still works. It runs however the process ends."""


class Spinner:
    """An executor whose loop ends on SIGINT, SIGTERM or SIGHUP with the context still alive."""

    def __init__(self) -> None:
        self.nodes: list[SwarmNode] = []
        self.interrupted = False
        self._executor = _executor()

    def add(self, node: SwarmNode) -> None:
        self.nodes.append(node)
        self._executor.add_node(node)

    def spin(self, until: Callable[[], Any] = bool, timeout: float = float("inf")) -> bool:
        """Run callbacks until the condition holds (True), or a signal or the timeout comes."""
        deadline = time.monotonic() + timeout
        while not until():
            if self.interrupted or time.monotonic() > deadline:
                return False
            # spin() would busy-loop and hold back Python's signal handlers.
            self._executor.spin_once(timeout_sec=0.05)
        return True

    def close_nodes(self) -> None:
        with contextlib.ExitStack() as stack:  # one node's failure must not cost another its stop
            for node in self.nodes:
                stack.callback(node.close)


def _executor() -> Executor:
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:  # Humble, and Jazzy before rclpy 7.1.4
        return SingleThreadedExecutor()
    return EventsExecutor()


@contextlib.contextmanager
def spinning(args: list[str] | None = None) -> Iterator[Spinner]:
    """ROS from start to end. rclpy's own handlers would end it before a last stop could be sent."""
    try:
        rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS cannot start: {error}") from error
    spinner = Spinner()

    def interrupt(*_: object) -> None:
        spinner.interrupted = True

    signals = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup keeps its meaning
        signals.append(signal.SIGHUP)
    previous = {number: signal.signal(number, interrupt) for number in signals}
    try:
        yield spinner
    finally:
        try:
            spinner.close_nodes()
            spinner._executor.shutdown()
            rclpy.try_shutdown()
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)


def run(build: Callable[[], SwarmNode]) -> int:
    """The life of an executable with one node."""
    return run_nodes(lambda spinner: spinner.add(build()))


def run_nodes(populate: Callable[[Spinner], None], leave: Callable[[], None] | None = None) -> int:
    """An executable's whole life. Bad input is one line on standard error, and exit status 2.

    `leave` may end the process once the nodes have had their last word.
    """
    try:
        with spinning() as spinner:
            populate(spinner)
            spinner.spin()
            if leave:
                spinner.close_nodes()
                leave()
    except (InputError, ModuleNotFoundError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0
