"""Real counters and agents on in-process links, for robots without a pose."""

from support.links import InProcess

from swarm_tasks.counting.counter import Counter
from swarm_tasks.parameters import GivenParameters
from swarm_tasks.robot.interface import RobotInterface
from swarm_tasks.robot.runner import AgentRunner
from swarm_tasks.robot.settings import AgentSettings


class PlacelessSwarm(InProcess):
    """A started swarm of the robots tb0, tb1, ..., which arrive as soon as they decide.

    Args:
        regions: the start region of each robot.
        busy: the indices of the robots that are busy. A test may change the set `busy` later.
        counters: for each counter, the regions that it serves. An empty entry serves all.
        laws: the agents' parameter of that name.
        kinds: the kind of each robot, if the policy has kinds.
    """

    def __init__(self, policy, regions, busy=(), counters=((),), seed=0, laws="", kinds=()):
        super().__init__()
        self.policy = policy
        self.busy = set(busy)
        self.agents = []
        for served in counters:
            Counter(self.runtime(), served)
        for k, region in enumerate(regions):
            parameters = GivenParameters(
                {
                    "pose": "none",
                    "region": region,
                    "seed": seed,
                    "laws": laws,
                    "kind": kinds[k] if kinds else "",
                }
            )
            settings = AgentSettings.read(parameters)
            runner = AgentRunner(self.runtime(), f"tb{k}", "test", settings, RobotInterface())
            runner.follow_busy(lambda now, k=k: k in self.busy)
            self.agents.append(runner.agent)
        self.publish(self.channels.policy, policy)
        self.publish(self.channels.enabled, True)

    def counts(self):
        """Returns the number of robots in each region, by decision."""
        regions = [agent.region for agent in self.agents]
        return [regions.count(region) for region in self.policy.regions]

    def moves(self):
        return sum(agent.decider.moves for agent in self.agents)
