"""Draws the figures of a sweep, at the widths of one or two columns of a paper.

Each law has a colour and a marker of its own, so that the figures also work in black and white.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from matplotlib.transforms import ScaledTranslation, Transform

from swarm_tasks.drawing.colours import GREY, INK, MUTED, SERIES
from swarm_tasks.drawing.style import render, safe_label, styled
from swarm_tasks.sweeps.axes import format_value
from swarm_tasks.sweeps.grid import Grid
from swarm_tasks.sweeps.report.panels import Panel, PanelLayout
from swarm_tasks.sweeps.report.tables import format_number
from swarm_tasks.sweeps.runner import FAILED
from swarm_tasks.sweeps.statistics import (
    ARRIVAL_TIME,
    DISTANCE,
    MOVES,
    SETTLING_TIME,
    STEADY_STATE_ERROR,
    CellResult,
    Estimate,
    Metric,
)


@dataclass(frozen=True)
class _Tuning:
    """The sizes of a figure, in inches unless stated."""

    #: The widths of one and of two columns of an IEEE paper.
    column_width: float = 3.5
    page_width: float = 7.16
    #: In points. IEEE asks for about this size in a figure at its final width.
    font_size: float = 8.0
    #: The height of a row of panels, of a line of text, and the mean width of a character.
    panel_height: float = 1.75
    line_height: float = 0.155
    character_width: float = 0.06
    #: The width of a legend's entry without its text, and of the y axis's labels.
    handle_width: float = 0.38
    y_label_width: float = 0.55
    #: More panels would not fit across a page, or on one. The others go into further figures.
    max_columns: int = 4
    max_rows: int = 4
    #: An axis is logarithmic if its largest value is at least this many times its smallest.
    log_ratio: float = 10.0
    #: The laws are drawn this far apart, so that equal results do not hide each other. They are
    #: further apart on an axis of names, where the shift cannot be mistaken for a value.
    shift_on_numbers: float = 0.04
    shift_on_names: float = 0.1
    #: The heights, as fractions of a panel, of the highest finite value and of the marks for ∞.
    finite_height: float = 0.82
    infinite_height: float = 0.94


_TUNING = _Tuning()
_MARKERS = "osD^vP<X>h"
_BASELINE_STYLE: dict[str, Any] = {"color": INK, "linestyle": (0, (4, 2)), "linewidth": 0.9}
_INFINITY_STYLE: dict[str, Any] = {"color": GREY, "linestyle": ":", "linewidth": 0.8}
_SLANTED: dict[str, Any] = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
#: The label of each plotted metric's y axis, and the name of its baseline.
_LABELS = {
    SETTLING_TIME: ("settling time (s)", "central planner"),
    MOVES: ("moves per robot", "central planner"),
    STEADY_STATE_ERROR: ("steady-state error (%)", ""),
    ARRIVAL_TIME: ("time until all stand still (s)", "dispatcher"),
    DISTANCE: ("distance per robot (m)", "dispatcher"),
}


@dataclass(frozen=True)
class Plot:
    """A figure of one metric. A grid with many panels has several, whose names are numbered."""

    name: str
    metric: Metric
    figure: Figure

    @cached_property
    def files(self) -> dict[str, bytes]:
        """The figure as SVG and as PDF, by the file's name."""
        svg = render(self.figure, "svg")
        self.figure.set_layout_engine("none")  # keeps the layout, which takes half of the time
        return {f"{self.name}.svg": svg, f"{self.name}.pdf": render(self.figure, "pdf")}


def sweep_figures(grid: Grid, cells: Sequence[CellResult]) -> list[Plot]:
    """Returns the figures of each metric that has something to show."""
    plots = []
    sizes: dict[Any, float] = dict.fromkeys(("font.size", "axes.titlesize"), _TUNING.font_size)
    with styled(), matplotlib.rc_context(sizes):
        for metric in _LABELS:
            measured = [cell for cell in cells if cell.estimate(metric)]
            has_values = any(_plotted(cell, metric).low < math.inf for cell in measured)
            if not (has_values or metric is SETTLING_TIME):
                continue
            chart = _Chart(grid, measured, metric)
            for number, figure in enumerate(chart.figures(), 1):
                name = f"{metric.key}_{number}" if number > 1 else metric.key
                plots.append(Plot(name, metric, figure))
    return plots


