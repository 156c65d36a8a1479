"""Draws when each region of a shift was fully staffed."""

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from swarm_tasks.analysis.metrics import Metrics
from swarm_tasks.analysis.report.staffing_text import ALL_REGIONS, worst_regions
from swarm_tasks.analysis.report.terms import format_share
from swarm_tasks.analysis.report.time_axis import draw_time_axis
from swarm_tasks.analysis.stops import is_stopped
from swarm_tasks.drawing.charts import CHART_TUNING, legend_above
from swarm_tasks.drawing.colours import SERIES
from swarm_tasks.drawing.style import safe_label

#: A vacancy has the darker colour, so that a short one shows.
_COLOURS = {"fully staffed": SERIES[4], "a vacancy": SERIES[5]}
#: With more regions, only the worst get a row, so that the figure fits on one screen.
_MAX_REGIONS = 12


def staffing_figures(metrics: Metrics) -> dict[str, Figure]:
    """Returns a timeline for each region under the key `staffing`, or nothing if it is no shift."""
    run, staffing, summary = metrics.run, metrics.staffing, metrics.summary
    if staffing is None:
        return {}
    regions = worst_regions(summary, _MAX_REGIONS)
    rows: list[tuple[str, int | None, float | None]] = [
        (safe_label(each["region"], 16), run.scenario.index[each["region"]], each["share"])
        for each in regions
    ]
    if len(rows) > 1:
        rows.append((ALL_REGIONS, None, summary["fully_staffed"]))
    figure = Figure(figsize=(CHART_TUNING.narrow_width, 0.9 + 0.3 * len(rows)))
    axes = figure.subplots()
    running = ~is_stopped(run.stops, run.times)
    for row, (_, region, _) in enumerate(rows):
        staffed, has_vacancy = staffing.masks(region)
        # A stop leaves every region vacant, and its grey band shows that cause.
        for mask, colour in zip((staffed, has_vacancy & running), _COLOURS.values(), strict=True):
            bars = [(start, end - start) for start, end in staffing.intervals(mask).tolist()]
            axes.broken_barh(bars, (row - 0.35, 0.7), color=colour, linewidth=0.3)
    axes.set_yticks(range(len(rows)), [f"{name}: {format_share(share)}" for name, _, share in rows])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    if len(regions) < len(summary["staffing"]["regions"]):
        axes.set_ylabel(f"the {len(regions)} worst regions")
    axes.grid(axis="y", visible=False)
    legend = {label: Patch(color=colour) for label, colour in _COLOURS.items()}
    marks = {**legend, **draw_time_axis(axes, run)}
    legend_above(axes, list(marks.values()), list(marks))
    return {"staffing": figure}
