"""How often the check of the law errs, on bags of swarms whose rates are right, halved or doubled.

    python benchmarks/law_check.py --seeds 50 --jobs 2

The robots are a jump process that shares no code with the agents or the check. They hear counts
every 0.5 s, travel for 2 s, and run for a minute from a corner of nine regions to the middle row.
"""

import argparse
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from swarm_tasks import analyze, design_policy, load_scenario
from swarm_tasks.analysis.metrics.law_check import FOLLOWED, NOT_FOLLOWED, TOO_FEW

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))
from support.bags import by_the_law

LAWS, SIZES, FACTORS = ("certified", "relay"), (6, 21, 60, 200), (1.0, 0.5, 2.0)


@cache
def policy_of(law: str, robots: int):
    return design_policy(load_scenario("nine_regions_small", law=law, robots=robots), search=False)


def trial(case: tuple[int, float, str, int]) -> tuple[str, int]:
    robots, factor, law, seed = case
    policy = policy_of(law, robots)
    script = by_the_law(
        policy, policy.scenario.initial_counts(), 60, factor, seed=seed, pose="none"
    )
    with tempfile.TemporaryDirectory() as folder:
        summary = analyze(script.write(Path(folder, "bag"))).summary
    return summary["law_verdict"], summary["moves"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50, help="for each law, size and factor")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    print("Runs that read: followed / too few moves to tell / not followed\n")
    print("| robots | moves, median | right rates | halved | doubled |\n" + "| --- " * 5 + "|")
    with ProcessPoolExecutor(args.jobs) as pool:
        for robots in SIZES:
            cells, moves = [], []
            for factor in FACTORS:
                cases = product([robots], [factor], LAWS, range(args.seeds))
                verdicts, made = zip(*pool.map(trial, cases), strict=True)
                tally, moves = Counter(verdicts), [*moves, *made]
                cells.append(" / ".join(str(tally[v]) for v in (FOLLOWED, TOO_FEW, NOT_FOLLOWED)))
            print(f"| {robots} | {np.median(moves):.0f} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
