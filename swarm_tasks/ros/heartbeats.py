"""What an agent says of itself: its heartbeat, and its task."""

import math
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.serialization import serialize_message
from std_msgs.msg import String

from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.body import Pose
from swarm_tasks.robot.state import MOVED, NOT_ENABLED, WITHDRAWN, Duty, State
from swarm_tasks.ros import qos
from swarm_tasks.ros.messages import status_message
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.roster import heartbeat_period
from swarm_tasks.topics import ERROR, OK, TASK, WARN, Heartbeat

_NO_FAULTS = ("", NOT_ENABLED, WITHDRAWN, MOVED)
_NO_ORIGIN = Pose(0.0, 0.0, 0.0)


class Heartbeats:
    """`identity` holds the fields that never change. `send` is called every `period` s."""

    def __init__(
        self, node: SwarmNode, agent: Agent, identity: dict[str, Any], period: float
    ) -> None:
        self._node, self._agent, self._identity, self._period = node, agent, identity, period
        self._publisher = node.create_publisher(DiagnosticStatus, node.topics.robots, qos.RELIABLE)
        self._tasks = node.create_publisher(String, TASK, qos.LATCHED)
        self._fields: dict[str, Any] = {}
        self._size, self._task, self._serialised = 0, "", b""
        self._due = -math.inf

    def send(self, now: float, halt: str, blind: bool) -> None:
        """Whatever has changed, and the heartbeat also when it is due."""
        agent, decider = self._agent, self._agent.decider
        fields, size = self._present(halt, blind), decider.counts.size
        if fields != self._fields or now >= self._due:  # a new size can wait for the next
            if fields != self._fields or size != self._size:
                heartbeat = Heartbeat(**fields, size=size, **self._identity)
                self._log(heartbeat)
                self._fields, self._size = fields, size
                self._serialised = serialize_message(status_message(heartbeat))
            self._publisher.publish(self._serialised)
            period = heartbeat_period(decider.policy.scenario.robots if decider.policy else 0)
            self._due = now + period - self._period / 2
        if (task := agent.task) != self._task:
            self._task = task
            self._tasks.publish(String(data=task))

    def _present(self, halt: str, blind: bool) -> dict[str, Any]:
        agent, policy = self._agent, self._agent.decider.policy
        state, duty, warning = (
            State.HALTED if halt else agent.state,
            agent.service.duty,
            agent.warning,
        )
        faulty = halt not in _NO_FAULTS or duty is Duty.OUT_OF_ORDER
        doubtful = halt == MOVED or (warning and halt != WITHDRAWN)
        return {
            "region": agent.region or "",
            "state": state.value,
            "level": ERROR if faulty else WARN if doubtful else OK,
            "message": halt or warning,
            "moves": agent.decider.moves,
            "policy": policy.id if policy else "",
            "enabled": agent.enabled,
            "origin": (agent.senses and agent.senses.origin) or _NO_ORIGIN,
            "on_the_way": state is State.TRAVELLING and agent.on_the_way,
            "duty": duty.value,
            "orders": agent.service.orders,
            "away": agent.away,
            "blind": blind,
        }

    def _log(self, heartbeat: Heartbeat) -> None:
        """Waiting for the others at start-up is no news; trouble once enabled is."""
        new = heartbeat.message != self._fields.get("message")
        if heartbeat.level != OK and heartbeat.enabled and new:
            prefix = "standing still: " if heartbeat.state == State.HALTED else ""
            self._node.get_logger().warning(prefix + heartbeat.message)
