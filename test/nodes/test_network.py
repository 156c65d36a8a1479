"""Tests over a lossy network, in which each robot is a separate host in a network namespace."""

import json
import re
import sys
from pathlib import Path

import pytest
from support.network import FLOOR, private_network
from support.policies import certified, row

from swarm_tasks import design_policy, load_scenario
from swarm_tasks.bringup.plan import simulation_plan
from swarm_tasks.bringup.processes import Process
from swarm_tasks.control.laws.paper import OpenLoop
from swarm_tasks.control.policy import Policy

pytestmark = [pytest.mark.ros, pytest.mark.network]

ROBOTS = 4
EMPTY_STATUS = {"counts": None, "robots": [], "heartbeats": {}, "speeds": {}, "contacts": None}
OBSERVER = Path(__file__).parents[1] / "support" / "observer.py"


@pytest.fixture
def network():
    with private_network() as network:
        yield network


def start(ros, network, host, process):
    return ros.start_command(process.name, network.command(host, process.command()))


def start_station(ros, network, policy):
    """Starts a station with an observer. Returns a function that gives the latest status."""
    path = ros.folder / "policy.json"
    policy.save(path)
    network.join("station")
    start(
        ros, network, "station", Process("swarm_design", {"policy": str(path), "autostart": True})
    )
    start(ros, network, "station", Process("swarm_counter", {}))
    return start_observer(ros, network, "station")


def start_observer(ros, network, host, *topics):
    """Starts support/observer.py on `host`. Returns a function that gives its latest status."""
    command = network.command(host, [sys.executable, OBSERVER, *topics])
    observer = ros.start_command("observer", command)

    def status():
        lines = [line for line in observer.output().split("\n")[:-1] if line.startswith("{")]
        return json.loads(lines[-1]) if lines else EMPTY_STATUS

    return status


def test_a_robot_that_is_cut_off_during_a_stop_is_reported_and_makes_no_further_move(network, ros):
    status = start_station(ros, network, Policy(OpenLoop(row((0.5, 0.5), robots=1, placed=False))))
    network.join("tb")
    agent = start(ros, network, "tb", Process("swarm_agent", {"pose": "none", "region": "a"}, "tb"))
    ros.wait(lambda: [moves > 1 for _, _, moves in status()["robots"]] == [True])
    network.lose("tb", 100)
    ros.wait(lambda: "stale counts" in agent.output() and not status()["robots"])
    # Only an observer on the robot's own host still receives its heartbeats.
    observer_command = network.command("tb", [sys.executable, OBSERVER])
    robot_observer = ros.start_command("robot_observer", observer_command)
    stop_command = [sys.executable, "-m", "swarm_tasks.cli", "stop"]
    stop = ros.start_command("stop", network.command("station", stop_command))
    ros.wait(lambda: not stop.running and '"stale counts", true' in robot_observer.output())
    assert stop.popen.returncode == 1 and "NOT confirmed by tb" in stop.output()
    (moves,) = set(re.findall(r'"stale counts", true, (\d+)', robot_observer.output()))
    network.lose("tb", 0)
    ros.wait(lambda: [robot[:2] for robot in status()["robots"]] == [["not enabled", False]])
    assert status()["robots"][0][2] == int(moves)


def test_the_swarm_ends_on_target_through_packet_loss_and_a_partition(network, ros):
    def wait_for_rest_at(*counts):
        ros.wait(lambda: status()["counts"] == list(counts) and status()["at_rest"], timeout=120)

    status = start_station(
        ros, network, certified((0, 0.5, 0.5), robots=ROBOTS, max_rate=1, placed=False)
    )
    robots = [f"tb{n}" for n in range(ROBOTS)]
    agents = []
    for name in robots:
        network.join(name)
        network.lose(name, 20)
        agent = Process("swarm_agent", {"pose": "none", "region": "a"}, name)
        agents.append(start(ros, network, name, agent))
    wait_for_rest_at(0, 2, 2)

    for name in robots[1:]:
        network.lose(name, 100)
    wait_for_rest_at(0, 1, 0)
    assert all("standing still: stale counts" in agent.output() for agent in agents[1:])

    for name in robots[1:]:
        network.lose(name, 20)
    wait_for_rest_at(0, 2, 2)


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


def has_arrived(status):
    return status["counts"] == [0, 2, 2] and status["at_rest"]


def test_robots_that_exchange_poses_arrive_without_contact_despite_loss_a_cut_and_a_stop(
    network, ros, corridor
):
    """The robots have no scanners. With `avoid:=none`, they would collide in this corridor."""

    def run_verb(verb):
        command = network.command("station", [sys.executable, "-m", "swarm_tasks.cli", verb])
        return ros.start_command(verb, command)

    def driving_robots():
        return [topic.split("/")[1] for topic, speed in floor_status()["speeds"].items() if speed]

    names = [f"robot_{n}" for n in range(1, ROBOTS + 1)]
    status = start_station(ros, network, design_policy(load_scenario(corridor), search=False))
    network.lose("station", 30, sent=False)
    network.join(FLOOR)
    start(ros, network, FLOOR, Process("swarm_sim", {"scenario": corridor, "seed": 1}))
    floor_status = start_observer(ros, network, FLOOR, *(f"/{name}/odom" for name in names))
    agents = {}
    for name in names:
        network.join(name)
        network.lose(name, 30, sent=False)
        agent = Process("swarm_agent", {"avoid": "poses", "overhang": 0}, name)
        agents[name] = start(ros, network, name, agent)
    moving = []
    ros.wait(lambda: moving.extend(driving_robots()) or moving, timeout=120)
    cut_off = moving[0]
    network.lose(cut_off, 100)
    # Check the robot's own heartbeat too. In a crowd it may also pause for other reasons, and the
    # station's observer may never have received a heartbeat from it.
    ros.wait(
        lambda: (
            floor_status()["heartbeats"].get(cut_off, {}).get("away")
            and cut_off not in driving_robots()
        )
    )
    ros.wait(lambda: cut_off not in status()["heartbeats"])
    assert "standing still: stale counts" in agents[cut_off].output()

    stop = run_verb("stop")
    ros.wait(lambda: [enabled for _, enabled, _ in status()["robots"]] == [False] * (ROBOTS - 1))
    ros.wait(lambda: not (driving_robots() or stop.running))
    network.lose(cut_off, 30, sent=False)
    ros.wait(lambda: [enabled for _, enabled, _ in status()["robots"]] == [False] * ROBOTS)
    # Retry as an operator would, because a late copy of the stop may arrive after the start.
    for _ in range(3):
        started = run_verb("start")
        ros.wait(lambda: not started.running)  # noqa: B023
        if all(enabled for _, enabled, _ in status()["robots"]):
            break
    ros.wait(lambda: has_arrived(status()) and not driving_robots(), timeout=150)
    assert floor_status()["contacts"] == 0


def test_a_simulation_split_over_two_hosts_ends_on_target(network, ros, corridor):
    for host, part in ("one", "1-2"), ("two", "3-4"):
        network.join(host)
        for process in simulation_plan(corridor, host=part, seed=1, avoid="poses"):
            start(ros, network, host, process)
    status = start_observer(ros, network, "two")
    ros.wait(lambda: has_arrived(status()), timeout=150)
    assert all(robot["moves"] for robot in status()["heartbeats"].values())
