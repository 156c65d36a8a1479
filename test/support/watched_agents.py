"""A program that runs `swarm_agent` nodes, and prints what they do as lines of JSON.

Its argument is a JSON object with the parameters of each robot, by the robot's name. Each node is
the real one, with a Zenoh session of its own if it has a `link`. Several nodes share one timer of
10 Hz, which saves CPU time. The lines come from the robots themselves, so they need neither a
station nor a network. `Reports` reads them.
"""

import json
import sys
import time
from collections import Counter, defaultdict
from typing import NamedTuple

#: The time between two checks of whether a robot's state has changed, in s.
_CHECK_PERIOD = 0.1
#: A longer time between two rounds of counts is reported as a gap, in s.
_MIN_GAP = 0.9


class Report(NamedTuple):
    """A robot's state from `time` on. All namespaces share the clock `time.monotonic`."""

    time: float
    region: str
    #: Whether the robot has yet to reach its region.
    travelling: bool
    #: The code of the reason why the robot is halted, if it is.
    halt: str
    moves: int
    enabled: bool
    policy: str
    size: int


class JsonLines:
    """The reader of the lines of JSON in a growing log."""

    def __init__(self, path):
        self._path = path
        self._position = 0

    def take(self):
        """Returns the objects that have been written since the last call."""
        with self._path.open("rb") as log:
            log.seek(self._position)
            text = log.read()
        complete = text[: text.rfind(b"\n") + 1]
        self._position += len(complete)
        return [json.loads(line) for line in complete.split(b"\n") if line.startswith(b'{"')]


def print_json(**fields):
    """Writes one line in one call, so that no other output can split it."""
    sys.stdout.write(json.dumps(fields) + "\n")
    sys.stdout.flush()


class Reports:
    """What the robots have reported. `follow` each process, and call `update` before reading."""

    def __init__(self):
        #: The reports of each robot, oldest first.
        self.history = defaultdict(list)
        #: For each robot, the times of the two rounds of counts round each gap.
        self.gaps = defaultdict(list)
        self._logs = []

    def follow(self, child):
        self._logs.append(JsonLines(child.log))

    def update(self):
        for line in (line for log in self._logs for line in log.take()):
            if "gap" in line:
                self.gaps[line["robot"]].append(line["gap"])
            else:
                self.history[line["robot"]].append(Report(*line["report"]))

    def latest(self, names):
        """Returns the latest report of each of these robots that has made one."""
        return [self.history[name][-1] for name in names if self.history[name]]

    def counts(self, names):
        return Counter(report.region for report in self.latest(names))

    def moves(self, names):
        return sum(report.moves for report in self.latest(names))


def command(parameters):
    """Returns the command line of this program. `parameters` has those of each robot."""
    return [sys.executable, __file__, json.dumps(parameters)]


class _Watcher:
    """Prints the reports and the gaps of one agent."""

    def __init__(self, name, agent):
        self._name = name
        self._agent = agent
        self._last_state = None
        self._last_round_time = None
        self._on_size, agent.on_size = agent.on_size, self._on_round

    def check(self):
        agent, decider = self._agent, self._agent.decider
        state = (
            agent.region or "",
            agent.state == "travelling" or agent.away,
            agent.halt.key,
            decider.moves,
            bool(agent.enabled),
            decider.policy.id if decider.policy else "",
            decider.counts.size,
        )
        if state != self._last_state:
            self._last_state = state
            print_json(robot=self._name, report=[time.monotonic(), *state])

    def _on_round(self, *arguments):
        """Takes the swarm's size, which a counter publishes only with a round of counts."""
        last, self._last_round_time = self._last_round_time, time.monotonic()
        if last and self._last_round_time - last > _MIN_GAP:
            print_json(robot=self._name, gap=[last, self._last_round_time])
        return self._on_size(*arguments)


def _start(spinner):
    from rclpy.parameter import Parameter

    from swarm_tasks.nodes.agent import AgentNode

    class SharingAgentNode(AgentNode):
        def every_steady(self, period, callback):
            jobs.append(callback)

    robots, jobs = json.loads(sys.argv[1]), []
    is_alone = len(robots) == 1
    for name, parameters in robots.items():
        node = (AgentNode if is_alone else SharingAgentNode)(
            namespace=name,
            parameter_overrides=[Parameter(key, value=value) for key, value in parameters.items()],
            start_parameter_services=is_alone,
            enable_rosout=is_alone,
        )
        spinner.add(node)
        jobs.append(_Watcher(name, node.agent).check)
    AgentNode.every_steady(node, _CHECK_PERIOD, lambda: [job() for job in jobs])


if __name__ == "__main__":
    from swarm_tasks.ros.executor import run_nodes

    raise SystemExit(run_nodes(_start, whole_graph=False))
