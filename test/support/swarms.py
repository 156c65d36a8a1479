"""Small swarms without ROS, on floors that take only a few seconds of CPU time to cross."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
from support.driving import box

from swarm_tasks.design import design_policy
from swarm_tasks.scenario import Control, Robot, Scenario
from swarm_tasks.simulation.swarm import Swarm

BURGER, QUICK = Robot(), Robot(max_speed=0.5)
#: The start pose of `single_robot`.
START = [(1.2, 1.5, 0.3)]


@cache
def rooms(*target, robot=BURGER, law="relay", length=3.0, **changes):
    """Returns a policy for a row of rooms a, b, ..., each `length` m long and 3 m deep.

    `target` holds a head count for each room, or None for the room of the spares. All robots start
    in a. `changes` replace fields of the scenario.
    """
    names = "abcdef"[: len(target)]
    robots = changes.pop("robots", None) or sum(target)
    scenario = Scenario(
        robots=robots,
        regions=tuple(names),
        edges=tuple(e for a, b in pairwise(names) for e in ((a, b), (b, a))),
        target=tuple((count or 0) / robots for count in target),
        initial=(1.0,) + (0.0,) * (len(target) - 1),
        polygons=tuple(box(length * k, 0, length * (k + 1), 3) for k in range(len(target))),
        control=Control(max_rate=1.0),
        robot=robot,
    )
    if None in target:
        changes |= {"fixed": tuple(n or 0 for n in target), "rest": names[target.index(None)]}
    return design_policy(replace(scenario, **changes), law, search=False)


class Watched(Swarm):
    """A `Swarm` that adds up in `driven` the true distance that each robot drives, in m."""

    def __init__(self, policy, sensing="scan", seed=0, **options):
        super().__init__(policy, sensing, seed, **options)
        self.driven = np.zeros(len(self.agents))

    def run(self, seconds, until=lambda: False):
        """Runs for `seconds` or `until` a condition holds. Returns whether the condition held."""
        for _ in range(round(seconds * 10)):
            before = self.world.poses[:, :2].copy()
            self.step()
            self.driven += np.hypot(*(self.world.poses[:, :2] - before).T)
            if until():
                return True
        return False

    def run_until_departure(self, distance=0.4):
        """Runs until a robot has driven `distance` m, resets `driven`, and returns its index."""
        assert self.run(60, lambda: self.driven.max() > distance)
        first = int(self.driven.argmax())
        self.driven[:] = 0
        return first

    def counts(self):
        """Returns the number of robots in each region, by decision."""
        regions = [agent.region for agent in self.agents]
        return [regions.count(region) for region in self.policy.regions]


def single_robot(robot=BURGER, sensing="scan", **options):
    """Returns a swarm of one robot that must drive to the next room, and the robot's agent."""
    swarm = Watched(rooms(0, 1, robot=robot, length=4.0), sensing, poses=START, **options)
    return swarm, swarm.agents[0]
