"""The hangs at ROS shutdown need rare timing in Fast DDS, so these tests check preconditions."""

import gc
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

import psutil
import rclpy
from std_msgs.msg import UInt32

from swarm_tasks.bringup.isolation import private_domain
from swarm_tasks.ros import executor
from swarm_tasks.ros.executor import spinning
from swarm_tasks.ros.middleware import stop_discovery_callbacks
from swarm_tasks.ros.node import SwarmNode

pytestmark = pytest.mark.ros


@pytest.fixture
def domain(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    with private_domain() as number:
        yield number


def has_port_in(domain):
    ports = {connection.laddr.port for connection in psutil.Process().net_connections("udp")}
    return any(10 <= port - 7400 - 250 * domain < 250 for port in ports)


def test_child_processes_are_ended_only_after_this_process_has_left_the_domain(domain):
    seen = []
    gc.disable()  # a collection would hide a node that was left behind
    try:
        with spinning([]) as spinner:
            for name in "abc":
                spinner.add(SwarmNode(name))
            spinner.afterwards.callback(lambda: seen.append(has_port_in(domain)))
            spinner.spin(timeout=0.05)
            seen.append(has_port_in(domain))
    finally:
        gc.enable()
    assert seen == [True, False]


def test_child_processes_are_ended_even_if_a_node_fails_to_close(domain):
    class Failing(SwarmNode):
        def close(self):
            raise OSError

    ended = []
    with pytest.raises(OSError), spinning([]) as spinner:
        spinner.add(Failing("a"))
        spinner.afterwards.callback(ended.append, True)
    rclpy.try_shutdown()
    assert ended


def test_discovery_callbacks_stop_before_the_nodes_are_destroyed(domain, monkeypatch):
    counts = []

    def stop_and_count_publishers(domain_id):
        assert stop_discovery_callbacks(domain_id)
        node.create_publisher(UInt32, "/late", 1)
        counts.extend(map(node.count_publishers, ("/early", "/late")))

    with spinning([]) as spinner:
        spinner.add(node := SwarmNode("a"))
        if "libfastdds.so.3.2" not in Path("/proc/self/maps").read_text():
            pytest.skip("the workaround applies only to Fast DDS 3.2")
        node.create_publisher(UInt32, "/early", 1)
        monkeypatch.setattr(executor, "stop_discovery_callbacks", stop_and_count_publishers)
    assert counts == [1, 0]
