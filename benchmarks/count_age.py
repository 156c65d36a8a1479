"""Measures the age of the counts with hundreds of robots on one gateway, against `latency`.

    sudo .venv/bin/python benchmarks/count_age.py 500 --seed 101

The station is the real one. The robots are the stand-ins of common/stand_ins.py, with a Zenoh
session each. Under DDS those in one process share a participant, which spares DDS the discovery of
500 computers. Four stand-ins listen, each on a host of its own and polled as often as an agent is.
Two connect before all others and two after, because a router serves its sessions in turn.

The other robots each move to the middle region once, at a random time within the measurement. The
age is the time from the moment at which the true count of that region reaches a number until a
listener holds a count at least as high. So it includes the heartbeat's way to the counter, the wait
for the next round, and the count's way back. It is the age of the oldest change that the listener's
count still lacked. A CPU figure is a share of one core, except that of the whole machine.
"""

import argparse
import itertools
import json
import random
import time

import numpy as np
import psutil
from common.network_swarm import STATION, NetworkSwarm, add_link_argument, network_swarm
from common.tables import print_header, print_row

from swarm_tasks import design_policy, load_scenario
from swarm_tasks.files import write_atomically

SCENARIO, GOAL = "nine_regions", "r5"
ROBOTS_PER_PROCESS = 125
#: The time between two polls of a link, in s: an agent's, and that of a stand-in that only sends.
AGENT_POLL_PERIOD, LIGHT_POLL_PERIOD = 0.02, 0.25
#: The time that the robots get to connect and to probe the clocks, and for the last count, in s.
CALM_TIME = 5.0


def start_stand_ins(swarm: NetworkSwarm, names: list[str], listens: bool):
    """Starts one process on a new host, and returns the reader of its output."""
    regions = itertools.cycle(region for region in swarm.policy.regions if region != GOAL)
    plan = {
        "robots": {name: {"region": next(regions)} | swarm.link_parameters(name) for name in names},
        "policy": str(swarm.folder / "policy.json"),
        "schedule": str(swarm.folder / "schedule.json"),
        "poll_period": AGENT_POLL_PERIOD if listens else LIGHT_POLL_PERIOD,
        "goal": GOAL,
        "listens": listens,
    }
    return swarm.start_program(names[0], "stand_ins", json.dumps(plan))


def ages_of(move_times: list[float], lines: list[dict]) -> np.ndarray:
    """Returns the age for each move at one listener. It is infinite if the count never came."""
    times, counts = np.transpose(
        [(line["time"], line["count"]) for line in lines if "count" in line]
    )
    first = np.searchsorted(np.maximum.accumulate(counts), np.arange(len(move_times)) + 1)
    return np.append(times, np.inf)[first] - np.sort(move_times)


def measure(robots: int, link: str, duration: float, seed: int, chain: bool) -> None:
    def wait_for_size(size: int) -> None:
        def is_heard_by_all() -> bool:
            for log, lines in heard.items():
                lines += log.take()
            return all(any(line.get("size") == size for line in lines) for lines in heard.values())

        swarm.wait(is_heard_by_all)

    policy = design_policy(load_scenario(SCENARIO, robots=robots), search=False)
    with network_swarm(link, policy) as swarm:
        first, last, movers = swarm.names[:2], swarm.names[2:4], swarm.names[4:]
        swarm.start_station()
        heard = {start_stand_ins(swarm, [name], listens=True): [] for name in first}
        nodes = [swarm.processes.get(name) for name in ("swarm_gateway", "swarm_counter")]
        wait_for_size(len(first))
        if chain:
            swarm.chain_router("second_router")
        starts = range(0, len(movers), ROBOTS_PER_PROCESS)
        logs = [start_stand_ins(swarm, movers[i : i + ROBOTS_PER_PROCESS], False) for i in starts]
        wait_for_size(robots - len(last))
        heard |= {start_stand_ins(swarm, [name], listens=True): [] for name in last}
        wait_for_size(robots)

        rng, start = random.Random(seed), time.monotonic() + CALM_TIME
        schedule = {name: start + rng.uniform(0, duration) for name in movers}
        write_atomically(swarm.folder / "schedule.json", json.dumps(schedule))
        swarm.watch(CALM_TIME)
        gateway, counter = (node and psutil.Process(node.popen.pid) for node in nodes)
        meters = [each for each in (gateway, counter, psutil) if each]
        read_traffic = swarm.network.count(STATION)
        for meter in meters:
            meter.cpu_percent()  # starts the interval that the next call reports on
        swarm.watch(duration)
        loads = [""] * (not gateway) + [f"{meter.cpu_percent():.0f}%" for meter in meters]
        station_bytes, station_packets = np.sum(read_traffic(), axis=0) / duration
        memory = f"{gateway.memory_info().rss / 1e6:.0f}" if gateway else ""
        swarm.watch(CALM_TIME)
        moves = [line["moved"] for log in logs for line in log.take()]
        ages = np.concatenate([ages_of(moves, lines + log.take()) for log, lines in heard.items()])
    quantiles = (f"{age:.2f}" for age in np.percentile(ages, [50, 99, 100], method="higher"))
    late = f"{np.mean(ages > policy.scenario.control.latency):.1%}"
    traffic = f"{station_bytes / 1e3:.0f}, {station_packets:.0f}"
    print_row(robots, link, *quantiles, late, *loads, memory, traffic)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sizes", type=int, nargs="*", default=[500], help="numbers of robots")
    add_link_argument(parser)
    parser.add_argument("--duration", type=float, default=40, help="of one measurement, in s")
    parser.add_argument("--seed", type=int, default=1)
    chain_help = "connect all robots but two listeners to a second gateway, behind the station's"
    parser.add_argument("--chain", action="store_true", help=chain_help)
    arguments = parser.parse_args()
    ages = "median age, s", "99th percentile", "worst", "older than `latency`"
    loads = "CPU: gateway", "counter", "machine", "gateway, MB", "station: kB/s, packets a second"
    print_header("robots", "link", *ages, *loads)
    for robots, link in itertools.product(arguments.sizes, arguments.links):
        measure(robots, link, arguments.duration, arguments.seed, arguments.chain)


if __name__ == "__main__":
    main()
