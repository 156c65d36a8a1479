"""Compares the wall time of `swarm-tasks demo --speed max` with that of `run_fleet`.

    python benchmarks/demo_speed.py offices --seeds 11 12 13
    python benchmarks/demo_speed.py offices --peer ../older_checkout

One saved policy is run in three ways: by `run_fleet`, by the demo on ROS, and by the demo with
`--no-ros`. Times are means over the seeds. The demo has two times: from the start until the swarm
is at rest, and for the whole command. `run_fleet` is timed without its imports, steps parked robots
less often, and writes neither a bag nor a report. The published figures take `run_fleet` from
release 34ff3d8, in which it also sends no messages.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from common.demo_runs import run_demo
from common.tables import print_header, print_row

import swarm_tasks as st

#: The extra flags of the demo, by the title of the table's row.
DEMO_FLAGS = {"on ROS": [], "`--no-ros`": ["--no-ros"]}

PEER = """
import sys, time
import swarm_tasks as st
from swarm_tasks.simulation.fleet import run_fleet
policy = st.load_policy(sys.argv[1])
began = time.monotonic()
run_fleet(policy, seed=int(sys.argv[2]))
print(time.monotonic() - began)
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenario", nargs="?", default="offices")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--peer", metavar="DIR", help="take run_fleet from this checkout")
    arguments = parser.parse_args()
    # These times are in s, and are summed over the seeds.
    peer_time = 0.0
    time_to_rest = dict.fromkeys(DEMO_FLAGS, 0.0)
    command_time = dict.fromkeys(DEMO_FLAGS, 0.0)
    with tempfile.TemporaryDirectory() as folder:
        policy_file = Path(folder, "policy.json")
        st.design_policy(st.load_scenario(arguments.scenario)).save(policy_file)
        for seed in arguments.seeds:
            command = [sys.executable, "-c", PEER, str(policy_file), str(seed)]
            peer_time += float(subprocess.check_output(command, cwd=arguments.peer))
            for name, flags in DEMO_FLAGS.items():
                run = run_demo("--policy", policy_file, "--seed", seed, "--speed", "max", *flags)
                time_to_rest[name] += run.summary["duration"] / run.summary["real_time_factor"]
                command_time[name] += run.wall_time

    def mean_and_ratio(total):
        return f"{total / len(arguments.seeds):.1f} s", f"{total / peer_time:.2f}"

    print_header("", "from the start to rest", "ratio", "the whole command", "ratio")
    print_row("`run_fleet`", f"{peer_time / len(arguments.seeds):.1f} s", 1, "", "")
    for name in DEMO_FLAGS:
        print_row(name, *mean_and_ratio(time_to_rest[name]), *mean_and_ratio(command_time[name]))


if __name__ == "__main__":
    main()
