"""`swarm_sim`: simulates robots that take velocities or goals."""

from typing import Any

from swarm_tasks.operation.clock_owner import ClockOwner
from swarm_tasks.ros.executor import Spinner, run_nodes
from swarm_tasks.ros.lockstep import lockstep_name
from swarm_tasks.ros.middleware import STATION_PROFILE, exit_at_once
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.overload_monitor import OverloadMonitor
from swarm_tasks.simulation.bodies import SimulatedBodies


class SimNode(SwarmNode):
    """Runs the simulated robots. In lock-step time it also owns the clock, and sends the steps."""

    def __init__(self, **options: Any) -> None:
        super().__init__("swarm_sim", **options)
        self.clock_owner: ClockOwner | None = None
        if name := lockstep_name(self):
            self.clock_owner = ClockOwner(self, name)
        else:
            self.world = SimulatedBodies(self.runtime, self, self.scenario()).world
            OverloadMonitor(self.runtime, "the simulator")


def _simulate(spinner: Spinner) -> None:
    node = SimNode()
    spinner.add(node)
    if node.clock_owner:
        node.clock_owner.run(spinner)
    spinner.spin()
    spinner.close_nodes()
    exit_at_once()


def main() -> int:
    return run_nodes(_simulate, STATION_PROFILE)


if __name__ == "__main__":
    raise SystemExit(main())
