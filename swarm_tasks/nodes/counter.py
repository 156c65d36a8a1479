"""`swarm_counter`: publishes head counts from heartbeats, and the relayed values of `relay`."""

from dataclasses import replace
from typing import Any

from swarm_tasks.bringup.open_files import raise_open_file_limit
from swarm_tasks.counting.counter import Counter, read_roster_parameters
from swarm_tasks.counting.standby import StandbyCounter
from swarm_tasks.ros.executor import run
from swarm_tasks.ros.lockstep import ParticipantNode
from swarm_tasks.ros.middleware import STATION_PROFILE
from swarm_tasks.ros.overload_monitor import OverloadMonitor
from swarm_tasks.ros.policy_store import DiskPolicyStore
from swarm_tasks.ros.zenoh_polling import ZenohLinks
from swarm_tasks.zenoh_link.settings import LinkSettings


class CounterNode(ParticipantNode):
    """Runs the station's `Counter`, or the `StandbyCounter` that an agent starts on its robot."""

    def __init__(self, **options: Any) -> None:
        super().__init__("swarm_counter", **options)
        self._zenoh = ZenohLinks(self)
        if self.flag("standby", False, "whether this is the counter that a standby's agent starts"):
            self._stand_by(self.robot_name())
            return
        Counter.from_parameters(self.runtime, self)
        if not self.in_lockstep:
            OverloadMonitor(self.runtime, "the counter")

    def _stand_by(self, robot: str) -> None:
        runtime, settings = self.runtime, LinkSettings.read(self)
        if settings:
            raise_open_file_limit()
            runtime = replace(runtime, link=self._zenoh.open(settings, robot))
        if settings and not settings.listen:
            self.log.warning(
                "without `listen`, this robot can count but cannot replace the gateway"
            )
        store = DiskPolicyStore(self, robot)
        StandbyCounter(runtime, robot, *read_roster_parameters(self), store.read(), store.write)

    def close(self) -> None:
        self._zenoh.close()
        super().close()


def main() -> int:
    return run(CounterNode, STATION_PROFILE)


if __name__ == "__main__":
    raise SystemExit(main())
