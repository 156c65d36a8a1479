"""Swarms in generated buildings, against a central dispatcher.

    python benchmarks/buildings.py                      # run_fleet, on the kinds held out
    python benchmarks/buildings.py --speed 1 --sensing nearby
    python benchmarks/buildings.py --nodes --jobs 2     # real nodes, as in `swarm-tasks demo`
    python benchmarks/buildings.py main --law certified --decide on_arrival
    python benchmarks/buildings.py offices --sizes 1 --plot offices.png

Each building gets one policy, designed for the start in its dock, and is run from there, from a
shuffle over its rooms, and with one robot in the wrong room. Time lasts until the last robot stands
still. The exit status is 1 if a run ends off target or has a contact.
"""

import argparse
import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from demos import show
from floor_plans import KINDS, SIZES, building

import swarm_tasks as st
from swarm_tasks.baselines.dispatcher import dispatch
from swarm_tasks.simulation.fleet import TICK, run_fleet
from swarm_tasks.simulation.planar import start_poses

STARTS = ("dock", "shuffle", "one")
FLAWS = ("on target", "contacts", "trips given up")
AGAINST_PLANNER = {
    "moves": "fewest_moves",
    "settling_time_by_decision": "shortest_time",
    "settling_time": "shortest_time",
}
LIMIT = 900.0  # s
BY_NAME = {kind.__name__: kind for kinds in KINDS.values() for kind in kinds}


def in_fleet(policy_file, start_file, seed, sensing):
    policy, start = st.load_policy(policy_file), st.load_scenario(start_file)
    run = run_fleet(policy, LIMIT, sensing, seed, poses=start_poses(start, seed=seed))
    return stopwatch(policy.scenario, run)


def stopwatch(scenario, run):
    """The figures of a run of `run_fleet`."""
    steps = np.linalg.norm(np.diff(run.poses[..., :2], axis=0), axis=-1)
    best = dispatch(scenario, run.poses[0, :, :2])
    moving = np.flatnonzero((steps > 1e-5).any(axis=1))  # a rigid body at rest still trembles
    return {
        "time": (moving.max(initial=0) + 1) * TICK / best.time,
        "metres": steps.sum() / best.distance,
        "on_target": run.on_target,
        "contacts": run.contacts,
        "given_up": run.given_up,
        "tracks": run.poses[::5, :, :2],
    }


def on_nodes(policy_file, start_file, seed, command):
    """The processes of `demo`, with the saved policy in place of a design."""
    from swarm_tasks.bringup.isolation import private_domain
    from swarm_tasks.bringup.plan import simulation_plan
    from swarm_tasks.bringup.supervisor import supervise

    bag, logs = (start_file.with_suffix(suffix) for suffix in (".bag", ".logs"))
    options = {"seed": seed, "bag": bag, "command": command, "speed": "max"}
    plan = simulation_plan(start_file, policy=policy_file, **options)
    with private_domain():
        ending = supervise(plan, logs, LIMIT, lambda *_: None)
    if ending.start_up is None:
        raise RuntimeError(f"{start_file.name}: {ending.message}")
    analysis = st.analyze(bag)
    summary = analysis.summary
    for warning in summary["warnings"]:
        print(f"{start_file.stem}: {warning}", file=sys.stderr)
    return {
        "time": (summary["arrival_time"] or LIMIT) / summary["dispatcher"]["time"],
        "metres": summary["distance"] / summary["dispatcher"]["distance"],
        "planner": {
            key: summary[key] / summary[bound]
            for key, bound in AGAINST_PLANNER.items()
            if summary[key] and summary[bound]
        },
        "on_target": summary["converged"],
        "contacts": summary["contacts"],
        "given_up": sum("gave up" in warning for warning in summary["warnings"]),
        "tracks": analysis.poses()[::5, :, :2],
    }


def measure(kind, size, arguments, folder):
    """A building's policy, and its figures from each start."""
    name = f"{kind}_{size + 1}"
    files = {start: folder / f"{name}_{start}.yaml" for start in STARTS}
    for start, text in building(
        BY_NAME[kind], *SIZES[size], arguments.seed, arguments.speed
    ).items():
        files[start].write_text(text)
    scenario = st.load_scenario(files["dock"], law=arguments.law)
    control = replace(scenario.control, decide=arguments.decide)
    policy = st.design_policy(replace(scenario, control=control, name=name))
    policy.save(saved := folder / f"{name}.json")
    run = partial(in_fleet, sensing=arguments.sensing)
    if arguments.nodes:
        run = partial(on_nodes, command=arguments.command)
    return saved, [run(saved, files[start], arguments.seed) for start in STARTS]


