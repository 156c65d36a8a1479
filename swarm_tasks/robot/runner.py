"""A running agent: its steps on a clock, between the link and its robot."""

import hashlib
import math
import traceback
from collections.abc import Callable, Mapping
from typing import Protocol

import numpy as np

from swarm_tasks.control.policy import Policy
from swarm_tasks.fault_codes import NO_FAULT, Fault, FaultCode
from swarm_tasks.link.base import Subscription
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.communication import robot_channels
from swarm_tasks.robot.communication.pose_exchange import PoseExchange
from swarm_tasks.robot.communication.swarm_client import SwarmClient
from swarm_tasks.robot.datatypes import STOP
from swarm_tasks.robot.interface import RobotInterface
from swarm_tasks.robot.monitoring.condition_monitor import ConditionMonitor
from swarm_tasks.robot.safety.safety_layer import WAITING
from swarm_tasks.robot.settings import AgentSettings
from swarm_tasks.robot.state import State
from swarm_tasks.topics import Heartbeat

_FAULT_FOR = 2.0  # s of standing still after an exception


class OrderStore(Protocol):
    """Keeps across restarts the number of a robot's last order, and the stops in force."""

    def read(self) -> int: ...
    def write(self, orders: int) -> None: ...
    def read_stops(self) -> dict[str, float]: ...
    def write_stops(self, ages: Mapping[str, float]) -> None: ...


def _digest(name: str) -> int:
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:16], "big")


class AgentRunner(SwarmClient):
    """All that `swarm_agent` does, on any link and any clock.

    `instance` tells this run of the agent from others under the same `name`.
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
        seed = None if settings.seed is None else [settings.seed, _digest(name)]
        agent = Agent(
            np.random.default_rng(seed),
            robot.senses,
            settings.drive,
            settings.region or None,
            delay=settings.delay,
            overhang=settings.overhang,
            period=settings.period,
        )
        identity = Heartbeat(
            name, "", instance=instance, pose=robot.pose_topic, real=not settings.simulated
        )
        super().__init__(runtime, agent, identity, settings.period)
        self._settings, self._robot, self._order_store = settings, robot, order_store
        self._is_busy: Callable[[float], bool] = lambda now: False
        self._internal_error, self._error_until = NO_FAULT, -math.inf
        self._battery: Subscription | None = None
        self._pose_exchange: PoseExchange | None = None
        if robot.senses and settings.avoid != "none":
            listen, interval = settings.avoid != "scan", WAITING * settings.delay
            self._pose_exchange = PoseExchange(runtime, name, robot.senses, listen, interval)
        self._conditions: ConditionMonitor | None = None
        if robot.senses and settings.drive == "velocity":
            overhang = None if settings.simulated else settings.overhang
            self._conditions = ConditionMonitor(robot.senses, overhang)
        self._steps = runtime.clock.every(settings.period, self.step)
        # Agents that start together still step at different moments, as real robots do.
        self._steps.reschedule(self._now() + settings.period * (_digest(name) % 1000) / 1000)
        if order_store:
            agent.on_orders(self._now(), order_store.read())
            self._permit.restore(order_store.read_stops())
        self._stored_stops = self._permit.binding
        self.connect()

    def follow_busy(self, is_busy: Callable[[float], bool]) -> None:
        """From now on, ask at each step whether the robot's task software is busy."""
        self._is_busy = is_busy

    def step(self) -> None:
        self._call(self._step)

    def step_soon(self) -> None:
        """Bring the next step forward to the clock's next tick."""
        self._steps.reschedule(self._now())

    def close(self) -> None:
        """Stop the base, before the process ends."""
        if self.agent.drive == "velocity" or self.agent.under_way or not self.agent.halt:
            self._stop_base()
            self._robot.flush()

    def _stop_base(self) -> None:
        self._robot.send(STOP)
        self._robot.brake()

    def _call(self, method: Callable[..., None], *arguments: object) -> None:
        """An exception stops the robot for a while, and is reported; it does not end the agent."""
        now = self._now()
        try:
            method(now, *arguments)
        except Exception as error:
            self._internal_error = FaultCode.INTERNAL_ERROR.fault(error=repr(error))
            self._error_until = now + _FAULT_FOR
            self._stop_base()
            self._runtime.log.warn_once(traceback.format_exc())
            self._heartbeats.send(now, self._internal_error, self._blind)
        due = self.agent.decider.timer.due
        if due < self._steps.due and now >= self._error_until:
            self._steps.reschedule(due)  # decide when the timer rings, not at the next step

    def _step(self, now: float) -> None:
        agent, policy = self.agent, self.agent.decider.policy
        in_error = now < self._error_until
        agent.external_fault = self._internal_error if in_error else self._robot_fault()
        agent.duty_manager.busy = self._is_busy(now)
        if (command := agent.step(now)) is not None:
            self._robot.send(command)
        if agent.braking:
            self._robot.brake()
        self._store_stops()
        if self._conditions:
            self._conditions.update(now)
        self.report(now, self._blind)
        travelling = agent.state is State.TRAVELLING
        if self._pose_exchange and policy and not agent.in_doubt:
            self._pose_exchange.update(now, policy.scenario, travelling)
            self._pose_exchange.report_missed(now, agent.missed_neighbours(now))
        if travelling and agent.drive == "velocity" and agent.senses and not agent.senses.sees:
            warning = "driving without avoidance: no scan, and no poses of other robots"
            self._runtime.log.warn_once(warning)

    def _store_stops(self) -> None:
        """This comes after the base's stop, since a disk may be slow, and before the heartbeat."""
        if self._order_store and (stops := self._permit.binding) != self._stored_stops:
            self._stored_stops, ages = stops, self._permit.stops.ages()
            self._order_store.write_stops({stop: ages[stop] for stop in sorted(stops)})

    @property
    def _blind(self) -> bool:
        agent, policy, senses = self.agent, self.agent.decider.policy, self.agent.senses
        steers = agent.drive == "velocity" and policy and policy.scenario.polygons
        return bool(steers and self._settings.needs_scan and senses and not senses.has_scanner)

    def _robot_fault(self) -> Fault:
        policy, senses = self.agent.decider.policy, self.agent.senses
        no_base = self._robot.command_fault()  # this also finds the base, which a halt must stop
        if senses is None or (policy and not policy.scenario.polygons):
            return NO_FAULT
        no_scan = self._settings.avoid == "scan" and not senses.has_scanner
        no_scan = no_scan or self._robot.waits_for_scan()
        return no_base or (FaultCode.NO_SCAN.fault() if no_scan else NO_FAULT)

    def _on_policy(self, policy: Policy) -> None:
        if self.agent.under_way and not self.agent.has_floor_of(policy):
            self._robot.send(STOP)  # or the base would drive on, unwatched
        super()._on_policy(policy)
        if policy.scenario.charging and not self._battery:
            channel = robot_channels.battery(self.name)
            self._battery = self._runtime.link.subscribe(channel, self._on_battery)
        elif self._battery and not policy.scenario.charging:
            self._battery.close()
            self._battery = None

    def _on_battery(self, state: robot_channels.BatteryState) -> None:
        battery, full = self.agent.duty_manager.battery, state.status == robot_channels.FULL
        battery.on_battery_state(self._now(), state.percentage, state.charge, state.capacity, full)

    def _on_permit_changed(self) -> None:
        self.step()

    def _on_own_order(self, number: int) -> None:
        super()._on_own_order(number)
        if self.agent.under_way and self.agent.duty_manager.withdrawn:
            self._robot.send(STOP)  # now, since writing the order to a disk may be slow
        if self._order_store:
            self._order_store.write(number)
        self.step()
