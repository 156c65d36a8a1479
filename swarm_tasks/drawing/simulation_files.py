"""Writes the output files of a study of many simulated runs, and those of a schedule."""

import csv
import io
import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.control.schedule import Schedule
from swarm_tasks.drawing import simulation_figures as figures
from swarm_tasks.drawing.style import safe_label, save_figure, save_figures
from swarm_tasks.files import make_output_folder, write_atomically
from swarm_tasks.markov.study import STUDY_TUNING, Study


def claim_study_folder(folder: str | Path, traced: bool) -> Path:
    """Creates a study's output folder, and raises InputError if a file would be overwritten.

    `traced` is whether the study records the regions of single robots, which adds a plot.
    """
    names = ["summary.json", "ensemble.npz", "counts.png", "settling.png"]
    if traced:
        names.append("traces.png")
    return make_output_folder(folder, names)


def save_study(study: Study, folder: Path) -> None:
    """Writes the summary, the runs and the plots to a folder from `claim_study_folder`."""
    policy, ensemble = study.policy, study.ensemble
    scenario = policy.scenario
    write_atomically(folder / "summary.json", json.dumps(study.summary, indent=2) + "\n")
    np.savez_compressed(folder / "ensemble.npz", regions=policy.regions, **vars(ensemble))
    # A long wait for the last robot would squeeze the transient into a corner of the plots.
    times = ensemble.times
    well_settled = np.searchsorted(times, 2 * ensemble.settling_times.max())
    shown = max(well_settled, STUDY_TUNING.sample_intervals) + 1
    early = replace(ensemble, times=times[:shown], counts=ensemble.counts[:, :shown])
    title = f"{safe_label(scenario.name)} under {policy.law.name}: {scenario.robots} robots"
    plots = {
        "counts": figures.counts_figure(policy, early, title),
        "settling": figures.settling_figure(policy, early, title),
    }
    traces = [
        (f"A robot that starts in {safe_label(policy.regions[regions[0]])}", times, regions)
        for regions in ensemble.traces[0].T
    ]
    if traces:
        plots["traces"] = figures.traces_figure(scenario, traces)
    save_figures(folder, plots, "png")


def save_schedule(schedule: Schedule, start: Array, goal: Array, folder: str | Path) -> Path:
    """Writes schedule.csv and schedule.png, and returns their folder.

    The CSV file has full precision, so that the schedule can be replayed exactly.
    """
    folder = make_output_folder(folder, ("schedule.csv", "schedule.png"))
    records = schedule.records()
    table = io.StringIO()
    csv.writer(table, lineterminator="\n").writerows([records[0], *map(dict.values, records)])
    write_atomically(folder / "schedule.csv", table.getvalue())
    title = f"{safe_label(schedule.scenario.name)}: steered in {schedule.duration:g} s"
    save_figure(figures.schedule_figure(schedule, start, goal, title), folder / "schedule.png")
    return folder
