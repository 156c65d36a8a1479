"""The time axis that a run's plots share, with its stops, its retargets and its cut-off regions."""

from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from swarm_tasks.analysis.access_history import merged_intervals
from swarm_tasks.analysis.run import Run
from swarm_tasks.drawing.colours import BARRIER, GREY, INK

TIME_LABEL = "time from the run's start (s)"

# The bands are faint, so that they do not hide the data.
_STOP_STYLE: dict[str, Any] = {"color": GREY, "alpha": 0.25, "linewidth": 0}
_CUT_OFF_STYLE: dict[str, Any] = {"color": BARRIER, "alpha": 0.08, "linewidth": 0}


def draw_time_axis(axes: Axes, run: Run) -> dict[str, Artist]:
    """Labels the x axis, shades the stops, and marks where each later stretch begins.

    Returns an artist for each kind of mark, by its label for a legend.
    """
    axes.set(xlim=(0, max(run.end, 0.1)), xlabel=TIME_LABEL)
    marks: dict[str, Artist] = {}
    for start, end in run.stops.clip(0, run.end):
        marks["stopped"] = axes.axvspan(start, end, **_STOP_STYLE)
    for stretch in run.stretches[1:]:
        marks[stretch.began_with] = axes.axvline(stretch.start, color=INK, lw=0.8, ls="-.")
    return marks


def shade_cut_off_times(axes: Axes, run: Run) -> dict[str, Artist]:
    """Shades the times at which a region was cut off. The result is as for `draw_time_axis`."""
    intervals = merged_intervals(period[:2] for period in run.access.unreachable).clip(0, run.end)
    bands = [axes.axvspan(start, end, **_CUT_OFF_STYLE) for start, end in intervals]
    return {"a region is cut off": bands[0]} if bands else {}
