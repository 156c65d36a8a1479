"""A run's figures: the report shows these, and they are the ones to put in a paper."""

from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrow
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from swarm_tasks.analysis.history import SERVING, History
from swarm_tasks.analysis.metrics import Metrics
from swarm_tasks.analysis.run import Run
from swarm_tasks.control.settling import TOLERANCE, misplaced
from swarm_tasks.drawing import charts
from swarm_tasks.drawing.colours import DISTINCT, DUTY_COLOURS, GREY, INK, SERIES
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.drawing.style import plain, styled

_RECORDED, _PREDICTED, _TARGET = "-", (0, (4, 2)), (0, (1, 1.5))
_MOST_ROWS = 60


@styled()
def run_figures(metrics: Metrics, robot: History) -> dict[str, Figure]:
    layout = Layout(metrics.run.scenario)
    few = len(layout.colours) <= DISTINCT
    return {
        "counts": _counts(metrics, layout) if few else _surplus(metrics),
        "error": _error(metrics),
        "trace": _trace(metrics.run, layout, robot),
        "flows": _flows(metrics, layout),
        "rates": _rates(metrics),
        **_duty(metrics.run),
    }


def _duty(run: Run) -> dict[str, Figure]:
    """A row for each robot that had a duty, if any did."""
    robots = [r for r in run.robots if any(len(r.spells(d, run.end)) for d in DUTY_COLOURS)]
    if not (robots := robots[:_MOST_ROWS]):
        return {}
    figure = Figure(figsize=(8, 1.3 + 0.22 * len(robots)))
    axes = figure.subplots()
    for row, robot in enumerate(robots):
        for duty, colour in DUTY_COLOURS.items():
            bars = [(start, end - start) for start, end in robot.spells(duty, run.end).tolist()]
            axes.broken_barh(bars, (row - 0.35, 0.7), color=colour, linewidth=0.5)
    axes.set_yticks(range(len(robots)), [plain(robot.name) for robot in robots])
    axes.set_ylim(len(robots) - 0.4, -0.6)
    handles = [Line2D([], [], color=colour, lw=6) for colour in DUTY_COLOURS.values()]
    charts.legend_beside(axes, handles, [duty.words for duty in DUTY_COLOURS])
    _time_axis(axes, run)
    return {"duty": figure}


def _time_axis(axes: Axes, run: Run) -> None:
    axes.set(xlim=(0, max(run.end, 0.1)), xlabel="time (s)")
    for stretch in run.stretches[1:]:
        axes.axvline(stretch.start, color=GREY, linewidth=0.8)


def _counts(metrics: Metrics, layout: Layout) -> Figure:
    run, figure = metrics.run, Figure(figsize=(8, 4))
    axes = figure.subplots()
    rows = charts.thinned(run.times)
    times, handles = run.times[rows], []
    for region, colour in enumerate(layout.colours):
        for values, style, width in (
            (run.target, _TARGET, 1.0),
            (metrics.mean_field, _PREDICTED, 1.0),
            (run.counts, _RECORDED, 1.6),
        ):
            (line,) = axes.plot(times, values[rows, region], color=colour, ls=style, lw=width)
        handles.append(line)
    handles += [Line2D([], [], color=INK, ls=s, lw=1.2) for s in (_RECORDED, _PREDICTED, _TARGET)]
    labels = [*map(plain, run.scenario.regions), "recorded", "mean field", "target"]
    charts.legend_beside(axes, handles, labels)
    axes.set_ylabel("robots, by decision")
    axes.set_ylim(bottom=-0.02 * axes.get_ylim()[1])
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    _time_axis(axes, run)
    return figure


