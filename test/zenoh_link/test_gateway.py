"""The gateway between real Zenoh and a stand-in for the station's topics, an in-process link."""

from dataclasses import replace

import pytest
from support.links import InProcess
from support.zenoh_links import OnZenoh, listen, repeat

from swarm_tasks.link.channel import Qos
from swarm_tasks.link.channels import ExchangedPose, SwarmChannels
from swarm_tasks.robot.communication import robot_channels
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.topics import Heartbeat, Orders, Topics
from swarm_tasks.zenoh_link.gateway import Gateway

CHANNELS = SwarmChannels(Topics())
NEW_FLAGS = replace(CHANNELS.enabled, requested=Qos.RELIABLE)


class Site:
    """A `station` on the in-process network, and a `robot` that is a client of the gateway."""

    def __init__(self, network):
        self.network, self.wait = network, network.wait
        self.ros = InProcess()
        self.station = self.ros.link()
        self.robot = network.open(network.endpoint, robot="tb1", echo=False)
        self.graph = [CHANNELS.count("a").topic, CHANNELS.poses("a").topic, "/swarm/regions/a/x"]
        network.clock.every(0.01, lambda: self.ros.run(0.05))

    def start_gateway(self):
        router = self.network.start_router(echo=False)
        gateway = Gateway(self.ros.link(), router, lambda: self.graph)
        self.network.clock.every(0.05, gateway.update)
        return self


@pytest.fixture
def site():
    with OnZenoh() as network:
        yield Site(network)


@pytest.mark.parametrize(
    "channel, make",
    [
        (CHANNELS.count("a"), int),
        (CHANNELS.repeated_orders, lambda number: Orders({"tb1": number})),
        (CHANNELS.heartbeats, lambda number: Heartbeat("tb1", "a", moves=number)),
        (CHANNELS.poses("a"), lambda number: ExchangedPose(number, "tb1", 0, 0)),
    ],
    ids=["counts", "orders", "heartbeats", "poses"],
)
def test_messages_cross_both_ways_and_none_comes_back(site, channel, make):
    site.start_gateway()
    at_robot, at_station = listen(site.robot, channel), listen(site.station, channel)
    repeat(site.network, site.station, channel, make(1))
    repeat(site.network, site.robot, channel, make(2))
    site.wait(lambda: len(at_robot) > 5 and at_station.count(make(2)) > 5)
    assert make(2) not in at_robot


def test_a_start_that_was_latched_before_the_gateway_began_is_not_a_new_one(site):
    flag = site.station.publisher(CHANNELS.enabled)
    flag.publish(True)
    site.ros.run(0.1)
    new, latched = listen(site.robot, NEW_FLAGS), listen(site.robot, CHANNELS.enabled)
    site.start_gateway().wait(lambda: latched)
    flag.publish(False)
    site.wait(lambda: len(latched) > 1)
    assert (latched, new) == ([True, False], [])
    flag.publish(True)
    site.wait(lambda: new and len(latched) > 2)
    assert (latched, new) == ([True, False, True], [True])


def test_a_stop_from_zenoh_replaces_the_stations_start_for_robots_that_join_later(site):
    site.station.publisher(CHANNELS.enabled).publish(True)
    at_station, at_robot = (listen(link, CHANNELS.enabled) for link in (site.station, site.robot))
    site.start_gateway().wait(lambda: at_robot)
    site.network.link().publisher(CHANNELS.enabled).publish(False)
    site.wait(lambda: at_station[-1] is False)
    newcomer = site.network.link(robot="tb2")
    flags, counts = listen(newcomer, CHANNELS.enabled), listen(newcomer, CHANNELS.count("a"))
    repeat(site.network, site.station, CHANNELS.count("a"), 1)
    site.wait(lambda: flags and len(counts) > 5)
    assert flags == [False]


def test_a_robots_pose_uses_the_radio_only_while_the_station_wants_it(site):
    site.start_gateway()
    channel, pose = robot_channels.reported_pose("tb1"), robot_channels.Goal(5, Pose(1, 2, 0))
    robots = listen(site.station, CHANNELS.heartbeats)
    for name in ("tb1", "no robot's name*"):
        repeat(
            site.network, site.robot, CHANNELS.heartbeats, Heartbeat(name, "a", pose=channel.topic)
        )
    publisher = repeat(site.network, site.robot, channel, pose)
    site.wait(lambda: len(robots) > 10)
    assert not publisher.has_subscribers()
    poses = []
    subscription = site.station.subscribe(channel, poses.append)
    site.wait(lambda: poses)
    subscription.close()
    site.wait(lambda: not publisher.has_subscribers())
    assert poses[0] == pose
