"""The overview figure of a scenario: its floor, its edges, and its initial and target counts."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from swarm_tasks.arrays import Array
from swarm_tasks.drawing.charts import draw_floor
from swarm_tasks.drawing.colours import GREY, INK
from swarm_tasks.drawing.layout import Layout, nearest_distances
from swarm_tasks.drawing.style import safe_label, styled
from swarm_tasks.scenario import Scenario

_POINTS_PER_INCH = 72


@dataclass(frozen=True)
class _Tuning:
    """The size of the figure and of its symbols."""

    #: With more regions than this, labels would overlap and are left out.
    max_labels: int = 100
    #: The least length of the floor's longer side, in inches.
    min_length: float = 8.0
    #: The greatest length of the floor's longer side, in inches, so that the figure fits a screen.
    max_length: float = 12.0
    #: The figure grows beyond `min_length` if more regions than this lie along the longer side.
    regions_at_min_length: int = 8
    #: The approximate share of the figure's length that the axes fill.
    axes_share: float = 0.85
    #: Symbols grow with the distance between regions, up to this distance in points. Without the
    #: limit, a scenario with few regions would have huge discs.
    max_spacing: float = 150


_TUNING = _Tuning()


@styled()
def scenario_figure(scenario: Scenario) -> Figure:
    """Returns a figure of the scenario's floor and edges, with a disc and a ring in each region.

    The disc's area is proportional to the target count, and the ring's to the initial count.
    """
    layout = Layout(scenario)
    spacing = float(np.median(nearest_distances(layout.centres)))
    enlargement = max(1, layout.span / spacing / _TUNING.regions_at_min_length)
    length = min(_TUNING.min_length * enlargement, _TUNING.max_length)
    inches_per_metre = length / layout.span
    axes_points_per_inch = _POINTS_PER_INCH * _TUNING.axes_share
    spacing_points = min(spacing * inches_per_metre * axes_points_per_inch, _TUNING.max_spacing)
    width, height = (layout.high - layout.low) * inches_per_metre
    figure = Figure(figsize=(max(width, 5.0), height + 1.1))
    axes = figure.add_subplot()
    name = safe_label(scenario.name, 40)
    axes.set_title(f"{name}: {scenario.robots:,} robots, {len(scenario.regions):,} regions")
    draw_floor(axes, layout)
    _draw_edges(axes, scenario, layout.centres, spacing_points)
    _draw_counts(axes, layout, spacing_points)
    _draw_legend(axes, scenario)
    return figure


def _draw_edges(axes: Axes, scenario: Scenario, centres: Array, spacing_points: float) -> None:
    """Draws one line between adjacent regions, with an arrowhead if the edge is one-way."""
    starts, ends = centres[scenario.sources], centres[scenario.destinations]
    one_way = scenario.reverse < 0
    drawn = one_way | (scenario.sources < scenario.destinations)
    lines = list(np.stack([starts, ends], axis=1)[drawn])
    axes.add_collection(LineCollection(lines, colors=INK, linewidths=min(spacing_points / 60, 1.1)))
    arrow = {
        "arrowstyle": "-|>",
        "color": INK,
        "lw": 0,
        "mutation_scale": min(spacing_points / 4, 20),
    }
    for start, end in zip(starts[one_way], ends[one_way], strict=True):
        axes.annotate("", tuple(start + 0.55 * (end - start)), tuple(start), arrowprops=arrow)


def _draw_counts(axes: Axes, layout: Layout, spacing_points: float) -> None:
    """Draws the discs, rings and labels. `spacing_points` is the spacing of the regions."""
    scenario, centres = layout.scenario, layout.centres
    target = scenario.target_counts()
    initial = scenario.initial_counts() if scenario.initial else None
    labelled = len(centres) <= _TUNING.max_labels
    max_diameter = spacing_points * (0.36 if labelled else 0.8)
    area_per_robot = max_diameter**2 / max(target.max(), 0 if initial is None else initial.max())
    x, y = centres.T
    # The dot keeps a region with a target of zero visible as a vertex of the graph.
    axes.scatter(x, y, min(spacing_points / 25, 4) ** 2, INK, linewidths=0)
    axes.scatter(x, y, area_per_robot * target, layout.colours, linewidths=0, zorder=3)
    if initial is not None:
        rings = axes.scatter(
            x, y, area_per_robot * initial, facecolors="none", edgecolors=INK, zorder=4
        )
        rings.set(linewidth=min(spacing_points / 40, 0.9), linestyle="dotted")
    for region, name in enumerate(scenario.regions if labelled else ()):
        start = "" if initial is None else f"{initial[region]:,} → "
        largest = max(target[region], 0 if initial is None else initial[region])
        axes.annotate(
            f"{safe_label(name)}\n{start}{target[region]:,}",
            (x[region], y[region]),
            (0, np.sqrt(area_per_robot * largest) / 2 + spacing_points / 30),
            textcoords="offset points",
            ha="center",
            va="bottom",
            fontsize=float(np.clip(spacing_points / 10, 5, 9.5)),
            bbox={"boxstyle": "round,pad=0.15", "fc": "#FFFFFFE0", "lw": 0},
            zorder=5,
        )


def _draw_legend(axes: Axes, scenario: Scenario) -> None:
    handles = [Line2D([], [], ls="", marker="o", ms=9, color=GREY, label="robots at the target")]
    if scenario.initial:
        handles.append(
            Line2D([], [], ls="", marker="o", ms=9, mfc="none", c=INK, label="at the start")
        )
    handles.append(Line2D([], [], color=INK, lw=1.1, label="edge"))
    if not scenario.bidirected:
        handles.append(Line2D([], [], color=INK, lw=1.1, marker=">", label="one way"))
    axes.figure.legend(handles=handles, loc="lower center", ncol=len(handles))
    # Matplotlib 3.6 reserves no space for a figure legend, so a blank label reserves it.
    axes.figure.supxlabel(" ")
