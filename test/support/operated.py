"""A station, robots and an operator on an `Unreliable` network, running the nodes' own code."""

import itertools
from concurrent.futures import Future
from functools import cache

from support.policies import relay
from support.unreliable import Unreliable

from swarm_tasks.counting.counter import Counter
from swarm_tasks.design import design_policy
from swarm_tasks.operation.design_service import DesignService
from swarm_tasks.operation.observer import Observer
from swarm_tasks.operation.operator_orders import StartOrder, StopOrder
from swarm_tasks.parameters import GivenParameters
from swarm_tasks.robot.interface import RobotInterface
from swarm_tasks.robot.runner import AgentRunner
from swarm_tasks.robot.settings import AgentSettings
from swarm_tasks.topics import NO_CLOSURES


@cache
def spread_policy(robots):
    return relay((0, 0.5, 0.5), robots=robots, max_rate=1.0, placed=False)


def design_immediately(scenario, law):
    """Stands in for the design node's background job, and returns a finished future."""
    job = Future()
    job.set_result(design_policy(scenario, law or "relay", search=False))
    return job


class MemoryOrderStore:
    """An `OrderStore` in memory, which outlasts a restart of its agent as a disk would."""

    def __init__(self, world):
        self.world, self.number, self.typed = world, 0, {}
        self.closures = NO_CLOSURES

    def read(self):
        return self.number

    def write(self, number):
        self.number = number

    def read_stops(self):
        return {stop: self.world.now - typed for stop, typed in self.typed.items()}

    def write_stops(self, ages):
        self.typed = {stop: self.world.now - age for stop, age in ages.items()}

    def read_closures(self):
        return self.closures

    def write_closures(self, closures):
        self.closures = closures


class Verb:
    """A run of `swarm-tasks stop` or `start` that is typed now, and takes `start_up` s to begin."""

    def __init__(self, world, kind, start_up):
        self.world, self.kind, self.typed = world, kind, world.now
        self.ready_time, self.process, self.deadline = world.now + start_up, None, None
        #: The exit status, and the robots that had confirmed the order by the exit.
        self.status, self.confirmed = None, set()

    def step(self):
        world = self.world
        if self.status is not None or world.now < self.ready_time:
            return
        if not self.process:
            offset = world.rng.uniform(-1e6, 1e6)
            self.process = world.launch(offset)
            self.observer = Observer(self.process.runtime)
            self.order = self.kind(self.process.runtime, self.observer, self.typed + offset)
            if self.kind is StopOrder:
                self.order.give()
        robots = self.observer.roster.robots()
        no_robots_found = not robots and world.now > self.ready_time + 4
        if self.deadline is None and (self.observer.roster.complete or no_robots_found):
            self.deadline = world.now + 10
            if self.kind is StartOrder:
                self.order.give()
        if self.deadline is None:
            return
        confirmed = {robot.name for robot in robots if self.order.confirmed_by(robot)}
        done = bool(robots) and len(confirmed) == len(robots) and not self.order.overridden
        if done or self.order.overridden or world.now > self.deadline:
            self.status, self.confirmed = int(not done), confirmed
            world.kill(self.process)


class Operated(Unreliable):
    """A swarm of the robots `tb0`, `tb1`, ..., which have no pose and start in region `a`.

    By name, `nodes` holds each node's process, and `parts` its agent or design service or counter.
    `disks` is whether the agents keep their orders across a restart.
    """

    def __init__(self, folder, robots=2, disks=True, **network):
        super().__init__(**network)
        self.folder, self.policy = folder, spread_policy(robots)
        self.nodes, self.parts, self.verbs = {}, {}, []
        self.names = [f"tb{n}" for n in range(robots)]
        self.disks = {name: MemoryOrderStore(self) for name in self.names if disks}
        self._instances = itertools.count()

    def bring_up(self, **design):
        """Starts every agent, the counter, and a design node with the parameters `design`."""
        for name in self.names:
            self.agent(name)
        self.counter()
        self.design(**design)
        return self

    def _runtime(self, name):
        """Returns the runtime of a new process. Any earlier process of this name is killed."""
        if name in self.nodes:
            self.end(name)
        self.nodes[name] = self.launch(self.rng.uniform(-1e6, 1e6))
        return self.nodes[name].runtime

    def end(self, name):
        self.kill(self.nodes.pop(name))

    def agent(self, name, **overrides):
        overrides = {"pose": "none", "region": "a", "period": 0.2, "seed": 1} | overrides
        settings, instance = (
            AgentSettings.read(GivenParameters(overrides)),
            str(next(self._instances)),
        )
        self.parts[name] = AgentRunner(
            self._runtime(name), name, instance, settings, RobotInterface(), self.disks.get(name)
        ).agent
        return self.parts[name]

    def counter(self, name="counter", **overrides):
        self.parts[name] = Counter.from_parameters(self._runtime(name), GivenParameters(overrides))

    def design(self, name="design", policy=None, **overrides):
        (policy or self.policy).save(path := self.folder / f"{name}.json")
        parameters = GivenParameters({"policy": str(path)} | overrides)
        self.parts[name] = DesignService(
            self._runtime(name),
            parameters,
            design_immediately,
            self.folder / "store",
            lambda: self.publishers(self.channels.policy.topic),
        )
        return self.parts[name]

    def observer(self):
        return Observer(self.launch().runtime)

    def publisher(self, channel):
        """Returns a publisher in a new process, which stands for another program."""
        return self.launch().publisher(channel)

    def stop(self, start_up=0.5):
        self.verbs.append(Verb(self, StopOrder, start_up))
        return self.verbs[-1]

    def start(self, start_up=0.5):
        self.verbs.append(Verb(self, StartOrder, start_up))
        return self.verbs[-1]

    def finish(self, *verbs):
        """Runs until the `verbs` have exited. Returns their exit statuses."""
        assert self.run(120, lambda: all(verb.status is not None for verb in verbs))
        return [verb.status for verb in verbs]

    def step(self):
        super().step()
        for verb in self.verbs:
            verb.step()

    def moving(self):
        """Returns the names of the robots whose agents are running and not halted."""
        return {name for name in self.names if name in self.nodes and not self.parts[name].halt}

    def running(self):
        """Runs until no robot is halted, and returns the swarm."""
        assert self.run(30, lambda: self.moving() == set(self.names))
        return self

    def regions(self):
        return sorted(self.parts[name].region or "" for name in self.names)
