"""The function `analyze`, which runs all steps of the analysis, and its result `Analysis`."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.analysis.history import History
from swarm_tasks.analysis.metrics import Metrics
from swarm_tasks.analysis.recording import Recording
from swarm_tasks.analysis.report.tables import run_tables
from swarm_tasks.analysis.report.verdict import verdict_text
from swarm_tasks.analysis.run import Run
from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.law_file import LawPaths, read_law_files
from swarm_tasks.drawing.tables import save_tables
from swarm_tasks.errors import InputError
from swarm_tasks.files import make_output_folder, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUMMARY = "summary.json"
REPORT = "report.html"


def analyze(bag: str | Path, swarm: str | None = None, law: LawPaths | None = None) -> Analysis:
    """Reads a rosbag2 of a swarm's run, and computes the run's results.

    Args:
        bag: a folder or one file, MCAP or sqlite3, complete or cut off. The bag is never modified.
        swarm: the swarm's namespace, needed only if the bag holds several swarms.
        law: the file of the user's law that the robots followed, or several files. Only a file with
            the digest in the bag is run. Without it, the robots are not checked against the law.

    Returns the run's summary and arrays, from which its report, figures and tables are made.
    """
    law_files = read_law_files(law)
    return Analysis(Metrics(Run(Recording(bag, swarm), law_files)))


def save_report(folder: str | Path, summary: dict[str, Any], page: Callable[[], str]) -> list[Path]:
    """Writes summary.json and report.html in `folder`, and returns their paths.

    `page` renders the HTML. It is called last, so the summary is saved even if rendering fails.
    """
    folder = make_output_folder(folder, [SUMMARY, REPORT])
    write_atomically(folder / SUMMARY, json.dumps(summary, indent=1, allow_nan=False))
    write_atomically(folder / REPORT, page())
    return [folder / SUMMARY, folder / REPORT]


class Analysis:
    """The results of one recorded run, as returned by `analyze`.

    The arrays of counts have a row for each of `times`, and a column for each of `regions`. The
    `save…` methods never overwrite a file, and return the paths that they wrote. Only the methods
    that draw load matplotlib.
    """

    def __init__(self, metrics: Metrics) -> None:
        self.metrics = metrics
        self._run = run = metrics.run
        #: The content of summary.json.
        self.summary = metrics.summary
        #: The policy in force at the end.
        self.policy = run.policy
        self.regions = run.scenario.regions
        self.robots = tuple(robot.name for robot in run.robots)
        #: The times at which the counts are sampled, in s from the start.
        self.times = run.times
        #: Head counts by decision: a robot counts in a region as soon as it decides to go there.
        self.counts = run.counts
        #: Head counts by position, or None if the bag has no poses.
        self.counts_by_position = run.counts_by_position if run.has_positions else None
        #: The target head counts, for the number of robots that are counted at each time.
        #: With kinds, these are the places that the fleet can fill.
        self.target = run.target
        #: The names of the kinds, and each robot's kind, which is "" if the scenario lacks it.
        self.kinds = tuple(run.scenario.kind_index)
        self.robot_kinds = tuple(map(run.kind_name, run.robots))
        #: The counts by decision and kind, shape (times, regions, kinds), or None without kinds.
        self.kind_counts = run.kind_counts if self.kinds else None
        #: How many of the places in `target` are filled by decision, or None without kinds.
        self.filled = run.filling.by_decision if self.kinds else None

    @property
    def mean_field(self) -> Array:
        """The head counts that the mean field predicts, or NaN where there is no prediction."""
        return self.metrics.mean_field

    def poses(self, times: ArrayLike | None = None) -> Array:
        """Returns the robots' poses at `times`, in s from the start (by default `self.times`).

        The shape is (times, robots, 3): x and y in m, yaw in rad. A robot without poses has NaN.
        """
        return self._run.poses(self._times_or_default(times))

    def decisions(self, times: ArrayLike | None = None) -> IntArray:
        """Returns each robot's chosen region at `times`, in s (by default `self.times`).

        The shape is (times, robots). A value is a region's index, or −1 for an uncounted robot.
        """
        return self._run.decisions(self._times_or_default(times))

    def verdict(self) -> str:
        """Returns the outcome and the main results, as text for a terminal."""
        return verdict_text(self.summary)

    def figures(self, robot: str | None = None) -> dict[str, Figure]:
        """Returns the matplotlib figures `counts`, `error`, `trace`, `flows` and `rates`.

        `robot` names the robot that `trace` shows, by default the robot with the most moves. If
        any robot had a duty, there is also a figure `duty`, and a shift has a figure `staffing`.
        A run with kinds has the figures `fleet` and `kinds`.
        """
        from swarm_tasks.analysis.report.figures import run_figures

        return run_figures(self.metrics, self._robot_to_trace(robot))

    def save(self, folder: str | Path, robot: str | None = None) -> list[Path]:
        """Writes summary.json and report.html in `folder`. `robot` is as for `figures`."""
        from swarm_tasks.analysis.report.run_page import run_page

        self._robot_to_trace(robot)  # refuses an unknown name before any file is written
        return save_report(
            folder, self.summary, lambda: run_page(self.metrics, self.figures(robot))
        )

    def save_tables(self, folder: str | Path) -> list[Path]:
        """Writes the CSV tables in `folder`: counts, moves, poses, edges, stretches and events.

        A run with kinds or priorities has further tables, which docs/bags.md lists.
        """
        return save_tables(folder, run_tables(self.metrics))

    def save_figures(
        self, folder: str | Path, kind: str = "svg", robot: str | None = None
    ) -> list[Path]:
        """Writes each figure for `robot` in `folder`. `kind` is `svg`, `pdf` or `png`."""
        from swarm_tasks.drawing.style import save_figures

        return save_figures(folder, self.figures(robot), kind)

    def save_gif(self, path: str | Path) -> Path:
        """Writes the replay to the file `path`, as an animated GIF."""
        from swarm_tasks.analysis.report.animation import save_gif

        path = Path(path)
        make_output_folder(path.parent, [path.name])
        save_gif(self._run, path)
        return path

    def _times_or_default(self, times: ArrayLike | None) -> Array:
        return self.times if times is None else np.atleast_1d(np.asarray(times, dtype=float))

    def _robot_to_trace(self, name: str | None) -> History:
        if name is None:
            return max(self._run.robots, key=lambda robot: len(robot.moves))
        if name not in self.robots:
            raise InputError(
                f"the bag has no robot {name!r}; its first robot is {self.robots[0]!r}"
            )
        return self._run.robots[self.robots.index(name)]
