"""The drive to one task goal: its route, its commands, and how it ends."""

from dataclasses import dataclass

from swarm_tasks.floor.area import Area
from swarm_tasks.geometry.plane import format_position
from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.robot.motion.motion_stack import MotionStack
from swarm_tasks.robot.motion.task_goals.final_turn import FinalTurn
from swarm_tasks.robot.motion.task_goals.goal_checks import check_position, confined_to
from swarm_tasks.robot.motion.task_goals.occupancy_check import OccupancyCheck
from swarm_tasks.robot.motion.task_goals.task_goal_sender import TaskGoalSender
from swarm_tasks.robot.motion.trip import Trip
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.topics import TaskGoal, TaskGoalCode


@dataclass(frozen=True)
class _Tuning:
    #: The largest distance from the goal at which a steered robot has arrived, in parking
    #: tolerances. The robot aims for one, and the rest absorbs noise and braking errors.
    position_tolerance: float = 2.0
    #: The robot begins its last turn within this share of that distance, so that noise does not
    #: make it drive and turn once more.
    share_before_turn: float = 0.8


_TUNING = _Tuning()


class TaskTrip(Trip):
    """A trip inside `region` that ends at exactly `goal`, or else with a `failure`."""

    goal_sender: TaskGoalSender

    def __init__(
        self,
        scenario: Scenario,
        stack: MotionStack,
        region: str,
        goal: TaskGoal,
        last_goal_time: float,
    ) -> None:
        super().__init__(scenario, stack, region, region, True, last_goal_time)
        self.goal = goal
        self.goal_sender = TaskGoalSender(stack, last_goal_time, goal)
        self._old_spot = Pose(goal.x, goal.y, 0.0)
        self._region = scenario.index[region]
        self._tolerance = _TUNING.position_tolerance * stack.floor.spacing.parking_tolerance
        self._occupancy = OccupancyCheck(stack.floor.spacing, goal.position)
        self._final_turn: FinalTurn | None = None

    @property
    def distance(self) -> float:
        """The straight distance from the robot to the goal, in m."""
        return abs(self._position - self.goal.position)

    @property
    def _position(self) -> complex:
        return complex(*self._motion_stack.locator.pose[:2])

    def check_progress(self, elapsed: float) -> bool:
        if not super().check_progress(elapsed):
            self._fail(TaskGoalCode.NO_PROGRESS)
        return not self.failure

    def step(self, now: float, command_active: bool) -> Velocity | Pose | None:
        stack = self._motion_stack
        if self._final_turn:
            return self._finish(now, self._final_turn)
        starts_at_goal = not self.has_started and self.distance <= self._tolerance
        command = super().step(now, command_active)
        if self.failure:
            return None
        if stack.drive == "velocity" and (self.arrived or starts_at_goal):
            self.arrived = False
            # A base that brakes sooner than `delay` allows stops short, which shows only at rest.
            return self._stop_and_turn(now, self.goal.yaw if starts_at_goal else None)
        if self.has_started and not self.arrived:
            if self._occupancy.update(now, self._position, stack.planner.obstacles):
                self._fail(TaskGoalCode.OCCUPIED)
            elif self.goal_sender.failed:
                self._fail(TaskGoalCode.NAVIGATOR_FAILED, failure=self.goal_sender.failed)
        return None if self.failure else command

    def _finish(self, now: float, turn: FinalTurn) -> Velocity | None:
        """Brakes, and then turns. If the robot rests too far away after either, it drives again."""
        stack = self._motion_stack
        age = stack.sensors.surroundings(now).age
        if (command := turn.compute_velocity(now, stack.locator.pose, age)) is not None:
            return command
        is_last = turn.yaw == self.goal.yaw
        if self.distance > self._tolerance * (1 if is_last else _TUNING.share_before_turn):
            self._final_turn = self._planned_barriers = None
            return stack.planner.safety.stop(now)
        self.arrived = is_last
        return None if is_last else self._stop_and_turn(now, self.goal.yaw)

    def _stop_and_turn(self, now: float, yaw: float | None) -> Velocity:
        safety = self._motion_stack.planner.safety
        self._final_turn = FinalTurn(self._scenario.robot, safety, yaw)
        return safety.stop(now)

    def _plan(self, now: float) -> None:
        stack, goal = self._motion_stack, self.goal.position
        self.failure = check_position(stack.barriers.map, self._region, self.destination, goal)
        if not self.failure:
            super()._plan(now)

    def _start_planner(self, now: float, spot: Pose | None, continues: bool) -> None:
        super()._start_planner(now, self._old_spot, continues)
        stack, position, goal = self._motion_stack, self._position, self.goal.position
        planner, barriers = stack.planner, stack.barriers.map
        floor = barriers.floor_for(position, self._region) if barriers else stack.floor
        within = None
        if floor and not floor.passable.in_free_space(goal) and not planner.is_leaving_closure:
            self._fail(TaskGoalCode.OCCUPIED)  # by a blockage
        elif planner.is_cut_off or abs(complex(*planner.goal[:2]) - goal) > self._tolerance / 2:
            self._fail(TaskGoalCode.UNREACHABLE)
        elif floor and not planner.is_leaving_closure:
            within = self._way_inside_region(floor.passable)
            if not (within or floor.passable.shortest_path(position, goal)):
                self._fail(TaskGoalCode.UNREACHABLE)
        planner.keep_spot(stack.locator.pose, within)

    def _way_inside_region(self, ground: Area) -> Area | None:
        """Returns the part of `ground` that lies in the region, if it holds a route to the goal."""
        stack = self._motion_stack
        if not stack.locator.is_inside(self.destination):
            return None
        area = confined_to(ground, stack.floor.regions[self._region])
        return area if area.shortest_path(self._position, self.goal.position) else None

    def _fail(self, code: TaskGoalCode, **details: object) -> None:
        """Records a failure. If something stands on the goal, that is given as the cause."""
        code = TaskGoalCode.OCCUPIED if self._occupancy.is_occupied else code
        self.failure = code.reason(position=format_position(self.goal.position), **details)
