"""Plot how the settling time depends on the swarm's size. It needs no ROS.

    python examples/sweep_sizes.py nine_regions sweep.png

At the default level of `sweep`, robots change region instantly, so these times leave out driving.
"""

import argparse

import swarm_tasks as st

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("scenario")
parser.add_argument("picture")
parser.add_argument("--sizes", type=int, nargs="+", default=[20, 50, 100, 200, 500, 1000])
parser.add_argument("--runs", type=int, default=40)
args = parser.parse_args()

result = st.sweep(args.scenario, law=["certified", "relay"], robots=args.sizes, runs=args.runs)
for row in result.summary:
    ratio = row["settling_time"] / row["shortest_time"]  # to the time that a central planner needs
    print(f"{row['law']}, {row['robots']} robots: {ratio:.2f}")
result.figures()["settling_time"].savefig(args.picture, dpi=200)
