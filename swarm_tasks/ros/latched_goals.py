"""Receiving a task goal that was latched before the agent had discovered its publisher."""

import math
import time
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.subscription import Subscription

from swarm_tasks.errors import InputError
from swarm_tasks.link.cdr import SECOND
from swarm_tasks.robot.communication.robot_channels import TASK_GOAL_CODEC
from swarm_tasks.robot.communication.task_goal_server import LatchedGoal
from swarm_tasks.ros import qos
from swarm_tasks.ros.latched_topic import LatchedPublisherWatch
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.topics import TASK_GOAL


@dataclass(frozen=True)
class _Tuning:
    #: The greatest age in s of a latched goal that is followed. Discovery can take over 3 s, and
    #: a host of many robots looks for new topics only every 2 s.
    max_age: float = 8.0
    #: The time between two queries of the ROS graph, in s. A shorter time costs more CPU.
    graph_poll_period: float = 0.5


_TUNING = _Tuning()


class LatchedGoals:
    """The latched subscription to `task_goal`.

    A goal is fresh if the middleware's time of sending is recent, and later than `started`, which
    is the agent's start on the wall clock in s. If the sender's clock is wrong, no goal is fresh.
    """

    def __init__(self, node: SwarmNode, started: float) -> None:
        self._node = node
        self._started = started
        self._topic = node.resolve_topic_name(TASK_GOAL)
        self._watch = LatchedPublisherWatch(node, self._topic, self._subscribe)
        self._next_query = -math.inf
        self._received: LatchedGoal | None = None

    def poll(self) -> LatchedGoal | None:
        """Returns the goal that has arrived since the last call, or None."""
        if (now := time.monotonic()) >= self._next_query:
            self._next_query = now + _TUNING.graph_poll_period
            self._watch.poll()
        received, self._received = self._received, None
        return received

    def _subscribe(self) -> None:
        def without_info(data: bytes) -> None:  # Humble does not pass the time of sending
            self._on_goal(data, {"source_timestamp": 0})

        callback = self._on_goal if hasattr(Subscription, "CallbackType") else without_info
        self._node.create_subscription(PoseStamped, self._topic, callback, qos.LATCHED, raw=True)

    def _on_goal(self, data: bytes, info: Any) -> None:
        sent, now = info["source_timestamp"] / SECOND, time.time()
        is_fresh = max(self._started, now - _TUNING.max_age) <= sent <= now
        try:
            self._received = LatchedGoal(TASK_GOAL_CODEC.decode(data), is_fresh)
        except InputError as error:
            self._node.log.warn_once(f"rejected a task goal: {error}")
