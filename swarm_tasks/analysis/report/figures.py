"""Draws a run's matplotlib figures, which serve both for the report and for papers."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrow
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from swarm_tasks.analysis.history import SERVING, History
from swarm_tasks.analysis.metrics import Metrics
from swarm_tasks.analysis.report.fleet_figures import fleet_figures
from swarm_tasks.analysis.report.replay import timed_barriers
from swarm_tasks.analysis.report.staffing_figure import staffing_figures
from swarm_tasks.analysis.report.time_axis import draw_time_axis, shade_cut_off_times
from swarm_tasks.analysis.run import Run
from swarm_tasks.control.settling import TOLERANCE, misplaced
from swarm_tasks.drawing import charts
from swarm_tasks.drawing.colours import (
    DUTY_COLOURS,
    GREY,
    INK,
    MAX_DISTINCT_COLOURS,
    SERIES,
)
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.drawing.style import safe_label, styled

_WIDTH = charts.CHART_TUNING.narrow_width
_SOLID = "-"
_DASHED = (0, (4, 2))
_DOTTED = (0, (1, 1.5))


@dataclass(frozen=True)
class _Tuning:
    #: The most robots in the figure of duties, which grows by a row for each.
    max_duty_rows: int = 60
    #: The number of times at which the heat map of surpluses is sampled, which bounds its size.
    heat_map_columns: int = 400
    #: The largest surplus, in robots, for a linear colour scale. Beyond it the scale is compressed,
    #: or one crowded region would make all others look white.
    max_linear_surplus: int = 10


_TUNING = _Tuning()


@styled()
def run_figures(metrics: Metrics, robot: History) -> dict[str, Figure]:
    """Returns the figures by name. The figure `trace` shows `robot`."""
    layout = Layout(metrics.run.scenario)
    few_regions = len(layout.colours) <= MAX_DISTINCT_COLOURS
    return {
        "counts": _counts_figure(metrics, layout) if few_regions else _surplus_figure(metrics),
        "error": _error_figure(metrics),
        "trace": _trace_figure(metrics.run, layout, robot),
        "flows": _flows_figure(metrics, layout),
        "rates": _rates_figure(metrics),
        **_duty_figure(metrics.run),
        **staffing_figures(metrics),
        **fleet_figures(metrics),
    }


def _duty_figure(run: Run) -> dict[str, Figure]:
    """Returns a timeline of the duties under the key `duty`, or nothing if no robot had any."""
    robots = [
        robot
        for robot in run.robots
        if any(len(robot.duty_intervals(duty, run.end)) for duty in DUTY_COLOURS)
    ][: _TUNING.max_duty_rows]
    if not robots:
        return {}
    figure = Figure(figsize=(_WIDTH, 0.9 + 0.22 * len(robots)))
    axes = figure.subplots()
    for row, robot in enumerate(robots):
        for duty, colour in DUTY_COLOURS.items():
            intervals = robot.duty_intervals(duty, run.end).tolist()
            bars = [(start, end - start) for start, end in intervals]
            axes.broken_barh(bars, (row - 0.35, 0.7), color=colour, linewidth=0.5)
    axes.set_yticks(range(len(robots)), [safe_label(robot.name) for robot in robots])
    axes.set_ylim(len(robots) - 0.4, -0.6)
    handles = [Line2D([], [], color=colour, lw=6) for colour in DUTY_COLOURS.values()]
    marks = draw_time_axis(axes, run)
    labels = [duty.label for duty in DUTY_COLOURS]
    charts.legend_above(axes, [*handles, *marks.values()], [*labels, *marks])
    return {"duty": figure}


def _draw_floor_with_barriers(axes: Axes, run: Run, layout: Layout) -> None:
    """Draws the floor, with each closed area and each blockage that existed at any time."""
    charts.draw_floor(axes, layout, names=True)
    drawn = []
    for _, _, barrier in timed_barriers(run, layout):
        if barrier not in drawn:
            drawn.append(barrier)
            charts.draw_barrier(axes, barrier)


def _counts_figure(metrics: Metrics, layout: Layout) -> Figure:
    """Plots each region's head count over time, with its target and the mean field."""
    run = metrics.run
    figure = Figure(figsize=(_WIDTH, 3.4))
    axes = figure.subplots()
    rows = charts.sample_indices(run.times)
    times = run.times[rows]
    handles = []
    for region, colour in enumerate(layout.colours):
        for values, style, width in (
            (run.target, _DOTTED, 1.0),
            (metrics.mean_field, _DASHED, 1.0),
            (run.counts, _SOLID, 1.6),
        ):
            (line,) = axes.plot(times, values[rows, region], color=colour, ls=style, lw=width)
        handles.append(line)
    styles = {"recorded": _SOLID, "mean field": _DASHED, "target": _DOTTED}
    if not metrics.has_mean_field:
        del styles["mean field"]
    handles += [Line2D([], [], color=INK, ls=style, lw=1.2) for style in styles.values()]
    labels = [*map(safe_label, run.scenario.regions), *styles]
    marks = shade_cut_off_times(axes, run) | draw_time_axis(axes, run)
    charts.legend_above(axes, [*handles, *marks.values()], [*labels, *marks])
    axes.set_ylabel("robots, by decision")
    axes.set_ylim(bottom=-0.02 * axes.get_ylim()[1])
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def _surplus_figure(metrics: Metrics) -> Figure:
    """Plots each region's surplus as a row of a heat map, for more regions than lines can show."""
    run = metrics.run
    figure = Figure(figsize=(8, 4.8))
    counts_by_title = {"recorded, by decision": run.counts, "mean field": metrics.mean_field}
    if run.scenario.kinds:
        counts_by_title = {"head counts": run.counts, "places filled": run.filling.by_decision}
    panels = figure.subplots(1, 2, sharey=True)
    rows = np.searchsorted(run.times, np.linspace(0, run.end, _TUNING.heat_map_columns))
    target = run.target[rows]
    limit = max(np.abs(run.counts[rows] - target).max(), 1)
    limit = max(limit, (target - run.filling.by_decision[rows]).max())
    scale = "linear" if limit <= _TUNING.max_linear_surplus else "asinh"
    for axes, (title, counts) in zip(panels, counts_by_title.items(), strict=True):
        surplus = counts[rows] - target
        image = charts.draw_surplus(
            axes, run.scenario.regions, max(run.end, 0.1), surplus, limit, scale
        )
        axes.set_title(title)
        draw_time_axis(axes, run)
    steps = [sign * 10**power for sign in (-1, 1) for power in range(len(str(limit)))]
    ticks = MaxNLocator(integer=True) if scale == "linear" else [0, *steps]
    figure.colorbar(
        image,
        ax=panels,
        label="robots above (+) or below (−) the target",
        ticks=ticks,
        format="{x:g}",
    )
    return figure


