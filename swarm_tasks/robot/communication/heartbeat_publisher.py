"""What an agent says of itself: its heartbeat, and its task."""

import math
from dataclasses import replace
from typing import Any

from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.communication import robot_channels
from swarm_tasks.robot.communication.robot_interlock import RobotInterlock
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.state import State
from swarm_tasks.topics import ERROR, OK, WARN, Duty, Heartbeat, heartbeat_period

_NO_FAULTS = (None, FaultCode.NOT_ENABLED, FaultCode.WITHDRAWN, FaultCode.MOVED)
_NO_ORIGIN = Pose(0.0, 0.0, 0.0)


class HeartbeatPublisher:
    """`identity` has the fields that never change. `send` is called every `period` s."""

    def __init__(
        self,
        runtime: Runtime,
        agent: Agent,
        permit: RobotInterlock,
        identity: Heartbeat,
        period: float,
    ) -> None:
        self._log, self._agent, self._period = runtime.log, agent, period
        self._publisher = runtime.link.publisher(runtime.channels.heartbeats)
        self._tasks = runtime.link.publisher(robot_channels.task(identity.name))
        self._permit, self._heartbeat = permit, identity
        self._fields: dict[str, Any] = {}
        self._task = ""
        self._due = -math.inf

    def send(self, now: float, halt: Fault, blind: bool) -> None:
        """Whatever has changed, and the heartbeat also when it is due."""
        agent, decider = self._agent, self._agent.decider
        fields, size = self._present(halt, blind), decider.counts.size
        if fields != self._fields or now >= self._due:  # a new size can wait for the next
            if fields != self._fields or size != self._heartbeat.size:
                self._update(fields, size)
            self._publisher.publish(self._heartbeat)
            period = heartbeat_period(decider.policy.scenario.robots if decider.policy else 0)
            self._due = now + period - self._period / 2
        if (task := agent.task) != self._task:
            self._task = task
            self._tasks.publish(task)

    def _present(self, halt: Fault, blind: bool) -> dict[str, Any]:
        agent, policy = self._agent, self._agent.decider.policy
        state, duty, warning = (
            State.HALTED if halt else agent.state,
            agent.duty_manager.duty,
            agent.warning,
        )
        faulty = halt.code not in _NO_FAULTS or duty is Duty.OUT_OF_ORDER
        doubtful = halt.code is FaultCode.MOVED or (warning and duty is not Duty.WITHDRAWN)
        return {
            "region": agent.region or "",
            "state": state.value,
            "level": ERROR if faulty else WARN if doubtful else OK,
            "message": halt or warning,
            "warnings": agent.setup_warnings,
            "moves": agent.decider.moves,
            "policy": policy.id if policy else "",
            "enabled": agent.enabled,
            "origin": (agent.sensors and agent.sensors.origin) or _NO_ORIGIN,
            "on_the_way": state is State.TRAVELLING and agent.on_the_way,
            "duty": duty.value,
            "orders": agent.duty_manager.orders,
            "away": agent.away,
            "blind": blind,
            "in_simulation": bool(policy and policy.simulated),
            "stops": self._stops(),
            "stops_kept": self._permit.stops_kept,
        }

    def _stops(self) -> tuple[tuple[str, float], ...] | None:
        """Ages are in whole seconds, since a heartbeat goes out at each change."""
        stops = self._permit.stops
        if self._agent.enabled or (self._agent.enabled is None and not stops):
            return None
        return tuple(stops.ages(resolution=1.0).items())

    def _update(self, fields: dict[str, Any], size: int) -> None:
        old, self._fields = self._heartbeat, fields
        self._heartbeat = new = replace(old, **fields, size=size)
        # Waiting for the others at start-up is no news; trouble once enabled is.
        news = new.enabled or new.fault.code is FaultCode.SIMULATED_STATION
        if new.level != OK and news and new.message not in (old.message, *new.warnings):
            prefix = "standing still: " if new.state == State.HALTED else ""
            self._log.warning(prefix + new.message)
        for warning in new.warnings:
            self._log.warn_once(f"{warning}; {warning.remedy(new.name)}")
