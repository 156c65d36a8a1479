"""Find open-loop rates that take the mean field from `initial` to `target` in a given time.

Any duration will do, but a short one needs large rates. Every region's target must be above zero.
"""

import argparse

from swarm_tasks.cli._common import Outcome
from swarm_tasks.drawing.tables import shortened, text_table

EXAMPLE = "swarm-tasks steer four_chain --duration 60 --out schedule"

_SHOWN = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", help="a scenario file, or the name of a bundled one")
    add("--duration", metavar="T", required=True, help="the time allowed, in seconds")
    add("--out", metavar="DIR", help="write schedule.csv and schedule.png here")


def run(args: argparse.Namespace) -> Outcome:
    import numpy as np

    from swarm_tasks.control.schedule import steer
    from swarm_tasks.inputs.values import positive
    from swarm_tasks.markov.mean_field import mean_field
    from swarm_tasks.scenario import load_scenario

    duration = positive(args.duration, "--duration")
    scenario = load_scenario(args.scenario)
    size, max_rate = len(scenario.regions), scenario.control.max_rate
    start, goal = np.array(scenario.initial or [1 / size] * size), np.array(scenario.target)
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
    head, *table = text_table([("from (s)", "rate (1/s)", "edge"), *rows], ">10 >10 <", "")
    lines += ["", head, *shortened(table, _SHOWN, "and {} more, which --out and --json give.")]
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
