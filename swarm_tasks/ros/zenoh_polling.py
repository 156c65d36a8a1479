"""Running Zenoh links inside a ROS node."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from swarm_tasks.link.runtime import Runtime
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.zenoh_link.robot_link import RobotLink
from swarm_tasks.zenoh_link.settings import LinkSettings

if TYPE_CHECKING:
    from swarm_tasks.zenoh_link.link import ZenohLink


class ZenohLinks:
    """The Zenoh links of one node, which polls them all from one timer. Call `close` at the end.

    Until the first link is opened, there is no timer and Zenoh is not imported.
    """

    def __init__(self, node: SwarmNode) -> None:
        self._node = node
        self._links: list[ZenohLink] = []

    def open(self, settings: LinkSettings, robot: str = "", echo: bool = True) -> ZenohLink:
        """Opens a link for `robot`, or for the station if that is empty."""
        from swarm_tasks.zenoh_link.link import ZENOH_TUNING, ZenohLink

        if settings.keys:
            settings.keys.require_holder(robot, standby=bool(settings.listen))
        link = ZenohLink(settings, self._node.topics, self._node.log, robot, echo)
        if not self._links:
            self._node.every_steady(ZENOH_TUNING.poll_period, self._poll)
        self._links.append(link)
        return link

    def for_agent(self, runtime: Runtime, settings: LinkSettings, robot: str) -> Runtime:
        """Returns `runtime` with the swarm's topics on Zenoh, if `settings` select that.

        The agent is always a client. A standby's router runs in the process of its counter.
        """
        if not settings:
            return runtime
        client = LinkSettings(settings.routers, keys=settings.keys)
        link = RobotLink(robot, runtime.link, self.open(client, robot), runtime.log)
        return replace(runtime, link=link)

    def close(self) -> None:
        links, self._links = self._links, []
        for link in links:
            link.close()

    def _poll(self) -> None:
        for link in self._links:
            link.poll()
