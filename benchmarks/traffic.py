"""Measures the bytes per second on each robot's radio, under DDS and on the Zenoh link.

    sudo .venv/bin/python benchmarks/traffic.py 12
    sudo .venv/bin/python benchmarks/traffic.py 50 --avoid none --links dds udp
    sudo .venv/bin/python benchmarks/traffic.py 12 --avoid none --recorder
    sudo .venv/bin/python benchmarks/traffic.py 12 --avoid none --standbys 2

Each measured agent runs in a network namespace of its own, where nftables counts its IP bytes.
Under DDS that is every agent, because each process adds to the discovery. On Zenoh it is 12 agents,
and the others share processes, each with its own session. Traffic between an agent and its
simulated body is left out. The simulator steers the robots, which saves CPU time and does not
change the traffic on the radio. `avoid:=scan` has the same traffic as `none`.

The swarm drives from a corner of nine regions to the middle row. It is measured for 20 s from its
start, and for 20 s at rest. With standbys, the station is then killed, for another 20 s. A figure
is the mean over the robots, with the busiest robot in brackets. The CPU load is that of the whole
machine. Two cores cannot run 50 agents that exchange poses, nor 200 under DDS.

The formulas for DDS are those of docs/scale.md. They are evaluated once a second, and averaged.
Their packet sizes come from a capture with 12 robots. They leave out the new subscriptions after
each move, which DDS announces to every host.
"""

import argparse
import itertools
import time

import numpy as np
import psutil
from common.network_swarm import (
    STATION,
    NetworkSwarm,
    add_jobs_argument,
    add_link_argument,
    in_parallel,
    network_swarm,
)
from common.tables import print_header, print_row

from swarm_tasks import design_policy, load_scenario
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.topics import count_period, heartbeat_period, robot_name

SCENARIO = "nine_regions_small"
#: The same layout with smaller robots, for more of them than `SCENARIO` has room for.
LARGE_SCENARIO, MAX_SMALL_SWARM = "nine_regions", 100
#: The length of one measurement, in s.
WINDOW = 20.0
#: The longest wait for the swarm to reach its next phase, in s.
PHASE_TIMEOUT = 400
#: On Zenoh, the number of robots with a host of their own, and the most that share one process.
MEASURED_ROBOTS = 12
ROBOTS_PER_PROCESS = 50
#: The bytes of an IP packet with a count, a heartbeat, a pose, and a DDS participant announcement.
COUNT_BYTES = 160
HEARTBEAT_BYTES = 430
POSE_BYTES = 280
ANNOUNCEMENT_BYTES = 570
#: The time in s between two DDS discovery announcements, for a robot and for a station's node.
ROBOT_ANNOUNCEMENT_PERIOD = 3.0
STATION_ANNOUNCEMENT_PERIOD = 0.3


def predicted_traffic(scenario, reports: list, exchange_poses: bool) -> np.ndarray:
    """Returns the bytes per second that a robot receives and sends, as the mean over the robots."""
    floor = floor_of(scenario)
    robots = len(reports)
    regions = np.array([scenario.index[report.region] for report in reports])
    pose_rates = np.array([10 if each.travelling else 5 for each in reports])  # Hz
    in_range = np.array([np.isin(regions, list(floor.touching_regions(own))) for own in regions])
    np.fill_diagonal(in_range, False)
    poses = (in_range @ pose_rates).mean() * POSE_BYTES if exchange_poses else 0.0
    adjacent_regions = np.mean(
        [sum(source == each.region for source, _ in scenario.edges) for each in reports]
    )
    counts = (adjacent_regions + 3) * COUNT_BYTES / count_period(scenario.control.latency)
    # The counter, the design node and the operator each get their own copy.
    heartbeats_sent = 3 * HEARTBEAT_BYTES / heartbeat_period(robots)
    # Each announcement goes to each process, and once more by multicast.
    announcement_rate = robots / ROBOT_ANNOUNCEMENT_PERIOD + 2 / STATION_ANNOUNCEMENT_PERIOD
    announcements_received = 2 * ANNOUNCEMENT_BYTES * announcement_rate
    announcements_sent = ANNOUNCEMENT_BYTES * (robots + 3) / ROBOT_ANNOUNCEMENT_PERIOD
    return np.array(
        [counts + poses + announcements_received, heartbeats_sent + poses + announcements_sent]
    )


