"""`swarm_sim`: simulated robots that take velocities or goals. In lock-step it owns the clock."""

from typing import Any

from swarm_tasks.operation.clock_owner import ClockOwner
from swarm_tasks.ros.executor import Spinner, run_nodes
from swarm_tasks.ros.lockstep import lockstep_name
from swarm_tasks.ros.middleware import STATION, exit_at_once
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.overload_monitor import OverloadMonitor
from swarm_tasks.simulation.bodies import SimulatedBodies


class SimNode(SwarmNode):
    def __init__(self, **options: Any) -> None:
        super().__init__("swarm_sim", **options)
        self.clock_owner: ClockOwner | None = None
        if name := lockstep_name(self):
            self.clock_owner = ClockOwner(self, name)
        else:
            self.world = SimulatedBodies(self.runtime, self, self.scenario()).world
            OverloadMonitor(self.runtime, "the simulator")


def _simulate(spinner: Spinner) -> None:
    spinner.add(node := SimNode())
    if node.clock_owner:
        node.clock_owner.run(spinner)
    spinner.spin()
    spinner.close_nodes()
    exit_at_once()


def main() -> int:
    return run_nodes(_simulate, STATION)


if __name__ == "__main__":
    raise SystemExit(main())
