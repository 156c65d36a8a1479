"""Making a trip with a navigator: when to send a goal, and when the robot has arrived."""

import math
from dataclasses import dataclass

import numpy as np

from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.motion.motion_stack import MotionStack
from swarm_tasks.robot.sensing.goal_status import Outcome


@dataclass(frozen=True)
class GoalSenderTuning:
    #: The time in s without motion after which the navigator has probably missed its goal. It is
    #: also the longest wait after a goal that has failed.
    resend_time: float = 5.0
    #: The time in s without motion after which a navigator near its goal has finished.
    stopped_time: float = 1.5
    #: The shortest time in s between two goals, since each new goal makes Nav2 plan again.
    goal_interval: float = 1.0
    #: The change of a coordinate of the pose, in m or rad, that counts as motion and not as noise.
    motion_threshold: float = 0.05
    #: How often a goal is sent without effect before another spot is tried.
    max_attempts: int = 3


GOAL_SENDER_TUNING = GoalSenderTuning()


class GoalSender:
    """The part of a trip that decides when to send a goal to a navigator such as Nav2.

    It watches the navigator, repeats a goal that has no effect, and waits after a failure. Where
    each goal lies is chosen by `NavigatorGoals`, which it calls through the motion planner.

    `last_goal_time` is when the navigator was last sent a goal, on this trip or an earlier one.
    """

    def __init__(self, stack: MotionStack, last_goal_time: float) -> None:
        self.last_goal_time = last_goal_time
        self.arrived = False
        self._sensors = stack.sensors
        self._planner = stack.planner
        self._locator = stack.locator
        self._goal: Pose | None = None
        #: When the robot last moved or was sent a goal, and its pose at that time.
        self._last_motion = -math.inf
        self._last_pose = stack.locator.pose
        self._stops_short = 0  # within the destination, but short of the current goal
        self._attempts = 0  # at the current goal, without effect
        self._failures = 0  # of any goal on this trip
        self._retry_time = -math.inf
        self._failure: Outcome | None = None

    def must_wait(self, now: float, direct: bool) -> bool:
        """Returns whether it is too early for a goal. A `direct` trip may change its goal often."""
        interval = GOAL_SENDER_TUNING.goal_interval if direct else 0.0
        return now < max(self._retry_time, self.last_goal_time + interval)

    def take_failure(self) -> Outcome | None:
        """Returns how a goal has failed since the last call, if one has."""
        failure, self._failure = self._failure, None
        return failure

    def step(self, now: float, destination: str, command_active: bool) -> Pose | None:
        """Returns a goal to send, or None.

        `command_active` is whether the navigator may still be following the last goal.
        """
        sensors, planner, pose = self._sensors, self._planner, self._locator.pose
        if sensors.detects_robots:
            planner.move_goal_if_taken(now, pose, sensors.surroundings(now))
        goal = planner.update_goal(pose)
        if self._goal and goal[:2] == self._goal[:2]:
            self._watch_motion(now, pose)
            stopped = now - self._last_motion > GOAL_SENDER_TUNING.stopped_time
            self.arrived = planner.has_arrived(pose, stopped)
            if self.arrived or (command_active and not self._check_goal(now, pose, destination)):
                return None
            goal = planner.update_goal(pose)
        elif self._goal:  # the goal has changed; a goal that replaces a failed one keeps the counts
            self._stops_short = self._attempts = 0
        return self._send(now, pose, goal)

    def _watch_motion(self, now: float, pose: Pose) -> None:
        if max(map(abs, np.subtract(pose, self._last_pose))) > GOAL_SENDER_TUNING.motion_threshold:
            self._last_motion, self._last_pose = now, pose
            self._attempts = 0

    def _send(self, now: float, pose: Pose, goal: Pose) -> Pose:
        """Records that `goal` is being sent while the robot is at `pose`, and returns `goal`."""
        self._goal = goal
        self._last_motion, self._last_pose = now, pose
        self.last_goal_time = now
        self._sensors.goal_status.on_goal_sent(now)
        return goal

    def _check_goal(self, now: float, pose: Pose, destination: str) -> bool:
        """Handles a goal that has failed or has no effect. Returns whether to send a goal now.

        An active goal is left alone, since a new one would restart Nav2's recoveries.
        """
        outcome = self._sensors.goal_status.outcome(now)
        failed = outcome in (Outcome.ABORTED, Outcome.REJECTED)
        no_effect = now - self._last_motion >= GOAL_SENDER_TUNING.resend_time
        if outcome is Outcome.ACTIVE or not (failed or no_effect):
            return False
        # A navigator that stops in the region a second time can get no nearer. Where a crowd
        # parks, the navigator is expected to stop short, so the first stop is enough.
        if self._locator.is_inside(destination):
            self._stops_short += 1
        self.arrived = self._stops_short >= (1 if self._planner.in_stream else 2)
        self._attempts += 1
        if failed or self._attempts >= GOAL_SENDER_TUNING.max_attempts:
            self._planner.reject_goal(pose)  # the goal may lie where the navigator will not go
            self._attempts = 0
        if failed:
            self._failure = outcome
            self._goal = None
            self._failures += 1
            wait = min(
                self._failures * GOAL_SENDER_TUNING.goal_interval, GOAL_SENDER_TUNING.resend_time
            )
            self._retry_time = self.last_goal_time + wait
        return not (failed or self.arrived)
