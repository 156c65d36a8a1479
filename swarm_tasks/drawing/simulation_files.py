"""The files of a swarm without ROS: a study of many runs, and a schedule."""

import csv
import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.control.schedule import Schedule
from swarm_tasks.drawing import simulation_figures as figures
from swarm_tasks.drawing.style import plain, save_figure, save_figures
from swarm_tasks.files import make_output_folder, write_atomically
from swarm_tasks.markov.study import STUDY_TUNING, Study


def claim_study_folder(folder: str | Path, traced: bool) -> Path:
    names = ["summary.json", "ensemble.npz", "counts.png", "settling.png"]
    return make_output_folder(folder, names + ["traces.png"] * traced)


def save_study(study: Study, folder: Path) -> None:
    """Write the summary, the runs and the plots in a folder from `claim_study_folder`."""
    policy, ensemble, scenario = study.policy, study.ensemble, study.policy.scenario
    write_atomically(folder / "summary.json", json.dumps(study.summary, indent=2) + "\n")
    np.savez_compressed(folder / "ensemble.npz", regions=policy.regions, **vars(ensemble))
    # A long wait for the last robot must not squeeze all that happens into a corner of the plots.
    times = ensemble.times
    shown = (
        max(
            np.searchsorted(times, 2 * ensemble.settling_times.max()), STUDY_TUNING.sample_intervals
        )
        + 1
    )
    early = replace(ensemble, times=times[:shown], counts=ensemble.counts[:, :shown])
    title = f"{plain(scenario.name)} under {policy.law.name}: {scenario.robots} robots"
    plots = {
        "counts": figures.counts_figure(policy, early, title),
        "settling": figures.settling_figure(policy, early, title),
    }
    if traces := [
        (f"A robot that starts in {plain(policy.regions[path[0]])}", times, path)
        for path in ensemble.traces[0].T
    ]:
        plots["traces"] = figures.traces_figure(scenario, traces)
    save_figures(folder, plots, "png")


def save_schedule(schedule: Schedule, start: Array, goal: Array, folder: str | Path) -> Path:
    """Write schedule.csv, with every digit that replaying it takes, and schedule.png."""
    folder = make_output_folder(folder, ("schedule.csv", "schedule.png"))
    records, table = schedule.records(), io.StringIO()
    csv.writer(table, lineterminator="\n").writerows([records[0], *map(dict.values, records)])
    write_atomically(folder / "schedule.csv", table.getvalue())
    title = f"{plain(schedule.scenario.name)}: steered in {schedule.duration:g} s"
    save_figure(figures.schedule_figure(schedule, start, goal, title), folder / "schedule.png")
    return folder
