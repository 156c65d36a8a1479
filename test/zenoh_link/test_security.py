"""Only a fleet's members reach its router, and a robot speaks only for itself. All on loopback.

No test can wait for a message that must not arrive. So each waits until a member has exchanged
many messages in the same way, which were sent after the others began.
"""

import json
import shutil
from dataclasses import replace

import pytest
from support.policies import proportional
from support.zenoh_links import OnZenoh, free_endpoint, listen, repeat

from swarm_tasks.errors import InputError
from swarm_tasks.link.channels import HEARTBEAT, ORDERS, ExchangedPose, SwarmChannels
from swarm_tasks.topics import NO_CLOSURES, FleetSize, Heartbeat, Orders, Topics
from swarm_tasks.zenoh_link import keys
from swarm_tasks.zenoh_link.certificates import update_fleet
from swarm_tasks.zenoh_link.keys import Keys
from swarm_tasks.zenoh_link.sender_checks import SenderChecks

CHANNELS = SwarmChannels(Topics())
START = Orders(start="go")
ROUNDS = 15


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    """A fleet in which tb1 may stand by. The folder `revoked` has tb3's earlier keys."""
    folder = tmp_path_factory.mktemp("keys") / "fleet"
    update_fleet(folder, ["tb2", "tb3"], ["tb1"])
    shutil.copytree(folder / "robots/tb3", folder / "revoked")
    update_fleet(folder, ["tb3"], revoke=["tb3"])
    update_fleet(folder.with_name("other"), ["tb3"])
    return folder


@pytest.fixture(params=["tcp", "udp"])
def network(request):
    with OnZenoh(request.param) as network:
        yield network


def test_a_stranger_hears_nothing_and_moves_nothing(network, fleet, tmp_path):
    station = network.start_router(keys=fleet / "station")
    station.publisher(CHANNELS.policy).publish(proportional((0.5, 0.5)))
    repeat(network, station, CHANNELS.size, 1)
    # This client trusts the fleet's authority, so that only the router can refuse it.
    trusting = shutil.copytree(fleet.with_name("other") / "station", tmp_path / "trusting")
    shutil.copy(fleet / keys.AUTHORITY_FILE, trusting)
    folders = "", fleet.with_name("other") / "station", trusting, fleet / "revoked"
    overheard = []
    for folder in folders:
        stranger = network.open(network.endpoint, keys=folder, robot="tb3", echo=False)
        overheard += [listen(stranger, channel) for channel in (CHANNELS.size, CHANNELS.policy)]
        repeat(network, stranger, CHANNELS.orders, START)
        repeat(network, stranger, CHANNELS.heartbeats, Heartbeat("tb3", "a"))
    member = network.link(keys=fleet / "robots/tb2", robot="tb2")
    orders = listen(member, CHANNELS.repeated_orders), listen(station, CHANNELS.repeated_orders)
    policies, robots = listen(member, CHANNELS.policy), listen(station, CHANNELS.heartbeats)
    repeat(network, member, CHANNELS.heartbeats, Heartbeat("tb2", "a"))
    network.wait(lambda: policies and len(robots) > ROUNDS)
    assert {robot.name for robot in robots} == {"tb2"}
    assert not any(overheard) and not any(orders)


def test_a_tls_client_without_a_certificate_gets_no_session(fleet):
    zenoh = pytest.importorskip("zenoh")
    with OnZenoh() as network:
        network.start_router(keys=fleet / "station")
        tls = {"root_ca_certificate": str(fleet / keys.AUTHORITY_FILE)}
        config = {
            "mode": "client",
            "connect": {"endpoints": [network.endpoint.replace("tcp", "tls")]},
            "scouting": {"multicast": {"enabled": False}},
            "transport": {"link": {"tls": tls | {"verify_name_on_connect": False}}},
        }
        with pytest.raises(zenoh.ZError, match="Unable to connect"):
            zenoh.open(zenoh.Config.from_json5(json.dumps(config))).close()
        assert network.link(keys=fleet / "robots/tb2", robot="tb2").connection.session


