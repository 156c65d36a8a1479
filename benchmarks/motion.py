"""Whole swarms driving without ROS, seed after seed: contacts, deadlocks and leaving the floor.

    python benchmarks/motion.py                            # 1,008 runs: all floors, three speeds
    python benchmarks/motion.py doors my_floor.yaml --seeds 10 --speeds 0.3
    python benchmarks/motion.py lab offices --simulator mujoco --seeds 5
    python benchmarks/motion.py lab --seeds 1 --plot lab.png

Each seed runs by scan and by nearby poses at each speed, under `fleet.Conditions()`. A run
that is not at rest on target after 30 simulated minutes is a deadlock. The exit status is 1 if any
run deadlocks, has a contact, leaves the floor or doubts its senses, since no part is faulty here.
A stall is a robot that says that it makes no progress.
"""

import argparse
import json
import multiprocessing
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import shapely

import swarm_tasks as st
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.robot.state import NO_PROGRESS
from swarm_tasks.simulation.fleet import TICK, run_fleet
from swarm_tasks.simulation.physics import WORLDS

SENSING = ("scan", "nearby")
FLOORS = ("lab", "offices", "warehouse", "doors", "bends", "islands", "one_way")
SPEEDS = (0.22, 0.5, 1.0)  # m/s
HEADER = (
    "| floor | robots | on target | contacts | off the floor | trips given up "
    "| false alarms, stalls | least gap, cm | least gap to a wall, cm "
    "| time to rest at each speed: median, most, s "
    "| CPU a robot and second of driving, ms |\n" + "| --- " * 11 + "|"
)


def policies_for(name, speeds):
    """One design, for robots of each speed. Without `speeds`, for the scenario's own."""
    floor = Path(__file__).with_name("floors") / f"{name}.yaml"
    policy = st.design_policy(st.load_scenario(floor if floor.exists() else name))
    document, texts = json.loads(policy.to_json()), []
    for speed in speeds or [policy.scenario.robot.max_speed]:
        document["scenario"]["robot"]["max_speed"] = speed
        texts.append(json.dumps(document))
    return texts


read_policy = cache(st.Policy.from_json)


def measure(text, sensing, seed, simulator):
    """One run's figures."""
    start = time.process_time()
    run = run_fleet(read_policy(text), sensing=sensing, seed=seed, simulator=simulator)
    steps = np.diff(run.poses, axis=0)
    return {
        "cpu": time.process_time() - start,
        "on_target": run.on_target,
        "contacts": run.contacts,
        "moves": run.moves,
        "given_up": run.given_up,
        "alarms": len(run.alarms) - run.alarms.count(NO_PROGRESS),
        "stalls": run.alarms.count(NO_PROGRESS),
        "gap": run.least_gap,
        "wall_gap": run.least_wall_gap,
        "duration": run.duration,
        "driving": float((abs(steps) > 1e-4).any(axis=-1).sum() * TICK),
    }


def row(scenario, runs_by_speed):
    runs = [run for runs in runs_by_speed for run in runs]
    of = {key: np.array([run[key] for run in runs]) for key in runs[0]}
    times = of["duration"].reshape(len(runs_by_speed), -1)
    cells = (
        scenario.name,
        scenario.robots,
        f"{of['on_target'].sum()} of {len(runs)}",
        of["contacts"].sum(),
        (of["wall_gap"] < 0).sum(),
        f"{of['given_up'].sum()} of {of['moves'].sum()}",
        f"{of['alarms'].sum()}, {of['stalls'].sum()}",
        f"{100 * of['gap'].min():.1f}",
        f"{100 * of['wall_gap'].min():.1f}",
        "; ".join(f"{np.median(some):.0f}, {some.max():.0f}" for some in times),
        f"{1000 * of['cpu'].sum() / of['driving'].sum():.1f}",
    )
    return "| " + " | ".join(map(str, cells)) + " |"


def plot(policies, path, simulator):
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
                poses = run_fleet(policy, sensing=sensing, seed=0, simulator=simulator).poses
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
    add = parser.add_argument
    add("floors", nargs="*", help="scenarios, or names in benchmarks/floors/ (default: all)")
    add("--seeds", type=int, default=24)
    add("--speeds", type=float, nargs="+", help="in m/s (default for named floors: their own)")
    add("--simulator", default="builtin", choices=list(WORLDS))
    add("--jobs", type=int, default=1, help="runs at a time")
    add("--plot", metavar="FILE", help="draw the first seed's tracks")
    arguments = parser.parse_args()
    speeds = arguments.speeds or (() if arguments.floors else SPEEDS)
    cases = [(sensing, seed) for sensing in SENSING for seed in range(arguments.seeds)]
    failures, drawn = 0, []
    print(HEADER)
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        for name in arguments.floors or FLOORS:
            texts = policies_for(name, speeds)
            jobs = [
                [pool.submit(measure, t, *c, arguments.simulator) for c in cases] for t in texts
            ]
            runs_by_speed = [[job.result() for job in some] for some in jobs]
            drawn.append(read_policy(texts[0]))
            print(row(drawn[-1].scenario, runs_by_speed), flush=True)
            for text, runs in zip(texts, runs_by_speed, strict=True):
                for case, run in zip(cases, runs, strict=True):
                    mishaps = run["contacts"] + run["alarms"] + (run["wall_gap"] < 0)
                    if mishaps or not run["on_target"]:
                        failures += 1
                        speed = read_policy(text).scenario.robot.max_speed
                        print(f"{case} failed at {speed} m/s: {run}", file=sys.stderr)
    if arguments.plot:
        plot(drawn, arguments.plot, arguments.simulator)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
