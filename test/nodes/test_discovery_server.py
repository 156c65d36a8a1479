"""Tests with a real Fast DDS discovery server on loopback, configured as for a TurtleBot 4."""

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
GUID_PREFIX = "44.53.00.5f.45.50.52.4f.53.49.4d.41"  # of server 0
LOCATOR = "<locator><udpv4><address>127.0.0.1</address><port>{}</port></udpv4></locator>"
SERVER_SETTINGS = f"""<prefix>{GUID_PREFIX}</prefix><builtin>
  <discovery_config><discoveryProtocol>SERVER</discoveryProtocol></discovery_config>
  <metatrafficUnicastLocatorList>{LOCATOR}</metatrafficUnicastLocatorList></builtin>"""
SERVER_PROGRAM = (
    "import rclpy, signal; rclpy.init(); node = rclpy.create_node('server'); signal.pause()"
)
PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")


def write_profile(folder, name, settings):
    """Writes a Fast DDS profile. Returns the `NAME=value` assignments that select it."""
    (folder / name).write_text(PROFILE.format(settings))
    return [f"{variable}={folder / name}" for variable in PROFILE_VARIABLES]


@pytest.fixture
def port(ros, monkeypatch):
    """Starts a discovery server and provides its port. Later processes are its plain clients."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    profile = write_profile(ros.folder, "server.xml", SERVER_SETTINGS.format(port))
    # A server uses no multicast, and under LOCALHOST it would be given a second locator.
    profile.append("ROS_AUTOMATIC_DISCOVERY_RANGE=SYSTEM_DEFAULT")
    ros.start_command("server", ["env", *profile, sys.executable, "-c", SERVER_PROGRAM])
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


def wait_for_target(ros):
    ros.cli_until(lambda status: status.get("on_target") and status["counts"] == [0, 1], "status")


def wait_for_finding(ros, key, text):
    ros.cli_until(lambda report: any(text in each[key] for each in report["findings"]), "doctor")


def test_a_robot_that_is_a_plain_client_drives_and_the_operators_tools_find_it(ros, port):
    start_swarm(ros, "twist")  # not the type that the agent tries first
    recorder = ros.start("swarm_recorder", out=str(ros.folder / "bag"))
    view = ros.start("swarm_view")
    ros.wait(lambda: "Live view" in view.output())
    wait_for_target(ros)
    lost = ros.start("swarm_agent", "lost", command="twist")
    assert not ros.node.count_publishers(ros.topics.robots), "discovery bypassed the server"
    wait_for_finding(ros, "problem", "nothing subscribes to /lost/cmd_vel")
    assert lost.running
    address = re.search(r"Live view: (\S+/)", view.output())[1]
    with urllib.request.urlopen(f"{address}events") as stream:
        x_matches = (re.search(rb'"x": ?\[null, ?([\d.]+)', line) for line in islice(stream, 100))
        assert any(match and float(match[1]) > 2 for match in x_matches)
    recorder.popen.terminate()
    ros.wait(lambda: not recorder.running)
    assert "/robot_1/odom" in (ros.folder / "bag" / "metadata.yaml").read_text()


def test_tools_that_a_profile_forces_to_be_plain_clients_name_the_setting_to_change(
    ros, port, monkeypatch
):
    server = LOCATOR.format(port)
    if int(version("rclpy").partition(".")[0]) < 9:  # before Fast DDS 3
        server = f"""<RemoteServer prefix="{GUID_PREFIX}">
          <metatrafficUnicastLocatorList>{server}</metatrafficUnicastLocatorList></RemoteServer>"""
    client = f"""<builtin><discovery_config><discoveryProtocol>CLIENT</discoveryProtocol>
      <discoveryServersList>{server}</discoveryServersList></discovery_config></builtin>"""
    with monkeypatch.context() as patch:
        patch.delenv("ROS_DISCOVERY_SERVER")
        for setting in write_profile(ros.folder, "client.xml", client):
            patch.setenv(*setting.split("="))
        start_swarm(ros, "twist_stamped")
        tools = ros.start("swarm_recorder", out=str(ros.folder / "bag")), ros.start("swarm_view")
        remedy = f"change CLIENT to SUPER_CLIENT in {ros.folder / 'client.xml'}"
        ros.wait(lambda: all(remedy in tool.output() for tool in tools))
        wait_for_target(ros)
        wait_for_finding(ros, "remedy", remedy)
