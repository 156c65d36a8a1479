"""A test network of hosts on a bridge, inside network namespaces that this process creates."""

import contextlib
import json
import os
import shutil
import subprocess

_MAX_HOSTS = 100
#: The host that simulates the robots' bodies. Traffic to it models a robot's internal wiring, so it
#: is neither dropped nor counted.
FLOOR = "floor"


class NoNetworkError(Exception):
    """This machine cannot create the test network."""


class Network:
    """A set of hosts, each of which is a network namespace."""

    def __init__(self):
        self.hosts = []

    def name(self, host):
        """Returns the name of the host's namespace."""
        return f"swarm{os.getpid()}_{host}"

    def add(self, host):
        """Creates a host that has only a loopback interface."""
        subprocess.run(["ip", "netns", "add", self.name(host)], check=True, capture_output=True)
        self.hosts.append(host)
        self.ip(host, "link set lo up")

    def ip(self, host, *lines):
        """Runs these `ip` commands on the host."""
        batch = "\n".join(lines)
        subprocess.run(["ip", "-n", self.name(host), "-b", "-"], input=batch, text=True, check=True)

    def command(self, host, command):
        """Returns the command line that runs `command` on the host."""
        # Shared memory would bypass the network.
        environment = ["ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET", "FASTDDS_BUILTIN_TRANSPORTS=UDPv4"]
        return ["ip", "netns", "exec", self.name(host), "env", *environment, *command]

    def join(self, host):
        """Creates a host and connects it to the bridge.

        Its ARP entries are static, because the kernel learns only 1,024 across all namespaces.
        """
        self.add(host)
        number = 1 if host == FLOOR else len(self.hosts)
        self.ip(
            "switch",
            f"link add {host} type veth peer name eth0 netns {self.name(host)}",
            f"link set {host} master bridge0 up",
        )
        self.ip(
            host,
            f"link set eth0 address 02:00:00:00:00:{number:02x} up",
            f"address add 192.0.2.{number}/24 dev eth0",
            "route add default dev eth0",
            *(
                f"neighbour add 192.0.2.{n} lladdr 02:00:00:00:00:{n:02x} dev eth0"
                for n in range(1, _MAX_HOSTS)
            ),
        )

    def lose(self, host, percent, sent=True):
        """Drops `percent` of the host's incoming packets and, if `sent`, of its outgoing."""
        drop = f"numgen random mod 100 <= {percent - 1} drop" if percent else "accept"
        self._filter(host, drop, drop if sent else "accept")

    def count(self, host):
        """Returns a function that gives the host's IP (bytes, packets), received and then sent."""
        self._filter(host, "counter", "counter")

        def counted():
            listing = subprocess.check_output(self.command(host, ["nft", "-j", "list", "ruleset"]))
            rules = [entry["rule"] for entry in json.loads(listing)["nftables"] if "rule" in entry]
            counters = [rule["expr"][-1]["counter"] for rule in rules]
            return [(counter["bytes"], counter["packets"]) for counter in counters]

        return counted

    def _filter(self, host, arriving, leaving):
        rules = f"""
            flush ruleset
            table ip radio {{
                chain arriving {{
                    type filter hook input priority 0
                    iifname eth0 ip saddr != 192.0.2.1 {arriving}
                }}
                chain leaving {{
                    type filter hook output priority 0
                    oifname eth0 ip daddr != 192.0.2.1 {leaving}
                }}
            }}"""
        subprocess.run(self.command(host, ["nft", "-f", "-"]), input=rules, text=True, check=True)


@contextlib.contextmanager
def private_network():
    """Yields a `Network` with a bridge, and deletes all of its namespaces afterwards."""
    if not (shutil.which("ip") and shutil.which("nft")):
        raise NoNetworkError("network namespaces with packet loss need iproute2 and nftables")
    network = Network()
    try:
        network.add("switch")
    except subprocess.CalledProcessError as error:
        cause = error.stderr.decode().strip()
        raise NoNetworkError(f"cannot make a network namespace: {cause}") from error
    try:
        network.ip("switch", "link add bridge0 up type bridge mcast_snooping 0")
        yield network
    finally:
        for host in network.hosts:
            subprocess.run(["ip", "netns", "delete", network.name(host)], check=True)
