"""The gateway, which joins the robots on Zenoh to the station's ROS topics. It needs no ROS."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from swarm_tasks.bags.messages import POSE_STAMPED, STATUS
from swarm_tasks.link.base import Link
from swarm_tasks.link.channel import Channel, Qos, raw_channel
from swarm_tasks.link.channels import SwarmChannels
from swarm_tasks.topics import AGENT_POSE, TASK_GOAL_STATUS, Heartbeat, is_robot_namespace
from swarm_tasks.zenoh_link.bridges import (
    Bridge,
    FlagBridge,
    HeartbeatsBridge,
    OrdersBridge,
    PosesBridge,
)

if TYPE_CHECKING:
    from swarm_tasks.zenoh_link.link import ZenohLink


@dataclass(frozen=True)
class GatewayTuning:
    #: The time between two searches for the regions' topics and for subscribers, in s. A region's
    #: first passage answer, held count or blockage reaches the robots up to this much later.
    update_period: float = 0.25
    #: A neighbour's pose is forwarded to ROS only if it cannot be older than this, in s. It is a
    #: third of the safety layer's default delay, which allows two thirds for a pose and a command.
    max_pose_transit_time: float = 0.2
    #: A robot's topics are closed after this long without its heartbeat, in s.
    forget_after: float = 60.0
    #: The most robots with topics of their own, so that changing names cannot exhaust the memory.
    max_robots: int = 10_000
    #: The time that one update may spend on opening robots' topics, in s. They take milliseconds
    #: each, and hundreds of robots that join at once must not hold up the counts.
    opening_time: float = 0.02


GATEWAY_TUNING = GatewayTuning()


class _RobotBridges:
    """The topics of one robot on Zenoh. Its poses use the radio only while someone wants them."""

    def __init__(self, name: str, ros: Link, zenoh: ZenohLink) -> None:
        status = raw_channel(f"/{name}/{TASK_GOAL_STATUS}", STATUS, Qos.LATCHED)
        self._status = Bridge(status, ros, zenoh)
        self._status.forward_to_ros()
        pose = raw_channel(f"/{name}/{AGENT_POSE}", POSE_STAMPED, Qos.STREAM)
        self._pose = Bridge(pose, ros, zenoh)

    def update(self, robot: Heartbeat) -> None:
        self._status.update()
        reports_pose = robot.pose == self._pose.channel.topic
        self._pose.forward_to_ros(reports_pose and self._pose.ros_writer().has_subscribers())

    def close(self) -> None:
        self._status.close()
        self._pose.close()


class Gateway:
    """Forwards a swarm's messages between the link `ros` and the router `zenoh`.

    Counts and orders flow both ways, because a standby robot on either link may count.
    `list_topics` returns the topics in the ROS graph. A region's topic is forwarded once a node of
    the station, or a robot on ROS, uses it. `zenoh` must not receive its own messages.
    """

    def __init__(
        self, ros: Link, zenoh: ZenohLink, list_topics: Callable[[], Iterable[str]]
    ) -> None:
        channels = SwarmChannels(zenoh.topics, many_robots=True)
        self._ros = ros
        self._zenoh = zenoh
        self._list_topics = list_topics
        self._bridges: dict[str, Bridge] = {}
        #: The latest heartbeat of each robot on Zenoh, with the time of its arrival.
        self._heard: dict[str, tuple[float, Heartbeat]] = {}
        self._robots: dict[str, _RobotBridges] = {}
        regional = (
            *(channels.count, channels.held, channels.relay),
            *(channels.blockages, channels.passages, channels.poses),
        )
        #: A sample of each kind of region's channel, by the last part of its topic.
        self._regional = {(c := make("a")).topic.rpartition("/")[2]: c for make in regional}
        self._regional_topic = re.compile(rf"{zenoh.topics.swarm}/regions/\w+/(\w+)")
        self._policy = Bridge(channels.policy, ros, zenoh)
        self._policy.forward_to_zenoh()
        self._add(FlagBridge(channels.enabled, ros, zenoh))
        self._add(OrdersBridge(channels.orders, ros, zenoh))
        shared = channels.size, channels.health, channels.silent, channels.access
        for channel in (*shared, channels.standby_policy):
            self._add(Bridge(_with_room_for_echoes(channel), ros, zenoh))
        self._heartbeats = HeartbeatsBridge(channels.heartbeats, ros, zenoh, self._on_heartbeat)
        self._heartbeats.ros_writer()
        self._heartbeats.forward_to_ros()

    def _add(self, bridge: Bridge) -> None:
        self._bridges[bridge.channel.topic] = bridge
        bridge.forward_to_zenoh()
        bridge.forward_to_ros()

    def _on_heartbeat(self, robot: Heartbeat) -> None:
        has_room = len(self._heard) < GATEWAY_TUNING.max_robots
        if robot.name in self._heard or (has_room and is_robot_namespace(robot.name)):
            self._heard[robot.name] = self._zenoh.now(), robot

    def update(self) -> None:
        """Opens and closes the bridges that are needed. Call it every `update_period`."""
        for topic in self._list_topics():
            if topic not in self._bridges and (match := self._regional_topic.fullmatch(topic)):
                self._add_regional(topic, match[1])
        for bridge in self._bridges.values():
            bridge.update()
        # Only standby robots and the operator's commands read heartbeats on Zenoh.
        self._heartbeats.forward_to_zenoh(self._heartbeats.zenoh_writer().has_subscribers())
        self._update_robots()

    def _update_robots(self) -> None:
        now = self._zenoh.now()
        for name, (time, robot) in list(self._heard.items()):
            if now - time > GATEWAY_TUNING.forget_after:
                del self._heard[name]
                if bridges := self._robots.pop(name, None):
                    bridges.close()
            elif bridges := self._robots.get(name):
                bridges.update(robot)
        deadline = self._zenoh.now() + GATEWAY_TUNING.opening_time
        for name in [name for name in self._heard if name not in self._robots]:
            self._robots[name] = _RobotBridges(name, self._ros, self._zenoh)
            self._robots[name].update(self._heard[name][1])
            if self._zenoh.now() > deadline:
                return

    def _add_regional(self, topic: str, kind: str) -> None:
        if not (sample := self._regional.get(kind)):
            return
        channel = _with_room_for_echoes(replace(sample, topic=topic))
        if kind == "poses":
            limit = GATEWAY_TUNING.max_pose_transit_time
            self._add(PosesBridge(channel, self._ros, self._zenoh, limit))
        else:
            self._add(Bridge(channel, self._ros, self._zenoh))


def _with_room_for_echoes(channel: Channel[Any]) -> Channel[Any]:
    """Returns the channel with a queue in which an echo cannot displace another message."""
    deeper = {Qos.NEWEST: Qos.REPEATED, Qos.LATCHED: Qos.LATCHED_ALL}
    return replace(channel, requested=deeper.get(channel.requested, channel.requested))
