"""Measures the time from a counter's death until counts reach the robots again.

    sudo .venv/bin/python benchmarks/hand_over.py --rounds 3 --seed 101 --jobs 2

Eight agents without bodies rest on their target, each on a host of its own. Two are standbys. In
each round, the swarm loses its counter in four ways, each at a random moment between two rounds of
counts, and gets it back. A process is ended by SIGKILL. A cut link drops all frames, so no reset
and no error reaches the other side. The counting standby loses its link and its processes at once,
as if its power had failed, while the station is dead.

A cell is the time until the last robot has counts again: the median of the rounds, with the worst
in brackets. The robots move at up to 1/s if a count is wrong, and no robot should move at all.
That is not checked while a robot is dead, since the others then fill its place. A station that
hears no robot soon after its restart stops the swarm, which is counted and undone.
"""

import argparse
import itertools
import math
import random
import time
from collections import defaultdict

import numpy as np
from common.network_swarm import (
    STATION,
    NetworkSwarm,
    add_jobs_argument,
    add_link_argument,
    in_parallel,
)
from common.standby_swarm import counting_standbys, resting_swarm, start_robot
from common.tables import print_header, print_row

ROBOTS, STANDBYS = 8, [1, 2]
#: The longest wait for counts, in s.
TIME_LIMIT = 30.0
#: The time that a swarm is left alone after each change, in s. It exceeds the 5 s after which a
#: counter drops a silent robot, which would make others move.
CALM_TIME = 6.0
#: The longest time until all robots have returned to the station's router, in s.
RETURN_TIME = 16.0
FAULTS = "counter killed", "station killed", "station's link cut", "counting standby killed"
HAND_BACK = "hand-back"


class Trial:
    """One swarm, and the times in s that it has taken to recover, by the kind of fault."""

    def __init__(self, swarm: NetworkSwarm, seed: int) -> None:
        self.times: dict[str, list[float]] = defaultdict(list)
        #: The moves while every robot was alive.
        self.moves = 0
        #: The sizes that the robots have received meanwhile. They show if a robot was missed.
        self.sizes: set[int] = set()
        #: For each restart of the station, whether its design node has stopped the swarm.
        self.stops: list[bool] = []
        self._swarm = swarm
        self._seed = seed
        self._rng = random.Random(seed)

    def run_round(self) -> None:
        swarm, network = self._swarm, self._swarm.network
        began, moves = time.monotonic(), swarm.reports.moves(swarm.names)
        self._break(FAULTS[0], lambda: swarm.kill(STATION, only="swarm_counter"))
        self._mend(lambda: swarm.start_node("swarm_counter"), CALM_TIME)
        self._break(FAULTS[2], lambda: network.split_off(STATION))
        self._mend(lambda: network.reconnect(STATION), RETURN_TIME)
        self._break(FAULTS[1], lambda: swarm.kill(STATION))
        self._mend(swarm.start_station, RETURN_TIME)
        self._start_if_stopped()
        self.moves += swarm.reports.moves(swarm.names) - moves
        history = itertools.chain.from_iterable(swarm.reports.history.values())
        self.sizes |= {ROBOTS, *(report.size for report in history if report.time > began)}
        self._lose_counting_standby()

    def _lose_counting_standby(self) -> None:
        """Ends with the whole swarm back on target. The others move to replace the dead robot."""
        swarm = self._swarm
        self._break(FAULTS[1], lambda: swarm.kill(STATION))
        swarm.wait(lambda: len(counting_standbys(swarm)) == 1)
        (victim,) = counting_standbys(swarm)
        survivors = [name for name in swarm.names if name != victim]
        self._break(FAULTS[3], lambda: swarm.power_off(victim), survivors)
        swarm.network.reconnect(victim)
        start_robot(swarm, victim, self._seed)
        swarm.start_station()
        swarm.watch(RETURN_TIME)
        self._start_if_stopped()
        swarm.wait(lambda: not counting_standbys(swarm) and self._is_on_target())
        swarm.watch(CALM_TIME)

    def _start_if_stopped(self) -> None:
        swarm = self._swarm
        self.stops.append("stopped until" in swarm.processes["swarm_design"].output())
        if self.stops[-1]:
            swarm.wait(lambda: swarm.order("start").confirmed)

    def _is_on_target(self) -> bool:
        swarm, share = self._swarm, ROBOTS // len(self._swarm.policy.regions)
        is_running = swarm.all_report(lambda report: not report.halt and report.size == ROBOTS)
        return is_running and set(swarm.reports.counts(swarm.names).values()) == {share}

    def _break(self, fault: str, cause, names=None) -> None:
        swarm = self._swarm
        names = names or swarm.names
        swarm.watch(self._rng.uniform(0.5, 1.0))
        began = time.monotonic()
        cause()
        swarm.holds_within(lambda: all(self._gaps(name, began) for name in names), TIME_LIMIT)
        swarm.watch(CALM_TIME)
        ends = [self._gaps(name, began)[-1:] or [(began, math.inf)] for name in names]
        self.times[fault].append(max(end for ((_, end),) in ends) - began)

    def _mend(self, remedy, duration: float) -> None:
        swarm, began = self._swarm, time.monotonic()
        remedy()
        swarm.wait(lambda: not counting_standbys(swarm))
        swarm.watch(duration)
        gaps = [end - start for name in swarm.names for start, end in self._gaps(name, began)]
        self.times[HAND_BACK].append(max(gaps, default=0.0))

    def _gaps(self, name: str, since: float) -> list:
        return [gap for gap in self._swarm.reports.gaps[name] if gap[1] > since]


def measure(link: str, rounds: int, seed: int) -> list[str]:
    with resting_swarm(link, ROBOTS, STANDBYS, seed) as swarm:
        trial = Trial(swarm, seed)
        for _ in range(rounds):
            trial.run_round()
    cells = [f"{np.median(trial.times[f]):.1f} ({max(trial.times[f]):.1f})" for f in FAULTS]
    longest_gap = max(trial.times[HAND_BACK])
    cells.append(f"{longest_gap:.1f}" if longest_gap else "under 0.9")
    cells += [str(trial.moves), str(min(trial.sizes))]
    return [link, *cells, f"{sum(trial.stops)} of {len(trial.stops)}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add_link_argument(parser)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1)
    add_jobs_argument(parser)
    arguments = parser.parse_args()
    titles = (f"{fault}, s" for fault in FAULTS)
    print_header(
        "link",
        *titles,
        "longest gap at a hand-back, s",
        "moves",
        "least size",
        "restarts that stopped",
    )
    cases = itertools.product(arguments.links, [arguments.rounds], [arguments.seed])
    for row in in_parallel(measure, cases, arguments.jobs):
        print_row(*row)


if __name__ == "__main__":
    main()