def _surplus(metrics: Metrics) -> Figure:
    """For many regions: a row each, since that many lines could not be told apart."""
    run, figure = metrics.run, Figure(figsize=(8, 4.8))
    panels = figure.subplots(1, 2, sharey=True)
    rows = np.searchsorted(run.times, np.linspace(0, run.end, 400))
    target = run.target[rows]
    limit = max(np.abs(run.counts[rows] - target).max(), 1)
    scale = "linear" if limit <= 10 else "asinh"  # one crowded region must not blank the others
    shown = {"recorded, by decision": run.counts, "mean field": metrics.mean_field}
    for axes, (title, counts) in zip(panels, shown.items(), strict=True):
        surplus = counts[rows] - target
        image = charts.draw_surplus(
            axes, run.scenario.regions, max(run.end, 0.1), surplus, limit, scale
        )
        axes.set_title(title)
        _time_axis(axes, run)
    steps = [sign * 10**power for sign in (-1, 1) for power in range(len(str(limit)))]
    ticks = MaxNLocator(integer=True) if scale == "linear" else [0, *steps]
    figure.colorbar(image, ax=panels, label="robots over the target", ticks=ticks, format="{x:g}")
    return figure


def _error(metrics: Metrics) -> Figure:
    run, figure = metrics.run, Figure(figsize=(8, 3.4))
    axes = figure.subplots()
    rows = charts.thinned(run.times)
    times, target = run.times[rows], run.target[rows]
    for counts, label, colour, style in (
        (run.counts, "by decision", SERIES[0], _RECORDED),
        (run.placed if run.located else None, "by position", SERIES[1], _RECORDED),
        (metrics.mean_field, "mean field", INK, _PREDICTED),
    ):
        if counts is not None:
            axes.plot(times, misplaced(counts[rows], target), color=colour, ls=style, label=label)
    band = TOLERANCE * target.sum(axis=1)
    axes.plot(times, band, color=GREY, ls=_TARGET, label=f"settled: {TOLERANCE:.0%}")
    charts.misplaced_axis(axes)
    _time_axis(axes, run)
    charts.legend_beside(axes, *axes.get_legend_handles_labels())
    return figure


def _trace(run: Run, layout: Layout, robot: History) -> Figure:
    figure = Figure(figsize=(8, 3.4))
    track = robot.track if run.located else None
    axes = figure.add_subplot(1, 2 if track else 1, 1)
    shown = np.flatnonzero(robot.times <= run.end)[np.searchsorted(robot.times, 0, "right") - 1 :]
    shown = shown[: 4 * charts.MOST_POINTS]
    edges = np.append(
        np.maximum(robot.times[shown], 0), min([*robot.times[shown[-1] + 1 :], run.end])
    )
    regions, states = robot.regions[shown], robot.states[shown]
    few = len(layout.colours) <= DISTINCT
    visited = np.arange(len(layout.colours)) if few else np.unique(regions[regions >= 0])
    rows = np.where(regions >= 0, np.searchsorted(visited, regions), np.nan)
    axes.step(edges, np.append(rows, rows[-1]), where="post", color=GREY, lw=1)
    there = (regions >= 0) & (states == SERVING)
    colours = [layout.colours[region] for region in regions[there]]
    axes.hlines(rows[there], edges[:-1][there], edges[1:][there], colours, lw=6, zorder=3)
    charts.name_rows(axes, [run.scenario.regions[region] for region in visited] or [""])
    axes.set(
        xlim=(0, max(edges[-1], 0.1)), ylim=(-0.5, max(len(visited), 1) - 0.5), xlabel="time (s)"
    )
    axes.set_title(f"{plain(robot.name)}: thick while it serves")
    if track:
        axes = figure.add_subplot(1, 2, 2)
        charts.draw_floor(axes, layout, names=True)
        x, y, _ = track.at(run.times[charts.thinned(run.times, 4 * charts.MOST_POINTS)]).T
        axes.plot(x, y, color=INK, lw=1.2)
        axes.plot(x[0], y[0], "o", color=INK, markerfacecolor="white")
        axes.plot(x[-1], y[-1], "o", color=INK)
        axes.set_title("its path, from ○ to ●")
    return figure


