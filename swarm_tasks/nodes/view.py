"""`swarm_view`: serves the live view on localhost. It publishes nothing to the swarm."""

from dataclasses import dataclass

from swarm_tasks.operation.scene_node import SceneNode
from swarm_tasks.ros.executor import run
from swarm_tasks.views.live import LiveView
from swarm_tasks.views.scene import Frame
from swarm_tasks.views.server import ANNOUNCEMENT, DEFAULT_PORT, LiveServer, read_port


@dataclass(frozen=True)
class _Tuning:
    """How often the live view is updated."""

    #: The time between two frames, in s. A shorter period looks smoother, and costs more CPU.
    frame_period: float = 0.1


_TUNING = _Tuning()


class ViewNode(SceneNode):
    """Sends the swarm's state to the browsers that have the live view open."""

    def __init__(self) -> None:
        super().__init__("swarm_view", period=_TUNING.frame_period)
        port = self.setting(
            "port", "", f"the port on localhost; if empty, {DEFAULT_PORT} or any free port"
        )
        self.server = LiveServer(read_port(port))
        self._view = LiveView(self.server)
        self.get_logger().info(f"{ANNOUNCEMENT} {self.server.url}")

    def has_viewers(self) -> bool:
        return self.server.client_count > 0

    def draw(self, frame: Frame) -> None:
        self._view.show(frame, self.status())

    def close(self) -> None:
        self.server.close()


def main() -> int:
    return run(ViewNode)


if __name__ == "__main__":
    raise SystemExit(main())
