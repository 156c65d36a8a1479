"""Small swarms without ROS, on floors that a few seconds of CPU will cross."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
from support.driving import box

from swarm_tasks.design import design_policy
from swarm_tasks.scenario import Control, Robot, Scenario
from swarm_tasks.simulation.swarm import Swarm

BURGER, QUICK = Robot(), Robot(max_speed=0.5)


@cache
def rooms(*target, robot=BURGER, law="relay", length=3.0, **changes):
    """A row of rooms a, b, ..., 3 m deep. The target is in head counts, and None takes the rest."""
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
    """It adds up how far each robot truly drives."""

    def __init__(self, policy, sensing="scan", seed=0, **options):
        super().__init__(policy, sensing, seed, **options)
        self.driven = np.zeros(len(self.agents))

    def run(self, seconds, until=lambda: False):
        """Whether the condition came true."""
        for _ in range(round(seconds * 10)):
            before = self.world.poses[:, :2].copy()
            self.step()
            self.driven += np.hypot(*(self.world.poses[:, :2] - before).T)
            if until():
                return True
        return False

    def set_off(self, way=0.4):
        """Run until a robot has driven that far, and count from there. Gives its index."""
        assert self.run(60, lambda: self.driven.max() > way)
        first, self.driven[:] = int(self.driven.argmax()), 0
        return first

    def counts(self):
        regions = [agent.region for agent in self.agents]
        return [regions.count(region) for region in self.policy.regions]
