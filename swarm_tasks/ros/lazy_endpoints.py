"""Defers rarely used endpoints in a process that runs many simulated robots.

Fast DDS compares each new reader with every writer in the domain, so start-up time would otherwise
grow with the square of the swarm's size.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import (
    BATTERY_STATE,
    BUSY,
    CMD_VEL,
    GOAL_POSE,
    TASK,
    TASK_GOAL,
    TASK_GOAL_STATUS,
)

_RARELY_USED = tuple(
    f"/{name}"
    for name in (TASK, TASK_GOAL, TASK_GOAL_STATUS, BUSY, CMD_VEL, GOAL_POSE, BATTERY_STATE)
)


@dataclass(frozen=True)
class _Tuning:
    """When endpoints are deferred, and how soon they are created on demand."""

    #: Endpoints are deferred only in a process with more robots than this. With fewer, the time
    #: saved is not worth the delay.
    max_eager_robots: int = 100
    #: The time between two queries of the ROS graph, in s. A new peer may wait this long.
    graph_poll_period: float = 2.0


_TUNING = _Tuning()


class LazyEndpoints:
    """Creates a robot's rarely used endpoint only once its topic appears in the ROS graph.

    `robots` is the number of robots in this process. With few robots, nothing is deferred.
    """

    def __init__(self, node: SwarmNode, robots: int) -> None:
        self._node = node
        self._deferring = robots > _TUNING.max_eager_robots
        self._waiting: defaultdict[str, list[Callable[[], None]]] = defaultdict(list)
        self._in_demand: set[str] = set()
        if self._deferring:
            node.every_steady(_TUNING.graph_poll_period, self._create_demanded)

    def open(self, topic: str, create: Callable[[], None]) -> None:
        """Calls `create` to make the topic's endpoint, either at once or when the topic appears."""
        if self._deferring and topic.endswith(_RARELY_USED) and topic not in self._in_demand:
            self._waiting[topic].append(create)
        else:
            create()

    def _create_demanded(self) -> None:
        for topic, _ in self._node.get_topic_names_and_types():
            for create in self._waiting.pop(topic, ()):
                self._in_demand.add(topic)
                create()
