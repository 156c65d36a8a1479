"""A scenario at a glance: its floor, its graph, and the robots at the start and at the target."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from swarm_tasks.arrays import Array
from swarm_tasks.drawing.charts import draw_floor
from swarm_tasks.drawing.colours import GREY, INK
from swarm_tasks.drawing.layout import Layout, nearest_distances
from swarm_tasks.drawing.style import plain, styled
from swarm_tasks.scenario import Scenario

_MOST_LABELS = 100
_WIDTH = 8.0  # inches
_POINTS = 72 * 0.85  # of the axes, per inch of the figure


@styled()
def scenario_figure(scenario: Scenario) -> Figure:
    """Each region has a disc whose area is its target, and a ring whose area is its start."""
    layout = Layout(scenario)
    gap = float(np.median(nearest_distances(layout.centres)))
    longest = min(_WIDTH * max(1, layout.span / gap / 8), 1.5 * _WIDTH)
    inches = longest / layout.span  # per unit of length
    room = min(gap * inches * _POINTS, 150)  # points that each region has to itself
    width, height = (layout.high - layout.low) * inches
    figure = Figure(figsize=(max(width, 5.0), height + 1.1))
    axes = figure.add_subplot()
    axes.set_title(
        f"{plain(scenario.name, 40)}: {scenario.robots:,} robots, {len(scenario.regions):,} regions"
    )
    draw_floor(axes, layout)
    _draw_edges(axes, scenario, layout.centres, room)
    _draw_counts(axes, layout, room)
    _draw_legend(axes, scenario)
    return figure


def _draw_edges(axes: Axes, scenario: Scenario, places: Array, room: float) -> None:
    starts, ends = places[scenario.sources], places[scenario.destinations]
    one_way = scenario.reverse < 0
    once = one_way | (scenario.sources < scenario.destinations)
    lines = list(np.stack([starts, ends], axis=1)[once])
    axes.add_collection(LineCollection(lines, colors=INK, linewidths=min(room / 60, 1.1)))
    arrow = {"arrowstyle": "-|>", "color": INK, "lw": 0, "mutation_scale": min(room / 4, 20)}
    for start, end in zip(starts[one_way], ends[one_way], strict=True):
        axes.annotate("", tuple(start + 0.55 * (end - start)), tuple(start), arrowprops=arrow)


def _draw_counts(axes: Axes, layout: Layout, room: float) -> None:
    scenario, places = layout.scenario, layout.centres
    target = scenario.target_counts()
    initial = scenario.initial_counts() if scenario.initial else None
    labelled = len(places) <= _MOST_LABELS
    widest = room * (0.36 if labelled else 0.8)
    area = widest**2 / max(target.max(), 0 if initial is None else initial.max())
    x, y = places.T
    axes.scatter(x, y, min(room / 25, 4) ** 2, INK, linewidths=0)  # an empty region is a vertex too
    axes.scatter(x, y, area * target, layout.colours, linewidths=0, zorder=3)
    if initial is not None:
        rings = axes.scatter(x, y, area * initial, facecolors="none", edgecolors=INK, zorder=4)
        rings.set(linewidth=min(room / 40, 0.9), linestyle="dotted")
    for region, name in enumerate(scenario.regions if labelled else ()):
        start = "" if initial is None else f"{initial[region]:,} → "
        largest = max(target[region], 0 if initial is None else initial[region])
        axes.annotate(
            f"{plain(name)}\n{start}{target[region]:,}",
            (x[region], y[region]),
            (0, np.sqrt(area * largest) / 2 + room / 30),
            textcoords="offset points",
            ha="center",
            va="bottom",
            fontsize=float(np.clip(room / 10, 5, 9.5)),
            bbox={"boxstyle": "round,pad=0.15", "fc": "#FFFFFFE0", "lw": 0},
            zorder=5,
        )


def _draw_legend(axes: Axes, scenario: Scenario) -> None:
    keys = [Line2D([], [], ls="", marker="o", ms=9, color=GREY, label="robots at the target")]
    if scenario.initial:
        keys.append(
            Line2D([], [], ls="", marker="o", ms=9, mfc="none", c=INK, label="at the start")
        )
    keys.append(Line2D([], [], color=INK, lw=1.1, label="edge"))
    if not scenario.bidirected:
        keys.append(Line2D([], [], color=INK, lw=1.1, marker=">", label="one way"))
    axes.figure.legend(handles=keys, loc="lower center", ncol=len(keys))
    # Matplotlib 3.6 leaves no room for a figure's legend by itself.
    axes.figure.supxlabel(" ")
