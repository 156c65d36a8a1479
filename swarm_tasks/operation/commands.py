"""Commands to a live swarm, each of which blocks until the robots have confirmed it."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

from swarm_tasks.link.clock import steady_time
from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.operation.operator import Confirmation, Operator
from swarm_tasks.operation.retarget_request import RetargetRequest
from swarm_tasks.operation.ros_station import RosStation
from swarm_tasks.operation.station import NoAnswerError
from swarm_tasks.operation.waiting import Steps, T, run_blocking
from swarm_tasks.operation.zenoh_monitor import ZenohMonitor, ZenohStation
from swarm_tasks.ros.executor import Spinner, spinning
from swarm_tasks.zenoh_link.settings import LinkSettings

__all__ = ["Commands", "Confirmation", "NoAnswerError", "operate"]


class Commands:
    """The operator's commands to the swarm under the namespace `swarm`. Each method blocks.

    `Operator` describes each command, and the errors that it raises. With `link`, the commands go
    to one of its Zenoh routers, and not to the ROS topics.
    """

    def __init__(self, spinner: Spinner, swarm: str, link: LinkSettings | None = None) -> None:
        self.spinner = spinner
        self.monitor = ZenohMonitor(swarm, link) if link else Monitor(swarm)
        station = ZenohStation(self.monitor) if link else RosStation(self.monitor)
        self.operator = Operator(self.monitor.runtime, self.monitor, station)
        spinner.add(self.monitor)

    def run(self, steps: Steps[T]) -> T:
        """Runs a command of `operator` to its end, and returns its result."""
        return run_blocking(steps, self.spinner)

    def wait_for_discovery(self) -> Monitor:
        """Waits until the monitor has discovered the swarm, and returns the monitor."""
        self.monitor.wait_for_discovery(self.spinner)
        return self.monitor

    def stop(self, typed: float | None = None) -> Confirmation:
        """Stops all robots. `typed` is the `steady_time` of the request, by default now."""
        return self.run(self.operator.stop(steady_time() if typed is None else typed))

    def start(self, typed: float | None = None) -> Confirmation:
        """Starts the swarm. `typed` is the `steady_time` of the request, by default now."""
        return self.run(self.operator.start(steady_time() if typed is None else typed))

    def retarget(self, words: list[str], priority: Sequence[str] | None = None) -> Confirmation:
        """Gives the swarm a new target. `words` are the verb's arguments, such as `kitchen=3`.

        `priority` replaces the regions that are filled first. With it, `words` may be empty.
        """
        return self.run(self.operator.retarget(RetargetRequest(words, priority).words()))

    def withdraw(self, names: list[str]) -> Confirmation:
        """Takes robots out of service."""
        return self.run(self.operator.withdraw(names))

    def restore(self, names: list[str]) -> Confirmation:
        """Returns robots to service."""
        return self.run(self.operator.restore(names))

    def close(self, name: str, corners: Sequence[Sequence[float | str]]) -> Confirmation:
        """Closes a part of the floor. `corners` are (x, y) in m: two for a rectangle, or more."""
        return self.run(self.operator.close(name, corners))

    def reopen(self, name: str) -> Confirmation:
        """Reopens a closed area."""
        return self.run(self.operator.reopen(name))


@contextlib.contextmanager
def operate(
    swarm: str, link: str | Sequence[str] = "", keys: str | Path = ""
) -> Iterator[Commands]:
    """Initialises ROS, yields the `Commands` for the namespace `swarm`, and shuts ROS down.

    `link` has the endpoints of the swarm's Zenoh routers, such as `udp/tb1:7447`. The commands then
    need no station, except for `retarget`. `keys` is the station's folder from `swarm-tasks keys`.
    """
    settings = LinkSettings.parse(link, keys=str(keys or ""))
    if settings.keys:
        settings.keys.require_holder("")
    with spinning([]) as spinner:
        yield Commands(spinner, swarm, settings)
