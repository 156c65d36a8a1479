"""What every node shares: parameters, time, a log, and a link over its topics."""

import sys
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from swarm_tasks.errors import InputError, StalledError
from swarm_tasks.link.channels import SwarmChannels
from swarm_tasks.link.clock import Job, Scheduler
from swarm_tasks.link.log import Log
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.parameters import Parameters
from swarm_tasks.ros.link import RosLink
from swarm_tasks.topics import DEFAULT_SWARM, Topics

_RESOLUTION = 0.02  # s between two looks at a node's jobs
_STEADY = Clock(clock_type=ClockType.STEADY_TIME)


class SteadyJob:
    """What a timer on the steady clock calls, and when it last did."""

    def __init__(self, period: float, callback: Callable[[], None]) -> None:
        self._period, self._callback, self._called = period, callback, time.monotonic()

    def __call__(self) -> None:
        self._called = time.monotonic()
        self._callback()

    def overdue(self) -> bool:
        return time.monotonic() - self._called > self._period + _RESOLUTION


class SwarmNode(Node, Parameters):
    """A node of one swarm. `topics` holds the shared names, under the parameter `swarm`."""

    def __init__(self, name: str, swarm: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self.scheduler: Scheduler | None = None
        self.topics = Topics(swarm or self.text("swarm", DEFAULT_SWARM, "the swarm's namespace"))
        self.simulated_time = bool(self.get_parameter("use_sim_time").value)
        #: Errors of its timers, each of which ends the process with one message. A `Spinner` puts
        #: its own list here, and raises what it finds in it.
        self.failures: list[Exception] = []
        self.steady_jobs: list[SteadyJob] = []
        self.log = Log(self.get_logger())
        self.link = RosLink(self, self.log)

    @cached_property
    def runtime(self) -> Runtime:
        """For the plain objects that this node runs: its own topics, clock and log."""
        return Runtime(self.link, SwarmChannels(self.topics), self, self.log)

    def setting(self, name: str, default: Any, description: str) -> Any:
        """Declare a start-up parameter of any type, so that `1` serves where `1.0` is meant."""
        if self.has_parameter(name):
            return self.get_parameter(name).value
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

    def now(self) -> float:
        """Seconds that never jump: simulated time under `use_sim_time`, else the steady clock."""
        return self.stamp() * 1e-9 if self.simulated_time else time.monotonic()

    def stamp(self) -> int:
        """ROS's time in ns, for a message's header."""
        return int(self.get_clock().now().nanoseconds)

    def every(self, period: float, callback: Callable[[], object]) -> Job:
        """A periodic job on the clock of `now`."""
        if self.scheduler is None:
            self.scheduler = scheduler = Scheduler()
            start = self.create_timer if self.simulated_time else self.every_steady
            start(_RESOLUTION, self._noting_failure(lambda: scheduler.run(self.now())))
        return self.scheduler.every(self.now(), period, callback)

    def every_steady(self, period: float, callback: Callable[[], None]) -> None:
        """A periodic job that goes on while a simulator is paused."""
        self.steady_jobs.append(job := SteadyJob(period, self._noting_failure(callback)))
        self.create_timer(period, lambda: job(), clock=_STEADY)

    def _noting_failure(self, callback: Callable[[], None]) -> Callable[[], None]:
        """rclpy would log a traceback for an error that leaves a timer's callback."""

        def call() -> None:
            try:
                callback()
            except (InputError, StalledError) as error:
                self.failures.append(error)

        return call

    def close(self) -> None:
        """The last step, while publishing still works. It runs however the process ends."""
