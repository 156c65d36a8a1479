"""`swarm_view`: serves the console on localhost. It publishes only the orders given there."""

import sys
from dataclasses import dataclass

from swarm_tasks.operation.console import Console
from swarm_tasks.operation.ros_station import RosStation
from swarm_tasks.operation.scene_node import SceneNode
from swarm_tasks.ros.executor import run
from swarm_tasks.views.scene import Frame
from swarm_tasks.views.server import ANNOUNCEMENT, DEFAULT_PORT, LiveServer, read_port


@dataclass(frozen=True)
class _Tuning:
    """How often the console is updated."""

    #: The least time between two frames, in s. A shorter period looks smoother, and costs more CPU.
    frame_period: float = 0.1
    #: The time between two checks for orders, in s. A stop waits up to this long.
    order_period: float = 0.05


_TUNING = _Tuning()


class ViewNode(SceneNode):
    """Runs a `Console` for a swarm on ROS."""

    def __init__(self) -> None:
        super().__init__("swarm_view", period=_TUNING.frame_period)
        port = self.setting(
            "port", "", f"the port on localhost; if empty, {DEFAULT_PORT} or any free port"
        )
        self.server = LiveServer(read_port(port))
        self._console = Console(self.server, self.runtime, self, RosStation(self))
        self.every_steady(_TUNING.order_period, self._console.step)
        # The ROS logger would publish the token on /rosout, to the whole network.
        print(f"{ANNOUNCEMENT} {self.server.console_url}", file=sys.stderr, flush=True)

    def has_viewers(self) -> bool:
        return self._console.wants_frame

    def draw(self, frame: Frame) -> None:
        self._console.draw(frame)

    def close(self) -> None:
        self._console.close()


def main() -> int:
    return run(ViewNode)


if __name__ == "__main__":
    raise SystemExit(main())