def _error_figure(metrics: Metrics) -> Figure:
    """Plots the number of misplaced robots over time."""
    run = metrics.run
    figure = Figure(figsize=(_WIDTH, 2.9))
    axes = figure.subplots()
    rows = charts.sample_indices(run.times)
    times, target = run.times[rows], run.target[rows]
    _, by_decision, by_position = run.filling
    for counts, label, colour, style in (
        (by_decision, "by decision", SERIES[0], _SOLID),
        (by_position if run.has_positions else None, "by position", SERIES[1], _SOLID),
        (metrics.mean_field if metrics.has_mean_field else None, "mean field", INK, _DASHED),
    ):
        if counts is not None:
            axes.plot(times, misplaced(counts[rows], target), color=colour, ls=style, label=label)
    threshold = TOLERANCE * target.sum(axis=1)
    axes.plot(times, threshold, color=GREY, ls=_DOTTED, label=f"{TOLERANCE:.0%} of the robots")
    charts.format_misplaced_axis(axes)
    lines, labels = axes.get_legend_handles_labels()
    marks = shade_cut_off_times(axes, run) | draw_time_axis(axes, run)
    charts.legend_above(axes, [*lines, *marks.values()], [*labels, *marks])
    return figure


def _trace_figure(run: Run, layout: Layout, robot: History) -> Figure:
    """Plots one robot's chosen region over time, and beside it the robot's path, if recorded."""
    figure = Figure(figsize=(8, 3.4))
    track = robot.track if run.has_positions else None
    _draw_region_timeline(figure.add_subplot(1, 2 if track else 1, 1), run, layout, robot)
    if track:
        axes = figure.add_subplot(1, 2, 2)
        _draw_floor_with_barriers(axes, run, layout)
        x, y, _ = track.at(
            run.times[charts.sample_indices(run.times, 4 * charts.CHART_TUNING.max_points)]
        ).T
        axes.plot(x, y, color=INK, lw=1.2)
        axes.plot(x[0], y[0], "o", color=INK, markerfacecolor="white")
        axes.plot(x[-1], y[-1], "o", color=INK)
        axes.set_title("path from start (○) to end (●)")
    return figure


