"""A test network of hosts on a bridge, inside network namespaces that this process creates."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import SkipTest

_MAX_HOSTS = 100
_RADIO_RELAY = Path(__file__).with_name("radio_relay.py")
#: The host that simulates the robots' bodies. Traffic to it models a robot's internal wiring, so it
#: is neither dropped nor counted.
FLOOR = "floor"


class NoNetworkError(SkipTest):
    """This machine cannot create the test network. A test that raises it is skipped."""


class Network:
    """A set of hosts, each of which is a network namespace."""

    def __init__(self):
        self.hosts = []
        #: The hosts whose multicast packets are for the floor alone.
        self._confined = set()
        #: The interface that joins each host to the bridge.
        self._ports = {}
        self._relays = []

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

    def address(self, host):
        """Returns the IP address of a host that has joined."""
        return f"192.0.2.{self._number(host)}"

    def command(self, host, command, **variables):
        """Returns the command line that runs `command` on the host, with these variables set."""
        # Shared memory would bypass the network.
        environment = ["ROS_AUTOMATIC_DISCOVERY_RANGE=SUBNET", "FASTDDS_BUILTIN_TRANSPORTS=UDPv4"]
        environment += [f"{name}={value}" for name, value in variables.items()]
        return ["ip", "netns", "exec", self.name(host), "env", *environment, *command]

    def join(self, host, confined=False):
        """Creates a host and connects it to the bridge.

        A `confined` host receives no multicast, so DDS finds no other such host. It models a robot
        whose ROS traffic stays on board, and DDS on it still finds the floor.

        Its ARP entries are static, because the kernel learns only 1,024 across all namespaces.
        """
        self.add(host)
        number = self._number(host)
        self._confined |= {host} if confined else set()
        self._ports[host] = host
        self.ip("switch", f"link add {host} type veth peer name eth0 netns {self.name(host)}")
        self.reconnect(host)
        self.ip(
            host,
            f"link set eth0 address {_hardware_address(number)} up",
            f"address add {self.address(host)}/24 dev eth0",
            "route add default dev eth0",
            *(
                f"neighbour add 192.0.2.{n} lladdr {_hardware_address(n)} dev eth0"
                for n in range(1, _MAX_HOSTS)
            ),
        )

    def split_off(self, *hosts):
        """Moves hosts to a second bridge. Neither side gets an error or a reset for its packets."""
        self._plug_in(hosts, "bridge1")

    def reconnect(self, *hosts):
        """Undoes `split_off`."""
        self._plug_in(hosts, "bridge0")

    def impair(self, hosts, loss, jitter, seed):
        """Passes the hosts' frames through support/radio_relay.py, which loses and delays them.

        Unlike with `lose`, the sender's kernel does not learn of a loss, so TCP must time out.
        """
        taps = []
        for host in hosts:
            near, far, own_bridge = (
                f"{kind}{self._number(host)}" for kind in ("near", "far", "br")
            )
            self.ip(
                "switch",
                f"link add {own_bridge} up type bridge mcast_snooping 0",
                f"tuntap add {near} mode tap",
                f"tuntap add {far} mode tap",
                f"link set {near} master {own_bridge} up",
            )
            self._ports[host] = far
            taps += [near, far]
        arguments = [_RADIO_RELAY, loss, jitter, seed, _hardware_address(1), *taps]
        command = self.command("switch", [sys.executable, *map(str, arguments)])
        self._relays.append(subprocess.Popen(command, stdout=subprocess.PIPE))
        if not self._relays[-1].stdout.readline():
            raise NoNetworkError("cannot open a TAP device")
        self.ip("switch", *(f"link set {host} master br{self._number(host)}" for host in hosts))
        self.reconnect(*hosts)

    def close(self):
        for relay in self._relays:
            with relay:
                relay.kill()
        for host in self.hosts:
            subprocess.run(["ip", "netns", "delete", self.name(host)], check=True)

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

    def _number(self, host):
        return 1 if host == FLOOR else self.hosts.index(host) + 1

    def _plug_in(self, hosts, bridge):
        lines = []
        for host in hosts:
            port, multicast = self._ports[host], "off" if host in self._confined else "on"
            lines.append(f"link set {port} master {bridge}")
            lines.append(f"link set {port} up type bridge_slave mcast_flood {multicast}")
        self.ip("switch", *lines)

    def _filter(self, host, arriving, leaving):
        on_board = "192.0.2.1, 224.0.0.0/4" if host in self._confined else "192.0.2.1"
        rules = f"""
            flush ruleset
            table ip radio {{
                chain arriving {{
                    type filter hook input priority 0
                    iifname eth0 ip saddr != 192.0.2.1 {arriving}
                }}
                chain leaving {{
                    type filter hook output priority 0
                    oifname eth0 ip daddr != {{ {on_board} }} {leaving}
                }}
            }}"""
        subprocess.run(self.command(host, ["nft", "-f", "-"]), input=rules, text=True, check=True)


def _hardware_address(number):
    return f"02:00:00:00:00:{number:02x}"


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
        for bridge in "bridge0", "bridge1":
            network.ip("switch", f"link add {bridge} up type bridge mcast_snooping 0")
        yield network
    finally:
        network.close()
