"""Running an agent on a clock, between the swarm's link and the robot's own sensors and base."""

import hashlib
import math
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from swarm_tasks.control.policy import Policy
from swarm_tasks.fault_codes import NO_FAULT, Fault, FaultCode
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.communication import robot_channels
from swarm_tasks.robot.communication.pose_exchange import PoseExchange
from swarm_tasks.robot.communication.pose_reporter import PoseReporter
from swarm_tasks.robot.communication.swarm_client import SwarmClient
from swarm_tasks.robot.communication.task_goal_server import TaskGoalServer
from swarm_tasks.robot.datatypes import STOP
from swarm_tasks.robot.interface import RobotInterface
from swarm_tasks.robot.monitoring.condition_monitor import ConditionMonitor
from swarm_tasks.robot.safety.safety_layer import SAFETY_TUNING
from swarm_tasks.robot.settings import AgentSettings
from swarm_tasks.topics import AGENT_POSE, Closures, Heartbeat, TaskGoalCode


@dataclass(frozen=True)
class _Tuning:
    #: The time in s for which an exception halts the robot. An error that repeats at every step
    #: therefore keeps the robot halted, and shows in its heartbeat.
    error_halt_time: float = 2.0


_TUNING = _Tuning()


class OrderStore(Protocol):
    """Storage that keeps the operator's orders across a restart of the agent."""

    def read(self) -> int:
        """Returns the number of the last order to withdraw or restore the robot."""

    def write(self, orders: int) -> None: ...

    def read_stops(self) -> dict[str, float]:
        """Returns the age in s of each stop that is in force, by the stop's id."""

    def write_stops(self, ages: Mapping[str, float]) -> None: ...

    def read_closures(self) -> Closures:
        """Returns the orders to close and to reopen parts of the floor."""

    def write_closures(self, closures: Closures) -> None: ...


def _stable_hash(name: str) -> int:
    """Returns a hash that, unlike Python's own, is the same in every process."""
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:16], "big")


