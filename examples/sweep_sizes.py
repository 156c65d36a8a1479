"""Plot how the settling time depends on the swarm's size. It needs no ROS.

    python examples/sweep_sizes.py nine_regions sweep.png

`simulate` moves robots between regions instantly, so these times leave out the driving.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np

import swarm_tasks as st

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("scenario")
parser.add_argument("picture")
parser.add_argument("--sizes", type=int, nargs="+", default=[20, 50, 100, 200, 500, 1000])
args = parser.parse_args()

figure, axes = plt.subplots(figsize=(6, 3.5), layout="constrained")
for law in ("certified", "relay"):
    quartiles = []
    for robots in args.sizes:
        scenario = st.load_scenario(args.scenario, robots=robots)
        policy = st.design_policy(scenario, law)
        bound = st.shortest_time(scenario)  # the time that a central planner would need
        latency = scenario.control.latency
        start = scenario.initial_counts()
        runs = st.simulate(policy, start, 30 * bound, runs=40, seed=1, latency=latency)
        ratios = runs.settling_times / bound  # infinite for a run that has not settled
        quartiles.append(np.quantile(ratios, [0.25, 0.5, 0.75], method="nearest"))
        print(f"{law}, {robots} robots: {quartiles[-1][1]:.2f}")
    low, median, high = np.transpose(quartiles)
    axes.plot(args.sizes, median, "o-", label=law)
    axes.fill_between(args.sizes, low, high, alpha=0.2)

axes.axhline(1, color="black", linewidth=0.8, label="central planner")
axes.set(xscale="log", xlabel="robots", ylabel="settling time / planner's time", ylim=(0, None))
axes.set_title("Median and quartiles of 40 runs")
axes.legend()
figure.savefig(args.picture)
