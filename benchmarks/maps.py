"""Compares swarms on Nav2 maps with a central dispatcher.

    python benchmarks/maps.py first/map.yaml second/map.yaml --jobs 2
    python benchmarks/maps.py my_map.yaml --seeds 1 --simulator mujoco --plot tracks.png
    python benchmarks/maps.py --large          # the cost of a generated map of 2,000 by 2,000 cells

Each map gets the scenario that `swarm-tasks init --map` proposes, with TurtleBot3 Burgers at
0.22 m/s. The swarm runs without ROS, with the noise and the delays that `motion.py` describes, for
at most 30 simulated minutes. There are three starts, each with three seeds by default: the proposed
start, a shuffle over the zones, and the target with one robot in the wrong zone.

A cell is "time, metres", each divided by the dispatcher's figure, and each the worst over the
seeds. The time lasts until the last robot is stationary. A run in which any robot crosses a wall
counts one more contact. The last column has two CPU times, divided by an agent's period of 0.1 s:
that of the slowest of 200 routes between random zones, and that of the slowest step of any agent.
The exit status is 1 if a run ends off target or has a contact.

`--large` generates a map with 64 furnished rooms, and measures `init --map` and `design` on it.
Each command is a new process, so `design` reads the map again. The peer is a process that only
decodes the image and computes SciPy's distance transform of it.
"""

import argparse
import multiprocessing
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import yaml
from common.dispatcher_ratios import (
    TOTAL_TITLES,
    any_failed,
    compare_with_dispatcher,
    draw_tracks,
    geometric_mean,
    print_runs,
)
from common.tables import print_header, print_row
from common.timing import process_cost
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
TIME_LIMIT = 1800.0  # simulated s

load_policy = cache(st.load_policy)


def with_start(scenario, start, seed):
    """Returns the scenario with the initial counts of `start`, which is one of `STARTS`."""
    if start == "proposed":
        return scenario
    rng = np.random.default_rng(seed)
    counts = scenario.target_counts()
    if start == "shuffle":
        while (counts == scenario.target_counts()).all():
            counts = rng.multinomial(scenario.robots, scenario.target)
    else:
        counts[rng.choice(len(counts), 2, replace=False)] += [1, -1]
    return replace(scenario, initial=tuple(counts / counts.sum()))


def measure_run(policy_file, start, seed, arguments):
    """Returns the figures of one run, and the CPU seconds of the slowest step of any agent."""
    policy = load_policy(policy_file)
    plain_step = Agent.step
    slowest_step = 0.0

    def timed_step(agent, now):
        nonlocal slowest_step
        before = time.thread_time()
        command = plain_step(agent, now)
        slowest_step = max(slowest_step, time.thread_time() - before)
        return command

    poses = start_poses(with_start(policy.scenario, start, seed), seed=seed)
    with mock.patch.object(Agent, "step", timed_step):
        run = run_fleet(
            policy, TIME_LIMIT, arguments.sensing, seed, poses=poses, simulator=arguments.simulator
        )
    figures = compare_with_dispatcher(policy.scenario, run)
    if run.least_wall_gap < 0:
        figures = replace(figures, contacts=figures.contacts + 1)
    return figures, slowest_step


def slowest_route(scenario):
    """Returns the CPU seconds of the slowest of 200 routes between the middles of random zones."""
    floor = floor_of(scenario)
    area = floor.whole
    zone_pairs = np.random.default_rng(0).integers(len(scenario.regions), size=(200, 2))
    times = []
    for source, destination in zone_pairs.tolist():
        start, goal = floor.middle(source), floor.middle(destination)
        before = time.thread_time()
        area.route(start, goal)
        times.append(time.thread_time() - before)
    return max(times)


def plot(results, path):
    """Draws the first seed's tracks, with a row for each map and a column for each start."""
    from matplotlib.figure import Figure

    from swarm_tasks.drawing.charts import draw_floor
    from swarm_tasks.drawing.layout import Layout
    from swarm_tasks.drawing.style import save_figure, styled

    with styled():
        figure = Figure(figsize=(16, 5 * len(results)))
        grid = figure.subplots(len(results), len(STARTS), squeeze=False)
        for (scenario, runs_by_start), row in zip(results, grid, strict=True):
            for start, runs, axes in zip(STARTS, runs_by_start, row, strict=True):
                draw_floor(axes, Layout(scenario))
                draw_tracks(axes, runs[0])
                axes.set_title(f"{scenario.name}, {start}")
    save_figure(figure, path)


