"""Each robot is a host of its own, on a bridge that exists only inside the test's namespaces."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.policies import certified, row

from swarm_tasks.bringup.processes import Process
from swarm_tasks.control.paper_laws import OpenLoop
from swarm_tasks.control.policy import Policy

pytestmark = pytest.mark.ros

ROBOTS = 4
OBSERVER = Path(__file__).parents[1] / "support" / "observer.py"


class Network:
    def __init__(self):
        self.hosts = []

    def name(self, host):
        return f"swarm{os.getpid()}_{host}"

    def add(self, host):
        subprocess.run(["ip", "netns", "add", self.name(host)], check=True, capture_output=True)
        self.hosts.append(host)
        self.ip(host, "link set lo up")

    def ip(self, host, words):
        subprocess.run(["ip", "-n", self.name(host), *words.split()], check=True)

    def command(self, host, command):
        # Shared memory would go round the network.
        environment = ["ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET", "FASTDDS_BUILTIN_TRANSPORTS=UDPv4"]
        return ["ip", "netns", "exec", self.name(host), "env", *environment, *command]

    def join(self, host):
        self.add(host)
        self.ip("switch", f"link add {host} type veth peer name eth0 netns {self.name(host)}")
        self.ip("switch", f"link set {host} master bridge0 up")
        self.ip(host, f"address add 192.0.2.{len(self.hosts)}/24 dev eth0")
        self.ip(host, "link set eth0 up")
        self.ip(host, "route add default dev eth0")

    def lose(self, host, percent):
        """Drop this share of the packets to and from the host."""
        drop = f"numgen random mod 100 <= {percent - 1} drop" if percent else "accept"
        rules = f"""
            flush ruleset
            table ip loss {{
                chain arriving {{ type filter hook input priority 0; iifname eth0 {drop}; }}
                chain leaving {{ type filter hook output priority 0; oifname eth0 {drop}; }}
            }}"""
        subprocess.run(self.command(host, ["nft", "-f", "-"]), input=rules, text=True, check=True)


@pytest.fixture
def network():
    if not (shutil.which("ip") and shutil.which("nft")):
        pytest.skip("network namespaces with packet loss need iproute2 and nftables")
    network = Network()
    try:
        network.add("switch")
    except subprocess.CalledProcessError as error:
        pytest.skip(f"cannot make a network namespace: {error.stderr.decode().strip()}")
    try:
        network.ip("switch", "link add bridge0 up type bridge mcast_snooping 0")
        yield network
    finally:
        for host in network.hosts:
            subprocess.run(["ip", "netns", "delete", network.name(host)], check=True)


def start(ros, network, host, process):
    return ros.start_command(process.name, network.command(host, process.command()))


def station(ros, network, policy):
    """Gives a function for what an observer there has last seen."""
    policy.save(path := ros.folder / "policy.json")
    network.join("station")
    for node in ("swarm_design", {"policy": str(path), "autostart": True}), ("swarm_counter", {}):
        start(ros, network, "station", Process(*node))
    observer = ros.start_command("observer", network.command("station", [sys.executable, OBSERVER]))

    def seen():
        lines = [line for line in observer.output().split("\n")[:-1] if line.startswith("{")]
        return json.loads(lines[-1]) if lines else {"counts": None, "robots": []}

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