def _flows(metrics: Metrics, layout: Layout) -> Figure:
    moves: Counter[tuple[int, int]] = Counter()
    index = layout.scenario.index
    for stretch in metrics.summary["stretches"]:
        for edge in stretch["edges"]:
            moves[index[edge["source"]], index[edge["target"]]] += edge["moves"]
    net = len(layout.colours) > charts.MOST_LABELS  # two arrows on each edge would show no pattern
    moves = moves - Counter({(b, a): number for (a, b), number in moves.items() if net})
    width, height = layout.high - layout.low
    figure = Figure(figsize=(5.4, float(np.clip(4.8 * height / width + 0.8, 2.2, 5.4))))
    axes = figure.subplots()
    charts.draw_floor(axes, layout, names=True)
    most = max(moves.values(), default=0)
    for (source, destination), number in moves.items():
        tail, tip = (complex(*layout.centres[end]) for end in (source, destination))
        room = min(layout.radii[[source, destination]])
        along = (tip - tail) / (abs(tip - tail) or 1)
        shaft = room * (0.015 + 0.2 * number / most)
        # Each direction keeps to its right, clear of the names at the centres.
        aside = -1j * along * (shaft / 2 + 0.07 * room)
        tail, tip = tail + 0.58 * room * along + aside, tip - 0.58 * room * along + aside
        head = {
            "head_width": shaft + (0.3 if net else 0.12) * room,
            "head_length": (0.4 if net else 0.22) * room,
        }
        arrow = (tail.real, tail.imag, (tip - tail).real, (tip - tail).imag)
        axes.add_artist(
            FancyArrow(*arrow, width=shaft, length_includes_head=True, **head, fc=INK, lw=0)
        )
        if len(moves) <= charts.MOST_LABELS and not net:
            at = 0.8 * tail + 0.2 * tip - 1j * along * (shaft / 2 + 0.2 * room)
            axes.text(at.real, at.imag, str(number), ha="center", va="center", fontsize=8)
    axes.set_title(f"{'net ' * net}moves along each edge; the most is {most}")
    return figure


def _rates(metrics: Metrics) -> Figure:
    edges = [edge for stretch in metrics.summary["stretches"] for edge in stretch["edges"]]
    edges = [edge for edge in edges if edge["moves"] or not edge["follows_law"]]
    keys = ("policy_rate", "observed_rate", "moves", "follows_law")
    table = np.array([[edge[key] or 0 for key in keys] for edge in edges], float).reshape(-1, 4)
    rates = table[:, :2][table[:, :2] > 0]
    limits = (rates.min() / 5, rates.max() * 3) if len(rates) else (0.001, 1.0)
    figure = Figure(figsize=(5.4, 5.4))
    axes = figure.subplots()
    for follows, marker, colour, label in (
        (True, "o", SERIES[0], "no departure seen"),
        (False, "X", SERIES[5], "more or fewer than chance allows"),
    ):
        due, seen, moves, _ = table[table[:, 3] == follows].T
        if len(moves):
            # ±1 standard deviation of a Poisson count, on its square root so as to stay positive.
            deviation = np.array([[-0.5], [0.5]]) / np.sqrt(np.maximum(moves, 1))
            spread = seen * np.abs((1 + deviation) ** 2 - 1)
            faint = colour + ("FF" if len(moves) <= charts.MOST_LABELS else "40")
            x, y = np.maximum([due, seen], 1.1 * limits[0])  # a rate of 0 sits by the axis
            axes.errorbar(
                x, y, spread, fmt=marker, color=colour, ecolor=faint, ms=4, lw=0.7, label=label
            )
    axes.plot(limits, limits, color=GREY, lw=1, zorder=1, label="equal")
    axes.set(xscale="log", yscale="log", xlim=limits, ylim=limits, aspect="equal")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    axes.set(xlabel="the policy's mean rate $c_e$ (1/s)", ylabel="observed rate (1/s)")
    axes.set_title("each edge in use, ± one standard deviation")
    axes.legend(loc="upper left")
    return figure
