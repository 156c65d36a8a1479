"""Swarms on Nav2 maps, with the zones of `swarm-tasks init --map`, against a central dispatcher.

    python benchmarks/maps.py first/map.yaml second/map.yaml --jobs 2
    python benchmarks/maps.py my_map.yaml --seeds 1 --simulator mujoco --plot tracks.png
    python benchmarks/maps.py --large          # the cost of a generated map of 2,000 by 2,000 cells

Each map is run from the start that `init` proposes, from a shuffle over its zones, and with one
robot in the wrong zone. The exit status is 1 if a run ends off target or has a contact.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import yaml
from buildings import geometric_mean, show, show_runs, stopwatch
from PIL import Image

import swarm_tasks as st
from swarm_tasks.design.proposal import proposed_scenario
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.robot.agent import Agent
from swarm_tasks.robot.safety.safety_layer import SAFETY_TUNING
from swarm_tasks.simulation.fleet import run_fleet
from swarm_tasks.simulation.physics import WORLDS
from swarm_tasks.simulation.planar import start_poses

STARTS = ("proposed", "shuffle", "one")
LIMIT = 1800.0  # s

load_policy = cache(st.load_policy)


def started(scenario, start, seed):
    rng, counts = np.random.default_rng(seed), scenario.target_counts()
    if start == "proposed":
        return scenario
    while start == "shuffle" and (counts == scenario.target_counts()).all():
        counts = rng.multinomial(scenario.robots, scenario.target)
    if start == "one":
        counts[rng.choice(len(counts), 2, replace=False)] += [1, -1]
    return replace(scenario, initial=tuple(counts / counts.sum()))


def measure(policy_file, start, seed, arguments):
    """One run's figures, with the CPU time of its longest step of an agent."""
    policy, step, longest = load_policy(policy_file), Agent.step, 0.0

    def timed(agent, now):
        nonlocal longest
        began, command = time.thread_time(), step(agent, now)
        longest = max(longest, time.thread_time() - began)
        return command

    poses = start_poses(started(policy.scenario, start, seed), seed=seed)
    Agent.step = timed
    run = run_fleet(policy, LIMIT, arguments.sensing, seed, None, poses, arguments.simulator)
    Agent.step = step
    figures = stopwatch(policy.scenario, run)
    figures["contacts"] += run.least_wall_gap < 0
    return figures | {"step": longest, "wall_gap": run.least_wall_gap}


def slowest_route(scenario):
    """The CPU time of the slowest among 200 routes between the zones."""
    floor, rng, times = floor_of(scenario), np.random.default_rng(0), []
    for a, b in rng.integers(len(scenario.regions), size=(200, 2)).tolist():
        ends, area = (floor.middle(a), floor.middle(b)), floor.whole
        began = time.thread_time()
        area.route(*ends)
        times.append(time.thread_time() - began)
    return max(times)


def plot(results, path):
    """The tracks of the first seed."""
    from matplotlib.figure import Figure

    from swarm_tasks.drawing.charts import draw_floor
    from swarm_tasks.drawing.layout import Layout
    from swarm_tasks.drawing.style import save_figure, styled

    with styled():
        figure = Figure(figsize=(16, 5 * len(results)))
        grid = figure.subplots(len(results), len(STARTS), squeeze=False)
        for (scenario, columns), row in zip(results, grid, strict=True):
            for start, runs, axes in zip(STARTS, columns, row, strict=True):
                draw_floor(axes, Layout(scenario))
                for track in runs[0]["tracks"].transpose(1, 2, 0):
                    axes.plot(*track, "-o", linewidth=0.6, markevery=[-1], markersize=3)
                axes.set_title(f"{scenario.name}, {start}")
    save_figure(figure, path)


def write_large_map(folder):
    """100 m square: 64 rooms off corridors, with furniture and rough walls."""
    rng, image = np.random.default_rng(0), np.full((2000, 2000), 254, dtype=np.uint8)
    for top in range(0, 2000, 250):
        for left in range(0, 2000, 250):
            room = image[top + 22 : top + 228, left + 22 : left + 228]
            room[:] = np.where(rng.random(room.shape) < 0.05, 254, 0)
            room[1:-1, 1:-1], room[4:-4, 4:-4] = 0, 254
            door = rng.integers(20, 160)
            room[:4, door : door + 20] = 254
            for y, x in rng.integers(25, 165, size=(5, 2)):
                room[y : y + rng.integers(3, 22), x : x + rng.integers(3, 22)] = 0
    image[[0, -1]] = image[:, [0, -1]] = 0
    Image.fromarray(image).save(folder / "map.pgm")
    settings = {"image": "map.pgm", "resolution": 0.05, "origin": [0, 0, 0], "negate": 0}
    settings |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / "map.yaml").write_text(yaml.safe_dump(settings))


