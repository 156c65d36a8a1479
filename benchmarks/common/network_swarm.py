"""Starting a swarm on the test network, whose hosts are network namespaces. It needs root."""

import argparse
import contextlib
import json
import os
import signal
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import psutil

from swarm_tasks.bringup.isolation import private_domain
from swarm_tasks.bringup.processes import ChildProcess, Process
from swarm_tasks.topics import robot_name

TESTS = Path(__file__).parents[2] / "test"
sys.path.insert(0, str(TESTS))
from support import watched_agents  # noqa: E402
from support.network import FLOOR, private_network  # noqa: E402

#: The links to compare: ROS topics, and Zenoh's two protocols without and with a fleet's keys.
LINKS = ("dds", "tcp", "udp", "tcp+keys", "udp+keys")
STATION = "station"
_PORT = 7447
#: The ROS domains of a swarm on Zenoh. The namespaces keep them apart from any other program.
_STATION_DOMAIN = 110
_ROBOT_DOMAIN = 111
#: The default for the longest wait, in s.
_TIMEOUT = 120.0


class Order(NamedTuple):
    """The outcome of an operator's order. The times are those of `time.monotonic`."""

    began: float
    ended: float
    confirmed: bool


def add_link_argument(parser: argparse.ArgumentParser, default=LINKS) -> None:
    parser.add_argument("--links", nargs="+", choices=LINKS, default=default)


def add_jobs_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--jobs", type=int, default=1, help="the swarms that run at once")


def in_parallel(function, cases, jobs: int):
    """Yields `function(*case)` for each case, in order. Each has a process, and so a network."""
    with ProcessPoolExecutor(jobs) as pool:
        for future in [pool.submit(function, *case) for case in cases]:
            yield future.result()


