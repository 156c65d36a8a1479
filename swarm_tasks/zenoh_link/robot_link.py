"""An agent's link when the swarm is on Zenoh and the robot's own topics are on ROS."""

from collections.abc import Callable
from typing import Any

from swarm_tasks.link.base import Endpoint, Link, Writer
from swarm_tasks.link.channel import Channel
from swarm_tasks.link.log import Log
from swarm_tasks.topics import TASK_GOAL_STATUS


class RobotLink(Link):
    """Sends the topics in the namespace of `robot` over `local`, and all others over `swarm`.

    The status of the task goals goes over both, since the station's recorder needs it too.
    """

    def __init__(self, robot: str, local: Link, swarm: Link, log: Log) -> None:
        super().__init__(log)
        self._namespace = f"/{robot}"
        self._local = local
        self._swarm = swarm

    def open_writer(self, channel: Channel[Any]) -> Writer:
        if channel.topic == f"{self._namespace}/{TASK_GOAL_STATUS}":
            return _Writers(self._local.open_writer(channel), self._swarm.open_writer(channel))
        return self._link_of(channel).open_writer(channel)

    def open_reader(self, channel: Channel[Any], receive: Callable[[bytes], None]) -> Endpoint:
        link = self._link_of(channel)

        def receive_with_time(data: bytes) -> None:
            self.transit_time = link.transit_time
            receive(data)

        return link.open_reader(channel, receive_with_time)

    def _link_of(self, channel: Channel[Any]) -> Link:
        return self._local if channel.topic.rpartition("/")[0] == self._namespace else self._swarm


class _Writers:
    """One topic's writers on several links."""

    def __init__(self, *writers: Writer) -> None:
        self._writers = writers

    def send(self, data: bytes) -> None:
        for writer in self._writers:
            writer.send(data)

    def has_subscribers(self) -> bool:
        return any(writer.has_subscribers() for writer in self._writers)

    def close(self) -> None:
        for writer in self._writers:
            writer.close()