def large(folder):
    """Each command in a fresh process, beside one that only decodes and labels the image."""
    write_large_map(folder)
    peer = (
        "import numpy, PIL.Image, scipy.ndimage as n;"
        "n.distance_transform_edt(numpy.array(PIL.Image.open('map.pgm')) > 205)"
    )
    verb = [sys.executable, "-m", "swarm_tasks.cli"]
    commands = {
        "one distance transform of the image": [sys.executable, "-c", peer],
        "`init --map`": [*verb, "init", "--map", "map.yaml", "large.yaml"],
        "`design`": [*verb, "design", "large.yaml", "--out", "policy.json"],
    }
    show("command", "CPU, s", "ratio", "peak memory, MB")
    show(*["---"] * 4)
    times = []
    for name, command in commands.items():
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            return 1
        times.append(usage.ru_utime + usage.ru_stime)
        show(name, f"{times[-1]:.1f}", f"{times[-1] / times[0]:.1f}", usage.ru_maxrss // 1024)
    policy = st.load_policy(folder / "policy.json")
    print(f"{len(policy.regions)} zones; the policy has {len(policy.to_json()) // 1000} kB")
    return 0


def compare(arguments, folder):
    show(
        "map",
        "zones",
        "robots",
        "policy, kB",
        *STARTS,
        "time",
        "on target",
        "contacts",
        "trips given up",
        "slowest route, step",
    )
    show(*["---"] * 12)
    results = []
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        for source in map(Path, arguments.maps):
            file = (
                folder
                / f"{source.resolve().parent.name}_{len(results)}"
                / f"{source.resolve().parent.name}.yaml"
            )
            file.parent.mkdir()
            file.write_text(proposed_scenario(source, file, None, None))
            scenario = st.load_scenario(file)
            st.design_policy(scenario, search=False).save(saved := file.with_suffix(".json"))
            jobs = [
                [
                    pool.submit(measure, saved, start, seed, arguments)
                    for seed in range(arguments.seeds)
                ]
                for start in STARTS
            ]
            columns = [[job.result() for job in some] for some in jobs]
            results.append((scenario, columns))
            step = max(run["step"] for runs in columns for run in runs)
            labels = (
                scenario.name,
                len(scenario.regions),
                scenario.robots,
                saved.stat().st_size // 1000,
            )
            show_runs(
                labels,
                columns,
                after=[
                    f"{slowest_route(scenario) / SAFETY_TUNING.default_period:.2f}, "
                    f"{step / SAFETY_TUNING.default_period:.2f}"
                ],
            )
    columns = [[run for _, some in results for run in some[k]] for k in range(len(STARTS))]
    show_runs(["geometric mean", "", "", ""], columns, geometric_mean, after=[""])
    times = [run["time"] for runs in columns for run in runs]
    print(f"{sum(ratio > 2.5 for ratio in times)} of {len(times)} runs took over 2.5 times as long")
    if arguments.plot:
        plot(results, arguments.plot)
    return int(any(run["contacts"] or not run["on_target"] for runs in columns for run in runs))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("maps", nargs="*", help="Nav2 map files; each is named after its folder")
    add("--large", action="store_true", help="measure reading and designing instead")
    add("--seeds", type=int, default=3)
    add("--sensing", default="scan", choices=["scan", "nearby"])
    add("--simulator", default="builtin", choices=list(WORLDS))
    add("--jobs", type=int, default=1, help="runs at a time")
    add("--plot", metavar="FILE", help="draw the first seed's tracks")
    arguments = parser.parse_args()
    if arguments.large == bool(arguments.maps):
        parser.error("give either maps or --large")
    with tempfile.TemporaryDirectory() as folder:
        return large(Path(folder)) if arguments.large else compare(arguments, Path(folder))


if __name__ == "__main__":
    sys.exit(main())
