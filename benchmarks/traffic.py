"""Bytes a second on each robot's radio, beside the formulas of docs/benchmarks.md.

    sudo .venv/bin/python benchmarks/traffic.py 12

Each agent is a host of its own, in a network namespace, and nftables counts its IP packets. What it
trades with its simulated body is left out. The swarm drives from a corner of nine regions to the
middle row, and is then measured at rest. The formulas are evaluated on the heartbeats meanwhile.
The simulator does the steering, which spares the cores and changes nothing on the radio.
"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from swarm_tasks import design_policy, load_scenario
from swarm_tasks.bringup.isolation import private_domain
from swarm_tasks.bringup.processes import ChildProcess, Process, end_processes
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.topics import heartbeat_period, robot_name

TESTS = Path(__file__).parents[1] / "test"
sys.path.insert(0, str(TESTS))
from support.network import FLOOR, private_network  # noqa: E402

SCENARIO = "nine_regions_small"
WINDOW = 20.0  # s
#: Bytes of an IP packet with a count, a heartbeat, a pose, and a process's announcement of itself.
COUNT, HEARTBEAT, POSE, ANNOUNCEMENT = 160, 430, 280, 570
#: Seconds between two announcements of a robot's process, and of the design node or the counter.
ANNOUNCES, STATION_ANNOUNCES = 3.0, 0.3


def formula(scenario, robots: list[dict], poses: bool) -> np.ndarray:
    """Bytes a second that a robot receives and sends, on average over these heartbeats."""
    floor, period = floor_of(scenario), scenario.control.latency / 1.2
    where = np.array([scenario.index[robot["region"]] for robot in robots])
    rates = np.array([10 if robot["state"] == "travelling" else 5 for robot in robots])
    near = np.array([np.isin(where, list(floor.touching_regions(v))) for v in where])
    np.fill_diagonal(near, False)
    adjacent = np.mean([sum(a == r["region"] for a, _ in scenario.edges) for r in robots])
    counts = (adjacent + 3) * COUNT / period
    # The counter, the design node and the observer each get their own copy.
    heartbeats = 3 * HEARTBEAT / heartbeat_period(len(robots))
    traded = poses * (near @ rates).mean() * POSE
    # Each announcement goes to each process, and once more by multicast.
    heard = 2 * ANNOUNCEMENT * (len(robots) / ANNOUNCES + 2 / STATION_ANNOUNCES)
    told = ANNOUNCEMENT * (len(robots) + 3) / ANNOUNCES
    return np.array([counts + traded + heard, heartbeats + traded + told])


def measure(robots: int, avoid: str, folder: Path, network) -> None:
    scenario, children = load_scenario(SCENARIO, robots=robots), []
    design_policy(scenario, search=False).save(folder / "policy.json")

    def start(host: str, name: str, command: list[str]) -> ChildProcess:
        children.append(ChildProcess(name, network.command(host, command), folder / f"{name}.log"))
        return children[-1]

    def seen() -> dict:
        lines = [line for line in observer.output().split("\n")[:-1] if line.startswith("{")]
        return json.loads(lines[-1]) if lines else {"heartbeats": {}, "at_rest": False}

    def wait(condition) -> None:
        deadline = time.monotonic() + 400
        while not condition():
            if time.monotonic() > deadline:
                raise SystemExit(f"gave up on {robots} robots: {seen()}")
            time.sleep(1)

    def window(phase: str) -> None:
        before, expected = [(time.monotonic(), counted()) for counted in counters], []
        psutil.cpu_percent()
        while time.monotonic() < before[0][0] + WINDOW:
            beats = [beat for beat in seen()["heartbeats"].values() if beat["region"]]
            expected.append(formula(scenario, beats, avoid == "poses"))
            time.sleep(1)
        busy = psutil.cpu_percent()
        rates = np.array(
            [
                np.subtract(counted(), first)[:, 0] / (time.monotonic() - began)
                for counted, (began, first) in zip(counters, before, strict=True)
            ]
        )
        cells = [
            f"{mean / 1e3:.1f} ({most / 1e3:.1f}) | {due / 1e3:.1f}"
            for mean, most, due in zip(
                rates.mean(0), rates.max(0), np.mean(expected, 0), strict=True
            )
        ]
        print(f"| {robots} | `{avoid}` | {phase} | {' | '.join(cells)} | {busy:.0f}% |", flush=True)

    try:
        network.join(FLOOR)
        network.join("station")
        bodies = {"scenario": SCENARIO, "robots": robots, "seed": 1, "command": "goal"}
        agent = {"command": "goal", "navigator": "", "avoid": avoid, "pose_timeout": 6}
        start(
            FLOOR,
            "sim",
            Process("swarm_sim", bodies | {"rate": 10 if avoid == "poses" else 2}).command(),
        )
        design = Process("swarm_design", {"policy": str(folder / "policy.json")})
        for process in (design, Process("swarm_counter")):
            start("station", process.name, process.command())
        observer = start(
            "station", "observer", [sys.executable, str(TESTS / "support/observer.py")]
        )
        counters = []
        for name in map(robot_name, range(1, robots + 1)):
            network.join(name)
            counters.append(network.count(name))
            start(name, name, Process("swarm_agent", agent, name).command())
            time.sleep(0.5)
        wait(lambda: [r[0] for r in seen().get("robots", ())] == ["not enabled"] * robots)
        while not all(enabled for _, enabled, _ in seen()["robots"]):
            start("station", "start", [sys.executable, "-m", "swarm_tasks.cli", "start"])
            wait(lambda: not children[-1].running or all(robot[1] for robot in seen()["robots"]))
        window("moving")
        wait(lambda: seen()["at_rest"])
        window("at rest")
    finally:
        end_processes(children)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", type=int, nargs="*", default=[12])
    parser.add_argument("--avoid", nargs="+", choices=["none", "poses"], default=["none", "poses"])
    args = parser.parse_args()
    print("| robots | `avoid` | | receives, kB/s | formula | sends, kB/s | formula | CPU |")
    print("| --- " * 8 + "|")
    for robots in args.sizes:
        for avoid in args.avoid:
            with (
                tempfile.TemporaryDirectory() as folder,
                private_domain(),
                private_network() as net,
            ):
                measure(robots, avoid, Path(folder), net)


if __name__ == "__main__":
    main()
