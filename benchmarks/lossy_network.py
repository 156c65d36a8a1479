"""Measures the time to target on radios that lose and delay frames, over that on clean radios.

    sudo .venv/bin/python benchmarks/lossy_network.py --seeds 10 --first 101 --jobs 2

For each link, one swarm runs on a clean network and one on a bad one. Each agent has a host of its
own, and the simulator steers its body. Each robot's radio loses 30% of its frames in each
direction, and holds each of the others for 0 to 100 ms, in order. The robots connect before the
radios turn bad.

Each seed draws a target for nine regions. The operator stops the swarm, retargets it and starts it,
and repeats an order until all robots have confirmed it. The time to target runs from the first
`start` until the last robot has arrived. Every swarm gets the same targets, but the robots' own
random waits differ from run to run. The interval of a ratio is the 95% bootstrap over the seeds.
"""

import argparse
import itertools
import time
from collections import Counter
from typing import NamedTuple

import numpy as np
import psutil
from common.network_swarm import (
    NetworkSwarm,
    add_jobs_argument,
    add_link_argument,
    in_parallel,
    network_swarm,
)
from common.tables import print_header, print_row

from swarm_tasks import design_policy, load_scenario

SCENARIO = "nine_regions_small"
#: A run that is not on target after this long is given up, and counts with this time, in s.
TIME_LIMIT = 120.0
#: A swarm must stay on target for this long, in s. It exceeds the age at which a count is stale.
HOLD_TIME = 3.0
#: The operator gives up an order after this long, in s.
ORDER_LIMIT = 30.0


class Run(NamedTuple):
    """The figures of one seed. The times are in s."""

    time: float
    moves: int
    halted_share: float
    stop_time: float
    retarget_time: float


def draw_target(regions: list[str], robots: int, seed: int) -> Counter[str]:
    """Returns a target that spreads the robots over three of the regions."""
    rng = np.random.default_rng(seed)
    chosen = rng.choice(regions, 3, replace=False).tolist()
    return Counter(itertools.islice(itertools.cycle(chosen), robots))


def time_order(swarm: NetworkSwarm, verb: str, *arguments) -> float:
    """Repeats an order until it is confirmed, and returns the time that this has taken."""
    first = order = swarm.order(verb, *arguments)
    while not order.confirmed and order.ended - first.began < ORDER_LIMIT:
        order = swarm.order(verb, *arguments)
    return order.ended - first.began


def halted_time(history: list, start: float, end: float) -> float:
    """Returns for how long one robot has been halted between two times."""
    times = np.clip([*(report.time for report in history), end], start, end)
    return float(np.diff(times) @ [bool(report.halt) for report in history])


def run_to(swarm: NetworkSwarm, target: Counter[str]) -> Run:
    names, reports = swarm.names, swarm.reports

    def arrival_time() -> float:
        """Returns when a robot has last set off or arrived."""
        pairs = (pair for name in names for pair in itertools.pairwise(reports.history[name]))
        changes = [b.time for a, b in pairs if (a.moves, a.travelling) != (b.moves, b.travelling)]
        return max([start, *changes])

    def is_on_target() -> bool:
        has_arrived = swarm.all_report(lambda report: not report.travelling)
        is_there = has_arrived and reports.counts(names) == target
        return is_there and time.monotonic() - arrival_time() > HOLD_TIME

    stop_time = time_order(swarm, "stop")
    words = [f"{region}={target[region]}" for region in swarm.policy.regions]
    retarget_time = time_order(swarm, "retarget", words)
    start, moves = time.monotonic(), reports.moves(names)
    time_order(swarm, "start")
    has_ended = swarm.holds_within(is_on_target, start + TIME_LIMIT - time.monotonic())
    end = arrival_time() if has_ended else start + TIME_LIMIT
    halted = np.mean([halted_time(reports.history[name], start, end) for name in names])
    moves = reports.moves(names) - moves
    return Run(end - start, moves, halted / (end - start), stop_time, retarget_time)


def run_swarm(link: str, is_bad: bool, arguments: argparse.Namespace) -> list[Run]:
    scenario = load_scenario(SCENARIO, robots=arguments.robots, law=arguments.law)
    parameters = {"command": "goal", "navigator": "", "avoid": "none", "pose_timeout": 6}
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    with network_swarm(link, design_policy(scenario, search=False)) as swarm:
        swarm.start_bodies(SCENARIO, rate=5)
        swarm.start_station()
        for name in swarm.names:
            swarm.start_agents(name, {name: parameters | {"seed": arguments.first}})
        swarm.wait_until_ready()
        if is_bad:
            swarm.network.impair(swarm.names, arguments.loss, arguments.jitter, arguments.first)
        runs = []
        for seed in seeds:
            runs.append(run_to(swarm, draw_target(scenario.regions, scenario.robots, seed)))
            if arguments.verbose:
                print(link, "bad" if is_bad else "clean", seed, *np.round(runs[-1], 3), flush=True)
        return runs


def ratio_cell(bad_times: np.ndarray, clean_times: np.ndarray) -> str:
    """Returns the ratio of the mean times, with its interval."""
    drawn = np.random.default_rng(0).integers(len(bad_times), size=(10_000, len(bad_times)))
    ratios = bad_times[drawn].mean(axis=1) / clean_times[drawn].mean(axis=1)
    low, high = np.percentile(ratios, [2.5, 97.5])
    return f"{bad_times.mean() / clean_times.mean():.2f} ({low:.2f} to {high:.2f})"


def print_link(link: str, clean_runs: list[Run], bad_runs: list[Run]) -> None:
    clean, bad = (Run(*np.transpose(runs)) for runs in (clean_runs, bad_runs))
    for title, runs in ("clean", clean), ("bad", bad):
        print_row(
            link,
            title,
            f"{np.sum(runs.time < TIME_LIMIT - HOLD_TIME)} of {len(runs.time)}",
            f"{runs.time.mean():.1f}",
            ratio_cell(bad.time, clean.time) if runs is bad else "",
            f"{runs.moves.mean():.1f}",
            f"{np.average(runs.halted_share, weights=runs.time):.1%}",
            *(f"{np.median(x):.1f} ({x.max():.1f})" for x in (runs.stop_time, runs.retarget_time)),
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_link_argument(parser, default=["dds", "tcp", "udp"])
    parser.add_argument("--robots", type=int, default=6)
    parser.add_argument("--law", default="relay", choices=["relay", "certified"])
    parser.add_argument("--seeds", type=int, default=10, help="the number of seeds")
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--loss", type=float, default=0.3, help="the share of frames that is lost")
    parser.add_argument("--jitter", type=float, default=0.1, help="the longest delay, in s")
    add_jobs_argument(parser)
    parser.add_argument("--verbose", action="store_true", help="print each seed's figures")
    arguments = parser.parse_args()
    cases = itertools.product(arguments.links, (False, True), [arguments])
    psutil.cpu_percent()
    results = list(in_parallel(run_swarm, cases, arguments.jobs))
    times = "time to target, s", "over clean"
    orders = "`stop` confirmed, s", "`retarget` confirmed, s"
    print_header("link", "radios", "on target", *times, "moves", "halted", *orders)
    for link, clean, bad in zip(arguments.links, results[::2], results[1::2], strict=True):
        print_link(link, clean, bad)
    print(f"The machine's CPU load was {psutil.cpu_percent():.0f}%.")


if __name__ == "__main__":
    main()
