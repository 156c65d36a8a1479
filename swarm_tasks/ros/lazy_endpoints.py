"""Saving endpoints in a process that stands for many simulated robots.

Fast DDS compares each new reader with every writer in the domain, so a start would take time in
proportion to the square of the swarm's size.
"""

from collections import defaultdict
from collections.abc import Callable

from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import BUSY, CMD_VEL, GOAL_POSE, TASK

_CROWD = 100  # robots in one process, above which endpoints are worth saving
_LOOK_EVERY = 2.0  # s
_RARELY_USED = tuple(f"/{name}" for name in (TASK, BUSY, CMD_VEL, GOAL_POSE))


class LazyEndpoints:
    """In a crowd, opens an endpoint of a single robot only once its topic is in the ROS graph."""

    def __init__(self, node: SwarmNode, robots: int) -> None:
        self._node, self._crowded = node, robots > _CROWD
        self._waiting: defaultdict[str, list[Callable[[], None]]] = defaultdict(list)
        self._in_demand: set[str] = set()
        if self._crowded:
            node.every_steady(_LOOK_EVERY, self._meet_demand)

    def open(self, topic: str, make: Callable[[], None]) -> None:
        if self._crowded and topic.endswith(_RARELY_USED) and topic not in self._in_demand:
            self._waiting[topic].append(make)
        else:
            make()

    def _meet_demand(self) -> None:
        for topic, _ in self._node.get_topic_names_and_types():
            for make in self._waiting.pop(topic, ()):
                self._in_demand.add(topic)
                make()
