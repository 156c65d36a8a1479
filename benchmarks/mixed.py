"""Compares mixed fleets in generated buildings with a dispatcher that solves the assignment.

    python benchmarks/mixed.py --jobs 2                  # the held-out buildings
    python benchmarks/mixed.py --widest 0.3 --sizes 1 2  # robots that crowd the buildings
    python benchmarks/mixed.py main --sizes 1 2 --sensing both
    python benchmarks/mixed.py wings --sizes 2 --plot wings.png

The buildings are those of `buildings.py`, and the four sizes have two, three, four and five kinds.
They are sized for a radius of 0.15 m. A kind has a random radius from 0.1 m to `--widest`, a random
top speed from 0.6 to 1.4 times `--speed`, and each of three traits with a chance of one half. Each
place is made for a random robot, and asks for one of that robot's traits or for any robot. A tenth
of the robots are spares.

Each fleet runs from three starts. In `dock`, all robots start in the dock. In `shuffle`, they start
in random rooms. `short` is a shuffle in which half of one kind has been replaced by robots without
traits, a quarter of the robots are missing, and two rooms have priority.

A cell is "time, metres", each divided by the dispatcher's figure. A run is on target if it ends at
rest, and its robots fill as many places as a maximum matching does. The exit status is 1 if a run
ends off target or has a contact.
"""

import collections
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import yaml
from common.building_runs import building_parser, for_each_building, parse_building_arguments
from common.dispatcher_ratios import (
    TIME_LIMIT,
    TOTAL_TITLES,
    any_failed,
    compare_with_dispatcher,
    geometric_mean,
    plot_buildings,
    print_runs,
)
from common.floor_plans import KINDS_BY_NAME, SIZES, floor_plan, scenario_texts
from common.tables import print_header
from scipy.optimize import linear_sum_assignment

import swarm_tasks as st
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.simulation.fleet import run_fleet

STARTS = ("dock", "shuffle", "short")
TRAITS = ("camera", "fork", "arm")
MIN_RADIUS = 0.1  # m
#: The range of the kinds' top speeds, as multiples of `--speed`.
SPEEDS = (0.6, 1.4)
SPARE_SHARE = 0.1
MISSING_SHARE = 0.25


def nested_counts(regions, names):
    """Returns how often each name occurs in each region, as `target` and `initial` list it."""
    counts = collections.defaultdict(dict)
    for (region, name), count in collections.Counter(zip(regions, names, strict=True)).items():
        counts[str(region)][str(name)] = count
    return dict(counts)


def documents(building, size, arguments):
    """Returns the content of a scenario file for each start."""
    regions, robots = SIZES[size - 1]
    plan = floor_plan(KINDS_BY_NAME[building], regions, robots, arguments.seed)
    rng, rooms = plan.rng, plan.rooms
    common = yaml.safe_load(scenario_texts(plan, robots, arguments.speed)["dock"])
    del common["robots"]
    kinds = {
        f"kind_{k}": {
            "traits": [trait for trait in TRAITS if k and rng.random() < 0.5],
            "radius": round(rng.uniform(MIN_RADIUS, arguments.widest), 2),
            "max_speed": round(arguments.speed * rng.uniform(*SPEEDS), 2),
        }
        for k in range(size + 1)
    }
    names = list(kinds)
    fleet = [*names, *rng.choice(names, robots - len(names)).tolist()]
    workers = rng.permutation(fleet)[round(SPARE_SHARE * robots) :]
    asked = [
        rng.choice(["any", *(kinds[name]["traits"] or [name] * (name != names[0]))])
        for name in workers
    ]
    common["target"] = nested_counts(rng.choice(rooms, len(asked)), asked) | {"dock": "rest"}

    def document(fleet, regions, **more):
        numbers = {name: kind | {"robots": fleet.count(name)} for name, kind in kinds.items()}
        return common | {"kinds": numbers, "initial": nested_counts(regions, fleet)} | more

    scarce = rng.choice(names[1:])
    short = [names[0] if name == scarce and k % 2 else name for k, name in enumerate(sorted(fleet))]
    short = rng.permutation(short)[round(MISSING_SHARE * robots) :].tolist()
    priority = rng.permutation([room for room in rooms if room in common["target"]])[:2].tolist()
    return [
        document(fleet, ["dock"] * robots),
        document(fleet, rng.choice(rooms, robots)),
        document(short, rng.choice(rooms, len(short)), priority=priority),
    ]


