"""Real counters and agents on in-process links, for robots that arrive as they decide."""

from support.links import InProcess

from swarm_tasks.counting.counter import Counter
from swarm_tasks.parameters import GivenParameters
from swarm_tasks.robot.interface import RobotInterface
from swarm_tasks.robot.runner import AgentRunner
from swarm_tasks.robot.settings import AgentSettings


class PlacelessSwarm(InProcess):
    """The robots tb0, tb1, ... start in these `regions`. Each of `counters` names those it serves.

    Put a robot's index into `busy` for as long as it is.
    """

    def __init__(self, policy, regions, busy=(), counters=((),), seed=0):
        super().__init__()
        self.policy, self.busy, self.agents = policy, set(busy), []
        for served in counters:
            Counter(self.runtime(), served)
        for k, region in enumerate(regions):
            given = GivenParameters({"pose": "none", "region": region, "seed": seed})
            settings = AgentSettings.read(given)
            runner = AgentRunner(self.runtime(), f"tb{k}", "test", settings, RobotInterface())
            runner.follow_busy(lambda now, k=k: k in self.busy)
            self.agents.append(runner.agent)
        self.publish(self.channels.policy, policy)
        self.publish(self.channels.enabled, True)

    def counts(self):
        regions = [agent.region for agent in self.agents]
        return [regions.count(region) for region in self.policy.regions]

    def moves(self):
        return sum(agent.decider.moves for agent in self.agents)
