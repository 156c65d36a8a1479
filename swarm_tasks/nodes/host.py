"""`swarm_host`: runs the agents of many simulated robots in one process.

Each agent is a node, and takes its parameters from the host. All agents share the host's link and
clock, so the process has one subscription to each of the swarm's topics, however its robots move.
With the parameter `link`, each agent has a Zenoh session of its own for those topics instead.
"""

import time
from dataclasses import replace
from functools import partial
from typing import Any

from rcl_interfaces.msg import ParameterEvent
from rclpy.parameter import Parameter

from swarm_tasks.bringup.open_files import raise_open_file_limit
from swarm_tasks.errors import InputError
from swarm_tasks.robot.settings import AgentSettings
from swarm_tasks.ros.busy_flag import BusyFlag
from swarm_tasks.ros.executor import Spinner, run_nodes
from swarm_tasks.ros.latched_goals import LatchedGoals
from swarm_tasks.ros.lazy_endpoints import LazyEndpoints
from swarm_tasks.ros.lockstep import ParticipantNode
from swarm_tasks.ros.middleware import STATION_PROFILE, exit_at_once
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.overload_monitor import OverloadMonitor
from swarm_tasks.ros.robot import ros_agent
from swarm_tasks.ros.zenoh_polling import ZenohLinks
from swarm_tasks.simulation.garbage_collection import permanent_allocations
from swarm_tasks.simulation.hosting import Host, simulated_agent
from swarm_tasks.topics import BUSY, TASK_GOAL

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks


class HostNode(ParticipantNode):
    """The node that owns the parameters, the link and the clock of the hosted agents."""

    def __init__(self) -> None:
        super().__init__("swarm_host", start_parameter_services=False)
        self.simulate = self.flag(
            "simulate", False, "whether to run these robots' swarm_sim in this process too"
        )
        if self.simulate and self.in_lockstep:
            raise InputError("simulate: in lock-step time, swarm_sim needs a process of its own")
        self.hosting = Host(self.runtime, self)
        if self.hosting.on_zenoh and self.in_lockstep:
            raise InputError("link: agents on Zenoh cannot run in lock-step time")
        if self.hosting.on_zenoh:
            raise_open_file_limit()
        self.zenoh = ZenohLinks(self)
        self._agents: list[HostedAgent] = []
        numbers = self.hosting.numbers
        self.link.set_opener(LazyEndpoints(self, len(numbers)).open)
        if not self.in_lockstep:
            OverloadMonitor(self.runtime, f"agents {numbers[0]} to {numbers[-1]}")

    def create_agent(self, name: str, settings: AgentSettings) -> "HostedAgent":
        """Returns a new agent node for the robot `name`, which closes when the host closes."""
        agent = HostedAgent(self, name, settings)
        self._agents.append(agent)
        return agent

    def close(self) -> None:
        for agent in self._agents:
            agent.stop()
        self.zenoh.close()
        super().close()


class _NoPublisher:
    """A stand-in for a node's parameter event publisher, which rclpy has no option to omit."""

    def publish(self, message: object) -> None:
        """Discards the message."""


class HostedAgent(SwarmNode):
    """The node of one hosted agent, with as few DDS endpoints as possible.

    It stores no orders on disk, so that each simulation starts with all of its robots.
    """

    def __init__(self, host: HostNode, name: str, settings: AgentSettings) -> None:
        self._host = host
        super().__init__(
            "swarm_agent",
            namespace=name,
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
            parameter_overrides=[Parameter("start_type_description_service", value=False)],
        )
        host.link.robot_nodes[self.get_namespace()] = self
        runtime = replace(host.hosting.runtime, log=self.log)
        runtime = host.zenoh.for_agent(runtime, settings.link, name)
        if host.in_lockstep:
            self.runner = simulated_agent(runtime, name, settings)
        else:
            self.runner = ros_agent(self, runtime, name, settings, brakes=False)
        self._latched_goals: LatchedGoals | None = None  # a large host creates it on demand
        host.link.opener(f"/{name}/{BUSY}", self._follow_busy)
        host.link.opener(f"/{name}/{TASK_GOAL}", partial(self._follow_latched_goals, time.time()))

    def stop(self) -> None:
        """Ends the agent. The host calls it while the shared link is still open."""
        self.runner.close()
        if self._latched_goals:
            self._latched_goals.close()

    def _follow_busy(self) -> None:
        self.runner.follow_busy(BusyFlag(self, self.runner.step_soon).poll)

    def _follow_latched_goals(self, started: float) -> None:
        self._latched_goals = LatchedGoals(self, started)
        self.runner.task_goal_server.follow_latched(self._latched_goals.poll)

    def setting(self, name: str, default: Any, description: str) -> Any:
        return self._host.setting(name, default, description)

    def now(self) -> float:
        return self._host.runtime.clock.now()

    def get_clock(self) -> Any:
        """Returns the host's clock, so that the process subscribes to /clock only once."""
        return self._host.get_clock()

    def create_publisher(self, msg_type: Any, *args: Any, **options: Any) -> Any:
        if msg_type is ParameterEvent:
            return _NoPublisher()
        no_events = PublisherEventCallbacks(use_default_callbacks=False)
        return super().create_publisher(msg_type, *args, event_callbacks=no_events, **options)

    def create_subscription(self, *args: Any, **options: Any) -> Any:
        no_events = SubscriptionEventCallbacks(use_default_callbacks=False)
        return super().create_subscription(*args, event_callbacks=no_events, **options)


def _run_host(spinner: Spinner) -> None:
    host = HostNode()
    spinner.add(host)
    with permanent_allocations():
        for name, settings in host.hosting.robots.items():
            if not spinner.interrupted:
                spinner.add(host.create_agent(name, settings))
        if host.simulate and not spinner.interrupted:
            from swarm_tasks.nodes.sim import SimNode

            spinner.add(SimNode())
    spinner.spin()
    spinner.close_nodes()
    exit_at_once()


def main() -> int:
    return run_nodes(_run_host, STATION_PROFILE)


if __name__ == "__main__":
    raise SystemExit(main())
