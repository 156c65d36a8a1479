"""Pictures of simulations without ROS: ensembles, single robots and schedules."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.policy import Policy
from swarm_tasks.control.schedule import Schedule
from swarm_tasks.control.settling import TOLERANCE, misplaced
from swarm_tasks.drawing.charts import draw_surplus, legend_beside, name_rows
from swarm_tasks.drawing.colours import DISTINCT, GREY, INK, region_colours
from swarm_tasks.drawing.style import plain, styled
from swarm_tasks.markov.ensemble import Ensemble
from swarm_tasks.markov.mean_field import mean_field
from swarm_tasks.scenario.model import Scenario

_BAND = (5, 95)


@styled()
def counts_figure(policy: Policy, ensemble: Ensemble, title: str) -> Figure:
    """Each region's head count over time: the runs, against the mean field with fresh counts."""
    scenario, times, counts = policy.scenario, ensemble.times, ensemble.counts
    robots = int(counts[0, 0].sum())
    target = policy.target_counts(robots)
    figure = Figure()
    axes = figure.subplots()
    axes.set(title=title, xlabel="time (s)", xlim=(0, times[-1]))
    if len(scenario.regions) > DISTINCT:
        _error_map(axes, scenario, times, counts.mean(axis=0) - target, "mean robots")
        return figure
    keys = [_key("mean field", 2.2), _key("one run", 0.7)]
    if len(counts) > 1:
        keys.append(_key("90% of runs", 7, alpha=0.2))
    _lines(axes, scenario, times, mean_field(policy, counts[0, 0], times) * robots, target, keys)
    for region, colour in enumerate(region_colours(scenario)):
        axes.step(times, counts[0, :, region], where="post", color=colour, linewidth=0.7)
        if len(counts) > 1:
            band = np.percentile(counts[..., region], _BAND, axis=0)
            axes.fill_between(times, *band, color=colour, alpha=0.2, linewidth=0)
    axes.set(ylabel="robots", ylim=(0, None))
    return figure


@styled()
def settling_figure(policy: Policy, ensemble: Ensemble, title: str) -> Figure:
    """The share of the swarm that is misplaced over time, and the moves that each run took."""
    times, robots = ensemble.times, int(ensemble.final[0].sum())
    percent = 100 * misplaced(ensemble.counts, policy.target_counts(robots)) / robots
    figure = Figure()
    left, right = figure.subplots(1, 2, width_ratios=(2, 1))
    left.plot(times, np.median(percent, axis=0), label="median")
    band = np.percentile(percent, _BAND, axis=0)
    left.fill_between(times, *band, alpha=0.2, linewidth=0, label="90% of runs")
    left.axhline(100 * TOLERANCE, color=GREY, linestyle=":", label="settled")
    left.set(title=title, xlabel="time (s)", ylabel="misplaced robots (%)", xlim=(0, times[-1]))
    left.set_ylim(bottom=0)
    left.legend()
    # Bins of an even number of whole moves: on many graphs all runs have the same parity.
    width = 2 * (int(np.ptp(ensemble.moves)) // 40 + 1)
    bins = np.arange(ensemble.moves.min() - 1, ensemble.moves.max() + width, width)
    right.hist(ensemble.moves, bins=bins.tolist())
    right.set(xlabel="moves", ylabel="runs")
    right.xaxis.set_major_locator(MaxNLocator(3, integer=True))
    right.yaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@styled()
def traces_figure(scenario: Scenario, traces: list[tuple[str, Array, IntArray]]) -> Figure:
    """A panel for each (title, times, the index of one robot's region at those times)."""
    figure = Figure(figsize=(7.0, 0.4 + 1.7 * len(traces)))
    panels = figure.subplots(len(traces), squeeze=False)[:, 0]
    for axes, (title, times, regions) in zip(panels, traces, strict=True):
        axes.step(times, regions, where="post", linewidth=1.1)
        axes.set(title=title, xlim=(0, times[-1]), ylim=(-0.4, len(scenario.regions) - 0.6))
        name_rows(axes, scenario.regions, DISTINCT)
    panels[-1].set_xlabel("time (s)")
    return figure


@styled()
def schedule_figure(schedule: Schedule, start: Array, goal: Array, title: str) -> Figure:
    """The mean field under a schedule, and the rate on whichever edge is active."""
    scenario = schedule.scenario
    times = np.linspace(0, schedule.duration, min(8 * len(schedule), 4000) + 1)
    path = mean_field(schedule, start, times)
    figure = Figure(figsize=(7.0, 5.0))
    above, below = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    if len(scenario.regions) > DISTINCT:
        _error_map(above, scenario, times, path - goal, "share")
    else:
        _lines(above, scenario, times, path, goal, [], width=1.2)
        above.set(ylabel="share", ylim=(0, None))
    above.set(title=title, xlim=(0, schedule.duration))
    ends = np.arange(len(schedule) + 1) * schedule.step
    rates = np.append(schedule.active_rates, schedule.active_rates[-1])
    below.step(ends, rates, where="post", color=INK, linewidth=0.6)
    below.set(xlabel="time (s)", ylabel="active edge's rate (1/s)", ylim=(0, None))
    return figure


def _lines(
    axes: Axes,
    scenario: Scenario,
    times: Array,
    path: Array,
    target: Array | IntArray,
    keys: list[Line2D],
    width: float = 2.2,
) -> None:
    """A line for each region and a mark at its target. The legend also lists the `keys`."""
    handles = []
    for region, colour in enumerate(region_colours(scenario)):
        axes.plot(times, path[:, region], color=colour, linewidth=width, zorder=3)
        axes.plot(times[-1], target[region], "<", color=colour, clip_on=False, zorder=4)
        handles.append(_key(plain(scenario.regions[region]), 2.2, colour))
    handles += [*keys, Line2D([], [], label="target", marker="<", linestyle="", color=INK)]
    legend_beside(axes, handles, [str(handle.get_label()) for handle in handles])


def _key(label: str, width: float, colour: str = INK, alpha: float = 1.0) -> Line2D:
    return Line2D([], [], label=label, linewidth=width, color=colour, alpha=alpha)


def _error_map(axes: Axes, scenario: Scenario, times: Array, error: Array, unit: str) -> None:
    # One crowded region at the start must not wash out all the others.
    limit = float(np.percentile(np.abs(error).max(axis=0), 90)) or float(np.abs(error).max()) or 1.0
    image = draw_surplus(axes, scenario.regions, times[-1], error, limit, "linear")
    axes.figure.colorbar(image, ax=axes, label=f"{unit} over the target", extend="both")
