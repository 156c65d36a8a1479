"""Tests the verbs `close` and `reopen` over real topics."""

from dataclasses import replace

import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticStatus
from support.ros import status_message
from support.station import kill
from support.swarms import rooms
from visualization_msgs.msg import MarkerArray

from swarm_tasks.nodes.markers import MarkersNode
from swarm_tasks.operation import operator as operator_module
from swarm_tasks.operation.commands import Commands
from swarm_tasks.operation.doctor import diagnose
from swarm_tasks.topics import Heartbeat, Sender

pytestmark = pytest.mark.ros


def test_a_closed_area_is_confirmed_and_survives_restarts_until_it_is_reopened(ros, monkeypatch):
    policy = rooms(0, 1, law="certified")
    ros.node.link.publisher(ros.node.runtime.channels.policy).publish(policy)
    left, top = policy.scenario.polygons[1][0][0], 99
    agent = ros.start("swarm_agent", "tb", pose="none", region="a")
    counter = ros.start("swarm_counter")
    commands = Commands(ros.spinner, "/swarm")
    monitor = commands.monitor
    ros.add(MarkersNode())
    markers = ros.listen(MarkerArray, ros.topics.markers)
    ros.wait(monitor.roster.robots)

    code, output = ros.cli("close", "wet", f"{left},-1", f"{top},{top}")
    assert (code, output["unconfirmed"], output["closures"][0]["name"]) == (0, [], "wet")
    assert "leaves no room in b" in output["consequences"][0]
    ros.wait(lambda: monitor.status()["unreachable"])
    assert "closed_off" in [finding.code for finding in diagnose(monitor)]
    ros.wait(lambda: markers and "wet" in [marker.text for marker in markers[-1].markers])

    # With the counter dead, the new agent can only have the area from its disk.
    [old] = monitor.roster.robots()
    kill(counter)
    kill(agent)
    ros.start("swarm_agent", "tb", pose="none", region="a")
    ros.wait(lambda: any(each.instance != old.instance for each in monitor.roster.robots()))
    assert monitor.roster.robots()[-1].closures == old.closures
    orders = []
    ros.node.link.subscribe(ros.node.runtime.channels.orders, orders.append)
    ros.start("swarm_counter")
    ros.wait(
        lambda: (
            orders and (orders[-1].sender, orders[-1].closures) == (Sender.COUNTER, old.closures)
        )
    )

    assert commands.reopen("wet") == (1, [])
    ros.wait(lambda: not orders[-1].closures.closed)
    assert monitor.status()["closures"] == monitor.status()["unreachable"] == []

    # An agent of an older release sends heartbeats, but never echoes an order.
    publisher = ros.publisher(DiagnosticStatus, ros.topics.robots)
    ros.node.every(0.1, lambda: publisher.publish(status_message(Heartbeat("older", "a"))))
    ros.wait(lambda: len(monitor.roster.robots()) == 2)
    quick = replace(operator_module._TUNING, confirmation_timeout=0.5)
    monkeypatch.setattr(operator_module, "_TUNING", quick)
    asked, unconfirmed = commands.close("wet", [(0, 0), (1, 1)])
    assert asked == 2 and "older" in unconfirmed