class NetworkSwarm:
    """A station and its robots. Use `network_swarm` to create it.

    On Zenoh no host can discover another by DDS, except that each robot finds the floor, where the
    simulator moves its body. `standbys` are the names of the standby robots.
    """

    def __init__(self, network, folder: Path, link: str, policy, standbys) -> None:
        self.network = network
        self.folder = folder
        self.policy = policy
        self.names = [robot_name(number + 1) for number in range(policy.scenario.robots)]
        self.standbys = standbys
        self.reports = watched_agents.Reports()
        #: The latest process of each name. An agent's process has the name of its host.
        self.processes: dict[str, ChildProcess] = {}
        self.children: list[ChildProcess] = []
        self.protocol = link.removesuffix("+keys")
        self._has_keys = link != self.protocol
        self._results = None
        #: The host of the first router of each robot that is started from now on.
        self._first_router = STATION
        policy.save(folder / "policy.json")
        if self._has_keys:
            from swarm_tasks.zenoh_link.certificates import update_fleet

            update_fleet(folder / "keys", self.names, standbys)
        for host in (STATION, *standbys):
            self.join(host)

    @property
    def on_zenoh(self) -> bool:
        return self.protocol != "dds"

    def join(self, host: str) -> None:
        if host not in self.network.hosts:
            self.network.join(host, confined=self.on_zenoh and host != FLOOR)

    def start(self, host: str, name: str, command: list[str]) -> ChildProcess:
        self.join(host)
        domain = _STATION_DOMAIN if self.on_zenoh and host == STATION else _ROBOT_DOMAIN
        variables = {"ROS_HOME": self.folder / host, "ROS_DOMAIN_ID": domain}
        variables["PYTHONPATH"] = os.pathsep.join([str(TESTS), os.environ.get("PYTHONPATH", "")])
        log = self.folder / f"{len(self.children)}_{name}.log"
        child = ChildProcess(name, self.network.command(host, command, **variables), log)
        self.children.append(child)
        self.processes[name] = child
        return child

    def start_node(self, executable: str, host: str = STATION, **parameters) -> None:
        self.start(host, executable, Process(executable, parameters).command())

    def start_station(self) -> None:
        policy = str(self.folder / "policy.json")
        self.start_node("swarm_design", policy=policy, gateway=bool(self.on_zenoh))
        self.start_node("swarm_counter")
        if self.on_zenoh:
            self.start_node("swarm_gateway", listen=self.endpoint(STATION), **self._keys("station"))
        (orders := self.folder / "orders").write_text("")
        self._results = self.start_program(STATION, "operator_program", str(orders))

    def chain_router(self, host: str) -> None:
        """Starts a gateway behind the station's, which the robots that start later then use."""
        self.join(host)
        ends = {"link": self.endpoint(STATION), "listen": self.endpoint(host)}
        self.start_node("swarm_gateway", host, **ends, **self._keys("station"))
        self._first_router = host

    def start_program(self, host: str, name: str, *arguments: str) -> watched_agents.JsonLines:
        """Starts the program `name` in this folder, and returns the reader of its output."""
        command = [sys.executable, str(Path(__file__).with_name(f"{name}.py")), *arguments]
        return watched_agents.JsonLines(self.start(host, f"{host}_{name}", command).log)

    def start_bodies(self, scenario: str, rate: int) -> None:
        """Starts the simulator, which steers the robots to their goals and reports at `rate` Hz."""
        parameters = {"scenario": scenario, "robots": len(self.names), "seed": 1, "rate": rate}
        self.start_node("swarm_sim", FLOOR, command="goal", **parameters)

    def start_agents(self, host: str, parameters: dict[str, dict]) -> None:
        """Starts one process with an agent for each name in `parameters`."""
        complete = {name: own | self.link_parameters(name) for name, own in parameters.items()}
        self.reports.follow(self.start(host, host, watched_agents.command(complete)))

    def endpoint(self, host: str) -> str:
        return f"{self.protocol}/{self.network.address(host)}:{_PORT}"

    def link_parameters(self, name: str) -> dict:
        """Returns the parameters by which this robot joins the swarm."""
        parameters = {"standby": True} if name in self.standbys else {}
        if self.on_zenoh:
            parameters["link"] = ",".join(map(self.endpoint, (self._first_router, *self.standbys)))
            parameters |= {"listen": self.endpoint(name)} if name in self.standbys else {}
        return parameters | self._keys(f"robots/{name}")

    def kill(self, *hosts: str, only: str = "") -> None:
        """Sends SIGKILL to this swarm's processes on the hosts, or `only` to one of that name."""
        namespaces = {self.network.name(host) for host in hosts}
        for child in self.children:
            if child.running and namespaces & {*child.popen.args} and only in ("", child.name):
                parent = psutil.Process(child.popen.pid)
                for process in (*parent.children(), parent):
                    process.kill()

    def power_off(self, *hosts: str) -> None:
        """Kills the hosts' processes, and lets no reset or error reach the other hosts."""
        self.network.split_off(*hosts)
        self.kill(*hosts)

    def holds_within(self, condition, timeout: float) -> bool:
        """Updates the reports until the condition holds. Returns False after `timeout` s.

        Raises RuntimeError if a process has ended that was not killed.
        """
        deadline = time.monotonic() + timeout
        while time.monotonic() < deadline:
            for child in self.children:
                if child.popen.poll() not in (None, -signal.SIGKILL):
                    raise RuntimeError(child.describe_exit())
            self.reports.update()
            if condition():
                return True
            time.sleep(0.1)
        return False

    def watch(self, duration: float) -> None:
        """Updates the reports for `duration` s."""
        self.holds_within(lambda: False, duration)

    def wait(self, condition, timeout: float = _TIMEOUT) -> None:
        """Waits for the condition. Raises TimeoutError, with each process's last output."""
        if not self.holds_within(condition, timeout):
            outputs = (f"{name}: {child.last_output()}" for name, child in self.processes.items())
            raise TimeoutError("\n".join([f"no result within {timeout:.0f} s", *outputs]))

    def all_report(self, condition, names=None) -> bool:
        """Returns whether the condition holds for the latest report of each robot."""
        latest = self.reports.latest(names := names or self.names)
        return len(latest) == len(names) and all(map(condition, latest))

    def order(self, verb: str, *arguments) -> Order:
        """Has the operator give an order, and waits for its outcome."""
        with (self.folder / "orders").open("a") as orders:
            orders.write(json.dumps({"verb": verb, "arguments": arguments}) + "\n")
        results = []
        self.wait(lambda: results.extend(self._results.take()) or results)
        return Order(**results[0])

    def wait_until_ready(self, timeout: float = _TIMEOUT) -> None:
        """Waits until the robots lack nothing but a start."""
        size = len(self.names)
        self.wait(
            lambda: self.all_report(lambda r: (r.halt, r.size) == ("not_enabled", size)), timeout
        )

    def start_when_ready(self, timeout: float = _TIMEOUT) -> None:
        self.wait_until_ready(timeout)
        self.wait(lambda: self.order("start").confirmed)

    def _keys(self, member: str) -> dict[str, str]:
        return {"keys": str(self.folder / "keys" / member)} if self._has_keys else {}


@contextlib.contextmanager
def network_swarm(link: str, policy, standbys=()):
    """Yields a `NetworkSwarm` with no process running yet, and removes all of it afterwards."""
    with tempfile.TemporaryDirectory() as folder, private_domain(), private_network() as network:
        swarm = NetworkSwarm(network, Path(folder), link, policy, standbys)
        try:
            yield swarm
        finally:
            swarm.kill(*network.hosts)
            for child in swarm.children:
                child.popen.wait()
