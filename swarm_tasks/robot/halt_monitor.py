"""Collecting every reason for a robot to halt, and choosing the one that it reports."""

import math

from swarm_tasks.fault_codes import NO_FAULT, Fault, FaultCode
from swarm_tasks.robot.deciding.decider import Decider
from swarm_tasks.robot.deciding.duty_manager import DutyManager
from swarm_tasks.robot.deciding.run_permission import RunPermission
from swarm_tasks.robot.monitoring.notices import Notices
from swarm_tasks.robot.motion.motion_stack import MotionStack
from swarm_tasks.robot.motion.trip_manager import TripManager
from swarm_tasks.robot.sensing.sensor_state import SensorState


class HaltMonitor:
    """The part of an agent that finds the reason to halt. Call `update` first in every step."""

    def __init__(
        self,
        sensors: SensorState | None,
        decider: Decider,
        duty_manager: DutyManager,
        permission: RunPermission,
        trips: TripManager,
        notices: Notices,
    ) -> None:
        #: The reason that the robot reports, or NO_FAULT if it is not halted.
        self.reason = FaultCode.NO_POLICY.fault()
        #: A fault of the robot itself. If it lasts, the robot is out of order.
        self.robot_fault = NO_FAULT
        #: A reason that comes from the station or the link, and is no fault of the robot.
        self._station_fault = NO_FAULT
        self._external_fault = NO_FAULT
        self._restarts_reported = 0
        self._sensors = sensors
        self._decider = decider
        self._duty_manager = duty_manager
        self._permission = permission
        self._trips = trips
        self._notices = notices

    @property
    def halted_on_trip(self) -> bool:
        """Whether the robot is halted on a trip to another region."""
        trip = self._trips.current
        return bool(self.reason and trip and not trip.parking)

    @property
    def only_in_doubt(self) -> bool:
        """Whether the robot is halted by a doubt about its pose, and may make a turn test.

        A fault of the station, an external fault or a withdrawal makes this False. A pose outside
        all regions does not.
        """
        stack = self._trips.motion_stack
        if not (stack and self.reason) or self._station_fault or self._external_fault:
            return False
        return self.reason == stack.pose_monitor.fault

    def update(self, now: float, elapsed: float, steered: bool, external_fault: Fault) -> None:
        """Updates `reason`, and reports the duration of a robot's fault to the duty manager.

        The checks of the robot end at the first fault. For example, the pose monitor does not run
        while the pose or the scan is stale.

        Args:
            elapsed: the time since the last step, in s.
            steered: whether the last command was a velocity of a trip.
            external_fault: a fault of the robot that only the agent's caller knows.
        """
        self._external_fault = external_fault
        self.robot_fault = self._check_robot(now, steered)
        self._station_fault = self._check_station(now)
        if self._permission.simulated_station:
            self.reason = self._station_fault = FaultCode.SIMULATED_STATION.fault()
        elif self._duty_manager.withdrawn:
            self.reason = FaultCode.WITHDRAWN.fault()
        else:  # the robot's own fault comes first, so that it shows before the swarm is started
            self.reason = self.robot_fault or self._station_fault
        self._report_fault_time(elapsed)

    def halt_until_next_step(self, reason: Fault) -> None:
        self.reason = reason

    def _report_fault_time(self, elapsed: float) -> None:
        policy = self._decider.policy
        if policy and self.robot_fault:
            seconds = 0.0 if self._station_fault else elapsed  # only time in a running swarm counts
            region = None if self.halted_on_trip else self._decider.region
            self._duty_manager.add_fault_time(seconds, policy.scenario, region)
        else:
            self._duty_manager.clear_fault_time()

    def _check_robot(self, now: float, steered: bool) -> Fault:
        if self._decider.policy is None:
            return self._notices.policy_refusal or FaultCode.NO_POLICY.fault()
        if self._decider.law_fault:
            return self._decider.law_fault
        stack = self._trips.motion_stack
        if stack and (fault := self._check_pose(now, stack, steered)):
            return fault
        if self._decider.region is None:
            return FaultCode.OUTSIDE.fault() if stack else self._trips.start_region.fault
        return self._external_fault

    def _check_pose(self, now: float, stack: MotionStack, steered: bool) -> Fault:
        if fault := stack.sensors.fault(now):
            return fault
        pose_monitor, pose_source = stack.pose_monitor, stack.sensors.pose_source
        pose_monitor.update(now, steered)
        if self._duty_manager.withdrawn:
            # The robot may be carried anywhere, and its odometry may restart there.
            pose_source.set_stationary_since(math.inf)
        if pose_source.restarts_bridged != self._restarts_reported:
            self._restarts_reported = pose_source.restarts_bridged
            self._notices.report(now, FaultCode.RESTARTED.fault())
        if pose_monitor.pose_is_usable:
            self._trips.check_location(now)
        return pose_monitor.fault

    def _check_station(self, now: float) -> Fault:
        policy, counts = self._decider.policy, self._decider.counts
        if policy is None:
            return FaultCode.NO_POLICY.fault()
        if self._trips.travelling:  # a robot needs its new region's counts to decide, not to drive
            counts.extend_discovery(now)
        fault = self._permission.check(now, counts, policy.scenario.control.latency)
        if self._sensors and fault.code is FaultCode.STALE_COUNTS:
            self._sensors.neighbours.on_stale_counts(now)
        return fault