class AgentRunner(SwarmClient):
    """Everything that the node `swarm_agent` does, on any link and any clock.

    `instance` distinguishes this run of the agent from other runs with the same `name`.
    """

    def __init__(
        self,
        runtime: Runtime,
        name: str,
        instance: str,
        settings: AgentSettings,
        robot: RobotInterface,
        order_store: OrderStore | None = None,
    ) -> None:
        # The name goes into the seed, so that robots given the same seed still differ.
        seed = None if settings.seed is None else [settings.seed, _stable_hash(name)]
        agent = Agent(
            np.random.default_rng(seed),
            robot.sensors,
            settings.drive,
            settings.region or None,
            settings.law_files,
            settings.kind,
            delay=settings.delay,
            overhang=settings.overhang,
            period=settings.period,
        )
        self._pose_reporter: PoseReporter | None = None
        if robot.sensors and settings.link:
            self._pose_reporter = PoseReporter(runtime, name, robot.sensors.pose_source)
        identity = Heartbeat(
            name,
            "",
            instance=instance,
            pose=f"/{name}/{AGENT_POSE}" if self._pose_reporter else robot.pose_topic,
            real=not settings.simulated,
            routers=len(settings.link.routers),
            standby=settings.standby,
        )
        super().__init__(runtime, agent, identity, settings.period)
        self._settings = settings
        self._robot = robot
        self._order_store = order_store
        self._is_busy: Callable[[float], bool] = lambda now: False
        self._internal_error = NO_FAULT
        self._error_until = -math.inf
        runtime.link.subscribe(robot_channels.battery(name), self._on_battery)
        self.task_goal_server = TaskGoalServer(runtime, name, agent.task_goals, self.step_soon)
        self._pose_exchange: PoseExchange | None = None
        if robot.sensors and settings.avoid != "none":
            self._pose_exchange = PoseExchange(
                runtime,
                name,
                robot.sensors,
                listen=settings.avoid != "scan",
                interval=SAFETY_TUNING.measurement_wait_share * settings.delay,
            )
        self._condition_monitor: ConditionMonitor | None = None
        if robot.sensors and settings.drive == "velocity":
            overhang = None if settings.simulated else settings.overhang
            self._condition_monitor = ConditionMonitor(robot.sensors, overhang)
        self._step_job = runtime.clock.every(settings.period, self.step)
        # Agents that start together still step at different moments, as real robots do.
        offset = settings.period * (_stable_hash(name) % 1000) / 1000
        self._step_job.reschedule(self._now() + offset)
        if order_store:
            agent.on_orders(self._now(), order_store.read())
            self._interlock.restore(order_store.read_stops())
            agent.on_closures(self._now(), order_store.read_closures())
        self._stored_stops = self._interlock.active_stops
        self._stored_closures = agent.trips.closures
        self.connect()

    def follow_busy(self, is_busy: Callable[[float], bool]) -> None:
        """Sets the function that returns, for the time of each step, whether the task is busy."""
        self._is_busy = is_busy

    def step(self) -> None:
        self._call(self._step)

    def step_soon(self) -> None:
        """Brings the next step forward to the clock's next tick."""
        self._step_job.reschedule(self._now())

    def close(self) -> None:
        """Stops the base before the process ends.

        If other software drives the robot, and the robot is halted with no goal from the agent
        still active, this method sends no stop.
        """
        agent = self.agent
        agent.task_goals.cancel(TaskGoalCode.HALTED.reason(fault="its agent is shutting down"))
        self.task_goal_server.publish_statuses()
        if agent.drive == "velocity" or agent.stop_latch.command_active or not agent.halt:
            self._stop_base()
            self._robot.flush()

    def _stop_base(self) -> None:
        self._robot.send(STOP)
        self._robot.brake()

    def _call(self, method: Callable[..., None], *arguments: object) -> None:
        """Calls `method` with the time. An exception halts the robot, and the agent runs on."""
        now = self._now()
        try:
            method(now, *arguments)
        except Exception as error:
            self._internal_error = FaultCode.INTERNAL_ERROR.fault(error=repr(error))
            self._error_until = now + _TUNING.error_halt_time
            self._stop_base()
            self._runtime.log.warn_once(traceback.format_exc())
            self._heartbeats.send(now, self._internal_error, self._blind)
            self.agent.task_goals.cancel(TaskGoalCode.HALTED.reason(fault=self._internal_error))
            self.task_goal_server.publish_statuses()
        # The robot decides when its timer is due, and not only at the next regular step.
        due = self.agent.decider.timer.due
        if due < self._step_job.due and now >= self._error_until:
            self._step_job.reschedule(due)

    def _step(self, now: float) -> None:
        agent = self.agent
        fault = self._internal_error if now < self._error_until else self._hardware_fault()
        agent.duty_manager.on_busy(self._is_busy(now))
        self.task_goal_server.take_latched_goal(now)
        if (command := agent.step(now, fault)) is not None:
            self._robot.send(command)
        if agent.stop_latch.braking:
            self._robot.brake()
        # A disk may be slow, so the base is stopped first. The heartbeat then confirms the stop.
        self._store_stops()
        self._store_closures()
        if self._condition_monitor:
            self._condition_monitor.update(now)
        self.report(now, self._blind)
        self.task_goal_server.publish_statuses()
        self._exchange_poses(now, agent.is_driving)
        if self._pose_reporter:
            self._pose_reporter.update(now)
        steering = agent.is_driving and agent.drive == "velocity"
        if steering and agent.sensors and not agent.sensors.detects_robots:
            warning = "driving without avoidance: no scan, and no poses of other robots"
            self._runtime.log.warn_once(warning)

    def _exchange_poses(self, now: float, moving: bool) -> None:
        agent = self.agent
        scenario, stack = agent.decider.scenario, agent.trips.motion_stack
        if self._pose_exchange and scenario and stack and not agent.in_doubt:
            self._pose_exchange.update(now, scenario, stack.floor, moving)
            self._pose_exchange.report_missed(now, agent.missed_neighbours(now))

    def _store_stops(self) -> None:
        if self._order_store and (stops := self._interlock.active_stops) != self._stored_stops:
            self._stored_stops = stops
            ages = self._interlock.stops.ages()
            self._order_store.write_stops({stop: ages[stop] for stop in sorted(stops)})

    def _store_closures(self) -> None:
        if (
            self._order_store
            and (closures := self.agent.trips.closures) is not self._stored_closures
        ):
            self._stored_closures = closures
            if self.agent.stop_latch.command_active and self.agent.drive == "velocity":
                self._robot.send(STOP)  # the base must not drive on while a slow disk is written
            self._order_store.write_closures(closures)

    @property
    def _blind(self) -> bool:
        """Whether the agent would drive with no means of detecting other robots."""
        stack = self.agent.trips.motion_stack
        if not stack or stack.drive != "velocity":
            return False
        return self._settings.needs_scan and stack.sensors.scan is None

    def _hardware_fault(self) -> Fault:
        """Returns the fault for a missing base or scanner, if the robot needs them."""
        policy, sensors = self.agent.decider.policy, self.agent.sensors
        no_base = self._robot.command_fault()  # this also finds the base, which a halt must stop
        if sensors is None or (policy and not policy.scenario.polygons):
            return NO_FAULT
        no_scan = self._settings.avoid == "scan" and sensors.scan is None
        no_scan = no_scan or self._robot.waits_for_scan()
        return no_base or (FaultCode.NO_SCAN.fault() if no_scan else NO_FAULT)

    def _on_policy(self, policy: Policy) -> None:
        if self.agent.stop_latch.command_active and not self.agent.has_floor_of(policy):
            self._robot.send(STOP)  # the base must not drive on while the new floor is built
        super()._on_policy(policy)

    def _on_battery(self, state: robot_channels.BatteryState) -> None:
        full = state.status == robot_channels.FULL
        self.agent.duty_manager.battery.on_battery_state(
            self._now(), state.percentage, state.charge, state.capacity, full
        )

    def _on_interlock_changed(self) -> None:
        self.step()

    def _on_own_order(self, number: int) -> None:
        super()._on_own_order(number)
        if self.agent.stop_latch.command_active and self.agent.duty_manager.withdrawn:
            self._robot.send(STOP)  # first, since writing the order to a disk may be slow
        if self._order_store:
            self._order_store.write(number)
        self.step()
