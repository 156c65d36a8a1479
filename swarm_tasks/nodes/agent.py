"""`swarm_agent`: one robot's node. It runs in the robot's namespace, which is the robot's name."""

import time
from typing import Any

from swarm_tasks.errors import InputError
from swarm_tasks.robot.settings import AgentSettings
from swarm_tasks.ros.busy_flag import BusyFlag
from swarm_tasks.ros.closure_mask_publisher import ClosureMaskPublisher
from swarm_tasks.ros.executor import run
from swarm_tasks.ros.latched_goals import LatchedGoals
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.order_store import DiskOrderStore
from swarm_tasks.ros.robot import ros_agent


class AgentNode(SwarmNode):
    """The node that connects one agent to the swarm's topics and to its robot's topics."""

    def __init__(self, **options: Any) -> None:
        super().__init__("swarm_agent", **options)
        name = self.get_namespace().strip("/")
        if not name:
            raise InputError("an agent needs its robot's namespace: add -r __ns:=/ROBOT")
        settings = AgentSettings.read(self)
        self._runner = ros_agent(self, self.runtime, name, settings, DiskOrderStore(self, name))
        self._runner.follow_busy(BusyFlag(self, self._runner.step_soon).poll)
        self._latched_goals = LatchedGoals(self, time.time())
        self._runner.task_goal_server.follow_latched(self._latched_goals.poll)
        self.agent = self._runner.agent
        if settings.drive == "goal":
            ClosureMaskPublisher(self, self.agent, settings)

    def close(self) -> None:
        self._runner.close()
        self._latched_goals.close()


def main() -> int:
    return run(AgentNode, whole_graph=False)


if __name__ == "__main__":
    raise SystemExit(main())
