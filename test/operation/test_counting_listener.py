"""What `status` says of counters, standbys and gateways, in a swarm that runs the nodes' code."""

import pytest
from support.standby import STATION, WithStandbys

from swarm_tasks.drawing.tables import counter_lines, gateway_lines
from swarm_tasks.operation.gateway_report import GatewayReport
from swarm_tasks.topics import Heartbeat


def codes(observer):
    return {fault["code"] for fault in observer.status()["faults"] if not fault["robot"]}


@pytest.fixture
def swarm(tmp_path):
    return WithStandbys(tmp_path, 5, ["tb0", "tb1"]).bring_up(autostart=True).running()


def test_the_status_follows_the_counting_from_the_station_to_a_standby_and_back(swarm):
    observer = swarm.observer()

    def shows(counter, line):
        assert swarm.run(15, lambda: counter_lines(observer.status()) == [line])
        return observer.status()["counter"] == counter and not codes(observer)

    assert shows("station", "counted by the station; standing by: tb0, tb1")
    swarm.switch_off(*STATION)
    assert shows("standby", "counted by tb0, in place of the station; standing by: tb1")
    assert swarm.counting() == [observer.status()["active_standby"]]
    swarm.counter()
    swarm.design()
    assert shows("station", "counted by the station; standing by: tb0, tb1")


@pytest.mark.parametrize("gone", [(), STATION], ids=["with a station", "with only a standby"])
def test_a_minority_is_reported_only_while_it_lasts(swarm, gone):
    observer = swarm.observer()
    swarm.run(5)
    swarm.split("tb1", "tb2", "tb3", *gone)
    assert swarm.run(15, lambda: codes(observer) == {"minority"})
    assert not swarm.run(10, lambda: codes(observer) != {"minority"})
    assert counter_lines(observer.status()) == ["nobody counts; standing by: tb0"]
    swarm.split()
    swarm.running()
    assert swarm.run(1, lambda: not codes(observer))


def test_a_gateway_without_robots_and_a_robot_with_one_router_are_faults(tmp_path):
    swarm = WithStandbys(tmp_path, 0, [])
    observer, health = swarm.observer(), swarm.publisher(swarm.channels.health)
    heartbeats = swarm.publisher(swarm.channels.heartbeats)

    def faults(*robots, keys=True):
        health.publish(GatewayReport("udp/station:7447", keys).to_health())
        for robot in robots:
            heartbeats.publish(robot)
        swarm.run(0.5)
        return [(fault["robot"], fault["message"][:28]) for fault in observer.status()["faults"]]

    assert faults(Heartbeat("on_ros", "a")) == [("", "the gateway hears no robot a")]
    assert faults(Heartbeat("one", "a", routers=1), Heartbeat("two", "a", routers=2)) == []
    assert gateway_lines(observer.status()) == []
    standby = Heartbeat("two", "a", routers=2, standby=True)
    assert faults(standby, keys=False) == [("one", "knows only one router, so it")]
    assert gateway_lines(observer.status()) == [
        "the gateway has no keys, so it admits anyone who can reach udp/station:7447"
    ]
    assert swarm.run(10, lambda: observer.status()["gateways"] == [])
