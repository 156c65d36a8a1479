"""Drives whole swarms without ROS, to find contacts, deadlocks and robots that leave the floor.

    python benchmarks/motion.py                            # 1,008 runs: all floors, three speeds
    python benchmarks/motion.py --seeds 12 --jobs 2        # half of those, in 25 minutes
    python benchmarks/motion.py doors my_floor.yaml --seeds 10 --speeds 0.3
    python benchmarks/motion.py lab offices --simulator mujoco --seeds 5
    python benchmarks/motion.py lab --seeds 1 --plot lab.png

At each speed, each seed is run twice: with scans, and with exchanged poses. The robots run the
agents' code, and decide while they drive. The conditions are the defaults of `fleet.Conditions`:
poses and scans are 0.1 to 0.3 s old with 1 cm of noise, and commands act 0.1 s late. Scans and
exchanged poses arrive at 5 Hz, and robots brake at 1 m/s².

`lab` and `offices` are bundled scenarios, and use the law `relay`. The other floors are in
benchmarks/floors, and use `certified`: `warehouse` has 40 robots, `doors` has doors of 0.6 m,
`bends` has no convex region, `islands` has edges between regions without a shared border, and
`one_way` is a one-way ring. The constants of the motion planner and of the sensor checks were tried
on all of these floors.

A run is on target if, within 30 simulated minutes, all robots have parked and their true positions
give the target's counts. Gaps are measured between the true bodies. No robot is faulty here, so a
robot that doubts its sensors is a false alarm. A stall is a robot's report that it makes no
progress. The CPU time includes the simulator's.

The exit status is 1 if any run ends off target, has a contact, leaves the floor or has a false
alarm.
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
from common.tables import print_header, print_row

import swarm_tasks as st
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.simulation.fleet import TICK, run_fleet
from swarm_tasks.simulation.physics import WORLDS

SENSING = ("scan", "nearby")
FLOORS = ("lab", "offices", "warehouse", "doors", "bends", "islands", "one_way")
SPEEDS = (0.22, 0.5, 1.0)  # m/s
TITLES = (
    "floor",
    "robots",
    "on target",
    "contacts",
    "off the floor",
    "trips given up",
    "false alarms, stalls",
    "least gap, cm",
    "least gap to a wall, cm",
    "time to rest at each speed: median, most, s",
    "CPU a robot and second of driving, ms",
)
#: A robot is driving if x, y or yaw changes by more than this in one tick, in m or rad.
MIN_DRIVING_STEP = 1e-4

read_policy = cache(st.Policy.from_json)


def policy_texts(name, speeds):
    """Designs one policy for a floor, and returns its JSON text with each top speed in `speeds`.

    If `speeds` is empty, the only speed is the scenario's own.
    """
    floor_file = Path(__file__).with_name("floors") / f"{name}.yaml"
    policy = st.design_policy(st.load_scenario(floor_file if floor_file.exists() else name))
    document = json.loads(policy.to_json())
    texts = []
    for speed in speeds or [policy.scenario.robot.max_speed]:
        document["scenario"]["robot"]["max_speed"] = speed
        texts.append(json.dumps(document))
    return texts


def measure_run(policy_text, sensing, seed, simulator):
    """Returns the figures of one run. Gaps are in m, and times in s."""
    cpu_before = time.process_time()
    run = run_fleet(read_policy(policy_text), sensing=sensing, seed=seed, simulator=simulator)
    steps = np.diff(run.poses, axis=0)
    stalls = run.alarms.count(FaultCode.NO_PROGRESS.summary)
    return {
        "cpu": time.process_time() - cpu_before,
        "on_target": run.on_target,
        "contacts": run.contacts,
        "moves": run.moves,
        "given_up": run.given_up,
        "alarms": len(run.alarms) - stalls,
        "stalls": stalls,
        "gap": run.least_gap,
        "wall_gap": run.least_wall_gap,
        "duration": run.duration,
        "driving": float((abs(steps) > MIN_DRIVING_STEP).any(axis=-1).sum() * TICK),
    }


def has_failed(run):
    return run["contacts"] or run["alarms"] or run["wall_gap"] < 0 or not run["on_target"]


def print_floor(scenario, runs_by_speed):
    """Prints the row of one floor. `runs_by_speed` has a list of runs for each speed."""
    all_runs = [run for runs in runs_by_speed for run in runs]
    figures = {key: np.array([run[key] for run in all_runs]) for key in all_runs[0]}
    times_by_speed = figures["duration"].reshape(len(runs_by_speed), -1)
    print_row(
        scenario.name,
        scenario.robots,
        f"{figures['on_target'].sum()} of {len(all_runs)}",
        figures["contacts"].sum(),
        (figures["wall_gap"] < 0).sum(),
        f"{figures['given_up'].sum()} of {figures['moves'].sum()}",
        f"{figures['alarms'].sum()}, {figures['stalls'].sum()}",
        f"{100 * figures['gap'].min():.1f}",
        f"{100 * figures['wall_gap'].min():.1f}",
        "; ".join(f"{np.median(times):.0f}, {times.max():.0f}" for times in times_by_speed),
        f"{1000 * figures['cpu'].sum() / figures['driving'].sum():.1f}",
    )


def plot(policies, path, simulator):
    """Runs the first seed again, and draws each robot's track and final position."""
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle

    from swarm_tasks.drawing.colours import GREY, INK
    from swarm_tasks.drawing.style import save_figure, styled

    with styled():
        figure = Figure(figsize=(11, 4 * len(policies)))
        grid = figure.subplots(len(policies), len(SENSING), squeeze=False)
        for policy, row in zip(policies, grid, strict=True):
            scenario, floor = policy.scenario, floor_of(policy.scenario)
            for sensing, axes in zip(SENSING, row, strict=True):
                poses = run_fleet(policy, sensing=sensing, seed=0, simulator=simulator).poses
                for region in floor.regions:
                    axes.plot(*region.exterior.xy, ":", color=GREY, linewidth=0.8)
                for ring in shapely.get_rings(shapely.get_parts(floor.whole.shape)):
                    axes.plot(*ring.xy, color=INK)
                for track in poses.transpose(1, 2, 0):
                    (line,) = axes.plot(*track[:2], linewidth=0.7)
                    end = Circle(track[:2, -1], scenario.robot.radius, color=line.get_color())
                    axes.add_patch(end).set_zorder(3)
                axes.set(aspect=1, title=f"{scenario.name}, {sensing}", xlabel="x (m)")
                axes.set(ylabel="y (m)")
                axes.grid(False)
    save_figure(figure, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("floors", nargs="*", help="scenarios, or names in benchmarks/floors/ (default: all)")
    add("--seeds", type=int, default=24, help="the number of seeds")
    add(
        "--speeds",
        type=float,
        nargs="+",
        help="top speeds in m/s (default for a named floor: its scenario's)",
    )
    add("--simulator", default="builtin", choices=list(WORLDS))
    add("--jobs", type=int, default=1, help="the number of runs in parallel")
    add("--plot", metavar="FILE", help="draw the first seed's tracks")
    arguments = parser.parse_args()
    speeds = arguments.speeds or (() if arguments.floors else SPEEDS)
    cases = [(sensing, seed) for sensing in SENSING for seed in range(arguments.seeds)]
    failed = False
    plotted_policies = []
    print_header(*TITLES)
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        for name in arguments.floors or FLOORS:
            texts = policy_texts(name, speeds)
            jobs_by_speed = [
                [pool.submit(measure_run, text, *case, arguments.simulator) for case in cases]
                for text in texts
            ]
            runs_by_speed = [[job.result() for job in jobs] for jobs in jobs_by_speed]
            policy = read_policy(texts[0])
            plotted_policies.append(policy)
            print_floor(policy.scenario, runs_by_speed)
            for text, runs in zip(texts, runs_by_speed, strict=True):
                for case, run in zip(cases, runs, strict=True):
                    if has_failed(run):
                        failed = True
                        speed = read_policy(text).scenario.robot.max_speed
                        print(f"{case} failed at {speed} m/s: {run}", file=sys.stderr)
    if arguments.plot:
        plot(plotted_policies, arguments.plot, arguments.simulator)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
