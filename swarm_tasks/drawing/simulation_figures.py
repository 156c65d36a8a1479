"""Figures of jump-process and mean-field simulations: ensembles, single robots and schedules."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.policy import Policy
from swarm_tasks.control.schedule import Schedule
from swarm_tasks.control.settling import TOLERANCE, misplaced
from swarm_tasks.drawing.charts import draw_surplus, label_rows, legend_beside
from swarm_tasks.drawing.colours import GREY, INK, MAX_DISTINCT_COLOURS, region_colours
from swarm_tasks.drawing.style import safe_label, styled
from swarm_tasks.markov.ensemble import Ensemble
from swarm_tasks.markov.mean_field import mean_field
from swarm_tasks.scenario.model import Scenario


@dataclass(frozen=True)
class _Tuning:
    """How simulation results are summarised for plotting."""

    #: The percentiles that bound the shaded band. The legends call this band "90% of runs".
    band_percentiles: tuple[int, int] = (5, 95)
    #: The approximate upper limit on the bins of the moves histogram, which is a narrow panel.
    max_histogram_bins: int = 20
    #: The samples of the mean field in each step of a schedule, so that curves look smooth.
    samples_per_step: int = 8
    #: The most sample intervals for a whole schedule, which bounds the time to plot a long one.
    max_samples: int = 4000
    #: The percentile of the regions' peak errors at which a heat map's colours saturate. With the
    #: maximum, one region that is crowded at the start would make all other regions look white.
    saturation_percentile: int = 90


_TUNING = _Tuning()


@styled()
def counts_figure(policy: Policy, ensemble: Ensemble, title: str) -> Figure:
    """Plots each region's head count over time, for the runs and for the mean field.

    The mean field has no latency. With many regions, the figure is a heat map of the mean error.
    """
    scenario = policy.scenario
    times, counts = ensemble.times, ensemble.counts
    robots = int(counts[0, 0].sum())
    target = policy.target_counts(robots)
    figure = Figure()
    axes = figure.subplots()
    axes.set(title=title, xlabel="time (s)", xlim=(0, times[-1]))
    if len(scenario.regions) > MAX_DISTINCT_COLOURS:
        _draw_error_map(axes, scenario, times, counts.mean(axis=0) - target, "mean robots")
        return figure
    legend_entries = [_legend_entry("mean field", 2.2), _legend_entry("one run", 0.7)]
    if len(counts) > 1:
        legend_entries.append(_legend_entry("90% of runs", 7, alpha=0.2))
    expected_counts = mean_field(policy, counts[0, 0], times) * robots
    _draw_region_lines(axes, scenario, times, expected_counts, target, legend_entries)
    for region, colour in enumerate(region_colours(scenario)):
        axes.step(times, counts[0, :, region], where="post", color=colour, linewidth=0.7)
        if len(counts) > 1:
            band = np.percentile(counts[..., region], _TUNING.band_percentiles, axis=0)
            axes.fill_between(times, *band, color=colour, alpha=0.2, linewidth=0)
    axes.set(ylabel="robots", ylim=(0, None))
    return figure


@styled()
def settling_figure(policy: Policy, ensemble: Ensemble, title: str) -> Figure:
    """Plots the misplaced share of the swarm over time, and a histogram of the moves per run."""
    times = ensemble.times
    robots = int(ensemble.final[0].sum())
    percent = 100 * misplaced(ensemble.counts, policy.target_counts(robots)) / robots
    figure = Figure()
    left, right = figure.subplots(1, 2, width_ratios=(2, 1))
    left.plot(times, np.median(percent, axis=0), label="median")
    band = np.percentile(percent, _TUNING.band_percentiles, axis=0)
    left.fill_between(times, *band, alpha=0.2, linewidth=0, label="90% of runs")
    left.axhline(100 * TOLERANCE, color=GREY, linestyle=":", label="settled")
    left.set(title=title, xlabel="time (s)", ylabel="misplaced robots (%)", xlim=(0, times[-1]))
    left.set_ylim(bottom=0)
    left.legend()
    # The bin width is even, because on many graphs the moves of all runs have the same parity.
    width = 2 * (int(np.ptp(ensemble.moves)) // (2 * _TUNING.max_histogram_bins) + 1)
    bins = np.arange(ensemble.moves.min() - 1, ensemble.moves.max() + width, width)
    right.hist(ensemble.moves, bins=bins.tolist())
    right.set(xlabel="moves", ylabel="runs")
    right.xaxis.set_major_locator(MaxNLocator(3, integer=True))
    right.yaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@styled()
def traces_figure(scenario: Scenario, traces: list[tuple[str, Array, IntArray]]) -> Figure:
    """Plots the regions of single robots over time, in one panel for each trace.

    A trace is a title, the times in s, and the index of the robot's region at each time.
    """
    figure = Figure(figsize=(7.0, 0.4 + 1.7 * len(traces)))
    panels = figure.subplots(len(traces), squeeze=False)[:, 0]
    for axes, (title, times, regions) in zip(panels, traces, strict=True):
        axes.step(times, regions, where="post", linewidth=1.1)
        axes.set(title=title, xlim=(0, times[-1]), ylim=(-0.4, len(scenario.regions) - 0.6))
        label_rows(axes, scenario.regions, MAX_DISTINCT_COLOURS)
    panels[-1].set_xlabel("time (s)")
    return figure


@styled()
def schedule_figure(schedule: Schedule, start: Array, goal: Array, title: str) -> Figure:
    """Plots the mean field under a schedule, and below it the rate of the active edge.

    `start` and `goal` are each region's share of the swarm.
    """
    scenario = schedule.scenario
    intervals = min(_TUNING.samples_per_step * len(schedule), _TUNING.max_samples)
    times = np.linspace(0, schedule.duration, intervals + 1)
    shares = mean_field(schedule, start, times)
    figure = Figure(figsize=(7.0, 5.0))
    above, below = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    if len(scenario.regions) > MAX_DISTINCT_COLOURS:
        _draw_error_map(above, scenario, times, shares - goal, "share")
    else:
        _draw_region_lines(above, scenario, times, shares, goal, [], width=1.2)
        above.set(ylabel="share", ylim=(0, None))
    above.set(title=title, xlim=(0, schedule.duration))
    step_times = np.arange(len(schedule) + 1) * schedule.step
    rates = np.append(schedule.active_rates, schedule.active_rates[-1])
    below.step(step_times, rates, where="post", color=INK, linewidth=0.6)
    below.set(xlabel="time (s)", ylabel="active edge's rate (1/s)", ylim=(0, None))
    return figure


def _draw_region_lines(
    axes: Axes,
    scenario: Scenario,
    times: Array,
    values: Array,
    target: Array | IntArray,
    legend_entries: list[Line2D],
    width: float = 2.2,
) -> None:
    """Draws each column of `values` as a region's line, with a marker at the region's target."""
    handles = []
    for region, colour in enumerate(region_colours(scenario)):
        axes.plot(times, values[:, region], color=colour, linewidth=width, zorder=3)
        axes.plot(times[-1], target[region], "<", color=colour, clip_on=False, zorder=4)
        handles.append(_legend_entry(safe_label(scenario.regions[region]), 2.2, colour))
    handles += [
        *legend_entries,
        Line2D([], [], label="target", marker="<", linestyle="", color=INK),
    ]
    legend_beside(axes, handles, [str(handle.get_label()) for handle in handles])


def _legend_entry(label: str, width: float, colour: str = INK, alpha: float = 1.0) -> Line2D:
    return Line2D([], [], label=label, linewidth=width, color=colour, alpha=alpha)


def _draw_error_map(axes: Axes, scenario: Scenario, times: Array, error: Array, unit: str) -> None:
    """Draws `error`, of shape (times, regions), as a heat map with a colour bar."""
    peak_errors = np.abs(error).max(axis=0)
    typical_peak = float(np.percentile(peak_errors, _TUNING.saturation_percentile))
    limit = typical_peak or float(peak_errors.max()) or 1.0
    image = draw_surplus(axes, scenario.regions, times[-1], error, limit, "linear")
    axes.figure.colorbar(image, ax=axes, label=f"{unit} over the target", extend="both")
