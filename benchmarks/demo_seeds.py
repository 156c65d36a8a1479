"""`swarm-tasks demo` over ten seeds, of which every other runs beside two busy processes.

    python benchmarks/demo_seeds.py --first 101

The exit status is 1 unless every run ends on target, follows the law, and has no flaw.
"""

import argparse
import contextlib
import subprocess
import sys

from demos import demo, is_right, show, verdict


@contextlib.contextmanager
def busy_processes(count):
    processes = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(count)]
    try:
        yield
    finally:
        for process in processes:
            process.kill()
            process.wait()


def ratios(summary):
    best = summary["dispatcher"]
    return [
        (summary["settling_time_by_decision"], summary["shortest_time"]),
        (summary["arrival_time"], best["time"]),
        (summary["distance"], best["distance"]),
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1, help="the first seed")
    parser.add_argument("--runs", type=int, default=10)
    args, for_the_demo = parser.parse_known_args()
    heads = "settled by decision", "all standing still", "metres", "moves, of those due"
    show("seed", "beside", *heads, "real-time factor", "result")
    show(*["---"] * 8)
    right = True
    for run in range(args.runs):
        with busy_processes(2 * (run % 2)):
            summary = demo("--seed", args.first + run, *for_the_demo).summary
        stretch = summary["stretches"][0]
        show(
            summary["seed"],
            "two busy" if run % 2 else "nothing",
            *(f"{value / bound:.2f}" if value else "never" for value, bound in ratios(summary)),
            f"{stretch['observed_moves']} of {stretch['expected_moves']:.0f}",
            summary["real_time_factor"],
            verdict(summary),
        )
        right &= is_right(summary)
    return int(not right)


if __name__ == "__main__":
    sys.exit(main())
