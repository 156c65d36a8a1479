"""What every node shares: parameters, time, endpoints that come and go, and warnings."""

import sys
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.publisher import Publisher

from swarm_tasks.ros import qos
from swarm_tasks.ros.messages import status_message
from swarm_tasks.ros.scheduler import RESOLUTION, Job, Scheduler
from swarm_tasks.scenario import Scenario, load_scenario, values
from swarm_tasks.topics import DEFAULT_SWARM, Health, Topics

_MAX_WARNINGS = 100
_STEADY = Clock(clock_type=ClockType.STEADY_TIME)


class SteadyJob:
    """What a timer on the steady clock calls, and when it last did."""

    def __init__(self, period: float, callback: Callable[[], None]) -> None:
        self._period, self._callback, self._called = period, callback, time.monotonic()

    def __call__(self) -> None:
        self._called = time.monotonic()
        self._callback()

    def overdue(self) -> bool:
        return time.monotonic() - self._called > self._period + RESOLUTION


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
        self.steady_jobs: list[SteadyJob] = []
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

    def scenario(self) -> Scenario:
        """The one that the parameters `scenario` and `robots` give."""
        source = self.text("scenario", "", "a scenario file, or a bundled one's name")
        robots = self.text("robots", "", "the swarm's size, in place of the scenario's")
        return load_scenario(source, robots=robots)

    def now(self) -> float:
        """Seconds that never jump: simulated time under `use_sim_time`, else the steady clock."""
        return (
            self.get_clock().now().nanoseconds * 1e-9 if self.simulated_time else time.monotonic()
        )

    def every(self, period: float, callback: Callable[[], object]) -> Job:
        """A periodic job on the clock of `now`."""
        if self.scheduler is None:
            self.scheduler = scheduler = Scheduler()
            start = self.create_timer if self.simulated_time else self.every_steady
            start(RESOLUTION, lambda: scheduler.run(self.now()))
        return self.scheduler.every(self.now(), period, callback)

    def every_steady(self, period: float, callback: Callable[[], None]) -> None:
        """A periodic job that goes on while a simulator is paused."""
        self.steady_jobs.append(job := SteadyJob(period, callback))
        self.create_timer(period, lambda: job(), clock=_STEADY)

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
        return lambda health: publisher.publish(status_message(health))

    def close(self) -> None:
        """The last step, while publishing still works. It runs however the process ends."""
