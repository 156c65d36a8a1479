"""Measures what `sweep` costs beyond its runs, and what a second core gains.

    python benchmarks/sweep.py [--runs 100] [--repeats 3]

The grid is `certified`, `relay` and `lmi` on `nine_regions` with 100 and 500 robots, at the level
`jump`. The bare loop designs the same policies and calls `simulate` for the same seeds, in one
process. It finds no bounds, and writes nothing. The sweep leaves its tables, page and figures.

Each variant is a whole command, so its time includes the imports. The variants alternate, and each
figure is the median over the repeats of a ratio within one repeat. The bare loop and the sweep with
one job are confined to one core, so that the sweep cannot hide work on the other. The wall-clock
ratios need an idle computer with two cores, and the ratio of CPU times does not.
"""

import argparse
import csv
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from common.tables import print_header, print_row
from common.timing import children_cpu_seconds

SCENARIO = "nine_regions"
#: Each law of the sweep, with the law that the sweep designs for it.
LAWS = {"certified": "certified", "relay": "relay", "lmi": "lmi_scaled"}
SIZES = (100, 500)
DURATION = 300  # s

BARE_LOOP = f"""
import sys
import swarm_tasks as st

for robots in {SIZES}:
    for law in {list(LAWS.values())}:
        scenario = st.load_scenario({SCENARIO!r}, law=law, robots=robots)
        policy = st.design_policy(scenario)
        start, latency = scenario.initial_counts(), scenario.control.latency
        for seed in range(1, int(sys.argv[1]) + 1):
            print(st.simulate(policy, start, {DURATION}, seed=seed, latency=latency).moves[0])
"""


class Measurement(NamedTuple):
    wall_time: float  # s
    cpu: float  # s, summed over all processes
    moves: list[int]  # of each run


def run_python(arguments, cores):
    """Runs Python on the first `cores` cores. Returns its wall-clock time, CPU time and output."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    started, cpu_before = time.monotonic(), children_cpu_seconds()
    process = subprocess.run(
        [sys.executable, *map(str, arguments)],
        check=True,
        capture_output=True,
        text=True,
        env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: os.sched_setaffinity(0, allowed),
    )
    return time.monotonic() - started, children_cpu_seconds() - cpu_before, process.stdout


def measure_bare_loop(runs):
    wall_time, cpu, output = run_python(["-c", BARE_LOOP, runs], cores=1)
    return Measurement(wall_time, cpu, list(map(int, output.split())))


def measure_sweep(runs, jobs):
    with tempfile.TemporaryDirectory() as folder:
        command = ["-m", "swarm_tasks.cli", "sweep", SCENARIO, "--law", *LAWS, "--robots", *SIZES]
        command += ["--runs", runs, "--duration", DURATION, "--jobs", jobs, "--out", folder]
        wall_time, cpu, _ = run_python(command, cores=jobs)
        rows = csv.DictReader(Path(folder, "runs.csv").read_text().splitlines())
        return Measurement(wall_time, cpu, [int(row["moves"]) for row in rows])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=100, help="the runs of each combination")
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()

    print_header("wall-clock s (CPU s)", "bare loop", "sweep, one core", "sweep, two cores")
    repeats = []
    for number in range(1, args.repeats + 1):
        bare = measure_bare_loop(args.runs)
        one, two = (measure_sweep(args.runs, jobs) for jobs in (1, 2))
        if not bare.moves == one.moves == two.moves:
            sys.exit("The variants did not make the same runs.")
        repeats.append((bare, one, two))
        print_row(f"repeat {number}", *(f"{m.wall_time:.1f} ({m.cpu:.1f})" for m in repeats[-1]))

    def median(ratio):
        return statistics.median(ratio(*repeat) for repeat in repeats)

    wall_overhead = median(lambda bare, one, _: one.wall_time / bare.wall_time) - 1
    cpu_overhead = median(lambda bare, one, _: one.cpu / bare.cpu) - 1
    speed_up = median(lambda _, one, two: one.wall_time / two.wall_time)
    print(f"\nAll variants made the same {len(bare.moves)} runs.")
    print(f"Overhead: {wall_overhead:.1%} of wall-clock time, {cpu_overhead:.1%} of CPU time.")
    print(f"Two cores over one: {speed_up:.2f}.")


if __name__ == "__main__":
    main()
