"""The overview figure of a scenario: its floor, its edges, and its initial and target counts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.places import describe_places
from swarm_tasks.drawing.charts import draw_floor
from swarm_tasks.drawing.colours import BARRIER, GREY, INK
from swarm_tasks.drawing.kind_marks import kind_mark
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
    #: The size of a kind's mark, in the same unit as a label's text, so that it is as readable.
    mark_size: float = 1.1
    #: The most marks side by side in a region. More would reach into the next region.
    marks_per_row: int = 3
    #: The most entries side by side in a mixed fleet's legend, whose entries are long.
    legend_columns: int = 3
    #: The height of each further row of that legend, in inches.
    legend_row_height: float = 0.22


_TUNING = _Tuning()


@styled()
def scenario_figure(scenario: Scenario, too_narrow: Sequence[Sequence[int]] = ()) -> Figure:
    """Returns a figure of the scenario's floor and edges, with a disc and a ring in each region.

    The disc's area is proportional to the target count, and the ring's to the initial count. A
    mixed fleet's start is also given by kind. `too_narrow` has, for each kind, the indices of the
    edges that it does not fit through.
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
    _draw_narrow_edges(axes, layout, too_narrow, _font_size(spacing_points))
    _draw_legend(figure, scenario, any(too_narrow))
    return figure


def _font_size(spacing_points: float) -> float:
    return float(np.clip(spacing_points / 10, 5, 9.5))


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
    kind_counts = scenario.initial_kind_counts() if scenario.kinds and scenario.initial else None
    font_size = _font_size(spacing_points)
    for region, name in enumerate(scenario.regions if labelled else ()):
        start = "" if initial is None else f"{initial[region]:,} → "
        largest = max(target[region], 0 if initial is None else initial[region])
        clearance = np.sqrt(area_per_robot * largest) / 2 + spacing_points / 30
        if kind_counts is not None:
            _draw_kind_counts(axes, centres[region], kind_counts[region], clearance, font_size)
        lines = [safe_label(name), f"{start}{target[region]:,}", *_place_lines(scenario, region)]
        axes.annotate(
            "\n".join(lines),
            (x[region], y[region]),
            (0, clearance),
            textcoords="offset points",
            ha="center",
            va="bottom",
            fontsize=font_size,
            bbox={"boxstyle": "round,pad=0.15", "fc": "#FFFFFFE0", "lw": 0},
            zorder=5,
        )


def _place_lines(scenario: Scenario, region: int) -> list[str]:
    """Returns the lines of a region's label for its places by trait, and for its priority."""
    lines, name = [], scenario.regions[region]
    if scenario.trait_places and scenario.trait_places[region]:
        lines.append(safe_label(describe_places(scenario.places_of(region)), 40))
    if name in scenario.priority:
        lines.append(f"priority {scenario.priority.index(name) + 1}")
    return lines


def _draw_mark(
    axes: Axes, kind: int, position: Array, offset: tuple[float, float], size: float, colour: str
) -> None:
    """Draws a kind's mark at `offset` from a `position` on the floor. Lengths are in points."""
    right, up = (length / _POINTS_PER_INCH for length in offset)
    shifted = axes.transData + ScaledTranslation(right, up, axes.figure.dpi_scale_trans)
    marker = kind_mark(kind).marker()
    axes.plot(*position, marker=marker, ms=size, mew=0, c=colour, transform=shifted, zorder=6)


def _draw_kind_counts(
    axes: Axes, centre: Array, counts: IntArray, clearance: float, font_size: float
) -> None:
    """Draws a mark and a number for each kind that starts in a region, below the region's disc."""
    kinds, size = np.flatnonzero(counts).tolist(), _TUNING.mark_size * font_size
    width = size + font_size * (0.7 + 0.65 * len(str(counts.max())))
    columns = min(len(kinds), _TUNING.marks_per_row)
    for position, kind in enumerate(kinds):
        row, column = divmod(position, columns)
        x, y = (column - columns / 2) * width + size / 2, -clearance - (0.5 + 1.2 * row) * size
        _draw_mark(axes, kind, centre, (x, y), size, INK)
        axes.annotate(
            str(counts[kind]),
            tuple(centre),
            (x + 0.6 * size, y),
            textcoords="offset points",
            va="center_baseline",
            fontsize=font_size,
        )


def _draw_narrow_edges(
    axes: Axes, layout: Layout, too_narrow: Sequence[Sequence[int]], font_size: float
) -> None:
    """Draws, halfway along an edge, the marks of the kinds that do not fit through it."""
    scenario, size = layout.scenario, _TUNING.mark_size * font_size
    kinds_by_ends = defaultdict(set)
    for kind, edges in enumerate(too_narrow):
        for edge in edges:
            kinds_by_ends[frozenset((scenario.sources[edge], scenario.destinations[edge]))].add(
                kind
            )
    for ends, kinds in kinds_by_ends.items():
        middle = layout.centres[list(ends)].mean(axis=0)
        axes.plot(*middle, marker="x", ms=size, mew=2, c=BARRIER, zorder=6)
        for position, kind in enumerate(sorted(kinds), start=1):
            _draw_mark(axes, kind, middle, (1.3 * size * position, 0), size, BARRIER)


def _draw_legend(figure: Figure, scenario: Scenario, has_narrow_edges: bool) -> None:
    handles = [Line2D([], [], ls="", marker="o", ms=9, color=GREY, label="robots at the target")]
    if scenario.initial:
        handles.append(
            Line2D([], [], ls="", marker="o", ms=9, mfc="none", c=INK, label="at the start")
        )
    handles.append(Line2D([], [], color=INK, lw=1.1, label="edge"))
    if not scenario.bidirected:
        handles.append(Line2D([], [], color=INK, lw=1.1, marker=">", label="one way"))
    if has_narrow_edges:
        label = "too narrow for the kind beside it"
        handles.append(Line2D([], [], ls="", marker="x", mew=2, c=BARRIER, label=label))
    for index, kind in enumerate(scenario.kinds):
        traits = f" ({', '.join(kind.traits)})" if kind.traits else ""
        label = safe_label(f"{kind.robots} {kind.name}{traits}", 32)
        marker = kind_mark(index).marker()
        handles.append(Line2D([], [], ls="", marker=marker, ms=10, mew=0, c=INK, label=label))
    columns = _TUNING.legend_columns if scenario.kinds else len(handles)
    further_rows = (len(handles) - 1) // columns
    figure.set_figheight(figure.get_figheight() + further_rows * _TUNING.legend_row_height)
    figure.legend(handles=handles, loc="lower center", ncol=columns)
    # Matplotlib 3.6 reserves no space for a figure legend, so a blank label reserves it.
    figure.supxlabel(" " + "\n " * further_rows)
