"""`swarm_host`: many simulated robots' agents in one process.

Each is the node that runs on a real robot, with its own subscriptions, and takes its parameters
from the host. They learn of each other only through topics.
"""

import gc
import time
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.msg import ParameterEvent
from rclpy.parameter import Parameter

from swarm_tasks.bringup.plan import hosted_range
from swarm_tasks.nodes.agent import AgentNode
from swarm_tasks.ros import qos
from swarm_tasks.ros.executor import Spinner, run_nodes
from swarm_tasks.ros.lag import LagMonitor
from swarm_tasks.ros.middleware import STATION, exit_at_once
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.scheduler import RESOLUTION
from swarm_tasks.ros.subscriptions import follow_orders
from swarm_tasks.topics import BUSY, TASK, Orders, robot_name

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

_CROWD = 100  # agents in one process, above which endpoints are worth saving
_BATCH_TIME = 0.1  # s for one batch of new endpoints


class HostNode(SwarmNode):
    def __init__(self) -> None:
        super().__init__("swarm_host", start_parameter_services=False)
        scenario = self.scenario()
        part = self.text("host", "", "FIRST-LAST: these robots")
        self.numbers = hosted_range(part, scenario.robots)
        counts = zip(scenario.regions, scenario.initial_counts(), strict=True)
        #: The region in which each robot of the whole swarm starts.
        self.starts = [region for region, count in counts for _ in range(count)]
        self.simulate = self.flag("simulate", False, "run their swarm_sim in this process too")
        self.heartbeats = self.create_publisher(
            DiagnosticStatus, self.topics.robots, qos.SHARED_OUT
        )
        who = f"agents {self.numbers[0]} to {self.numbers[-1]}"
        self._lag_monitor = LagMonitor(self, self.health_publisher(), who)
        self.crowded = len(self.numbers) > _CROWD
        #: Changes of subscription that wait their turn, oldest first.
        self.pending: dict[object, Callable[[], None]] = {}
        #: The topics that are advertised once somebody subscribes.
        self.on_demand: dict[str, _OnDemand] = {}
        #: In a crowd, the robots whose topic `busy` has a publisher.
        self.with_tasks: set[str] = set()
        self.agents: list[AgentNode] = []
        follow_orders(self, self._pass_on)
        if self.crowded:
            self._batches = self.every(_BATCH_TIME, self._do_pending)
            self.every(2.0, self._meet_demand)

    def _do_pending(self) -> None:
        """In batches, because the executor goes over all its nodes after each change."""
        deadline = time.monotonic() + _BATCH_TIME
        while self.pending and time.monotonic() < deadline:
            self.pending.pop(next(iter(self.pending)))()
        # Once the swarm runs, its messages come first.
        pause = 1.5 * _BATCH_TIME if self._lag_monitor.enabled else 0.0
        self._batches.move(self.now() + max(pause, RESOLUTION))

    def _pass_on(self, orders: Orders) -> None:
        for agent in self.agents:
            agent.hear_orders(orders)

    def _meet_demand(self) -> None:
        for topic, _ in self.get_topic_names_and_types():
            if topic in self.on_demand:
                self.pending[topic] = self.on_demand.pop(topic).advertise
            elif topic.endswith(f"/{BUSY}"):
                self.with_tasks.add(topic[1:].removesuffix(f"/{BUSY}"))


class _OnDemand:
    """A latched publisher that has no endpoint until it is advertised."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make = make
        self._publisher: Any = None
        self._last: object = None

    def publish(self, message: object) -> None:
        self._last = message
        if self._publisher:
            self._publisher.publish(message)

    def advertise(self) -> None:
        self._publisher = self._make()
        if self._last is not None:
            self._publisher.publish(self._last)


class HostedAgent(AgentNode):
    """An agent with as few endpoints as will do.

    Fast DDS compares each new reader with every writer in the domain, so a start takes time in
    proportion to readers times writers.
    """

    def __init__(self, host: HostNode, number: int) -> None:
        self._host, self._region = host, host.starts[number - 1]
        super().__init__(
            namespace=robot_name(number),
            scheduler=host.scheduler,
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
            parameter_overrides=[
                Parameter("start_type_description_service", value=False),
                Parameter("use_sim_time", value=host.simulated_time),
            ],
        )

    def setting(self, name: str, default: Any, description: str) -> Any:
        if name == "region":
            return self._region
        if self._host.has_parameter(name):
            return self._host.get_parameter(name).value
        return self._host.setting(name, default, description)

    def _follow_orders(self) -> None:
        """It keeps none on disk, so that each simulation starts with all its robots."""
        self._host.agents.append(self)

    def may_be_busy(self) -> bool:
        return not self._host.crowded or self.name in self._host.with_tasks

    def create_publisher(self, msg_type: Any, topic: str, *args: Any, **options: Any) -> Any:
        host, quiet = self._host, PublisherEventCallbacks(use_default_callbacks=False)
        make = partial(
            super().create_publisher, msg_type, topic, *args, event_callbacks=quiet, **options
        )
        if msg_type is ParameterEvent:  # rclpy has no option to leave this one out
            return _OnDemand(make)
        if topic == host.topics.robots:
            return host.heartbeats
        if topic == TASK and host.crowded:
            return host.on_demand.setdefault(self.resolve_topic_name(TASK), _OnDemand(make))
        return make()

    def keep(self, held: dict[str, Any], names: Iterable[str], make: Callable[[str], Any]) -> None:
        if self._host.crowded:
            self._host.pending[id(held)] = partial(super().keep, held, names, make)
        else:
            super().keep(held, names, make)

    def create_subscription(self, *args: Any, **options: Any) -> Any:
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        return super().create_subscription(*args, event_callbacks=quiet, **options)


def _host(spinner: Spinner) -> None:
    host = HostNode()
    spinner.add(host)
    gc.disable()  # nothing made here is garbage, and each collection would go over all of it
    for number in host.numbers:
        if not spinner.interrupted:
            spinner.add(HostedAgent(host, number))
    if host.simulate and not spinner.interrupted:
        from swarm_tasks.nodes.sim import SimNode

        spinner.add(SimNode())
    gc.freeze()
    gc.enable()
    spinner.spin()
    spinner.close_nodes()
    exit_at_once()


def main() -> int:
    return run_nodes(_host, STATION)


if __name__ == "__main__":
    raise SystemExit(main())
