"""Simulated swarms whose robots are given task goals."""

import math

from support.swarms import QUICK, START, Watched, rooms

from swarm_tasks.topics import TaskGoal


class Tasked(Watched):
    """A `Watched` swarm that gives task goals to its first robot, whose agent is `agent`.

    By default that robot is alone, and stays in room a, which spans 4 by 3 m.
    """

    def __init__(self, policy=None, poses=START, sensing="scan", **options):
        policy = policy or rooms(1, 0, robot=QUICK, length=4.0)
        super().__init__(policy, sensing, poses=poses, **options)
        self.agent = self.agents[0]
        #: The first robot's true position after each step since its last goal.
        self.track = []
        self.run(0.5)

    def step(self):
        super().step()
        self.track.append(self.world.poses[0, :2].tolist())

    @property
    def outcome(self):
        """The state and the code of the latest status."""
        status = self.agent.task_goal_status
        return status.state, status.code

    def give(self, *goal, **fields):
        """Gives a `TaskGoal` with these fields, and returns the outcome after one step."""
        self.track, self.driven[:] = [], 0
        self.agent.on_task_goal(self.now, TaskGoal(*goal, **fields))
        self.run(0.1)
        return self.outcome

    def set_out(self, *goal):
        """Gives a goal, and runs until the robot is well on its way."""
        assert self.give(*goal) == ("active", "driving")
        assert self.run(20, lambda: self.driven[0] > 0.3)

    def finish(self, seconds=60):
        """Runs until the goal has ended, and returns its outcome."""
        assert self.run(seconds, lambda: not self.agent.task_goals.has_goal)
        return self.outcome

    def distance_to(self, x, y):
        return math.dist(self.world.poses[0, :2], (x, y))

    def stays(self, seconds=3):
        """Returns whether the robot stands still for `seconds`, after a second to brake."""
        self.run(1)
        self.driven[:] = 0
        self.run(seconds)
        return self.driven[0] == 0
