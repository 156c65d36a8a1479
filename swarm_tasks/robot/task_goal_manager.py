"""Accepting, refusing and cancelling the goals of a robot's task software."""

from collections import deque

from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.robot.deciding.decider import Decider
from swarm_tasks.robot.deciding.duty_manager import DutyManager
from swarm_tasks.robot.motion.motion_stack import Drive
from swarm_tasks.robot.motion.task_goals.goal_checks import check_message
from swarm_tasks.robot.motion.task_goals.task_trip import TaskTrip
from swarm_tasks.robot.motion.trip_manager import TripManager
from swarm_tasks.topics import Duty, Reason, TaskGoal, TaskGoalCode, TaskGoalState, TaskGoalStatus

#: How many statuses wait for `take_statuses`. The bound matters if nobody ever takes them.
_MAX_UNSENT_STATUSES = 32


class TaskGoalManager:
    """The owner of a robot's latest task goal and its status. `trips` holds the goal's trip.

    To the law, a robot that drives to a task goal is parked. Any other trip therefore takes
    precedence, and cancels the goal. Call `update` in every step, after the robot has decided, and
    then `step` while there is a trip to the goal.
    """

    def __init__(
        self, drive: Drive, trips: TripManager, decider: Decider, duty_manager: DutyManager
    ) -> None:
        #: The latest status, or None before the first. A new goal gets one in the next step.
        self.status: TaskGoalStatus | None = None
        self._drive = drive
        self._trips = trips
        self._decider = decider
        self._duty_manager = duty_manager
        #: The goal that has not ended yet, and whether it has been reported as active.
        self._goal: TaskGoal | None = None
        self._is_accepted = False
        #: The trip to that goal. It differs from the trip manager's if that has ended the trip.
        self._trip: TaskTrip | None = None
        self._unsent: deque[TaskGoalStatus] = deque(maxlen=_MAX_UNSENT_STATUSES)

    @property
    def has_goal(self) -> bool:
        """Whether a goal is active, or has yet to be accepted or rejected."""
        return self._goal is not None

    def take_statuses(self) -> list[TaskGoalStatus]:
        """Removes and returns the statuses since the last call, oldest first."""
        statuses = list(self._unsent)
        self._unsent.clear()
        return statuses

    def on_goal(self, goal: TaskGoal, refusal: Reason | None = None) -> None:
        """Takes a goal in place of any other. It is rejected at once if there is a `refusal`."""
        refusal = refusal or check_message(goal)
        if self._goal:
            self._report(TaskGoalState.CANCELED, TaskGoalCode.REPLACED.reason())
        # Software that repeats a goal with new stamps must not restart the drive each time.
        if self._trip and self._trip.goal[:3] != goal[:3]:
            self._end_trip()
        self._goal, self._is_accepted = goal, False
        if refusal:
            self.cancel(refusal)

    def cancel(self, reason: Reason) -> None:
        """Cancels any active goal, or rejects a goal that has not been accepted yet."""
        self._end(TaskGoalState.CANCELED, reason)

    def update(self, elapsed: float, halt: Fault) -> None:
        """Starts the trip to a new goal, or ends the goal if the robot cannot follow it.

        `elapsed` is the time in s since the last step, and `halt` is the reason to halt, if any.
        """
        if not self._goal:
            return
        if hindrance := self._hindrance(halt):
            self.cancel(hindrance)
        elif not self._trip:
            self._trip = self._trips.start_task_trip(self._goal)
        else:
            self._trip.check_progress(elapsed)
            self._follow_outcome(self._trip)

    def step(self, now: float) -> Velocity | Pose | None:
        """Returns the next command of the drive to the goal, if there is one."""
        if not (trip := self._trip):
            return None
        command = self._trips.step(now)
        self._follow_outcome(trip)
        return command

    def _follow_outcome(self, trip: TaskTrip) -> None:
        if trip.failure:
            self._end(TaskGoalState.ABORTED, trip.failure)
            return
        if trip.has_started and not self._is_accepted:
            self._is_accepted = True
            self._report(TaskGoalState.ACTIVE, TaskGoalCode.DRIVING.reason())
        if trip.arrived:
            self._end(TaskGoalState.SUCCEEDED, TaskGoalCode.ARRIVED.reason(distance=trip.distance))

    def _hindrance(self, halt: Fault) -> Reason | None:
        """Returns why the robot cannot follow any goal now, or None."""
        trips, duty_manager = self._trips, self._duty_manager
        if self._drive == "none":
            return TaskGoalCode.NOT_DRIVEN.reason()
        if self._decider.policy and not trips.motion_stack:
            return TaskGoalCode.NO_FLOOR.reason()
        if duty_manager.withdrawn:
            return TaskGoalCode.WITHDRAWN.reason()
        if halt.code is FaultCode.NOT_ENABLED:
            return TaskGoalCode.STOPPED.reason()
        if halt:
            return TaskGoalCode.HALTED.reason(fault=halt)
        if duty_manager.duty is Duty.OUT_OF_ORDER:
            return TaskGoalCode.OUT_OF_ORDER.reason()
        if duty_manager.charging.gone_to_charge:
            return TaskGoalCode.CHARGING.reason()
        if trips.current:
            code = TaskGoalCode.CALLED_AWAY if self._is_accepted else TaskGoalCode.TRAVELLING
            return code.reason(region=trips.current.destination)
        if self._trip is not trips.task_trip:
            return TaskGoalCode.RELOCATED.reason()
        return None

    def _end(self, state: TaskGoalState, reason: Reason) -> None:
        if self._goal:
            self._report(state if self._is_accepted else TaskGoalState.REJECTED, reason)
        self._goal = None
        self._end_trip()

    def _end_trip(self) -> None:
        if self._trip:
            self._trips.end_task_trip(self._trip)
        self._trip = None

    def _report(self, state: TaskGoalState, reason: Reason) -> None:
        assert self._goal
        self.status = TaskGoalStatus(self._goal, state, *reason)
        self._unsent.append(self.status)
