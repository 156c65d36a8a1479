"""One trip: the commands for the base from departure until the robot has parked."""

from dataclasses import dataclass

from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.robot.motion.barriers.barrier_map import BarrierMap
from swarm_tasks.robot.motion.goal_sender import GoalSender
from swarm_tasks.robot.motion.motion_planner import PlannerState
from swarm_tasks.robot.motion.motion_stack import MotionStack
from swarm_tasks.robot.motion.silent_neighbours import forget_departed
from swarm_tasks.robot.motion.stall_detector import StallDetector
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.topics import Reason


@dataclass(frozen=True)
class _Tuning:
    #: The rate at which time counts while the robot waits for its turn at a passage. A long wait is
    #: no fault there, but an endless one must be reported.
    waiting_time_factor: float = 0.1
    #: How often new barriers give a trip a new time limit. Without a bound, a blockage that keeps
    #: coming and going would keep the trip alive for ever.
    max_new_time_limits: int = 20


_TUNING = _Tuning()


class Trip:
    """A trip from the region `source` to a spot in the region `destination`, whoever drives.

    Args:
        direct: whether to take the shortest path that the edges allow. Otherwise the route keeps
            to the two regions where it can (see `MotionPlanner.start_trip`).
        last_goal_time: when the navigator was last sent a goal, on an earlier trip.
        min_occupants: the least number of robots to leave room for in the destination. The trip
            always leaves room for the target's robots.
    """

    def __init__(
        self,
        scenario: Scenario,
        stack: MotionStack,
        source: str,
        destination: str,
        direct: bool,
        last_goal_time: float,
        min_occupants: int = 0,
    ) -> None:
        self.destination = destination
        #: Whether the robot only looks for a spot in the region that it is in.
        self.parking = source == destination
        self.arrived = False
        #: Why the trip cannot go on, or None. Only a trip to a task goal has such a reason.
        self.failure: Reason | None = None
        #: The sender of the trip's goals, which is used only if a navigator drives.
        self.goal_sender = GoalSender(stack, last_goal_time)
        self._scenario = scenario
        self._motion_stack = stack
        self._source = source
        self._direct = direct
        self._min_occupants = min_occupants
        self._stall_detector = StallDetector(scenario.robot, stack.locator.pose)
        self._planned_destination: str | None = None
        self._planned_barriers: BarrierMap | None = None
        self._new_time_limits = 0
        #: The robot returns to this spot if the law sends it back to the source.
        self._old_spot = None if self.parking else stack.locator.pose

    @property
    def stalled(self) -> bool:
        """Whether the robot has made no progress for longer than an ordinary wait lasts."""
        return self._stall_detector.stalled

    @property
    def has_started(self) -> bool:
        """Whether the planner holds this trip, and no longer the previous one."""
        return self._planned_destination is not None

    @property
    def is_cut_off(self) -> bool:
        """Whether the barriers leave no route to the destination."""
        return self._is_planned and self._motion_stack.planner.is_cut_off

    @property
    def _is_planned(self) -> bool:
        """Whether the planner's route is for the present destination and barriers."""
        barriers = self._motion_stack.barriers.map
        return self._planned_destination == self.destination and self._planned_barriers is barriers

    def redirect(self, destination: str) -> None:
        """Changes the destination, and makes the trip a direct one."""
        self.destination = destination
        self._direct = True

    def check_progress(self, elapsed: float) -> bool:
        """Adds `elapsed` s in which the robot was free to drive. Returns whether to continue."""
        stack = self._motion_stack
        pose = stack.locator.pose
        if self._is_planned and stack.planner.state is PlannerState.WAITING_FOR_TURN:
            elapsed *= _TUNING.waiting_time_factor
        continues = self._stall_detector.check(elapsed, pose, stack.planner.in_crowd)
        if stack.drive == "none":  # the user's software may take its time to depart
            self._stall_detector.note_progress(pose)
        return continues

    def reset_progress(self) -> None:
        """Gives the trip its full time again."""
        self._stall_detector.set_time_limit(self._motion_stack.planner.time_limit)
        self._stall_detector.note_progress(self._motion_stack.locator.pose)

    def step(self, now: float, command_active: bool) -> Velocity | Pose | None:
        """Returns a velocity or a goal for the base, or None.

        `command_active` is whether the base may still be following the last command.
        """
        stack = self._motion_stack
        sensors, planner, locator = stack.sensors, stack.planner, stack.locator
        if stack.drive == "goal" and self.goal_sender.must_wait(now, self._direct):
            return None
        forget_departed(now, sensors, planner)
        barriers, position = stack.barriers.map, complex(locator.pose.x, locator.pose.y)
        are_new = bool(barriers) and barriers is not self._planned_barriers
        if are_new:
            barriers.prepare()
        if not self._is_planned or (
            planner.is_leaving_closure and not barriers.is_in_closure(position)
        ):
            self._plan(now)
            if self.failure:
                return None
        if are_new and barriers.is_slow and stack.drive == "velocity":
            return planner.safety.stop(now)  # the measurements have aged meanwhile
        if stack.drive == "velocity":
            velocity = planner.compute_velocity(now, locator.pose, sensors.surroundings(now))
            self.arrived = velocity is None
            return velocity
        if planner.is_cut_off:
            return None
        if stack.drive == "goal":
            goal = self.goal_sender.step(now, self.destination, command_active)
            self.arrived = self.goal_sender.arrived
            return goal
        self.arrived = locator.is_inside(self.destination)
        return None

    def _plan(self, now: float) -> None:
        stack = self._motion_stack
        spot = self._old_spot if self.destination == self._source else None
        continues = self._planned_destination == self.destination  # only the barriers have changed
        if continues:
            spot = stack.planner.goal if stack.locator.is_inside(self.destination) else spot
        elif self._planned_destination is not None:  # the trip has been redirected
            self.parking = False
        self._planned_destination, self._planned_barriers = self.destination, stack.barriers.map
        self._start_planner(now, spot, continues)
        self._new_time_limits += continues
        if not continues or self._new_time_limits <= _TUNING.max_new_time_limits:
            self._stall_detector.set_time_limit(stack.planner.time_limit)

    def _start_planner(self, now: float, spot: Pose | None, continues: bool) -> None:
        stack, scenario = self._motion_stack, self._scenario
        source, destination = scenario.index[self._source], scenario.index[self.destination]
        stack.planner.start_trip(
            stack.locator.pose,
            source,
            destination,
            stack.sensors.surroundings(now),
            direct=self._direct,
            spot=spot,
            expected_occupants=max(int(scenario.target_counts()[destination]), self._min_occupants),
            blind_navigator=stack.drive == "goal" and not stack.sensors.detects_robots,
            barriers=stack.barriers.map,
            continues=continues,
        )
