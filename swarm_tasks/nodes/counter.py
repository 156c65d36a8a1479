"""`swarm_counter`: head counts from heartbeats, and under `relay` the way to a vacancy."""

from typing import Any

from swarm_tasks.counting.counter import Counter
from swarm_tasks.ros.executor import run
from swarm_tasks.ros.lockstep import ParticipantNode
from swarm_tasks.ros.middleware import STATION
from swarm_tasks.ros.overload_monitor import OverloadMonitor


class CounterNode(ParticipantNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("swarm_counter", **options)
        Counter.from_parameters(self.runtime, self)
        if not self.in_lockstep:
            OverloadMonitor(self.runtime, "the counter")


def main() -> int:
    return run(CounterNode, STATION)


if __name__ == "__main__":
    raise SystemExit(main())
