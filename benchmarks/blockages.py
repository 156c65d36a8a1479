"""Compares swarms that meet a blockage, or a corridor for one robot, with a central dispatcher.

    python benchmarks/blockages.py main held_out --seed 7 --jobs 2
    python benchmarks/blockages.py main --sizes 1 2 --plot blocked.png

The buildings are those of `buildings.py`, with a door between adjacent rooms, so that other ways
exist. All robots start in the dock, steer by their scans, and follow the law `relay`.

- `door`, `cart`, `robot`: a door is shut, a cart fills a corridor, or a dead robot stands in a
  door. The place is drawn at random from those that leave every region reachable, and that lengthen
  the dispatcher's trips. The dispatcher knows of it from the start. A building without such a place
  has no run.
- `corridor`: a corridor 3 m long and 0.7 m wide leads to the dock. The swarm starts on target, and
  a quarter of its robots must charge at once, so spares leave the dock while those robots return.
  The dispatcher's robots pass through each other.

A cell is "time, metres", each divided by the dispatcher's figure. The exit status is 1 if a run
ends off target or has a contact.
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely.affinity
from common.building_runs import building_parser, for_each_building, parse_building_arguments
from common.dispatcher_ratios import (
    TIME_LIMIT,
    TOTAL_TITLES,
    TRACK_STRIDE,
    RunFigures,
    any_failed,
    compare_with_dispatcher,
    draw_tracks,
    geometric_mean,
    print_runs,
)
from common.floor_plans import (
    KINDS_BY_NAME,
    ROBOT,
    SIZES,
    box,
    floor_plan,
    scenario_texts,
)
from common.tables import print_header

import swarm_tasks as st
from swarm_tasks.arrays import as_points
from swarm_tasks.baselines.dispatcher import dispatch
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.floor.restricted_floor import restricted
from swarm_tasks.geometry.polygons import outline
from swarm_tasks.robot.state import State
from swarm_tasks.scenario.model import Charging
from swarm_tasks.simulation.fleet import TICK, UnmappedObstacle, run_fleet
from swarm_tasks.simulation.planar import start_poses
from swarm_tasks.simulation.swarm import Swarm

CASES = ("door", "cart", "robot", "corridor")
DOOR_THICKNESS, CART_LENGTH = 0.05, 1.0  # m
CORRIDOR_LENGTH, CORRIDOR_WIDTH = 3.0, 0.7  # m
#: The level of a battery that must be charged at once.
LOW_BATTERY = 0.09


def outline_of(shape):
    corners = np.round(shape.exterior.coords[:-1], 3).tolist()
    return outline(list(map(tuple, corners)), "obstacle")


def candidates(plan, case):
    """Returns the shapes that could block the building in this case."""
    if case == "cart":  # it leaves a hand's breadth on each side
        return [box(at, along, CART_LENGTH, plan.passage_width - 0.2) for at, along in plan.links]
    if case == "door":
        return [box(at, along, DOOR_THICKNESS, width) for at, along, width in plan.doors]
    return [shapely.Point(at.real, at.imag).buffer(ROBOT["radius"], 6) for at, _, _ in plan.doors]


def run_blocked(plan, policy, case, seed):
    """Returns the figures of a run with a blockage and its floor, or None if no place suits."""
    scenario = policy.scenario
    floor, poses = floor_of(scenario), start_poses(scenario, seed=seed)
    unblocked = dispatch(scenario, poses[:, :2]).distance
    shapes = candidates(plan, case)
    # The dispatcher's robots are points, so for them a dead robot must shut its door.
    closing = candidates(plan, "door") if case == "robot" else shapes
    for k in np.random.default_rng([seed, CASES.index(case)]).permutation(len(shapes)):
        barrier = closing[k].buffer(0.1, join_style="mitre")
        if len(restricted(floor, [barrier]).components) > 1:
            continue
        informed = replace(scenario, obstacles=(outline_of(barrier),))
        if dispatch(informed, poses[:, :2]).distance > unblocked + 1:
            obstacle = UnmappedObstacle(outline_of(shapes[k]))
            run = run_fleet(policy, TIME_LIMIT, seed=seed, poses=poses, obstacles=[obstacle])
            return compare_with_dispatcher(informed, run), replace(
                scenario, obstacles=(outline_of(shapes[k]),)
            )
    return None


def with_corridor(scenario):
    """Returns the scenario with its dock moved west, to the far end of a narrow corridor."""
    dock = shapely.Polygon(scenario.polygons[scenario.index["dock"]])
    corridor = box(
        complex(dock.bounds[2] - CORRIDOR_LENGTH / 2, 0), 1, CORRIDOR_LENGTH, CORRIDOR_WIDTH
    )
    dock = shapely.affinity.translate(dock, 1e-3 - CORRIDOR_LENGTH) | corridor
    polygons = list(scenario.polygons)
    polygons[scenario.index["dock"]] = outline_of(dock)
    return replace(scenario, polygons=tuple(polygons))


def run_corridor(scenario, seed):
    """Returns the figures of a run with traffic both ways in a narrow corridor, and its floor."""
    fixed = scenario.target_counts()
    leaving = max(scenario.robots // 4, 2)
    initial = fixed + leaving * (np.array(scenario.regions) == "dock")
    scenario = replace(
        with_corridor(scenario),
        robots=int(initial.sum()),
        initial=tuple((initial / initial.sum()).tolist()),
        fixed=tuple(fixed.tolist()),
        rest="dock",
        charging=Charging("dock"),
    )
    swarm = Swarm(st.design_policy(scenario, "relay", search=False), seed=seed)
    floor, starts = swarm.world.floor, swarm.world.poses.copy()
    regions = floor.locate_all(starts[:, :2])
    dock = scenario.index["dock"]
    low = np.random.default_rng(seed).choice(np.flatnonzero(regions != dock), leaving, False)
    swarm.batteries.levels[:] = 1.0
    swarm.batteries.levels[low] = LOW_BATTERY
    track, working = [starts[:, :2]], ~np.isin(np.arange(scenario.robots), low)

    def is_done():
        in_dock = swarm.standing(~working)[dock] == leaving
        parked = all(agent.state is State.SERVING for agent in swarm.agents)
        return in_dock and parked and np.array_equal(swarm.standing(working), fixed)

    while not is_done() and swarm.now < TIME_LIMIT:
        swarm.step()
        track.append(swarm.world.poses[:, :2].copy())
    # The dispatcher sends each robot to the middle of the dock, and a spare back the same way.
    ends = as_points(starts[low, :2]).tolist()
    trips = [floor.passable.path_length(end, floor.middle(dock)) for end in ends]
    figures = RunFigures(
        time_ratio=len(track) * TICK / (max(trips) / scenario.robot.max_speed),
        distance_ratio=np.linalg.norm(np.diff(track, axis=0), axis=-1).sum() / (2 * sum(trips)),
        on_target=is_done(),
        contacts=swarm.world.contacts,
        trips_given_up=sum(agent.trips_given_up for agent in swarm.agents),
        tracks=np.array(track[::TRACK_STRIDE]),
    )
    return figures, scenario


def measure_building(kind, size, arguments):
    """Returns a building's scenario, and for each case the figures and the floor, or None."""
    regions, robots = SIZES[size - 1]
    plan = floor_plan(KINDS_BY_NAME[kind], regions, robots, arguments.seed)
    plan.add_connecting_doors()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"{kind}_{size}.yaml"
        path.write_text(scenario_texts(plan, robots, arguments.speed)["dock"])
        scenario = st.load_scenario(path)
    policy = st.design_policy(scenario, "relay", search=False)
    return scenario, {
        case: run_corridor(scenario, arguments.seed)
        if case == "corridor"
        else run_blocked(plan, policy, case, arguments.seed)
        for case in arguments.cases
    }


