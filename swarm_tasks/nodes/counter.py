"""`swarm_counter`: publishes head counts from heartbeats, and the relayed values of `relay`."""

from typing import Any

from swarm_tasks.counting.counter import Counter
from swarm_tasks.ros.executor import run
from swarm_tasks.ros.lockstep import ParticipantNode
from swarm_tasks.ros.middleware import STATION_PROFILE
from swarm_tasks.ros.overload_monitor import OverloadMonitor


class CounterNode(ParticipantNode):
    """Runs a `Counter` on ROS."""

    def __init__(self, **options: Any) -> None:
        super().__init__("swarm_counter", **options)
        Counter.from_parameters(self.runtime, self)
        if not self.in_lockstep:
            OverloadMonitor(self.runtime, "the counter")


def main() -> int:
    return run(CounterNode, STATION_PROFILE)


if __name__ == "__main__":
    raise SystemExit(main())