def _draw_region_timeline(axes: Axes, run: Run, layout: Layout, robot: History) -> None:
    entry_at_start = np.searchsorted(robot.times, 0, "right") - 1
    entries = np.flatnonzero(robot.times <= run.end)[entry_at_start:][
        : 4 * charts.CHART_TUNING.max_points
    ]
    end = min([*robot.times[entries[-1] + 1 :], run.end])
    limits = np.append(np.maximum(robot.times[entries], 0), end)
    regions, states = robot.regions[entries], robot.states[entries]
    # With many regions, only those that the robot visited get a row.
    few_regions = len(layout.colours) <= MAX_DISTINCT_COLOURS
    listed = np.arange(len(layout.colours)) if few_regions else np.unique(regions[regions >= 0])
    rows = np.where(regions >= 0, np.searchsorted(listed, regions), np.nan)
    axes.step(limits, np.append(rows, rows[-1]), where="post", color=GREY, lw=1)
    serving = (regions >= 0) & (states == SERVING)
    colours = [layout.colours[region] for region in regions[serving]]
    axes.hlines(rows[serving], limits[:-1][serving], limits[1:][serving], colours, lw=6, zorder=3)
    charts.label_rows(axes, [run.scenario.regions[region] for region in listed] or [""])
    draw_time_axis(axes, run)
    axes.set(xlim=(0, max(limits[-1], 0.1)), ylim=(-0.5, max(len(listed), 1) - 0.5))
    name = ", ".join(safe_label(each) for each in (robot.name, run.kind_name(robot)) if each)
    axes.set_title(f"region chosen by {name} (thick: serving)")