def plot(results, path):
    """Draws the robots' tracks and the obstacle, with a row for each building."""
    from matplotlib.figure import Figure

    from swarm_tasks.drawing.colours import GREY
    from swarm_tasks.drawing.style import save_figure, styled

    with styled():
        figure = Figure(figsize=(20, 3.5 * len(results)))
        grid = figure.subplots(len(results), len(results[0][1]), squeeze=False)
        for (scenario, runs), row in zip(results, grid, strict=True):
            for (case, result), axes in zip(runs.items(), row, strict=True):
                axes.set_axis_off()
                if not result:
                    continue
                run, floor = result
                for corners in floor.polygons:
                    axes.fill(*np.transpose(corners), fill=False, color=GREY, linewidth=0.6)
                draw_tracks(axes, run)
                for corners in floor.obstacles:
                    axes.fill(*np.transpose(corners), color="black", linewidth=3)
                axes.set(aspect=1, title=f"{scenario.name}, {case}")
    save_figure(figure, path)


def main():
    parser = building_parser(__doc__.splitlines()[0])
    parser.add_argument("--cases", nargs="+", default=CASES, choices=CASES)
    arguments = parse_building_arguments(parser)
    print_header("building", "robots", *arguments.cases, *TOTAL_TITLES)
    results, runs_by_case = [], [[] for _ in arguments.cases]
    for scenario, runs in for_each_building(measure_building, arguments):
        results.append((scenario, runs))
        row = [[result[0]] if result else [] for result in runs.values()]
        print_runs([scenario.name, scenario.robots], row)
        runs_by_case = [old + new for old, new in zip(runs_by_case, row, strict=True)]
    print_runs(["geometric mean", ""], runs_by_case, geometric_mean)
    print_runs(["worst", ""], runs_by_case)
    if arguments.plot:
        plot(results, arguments.plot)
    return int(any_failed(runs_by_case))


if __name__ == "__main__":
    sys.exit(main())
