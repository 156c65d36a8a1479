"""Each robot is a host of its own, on a bridge that exists only inside the test's namespaces."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support.policies import certified

from swarm_tasks.bringup.processes import Process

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
        drop = f"numgen random mod 100 <= {percent - 1} drop"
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


def test_the_swarm_ends_on_target_through_packet_loss_and_a_partition(network, ros):
    def start(host, process):
        return ros.start_command(process.name, network.command(host, process.command()))

    def rests_at(*counts):
        def there():
            lines = [line for line in observer.output().split("\n")[:-1] if line.startswith("{")]
            return lines and json.loads(lines[-1]) == {"counts": list(counts), "at_rest": True}

        ros.wait(there, timeout=120)

    policy = ros.folder / "policy.json"
    certified((0, 0.5, 0.5), robots=ROBOTS, max_rate=1.0, placed=False).save(policy)
    network.join("station")
    start("station", Process("swarm_design", {"policy": str(policy), "autostart": True}))
    start("station", Process("swarm_counter"))
    observer = ros.start_command("observer", network.command("station", [sys.executable, OBSERVER]))
    robots = [f"tb{n}" for n in range(ROBOTS)]
    agents = []
    for name in robots:
        network.join(name)
        network.lose(name, 20)
        agents.append(start(name, Process("swarm_agent", {"pose": "none", "region": "a"}, name)))
    rests_at(0, 2, 2)

    for name in robots[1:]:
        network.lose(name, 100)
    rests_at(0, 1, 0)
    assert all("standing still: stale counts" in agent.output() for agent in agents[1:])

    for name in robots[1:]:
        network.lose(name, 20)
    rests_at(0, 2, 2)
