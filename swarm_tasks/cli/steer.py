"""Find open-loop rates that take the mean field from `initial` to `target` in a given time.

Any duration will do, but a short one needs large rates. Every region's target must be above zero.
"""

from __future__ import annotations

import argparse
import csv
import io
from typing import Any

from swarm_tasks.cli.outcome import Outcome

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
    from swarm_tasks.files import claim_folder, write_atomically
    from swarm_tasks.scenario import load_scenario
    from swarm_tasks.scenario.values import positive
    from swarm_tasks.simulation.mean_field import mean_field

    duration = positive(args.duration, "--duration")
    scenario = load_scenario(args.scenario)
    size, max_rate = len(scenario.regions), scenario.control.max_rate
    start, goal = np.array(scenario.initial or [1 / size] * size), np.array(scenario.target)
    schedule = steer(scenario, start, goal, duration)
    error = float(np.abs(mean_field(schedule, start, [duration])[0] - goal).max())
    active = zip(schedule.active.tolist(), schedule.active_rates.tolist(), strict=True)
    segments: list[dict[str, Any]] = [
        {
            "start": i * schedule.step,
            "duration": schedule.step,
            "source": scenario.edges[edge][0],
            "target": scenario.edges[edge][1],
            "rate": rate,
        }
        for i, (edge, rate) in enumerate(active)
    ]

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
    lines += ["", "  from (s)  rate (1/s)  edge"]
    row = "{start:10.4g}  {rate:10.4g}  {source} -> {target}"
    lines += [row.format(**segment) for segment in segments[:_SHOWN]]
    if len(segments) > _SHOWN:
        lines.append(f"and {len(segments) - _SHOWN} more, which --out and --json give.")

    if args.out:
        from swarm_tasks.drawing.simulation_figures import schedule_figure
        from swarm_tasks.drawing.style import plain, save_figure

        folder = claim_folder(args.out, ("schedule.csv", "schedule.png"))
        table = io.StringIO()
        writer = csv.DictWriter(table, list(segments[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(segments)
        write_atomically(folder / "schedule.csv", table.getvalue())
        title = f"{plain(scenario.name)}: steered in {duration:g} s"
        save_figure(schedule_figure(schedule, start, goal, title), folder / "schedule.png")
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
