"""A run's figures: the report shows these, and they are the ones to put in a paper."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrow
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from swarm_tasks.analysis.history import SERVING, History
from swarm_tasks.analysis.run import Run
from swarm_tasks.arrays import Array
from swarm_tasks.control.settling import TOLERANCE, misplaced
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.drawing.style import (
    DISTINCT,
    DIVERGING,
    GREY,
    INK,
    SERIES,
    plain,
    render,
    styled,
)
from swarm_tasks.files import claim_folder

if TYPE_CHECKING:
    from swarm_tasks.analysis.result import Analysis

NAMES = ("counts", "error", "trace", "flows", "rates")

_LABELLED = 36  # regions or arrows; with more, labels would cover the picture
_POINTS = 1200  # along a line
_RECORDED, _PREDICTED, _TARGET = "-", (0, (4, 2)), (0, (1, 1.5))


def draw_figures(analysis: Analysis, run: Run, robot: History) -> dict[str, Figure]:
    plan = Layout(run.scenario)
    with styled():
        counts = _counts(analysis, plan) if len(plan.colours) <= DISTINCT else _surplus(analysis)
        drawn = counts, _error(analysis), _trace(run, plan, robot), _flows(analysis, plan)
        return dict(zip(NAMES, (*drawn, _rates(analysis)), strict=True))


def write_figures(folder: str | Path, figures: Mapping[str, Figure], kind: str) -> list[Path]:
    contents = {f"{name}.{kind}": render(figure, kind) for name, figure in figures.items()}
    folder = claim_folder(folder, contents)
    for name, content in contents.items():
        (folder / name).write_bytes(content)
    return [folder / name for name in contents]


def thinned(times: Array, limit: int = _POINTS) -> np.ndarray:
    """Evenly spaced rows, the first and last among them."""
    return np.unique(np.linspace(0, len(times) - 1, limit).round().astype(int))


def _time_axis(axes: Axes, analysis: Analysis, label: bool = True) -> None:
    axes.set_xlim(0, max(analysis.times[-1], 0.1))
    axes.set_xlabel("time (s)" if label else "")
    for stretch in analysis.summary["stretches"][1:]:
        axes.axvline(stretch["start"], color=GREY, linewidth=0.8)


def legend_beside(axes: Axes, lines: Sequence[Artist], labels: Sequence[str]) -> None:
    # Matplotlib would leave out a name that starts with an underscore.
    shown = [f" {label}" if label.startswith("_") else label for label in labels]
    axes.legend(lines, shown, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0)


def misplaced_axis(axes: Axes) -> None:
    """Logarithmic, with room at the bottom for none at all."""
    axes.set_yscale("symlog", linthresh=1, linscale=0.35, subs=range(2, 10))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set_ylim(-0.12, max(1.4 * axes.dataLim.y1, 2))
    axes.set_ylabel("robots misplaced")


def _counts(analysis: Analysis, plan: Layout) -> Figure:
    figure = Figure(figsize=(8, 4))
    axes = figure.subplots()
    rows = thinned(analysis.times)
    times, handles = analysis.times[rows], []
    for region, colour in enumerate(plan.colours):
        for values, style, width in (
            (analysis.target, _TARGET, 1.0),
            (analysis.mean_field, _PREDICTED, 1.0),
            (analysis.counts, _RECORDED, 1.6),
        ):
            (line,) = axes.plot(times, values[rows, region], color=colour, ls=style, lw=width)
        handles.append(line)
    handles += [Line2D([], [], color=INK, ls=s, lw=1.2) for s in (_RECORDED, _PREDICTED, _TARGET)]
    labels = [*map(plain, analysis.regions), "recorded", "mean field", "target"]
    legend_beside(axes, handles, labels)
    axes.set_ylabel("robots, by decision")
    axes.set_ylim(bottom=-0.02 * axes.get_ylim()[1])
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    _time_axis(axes, analysis)
    return figure


def _name_rows(axes: Axes, names: list[str]) -> None:
    rows = range(0, len(names), math.ceil(len(names) / 25))
    axes.set_yticks(rows, [plain(names[row], 16) for row in rows], fontsize=8)


def _surplus(analysis: Analysis) -> Figure:
    """For many regions: a row each, since that many lines could not be told apart."""
    figure = Figure(figsize=(8, 4.8))
    panels = figure.subplots(1, 2, sharey=True)
    rows = np.searchsorted(analysis.times, np.linspace(0, analysis.times[-1], 400))
    target = analysis.target[rows]
    limit = max(np.abs(analysis.counts[rows] - target).max(), 1)
    scale = "linear" if limit <= 10 else "asinh"  # one crowded region must not blank the others
    extent = (0, max(analysis.times[-1], 0.1), len(analysis.regions) - 0.5, -0.5)
    shown = {"recorded, by decision": analysis.counts, "mean field": analysis.mean_field}
    for axes, (title, counts) in zip(panels, shown.items(), strict=True):
        image = axes.imshow(
            (counts[rows] - target).T,
            DIVERGING,
            scale,
            vmin=-limit,
            vmax=limit,
            aspect="auto",
            extent=extent,
            interpolation="nearest",
        )
        axes.set_title(title)
        axes.grid(visible=False)
        _time_axis(axes, analysis)
    _name_rows(panels[0], list(analysis.regions))
    steps = [sign * 10**power for sign in (-1, 1) for power in range(len(str(limit)))]
    ticks = MaxNLocator(integer=True) if scale == "linear" else [0, *steps]
    figure.colorbar(image, ax=panels, label="robots over the target", ticks=ticks, format="{x:g}")
    return figure


def _error(analysis: Analysis) -> Figure:
    figure = Figure(figsize=(8, 3.4))
    axes = figure.subplots()
    rows = thinned(analysis.times)
    times, target = analysis.times[rows], analysis.target[rows]
    for counts, label, colour, style in (
        (analysis.counts, "by decision", SERIES[0], _RECORDED),
        (analysis.counts_by_position, "by position", SERIES[1], _RECORDED),
        (analysis.mean_field, "mean field", INK, _PREDICTED),
    ):
        if counts is not None:
            axes.plot(times, misplaced(counts[rows], target), color=colour, ls=style, label=label)
    band = TOLERANCE * target.sum(axis=1)
    axes.plot(times, band, color=GREY, ls=_TARGET, label=f"settled: {TOLERANCE:.0%}")
    misplaced_axis(axes)
    _time_axis(axes, analysis)
    legend_beside(axes, *axes.get_legend_handles_labels())
    return figure


def _floor(axes: Axes, plan: Layout) -> None:
    faces = 1 - 0.19 * (1 - to_rgba_array(plan.colours))
    axes.add_collection(PolyCollection(plan.outlines, facecolors=faces, edgecolors=GREY, lw=0.6))
    if len(faces) <= _LABELLED:
        size = 9 if len(faces) <= DISTINCT else 6.5
        for name, (x, y) in zip(plan.scenario.regions, plan.centres, strict=True):
            axes.text(x, y, plain(name, 12), ha="center", va="center", fontsize=size, zorder=5)
    axes.autoscale_view()
    axes.set_aspect("equal")
    axes.grid(visible=False)
    if plan.scenario.polygons:
        axes.set(xlabel="x (m)", ylabel="y (m)")
    else:
        axes.set_axis_off()


def _trace(run: Run, plan: Layout, robot: History) -> Figure:
    figure = Figure(figsize=(8, 3.4))
    track = robot.track if run.located else None
    axes = figure.add_subplot(1, 2 if track else 1, 1)
    shown = np.flatnonzero(robot.times <= run.end)[np.searchsorted(robot.times, 0, "right") - 1 :]
    shown = shown[: 4 * _POINTS]
    edges = np.append(
        np.maximum(robot.times[shown], 0), min([*robot.times[shown[-1] + 1 :], run.end])
    )
    regions, states = robot.regions[shown], robot.states[shown]
    few = len(plan.colours) <= DISTINCT
    visited = np.arange(len(plan.colours)) if few else np.unique(regions[regions >= 0])
    rows = np.where(regions >= 0, np.searchsorted(visited, regions), np.nan)
    axes.step(edges, np.append(rows, rows[-1]), where="post", color=GREY, lw=1)
    there = (regions >= 0) & (states == SERVING)
    colours = [plan.colours[region] for region in regions[there]]
    axes.hlines(rows[there], edges[:-1][there], edges[1:][there], colours, lw=6, zorder=3)
    _name_rows(axes, [run.scenario.regions[region] for region in visited] or [""])
    axes.set(
        xlim=(0, max(edges[-1], 0.1)), ylim=(-0.5, max(len(visited), 1) - 0.5), xlabel="time (s)"
    )
    axes.set_title(f"{plain(robot.name)}: thick while it serves")
    if track:
        axes = figure.add_subplot(1, 2, 2)
        _floor(axes, plan)
        x, y, _ = track.at(run.times[thinned(run.times, 4 * _POINTS)]).T
        axes.plot(x, y, color=INK, lw=1.2)
        axes.plot(x[0], y[0], "o", color=INK, markerfacecolor="white")
        axes.plot(x[-1], y[-1], "o", color=INK)
        axes.set_title("its path, from ○ to ●")
    return figure


def _flows(analysis: Analysis, plan: Layout) -> Figure:
    moves: Counter[tuple[int, int]] = Counter()
    index = plan.scenario.index
    for stretch in analysis.summary["stretches"]:
        for edge in stretch["edges"]:
            moves[index[edge["source"]], index[edge["target"]]] += edge["moves"]
    net = len(plan.colours) > _LABELLED  # two arrows on each of so many edges show no pattern
    moves = moves - Counter({(b, a): number for (a, b), number in moves.items() if net})
    width, height = np.ptp(np.concatenate(plan.outlines), axis=0)
    figure = Figure(figsize=(5.4, float(np.clip(4.8 * height / width + 0.8, 2.2, 5.4))))
    axes = figure.subplots()
    axes.add_collection(
        LineCollection([plan.centres[list(p)] for p in plan.links], colors="#CBD2D9", zorder=0)
    )
    _floor(axes, plan)
    most = max(moves.values(), default=0)
    for (source, target), number in moves.items():
        tail, tip = (complex(*plan.centres[end]) for end in (source, target))
        room, along = min(plan.rooms[[source, target]]), (tip - tail) / (abs(tip - tail) or 1)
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
        if len(moves) <= _LABELLED and len(plan.colours) <= _LABELLED:
            at = 0.8 * tail + 0.2 * tip - 1j * along * (shaft / 2 + 0.2 * room)
            axes.text(at.real, at.imag, str(number), ha="center", va="center", fontsize=8)
    axes.set_title(f"{'net ' * net}moves along each edge; the most is {most}")
    return figure


def _rates(analysis: Analysis) -> Figure:
    edges = [edge for stretch in analysis.summary["stretches"] for edge in stretch["edges"]]
    edges = [edge for edge in edges if edge["moves"] or not edge["follows_law"]]
    keys = ("policy_rate", "observed_rate", "moves", "follows_law")
    table = np.array([[edge[key] or 0 for key in keys] for edge in edges], float).reshape(-1, 4)
    rates = table[:, :2][table[:, :2] > 0]
    limits = (rates.min() / 5, rates.max() * 3) if len(rates) else (0.001, 1.0)
    figure = Figure(figsize=(5.4, 5.4))
    axes = figure.subplots()
    for follows, marker, colour, label in (
        (True, "o", SERIES[0], "as the law calls for"),
        (False, "X", SERIES[5], "more or fewer than chance allows"),
    ):
        due, seen, moves, _ = table[table[:, 3] == follows].T
        if len(moves):
            # ±1 standard deviation of a Poisson count, on its square root so as to stay positive.
            deviation = np.array([[-0.5], [0.5]]) / np.sqrt(np.maximum(moves, 1))
            spread = seen * np.abs((1 + deviation) ** 2 - 1)
            faint = colour + ("FF" if len(moves) <= _LABELLED else "40")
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
