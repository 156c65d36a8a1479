"""`swarm_gateway`: the station's Zenoh router, which joins its robots to the ROS topics."""

from dataclasses import dataclass
from typing import Any

from swarm_tasks.bringup.open_files import raise_open_file_limit
from swarm_tasks.errors import InputError
from swarm_tasks.operation.gateway_report import GatewayReport
from swarm_tasks.ros.executor import run
from swarm_tasks.ros.middleware import STATION_PROFILE, hidden_graph_advice
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.zenoh_polling import ZenohLinks
from swarm_tasks.zenoh_link.gateway import GATEWAY_TUNING, Gateway
from swarm_tasks.zenoh_link.settings import LinkSettings, endpoints_text


@dataclass(frozen=True)
class _Tuning:
    #: The time between two reports on the health topic, in s. A verb listens for 3 s or more.
    report_period: float = 1.0


_TUNING = _Tuning()


class GatewayNode(SwarmNode):
    """Runs a `Gateway` between this node's ROS topics and a router in this process."""

    def __init__(self, **options: Any) -> None:
        super().__init__("swarm_gateway", **options)
        self._links = ZenohLinks(self)
        settings = LinkSettings.read(self)
        if not settings.listen:
            raise InputError(
                "listen: name the gateway's address, as in -p listen:=udp/0.0.0.0:7447"
            )
        raise_open_file_limit()
        gateway = Gateway(self.link, self._links.open(settings, echo=False), self._list_topics)
        self.every_steady(GATEWAY_TUNING.update_period, gateway.update)
        report = GatewayReport(endpoints_text(settings.listen), bool(settings.keys))
        health = self.link.publisher(self.runtime.channels.health)
        self.every_steady(_TUNING.report_period, lambda: health.publish(report.to_health()))
        admitted = "the fleet's keys" if settings.keys else "anyone, because it has no keys"
        self.log.info(f"listening on {report.listen}, and admitting {admitted}")
        if advice := hidden_graph_advice():
            self.log.warning(f"the discovery server hides the counts from the gateway: {advice}")

    def _list_topics(self) -> list[str]:
        return [topic for topic, _ in self.get_topic_names_and_types()]

    def close(self) -> None:
        self._links.close()


def main() -> int:
    return run(GatewayNode, STATION_PROFILE)


if __name__ == "__main__":
    raise SystemExit(main())
