"""A swarm on real ROS in which every node is a separate process."""

from std_msgs.msg import UInt32
from support.policies import certified

from swarm_tasks.operation.monitor import Monitor


class Swarm:
    """Agents without a pose, a counter, and a design node that loads a saved policy."""

    def __init__(self, ros, robots, autostart=True):
        self.ros = ros
        self.autostart = autostart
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
        """Waits until the swarm is at rest with these counts.

        The counts must hold for several rounds, since a robot that has old counts may still leave.
        """
        last_change_round, moves = len(self.sizes), None

        def is_at_rest():
            nonlocal last_change_round, moves
            at_counts = self.monitor.counts.fresh_counts() == list(counts) and self.serving()
            if not at_counts or self.moves() != moves:
                last_change_round, moves = len(self.sizes), self.moves()
            return len(self.sizes) >= last_change_round + 8

        self.ros.wait(is_at_rest)

    def serving(self):
        """Returns whether there are robots, and all of them are serving."""
        return {robot.state for robot in self.monitor.roster.robots()} == {"serving"}

    def robots(self):
        return {robot.name: robot for robot in self.monitor.roster.robots()}

    def moves(self):
        return {name: robot.moves for name, robot in self.robots().items()}


def kill(child):
    """Ends a child process with SIGKILL, as in a crash."""
    child.popen.kill()
    child.popen.wait()
