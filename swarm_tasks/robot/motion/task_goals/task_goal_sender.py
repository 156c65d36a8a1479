"""Following a task goal with a navigator: when to send the goal, and what has become of it."""

import math

from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.motion.goal_sender import GOAL_SENDER_TUNING, GoalSender
from swarm_tasks.robot.motion.motion_stack import MotionStack
from swarm_tasks.robot.motion.navigator_goals import NAVIGATOR_GOAL_TUNING
from swarm_tasks.robot.sensing.goal_status import Outcome
from swarm_tasks.topics import TaskGoal


class TaskGoalSender(GoalSender):
    """A `GoalSender` that gives up where a trip would try another spot.

    The robot has arrived only when the navigator has finished, since that includes the last turn.
    """

    def __init__(self, stack: MotionStack, last_goal_time: float, task_goal: TaskGoal) -> None:
        super().__init__(stack, last_goal_time)
        #: What the navigator has done with the goal if it has failed, such as `aborted`.
        self.failed = ""
        self._task_goal = task_goal

    @property
    def has_sent(self) -> bool:
        """Whether the navigator has been sent a goal on this trip."""
        return self._goal is not None

    def step(self, now: float, destination: str, command_active: bool) -> Pose | None:
        sensors, planner, pose = self._sensors, self._planner, self._locator.pose
        if sensors.detects_robots:
            # The goal cannot move, so this only updates the planner's obstacles.
            planner.move_goal_if_taken(now, pose, sensors.surroundings(now))
        goal, task_goal = planner.update_goal(pose), self._task_goal
        is_final = goal[:2] == planner.goal[:2]
        if is_final and task_goal.yaw is not None:
            goal = goal._replace(yaw=task_goal.yaw)
        if not self._goal or goal[:2] != self._goal[:2]:
            self._attempts = 0
            return self._send(now, pose, goal)
        # At a heading of ±π, noise must not look like a full turn.
        turn = math.remainder(pose.yaw - self._last_pose.yaw, math.tau)
        self._watch_motion(now, pose._replace(yaw=self._last_pose.yaw + turn))
        outcome, at_rest_for = sensors.goal_status.outcome(now), now - self._last_motion
        if outcome is Outcome.ACTIVE:
            return None
        is_near = (
            abs(complex(pose.x, pose.y) - task_goal.position) <= NAVIGATOR_GOAL_TUNING.tolerance
        )
        is_at_rest = at_rest_for > GOAL_SENDER_TUNING.stopped_time
        if outcome in (Outcome.ABORTED, Outcome.REJECTED):
            self.failed = outcome.value
        elif is_final and is_near:
            self.arrived = is_at_rest or outcome is Outcome.REACHED
        elif is_final and is_at_rest and outcome is Outcome.REACHED:
            self.failed = "stopped short of"
        elif at_rest_for >= GOAL_SENDER_TUNING.resend_time:
            self._attempts += 1
            if self._attempts < GOAL_SENDER_TUNING.max_attempts:
                return self._send(now, pose, goal)
            self.failed = "stopped short of"
        return None
