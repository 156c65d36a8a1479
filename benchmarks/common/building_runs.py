"""The command line and the worker pool that the benchmarks on generated buildings share."""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

from common.floor_plans import KINDS, KINDS_BY_NAME


def building_parser(description):
    """Returns a parser with the arguments that select the buildings."""
    parser = argparse.ArgumentParser(description=description)
    add, names = parser.add_argument, ", ".join([*KINDS, *KINDS_BY_NAME])
    add("kinds", nargs="*", help=f"any of {names} (default: held_out)")
    add("--sizes", type=int, nargs="+", default=[1, 2, 3, 4], choices=[1, 2, 3, 4])
    add("--speed", type=float, default=0.5, help="the robots' top speed, in m/s")
    add("--seed", type=int, default=0, help="the seed of both the buildings and the runs")
    add("--jobs", type=int, default=1, help="the number of buildings to run in parallel")
    add("--plot", metavar="FILE", help="draw the robots' tracks")
    return parser


def parse_building_arguments(parser):
    """Returns the command line's arguments, with each group in `kinds` replaced by its kinds."""
    arguments = parser.parse_args()
    groups = {name: [kind.__name__ for kind in kinds] for name, kinds in KINDS.items()}
    names = arguments.kinds or ["held_out"]
    arguments.kinds = [kind for name in names for kind in groups.get(name, [name])]
    if unknown := set(arguments.kinds) - set(KINDS_BY_NAME):
        parser.error(f"unknown kind: {', '.join(sorted(unknown))}")
    return arguments


def for_each_building(measure, arguments, *more):
    """Yields `measure(kind, size, arguments, *more)` for each building, from a pool of workers."""
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        jobs = [
            pool.submit(measure, kind, size, arguments, *more)
            for kind in arguments.kinds
            for size in arguments.sizes
        ]
        for job in jobs:
            yield job.result()
