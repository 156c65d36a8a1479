"""Publishing an agent's heartbeat and its task."""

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

#: The halt codes that do not raise the heartbeat's level to ERROR. None stands for no halt.
_HALTS_WITHOUT_ERROR = (None, FaultCode.NOT_ENABLED, FaultCode.WITHDRAWN, FaultCode.MOVED)
#: The halts that no other node's start will end.
_HALTS_TO_LOG_AT_ONCE = (FaultCode.SIMULATED_STATION, FaultCode.UNKNOWN_KIND, FaultCode.NO_LAW)
_NO_ORIGIN = Pose(0.0, 0.0, 0.0)


class HeartbeatPublisher:
    """The publisher of one agent's heartbeat and task, which also logs the agent's warnings.

    `identity` is a heartbeat with the fields that never change. Call `send` every `period` s.
    """

    def __init__(
        self,
        runtime: Runtime,
        agent: Agent,
        interlock: RobotInterlock,
        identity: Heartbeat,
        period: float,
    ) -> None:
        self._log = runtime.log
        self._agent = agent
        self._period = period
        self._publisher = runtime.link.publisher(runtime.channels.heartbeats)
        self._task_publisher = runtime.link.publisher(robot_channels.task(identity.name))
        self._interlock = interlock
        self._heartbeat = identity
        self._fields: dict[str, Any] = {}
        self._task = ""
        self._due = -math.inf

    def send(self, now: float, halt: Fault, blind: bool) -> None:
        """Publishes the heartbeat if it has changed or is due, and the task if it has changed.

        `halt` is the reason why the robot is halted, or NO_FAULT. `blind` is whether the agent
        would drive with no means of detecting other robots.
        """
        agent, decider = self._agent, self._agent.decider
        fields = self._current_fields(halt, blind)
        if fields != self._fields or now >= self._due:
            # A change of only these two waits for the next regular heartbeat.
            size, battery = decider.counts.size, agent.duty_manager.battery.percent(now)
            last = self._heartbeat
            if (fields, size, battery) != (self._fields, last.size, last.battery):
                self._update(fields, size, battery)
            self._publisher.publish(self._heartbeat)
            period = heartbeat_period(decider.policy.scenario.robots if decider.policy else 0)
            self._due = now + period - self._period / 2
        if (task := agent.task) != self._task:
            self._task = task
            self._task_publisher.publish(task)

    def _current_fields(self, halt: Fault, blind: bool) -> dict[str, Any]:
        agent, policy = self._agent, self._agent.decider.policy
        state = State.HALTED if halt else agent.state
        duty = agent.duty_manager.duty
        warning, blockages = agent.warning, agent.blockages
        has_error = halt.code not in _HALTS_WITHOUT_ERROR or duty is Duty.OUT_OF_ORDER
        has_warning = halt.code is FaultCode.MOVED or (warning and duty is not Duty.WITHDRAWN)
        return {
            "region": agent.region or "",
            "state": state.value,
            "level": ERROR if has_error else WARN if has_warning else OK,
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
            "stops": self._stop_ages(),
            "stops_kept": self._interlock.stops_kept,
            "closures": agent.trips.closures,
            "blockages": blockages.own if blockages else (),
            "insists": bool(blockages and blockages.insists),
            "cleared": blockages.cleared if blockages else (),
            "passage": agent.passage_request,
            "kind": agent.decider.kind,
            "quorum": agent.quorum,
        }

    def _stop_ages(self) -> tuple[tuple[str, float], ...] | None:
        """Returns the id and the age of each stop in force, or None if the robot is not stopped.

        The ages are in whole seconds, because every change causes a heartbeat.
        """
        stops = self._interlock.stops
        if self._agent.enabled or (self._agent.enabled is None and not stops):
            return None
        return tuple(stops.ages(resolution=1.0).items())

    def _update(self, fields: dict[str, Any], size: int, battery: int | None) -> None:
        """Rebuilds the heartbeat, logs each setup warning once, and may log a new fault."""
        old = self._heartbeat
        self._fields = fields
        self._heartbeat = new = replace(old, **fields, size=size, battery=battery)
        # Before the start, it is normal to wait for the other nodes, so that is not logged.
        worth_logging = new.enabled or new.fault.code in _HALTS_TO_LOG_AT_ONCE
        if new.level != OK and worth_logging and new.message not in (old.message, *new.warnings):
            prefix = "standing still: " if new.state == State.HALTED else ""
            self._log.warning(prefix + new.message)
        for warning in new.warnings:
            self._log.warn_once(f"{warning}; {warning.remedy(new.name)}")
