"""Each robot is a host of its own, on a bridge that exists only inside the test's namespaces."""

import json
import re
import sys
from pathlib import Path

import pytest
from support.network import FLOOR, NoNetworkError, private_network
from support.policies import certified, row

from swarm_tasks import design_policy, load_scenario
from swarm_tasks.bringup.plan import simulation_plan
from swarm_tasks.bringup.processes import Process
from swarm_tasks.control.laws.paper import OpenLoop
from swarm_tasks.control.policy import Policy

pytestmark = [pytest.mark.ros, pytest.mark.network]

ROBOTS = 4
NOTHING = {"counts": None, "robots": [], "heartbeats": {}, "speeds": {}, "contacts": None}
OBSERVER = Path(__file__).parents[1] / "support" / "observer.py"


@pytest.fixture
def network():
    try:
        with private_network() as network:
            yield network
    except NoNetworkError as error:
        pytest.skip(str(error))


def start(ros, network, host, process):
    return ros.start_command(process.name, network.command(host, process.command()))


def station(ros, network, policy):
    """Gives a function for what an observer there has last seen."""
    policy.save(path := ros.folder / "policy.json")
    network.join("station")
    for node in ("swarm_design", {"policy": str(path), "autostart": True}), ("swarm_counter", {}):
        start(ros, network, "station", Process(*node))
    return observe(ros, network, "station")


def observe(ros, network, host, *topics):
    command = network.command(host, [sys.executable, OBSERVER, *topics])
    observer = ros.start_command("observer", command)

    def seen():
        lines = [line for line in observer.output().split("\n")[:-1] if line.startswith("{")]
        return json.loads(lines[-1]) if lines else NOTHING

    return seen


def test_a_robot_that_is_cut_off_during_a_stop_is_named_and_does_not_move_again(network, ros):
    seen = station(ros, network, Policy(OpenLoop(row((0.5, 0.5), robots=1, placed=False))))
    network.join("tb")
    agent = start(ros, network, "tb", Process("swarm_agent", {"pose": "none", "region": "a"}, "tb"))
    ros.wait(lambda: [moves > 1 for _, _, moves in seen()["robots"]] == [True])
    network.lose("tb", 100)
    ros.wait(lambda: "stale counts" in agent.output() and not seen()["robots"])
    watch = network.command("tb", [sys.executable, OBSERVER])  # on its side of the gap
    beside = ros.start_command("beside", watch)
    stop = [sys.executable, "-m", "swarm_tasks.cli", "stop"]
    stop = ros.start_command("stop", network.command("station", stop))
    ros.wait(lambda: not stop.running and '"stale counts", true' in beside.output())
    assert stop.popen.returncode == 1 and "NOT confirmed by tb" in stop.output()
    (moves,) = set(re.findall(r'"stale counts", true, (\d+)', beside.output()))
    network.lose("tb", 0)
    ros.wait(lambda: [robot[:2] for robot in seen()["robots"]] == [["not enabled", False]])
    assert seen()["robots"][0][2] == int(moves)


def test_the_swarm_ends_on_target_through_packet_loss_and_a_partition(network, ros):
    def rests_at(*counts):
        ros.wait(lambda: seen()["counts"] == list(counts) and seen()["at_rest"], timeout=120)

    seen = station(ros, network, certified((0, 0.5, 0.5), robots=ROBOTS, max_rate=1, placed=False))
    robots = [f"tb{n}" for n in range(ROBOTS)]
    agents = []
    for name in robots:
        network.join(name)
        network.lose(name, 20)
        agent = Process("swarm_agent", {"pose": "none", "region": "a"}, name)
        agents.append(start(ros, network, name, agent))
    rests_at(0, 2, 2)

    for name in robots[1:]:
        network.lose(name, 100)
    rests_at(0, 1, 0)
    assert all("standing still: stale counts" in agent.output() for agent in agents[1:])

    for name in robots[1:]:
        network.lose(name, 20)
    rests_at(0, 2, 2)


CORRIDOR = """
robots: 4
grid: {rows: 1, columns: 3, cell: 1.6}
initial: [4, 0, 0]
target: [0, 2, 2]
control: {law: certified, max_rate: 1}
robot: {radius: 0.1, max_speed: 0.5, max_turn: 3}
"""


@pytest.fixture
def corridor(tmp_path):
    (tmp_path / "corridor.yaml").write_text(CORRIDOR)
    return str(tmp_path / "corridor.yaml")


def arrived(seen):
    return seen["counts"] == [0, 2, 2] and seen["at_rest"]


def test_robots_drive_and_trade_poses_through_loss_a_cut_and_a_stop(network, ros, corridor):
    """They have no scanners, and with `avoid:=none` they collide."""

    def verb(word):
        command = network.command("station", [sys.executable, "-m", "swarm_tasks.cli", word])
        return ros.start_command(word, command)

    def driving():
        return [topic.split("/")[1] for topic, speed in floor()["speeds"].items() if speed]

    names = [f"robot_{n}" for n in range(1, ROBOTS + 1)]
    seen = station(ros, network, design_policy(load_scenario(corridor), search=False))
    network.lose("station", 30, sent=False)
    network.join(FLOOR)
    start(ros, network, FLOOR, Process("swarm_sim", {"scenario": corridor, "seed": 1}))
    floor, agents = observe(ros, network, FLOOR, *(f"/{name}/odom" for name in names)), {}
    for name in names:
        network.join(name)
        network.lose(name, 30, sent=False)
        agent = Process("swarm_agent", {"avoid": "poses", "overhang": 0}, name)
        agents[name] = start(ros, network, name, agent)
    moving = []
    ros.wait(lambda: moving.extend(driving()) or moving, timeout=120)
    network.lose(cut := moving[0], 100)
    # In a crowd it may pause of itself, and the station's observer may never have heard it.
    ros.wait(lambda: floor()["heartbeats"].get(cut, {}).get("away") and cut not in driving())
    ros.wait(lambda: cut not in seen()["heartbeats"])
    assert "standing still: stale counts" in agents[cut].output()

    stop = verb("stop")
    ros.wait(lambda: [enabled for _, enabled, _ in seen()["robots"]] == [False] * (ROBOTS - 1))
    ros.wait(lambda: not (driving() or stop.running))
    network.lose(cut, 30, sent=False)
    ros.wait(lambda: [enabled for _, enabled, _ in seen()["robots"]] == [False] * ROBOTS)
    for _ in range(3):  # as an operator would, if a late copy of the stop has overtaken it
        started = verb("start")
        ros.wait(lambda: not started.running)  # noqa: B023
        if all(enabled for _, enabled, _ in seen()["robots"]):
            break
    ros.wait(lambda: arrived(seen()) and not driving(), timeout=150)
    assert floor()["contacts"] == 0


def test_a_simulation_split_over_two_hosts_ends_on_target(network, ros, corridor):
    for host, part in ("one", "1-2"), ("two", "3-4"):
        network.join(host)
        for process in simulation_plan(corridor, host=part, seed=1, avoid="poses"):
            start(ros, network, host, process)
    seen = observe(ros, network, "two")
    ros.wait(lambda: arrived(seen()), timeout=150)
    assert all(robot["moves"] for robot in seen()["heartbeats"].values())
