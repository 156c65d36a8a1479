"""One robot's agent, which joins the parts that decide, monitor and drive."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from swarm_tasks.control.law_file import LawFile
from swarm_tasks.control.laws.region_values import RegionValues, RelayValues
from swarm_tasks.control.policy import Policy
from swarm_tasks.fault_codes import NO_FAULT, Fault, FaultCode
from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.robot.deciding.decider import Decider
from swarm_tasks.robot.deciding.duty_manager import DutyManager
from swarm_tasks.robot.deciding.run_permission import RunPermission
from swarm_tasks.robot.deciding.start_region import StartRegion
from swarm_tasks.robot.halt_monitor import HaltMonitor
from swarm_tasks.robot.monitoring.notices import Notices
from swarm_tasks.robot.motion.barriers.blockage_memory import BlockageMemory
from swarm_tasks.robot.motion.base_commander import BaseCommander
from swarm_tasks.robot.motion.motion_stack import Drive, MotionStack
from swarm_tasks.robot.motion.trip_manager import TripManager
from swarm_tasks.robot.safety.stop_latch import STOP_LATCH_TUNING, StopLatch
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.robot.state import State
from swarm_tasks.robot.task_goal_manager import TaskGoalManager
from swarm_tasks.topics import (
    SILENT_AFTER,
    Closures,
    Duty,
    FleetSize,
    PassageRequest,
    RegionBlockages,
    TaskGoal,
    TaskGoalCode,
    TaskGoalStatus,
)


class Agent:
    """All the behaviour of one robot, without ROS, a link or a clock.

    Pass each message to its `on_*` method. Call `step` regularly, and when the decider's timer is
    due. Without `sensors` the robot has no position: it starts in `region`, and arrives as soon as
    it decides. `law_files` are the users' laws that it may run, and `kind` is its kind in a mixed
    fleet. `planner_options` are keyword arguments of `MotionPlanner`.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        sensors: SensorState | None = None,
        drive: Drive = "velocity",
        region: str | None = None,
        law_files: Sequence[LawFile] = (),
        kind: str = "",
        **planner_options: Any,
    ) -> None:
        self.sensors = sensors
        self.drive = drive
        #: In a swarm with standby robots: the greatest size of the fleet that has arrived.
        self.quorum: FleetSize | None = None
        self.decider = decider = Decider(rng, law_files, kind)
        self.duty_manager = duty_manager = DutyManager(rng)
        self.permission = RunPermission()
        self.notices = notices = Notices()
        self.stop_latch = StopLatch(steered=drive == "velocity")
        make_motion_stack = None
        if sensors:
            make_motion_stack = partial(MotionStack, sensors, rng, drive, **planner_options)
        self.trips = trips = TripManager(
            make_motion_stack, StartRegion(region), decider, duty_manager, notices, self.stop_latch
        )
        self.task_goals = TaskGoalManager(
            drive if sensors else "none", trips, decider, duty_manager
        )
        self._halt_monitor = HaltMonitor(
            sensors, decider, duty_manager, self.permission, trips, notices
        )
        self._commander = BaseCommander(self.stop_latch, sensors)
        self._last_step: float | None = None

    @property
    def halt(self) -> Fault:
        """The reason why the robot is halted, or NO_FAULT."""
        return self._halt_monitor.reason

    @property
    def state(self) -> State:
        if self._halt_monitor.reason:
            return State.HALTED
        return State.TRAVELLING if self.trips.current else State.SERVING

    @property
    def is_driving(self) -> bool:
        """Whether the robot is travelling, or follows a task goal while its state is SERVING."""
        return self.state is State.TRAVELLING or self.task_goals.has_goal

    @property
    def task_goal_status(self) -> TaskGoalStatus | None:
        """The latest status of a task goal, or None. A new goal gets one in the next step."""
        return self.task_goals.status

    @property
    def region(self) -> str | None:
        """The region in which the robot counts, or None if it counts nowhere."""
        policy, region = self.decider.policy, self.decider.region
        if (
            not (policy and region)
            or self.permission.simulated_station
            or self.decider.kind_is_unknown
        ):
            return None
        return region if self.duty_manager.counts(policy.scenario, region) else None

    @property
    def task(self) -> str:
        """The task that the robot's task software should do, or "" if there is none."""
        return self.duty_manager.task(self.decider.region)

    @property
    def enabled(self) -> bool | None:
        return self.permission.enabled

    @property
    def on_the_way(self) -> bool:
        """Whether the robot is travelling, and free to decide."""
        return self.trips.travelling and self._may_decide

    @property
    def away(self) -> bool:
        """Whether the robot is halted short of the region in which it counts."""
        return self._halt_monitor.halted_on_trip

    @property
    def in_doubt(self) -> bool:
        """Whether the robot's sensors disagree, so that others must not rely on its pose."""
        return bool(self.trips.motion_stack and self.trips.motion_stack.pose_monitor.fault)

    @property
    def blockages(self) -> BlockageMemory | None:
        """The blockages that the robot knows of, or None if it has no floor."""
        return self.trips.motion_stack.barriers.memory if self.trips.motion_stack else None

    @property
    def passage_request(self) -> PassageRequest | None:
        """The narrow passage that the robot uses or waits for. A halted robot gives its turn up."""
        return None if self.halt else self.trips.passage_request

    @property
    def stalled(self) -> bool:
        return bool(self.trips.current and self.trips.current.stalled)

    @property
    def trips_given_up(self) -> int:
        return self.trips.given_up

    @property
    def notice(self) -> Fault:
        """A recent event that the operator should know of, or NO_FAULT."""
        return self.notices.current

    @property
    def warning(self) -> Fault:
        """The most urgent problem that does not halt the robot, or NO_FAULT."""
        return self.trips.stall_warning or self.notice or next(iter(self.setup_warnings), NO_FAULT)

    @property
    def setup_warnings(self) -> tuple[Fault, ...]:
        """The problems with the robot's sensors and its battery gauge, even while it is halted."""
        warnings = self.sensors.warnings if self.sensors else ()
        return warnings + self.duty_manager.charging.warnings

    @property
    def _may_decide(self) -> bool:
        return not self.halt and self.duty_manager.may_decide and self.trips.allows_decision

    def missed_neighbours(self, now: float) -> dict[str, complex]:
        """Returns the last position of each neighbour to notify that its poses do not arrive."""
        return {} if self.halt else self.trips.missed_neighbours(now)

    def has_floor_of(self, policy: Policy) -> bool:
        """Returns False if `on_policy` would end any trip and build a new `MotionStack`."""
        return self.trips.has_floor_of(policy)

    def on_policy(self, now: float, policy: Policy) -> None:
        self.notices.on_policy_accepted()
        self.trips.on_policy(now, policy)

    def on_enabled(self, now: float, enabled: bool | None) -> None:
        if self.enabled and not enabled:
            self.stop_latch.stop(now)
            self.task_goals.cancel(TaskGoalCode.STOPPED.reason())
        if self.sensors and enabled and self.enabled is False:
            # During the stop, the operator has had the chance to remove a robot that has failed.
            silent_since = now - STOP_LATCH_TUNING.repeat_time
            self.sensors.neighbours.forget(silent_since, lambda position: True)
        self.permission.on_enabled(enabled)

    def on_stopped(self, now: float, stopped: bool) -> None:
        """Takes the counter's stop flag. See `RunPermission.on_stop_flag`."""
        self.permission.on_stop_flag(now, stopped)

    def on_orders(self, now: float, orders: int) -> None:
        """Applies the order with the number `orders`, unless it is no later than the last order.

        An odd number withdraws the robot. An even number restores the robot, and ends any alarm
        about its pose.
        """
        if not self.duty_manager.on_order(orders):
            return
        if self.duty_manager.withdrawn:
            self.stop_latch.stop(now)
            self.task_goals.cancel(TaskGoalCode.WITHDRAWN.reason())
        elif self.trips.motion_stack:
            self.trips.motion_stack.pose_monitor.trust()

    def on_task_goal(self, now: float, goal: TaskGoal) -> None:
        """Takes a goal inside the robot's region, in place of any other. See `task_goal_status`."""
        self.task_goals.on_goal(goal)

    def on_count(self, now: float, region: str, count: int) -> None:
        decider = self.decider
        if not decider.uses_relay and decider.counts.on_region_values(
            now, region, RelayValues(count)
        ):
            self._update_rates(now)

    def on_relayed(self, now: float, region: str, relayed: RegionValues) -> None:
        policy = self.decider.policy
        if not (policy and policy.law.uses_relay and policy.law.accepts(relayed)):
            return
        if self.decider.counts.on_region_values(now, region, relayed):
            self._update_rates(now)

    def on_held(self, now: float, region: str, held: int) -> None:
        """Takes the number of robots in `region` that cannot be sent away."""
        if region == self.decider.region and self.decider.counts.on_held(now, held):
            self._update_rates(now)

    def on_closures(self, now: float, closures: Closures) -> None:
        """Takes orders to close and to reopen parts of the floor. Earlier orders are ignored."""
        self.trips.on_closures(closures)

    def on_blockages(self, now: float, region: str, message: RegionBlockages) -> None:
        self.decider.counts.on_closed_edges(now, region, message.closed_to(self.decider.kind))
        if self.trips.motion_stack:
            self.trips.motion_stack.barriers.on_message(now, message)
        self._update_rates(now)

    def on_passage_answer(self, now: float, may_go: bool, counter: str = "") -> None:
        """Takes the answer of the counter with the id `counter` to `passage_request`."""
        if self.trips.motion_stack:
            self.trips.motion_stack.planner.turns.on_answer(now, may_go, counter)

    def on_size(self, now: float, size: int, transit_time: float = 0.0) -> None:
        """Takes the swarm's size. The counts go stale sooner by its `transit_time`, in s."""
        if self.decider.counts.on_size(now - transit_time, size):
            self._update_rates(now)

    def on_quorum(self, quorum: FleetSize) -> None:
        """Takes the fleet's size, which a counter publishes only if the swarm has standby robots.

        With standbys, a robot that is cut off may have a counter on its side. That counter goes on
        until it finds that most robots are silent, so the robot halts that much later.
        """
        self.quorum = max(self.quorum or quorum, quorum)
        if self.sensors:
            self.sensors.neighbours.halt_delay = SILENT_AFTER

    def step(self, now: float, external_fault: Fault = NO_FAULT) -> Velocity | Pose | None:
        """Returns the command for the base: a velocity, a goal, STOP in either mode, or None.

        `external_fault` is a reason to halt that only the caller knows, such as a missing base.
        """
        elapsed = 0.0 if self._last_step is None else now - self._last_step
        self._last_step = now
        self._halt_monitor.update(now, elapsed, self._commander.steered, external_fault)
        self._update_duty(now)
        self.trips.follow_barriers(now, not self._halt_monitor.robot_fault, bool(self.halt))
        if not self.halt and self.trips.give_up_if_stuck(now, elapsed):
            self._halt_monitor.halt_until_next_step(FaultCode.GIVING_UP.fault())
        self._decide(now)
        if self.decider.law_fault and not self.halt:  # the law has failed in this very step
            self._halt_monitor.halt_until_next_step(self.decider.law_fault)
        self.task_goals.update(elapsed, self.halt)
        command = self._drive(now)
        return None if self.drive == "none" else command

    def _update_duty(self, now: float) -> None:
        decider = self.decider
        self.duty_manager.update(now, decider.scenario, decider.counts.size, decider.slack)
        self.trips.follow_duty(
            now, faulty=bool(self._halt_monitor.robot_fault), halted=bool(self.halt)
        )
        if self.duty_manager.duty is not Duty.OUT_OF_ORDER:  # else the notice gives the reason
            self.notices.expire(now)

    def _decide(self, now: float) -> None:
        if self._may_decide:
            if (move_time := self.trips.decide(now)) is not None:
                self._update_rates(move_time)
            self.trips.return_to_zone(now)
        elif self.halt or not self.trips.travelling or self.duty_manager.duty is not Duty.FREE:
            self.decider.pause()

    def _drive(self, now: float) -> Velocity | Pose | None:
        trips, halted = self.trips, bool(self.halt)
        command = None
        if trips.travelling and not halted:
            command = trips.step(now)
            if not trips.travelling:
                self._update_rates(now)
        elif trips.task_trip:
            command = self.task_goals.step(now)
        busy, may_test = self.duty_manager.busy, self._halt_monitor.only_in_doubt
        return self._commander.choose(now, trips.motion_stack, command, halted, busy, may_test)

    def _update_rates(self, now: float) -> None:
        if self._may_decide:
            self.decider.update_rates(now, self.trips.travelling)
