"""Real nodes on both links in one swarm, with a standby robot on each."""

import psutil
import pytest
from support.policies import relay
from support.zenoh_links import free_endpoint

from swarm_tasks.bringup.processes import Process

pytestmark = [pytest.mark.ros, pytest.mark.slow, pytest.mark.every_distribution]


def test_standbys_on_either_link_count_for_robots_on_both(ros, python):
    pytest.importorskip("zenoh")
    from support.station import kill

    from swarm_tasks.operation.monitor import Monitor

    gateway, router = free_endpoint(), free_endpoint()
    relay((0, 0.5, 0.5), max_rate=1.0, latency=1.2, placed=False).save(ros.folder / "policy.json")
    monitor, counters = ros.add(Monitor("/swarm")), []

    def on_orders(orders):
        if orders.is_from_active_counter:
            counters.append(orders.standby or "station")

    def agent(name, **parameters):
        return ros.start("swarm_agent", name, pose="none", region="a", **parameters)

    def wait_for(counter, *counts):
        counters.clear()
        ros.wait(lambda: counters[-3:] == [counter] * 3 and monitor.at_rest(), timeout=90)
        assert monitor.counts.fresh_counts() == list(counts)

    monitor.link.subscribe(monitor.runtime.channels.repeated_orders, on_orders)
    # This agent has only a robot's libraries, and so has the counter that it starts.
    standby = {"pose": "none", "region": "a", "link": gateway, "listen": router, "standby": True}
    first = ros.start_command(
        "tb1", [*python, *Process("swarm_agent", standby, "tb1").command()[1:]]
    )
    agent("tb2", link=f"{gateway},{router}")
    agent("tb3", standby=True)
    agent("tb4")
    ros.start("swarm_gateway", listen=gateway)
    design = ros.start("swarm_design", policy=str(ros.folder / "policy.json"), autostart=True)
    counter = ros.start("swarm_counter")
    wait_for("station", 0, 2, 2)

    kill(counter)
    kill(design)
    agent("tb5")  # it gets the policy and the start from Zenoh, through the gateway
    agent("tb6", link=gateway)
    ros.wait(lambda: len(monitor.roster.robots()) == 6)
    wait_for("tb1", 0, 3, 3)

    [standby_counter] = psutil.Process(first.popen.pid).children()
    kill(first)
    agent("tb7", link=gateway)
    ros.wait(lambda: "tb7" in monitor.roster.names() and "tb1" in monitor.silent())
    ros.wait(lambda: len(monitor.roster.robots()) == 6)
    wait_for("tb3", 0, 3, 3)
    assert not standby_counter.is_running() or standby_counter.status() == psutil.STATUS_ZOMBIE
    code, stopped = ros.cli("stop")
    assert (code, stopped["robots"], stopped["unconfirmed"]) == (1, 6, ["tb1"])
