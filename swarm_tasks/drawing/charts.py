"""The parts that matplotlib figures share: the floor, legends and axes."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.image import AxesImage
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, NullFormatter

from swarm_tasks.arrays import Array, as_xy
from swarm_tasks.drawing.colours import DISTINCT, DIVERGING, GREY, OBSTACLE, WALL
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.drawing.style import plain
from swarm_tasks.geometry.ground import rings

#: With more regions or arrows than this, labels would cover the picture.
MOST_LABELS = 36
#: Along one line.
MOST_POINTS = 1200


def draw_floor(axes: Axes, layout: Layout, names: bool = False) -> None:
    """The floor, to scale and filling the axes. `names` labels the regions, if they are few."""
    if layout.links:
        lines = [layout.centres[list(link)] for link in layout.links]
        axes.add_collection(LineCollection(lines, colors=GREY, linewidths=0.8, zorder=0))
    axes.add_collection(
        PolyCollection(layout.outlines, facecolors=layout.grounds, edgecolors=GREY, linewidths=0.7)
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
    if names and len(layout.outlines) <= MOST_LABELS:
        size = 9 if len(layout.outlines) <= DISTINCT else 6.5
        for name, (x, y) in zip(layout.scenario.regions, layout.centres, strict=True):
            axes.text(x, y, plain(name, 12), ha="center", va="center", fontsize=size, zorder=5)
    axes.set(xlabel="x (m)", ylabel="y (m)", aspect="equal", xmargin=0.02, ymargin=0.02)
    axes.autoscale_view()
    axes.grid(visible=False)
    if not layout.scenario.polygons:
        axes.set_axis_off()


def draw_surplus(
    axes: Axes, regions: Sequence[str], end: float, surplus: np.ndarray, limit: float, scale: str
) -> AxesImage:
    """For too many regions to draw as lines: a row each, coloured by its surplus or shortfall.

    `surplus` has shape (times, regions), at even times from 0 to `end`. Colours stop at ±`limit`.
    """
    image = axes.imshow(surplus.T, DIVERGING, scale, aspect="auto", interpolation="nearest")
    image.set(clim=(-limit, limit), extent=(0, end, len(regions) - 0.5, -0.5))
    axes.grid(visible=False)
    name_rows(axes, regions)
    return image


def name_rows(axes: Axes, names: Sequence[str], most: int = 25) -> None:
    rows = range(0, len(names), math.ceil(len(names) / most))
    axes.set_yticks(rows, [plain(names[row], 16) for row in rows], fontsize=8)


def thinned(times: Array, limit: int = MOST_POINTS) -> np.ndarray:
    """Evenly spaced rows, the first and last among them."""
    return np.unique(np.linspace(0, len(times) - 1, limit).round().astype(int))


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
