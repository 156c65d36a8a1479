"""Draws the figures of a comparison. Each label begins with its run's law."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from swarm_tasks.analysis.metrics.groups import STAFFED, figure_of
from swarm_tasks.analysis.metrics.summary import JsonObject
from swarm_tasks.analysis.report.comparison_tables import group_label, trials
from swarm_tasks.analysis.report.terms import NAMES, format_share
from swarm_tasks.analysis.report.time_axis import TIME_LABEL
from swarm_tasks.analysis.run import Run
from swarm_tasks.analysis.stops import is_stopped
from swarm_tasks.control.settling import misplaced
from swarm_tasks.drawing.charts import (
    CHART_TUNING,
    format_misplaced_axis,
    legend_above,
    sample_indices,
)
from swarm_tasks.drawing.colours import GREY, SERIES
from swarm_tasks.drawing.style import safe_label, styled

_WIDTH = CHART_TUNING.narrow_width
_LINE_STYLES = ("-", "--", "-.", ":")
#: Each panel of the figure of costs: a figure, its baseline, and their unit.
_COSTS = (
    ("settling_time_by_decision", "shortest_time", "s from the run's start"),
    ("moves", "fewest_moves", "changes of region"),
    ("arrival_time", "dispatcher_time", "s from the run's start"),
    ("distance", "dispatcher_distance", "m"),
)


@dataclass(frozen=True)
class _Tuning:
    #: The most runs that a legend names. With more, each group has one entry.
    max_legend_entries: int = 12
    #: The most characters in a label. A longer one would squeeze the plot.
    max_label_length: int = 36


_TUNING = _Tuning()


class _Series(NamedTuple):
    """A run's summary, and how the figures show the run."""

    run: JsonObject
    label: str
    group_label: str
    colour: str
    line_style: str


@styled()
def comparison_figures(summary: JsonObject, runs: Mapping[str, Run]) -> dict[str, Figure]:
    """Returns the figures `errors` and `costs`, and `staffing` if any run is a shift."""
    series = _series(summary)
    figures = {"errors": _error_figure(series, runs), "costs": _cost_figure(series)}
    if shifts := [each for each in series if each.run.get("staffing")]:
        figures["staffing"] = _staffing_figure(shifts)
    return figures


def _series(summary: JsonObject) -> list[_Series]:
    groups, series = summary["groups"], []
    name_each_run = len(summary["runs"]) <= _TUNING.max_legend_entries
    for group_index, group in enumerate(groups):
        law = group_label(summary, group)
        for trial, run in enumerate(trials(summary, group)):
            # The colour identifies the group, or the trial if there is only one group. The line
            # style separates the trials of a group, or else lines whose colour repeats.
            index = trial if name_each_run and len(groups) == 1 else group_index
            repeat, colour = divmod(index, len(SERIES))
            style = trial if name_each_run and len(groups) > 1 else repeat
            label = f"{law} ({run['name']})" if len(group["runs"]) > 1 else law
            line_style = _LINE_STYLES[style % len(_LINE_STYLES)]
            series.append(_Series(run, _shown(label), _shown(law), SERIES[colour], line_style))
    return series


def _shown(label: str) -> str:
    return safe_label(label, _TUNING.max_label_length)


def _error_figure(series: list[_Series], runs: Mapping[str, Run]) -> Figure:
    """Plots the number of misplaced robots over time, with a line for each run."""
    figure = Figure(figsize=(_WIDTH, 3.2))
    axes = figure.subplots()
    name_each_run = len(series) <= _TUNING.max_legend_entries
    legend = {}
    for each in series:
        run = runs[each.run["name"]]
        rows = sample_indices(run.times)
        times, error = run.times[rows], misplaced(run.filling.by_decision[rows], run.target[rows])
        (line,) = axes.plot(times, error, color=each.colour, ls=each.line_style, lw=1.2)
        legend[each.run["name"] if name_each_run else each.group_label] = line
        line.set_label(each.label if name_each_run else each.group_label)
        if len(run.stops):
            while_stopped = np.where(is_stopped(run.stops, times), error, np.nan)
            axes.plot(
                times, while_stopped, color=each.colour, lw=7, alpha=0.3, solid_capstyle="butt"
            )
    lines = list(legend.values())
    if any(len(run.stops) for run in runs.values()):
        lines.append(Line2D([], [], color=GREY, lw=7, alpha=0.3, label="stopped"))
    format_misplaced_axis(axes)
    axes.set(xlabel=TIME_LABEL, ylabel="robots misplaced, by decision")
    axes.set_xlim(left=0)
    legend_above(axes, lines, [str(line.get_label()) for line in lines])
    return figure


def _label_bars(axes: Axes, series: list[_Series]) -> None:
    axes.set_yticks(range(len(series)), [each.label for each in series])
    axes.set_ylim(len(series) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)


def _cost_figure(series: list[_Series]) -> Figure:
    """Plots each run's costs as bars, with the baselines as marks. Driving needs poses."""
    has_poses = any(each.run["distance"] is not None for each in series)
    costs = _COSTS if has_poses else _COSTS[:2]
    figure = Figure(figsize=(_WIDTH, len(costs) * (0.9 + 0.2 * len(series))))
    for axes, (key, baseline_key, unit) in zip(figure.subplots(len(costs)), costs, strict=True):
        for row, each in enumerate(series):
            value, baseline = each.run[key], figure_of(each.run, baseline_key)
            if value is None or not each.run["converged"]:
                reason = "not seen" if each.run["converged"] else "missed the target"
                axes.text(baseline or 0, row, f"  {reason}", va="center", color=GREY)
            else:
                axes.barh(row, value, 0.6, color=each.colour)
            if baseline is not None:
                axes.plot([baseline, baseline], [row - 0.4, row + 0.4], color="black")
        axes.set_title(NAMES[key], fontweight="bold")
        axes.set_xlabel(
            f"{unit}; black mark: {NAMES[baseline_key].lower()}" if axes.lines else unit
        )
        axes.set_xlim(left=0)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        _label_bars(axes, series)
    return figure


def _staffing_figure(series: list[_Series]) -> Figure:
    """Plots each shift's share of the time with all regions staffed, and each region's as a dot."""
    figure = Figure(figsize=(_WIDTH, 1.1 + 0.3 * len(series)))
    axes = figure.subplots()
    for row, each in enumerate(series):
        axes.barh(row, each.run[STAFFED], 0.6, color=each.colour)
        shares = [region["share"] for region in each.run["staffing"]["regions"]]
        axes.plot(shares, [row] * len(shares), "o", color="black", ms=3.5, clip_on=False)
    _label_bars(
        axes,
        [
            each._replace(label=f"{each.label}: {format_share(each.run[STAFFED])}")
            for each in series
        ],
    )
    axes.set(xlim=(0, 1), xlabel=f"{NAMES[STAFFED]} (share of the time)")
    axes.set_title("bar: all regions at once; dot: one region")
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    return figure
