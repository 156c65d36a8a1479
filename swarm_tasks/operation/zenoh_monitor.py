"""Observing and commanding a swarm through one of its Zenoh routers, with no station at hand."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.operation.ros_station import RosStation
from swarm_tasks.operation.station import NoAnswerError
from swarm_tasks.operation.waiting import Steps, Wait
from swarm_tasks.ros.zenoh_polling import ZenohLinks
from swarm_tasks.zenoh_link.settings import LinkSettings, endpoints_text


@dataclass(frozen=True)
class _Tuning:
    #: How long to wait for a router, in s. That allows for two lost attempts to connect, and ends
    #: just before the link would log a warning of the same thing.
    router_timeout: float = 4.5


_TUNING = _Tuning()


class ZenohMonitor(Monitor):
    """A `Monitor` whose runtime is a Zenoh client that speaks as the station.

    The node only runs the timers. The ROS graph round it says nothing about the swarm.
    """

    sees_graph = False

    def __init__(self, swarm: str, settings: LinkSettings) -> None:
        self._settings = settings
        self._links = ZenohLinks(self)
        super().__init__(swarm)

    @property
    def has_station_counter(self) -> bool:
        return self.counting.hears_counter and not self.counting.active_standby

    def not_found_advice(self) -> tuple[str, str]:
        routers = endpoints_text(self._settings.connect)
        if self._zenoh.connection.session:
            revoked = ", and check that the router's members.json lists these keys"
            return (
                f"a router at {routers} answers, but nobody of {self.topics.swarm} is heard there",
                "compare --swarm with the robots'" + (revoked if self._settings.keys else ""),
            )
        if self._settings.keys:
            keys = "has keys of the same fleet as --keys"
        else:
            keys = "has no keys, or else add --keys with the station's folder"
        return (
            f"no router answers at {routers}",
            "check the address and the port, that a gateway or a standby robot listens there with "
            f"the same protocol (udp or tcp), and that it {keys}",
        )

    def discover(self) -> Steps[None]:
        connection = self._zenoh.connection
        if not connection.session:
            timeout = self._listening_since + _TUNING.router_timeout - self.now()
            if not (yield Wait(lambda: connection.session, timeout)):
                return
            self._listening_since = self.now()
        yield from super().discover()

    def close(self) -> None:
        self._links.close()

    def _open_runtime(self) -> Runtime:
        self._zenoh = self._links.open(self._settings)
        return replace(self.runtime, link=self._zenoh)

    def _expects_policy(self) -> bool:
        return self.counting.is_counted

    def _policy_publishers(self) -> int:
        """Returns 0. A gateway passes on a design node's policy, but not its services."""
        return 0


class ZenohStation(RosStation):
    """The `Station` of the swarm that a `ZenohMonitor` watches."""

    def retarget(self, words: Sequence[str]) -> Steps[str]:
        raise NoAnswerError("only the design node can retarget, so do it on the station's ROS")
