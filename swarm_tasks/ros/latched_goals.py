"""Receiving a task goal that was latched before the agent had discovered its publisher."""

import math
import time
from dataclasses import dataclass
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.type_support import check_is_valid_msg_type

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
        self._watch = LatchedPublisherWatch(
            node, node.resolve_topic_name(TASK_GOAL), self._subscribe
        )
        self._next_query = -math.inf
        self._subscription: Any = None

    def poll(self) -> LatchedGoal | None:
        """Returns the goal that has arrived since the last call, or None."""
        if time.monotonic() >= self._next_query:
            self._next_query = time.monotonic() + _TUNING.graph_poll_period
            self._watch.poll()
        if not (
            self._subscription and (taken := self._subscription.take_message(PoseStamped, True))
        ):
            return None
        data, info = taken
        sent, now = info["source_timestamp"] / SECOND, time.time()
        is_fresh = max(self._started, now - _TUNING.max_age) <= sent <= now
        try:
            return LatchedGoal(TASK_GOAL_CODEC.decode(data), is_fresh)
        except InputError as error:
            self._node.log.warn_once(f"rejected a task goal: {error}")
            return None

    def close(self) -> None:
        subscription, self._subscription = self._subscription, None
        if subscription:
            subscription.destroy_when_not_in_use()

    def _subscribe(self) -> None:
        """Creates a subscription that no executor knows of.

        A callback cannot get the time of sending: Humble does not pass it, and `EventsExecutor`
        raises SystemError for a callback that asks for it.
        """
        check_is_valid_msg_type(PoseStamped)  # loads the type's support library
        with self._node.handle:
            self._subscription = rclpy_implementation.Subscription(
                self._node.handle, PoseStamped, TASK_GOAL, qos.LATCHED.get_c_qos_profile()
            )
