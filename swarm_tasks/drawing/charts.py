"""Components that several matplotlib figures share: the floor, heat maps, legends and axes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter

from swarm_tasks.arrays import Array, as_xy
from swarm_tasks.drawing.barriers import Barrier
from swarm_tasks.drawing.colours import DIVERGING, GREY, MAX_DISTINCT_COLOURS, OBSTACLE, WALL
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.drawing.style import safe_label
from swarm_tasks.geometry.ground import rings


@dataclass(frozen=True)
class ChartTuning:
    """Limits that keep charts legible and their files small."""

    #: With more regions or arrows than this, labels would cover the picture.
    max_labels: int = 36
    #: The most points in one plotted line. More would enlarge the file without adding detail.
    max_points: int = 1200
    #: The most row labels on a y axis. More would overlap.
    max_row_labels: int = 25
    #: The width of a figure in inches at which its text is still legible when it is shrunk to a
    #: phone's screen.
    narrow_width: float = 6.0
    #: The characters that fit across such a figure, and those that a legend's line takes up.
    legend_length: int = 70
    legend_handle_length: int = 6
    #: The height of a legend's row in inches. A figure grows by it, so the plot keeps its size.
    legend_row_height: float = 0.2


CHART_TUNING = ChartTuning()


def draw_floor(axes: Axes, layout: Layout, names: bool = False) -> None:
    """Draws the floor to scale. With `names`, regions are labelled unless there are too many."""
    if layout.links:
        lines = [layout.centres[list(link)] for link in layout.links]
        axes.add_collection(LineCollection(lines, colors=GREY, linewidths=0.8, zorder=0))
    axes.add_collection(
        PolyCollection(
            layout.outlines, facecolors=layout.ground_colours, edgecolors=GREY, linewidths=0.7
        )
    )
    if walls := rings(layout.walls):
        outline = Path.make_compound_path(*(Path(as_xy(ring), closed=True) for ring in walls))
        axes.add_patch(PathPatch(outline, facecolor=WALL, linewidth=0))
        axes.add_collection(
            PolyCollection(
                layout.outlines, facecolors="none", edgecolors=layout.colours, linewidths=0.7
            )
        )
    if layout.obstacles:
        axes.add_collection(PolyCollection(layout.obstacles, facecolors=OBSTACLE, linewidths=0))
    if names and len(layout.outlines) <= CHART_TUNING.max_labels:
        size = 9 if len(layout.outlines) <= MAX_DISTINCT_COLOURS else 6.5
        for name, (x, y) in zip(layout.scenario.regions, layout.centres, strict=True):
            axes.text(x, y, safe_label(name, 12), ha="center", va="center", fontsize=size, zorder=5)
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", xmargin=0.02, ymargin=0.02)
    axes.autoscale_view()
    axes.grid(visible=False)
    if not layout.scenario.polygons:
        axes.set_axis_off()


def draw_barrier(axes: Axes, barrier: Barrier, font_size: float = 8) -> list[Artist]:
    """Draws a closed area or a blockage on a floor, and returns the artists that it has added."""
    shapes = PolyCollection(
        barrier.outlines,
        facecolors=[to_rgba(barrier.colour, barrier.opacity)],
        edgecolors=barrier.colour,
        linewidths=1 if barrier.hatched else 1.6,
        linestyles=[(0, (1.5, 1.5))] if barrier.dashed else "solid",
        hatch="//" if barrier.hatched else None,
        zorder=1.5,
    )
    axes.add_collection(shapes, autolim=False)
    if not barrier.name:
        return [shapes]
    x, y = barrier.position
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0}
    label = axes.annotate(
        safe_label(barrier.name, 16),
        (x, y),
        (0, -1.6 * font_size),  # below the middle, where a region's own name may be
        textcoords="offset points",
        color=barrier.colour,
        fontsize=font_size,
        ha="center",
        va="center",
        bbox=box,
        zorder=2.5,
    )
    return [shapes, label]


def draw_surplus(
    axes: Axes, regions: Sequence[str], end: float, surplus: np.ndarray, limit: float, scale: str
) -> AxesImage:
    """Draws a heat map of each region's surplus over time, for too many regions to plot as lines.

    `surplus` has shape (times, regions), at evenly spaced times from 0 to `end` s. The colours
    saturate at ±`limit`. `scale` is the name of a matplotlib scale, such as "linear".
    """
    image = axes.imshow(surplus.T, DIVERGING, scale, aspect="auto", interpolation="nearest")
    image.set(clim=(-limit, limit), extent=(0, end, len(regions) - 0.5, -0.5))
    axes.grid(visible=False)
    label_rows(axes, regions)
    return image


def label_rows(axes: Axes, names: Sequence[str], limit: int = CHART_TUNING.max_row_labels) -> None:
    """Labels the y axis with the names of at most `limit` evenly spaced rows."""
    rows = range(0, len(names), math.ceil(len(names) / limit))
    axes.set_yticks(rows, [safe_label(names[row], 16) for row in rows], fontsize=8)


def sample_indices(times: Array, limit: int = CHART_TUNING.max_points) -> np.ndarray:
    """Returns at most `limit` evenly spaced indices of `times`, including the first and last."""
    return np.unique(np.linspace(0, len(times) - 1, limit).round().astype(int))


def _legend(
    parent: Axes | Figure, lines: Sequence[Artist], labels: Sequence[str], **placement: Any
) -> None:
    # Matplotlib would leave out a name that starts with an underscore.
    shown = [f" {label}" if label.startswith("_") else label for label in labels]
    parent.legend(lines, shown, borderaxespad=0, **placement)


def legend_beside(axes: Axes, lines: Sequence[Artist], labels: Sequence[str]) -> None:
    """Adds a legend to the right of the axes."""
    _legend(axes, lines, labels, loc="upper left", bbox_to_anchor=(1.01, 1))


def legend_above(axes: Axes, lines: Sequence[Artist], labels: Sequence[str]) -> None:
    """Adds a legend above the axes, which leaves a narrow figure its whole width for the data."""
    figure = axes.figure
    assert isinstance(figure, Figure)
    columns, _ = _make_room_for_legend(figure, labels)
    placement = {"loc": "lower right", "bbox_to_anchor": (1, 1.02), "columnspacing": 1.2}
    _legend(axes, lines, labels, ncol=columns, **placement)


def legend_above_panels(figure: Figure, lines: Sequence[Artist], labels: Sequence[str]) -> None:
    """Adds one legend above all the axes of a narrow figure."""
    columns, rows = _make_room_for_legend(figure, labels)
    _legend(figure, lines, labels, ncol=columns, loc="upper center", columnspacing=1.2)
    # Matplotlib 3.6 reserves no space for a figure legend, so a blank title reserves it.
    figure.suptitle("\n".join(" " * rows))


def _make_room_for_legend(figure: Figure, labels: Sequence[str]) -> tuple[int, int]:
    """Makes a figure taller by a legend's height, and returns the legend's columns and rows."""
    column_width = max(map(len, labels)) + CHART_TUNING.legend_handle_length
    columns = max(CHART_TUNING.legend_length // column_width, 1)
    rows = math.ceil(len(labels) / columns)
    figure.set_figheight(figure.get_figheight() + rows * CHART_TUNING.legend_row_height)
    return columns, rows


def format_misplaced_axis(axes: Axes) -> None:
    """Formats the y axis for misplaced robots: logarithmic, but linear below 1 to include zero."""
    axes.set_yscale("symlog", linthresh=1, linscale=0.35, subs=range(2, 10))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    top = max(1.4 * axes.dataLim.y1, 2)
    # A small swarm's axis would otherwise have no label above 1.
    labelled = (2, 5) if top < 100 else ()
    axes.yaxis.set_minor_formatter(
        FuncFormatter(lambda value, _: f"{value:g}" if value in labelled else "")
    )
    axes.set_ylim(-0.12, top)
    axes.set_ylabel("robots misplaced")
