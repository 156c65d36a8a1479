"""The processes that the Zenoh link's launch arguments give, and the values that are refused."""

import socket

import pytest
from support.links import InProcess
from support.zenoh_links import free_endpoint

from swarm_tasks.bringup.deployment_plan import robot_plan, station_plan
from swarm_tasks.bringup.plan import simulation_plan
from swarm_tasks.errors import InputError
from swarm_tasks.parameters import GivenParameters
from swarm_tasks.simulation.hosting import Host

pytest.importorskip("zenoh")
certificates = pytest.importorskip("swarm_tasks.zenoh_link.certificates")

LINK = "udp/127.0.0.1:7447"


@pytest.fixture(autouse=True)
def fleet(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    certificates.update_fleet(tmp_path / "fleet", ["tb1", "tb2"], ["tb1"])
    return tmp_path / "fleet"


def parameters(plan):
    return {process.executable: process.parameters for process in plan}


def test_a_station_gets_a_gateway_only_with_link_and_keys_get_absolute_paths(fleet):
    assert "swarm_gateway" not in parameters(station_plan(scenario="lab"))
    link = free_endpoint("udp")
    plan = station_plan(scenario="lab", swarm="blue", link=link, keys="fleet/station")
    expected = {"swarm": "/blue", "listen": link, "keys": str(fleet / "station")}
    assert parameters(plan)["swarm_gateway"] == expected
    # An enclosing group may set `link`.
    [agent] = robot_plan("tb2", keys="fleet/robots/tb2", link="", standby="")
    assert agent.parameters["keys"] == str(fleet / "robots/tb2")


def test_simulated_agents_reach_their_gateway_on_loopback_and_use_the_wall_clock():
    plan = parameters(simulation_plan(link="zenoh"))
    assert plan["swarm_host"]["host"] == "1-100"
    assert plan["swarm_host"]["link"] == plan["swarm_gateway"]["listen"]
    assert plan["swarm_gateway"]["listen"].startswith("tcp/127.0.0.1:")
    assert not any("lockstep" in each for each in plan.values())
    with pytest.raises(InputError, match="split by host"):
        simulation_plan("lab", link="zenoh", host="1-2")


@pytest.mark.parametrize(
    ("robot", "arguments", "cause"),
    [
        ("", {"link": "zenoh"}, "^link: 'zenoh' is not an endpoint"),
        ("", {"keys": "fleet/station"}, "set `link` too"),
        ("", {"link": LINK, "keys": "fleet/robots/tb1"}, "for tb1, and not for the station"),
        ("tb2", {"link": "udp/0.0.0.0:7447"}, "names no computer"),
        ("tb2", {"link": LINK, "listen": LINK}, "standby:=true"),
        ("tb2", {"standby": "maybe"}, "^standby: "),
        ("tb2", {"link": LINK, "keys": "fleet/robots/tb1"}, "for tb1, and not for tb2"),
        ("tb2", {"link": LINK, "keys": "fleet/robots/tb2", "standby": "true"}, "let tb2 stand by"),
    ],
)
def test_a_bad_value_is_refused_in_the_plan(robot, arguments, cause):
    with pytest.raises(InputError, match=cause):
        robot_plan(robot, **arguments) if robot else station_plan(scenario="lab", **arguments)


@pytest.mark.parametrize(
    ("protocol", "kind"), [("tcp", socket.SOCK_STREAM), ("udp", socket.SOCK_DGRAM)]
)
def test_a_port_that_is_in_use_is_refused_in_the_plan(protocol, kind):
    with socket.socket(type=kind) as user:
        user.bind(("127.0.0.1", 0))
        endpoint = f"{protocol}/127.0.0.1:{user.getsockname()[1]}"
        with pytest.raises(InputError, match=f"^link: cannot listen on {endpoint}: .* in use"):
            station_plan(scenario="lab", link=endpoint)
        with pytest.raises(InputError, match=f"^listen: cannot listen on {endpoint}"):
            robot_plan("tb1", link=LINK, standby="true", listen=endpoint)


@pytest.mark.parametrize("given", [{"standby": True}, {"listen": LINK}, {"keys": "fleet/station"}])
def test_a_host_refuses_what_only_one_robot_can_have(given):
    host = GivenParameters({"scenario": "lab", "link": LINK} | given)
    with pytest.raises(InputError, match=f"^{next(iter(given))}: a host's robots cannot share it"):
        Host(InProcess().runtime(), host)