def _flows_figure(metrics: Metrics, layout: Layout) -> Figure:
    """Draws an arrow on the floor for each edge, with a width that grows with its moves."""
    index, run = layout.scenario.index, metrics.run
    # The summary's edges lack the moves that the check of the law has left out.
    taken = Counter(run.moves[["source", "target"]][run.moves["moves"] == 1].tolist())
    edges = [(index[a], index[b]) for stretch in run.stretches for a, b in stretch.policy.edges]
    moves = Counter({edge: taken[edge] for edge in edges})
    # With many regions, two arrows on each edge would hide the pattern, so they are subtracted.
    net = len(layout.colours) > charts.CHART_TUNING.max_labels
    if net:
        moves -= Counter({(b, a): number for (a, b), number in moves.items()})
    moves = +moves  # drops the edges without moves
    width, height = layout.high - layout.low
    figure = Figure(figsize=(5.4, float(np.clip(4.8 * height / width + 0.8, 2.2, 5.4))))
    axes = figure.subplots()
    _draw_floor_with_barriers(axes, metrics.run, layout)
    most = max(moves.values(), default=0)
    for (source, destination), number in moves.items():
        # Points and directions are complex numbers, and sizes scale with the smaller region.
        tail, tip = (complex(*layout.centres[end]) for end in (source, destination))
        radius = min(layout.radii[[source, destination]])
        forward = (tip - tail) / (abs(tip - tail) or 1)
        right = -1j * forward
        shaft_width = radius * (0.015 + 0.2 * number / most)
        # Each arrow keeps to its right, and stops short of the names at the regions' centres.
        offset = right * (shaft_width / 2 + 0.07 * radius)
        tail = tail + 0.58 * radius * forward + offset
        tip = tip - 0.58 * radius * forward + offset
        arrow = FancyArrow(
            tail.real,
            tail.imag,
            (tip - tail).real,
            (tip - tail).imag,
            width=shaft_width,
            length_includes_head=True,
            head_width=shaft_width + (0.3 if net else 0.12) * radius,
            head_length=(0.4 if net else 0.22) * radius,
            fc=INK,
            lw=0,
        )
        axes.add_artist(arrow)
        if len(moves) <= charts.CHART_TUNING.max_labels and not net:
            label = 0.8 * tail + 0.2 * tip + right * (shaft_width / 2 + 0.2 * radius)
            axes.text(label.real, label.imag, str(number), ha="center", va="center", fontsize=8)
    quantity = "net moves" if net else "moves"
    axes.set_title(f"{quantity} along each edge (widest arrow: {most})")
    return figure


def _rates_figure(metrics: Metrics) -> Figure:
    """Plots each edge's observed rate against the law's rate, on log scales."""
    edges = [edge for stretch in metrics.summary["stretches"] for edge in stretch["edges"]]
    edges = [edge for edge in edges if edge["follows_law"] is not None]
    edges = [edge for edge in edges if edge["moves"] or not edge["follows_law"]]
    keys = ("policy_rate", "observed_rate", "moves", "follows_law")
    table = np.array([[edge[key] or 0 for key in keys] for edge in edges], float).reshape(-1, 4)
    rates = table[:, :2][table[:, :2] > 0]
    limits = (rates.min() / 5, rates.max() * 3) if len(rates) else (0.001, 1.0)
    figure = Figure(figsize=(5.4, 5.4))
    axes = figure.subplots()
    for follows_law, marker, colour, label in (
        (True, "o", SERIES[0], "consistent with the law"),
        (False, "X", SERIES[5], "deviates from the law"),
    ):
        policy_rates, observed_rates, moves, _ = table[table[:, 3] == follows_law].T
        if len(moves):
            # The square root of a Poisson count has a standard deviation of about 0.5. The bars
            # span that range, squared again, so they stay positive on the log scale.
            deviation = np.array([[-0.5], [0.5]]) / np.sqrt(np.maximum(moves, 1))
            errors = observed_rates * np.abs((1 + deviation) ** 2 - 1)
            bar_colour = colour + ("FF" if len(moves) <= charts.CHART_TUNING.max_labels else "40")
            # A log scale cannot show a rate of 0, so such a point is drawn next to the axis.
            x, y = np.maximum([policy_rates, observed_rates], 1.1 * limits[0])
            axes.errorbar(
                x, y, errors, fmt=marker, color=colour, ecolor=bar_colour, ms=4, lw=0.7, label=label
            )
    axes.plot(limits, limits, color=GREY, lw=1, zorder=1, label="equal rates")
    axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits, aspect="equal")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    axes.set(xlabel="mean rate $c_e$ that the law asks for (1/s)", ylabel="observed rate (1/s)")
    axes.set_title("rate on each edge, ± one standard deviation")
    if metrics.summary["follows_law"] is None and not edges:
        axes.set_title("rate on each edge: not checked, as the law's rates are unknown")
    axes.legend(loc="upper left")
    return figure
