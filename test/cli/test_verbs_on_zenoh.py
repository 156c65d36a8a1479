"""The verbs on a swarm with real nodes on Zenoh, with its station and without."""

import pytest
from support.policies import relay
from support.zenoh_links import free_endpoint

pytest.importorskip("rclpy")
pytest.importorskip("zenoh")

from support.station import kill

from swarm_tasks.operation.commands import Commands, NoAnswerError
from swarm_tasks.operation.doctor import diagnose
from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.operation.order_report import give_order
from swarm_tasks.zenoh_link.certificates import update_fleet
from swarm_tasks.zenoh_link.settings import LinkSettings

pytestmark = [pytest.mark.ros, pytest.mark.slow]


def test_a_swarm_is_diagnosed_stopped_and_started_while_its_station_and_robots_leave(ros):
    fleet, gateway, router = ros.folder / "fleet", free_endpoint("udp"), free_endpoint("udp")
    update_fleet(fleet, ["tb1", "tb2", "tb3"], ["tb1"])
    link, keys = f"{gateway},{router}", str(fleet / "station")
    policy = relay((1, 0, 0), robots=3, max_rate=1.0, latency=1.2, placed=False)
    policy.save(ros.folder / "policy.json")
    on_ros = ros.add(Monitor("/swarm"))
    on_zenoh = Commands(ros.spinner, "/swarm", LinkSettings.parse(link, keys=keys))

    def agent(name, **parameters):
        parameters |= {"pose": "none", "region": "a", "keys": str(fleet / "robots" / name)}
        return ros.start("swarm_agent", name, link=link, **parameters)

    def problems(monitor):
        return {finding.code or finding.problem for finding in diagnose(monitor)}

    def wait_for_health(monitor, counter):
        ros.wait(lambda: monitor.status()["counter"] == counter and not problems(monitor))

    gateway_node = ros.start("swarm_gateway", listen=gateway, keys=keys)
    station = [
        ros.start("swarm_design", policy=str(ros.folder / "policy.json"), autostart=True),
        ros.start("swarm_counter"),
    ]
    ros.wait(lambda: "empty_gateway" in problems(on_ros))
    without_keys = ros.start_verb("stop", "--link", link)
    agent("tb1", standby=True, listen=router)
    others = [agent("tb2"), agent("tb3")]
    wait_for_health(on_ros, "station")
    assert on_ros.status()["gateways"] == [{"listen": gateway, "keys": True}]

    for node in station:
        kill(node)
    wait_for_health(on_ros, "standby")
    ros.wait(lambda: not without_keys.running)
    assert without_keys.popen.returncode == 1
    assert without_keys.output().count(f"no router answers at {link}") == 1

    kill(gateway_node)
    ros.wait(lambda: not on_ros.roster.heard(on_ros.now()))
    wait_for_health(on_zenoh.monitor, "standby")
    code, report = ros.cli("stop", "--link", link, "--keys", keys)
    assert (code, report["robots"], report["enabled"]) == (0, 3, False)
    assert (report["active_standby"], report["target"]) == ("tb1", [3, 0, 0])
    assert on_zenoh.start() == (3, [])
    with pytest.raises(NoAnswerError, match="only the design node can retarget"):
        on_zenoh.retarget(["b=3"])

    for node in others:
        kill(node)
    ros.wait(lambda: {"minority", "no counter is running"} <= problems(on_zenoh.monitor))
    report = on_zenoh.run(
        give_order(on_zenoh.operator, "start", on_zenoh.monitor.runtime.steady_time())
    )
    assert "go on as the whole swarm" in report.warning_lines()[0]
    assert (report.status["active_standby"], report.confirmation) == ("tb1", (3, ["tb2", "tb3"]))
    assert "minority" not in problems(on_zenoh.monitor)
