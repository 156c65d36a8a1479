"""One agent whose pose and counts are scripted by a test."""

from dataclasses import replace

import numpy as np
from support.policies import certified, row

from swarm_tasks.design import design_policy
from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.scenario import Kind

POLICY = certified((0, 1, 0), robots=1)
IN_A, IN_B, IN_C = Pose(1, 1, 0), Pose(3, 1, 0), Pose(5, 1, 0)


class ScriptedRobot:
    """An agent at 10 Hz, alone in its swarm. Its `pose` changes only when a test sets it."""

    def __init__(self, drive="velocity", pose=IN_A, sensors=None, **planner_options):
        self.agent = Agent(
            np.random.default_rng(1), sensors or SensorState(), drive, **planner_options
        )
        self.now = 0.0
        self.pose = pose
        self.receives_counts = True
        self.agent.on_policy(0.0, POLICY)
        self.agent.on_enabled(0.0, True)

    def run(self, seconds, until=lambda: False):
        """Steps the agent for `seconds` or `until` a condition holds. Returns its commands."""
        agent, commands = self.agent, []
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            if self.pose:
                agent.sensors.on_pose(self.now, self.pose)
            if self.receives_counts:
                agent.on_size(self.now, 1)
                for region in agent.decider.counts.needed_regions:
                    agent.on_count(self.now, region, int(region == agent.decider.region))
            commands += filter(None, [agent.step(self.now)])
            if until():
                break
        return commands

    def start_trip(self):
        """Runs until the robot departs for region b. Returns the commands so far."""
        commands = self.run(60, lambda: self.agent.state == "travelling")
        assert self.agent.decider.region == "b"
        return commands


def to_b_with_kinds(*names):
    """Returns a `relay` policy that sends all robots to region b, and has one of each kind."""
    scenario = row((0, 1), robots=len(names) or 1)
    if names:
        kinds = tuple(Kind(name, 1, robot=scenario.robot) for name in names)
        scenario = replace(scenario, kinds=kinds, fixed=(0, len(names)))
    return design_policy(scenario, "relay", search=False)
