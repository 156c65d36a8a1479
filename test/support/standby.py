"""A swarm with standby robots, on a network that can be split in two."""

from support.operated import Operated

from swarm_tasks.counting.standby import StandbyCounter

STATION = ("counter", "design")


class WithStandbys(Operated):
    """An `Operated` swarm in which the robots named in `standbys` have a counter each.

    The counter of the robot tb0 is the node `tb0/counter`. It starts and ends with the agent.
    """

    def __init__(self, folder, robots, standbys, **network):
        super().__init__(folder, robots, **network)
        self.standbys = standbys
        self._saved_policies = {}
        #: The names of the robots and of the station's nodes that are cut off from all others.
        self._far_side = set()
        #: The node that is being started, and is not in `nodes` yet.
        self._launching = ""

    def agent(self, name, **overrides):
        if name in self.standbys:
            self.parts[f"{name}/counter"] = StandbyCounter(
                self._runtime(f"{name}/counter"),
                name,
                saved_policy=self._saved_policies.get(name),
                on_policy=lambda policy: self._saved_policies.update({name: policy}),
            )
        return super().agent(name, standby=name in self.standbys, **overrides)

    def program(self, name):
        """Returns the runtime of another process, which `split` knows by this name."""
        return self._runtime(name)

    def switch_off(self, *names):
        for node in [node for node in self.nodes if node.partition("/")[0] in names]:
            self.end(node)

    def split(self, *names):
        """Cuts these robots and nodes off from the others. Without names, the network is whole."""
        before = {process: self._is_far(process) for process in self.processes}
        self._far_side = set(names)
        for process, was_far in before.items():
            if self._is_far(process) != was_far:
                self._discover(process)

    def counting(self):
        """Returns the names of the standbys that publish counts."""
        running = (name for name in self.standbys if name in self.nodes)
        return [name for name in running if self.parts[f"{name}/counter"].active]

    def moves(self):
        return sum(self.parts[name].decider.moves for name in self.names)

    def counts(self, names=None):
        """Returns how many of these robots, or of all that are running, count in each region."""
        regions = [self.parts[name].region for name in names or self.names if name in self.nodes]
        return [regions.count(region) for region in self.policy.regions]

    def settle(self, *counts, names=None):
        """Runs until the robots have had these counts for two seconds, and returns the swarm."""
        for _ in range(10):
            assert self.run(60, lambda: self.counts(names) == list(counts)), self.counts(names)
            if not self.run(2, lambda: self.counts(names) != list(counts)):
                return self
        raise AssertionError("the robots do not come to rest")

    def parts_that_count(self):
        """Returns the sides of the split on which a counter publishes counts."""
        counters = [f"{name}/counter" for name in self.counting()]
        counters += ["counter"] if "counter" in self.nodes else []
        return {self._is_far(self.nodes[n]) for n in counters if self.parts[n].is_counting}

    def _runtime(self, name):
        self._launching = name
        runtime = super()._runtime(name)
        self._launching = ""
        return runtime

    def _is_far(self, process):
        names = (name for name, node in self.nodes.items() if node is process)
        return next(names, self._launching).partition("/")[0] in self._far_side

    def _send(self, sender, receiver, message, redelivered=False):
        if not self._far_side or self._is_far(sender) == self._is_far(receiver):
            super()._send(sender, receiver, message, redelivered)
