"""Runs `swarm-tasks demo` with ten seeds, half of them on a busy machine.

    python benchmarks/demo_seeds.py --first 101     # 11 minutes; these seeds were not tuned on

By default the demo has 500 robots on ROS, which the simulator's navigator drives. Arguments that
this script does not know are passed to the demo. Every second run shares the machine with two
processes that each try to use a whole core.

The settling time by decision is divided by the central planner's bound. That bound is for the mean
field, so a finite swarm can beat it by chance. The time until all robots are stationary and the
distance driven are divided by the dispatcher's figures. The observed moves stand beside the number
that the law's rates predict.

The exit status is 1 unless every run ends on target and follows the law, with no contact, no
warning and no robot out of order.
"""

import argparse
import contextlib
import subprocess
import sys

from common.demo_runs import run_demo, verdict
from common.tables import print_header, print_row


@contextlib.contextmanager
def busy_processes(count):
    """Runs `count` processes that spin in a loop, for the duration of the `with` block."""
    processes = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(count)]
    try:
        yield
    finally:
        for process in processes:
            process.kill()
            process.wait()


def ratio_cell(value, baseline):
    return f"{value / baseline:.2f}" if value else "never"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--runs", type=int, default=10, help="the number of seeds")
    arguments, demo_arguments = parser.parse_known_args()
    titles = "settled by decision", "all standing still", "metres", "moves, of those due"
    print_header("seed", "beside", *titles, "real-time factor", "result")
    failed = False
    for run in range(arguments.runs):
        under_load = run % 2 == 1
        with busy_processes(2 if under_load else 0):
            summary = run_demo("--seed", arguments.first + run, *demo_arguments).summary
        stretch = summary["stretches"][0]
        print_row(
            summary["seed"],
            "two busy" if under_load else "nothing",
            ratio_cell(summary["settling_time_by_decision"], summary["shortest_time"]),
            ratio_cell(summary["arrival_time"], summary["dispatcher"]["time"]),
            ratio_cell(summary["distance"], summary["dispatcher"]["distance"]),
            f"{stretch['observed_moves']} of {stretch['expected_moves']:.0f}",
            summary["real_time_factor"],
            verdict(summary),
        )
        failed |= verdict(summary) != "on target, followed"
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
