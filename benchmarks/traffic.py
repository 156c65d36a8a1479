"""Measures the bytes per second on each robot's radio, beside the formulas of docs/benchmarks.md.

    sudo .venv/bin/python benchmarks/traffic.py 12
    sudo .venv/bin/python benchmarks/traffic.py 50 --avoid none

Each agent runs in a network namespace of its own, where nftables counts its IP bytes. Traffic
between an agent and its simulated body is left out, and no recorder runs. The simulator steers the
robots, which saves CPU time and does not change the traffic on the radio. `avoid:=scan` has the
same traffic as `none`.

The swarm drives from a corner of nine regions to the middle row. It is measured for 20 s from its
start, and for 20 s at rest. A figure is the mean over the robots, with the busiest robot in
brackets. The CPU load is that of the whole machine. Two cores cannot run 50 agents that exchange
poses.

The formulas are evaluated on the heartbeats once a second, and averaged. Their packet sizes come
from a capture with 12 robots. They leave out the new subscriptions after each move, which DDS
announces to every host.
"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
from common.tables import print_header, print_row

from swarm_tasks import design_policy, load_scenario
from swarm_tasks.bringup.isolation import private_domain
from swarm_tasks.bringup.processes import ChildProcess, Process, end_processes
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.topics import count_period, heartbeat_period, robot_name

TESTS = Path(__file__).parents[1] / "test"
sys.path.insert(0, str(TESTS))
from support.network import FLOOR, private_network  # noqa: E402

SCENARIO = "nine_regions_small"
#: The length of one measurement, in s.
WINDOW = 20.0
#: The longest wait for the swarm to reach its next phase, in s.
PHASE_TIMEOUT = 400
#: The bytes of an IP packet with a count, a heartbeat, a pose, and a DDS participant announcement.
COUNT_BYTES = 160
HEARTBEAT_BYTES = 430
POSE_BYTES = 280
ANNOUNCEMENT_BYTES = 570
#: The time in s between two DDS discovery announcements, for a robot and for a station's node.
ROBOT_ANNOUNCEMENT_PERIOD = 3.0
STATION_ANNOUNCEMENT_PERIOD = 0.3


def predicted_traffic(scenario, heartbeats: list[dict], exchange_poses: bool) -> np.ndarray:
    """Returns the bytes per second that a robot receives and sends, as the mean over the robots."""
    floor = floor_of(scenario)
    robots = len(heartbeats)
    regions = np.array([scenario.index[heartbeat["region"]] for heartbeat in heartbeats])
    pose_rates = np.array([10 if each["state"] == "travelling" else 5 for each in heartbeats])  # Hz
    in_range = np.array([np.isin(regions, list(floor.touching_regions(own))) for own in regions])
    np.fill_diagonal(in_range, False)
    poses = (in_range @ pose_rates).mean() * POSE_BYTES if exchange_poses else 0.0
    adjacent_regions = np.mean(
        [sum(source == each["region"] for source, _ in scenario.edges) for each in heartbeats]
    )
    counts = (adjacent_regions + 3) * COUNT_BYTES / count_period(scenario.control.latency)
    # The counter, the design node and the observer each get their own copy.
    heartbeats_sent = 3 * HEARTBEAT_BYTES / heartbeat_period(robots)
    # Each announcement goes to each process, and once more by multicast.
    announcement_rate = robots / ROBOT_ANNOUNCEMENT_PERIOD + 2 / STATION_ANNOUNCEMENT_PERIOD
    announcements_received = 2 * ANNOUNCEMENT_BYTES * announcement_rate
    announcements_sent = ANNOUNCEMENT_BYTES * (robots + 3) / ROBOT_ANNOUNCEMENT_PERIOD
    return np.array(
        [counts + poses + announcements_received, heartbeats_sent + poses + announcements_sent]
    )


def measure(robots: int, avoid: str, folder: Path, network) -> None:
    """Runs one swarm on `network`, and prints its rows for moving and for being at rest."""
    scenario = load_scenario(SCENARIO, robots=robots)
    design_policy(scenario, search=False).save(folder / "policy.json")
    children = []
    byte_counters = []  # for each robot, a function that reads its counters

    def start(host: str, name: str, command: list[str]) -> ChildProcess:
        children.append(ChildProcess(name, network.command(host, command), folder / f"{name}.log"))
        return children[-1]

    def status() -> dict:
        """Returns the observer's latest report. Its "robots" are (message, enabled, moves)."""
        lines = [line for line in observer.output().split("\n")[:-1] if line.startswith("{")]
        return json.loads(lines[-1]) if lines else {"heartbeats": {}, "at_rest": False}

    def all_waiting_for_start() -> bool:
        messages = [message for message, _, _ in status().get("robots", ())]
        return messages == ["not enabled"] * robots

    def all_enabled() -> bool:
        return all(enabled for _, enabled, _ in status()["robots"])

    def wait(condition) -> None:
        deadline = time.monotonic() + PHASE_TIMEOUT
        while not condition():
            if time.monotonic() > deadline:
                raise SystemExit(f"timed out with {robots} robots: {status()}")
            time.sleep(1)

    def measure_window(phase: str) -> None:
        first_readings = [(time.monotonic(), read()) for read in byte_counters]
        end_time = first_readings[0][0] + WINDOW
        predictions = []
        psutil.cpu_percent()  # starts the interval that the next call reports on
        while time.monotonic() < end_time:
            heartbeats = [each for each in status()["heartbeats"].values() if each["region"]]
            predictions.append(predicted_traffic(scenario, heartbeats, avoid == "poses"))
            time.sleep(1)
        cpu_percent = psutil.cpu_percent()
        # In bytes per second, with a row for each robot and the columns (received, sent).
        rates = np.array(
            [
                np.subtract(read(), first)[:, 0] / (time.monotonic() - start_time)
                for read, (start_time, first) in zip(byte_counters, first_readings, strict=True)
            ]
        )
        cells = []
        for measured, predicted in zip(rates.T, np.mean(predictions, axis=0), strict=True):
            cells.append(f"{measured.mean() / 1e3:.1f} ({measured.max() / 1e3:.1f})")
            cells.append(f"{predicted / 1e3:.1f}")
        print_row(robots, f"`{avoid}`", phase, *cells, f"{cpu_percent:.0f}%")

    sim_parameters = {"scenario": SCENARIO, "robots": robots, "seed": 1, "command": "goal"}
    sim_parameters["rate"] = 10 if avoid == "poses" else 2
    agent_parameters = {"command": "goal", "navigator": "", "avoid": avoid, "pose_timeout": 6}
    try:
        network.join(FLOOR)
        network.join("station")
        start(FLOOR, "sim", Process("swarm_sim", sim_parameters).command())
        design = Process("swarm_design", {"policy": str(folder / "policy.json")})
        for process in (design, Process("swarm_counter")):
            start("station", process.name, process.command())
        observer = start(
            "station", "observer", [sys.executable, str(TESTS / "support/observer.py")]
        )
        for name in map(robot_name, range(1, robots + 1)):
            network.join(name)
            byte_counters.append(network.count(name))
            start(name, name, Process("swarm_agent", agent_parameters, name).command())
            time.sleep(0.5)
        wait(all_waiting_for_start)
        while not all_enabled():
            start("station", "start", [sys.executable, "-m", "swarm_tasks.cli", "start"])
            wait(lambda: not children[-1].running or all_enabled())
        measure_window("moving")
        wait(lambda: status()["at_rest"])
        measure_window("at rest")
    finally:
        end_processes(children)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sizes", type=int, nargs="*", default=[12], help="numbers of robots")
    parser.add_argument("--avoid", nargs="+", choices=["none", "poses"], default=["none", "poses"])
    arguments = parser.parse_args()
    traffic_titles = "receives, kB/s", "formula", "sends, kB/s", "formula"
    print_header("robots", "`avoid`", "", *traffic_titles, "CPU")
    for robots in arguments.sizes:
        for avoid in arguments.avoid:
            with (
                tempfile.TemporaryDirectory() as folder,
                private_domain(),
                private_network() as network,
            ):
                measure(robots, avoid, Path(folder), network)


if __name__ == "__main__":
    main()
