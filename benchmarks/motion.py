"""Whole swarms driving without ROS, seed after seed: contacts, deadlocks and leaving the floor.

    python benchmarks/motion.py                          # 100 seeds of lab and of warehouse
    python benchmarks/motion.py doors bends --seeds 10   # from benchmarks/floors/, or any scenario
    python benchmarks/motion.py lab --seeds 1 --plot lab.png

Each seed runs once by scan and once by nearby poses, under `fleet.Conditions()`. A run that has
not come to rest on target after 30 simulated minutes is a deadlock. The exit status is 1 if any run
deadlocks, has a contact or leaves the floor.
"""

import argparse
import sys
import time
from pathlib import Path

import numpy as np
import shapely

import swarm_tasks as st
from swarm_tasks.robot.floor import floor_of
from swarm_tasks.simulation.fleet import TICK, run_fleet

SENSING = ("scan", "nearby")
HEADER = (
    "| floor | robots | sensing | on target | contacts | off the floor | trips given up "
    "| least gap, cm | least gap to a wall, cm | time to rest: median, most, s "
    "| speed on a trip / limit | CPU a run, s |\n" + "| --- " * 12 + "|"
)


def policy_for(name):
    floor = Path(__file__).with_name("floors") / f"{name}.yaml"
    return st.design_policy(st.load_scenario(floor if floor.exists() else name))


def measure(policy, sensing, seed):
    """One run's figures."""
    start = time.process_time()
    run = run_fleet(policy, sensing=sensing, seed=seed)
    steps = np.diff(run.poses, axis=0)
    return {
        "cpu": time.process_time() - start,
        "on_target": run.on_target,
        "contacts": run.contacts,
        "moves": run.moves,
        "given_up": run.given_up,
        "gap": run.least_gap,
        "wall_gap": run.least_wall_gap,
        "duration": run.duration,
        "driven": float(np.hypot(steps[..., 0], steps[..., 1]).sum()),
        "driving": float(steps.any(axis=-1).sum() * TICK),
    }


def row(scenario, sensing, runs):
    of = {key: np.array([run[key] for run in runs]) for key in runs[0]}
    cells = (
        scenario.name,
        scenario.robots,
        sensing,
        f"{of['on_target'].sum()} of {len(runs)}",
        of["contacts"].sum(),
        (of["wall_gap"] < 0).sum(),
        f"{of['given_up'].sum()} of {of['moves'].sum()}",
        f"{100 * of['gap'].min():.1f}",
        f"{100 * of['wall_gap'].min():.1f}",
        f"{np.median(of['duration']):.0f}, {of['duration'].max():.0f}",
        f"{of['driven'].sum() / of['driving'].sum() / scenario.robot.max_speed:.2f}",
        f"{of['cpu'].mean():.1f}",
    )
    return "| " + " | ".join(map(str, cells)) + " |"


def plot(policies, path):
    """Every robot's track in the first seed, and where it ends."""
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle

    from swarm_tasks.drawing.colours import GREY, INK
    from swarm_tasks.drawing.style import save_figure, styled

    with styled():
        figure = Figure(figsize=(11, 4 * len(policies)))
        grid = figure.subplots(len(policies), len(SENSING), squeeze=False)
        for policy, axes in zip(policies, grid, strict=True):
            scenario, floor = policy.scenario, floor_of(policy.scenario)
            for sensing, ax in zip(SENSING, axes, strict=True):
                poses = run_fleet(policy, sensing=sensing, seed=0).poses
                for region in floor.regions:
                    ax.plot(*region.exterior.xy, ":", color=GREY, linewidth=0.8)
                for ring in shapely.get_rings(shapely.get_parts(floor.whole.shape)):
                    ax.plot(*ring.xy, color=INK)
                for track in poses.transpose(1, 2, 0):
                    (line,) = ax.plot(*track[:2], linewidth=0.7)
                    end = Circle(track[:2, -1], scenario.robot.radius, color=line.get_color())
                    ax.add_patch(end).set_zorder(3)
                ax.set(aspect=1, title=f"{scenario.name}, {sensing}", xlabel="x (m)")
                ax.set(ylabel="y (m)")
                ax.grid(False)
    save_figure(figure, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("floors", nargs="*", default=["lab", "warehouse"])
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--plot", metavar="FILE", help="draw the first seed's tracks")
    arguments = parser.parse_args()
    policies = [policy_for(name) for name in arguments.floors]
    failures = 0
    print(HEADER)
    for policy in policies:
        for sensing in SENSING:
            runs = [measure(policy, sensing, seed) for seed in range(arguments.seeds)]
            print(row(policy.scenario, sensing, runs), flush=True)
            for seed, run in enumerate(runs):
                if not run["on_target"] or run["contacts"] or run["wall_gap"] < 0:
                    failures += 1
                    print(f"seed {seed} failed: {run}", file=sys.stderr)
    if arguments.plot:
        plot(policies, arguments.plot)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
