"""A swarm whose every node is a process of its own."""

from std_msgs.msg import UInt32
from support.policies import certified

from swarm_tasks.operation.monitor import Monitor


class Swarm:
    """Robots without a place, and a station that runs from a saved policy."""

    def __init__(self, ros, robots, autostart=True):
        self.ros, self.autostart = ros, autostart
        self.policy = ros.folder / "policy.json"
        certified((0, 0.5, 0.5), robots=robots, max_rate=1.0, placed=False).save(self.policy)
        self.monitor = ros.add(Monitor("/swarm"))
        self.sizes = ros.listen(UInt32, ros.topics.size)
        self.agents = [self.start_agent(f"tb{n}") for n in range(robots)]
        self.counter = ros.start("swarm_counter", forget_after=2.5)
        self.design = self.start_design()

    def start_agent(self, name):
        return self.ros.start("swarm_agent", name, pose="none", region="a")

    def start_design(self):
        return self.ros.start("swarm_design", policy=str(self.policy), autostart=self.autostart)

    def rests_at(self, *counts):
        """A robot that acts on old counts may still leave, so they must hold for several rounds."""
        rounds, moves = len(self.sizes), None

        def rested():
            nonlocal rounds, moves
            there = self.monitor.counts.fresh_counts() == list(counts) and self.serving()
            if not there or self.moves() != moves:
                rounds, moves = len(self.sizes), self.moves()
            return len(self.sizes) >= rounds + 8

        self.ros.wait(rested)

    def serving(self):
        return {robot.state for robot in self.monitor.roster.robots()} == {"serving"}

    def robots(self):
        return {robot.name: robot for robot in self.monitor.roster.robots()}

    def moves(self):
        return {name: robot.moves for name, robot in self.robots().items()}


def kill(child):
    child.popen.kill()
    child.popen.wait()