def most_places(scenario, positions, may_move):
    """Returns the size of a maximum matching of the robots at `positions` to the places.

    A robot that `may_move` can take a place wherever its body has a path to the region's middle.
    """
    regions = floor_of(scenario).locate_all(positions)
    places = [
        (region, trait)
        for region in range(len(scenario.regions))
        for trait, count in scenario.places_of(region).items()
        for _ in range(count)
    ]
    fits = []
    for (x, y), start, index in zip(positions, regions, scenario.robot_kinds(), strict=True):
        kind = scenario.kinds[index]
        floor = floor_of(scenario.for_kind(kind.name))
        reach = {
            region
            for region in {region for region, _ in places}
            if region == start
            or (
                may_move
                and floor.passable.path_length(complex(x, y), floor.middle(region)) < np.inf
            )
        }
        fits.append([region in reach and kind.has(trait) for region, trait in places])
    return int(np.array(fits)[linear_sum_assignment(fits, maximize=True)].sum())


def measure_building(building, size, arguments, folder):
    """Returns a policy of the building, the places filled and wanted, and each start's runs.

    A start has one run, or none if it happens to be on target already.
    """
    runs, filled, wanted = [], 0, 0
    for start, document in zip(STARTS, documents(building, size, arguments), strict=True):
        path = folder / f"{building}_{size}_{start}.yaml"
        path.write_text(yaml.safe_dump(document, sort_keys=False))
        scenario = replace(st.load_scenario(path), name=f"{building}_{size}")
        policy = st.design_policy(scenario)
        if start == STARTS[0]:
            policy.save(policy_file := path.with_suffix(".json"))
        if policy.places.staffing(scenario.initial_kind_counts()).on_target:
            runs.append([])
            continue
        run = run_fleet(policy, TIME_LIMIT, arguments.sensing, arguments.seed)
        at_end = most_places(scenario, run.poses[-1, :, :2], may_move=False)
        is_best = at_end == most_places(scenario, run.poses[0, :, :2], may_move=True)
        figures = compare_with_dispatcher(scenario, run)
        runs.append([replace(figures, on_target=run.on_target and is_best)])
        filled, wanted = filled + at_end, wanted + sum(scenario.fixed)
    return policy_file, f"{filled} of {wanted}", runs


def main():
    parser = building_parser(__doc__.splitlines()[0])
    parser.add_argument("--sensing", default="scan", choices=["scan", "nearby", "both"])
    parser.add_argument("--widest", type=float, default=0.2, help="the largest radius, in m")
    arguments = parse_building_arguments(parser)
    print_header("building", "robots", "kinds", "places filled", *STARTS, *TOTAL_TITLES)
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for path, filled, runs in for_each_building(measure_building, arguments, Path(folder)):
            policy = st.load_policy(path)
            results.append((policy, runs))
            labels = policy.scenario.name, policy.scenario.robots, len(policy.scenario.kinds)
            print_runs([*labels, filled], runs)
    runs_by_start = [[run for _, runs in results for run in runs[k]] for k in range(len(STARTS))]
    print_runs(["geometric mean", "", "", ""], runs_by_start, geometric_mean)
    print_runs(["worst", "", "", ""], runs_by_start)
    if arguments.plot:
        complete = [(policy, [run for [run] in runs]) for policy, runs in results if all(runs)]
        plot_buildings(complete, STARTS, arguments.plot)
    return int(any_failed(runs_by_start))


if __name__ == "__main__":
    sys.exit(main())
