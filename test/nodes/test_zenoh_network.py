"""A test of the Zenoh link over lossy radios, with each robot in a network namespace."""

import pytest
from support import watched_agents
from support.network import private_network
from support.policies import certified

from swarm_tasks.bringup.processes import Process

pytestmark = [pytest.mark.ros, pytest.mark.network]

ROBOTS = ["tb1", "tb2", "tb3", "tb4"]


@pytest.fixture
def network():
    with private_network() as network:
        yield network


def test_a_standby_counts_when_the_station_is_cut_off_and_the_rest_reach_the_target(network, ros):
    """A robot is cut off with the station, so the target for the others needs a move."""
    pytest.importorskip("zenoh")
    reports = watched_agents.Reports()

    def start(host, name, command):
        variables = {"ROS_DOMAIN_ID": network.hosts.index(host), "ROS_HOME": ros.folder / host}
        return ros.start_command(name, network.command(host, command, **variables))

    def is_counted(names):
        reports.update()
        states = [(each.enabled, each.halt, each.size) for each in reports.latest(names)]
        return states == [(True, "", len(names))] * len(names)

    # Four robots are within rounding of this target with two in c, and three only with one in each.
    policy = certified((0.3, 0.3, 0.4), robots=len(ROBOTS), max_rate=1, placed=False)
    policy.save(path := ros.folder / "policy.json")
    for host in "station", *ROBOTS:
        network.join(host)
    network.impair(ROBOTS, loss=0.1, jitter=0.05, seed=1)
    station, standby = (f"udp/{network.address(host)}:7447" for host in ("station", "tb1"))
    for process in (
        Process("swarm_gateway", {"listen": station}),
        Process("swarm_design", {"policy": str(path), "autostart": True}),
        Process("swarm_counter"),
    ):
        start("station", process.name, process.command())
    agents = {}
    for name, region in zip(ROBOTS, "ccba", strict=True):
        parameters = {"pose": "none", "region": region, "link": f"{station},{standby}", "seed": 1}
        parameters |= {"standby": True, "listen": standby} if name == "tb1" else {}
        agents[name] = start(name, name, watched_agents.command({name: parameters}))
        reports.follow(agents[name])
    ros.wait(lambda: is_counted(ROBOTS) and any(ros.folder.glob("tb1/**/standby/*")))
    assert reports.moves(ROBOTS) == 0

    *rest, cut_off = ROBOTS
    network.split_off("station", cut_off)
    ros.wait(lambda: is_counted(rest) and reports.counts(rest) == {"a": 1, "b": 1, "c": 1})
    assert "takes over the counting" in agents["tb1"].output()
    (left_behind,) = reports.latest([cut_off])
    assert (left_behind.halt, left_behind.moves) == ("stale_counts", 0)
