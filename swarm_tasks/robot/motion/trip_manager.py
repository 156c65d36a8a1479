"""Starting, redirecting, ending and giving up a robot's trips."""

import math
from collections.abc import Callable

from swarm_tasks.control.policy import Policy
from swarm_tasks.fault_codes import NO_FAULT, Fault, FaultCode
from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.robot.deciding.charging_rule import CHARGING_TUNING
from swarm_tasks.robot.deciding.decider import Decider
from swarm_tasks.robot.deciding.duty_manager import DutyManager
from swarm_tasks.robot.deciding.start_region import StartRegion
from swarm_tasks.robot.monitoring.notices import Notices
from swarm_tasks.robot.motion.motion_stack import MotionStack, same_floor
from swarm_tasks.robot.motion.rerouter import Rerouter
from swarm_tasks.robot.motion.silent_neighbours import missed_neighbours
from swarm_tasks.robot.motion.task_goals.task_trip import TaskTrip
from swarm_tasks.robot.motion.trip import Trip
from swarm_tasks.robot.safety.stop_latch import StopLatch
from swarm_tasks.robot.sensing.region_locator import Location
from swarm_tasks.scenario.model import ON_THE_WAY, Scenario
from swarm_tasks.topics import NO_CLOSURES, Closures, Duty, PassageRequest, TaskGoal