def start_robots(swarm: NetworkSwarm, avoid: str) -> list[str]:
    """Starts the agents, and returns the names of those that have a host of their own."""
    parameters = {"command": "goal", "navigator": "", "avoid": avoid, "pose_timeout": 6}
    step = max(len(swarm.names) // MEASURED_ROBOTS, 1) if swarm.on_zenoh else 1
    spread = swarm.names[::step][: MEASURED_ROBOTS if swarm.on_zenoh else None]
    measured = list(dict.fromkeys([*swarm.standbys, *spread]))
    others = [name for name in swarm.names if name not in measured]
    for first in range(0, len(others), ROBOTS_PER_PROCESS):
        names = others[first : first + ROBOTS_PER_PROCESS]
        swarm.start_agents(f"shared_{first}", dict.fromkeys(names, parameters))
    for name in measured:
        swarm.start_agents(name, {name: parameters})
        time.sleep(0.5)
    return measured


def is_at_rest(swarm: NetworkSwarm) -> bool:
    counts = swarm.reports.counts(swarm.names)
    in_order = np.array([counts[region] for region in swarm.policy.regions], dtype=float)
    has_parked = swarm.all_report(lambda report: not (report.travelling or report.halt))
    return has_parked and swarm.policy.law.is_at_rest(in_order)


def measure_window(swarm: NetworkSwarm, counters: dict, avoid: str) -> dict[str, list[str]]:
    """Returns the cells for the ordinary robots, and for each standby.

    `counters` has the function that reads the bytes and packets of each measured robot.
    """
    first_readings = {name: (time.monotonic(), read()) for name, read in counters.items()}
    end_time = time.monotonic() + WINDOW
    predictions = []
    psutil.cpu_percent()  # starts the interval that the next call reports on
    while time.monotonic() < end_time:
        reports = [report for report in swarm.reports.latest(swarm.names) if report.region]
        if not swarm.on_zenoh:
            predictions.append(predicted_traffic(swarm.policy.scenario, reports, avoid == "poses"))
        swarm.watch(1)
    load = f"{psutil.cpu_percent():.0f}%"
    formulas = [f"{x / 1e3:.1f}" for x in np.mean(predictions, axis=0)] if predictions else ["", ""]
    # For each robot, the rows (received, sent) and the columns (bytes, packets), per second.
    rates = {
        name: np.subtract(counters[name](), first) / (time.monotonic() - start_time)
        for name, (start_time, first) in first_readings.items()
    }

    def cells(names: list[str]) -> list[str]:
        chosen = np.array([rates[name] for name in names])
        received, sent = chosen[:, :, 0].T / 1e3
        texts = [f"{x.mean():.1f} ({x.max():.1f})" for x in (received, sent, received + sent)]
        packets = f"{chosen[:, :, 1].sum(axis=1).mean():.0f}"
        return [texts[0], formulas[0], texts[1], formulas[1], texts[2], packets, load]

    ordinary = [name for name in counters if name not in swarm.standbys]
    standbys = {f", standby {n}": cells([name]) for n, name in enumerate(swarm.standbys, 1)}
    return {"": cells(ordinary)} | standbys


def measure(robots: int, avoid: str, link: str, recorder: bool, standbys: int) -> list[list]:
    """Runs one swarm, and returns its rows for moving and for being at rest."""
    rows = []

    def add_rows(phase: str) -> None:
        for who, cells in measure_window(swarm, counters, avoid).items():
            rows.append([robots, f"`{avoid}`", link, phase + who, *cells])

    source = SCENARIO if robots <= MAX_SMALL_SWARM else LARGE_SCENARIO
    policy = design_policy(load_scenario(source, robots=robots), search=False)
    with network_swarm(link, policy, [robot_name(n + 1) for n in range(standbys)]) as swarm:
        swarm.start_bodies(source, rate=10 if avoid == "poses" or recorder else 2)
        swarm.start_station()
        if recorder:
            swarm.start_node("swarm_recorder", out=str(swarm.folder / "bag"))
        counters = {name: swarm.network.count(name) for name in start_robots(swarm, avoid)}
        swarm.start_when_ready(PHASE_TIMEOUT)
        add_rows("moving")
        swarm.wait(lambda: is_at_rest(swarm), PHASE_TIMEOUT)
        add_rows("at rest")
        if standbys:
            swarm.kill(STATION)
            swarm.watch(WINDOW / 2)
            swarm.wait(lambda: is_at_rest(swarm))
            add_rows("no station")
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sizes", type=int, nargs="*", default=[12], help="numbers of robots")
    parser.add_argument("--avoid", nargs="+", choices=["none", "poses"], default=["none", "poses"])
    add_link_argument(parser)
    parser.add_argument("--recorder", action="store_true", help="record, with the robots' poses")
    parser.add_argument("--standbys", type=int, default=0, help="the number of standby robots")
    add_jobs_argument(parser)
    arguments = parser.parse_args()
    traffic_titles = "receives, kB/s", "formula", "sends, kB/s", "formula", "both, kB/s"
    print_header("robots", "`avoid`", "link", "", *traffic_titles, "packets a second", "CPU")
    options = [arguments.recorder], [arguments.standbys]
    cases = itertools.product(arguments.sizes, arguments.avoid, arguments.links, *options)
    for row in itertools.chain.from_iterable(in_parallel(measure, cases, arguments.jobs)):
        print_row(*row)


if __name__ == "__main__":
    main()
