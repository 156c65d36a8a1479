"""Receiving the goals of a robot's task software, and publishing their status."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from swarm_tasks.link.runtime import Runtime
from swarm_tasks.robot.communication import robot_channels
from swarm_tasks.robot.task_goal_manager import TaskGoalManager
from swarm_tasks.topics import TaskGoal, TaskGoalCode


@dataclass(frozen=True)
class _Tuning:
    #: A goal without a stamp that equals the last one is a new goal after this time in s without a
    #: copy. `ros2 topic pub` repeats its message every second, and a person types it less often.
    repeat_time: float = 2.5
    #: The time in s for which a goal from the latched subscription waits for its copy from the
    #: ordinary subscription, which proves that it has only just been published.
    latched_wait: float = 0.3
    #: How many goals are remembered. DDS sends a latched goal again whenever it rediscovers the
    #: publisher, which may be after other software has sent further goals.
    remembered_goals: int = 64


_TUNING = _Tuning()


class LatchedGoal(NamedTuple):
    """A goal from a latched subscription, and whether it is known to be recent."""

    goal: TaskGoal
    is_fresh: bool


class TaskGoalServer:
    """The connection between the robot `name`'s task software and its `TaskGoalManager`.

    Each goal is passed on once, however often it arrives. The subscription is volatile, so it never
    receives a goal from before the agent's start. `on_new_goal` is called after each new goal.
    """

    def __init__(
        self, runtime: Runtime, name: str, manager: TaskGoalManager, on_new_goal: Callable[[], None]
    ) -> None:
        self._now = runtime.clock.now
        self._name = name
        self._manager = manager
        self._on_new_goal = on_new_goal
        self._recent_goals: deque[TaskGoal] = deque(maxlen=_TUNING.remembered_goals)
        self._last_copy_time = -math.inf  # of the latest goal
        self._poll_latched: Callable[[], LatchedGoal | None] = lambda: None
        self._latched: tuple[float, LatchedGoal] | None = None  # the time of receipt, and the goal
        self._publisher = runtime.link.publisher(robot_channels.task_goal_status(name))
        runtime.link.subscribe(robot_channels.task_goal(name), self._on_goal)

    def follow_latched(self, poll: Callable[[], LatchedGoal | None]) -> None:
        """Sets the function that returns each goal from a latched subscription once.

        Only such a subscription receives a goal that was published before discovery had ended.
        """
        self._poll_latched = poll

    def take_latched_goal(self, now: float) -> None:
        """Passes on a goal that only the latched subscription has received, if there is one."""
        if latched := self._poll_latched():
            self._latched = now, latched
        if not self._latched or now - self._latched[0] < _TUNING.latched_wait:
            return
        (_, (goal, is_fresh)), self._latched = self._latched, None
        if goal not in self._recent_goals:
            self._remember(now, goal)
            self._manager.on_goal(goal, None if is_fresh else TaskGoalCode.STALE.reason())

    def publish_statuses(self) -> None:
        for status in self._manager.take_statuses():
            self._publisher.publish(replace(status, name=self._name))

    def _on_goal(self, goal: TaskGoal) -> None:
        now = self._now()
        self._latched = None
        if goal.stamp and goal in self._recent_goals:
            return
        is_repeated = self._manager.has_goal or now - self._last_copy_time < _TUNING.repeat_time
        if is_repeated and self._recent_goals and goal == self._recent_goals[-1]:
            self._last_copy_time = now
            return
        self._remember(now, goal)
        self._manager.on_goal(goal)
        self._on_new_goal()

    def _remember(self, now: float, goal: TaskGoal) -> None:
        self._recent_goals.append(goal)
        self._last_copy_time = now