def write_large_map(folder):
    """Writes a map of 100 by 100 m: 64 rooms along corridors, with furniture and rough walls."""
    free, occupied = 254, 0
    rng = np.random.default_rng(0)
    image = np.full((2000, 2000), free, dtype=np.uint8)
    for top in range(0, 2000, 250):
        for left in range(0, 2000, 250):
            room = image[top + 22 : top + 228, left + 22 : left + 228]
            # Only the outermost cells of the wall keep this noise.
            room[:] = np.where(rng.random(room.shape) < 0.05, free, occupied)
            room[1:-1, 1:-1] = occupied
            room[4:-4, 4:-4] = free
            door = rng.integers(20, 160)
            room[:4, door : door + 20] = free
            for y, x in rng.integers(25, 165, size=(5, 2)):
                room[y : y + rng.integers(3, 22), x : x + rng.integers(3, 22)] = occupied
    image[[0, -1]] = image[:, [0, -1]] = occupied
    Image.fromarray(image).save(folder / "map.pgm")
    settings = {"image": "map.pgm", "resolution": 0.05, "origin": [0, 0, 0], "negate": 0}
    settings |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / "map.yaml").write_text(yaml.safe_dump(settings))


def measure_large_map(folder):
    """Prints the cost of `init --map` and `design` on a generated map. Returns the exit status."""
    write_large_map(folder)
    peer = (
        "import numpy, PIL.Image, scipy.ndimage as n;"
        "n.distance_transform_edt(numpy.array(PIL.Image.open('map.pgm')) > 205)"
    )
    cli = [sys.executable, "-m", "swarm_tasks.cli"]
    commands = {
        "one distance transform of the image": [sys.executable, "-c", peer],
        "`init --map`": [*cli, "init", "--map", "map.yaml", "large.yaml"],
        "`design`": [*cli, "design", "large.yaml", "--out", "policy.json"],
    }
    print_header("command", "CPU, s", "ratio", "peak memory, MB")
    times = []
    for name, command in commands.items():
        cost = process_cost(command, cwd=folder, stdout=subprocess.DEVNULL)
        if cost.wait_status:
            return 1
        times.append(cost.cpu)
        print_row(name, f"{cost.cpu:.1f}", f"{cost.cpu / times[0]:.1f}", int(cost.peak_memory))
    policy = st.load_policy(folder / "policy.json")
    print(f"{len(policy.regions)} zones; the policy has {len(policy.to_json()) // 1000} kB")
    return 0


def measure_map(map_file, folder, pool, arguments):
    """Runs a map from each start and prints its row. Returns the scenario and the runs by start."""
    scenario_file = folder / f"{map_file.resolve().parent.name}.yaml"
    scenario_file.write_text(proposed_scenario(map_file, scenario_file, None, None))
    scenario = st.load_scenario(scenario_file)
    policy_file = scenario_file.with_suffix(".json")
    st.design_policy(scenario, search=False).save(policy_file)
    seeds = range(arguments.seeds)
    jobs_by_start = [
        [pool.submit(measure_run, policy_file, start, seed, arguments) for seed in seeds]
        for start in STARTS
    ]
    results_by_start = [[job.result() for job in jobs] for jobs in jobs_by_start]
    runs_by_start = [[run for run, _ in results] for results in results_by_start]
    slowest_step = max(step for results in results_by_start for _, step in results)
    period = SAFETY_TUNING.default_period
    print_runs(
        [scenario.name, len(scenario.regions), scenario.robots, policy_file.stat().st_size // 1000],
        runs_by_start,
        extra_cells=[f"{slowest_route(scenario) / period:.2f}, {slowest_step / period:.2f}"],
    )
    return scenario, runs_by_start


def measure_maps(arguments, folder):
    """Prints the table for the maps on the command line. Returns the exit status."""
    labels = "map", "zones", "robots", "policy, kB"
    print_header(*labels, *STARTS, *TOTAL_TITLES, "slowest route, step")
    results = []
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        for index, map_file in enumerate(map(Path, arguments.maps)):
            # Two maps may have the same name, so each gets a folder.
            map_folder = folder / f"{map_file.resolve().parent.name}_{index}"
            map_folder.mkdir()
            results.append(measure_map(map_file, map_folder, pool, arguments))
    runs_by_start = [
        [run for _, map_runs in results for run in map_runs[start]] for start in range(len(STARTS))
    ]
    print_runs(["geometric mean", "", "", ""], runs_by_start, geometric_mean, extra_cells=[""])
    times = [run.time_ratio for runs in runs_by_start for run in runs]
    print(f"{sum(ratio > 2.5 for ratio in times)} of {len(times)} runs took over 2.5 times as long")
    if arguments.plot:
        plot(results, arguments.plot)
    return int(any_failed(runs_by_start))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("maps", nargs="*", help="Nav2 map files; each is named after its folder")
    add("--large", action="store_true", help="time the tools on a large generated map")
    add("--seeds", type=int, default=3, help="the number of runs from each start")
    add("--sensing", default="scan", choices=["scan", "nearby"])
    add("--simulator", default="builtin", choices=list(WORLDS))
    add("--jobs", type=int, default=1, help="the number of runs in parallel")
    add("--plot", metavar="FILE", help="draw the first seed's tracks")
    arguments = parser.parse_args()
    if arguments.large == bool(arguments.maps):
        parser.error("give either maps or --large")
    with tempfile.TemporaryDirectory() as folder:
        if arguments.large:
            return measure_large_map(Path(folder))
        return measure_maps(arguments, Path(folder))


if __name__ == "__main__":
    sys.exit(main())