class TripManager:
    """The owner of the trip that brings a robot to the region in which its decider counts it.

    If a trip ends early, the robot is counted where it is instead. `make_motion_stack` is None for
    a robot without a pose. Such a robot makes no trips, and neither does a robot without a floor.
    """

    def __init__(
        self,
        make_motion_stack: Callable[[Scenario], MotionStack] | None,
        start_region: StartRegion,
        decider: Decider,
        duty_manager: DutyManager,
        notices: Notices,
        stop_latch: StopLatch,
    ) -> None:
        self.motion_stack: MotionStack | None = None
        self.current: Trip | None = None
        #: The drive to a task goal, during which the robot is not `travelling`. Any trip ends it.
        self.task_trip: TaskTrip | None = None
        #: The number of trips that the robot has given up.
        self.given_up = 0
        self.start_region = start_region
        #: The areas that the operator has closed. They outlast a change of the floor.
        self.closures = NO_CLOSURES
        self._rerouter: Rerouter | None = None
        #: Whether the base is stopped for one step, so that the next may take long to plan.
        self._pauses = False
        self._make_motion_stack = make_motion_stack
        self._decider = decider
        self._duty_manager = duty_manager
        self._notices = notices
        self._stop_latch = stop_latch
        self._last_goal_time = -math.inf

    @property
    def travelling(self) -> bool:
        return self.current is not None

    @property
    def _any_trip(self) -> Trip | None:
        return self.current or self.task_trip

    @property
    def allows_decision(self) -> bool:
        """Whether the robot knows where it is, and could act on a move of the law."""
        if self.current and not self._decides_on_the_way:
            return False
        return not self.motion_stack or self.motion_stack.pose_monitor.pose_is_usable

    @property
    def stall_warning(self) -> Fault:
        """The warning NO_PROGRESS while the current trip is stalled, or else NO_FAULT."""
        if self.current and self.current.stalled:
            return FaultCode.NO_PROGRESS.fault(region=self.current.destination)
        return NO_FAULT

    @property
    def passage_request(self) -> PassageRequest | None:
        """The narrow passage that the robot is using, or is waiting to use."""
        trip, stack = self._any_trip, self.motion_stack
        if not (trip and stack) or not trip.has_started or trip.is_cut_off:
            return None
        return stack.planner.turns.request

    @property
    def _decides_on_the_way(self) -> bool:
        policy, stack = self._decider.policy, self.motion_stack
        # The user's own software would not follow a task that changes during a trip.
        if not (policy and stack) or stack.drive == "none":
            return False
        return policy.scenario.control.decide == ON_THE_WAY

    def missed_neighbours(self, now: float) -> dict[str, complex]:
        """Returns the last position of each silent neighbour that the safety layer expects to halt.

        The neighbours that have probably left are forgotten first.
        """
        stack = self.motion_stack
        if not stack or stack.drive != "velocity":
            return {}
        return missed_neighbours(now, stack.sensors, stack.planner)

    def nearby_regions(self) -> list[str]:
        """Returns the region that the robot is in by its pose, and the regions that touch it."""
        policy, stack = self._decider.policy, self.motion_stack
        if not (
            policy
            and stack
            and stack.sensors.pose
            and (region := stack.locator.region(self._decider.region))
        ):
            return []
        scenario = policy.scenario
        return [scenario.regions[k] for k in stack.floor.touching_regions(scenario.index[region])]

    def has_floor_of(self, policy: Policy) -> bool:
        """Returns whether `policy` has the same floor as the current policy."""
        current = self._decider.scenario
        return current is not None and same_floor(current, self._decider.scenario_of(policy))

    def on_policy(self, now: float, policy: Policy) -> None:
        """Passes a policy to the decider. A new floor ends any trip, and needs a new stack."""
        scenario, region = self._decider.scenario_of(policy), self._decider.region
        if not self.has_floor_of(policy):
            self.current = self.task_trip = self.motion_stack = self._rerouter = None
            self._decider.counts.on_unreachable(frozenset())
            if self._make_motion_stack and scenario.polygons:
                self.motion_stack = self._make_motion_stack(scenario)
                self._rerouter = Rerouter(scenario, self.motion_stack, self._decider)
                region = None  # `check_location` will find the region from the pose
        if self.motion_stack:
            self.motion_stack.locator.reset()
        elif region not in scenario.index:
            region = self.start_region.resolve(scenario.regions)
        self._decider.adopt(now, policy, region)

    def start(self, source: str, destination: str, to_charge: bool = False) -> None:
        """Starts a trip in place of any current one."""
        scenario, stack = self._decider.scenario, self.motion_stack
        if scenario and stack and self._rerouter:
            stack.locator.on_trip_started()
            self._rerouter.on_trip_started(source)
            self.task_trip = None
            self.current = Trip(
                scenario,
                stack,
                source,
                destination,
                direct=self._decides_on_the_way or to_charge,
                last_goal_time=self._last_goal_time,
                min_occupants=CHARGING_TUNING.expected_occupants if to_charge else 0,
            )

    def start_task_trip(self, goal: TaskGoal) -> TaskTrip:
        """Starts the drive to a task goal. The robot must be parked in a region of a floor."""
        scenario, stack, region = self._decider.scenario, self.motion_stack, self._decider.region
        assert scenario and stack and region and self._rerouter and not self.current
        self._rerouter.on_trip_started(region)
        self.task_trip = TaskTrip(scenario, stack, region, goal, self._last_goal_time)
        return self.task_trip

    def end_task_trip(self, trip: TaskTrip) -> None:
        """Ends the drive to a task goal, and stops a navigator that is still following it."""
        self.task_trip = None
        if trip.goal_sender.has_sent and not trip.arrived:
            self._stop_latch.on_trip_cancelled()

    def decide(self, now: float) -> float | None:
        """Lets the law move the robot, and starts or redirects the trip to the new region.

        Returns the time of the move, or None if the robot has made none.
        """
        source = self._decider.region
        move_time = self._decider.decide(now, self.travelling)
        if move_time is not None:
            destination = self._decider.region
            assert source and destination
            if self.current:
                self.current.redirect(destination)
            else:
                self.start(source, destination)
        return move_time

    def return_to_zone(self, now: float) -> None:
        """Starts a trip back into the robot's zone if the robot has been left outside it."""
        region, stack = self._decider.region, self.motion_stack
        if self._any_trip or not (region and stack) or stack.drive == "none":
            return
        if stack.locator.check_outside_zone(now, region):
            self.start(region, region)

    def on_closures(self, closures: Closures) -> None:
        self.closures = self.closures.merged(closures)

    def follow_barriers(self, now: float, is_healthy: bool, halted: bool) -> None:
        """Updates the barriers, and turns back or makes room if they require it.

        `is_healthy` is whether the robot has no fault of its own, so that its sensors are right.
        """
        stack, rerouter = self.motion_stack, self._rerouter
        if not (stack and rerouter):
            return
        trip, barriers = self._any_trip, stack.barriers
        driving = bool(trip and trip.has_started and not halted)
        barriers.memory.expire(now, on_trip=bool(driving and trip and not trip.is_cut_off))
        if not is_healthy:
            return
        barriers.observe(now, stack.locator.pose, driving and stack.drive != "none")
        self._update_barrier_map(stack, rerouter, driving)
        if halted or self._duty_manager.busy:
            return
        if self.current and rerouter.must_turn_back(now, self.current.is_cut_off):
            self._turn_back(now, self.current, rerouter)
        elif self._duty_manager.may_decide and (home := rerouter.region_to_return_to(now)):
            self._go_to(now, home)
        elif not trip and stack.drive != "none" and rerouter.must_park_again(now):
            region = self._decider.region
            assert region
            self.start(region, region)

    def check_location(self, now: float) -> None:
        """Counts the robot where it is, and ends any trip, if it is not where it should be."""
        assert self.motion_stack
        locator, region = self.motion_stack.locator, self._decider.region
        location = locator.check(now, region, self._any_trip is not None)
        if location is Location.CARRIED:
            self._notices.report(now, FaultCode.MOVED.fault())
        if location is not Location.AS_COUNTED:
            if self.travelling:
                self._stop_latch.on_trip_cancelled()
            self._end(now, locator.region(region))

    def follow_duty(self, now: float, faulty: bool, halted: bool) -> None:
        """Ends the trip, or starts one to the chargers, if the robot's duty asks for that.

        `faulty` is whether the robot has a fault of its own.
        """
        duty_manager, trip = self._duty_manager, self.current
        if duty_manager.duty is Duty.FREE:
            return
        broken = duty_manager.duty is Duty.OUT_OF_ORDER and faulty
        if trip and (broken or duty_manager.withdrawn or duty_manager.busy):
            if broken and not trip.parking:
                self._report_given_up(now, trip)
            self._cancel(now, even_on_bridge=broken or duty_manager.withdrawn)
        elif duty_manager.duty is Duty.CHARGING and not (halted or duty_manager.busy):
            self._go_to_charge(now)

    def give_up_if_stuck(self, now: float, elapsed: float) -> bool:
        """Adds `elapsed` s of driving to the trip, and gives the trip up if it takes too long.

        Returns whether the base must be stopped, because no other trip takes over.
        """
        trip, stack = self.current, self.motion_stack
        if not (trip and stack) or trip.check_progress(elapsed):
            return False
        destination = self._decider.region
        current_region = stack.locator.region(destination)
        if current_region is None and stack.drive == "velocity":
            # On a bridge between two regions there is nowhere to be counted, or to park.
            self._notices.report(now, FaultCode.HELD_UP.fault(region=destination))
            trip.reset_progress()
            return False
        if not trip.parking:
            self._report_given_up(now, trip)
            if current_region != destination:
                self._duty_manager.start_backoff(now)
        self._end(now, current_region)
        if current_region and not trip.parking and stack.drive != "none":
            self.start(current_region, current_region)  # the robot may be blocking a passage
        return not self.travelling

    def step(self, now: float) -> Velocity | Pose | None:
        """Returns the next command of the trip or the task trip. A trip ends on arrival."""
        trip = self._any_trip
        assert trip and self.motion_stack
        if self._pauses:
            return self.motion_stack.planner.safety.stop(now)
        command = trip.step(now, self._stop_latch.command_active)
        self._last_goal_time = trip.goal_sender.last_goal_time
        if failure := trip.goal_sender.take_failure():
            notice = FaultCode.GOAL_FAILED.fault(outcome=failure.value, region=trip.destination)
            self._notices.report(now, notice)
        if trip.arrived and self.current:
            if not trip.parking:
                self._duty_manager.reset_backoff()
            self.current = None
            if self._rerouter:
                self._rerouter.on_arrival(trip.destination)
        return command

    def _update_barrier_map(self, stack: MotionStack, rerouter: Rerouter, driving: bool) -> None:
        is_outdated = stack.barriers.is_outdated(self.closures)
        is_slow = driving and stack.drive == "velocity" and stack.barriers.map.is_slow
        self._pauses = is_outdated and is_slow and not self._pauses
        if is_outdated and not self._pauses:
            stack.barriers.update_map(self.closures)
        if not self._pauses:
            self._decider.counts.on_unreachable(rerouter.update_unreachable())

    def _turn_back(self, now: float, trip: Trip, rerouter: Rerouter) -> None:
        """Ends a trip that barriers have cut off. That is no fault of the robot."""
        self._notices.report(now, FaultCode.CUT_OFF.fault(region=trip.destination))
        if region := rerouter.turn_back(trip.destination):
            self._go_to(now, region)
        else:
            self._cancel(now, even_on_bridge=True)

    def _go_to(self, now: float, region: str) -> None:
        """Counts the robot in `region` without a move of the law, and drives there."""
        assert self.motion_stack
        source = self.motion_stack.locator.region(region) or region
        self._end(now, region)
        self.start(source, region)
        assert self.current
        self.current.redirect(region)

    def _go_to_charge(self, now: float) -> None:
        decider = self._decider
        assert decider.policy and decider.policy.scenario.charging
        region, charging = decider.region, decider.policy.scenario.charging
        rule = self._duty_manager.charging
        if self._rerouter and charging.region in self._rerouter.unreachable:
            self._notices.report(now, FaultCode.CUT_OFF.fault(region=charging.region))
        elif region and rule.try_to_leave(now, charging, decider, self.travelling):
            current_region = self.motion_stack.locator.region(region) if self.motion_stack else None
            self._end(now, charging.region)
            self.start(current_region or region, charging.region, to_charge=True)

    def _cancel(self, now: float, even_on_bridge: bool) -> None:
        """Stops the robot where it is. Unless `even_on_bridge`, it first drives into a region."""
        assert self.motion_stack
        pose = self.motion_stack.pose_monitor.best_pose
        current_region = self.motion_stack.locator.region(self._decider.region, pose)
        if current_region or even_on_bridge:
            self._stop_latch.on_trip_cancelled()
            self._end(now, current_region)
            if self._rerouter and not self._duty_manager.busy:
                self._rerouter.on_trip_interrupted()

    def _end(self, now: float, region: str | None) -> None:
        """Ends any trip, and counts the robot in `region`."""
        self.current = self.task_trip = None
        self._decider.count_in(now, region)
        if self.motion_stack:
            self.motion_stack.locator.reset()

    def _report_given_up(self, now: float, trip: Trip) -> None:
        self.given_up += 1
        self._notices.report(now, FaultCode.GAVE_UP.fault(region=trip.destination))
