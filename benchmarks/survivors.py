"""Checks that a swarm fills its target again without its station, after deaths and in a split.

    sudo .venv/bin/python benchmarks/survivors.py --seeds 2 --first 101 --jobs 2

Twelve agents without bodies rest with three in each of four regions, each on a host of its own.
Robots 1, 2 and 12 are standbys. Each case takes away robots 1 to 4, which empties one region, so
the other eight must move until each region has two.

- deaths: the station is killed. Once robot 1 counts, the power of those four fails.
- split: the four are cut off from the eight, with the station on either side. They must not move.
  The network then heals, and all twelve must return to three in each region.

A time runs from the deaths, the split or the healing until the last move.
"""

import argparse
import itertools
import math
import time

from common.network_swarm import (
    STATION,
    NetworkSwarm,
    add_jobs_argument,
    add_link_argument,
    in_parallel,
)
from common.standby_swarm import counting_standbys, resting_swarm
from common.tables import print_header, print_row

ROBOTS, STANDBYS, LOST = 12, [1, 2, 12], 4
CASES = "deaths", "split, station with the four", "split, station with the eight"
#: The longest wait for the target, in s.
TIME_LIMIT = 90.0
#: A swarm must stay on target for this long, in s.
HOLD_TIME = 5.0


def time_to_target(swarm: NetworkSwarm, names: list[str], began: float) -> float:
    """Returns when these robots made their last move to an even spread, or else infinity."""
    reports, regions = swarm.reports, swarm.policy.regions

    def last_move_time() -> float:
        pairs = (pair for name in names for pair in itertools.pairwise(reports.history[name]))
        return max([began, *(new.time for old, new in pairs if old.moves != new.moves)])

    def is_on_target() -> bool:
        is_even = reports.counts(names) == dict.fromkeys(regions, len(names) // len(regions))
        is_counted = swarm.all_report(lambda r: not r.halt and r.size == len(names), names)
        return is_even and is_counted and time.monotonic() - last_move_time() > HOLD_TIME

    return last_move_time() - began if swarm.holds_within(is_on_target, TIME_LIMIT) else math.inf


def measure(link: str, case: str, seed: int) -> list:
    with resting_swarm(link, ROBOTS, STANDBYS, seed) as swarm:
        lost, rest = swarm.names[:LOST], swarm.names[LOST:]
        cut_off = [*lost, STATION] if case == CASES[1] else lost
        if case == CASES[0]:
            swarm.kill(STATION)
            swarm.wait(lambda: counting_standbys(swarm) == lost[:1])
            swarm.watch(HOLD_TIME)
        began = time.monotonic()
        (swarm.power_off if case == CASES[0] else swarm.network.split_off)(*cut_off)
        cells = [f"{time_to_target(swarm, rest, began):.1f}", swarm.reports.moves(rest)]
        if case == CASES[0]:
            return [link, case, seed, *cells, "", ""]
        cells.append(swarm.reports.moves(lost))
        began = time.monotonic()
        swarm.network.reconnect(*cut_off)
        return [link, case, seed, *cells, f"{time_to_target(swarm, swarm.names, began):.1f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_link_argument(parser, default=["dds", "tcp", "udp"])
    parser.add_argument("--seeds", type=int, default=1, help="the number of seeds")
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    add_jobs_argument(parser)
    arguments = parser.parse_args()
    titles = "eight on target, s", "their moves", "moves of the four", "healed and on target, s"
    print_header("link", "case", "seed", *titles)
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    cases = itertools.product(arguments.links, CASES, seeds)
    for row in in_parallel(measure, cases, arguments.jobs):
        print_row(*row)


if __name__ == "__main__":
    main()
