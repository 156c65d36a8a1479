"""Measures how often the analysis gives a wrong verdict on whether a swarm followed its law.

    python benchmarks/law_check.py --seeds 50 --jobs 2      # 5 minutes

The script writes bags of simulated swarms whose rates are right, halved or doubled, and reads the
verdict on each. The simulated robots are a jump process that shares no code with the agents or the
check. They receive counts every 0.5 s, and each trip takes 2 s. A run lasts a minute, from a corner
of nine regions to the middle row.

Half of each cell's runs use `certified`, and half use `relay`. A verdict is wrong if it is "not
followed" for the right rates, or "followed" for halved or doubled rates.
"""

import argparse
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
from common.tables import print_header, print_row

from swarm_tasks import analyze, design_policy, load_scenario
from swarm_tasks.analysis.metrics.law_check import VERDICTS

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
from support.bags import by_the_law

LAWS = ("certified", "relay")
SWARM_SIZES = (6, 21, 60, 200)
RATE_FACTORS = (1.0, 0.5, 2.0)
DURATION = 60  # s


@cache
def policy_for(law: str, robots: int):
    return design_policy(load_scenario("nine_regions_small", law=law, robots=robots), search=False)


def run_trial(case: tuple[int, float, str, int]) -> tuple[str, int]:
    """Writes and analyses the bag of one run. Returns the verdict and the number of moves."""
    robots, rate_factor, law, seed = case
    policy = policy_for(law, robots)
    start = policy.scenario.initial_counts()
    run = by_the_law(policy, start, DURATION, rate_factor, seed=seed, pose="none")
    with tempfile.TemporaryDirectory() as folder:
        summary = analyze(run.write(Path(folder, "bag"))).summary
    return summary["law_verdict"], summary["moves"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--seeds", type=int, default=50, help="the number of runs for each law, size and factor")
    add("--jobs", type=int, default=2, help="the number of runs in parallel")
    arguments = parser.parse_args()
    print("Runs that read: followed / too few moves to tell / not followed\n")
    print_header("robots", "moves, median", "right rates", "halved", "doubled")
    with ProcessPoolExecutor(arguments.jobs) as pool:
        for robots in SWARM_SIZES:
            cells, all_moves = [], []
            for rate_factor in RATE_FACTORS:
                cases = product([robots], [rate_factor], LAWS, range(arguments.seeds))
                verdicts, moves = zip(*pool.map(run_trial, cases), strict=True)
                all_moves.extend(moves)
                cells.append(" / ".join(str(verdicts.count(verdict)) for verdict in VERDICTS))
            print_row(robots, f"{np.median(all_moves):.0f}", *cells)


if __name__ == "__main__":
    main()