def _factor(cell: CellResult, metric: Metric) -> float:
    """Returns the factor from a metric to its plotted value. A total is shown per robot."""
    if metric in (MOVES, DISTANCE):
        return 1 / cell.cell.variant.scenario.robots
    return 100 if metric is STEADY_STATE_ERROR else 1


def _plotted(cell: CellResult, metric: Metric) -> Estimate:
    estimate = cell.estimate(metric)
    assert estimate, "the cell's level measures the metric"
    return estimate.scaled(_factor(cell, metric))


def _spans_decades(values: Sequence[float]) -> bool:
    return bool(values) and 0 < min(values) <= max(values) / _TUNING.log_ratio


class _Chart:
    """Draws one metric. All its panels have the same axes, so that they can be compared."""

    def __init__(self, grid: Grid, cells: Sequence[CellResult], metric: Metric) -> None:
        self._metric = metric
        self._layout = PanelLayout.of(grid, cells)
        self._x_labels = [safe_label(format_value(value)) for value in self._layout.x_values]
        self._laws = [law.name for law in grid.laws]
        self._cells = cells
        #: A cell whose runs have all failed has no result, not even ∞.
        self._estimates = {
            cell.cell: _plotted(cell, metric)
            for cell in cells
            if cell.count(FAILED) < len(cell.runs)
        }
        values = [value for estimate in self._estimates.values() for value in estimate]
        self._has_infinite = math.inf in values
        values += [self._baseline(cell) for cell in cells]
        self._finite_values = [value for value in values if math.isfinite(value)]

    def figures(self) -> list[Figure]:
        panels, group = self._layout.panels, self._layout.group_size
        columns = group if group <= _TUNING.max_columns else _TUNING.max_columns - 1
        size = columns * _TUNING.max_rows
        return [self._figure(panels[k : k + size], columns) for k in range(0, len(panels), size)]

    def _figure(self, panels: Sequence[Panel], columns: int) -> Figure:
        rows = math.ceil(len(panels) / columns)
        width = _TUNING.column_width if columns == 1 else _TUNING.page_width
        panel_characters = (width - _TUNING.y_label_width) / columns / _TUNING.character_width
        titles = [_title(panel.conditions, int(panel_characters)) for panel in panels]
        title_lines = max(len(title.splitlines()) for title in titles)
        figure = Figure()
        legend_height = _TUNING.line_height * (self._add_legend(figure, width) + 0.6)
        text_height = _TUNING.line_height * (rows * title_lines + 2)
        slant_height = self._slanted_label_length(panel_characters) * _TUNING.character_width / 2
        height = rows * _TUNING.panel_height + text_height + legend_height + slant_height
        figure.set_size_inches(width, height)
        figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - legend_height / height))
        for index, (panel, title) in enumerate(zip(panels, titles, strict=True)):
            axes = figure.add_subplot(rows, columns, index + 1)
            axes.set_title(title)
            self._format_x_axis(axes, panel_characters)
            self._format_y_axis(axes)
            self._draw_baseline(axes, panel)
            for law in self._laws:
                self._draw_law(axes, law, [c for c in panel.cells if c.cell.law.name == law])
            is_first, is_lowest = index % columns == 0, index + columns >= len(panels)
            axes.tick_params(which="both", labelleft=is_first, labelbottom=is_lowest)
            if is_first:
                axes.set_ylabel(_LABELS[self._metric][0])
            if is_lowest and self._layout.x_name != "law":
                axes.set_xlabel(safe_label(self._layout.x_label, 40))
        return figure

    def _style(self, law: str) -> dict[str, Any]:
        index = self._laws.index(law)
        colours = SERIES if len(self._laws) <= len(SERIES) else MUTED
        return {
            "color": colours[index % len(colours)],
            "marker": _MARKERS[index % len(_MARKERS)],
            "markersize": 3.8,
            "linewidth": 1.1,
            "linestyle": "-" if self._layout.is_numeric else "none",
        }

    def _add_legend(self, figure: Figure, width: float) -> int:
        """Adds a legend with each law's peak rate above the panels, and returns its rows."""
        handles, labels = [], []
        for law in self._laws:
            cells = [cell for cell in self._cells if cell.cell.law.name == law]
            peak = max(cell.typical("peak_rate") or 0.0 for cell in cells)
            has_results = any(cell.cell in self._estimates for cell in cells)
            remark = f"≤ {format_number(peak)}/s" if has_results else "failed"
            handles.append(Line2D([], [], **self._style(law)))
            # Matplotlib would leave out a name that starts with an underscore.
            labels.append(f"{safe_label(law)} ({remark})".replace("_", " _", law.startswith("_")))
        if baseline := _LABELS[self._metric][1]:
            handles.append(Line2D([], [], **_BASELINE_STYLE))
            labels.append(baseline)
        if self._has_infinite:
            handles.append(Line2D([], [], **_INFINITY_STYLE))
            labels.append("failed" if self._metric.counts_unsettled else "not settled")
        columns = _legend_columns(labels, width)
        spacing = {
            "columnspacing": 1.2,
            "handletextpad": 0.5,
            "labelspacing": 0.3,
            "borderaxespad": 0.1,
        }
        figure.legend(handles, labels, loc="upper center", ncol=columns, **spacing)
        return math.ceil(len(labels) / columns)

    def _slanted_label_length(self, characters: float) -> int:
        """Returns the length of the longest name on the x axis, or 0 if all fit side by side."""
        longest = max(map(len, self._x_labels))
        fits = self._layout.is_numeric or (longest + 1) * len(self._x_labels) <= characters
        return 0 if fits else longest

    def _format_x_axis(self, axes: Axes, characters: float) -> None:
        """Puts a tick at each value if the labels fit into a panel that is `characters` wide."""
        layout = self._layout
        positions = [layout.position(value) for value in layout.x_values]
        labels = self._x_labels
        if not layout.is_numeric:
            axes.set_xlim(-0.5, len(positions) - 0.5)
            axes.grid(axis="x", visible=False)
            slant = _SLANTED if self._slanted_label_length(characters) else {}
            axes.set_xticks(positions, labels, **slant)
            return
        is_log = _spans_decades(positions)
        scaled = np.log(positions) if is_log else np.array(positions)
        span = scaled[-1] - scaled[0]
        limits = np.array([scaled[0] - 0.07 * span, scaled[-1] + 0.07 * span])
        axes.set(xscale="log" if is_log else "linear", xlim=np.exp(limits) if is_log else limits)
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
        if np.diff(scaled).min() / np.ptp(limits) * characters > max(map(len, labels)):
            axes.set_xticks(positions, labels)
            axes.set_xticks([], minor=True)

    def _format_y_axis(self, axes: Axes) -> None:
        """Starts a linear axis at zero, and leaves room at the top for the marks for ∞."""
        values = self._finite_values
        highest = max(values, default=0) or 1.0
        fill = _TUNING.finite_height if self._has_infinite else _TUNING.infinite_height
        if _spans_decades(values):
            bottom = min(values) / 1.25
            axes.set(yscale="log", ylim=(bottom, bottom * (highest / bottom) ** (1 / fill)))
            subs = (1, 2, 5) if highest / bottom < 300 else (1,)
            ticks = LogLocator(subs=subs).tick_values(bottom, highest)
            axes.set_yticks([], minor=True)
        else:
            bottom = -0.03 * highest if 0 in values else 0  # the axis would hide a mark at zero
            axes.set_ylim(bottom, highest / fill)
            ticks = MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(0, highest)
        top = 1.03 * highest if self._has_infinite else axes.get_ylim()[1]
        labels = {tick: f"{tick:g}" for tick in ticks if bottom <= tick <= top}
        if self._has_infinite:
            labels[self._infinity(axes)] = "∞"
            axes.axhline(self._infinity(axes), **_INFINITY_STYLE)
        axes.set_yticks(list(labels), list(labels.values()))

    def _infinity(self, axes: Axes) -> float:
        """Returns the y coordinate at which ∞ is drawn."""
        to_data = axes.transAxes + axes.transData.inverted()
        return float(to_data.transform((0, _TUNING.infinite_height))[1])

    def _baseline(self, cell: CellResult) -> float:
        value = cell.typical(self._metric.baseline) if self._metric.baseline else None
        return math.nan if value is None else value * _factor(cell, self._metric)

    def _x(self, cell: CellResult) -> float:
        return self._layout.position(cell.coordinates[self._layout.x_name])

    def _draw_baseline(self, axes: Axes, panel: Panel) -> None:
        known = {self._x(c): y for c in panel.cells if not math.isnan(y := self._baseline(c))}
        xs = sorted(known)
        ys = [known[x] for x in xs]
        if not self._layout.is_numeric:  # a step for each name
            xs, ys = np.add.outer(xs, [-0.5, 0.5]).ravel().tolist(), np.repeat(ys, 2).tolist()
        axes.plot(xs, ys, zorder=2, **_BASELINE_STYLE)

    def _draw_law(self, axes: Axes, law: str, cells: Sequence[CellResult]) -> None:
        """Draws the medians as a line and the intervals as bars. A mark for ∞ is hollow."""
        cells = sorted(cells, key=self._x)
        xs = np.array([self._x(cell) for cell in cells])
        unknown = Estimate(math.nan, math.nan, math.nan)
        estimates = np.array([self._estimates.get(cell.cell, unknown) for cell in cells])
        infinite = np.isinf(estimates[:, 0])
        median, low, high = np.where(np.isinf(estimates), self._infinity(axes), estimates).T
        style = self._style(law)
        style.update(transform=self._shifted(axes, law), zorder=3)
        axes.plot(xs, np.where(infinite, np.nan, median), **style)
        if infinite.any():
            style.update(linestyle="none", markerfacecolor="white")
            axes.plot(xs[infinite], median[infinite], **style)
        style.update(marker="", linestyle="-", linewidth=0.9, zorder=2.5)
        bars = np.column_stack([low, high, np.full(len(xs), np.nan)])  # NaN separates the bars
        axes.plot(xs.repeat(3), bars.ravel(), **style)

    def _shifted(self, axes: Axes, law: str) -> Transform:
        if self._layout.x_name == "law":
            return axes.transData
        step = _TUNING.shift_on_numbers if self._layout.is_numeric else _TUNING.shift_on_names
        inches = step * (self._laws.index(law) - (len(self._laws) - 1) / 2)
        return axes.transData + ScaledTranslation(inches, 0, axes.figure.dpi_scale_trans)


def _legend_columns(labels: Sequence[str], width: float) -> int:
    """Returns the number of columns with which a legend has the fewest rows that fit `width`."""
    widths = [_TUNING.handle_width + _TUNING.character_width * len(label) for label in labels]
    for rows in range(1, len(labels)):
        columns = math.ceil(len(labels) / rows)
        if sum(column.max() for column in np.array_split(widths, columns)) <= width:
            return columns
    return 1


def _title(conditions: Sequence[str], characters: int) -> str:
    """Returns a panel's conditions on one line if they fit, and else on a line each."""
    labels = [safe_label(condition, characters) for condition in conditions]
    line = ", ".join(labels)
    return line if len(line) <= characters else "\n".join(labels)
