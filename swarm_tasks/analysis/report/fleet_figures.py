"""Draws where the kinds of a mixed fleet were: on the floor, and in each region over time."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from swarm_tasks.analysis.history import TRAVELLING, UNKNOWN_KIND
from swarm_tasks.analysis.metrics import Metrics
from swarm_tasks.analysis.report.fleet_text import describe_wanted, ranked_name
from swarm_tasks.analysis.report.replay import Replay
from swarm_tasks.analysis.report.time_axis import TIME_LABEL, draw_time_axis
from swarm_tasks.analysis.run import Run
from swarm_tasks.drawing import charts
from swarm_tasks.drawing.colours import BARRIER, GREY, INK, SERIES
from swarm_tasks.drawing.kind_marks import kind_mark
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.drawing.style import safe_label
from swarm_tasks.scenario.fleet import ANY
from swarm_tasks.scenario.model import Scenario

_WIDTH = charts.CHART_TUNING.narrow_width
#: A stop's band is grey, so the band of an open place is a faint red.
_OPEN_STYLE: dict[str, Any] = {"color": BARRIER, "alpha": 0.1, "linewidth": 0}


@dataclass(frozen=True)
class _Tuning:
    #: The most regions that get a panel. With more, the figure would not fit on a screen.
    max_panels: int = 12
    #: The number of marks along a kind's line, which identify the kind without its colour.
    marks_per_line: int = 4
    #: The least radius of a mark, as a share of the floor's longer side. On a large floor, marks of
    #: the true size could not be told apart.
    min_radius_share: float = 0.005


_TUNING = _Tuning()


class RobotMarks:
    """The robots of a mixed fleet on a floor, each with its kind's shape and size.

    A robot of unknown kind is a disc with a dotted outline, as wide as the widest kind. No mark's
    radius is less than `min_radius`, in m.
    """

    def __init__(self, axes: Axes, layout: Layout, min_radius: float) -> None:
        radii = np.maximum(layout.kind_radii, min_radius)
        self._outlines = [radius * kind_mark(kind).outline for kind, radius in enumerate(radii)]
        self._outlines.append(radii.max() * kind_mark(0).outline)  # at the index UNKNOWN_KIND
        self._colours = to_rgba_array([*layout.colours, GREY])
        self._shapes = PolyCollection([], linewidths=1.1, zorder=3)
        axes.add_collection(self._shapes, autolim=False)

    def show(self, replay: Replay, frame: int) -> None:
        """Shows one frame, in which a travelling robot is hollow."""
        (shown,) = np.isfinite(replay.poses[frame, :, 0]).nonzero()
        kinds, positions = replay.kinds[frame, shown], replay.poses[frame, shown, :2]
        colours = self._colours[replay.regions[frame, shown]]
        hollow = (replay.states[frame, shown] == TRAVELLING) | (kinds == UNKNOWN_KIND)
        self._shapes.set(
            verts=[self._outlines[kind] + xy for kind, xy in zip(kinds, positions, strict=True)],
            edgecolor=colours,
            facecolor=np.where(hollow[:, None], 1, colours),
            linestyle=[":" if kind == UNKNOWN_KIND else "-" for kind in kinds] or "-",
        )


def kind_legend(scenario: Scenario) -> dict[str, Line2D]:
    """Returns an artist with each kind's mark, by its label for a legend."""
    return {
        safe_label(kind.name, 16): Line2D(
            [], [], ls="", marker=kind_mark(index).marker(), ms=9, mew=0, color=INK
        )
        for index, kind in enumerate(scenario.kinds)
    }


def fleet_figures(metrics: Metrics) -> dict[str, Figure]:
    """Returns the figures `fleet` and `kinds`, or nothing if the run has no kinds."""
    if not metrics.run.scenario.kinds:
        return {}
    return {"fleet": _floor_figure(metrics.run), "kinds": _kinds_figure(metrics)}


def _floor_figure(run: Run) -> Figure:
    """Draws the robots on the floor at the run's end."""
    replay = Replay(run, np.array([run.end]))
    width, height = replay.layout.high - replay.layout.low
    figure = Figure(figsize=(_WIDTH, float(np.clip(5.4 * height / width + 0.6, 2.0, _WIDTH))))
    axes = figure.subplots()
    charts.draw_floor(axes, replay.layout, names=True)
    for name in axes.texts:  # robots park around a region's middle, where its name would be
        name.set(zorder=2, color=GREY)
    RobotMarks(axes, replay.layout, _TUNING.min_radius_share * replay.layout.span).show(replay, 0)
    legend = kind_legend(run.scenario)
    charts.legend_above(axes, list(legend.values()), list(legend))
    return figure


def _kinds_figure(metrics: Metrics) -> Figure:
    """Plots each kind's robots over time, in a panel for each region.

    Of too many regions, those with open places get a panel first, and then those that ask for
    traits.
    """
    run, records = metrics.run, metrics.summary["places"]

    def interest(region: int) -> tuple[bool, bool, bool]:
        record = records[region]
        return not record["open"], record["wanted"].keys() <= {ANY}, not record["wanted"]

    regions = sorted(sorted(range(len(records)), key=interest)[: _TUNING.max_panels])
    rows = math.ceil(len(regions) / 2)
    figure = Figure(figsize=(_WIDTH, 0.5 + 1.25 * rows))
    panels = figure.subplots(rows, 2, squeeze=False).ravel()
    for axes, region in zip(panels, regions, strict=False):
        lines = _draw_kinds(axes, run, region)
        marks = draw_time_axis(axes, run)
        record = records[region]
        name = ranked_name(safe_label(record["region"], 14), record["rank"])
        axes.set_title(f"{name}\nplaces: {safe_label(describe_wanted(record), 28)}", fontsize=8.5)
        axes.set_xlabel(TIME_LABEL if region in regions[-2:] else "")
    for axes in panels[len(regions) :]:
        axes.remove()
    shown = "" if len(regions) == len(records) else f", in {len(regions)} of the regions"
    figure.supylabel(f"robots, by decision{shown}", fontsize=9)
    legend = dict(zip(kind_legend(run.scenario), lines, strict=True))
    handles = [*legend.values(), Patch(**_OPEN_STYLE), *marks.values()]
    charts.legend_above_panels(figure, handles, [*legend, "a place could be filled", *marks])
    return figure


def _draw_kinds(axes: Axes, run: Run, region: int) -> list[Line2D]:
    """Plots a line for each kind in a region, and shades the times at which it lacked a robot."""
    samples = charts.sample_indices(run.times)
    times, counts = run.times[samples], run.kind_counts[samples, region]
    is_short = (run.filling.by_decision < run.target)[samples, region]
    whole_height = axes.get_xaxis_transform()
    axes.fill_between(times, 0, is_short, step="post", transform=whole_height, **_OPEN_STYLE)
    lines = []
    kinds = counts.shape[1]
    for kind in range(kinds):
        # The kinds' marks are staggered, so that each shows where lines coincide.
        marked = (np.arange(_TUNING.marks_per_line) + (kind + 0.5) / kinds) * len(times)
        lines += axes.step(
            times,
            counts[:, kind] if counts[:, kind].any() else np.full(len(times), np.nan),
            where="post",
            color=SERIES[kind % len(SERIES)],
            lw=1.2,
            marker=kind_mark(kind).marker(),
            markevery=(marked // _TUNING.marks_per_line).astype(int).tolist(),
            ms=7,
            mew=0,
        )
    top = max(int(counts.max()), 1)
    axes.set_ylim(-0.15 * top, 1.15 * top)
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))
    return lines
