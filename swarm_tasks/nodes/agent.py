"""`swarm_agent`: one robot's node. It runs in the robot's namespace, which is the robot's name."""

import time
from typing import Any

from swarm_tasks.bringup.standby_process import STANDBY_TUNING, StandbyProcess
from swarm_tasks.robot.settings import AgentSettings
from swarm_tasks.ros.busy_flag import BusyFlag
from swarm_tasks.ros.closure_mask_publisher import ClosureMaskPublisher
from swarm_tasks.ros.executor import run
from swarm_tasks.ros.latched_goals import LatchedGoals
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.order_store import DiskOrderStore
from swarm_tasks.ros.robot import ros_agent
from swarm_tasks.ros.zenoh_polling import ZenohLinks


class AgentNode(SwarmNode):
    """The node that connects one agent to the swarm's topics and to its robot's topics."""

    def __init__(self, **options: Any) -> None:
        super().__init__("swarm_agent", **options)
        name = self.robot_name()
        settings = AgentSettings.read(self)
        if settings.standby and settings.link.keys:
            settings.link.keys.require_holder(name, standby=True)
        self._zenoh = ZenohLinks(self)
        runtime = self._zenoh.for_agent(self.runtime, settings.link, name)
        self._runner = ros_agent(self, runtime, name, settings, DiskOrderStore(self, name))
        self._runner.follow_busy(BusyFlag(self, self._runner.step_soon).poll)
        self._latched_goals = LatchedGoals(self, time.time())
        self._runner.task_goal_server.follow_latched(self._latched_goals.poll)
        self.agent = self._runner.agent
        if settings.drive == "goal":
            ClosureMaskPublisher(self, self.agent, settings)
        self._standby: StandbyProcess | None = None
        if settings.standby:
            self._standby = StandbyProcess(runtime, name, settings, self.simulated_time)
            self.every_steady(STANDBY_TUNING.check_period, self._standby.check)

    def close(self) -> None:
        self._runner.close()
        self._latched_goals.close()
        self._zenoh.close()
        if self._standby:
            self._standby.close()


def main() -> int:
    return run(AgentNode, whole_graph=False)


if __name__ == "__main__":
    raise SystemExit(main())
