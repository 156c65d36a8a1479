"""Compute open-loop rates that take a swarm from `initial` to `target` in a given time.

The result is a schedule of rates for the mean field, which models a very large swarm.
Any duration is possible, but a short duration needs high rates. Every region's target
must be above zero.
"""

import argparse

from swarm_tasks.cli._common import Outcome
from swarm_tasks.drawing.tables import text_table, truncate_lines
from swarm_tasks.errors import InputError

EXAMPLE = "swarm-tasks steer four_chain --duration 60 --out schedule"

_MAX_TABLE_ROWS = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario", help="a scenario file, or the name of a bundled scenario such as four_chain"
    )
    parser.add_argument(
        "--duration",
        metavar="T",
        required=True,
        help="the time in which to reach the target, in seconds",
    )
    parser.add_argument("--out", metavar="DIR", help="write schedule.csv and schedule.png here")


def run(args: argparse.Namespace) -> Outcome:
    import numpy as np

    from swarm_tasks.control.schedule import steer
    from swarm_tasks.inputs.values import read_positive
    from swarm_tasks.markov.mean_field import mean_field
    from swarm_tasks.scenario import load_scenario

    duration = read_positive(args.duration, "--duration")
    scenario = load_scenario(args.scenario)
    if scenario.kinds:
        raise InputError(f"the scenario {scenario.name} has kinds, and steer moves only shares")
    region_count = len(scenario.regions)
    max_rate = scenario.control.max_rate
    start = np.array(scenario.initial or [1 / region_count] * region_count)
    goal = np.array(scenario.target)
    schedule = steer(scenario, start, goal, duration)
    error = float(np.abs(mean_field(schedule, start, [duration])[0] - goal).max())
    segments = schedule.records()

    lines = [
        f"{scenario.name}: {len(schedule)} segments of {schedule.step:.4g} s reach the target in "
        f"{duration:g} s, to within {error:.0e}.",
        f"The peak rate is {schedule.peak_rate:.4g}/s.",
    ]
    if schedule.peak_rate > max_rate:
        lines[-1] += (
            f" To keep within the max_rate of {max_rate:g}/s, allow "
            f"{np.ceil(duration * schedule.peak_rate / max_rate):.0f} s."
        )
    rows = [
        (f"{each['start']:.4g}", f"{each['rate']:.4g}", f"{each['source']} -> {each['target']}")
        for each in segments
    ]
    header, *table = text_table([("from (s)", "rate (1/s)", "edge"), *rows], ">10 >10 <", "")
    lines += [
        "",
        header,
        *truncate_lines(table, _MAX_TABLE_ROWS, "and {} more, which --out and --json give."),
    ]
    if args.out:
        from swarm_tasks.drawing.simulation_files import save_schedule

        folder = save_schedule(schedule, start, goal, args.out)
        lines.append(f"Wrote schedule.csv and schedule.png in {folder}.")

    data = {
        "regions": list(scenario.regions),
        "start": start.tolist(),
        "goal": goal.tolist(),
        "duration": duration,
        "peak_rate": schedule.peak_rate,
        "error": error,
        "segments": segments,
    }
    return Outcome(data, "\n".join(lines))