def geometric_mean(values):
    return np.exp(np.log(values).mean())


def show_runs(labels, columns, reduce=np.max, after=()):
    """One row. Each column holds runs from one kind of start."""
    pairs = [
        ", ".join(f"{reduce([run[key] for run in runs]):.2f}" for key in ("time", "metres"))
        for runs in columns
    ]
    runs = [run for runs in columns for run in runs]
    reached = sum(run["on_target"] for run in runs)
    pooled = f"{reduce([run['time'] for run in runs]):.2f}"
    mishaps = (sum(run[key] for run in runs) for key in ("contacts", "given_up"))
    show(*labels, *pairs, pooled, f"{reached} of {len(runs)}", *mishaps, *after)


def show_planner(columns):
    """A run whose start is within the planner's tolerance has no ratio of times."""
    print("\nOver the central planner's bound: geometric mean (worst), runs\n")
    show("figure", *STARTS, "all")
    show(*["---"] * 5)
    for key in AGAINST_PLANNER:
        ratios = [
            [run["planner"][key] for run in runs if key in run["planner"]] for runs in columns
        ]
        ratios.append([ratio for some in ratios for ratio in some])
        show(
            key,
            *(f"{geometric_mean(r):.2f} ({max(r):.2f}), {len(r)}" if r else "-" for r in ratios),
        )


def plot(results, path):
    """Every robot's track, and a dot where it ends."""
    from matplotlib.figure import Figure

    from swarm_tasks.drawing.colours import GREY
    from swarm_tasks.drawing.style import save_figure, styled

    with styled():
        figure = Figure(figsize=(15, 3.5 * len(results)))
        grid = figure.subplots(len(results), len(STARTS), squeeze=False)
        for (policy, runs), row in zip(results, grid, strict=True):
            for start, run, axes in zip(STARTS, runs, row, strict=True):
                for outline in policy.scenario.polygons:
                    axes.fill(*np.transpose(outline), fill=False, color=GREY, linewidth=0.6)
                for track in run["tracks"].transpose(1, 2, 0):
                    axes.plot(*track, "-o", linewidth=0.6, markevery=[-1], markersize=3)
                axes.set(aspect=1, title=f"{policy.scenario.name}, {start}")
                axes.set_axis_off()
    save_figure(figure, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("kinds", nargs="*", help=f"of {', '.join([*KINDS, *BY_NAME])} (default: held_out)")
    add("--sizes", type=int, nargs="+", default=[1, 2, 3, 4], choices=[1, 2, 3, 4])
    add("--nodes", action="store_true", help="run real nodes, in lock-step time")
    add("--command", default="auto", choices=["auto", "twist", "goal"], help="with --nodes")
    add("--speed", type=float, default=0.5, help="the robots' top speed, in m/s")
    add("--sensing", default="scan", choices=["scan", "nearby"], help="of steered robots")
    add("--law", help="in place of auto")
    add("--decide", default="on_the_way", choices=["on_the_way", "on_arrival"])
    add("--seed", type=int, default=0, help="for the buildings and the runs")
    add("--jobs", type=int, default=1, help="buildings at a time")
    add("--plot", metavar="FILE", help="draw the tracks")
    arguments = parser.parse_args()
    groups = {name: [kind.__name__ for kind in kinds] for name, kinds in KINDS.items()}
    kinds = [k for name in arguments.kinds or ["held_out"] for k in groups.get(name, [name])]
    if unknown := set(kinds) - set(BY_NAME):
        parser.error(f"unknown kind: {', '.join(sorted(unknown))}")

    show("building", "regions", "robots", "law", *STARTS, "time", *FLAWS)
    show(*["---"] * 11)
    results, spawn = [], multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(arguments.jobs, spawn) as pool,
    ):
        cases = [(kind, size - 1) for kind in kinds for size in arguments.sizes]
        for job in [pool.submit(measure, *case, arguments, Path(folder)) for case in cases]:
            saved, runs = job.result()
            results.append((policy := st.load_policy(saved), runs))
            labels = policy.scenario.name, len(policy.regions), policy.scenario.robots
            show_runs([*labels, policy.law.name], [[run] for run in runs])
    columns = list(zip(*(runs for _, runs in results), strict=True))
    show_runs(["geometric mean", "", "", ""], columns, geometric_mean)
    show_runs(["worst", "", "", ""], columns)
    if arguments.nodes:
        show_planner(columns)
    if arguments.plot:
        plot(results, arguments.plot)
    return int(any(run["contacts"] or not run["on_target"] for runs in columns for run in runs))


if __name__ == "__main__":
    sys.exit(main())
