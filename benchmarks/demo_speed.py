"""The wall time of `swarm-tasks demo --speed max`, with and without ROS, over that of `run_fleet`.

    python benchmarks/demo_speed.py offices --seeds 11 12 13
    python benchmarks/demo_speed.py offices --peer ../older_checkout

All three run one saved policy. `run_fleet` is timed without its imports, and records nothing.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from demos import demo, show

import swarm_tasks as st

FLEET = """
import sys, time
import swarm_tasks as st
from swarm_tasks.simulation.fleet import run_fleet
policy = st.load_policy(sys.argv[1])
began = time.monotonic()
run_fleet(policy, seed=int(sys.argv[2]))
print(time.monotonic() - began)
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="offices")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--peer", metavar="DIR", help="take run_fleet from this checkout")
    args = parser.parse_args()
    fleet, steps, whole = 0.0, [0.0, 0.0], [0.0, 0.0]
    with tempfile.TemporaryDirectory() as folder:
        st.design_policy(st.load_scenario(args.scenario)).save(policy := Path(folder, "p.json"))
        for seed in args.seeds:
            command = [sys.executable, "-c", FLEET, policy, str(seed)]
            fleet += float(subprocess.check_output(command, cwd=args.peer))
            for k, words in enumerate(([], ["--no-ros"])):
                run = demo("--policy", policy, "--seed", seed, "--speed", "max", *words)
                steps[k] += run.summary["duration"] / run.summary["real_time_factor"]
                whole[k] += run.wall
    show("", "from the start to rest", "ratio", "the whole command", "ratio")
    show(*["---"] * 5)
    show("`run_fleet`", f"{fleet / len(args.seeds):.1f} s", 1, "", "")
    for name, *times in zip(("on ROS", "`--no-ros`"), steps, whole, strict=True):
        show(name, *(f"{t / len(args.seeds):.1f} s | {t / fleet:.2f}" for t in times))


if __name__ == "__main__":
    main()
