"""Under a real Fast DDS discovery server on loopback, set up as for a TurtleBot 4."""

import json
import re
import socket
import sys
import urllib.request
from importlib.metadata import version
from itertools import islice

import pytest
from support.policies import certified

pytestmark = [pytest.mark.ros, pytest.mark.network]

PROFILE = """<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="p" is_default_profile="true"><rtps>{}</rtps></participant>
</profiles>"""
PREFIX = "44.53.00.5f.45.50.52.4f.53.49.4d.41"  # of server 0
LOCATOR = "<locator><udpv4><address>127.0.0.1</address><port>{}</port></udpv4></locator>"
SERVER = f"""<prefix>{PREFIX}</prefix><builtin>
  <discovery_config><discoveryProtocol>SERVER</discoveryProtocol></discovery_config>
  <metatrafficUnicastLocatorList>{LOCATOR}</metatrafficUnicastLocatorList></builtin>"""
SERVE = "import rclpy, signal; rclpy.init(); node = rclpy.create_node('server'); signal.pause()"
FILES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")


def with_profile(folder, name, settings):
    (folder / name).write_text(PROFILE.format(settings))
    return [f"{variable}={folder / name}" for variable in FILES]


@pytest.fixture
def port(ros, monkeypatch):
    """From here on, what the test starts is a plain client of the server on this port."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    profile = with_profile(ros.folder, "server.xml", SERVER.format(port))
    # A server uses no multicast, and under LOCALHOST it would be given a second locator.
    profile.append("ROS_AUTOMATIC_DISCOVERY_RANGE=SYSTEM_DEFAULT")
    ros.start_command("server", ["env", *profile, sys.executable, "-c", SERVE])
    with monkeypatch.context() as patch:
        patch.setenv("ROS_DISCOVERY_SERVER", f"127.0.0.1:{port}")
        patch.setenv("ROS_SUPER_CLIENT", "False")
        yield port


def start_swarm(ros, command):
    policy = certified((0, 1), robots=1, max_rate=1.0)
    policy.save(ros.folder / "policy.json")
    floor = {"grid": {"rows": 1, "columns": 2, "cell": 2}, "initial": [1, 0], "target": [0, 1]}
    (ros.folder / "floor.yaml").write_text(json.dumps(floor | {"robots": 1}))
    ros.start("swarm_sim", scenario=str(ros.folder / "floor.yaml"), command=command, scan=True)
    ros.start("swarm_agent", "robot_1")
    ros.start("swarm_counter")
    ros.start("swarm_design", policy=str(ros.folder / "policy.json"), autostart=True)


def on_target(ros):
    statuses = (ros.cli("status")[1] for _ in range(12))
    return any(status.get("on_target") and status["counts"] == [0, 1] for status in statuses)


def test_a_plain_client_drives_and_the_operators_tools_see_it(ros, port):
    start_swarm(ros, "twist")  # not the type that the agent tries first
    recorder = ros.start("swarm_recorder", out=str(ros.folder / "bag"))
    view = ros.start("swarm_view")
    ros.wait(lambda: "Live view" in view.output())
    assert on_target(ros)
    lost = ros.start("swarm_agent", "lost", command="twist")
    assert not ros.node.count_publishers(ros.topics.robots), "it is found only through the server"
    problems = [finding["problem"] for finding in ros.cli("doctor")[1]["findings"]]
    assert "nothing subscribes to /lost/cmd_vel" in problems and lost.running
    address = re.search(r"Live view: (\S+/)", view.output())[1]
    with urllib.request.urlopen(f"{address}events") as stream:
        places = (re.search(rb'"x": ?\[null, ?([\d.]+)', line) for line in islice(stream, 100))
        assert any(place and float(place[1]) > 2 for place in places)
    recorder.popen.terminate()
    ros.wait(lambda: not recorder.running)
    assert "/robot_1/odom" in (ros.folder / "bag" / "metadata.yaml").read_text()


def test_where_a_profile_keeps_them_plain_clients_the_tools_say_what_to_set(ros, port, monkeypatch):
    server = LOCATOR.format(port)
    if int(version("rclpy").partition(".")[0]) < 9:  # before Fast DDS 3
        server = f"""<RemoteServer prefix="{PREFIX}">
          <metatrafficUnicastLocatorList>{server}</metatrafficUnicastLocatorList></RemoteServer>"""
    client = f"""<builtin><discovery_config><discoveryProtocol>CLIENT</discoveryProtocol>
      <discoveryServersList>{server}</discoveryServersList></discovery_config></builtin>"""
    with monkeypatch.context() as patch:
        patch.delenv("ROS_DISCOVERY_SERVER")
        for setting in with_profile(ros.folder, "client.xml", client):
            patch.setenv(*setting.split("="))
        start_swarm(ros, "twist_stamped")
        tools = ros.start("swarm_recorder", out=str(ros.folder / "bag")), ros.start("swarm_view")
        remedy = f"change CLIENT to SUPER_CLIENT in {ros.folder / 'client.xml'}"
        ros.wait(lambda: all(remedy in tool.output() for tool in tools))
        assert on_target(ros)
        assert any(remedy in finding["remedy"] for finding in ros.cli("doctor")[1]["findings"])
