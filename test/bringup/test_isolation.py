"""A private domain ignores what the user has set up for the lab's network."""

import json
import os
import socket
import subprocess
import sys

import pytest

from swarm_tasks.bringup.isolation import joining_script, localhost_only, private_domain

PROFILE = """<profiles xmlns="http://www.eprosima.com">
<participant profile_name="lab" is_default_profile="true"><rtps><builtin><initialPeersList>
<locator><udpv4><address>127.0.0.1</address><port>{}</port></udpv4></locator>
</initialPeersList></builtin></rtps></participant></profiles>"""
# Starts two DDS participants, and exits once one has discovered the other.
DISCOVERY_SCRIPT = """
import rclpy
from rclpy.executors import SingleThreadedExecutor
from swarm_tasks.bringup.isolation import private_domain
with private_domain():
    nodes = []
    for name in "ab":
        rclpy.init(context=(context := rclpy.Context()))
        nodes.append(rclpy.create_node(name, context=context))
    executor = SingleThreadedExecutor(context=context)
    while "a" not in nodes[1].get_node_names():
        executor.spin_once(timeout_sec=0.05)
"""


@pytest.mark.ros
def test_nodes_in_a_private_domain_discover_each_other_and_send_nothing_to_the_lab(tmp_path):
    pytest.importorskip("rclpy")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as lab:
        lab.bind(("127.0.0.1", 0))
        port = lab.getsockname()[1]
        (tmp_path / "DEFAULT_FASTDDS_PROFILES.xml").write_text(PROFILE.format(port))
        server = {"ROS_DISCOVERY_SERVER": f"127.0.0.1:{port}"}
        (tmp_path / "lab.json").write_text(json.dumps(server))
        settings = server | {
            "FASTDDS_ENVIRONMENT_FILE": str(tmp_path / "lab.json"),
            "ROS_SECURITY_ENABLE": "true",
            "ROS_SECURITY_STRATEGY": "Enforce",
            "ROS_SECURITY_KEYSTORE": str(tmp_path),
        }
        environment = os.environ | settings | {"PYTHONPATH": os.pathsep.join(sys.path)}
        environment.pop("SKIP_DEFAULT_XML_FILE", None)
        command = [sys.executable, "-c", DISCOVERY_SCRIPT]
        subprocess.run(command, cwd=tmp_path, env=environment, check=True, timeout=60)
        with pytest.raises(BlockingIOError):
            lab.recv(1, socket.MSG_DONTWAIT)


def test_the_joining_script_unsets_discovery_variables_that_only_the_joining_shell_has():
    with private_domain() as domain:
        script = joining_script()
    shell_environment = {
        "ROS_DISCOVERY_SERVER": "lab",
        "ROS2_EASY_MODE": "lab",
        "ROS_DOMAIN_ID": "0",
    }
    joined = subprocess.check_output(
        ["/bin/sh", "-c", f"{script}export -p"], env=shell_environment, text=True
    )
    assert not any(name in joined for name in ("ROS_DISCOVERY_SERVER", "ROS2_EASY_MODE"))
    assert f"ROS_DOMAIN_ID={domain}\n" in joined.replace("'", "").replace('"', "")


def test_the_environment_is_restored_after_a_private_domain(monkeypatch):
    monkeypatch.setenv("FASTDDS_ENVIRONMENT_FILE", "lab.json")
    before = dict(os.environ)
    with private_domain():
        assert "FASTDDS_ENVIRONMENT_FILE" not in os.environ
    assert dict(os.environ) == before


def test_a_simulation_in_the_users_own_domain_stays_local_and_keeps_its_security(monkeypatch):
    monkeypatch.setenv("FASTDDS_ENVIRONMENT_FILE", "lab.json")
    monkeypatch.setenv("ROS_SECURITY_ENABLE", "true")
    environment = os.environ | localhost_only()
    assert environment["FASTDDS_ENVIRONMENT_FILE"] == ""
    assert environment["ROS_SECURITY_ENABLE"] == "true"
