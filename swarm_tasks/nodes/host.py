"""`swarm_host`: many simulated robots' agents in one process.

Each is the node that runs on a real robot, with its own subscriptions, and takes its parameters
from this process's command line. They learn of each other only through topics.
"""

from __future__ import annotations

import gc
from typing import Any

import numpy as np
from rcl_interfaces.msg import ParameterEvent
from rclpy.parameter import Parameter

from swarm_tasks.nodes.agenda import Agenda
from swarm_tasks.nodes.agent import AgentNode
from swarm_tasks.nodes.pace import PaceWatch
from swarm_tasks.nodes.plan import hosted_range
from swarm_tasks.nodes.runtime import Session, SwarmNode, run_session
from swarm_tasks.scenario import load_scenario
from swarm_tasks.topics import robot_name


class _Unheard:
    def publish(self, message: object) -> None:
        pass


class HostedAgent(AgentNode):
    """An agent without the endpoints that only serve introspection: they cost most of a start."""

    def __init__(self, number: int, region: str, agenda: Agenda | None) -> None:
        super().__init__(
            namespace=robot_name(number),
            agenda=agenda,
            enable_rosout=False,
            start_parameter_services=False,
            parameter_overrides=[
                Parameter("start_type_description_service", value=False),
                Parameter("region", value=region),
            ],
        )

    def create_publisher(self, kind: Any, *args: Any, **options: Any) -> Any:
        if kind is ParameterEvent:  # rclpy has no option for this one
            return _Unheard()
        return super().create_publisher(kind, *args, **options)


def _populate(session: Session) -> None:
    host = SwarmNode("swarm_host", start_parameter_services=False)
    scenario = load_scenario(
        host.text("scenario", "", "a scenario file, or a bundled one's name"),
        robots=host.text("robots", "", "the swarm's size, in place of the scenario's"),
    )
    numbers = hosted_range(host.text("host", "", "FIRST-LAST: these robots"), scenario.robots)
    starts = np.repeat(np.arange(len(scenario.regions)), scenario.initial_counts())
    PaceWatch(host, host.health_publisher(), f"agents {numbers[0]} to {numbers[-1]}")
    session.add(host)
    for number in numbers:
        if session.interrupted:
            return
        session.add(HostedAgent(number, scenario.regions[starts[number - 1]], host.agenda))
    gc.freeze()  # a full collection over this many nodes would stall them all


def main() -> int:
    return run_session(_populate)


if __name__ == "__main__":
    raise SystemExit(main())
