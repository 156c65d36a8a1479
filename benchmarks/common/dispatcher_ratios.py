"""Comparing runs with the dispatcher, and printing the comparison.

The dispatcher is a baseline that gives each robot a region. Its robots all drive there at top speed
without ever meeting.
"""

from dataclasses import dataclass, field

import numpy as np

from common.tables import print_row
from swarm_tasks.baselines.dispatcher import dispatch
from swarm_tasks.simulation.fleet import TICK

#: The simulated time in s after which a run in a building is cut off.
TIME_LIMIT = 900.0
#: The titles of the columns that `print_runs` prints after those of the starts.
TOTAL_TITLES = ("time", "on target", "contacts", "trips given up")
#: A robot that moves less than this in one tick is stationary, in m. It is not zero, because a
#: rigid body at rest still vibrates in MuJoCo.
STATIONARY_STEP = 1e-5
#: The number of poses for each point of a drawn track.
TRACK_STRIDE = 5


@dataclass(frozen=True)
class RunFigures:
    """The result of one run."""

    #: The time until the last robot is stationary, divided by the dispatcher's time.
    time_ratio: float
    #: The distance that all robots drive, divided by the dispatcher's distance.
    distance_ratio: float
    on_target: bool
    contacts: int
    trips_given_up: int
    #: The robots' positions in m, with shape (samples, robots, 2).
    tracks: np.ndarray
    #: Ratios to the central planner, by key of the run's summary. Only runs on ROS have them.
    planner_ratios: dict[str, float] = field(default_factory=dict)


def compare_with_dispatcher(scenario, run) -> RunFigures:
    """Returns the figures of `run`, which is a result of `run_fleet`."""
    step_lengths = np.linalg.norm(np.diff(run.poses[..., :2], axis=0), axis=-1)
    baseline = dispatch(scenario, run.poses[0, :, :2])
    moving_ticks = np.flatnonzero((step_lengths > STATIONARY_STEP).any(axis=1))
    return RunFigures(
        time_ratio=(moving_ticks.max(initial=0) + 1) * TICK / baseline.time,
        distance_ratio=step_lengths.sum() / baseline.distance,
        on_target=run.on_target,
        contacts=run.contacts,
        trips_given_up=run.given_up,
        tracks=run.poses[::TRACK_STRIDE, :, :2],
    )


def geometric_mean(values):
    return np.exp(np.log(values).mean())


def print_runs(labels, runs_by_start, reduce=np.max, extra_cells=()):
    """Prints one row: `labels`, "time, metres" for each start, the totals, and `extra_cells`.

    `runs_by_start` has a list of runs for each kind of start. `reduce` combines the ratios of
    several runs into one number.
    """

    def time_cell(runs):
        return f"{reduce([run.time_ratio for run in runs]):.2f}" if runs else "-"

    def cell(runs):
        distances = [run.distance_ratio for run in runs]
        return f"{time_cell(runs)}, {reduce(distances):.2f}" if runs else "-"

    all_runs = [run for runs in runs_by_start for run in runs]
    print_row(
        *labels,
        *map(cell, runs_by_start),
        time_cell(all_runs),
        f"{sum(run.on_target for run in all_runs)} of {len(all_runs)}",
        sum(run.contacts for run in all_runs),
        sum(run.trips_given_up for run in all_runs),
        *extra_cells,
    )


def any_failed(runs_by_start):
    """Returns whether any run has had a contact or has ended off target."""
    return any(run.contacts or not run.on_target for runs in runs_by_start for run in runs)


def draw_tracks(axes, run):
    """Draws each robot's track, with a dot at its end."""
    for track in run.tracks.transpose(1, 2, 0):
        axes.plot(*track, "-o", linewidth=0.6, markevery=[-1], markersize=3)


def plot_buildings(results, starts, path):
    """Draws the robots' tracks, with a row for each building and a column for each start."""
    from matplotlib.figure import Figure

    from swarm_tasks.drawing.colours import GREY
    from swarm_tasks.drawing.style import save_figure, styled

    with styled():
        figure = Figure(figsize=(15, 3.5 * len(results)))
        grid = figure.subplots(len(results), len(starts), squeeze=False)
        for (policy, runs), row in zip(results, grid, strict=True):
            for start, run, axes in zip(starts, runs, row, strict=True):
                for outline in policy.scenario.polygons:
                    axes.fill(*np.transpose(outline), fill=False, color=GREY, linewidth=0.6)
                draw_tracks(axes, run)
                axes.set(aspect=1, title=f"{policy.scenario.name}, {start}")
                axes.set_axis_off()
    save_figure(figure, path)
