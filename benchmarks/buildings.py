"""Compares swarms in generated buildings with a central dispatcher.

    python benchmarks/buildings.py                      # the held-out kinds, in 5 minutes
    python benchmarks/buildings.py --speed 1 --sensing nearby
    python benchmarks/buildings.py --nodes --jobs 2     # on ROS nodes, in 13 minutes
    python benchmarks/buildings.py main --law certified --decide on_arrival
    python benchmarks/buildings.py offices --sizes 1 --plot offices.png

The `main` kinds (offices, ring, aisles) were used in tuning, and the `held_out` kinds (wings,
dead_ends, suites) were not. Each kind has four sizes, from about 10 regions and 8 robots to about
40 regions and 60 robots. The robots are 0.3 m wide and brake at 1 m/s², `max_rate` is 1/s, and
`latency` is 0.6 s.

Each building gets one policy, which is designed for a start with all robots in the dock. The policy
is run once from each of three starts: the dock, a shuffle over the rooms, and the target with one
robot in the wrong room. A cell is "time, metres", each divided by the dispatcher's figure. The time
lasts until the last robot is stationary, and a run is cut off after 15 simulated minutes.

By default, `run_fleet` runs the agents' code without ROS. All robots then steer by their scans,
with the noise and the delays that `motion.py` describes.

`--nodes` runs the processes of `swarm-tasks demo` in lock-step time, and takes the figures from
their bags. As in the demo, up to 50 robots steer by their scans, and the simulator's navigator
drives larger swarms. A second table then compares the runs with the central planner.

The exit status is 1 if a run ends off target or has a contact.
"""

import sys
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

from common.building_runs import building_parser, for_each_building, parse_building_arguments
from common.dispatcher_ratios import (
    TIME_LIMIT,
    TOTAL_TITLES,
    TRACK_STRIDE,
    RunFigures,
    any_failed,
    compare_with_dispatcher,
    geometric_mean,
    plot_buildings,
    print_runs,
)
from common.floor_plans import KINDS_BY_NAME, SIZES, building
from common.tables import print_header, print_row

import swarm_tasks as st
from swarm_tasks.simulation.fleet import run_fleet
from swarm_tasks.simulation.planar import start_poses

STARTS = ("dock", "shuffle", "one")
#: For each figure in a run's summary, the key of the central planner's bound on that figure.
PLANNER_BOUNDS = {
    "moves": "fewest_moves",
    "settling_time_by_decision": "shortest_time",
    "settling_time": "shortest_time",
}


def run_without_ros(policy_file, start_file, seed, sensing) -> RunFigures:
    """Runs the saved policy from the initial counts of the scenario in `start_file`."""
    policy = st.load_policy(policy_file)
    poses = start_poses(st.load_scenario(start_file), seed=seed)
    run = run_fleet(policy, TIME_LIMIT, sensing, seed, poses=poses)
    return compare_with_dispatcher(policy.scenario, run)


def run_on_ros(policy_file, start_file, seed, command) -> RunFigures:
    """Runs the processes of `demo` on the scenario in `start_file`, with the saved policy."""
    from swarm_tasks.bringup.isolation import private_domain
    from swarm_tasks.bringup.plan import simulation_plan
    from swarm_tasks.bringup.supervisor import supervise

    bag = start_file.with_suffix(".bag")
    plan = simulation_plan(
        start_file, policy=policy_file, seed=seed, bag=bag, command=command, speed="max"
    )
    with private_domain():
        result = supervise(plan, start_file.with_suffix(".logs"), TIME_LIMIT, lambda *_: None)
    if result.start_up is None:
        raise RuntimeError(f"{start_file.name}: {result.message}")
    analysis = st.analyze(bag)
    summary = analysis.summary
    for warning in summary["warnings"]:
        print(f"{start_file.stem}: {warning}", file=sys.stderr)
    return RunFigures(
        time_ratio=(summary["arrival_time"] or TIME_LIMIT) / summary["dispatcher"]["time"],
        distance_ratio=summary["distance"] / summary["dispatcher"]["distance"],
        on_target=summary["converged"],
        contacts=summary["contacts"],
        trips_given_up=sum("gave up" in warning for warning in summary["warnings"]),
        tracks=analysis.poses()[::TRACK_STRIDE, :, :2],
        planner_ratios={
            figure: summary[figure] / summary[bound]
            for figure, bound in PLANNER_BOUNDS.items()
            if summary[figure] and summary[bound]
        },
    )


def measure_building(kind, size, arguments, folder):
    """Returns the path of a building's policy, and the figures of its run from each start.

    `size` is a number from 1 to 4.
    """
    name = f"{kind}_{size}"
    start_files = {start: folder / f"{name}_{start}.yaml" for start in STARTS}
    texts = building(KINDS_BY_NAME[kind], *SIZES[size - 1], arguments.seed, arguments.speed)
    for start, text in texts.items():
        start_files[start].write_text(text)
    scenario = st.load_scenario(start_files["dock"], law=arguments.law)
    control = replace(scenario.control, decide=arguments.decide)
    policy_file = folder / f"{name}.json"
    st.design_policy(replace(scenario, control=control, name=name)).save(policy_file)
    if arguments.nodes:
        run = partial(run_on_ros, command=arguments.command)
    else:
        run = partial(run_without_ros, sensing=arguments.sensing)
    return policy_file, [run(policy_file, start_files[start], arguments.seed) for start in STARTS]


def print_planner_table(runs_by_start):
    """Prints the ratios to the central planner's bounds.

    A run that starts within the tolerance for being settled has no ratio of settling times.
    """

    def cell(runs, figure):
        ratios = [run.planner_ratios[figure] for run in runs if figure in run.planner_ratios]
        if not ratios:
            return "-"
        return f"{geometric_mean(ratios):.2f} ({max(ratios):.2f}), {len(ratios)}"

    print("\nOver the central planner's bound: geometric mean (worst), runs\n")
    print_header("figure", *STARTS, "all")
    all_runs = [run for runs in runs_by_start for run in runs]
    for figure in PLANNER_BOUNDS:
        print_row(figure, *(cell(runs, figure) for runs in [*runs_by_start, all_runs]))


def parse_arguments():
    parser = building_parser(__doc__.splitlines()[0])
    add = parser.add_argument
    add("--nodes", action="store_true", help="run on ROS nodes, in lock-step time")
    add("--command", default="auto", choices=["auto", "twist", "goal"], help="only with --nodes")
    add("--sensing", default="scan", choices=["scan", "nearby"], help="only without --nodes")
    add("--law", help="the law to design (default: auto)")
    add("--decide", default="on_the_way", choices=["on_the_way", "on_arrival"])
    return parse_building_arguments(parser)


def main():
    arguments = parse_arguments()
    print_header("building", "regions", "robots", "law", *STARTS, *TOTAL_TITLES)
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for policy_file, runs in for_each_building(measure_building, arguments, Path(folder)):
            policy = st.load_policy(policy_file)
            results.append((policy, runs))
            labels = policy.scenario.name, len(policy.regions), policy.scenario.robots
            print_runs([*labels, policy.law.name], [[run] for run in runs])
    runs_by_start = list(zip(*(runs for _, runs in results), strict=True))
    print_runs(["geometric mean", "", "", ""], runs_by_start, geometric_mean)
    print_runs(["worst", "", "", ""], runs_by_start)
    if arguments.nodes:
        print_planner_table(runs_by_start)
    if arguments.plot:
        plot_buildings(results, STARTS, arguments.plot)
    return int(any_failed(runs_by_start))


if __name__ == "__main__":
    sys.exit(main())
