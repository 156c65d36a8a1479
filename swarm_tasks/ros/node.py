"""The base class of all nodes, which provides parameters, a clock, a log and a link."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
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

_STEADY = Clock(clock_type=ClockType.STEADY_TIME)


@dataclass(frozen=True)
class _Tuning:
    """The timing of a node's periodic jobs."""

    #: The period of the one timer that runs a node's jobs, in s. A job can be late by this much,
    #: and a shorter period costs more CPU.
    resolution: float = 0.02


_TUNING = _Tuning()


class SteadyJob:
    """The callback of a steady-clock timer, which records when it last ran."""

    def __init__(self, period: float, callback: Callable[[], None]) -> None:
        self._period = period
        self._callback = callback
        self._called_at = time.monotonic()

    def __call__(self) -> None:
        self._called_at = time.monotonic()
        self._callback()

    def overdue(self) -> bool:
        return time.monotonic() - self._called_at > self._period + _TUNING.resolution


class SwarmNode(Node, Parameters):
    """A node that belongs to one swarm.

    `topics` holds the names of the shared topics. Their namespace is the argument `swarm`, or else
    the parameter of that name.
    """

    def __init__(self, name: str, swarm: str | None = None, **options: Any) -> None:
        super().__init__(name, **options)
        self.scheduler: Scheduler | None = None
        self.topics = Topics(swarm or self.text("swarm", DEFAULT_SWARM, "the swarm's namespace"))
        self.simulated_time = bool(self.get_parameter("use_sim_time").value)
        #: The errors that timer callbacks have raised. A `Spinner` replaces this with its own list,
        #: and raises the first error in it, which ends the process with one message.
        self.failures: list[Exception] = []
        self.steady_jobs: list[SteadyJob] = []
        self.log = Log(self.get_logger())
        self.link = RosLink(self, self.log)

    @cached_property
    def runtime(self) -> Runtime:
        """The node's link, clock and log, for the ROS-independent objects that it runs."""
        return Runtime(self.link, SwarmChannels(self.topics), self, self.log)

    def setting(self, name: str, default: Any, description: str) -> Any:
        """Returns a read-only parameter, which is declared on first use.

        The parameter is dynamically typed, so that `1` is accepted where `1.0` is meant.
        """
        if self.has_parameter(name):
            return self.get_parameter(name).value
        descriptor = ParameterDescriptor(
            description=description, dynamic_typing=True, read_only=True
        )
        return self.declare_parameter(name, default, descriptor).value

    def text(self, name: str, default: str, description: str) -> str:
        """Returns a parameter that is a name or a path, spelled as the user typed it."""
        value = self.setting(name, default, description)
        if isinstance(value, str):
            return value.strip()
        # ROS parses `007` or `no` as YAML, but the command line still has the original text.
        typed = [word.partition(":=")[2] for word in sys.argv if word.startswith(f"{name}:=")]
        return typed[-1].strip() if typed else str(value)

    def robot_name(self) -> str:
        """Returns the name of the robot in whose namespace the node runs, or raises InputError."""
        if not (name := str(self.get_namespace()).strip("/")):
            raise InputError("an agent needs its robot's namespace: add -r __ns:=/ROBOT")
        return name

    def now(self) -> float:
        """Returns seconds on the steady clock, or simulated time under `use_sim_time`."""
        return self.stamp() * 1e-9 if self.simulated_time else time.monotonic()

    def stamp(self) -> int:
        """Returns ROS time in ns, for a message's header."""
        return int(self.get_clock().now().nanoseconds)

    def every(self, period: float, callback: Callable[[], object]) -> Job:
        """Schedules `callback` every `period` s on the clock of `now`, and returns the job."""
        if self.scheduler is None:
            self.scheduler = scheduler = Scheduler()
            start = self.create_timer if self.simulated_time else self.every_steady
            start(_TUNING.resolution, self._recording_failures(lambda: scheduler.run(self.now())))
        return self.scheduler.every(self.now(), period, callback)

    def every_steady(self, period: float, callback: Callable[[], None]) -> None:
        """Schedules `callback` every `period` s on the steady clock, which never pauses."""
        job = SteadyJob(period, self._recording_failures(callback))
        self.steady_jobs.append(job)
        self.create_timer(period, lambda: job(), clock=_STEADY)

    def _recording_failures(self, callback: Callable[[], None]) -> Callable[[], None]:
        """Returns a wrapper of the callback that stores expected errors in `failures`.

        rclpy would log a traceback for an error that escapes from a timer's callback.
        """

        def call() -> None:
            try:
                callback()
            except (InputError, StalledError) as error:
                self.failures.append(error)

        return call

    def close(self) -> None:
        """Does the node's last work, while publishing is still possible. Subclasses override it.

        It is called after a signal and after an error alike.
        """