def test_a_robot_gives_no_orders_and_speaks_for_no_other(network, fleet):
    station = network.start_router(keys=fleet / "station")
    forbidden = {
        CHANNELS.repeated_orders: START,
        CHANNELS.enabled: True,
        CHANNELS.policy: proportional((0.5, 0.5)),
        CHANNELS.standby_policy: proportional((0.5, 0.5)),
        CHANNELS.count("a"): 9,
        CHANNELS.size: 9,
    }
    neighbour = network.link(keys=fleet / "robots/tb3", robot="tb3")
    obeyed = [listen(link, channel) for link in (station, neighbour) for channel in forbidden]
    robots, poses = listen(station, CHANNELS.heartbeats), listen(neighbour, CHANNELS.poses("a"))
    for sender in ("tb2", "tb1", ""):  # it tries its own name, a standby's and the station's
        link = network.link(keys=fleet / "robots/tb2", robot=sender)
        for channel, value in forbidden.items():
            repeat(network, link, channel, value)
        for name in ("tb1", "tb2"):
            repeat(network, link, CHANNELS.heartbeats, Heartbeat(name, "a"))
            repeat(network, link, CHANNELS.poses("a"), ExchangedPose(0, name, 0, 0))
    network.wait(lambda: len(robots) > ROUNDS and len(poses) > ROUNDS)
    assert {robot.name for robot in robots} == {pose.robot for pose in poses} == {"tb2"}
    assert not any(obeyed)


def test_a_robot_cannot_pose_as_a_router_and_a_standby_can(network, fleet, tmp_path):
    forged = shutil.copytree(fleet / "robots/tb2", tmp_path / "forged")
    for name in (keys.IDENTITY_FILE, keys.MEMBERS_FILE):
        shutil.copy(fleet / "robots/tb1" / name, forged)
    impostor = network.start_router(keys=forged, robot="tb2")
    repeat(network, impostor, CHANNELS.size, 2)
    second = free_endpoint(network.endpoint[:3])
    routers = f"{network.endpoint},{second}"
    sizes = listen(network.open(routers, keys=fleet / "robots/tb3", robot="tb3"), CHANNELS.size)
    standby = network.open(listen=second, keys=fleet / "robots/tb1", robot="tb1")
    repeat(network, standby, CHANNELS.size, 1)
    network.wait(lambda: len(sizes) > ROUNDS)
    assert set(sizes) == {1}


def test_orders_in_a_heartbeat_need_the_operator_or_a_second_robot():
    closures = NO_CLOSURES.with_order("spill", (0, 1, 1j))
    stopped = Heartbeat("tb1", "a", enabled=False, stops=(("s", 1.0),), closures=closures)
    running = Heartbeat("tb1", "a", enabled=True, policy="p", quorum=FleetSize(0, 1))

    def believed(checks, robot):
        data = checks.checked(CHANNELS.heartbeats, robot.name, HEARTBEAT.encode(robot))
        return HEARTBEAT.decode(data)

    checks = SenderChecks(Topics())
    for _ in range(2):
        assert believed(checks, running) == Heartbeat("tb1", "a")
        assert believed(checks, stopped) == replace(stopped, stops_kept=True, closures=NO_CLOSURES)
    assert believed(checks, replace(stopped, name="tb2")) == replace(stopped, name="tb2")
    checks = SenderChecks(Topics())
    given = Orders(
        stops={"s": 0.0}, start="go", closures=closures, policy="p", quorum=running.quorum
    )
    checks.observe(CHANNELS.orders, ORDERS.encode(given))
    assert [believed(checks, robot) for robot in (stopped, running)] == [stopped, running]


def test_one_certificate_cannot_stand_for_many_robots_but_its_agent_may_restart():
    times = iter([0, 0, 0, 6])
    checks = SenderChecks(Topics(), lambda: next(times))

    def send(instance):
        data = HEARTBEAT.encode(Heartbeat("tb1", "a", instance=instance))
        return checks.checked(CHANNELS.heartbeats, "tb1", data) == data

    assert send("first") and send("second")
    with pytest.raises(InputError, match="too many agents"):
        send("third")
    assert send("third")


def test_keys_are_private_and_belong_to_one_computer(fleet):
    private = [fleet / "authority_key.pem", *fleet.rglob(keys.PRIVATE_KEY_FILE)]
    assert len(private) > 4 and all(path.stat().st_mode & 0o077 == 0 for path in private)
    robot = Keys.read(fleet / "robots/tb2")
    with pytest.raises(InputError, match="is for tb2, and not for tb3"):
        robot.require_holder("tb3")
    with pytest.raises(InputError, match="does not let tb2 stand by"):
        robot.require_holder("tb2", standby=True)
    with pytest.raises(InputError, match="not one computer's folder"):
        Keys.read(fleet)
