"""`analyze`, which takes a bag through the steps, and what it gives."""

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
from swarm_tasks.drawing.tables import save_tables
from swarm_tasks.errors import InputError
from swarm_tasks.files import claim_folder, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUMMARY, REPORT = "summary.json", "report.html"


def analyze(bag: str | Path, swarm: str | None = None) -> Analysis:
    """Read a rosbag2, and work out what happened in it.

    Args:
        bag: a folder or one file, MCAP or sqlite3, whole or cut off. It is never altered.
        swarm: the namespace to look in, needed only if the bag holds several swarms.

    Returns the run's summary and arrays, from which its report, figures and tables are made.
    """
    return Analysis(Metrics(Run(Recording(bag, swarm))))


def save_report(folder: str | Path, summary: dict[str, Any], page: Callable[[], str]) -> list[Path]:
    """Write the summary, and only then draw the page, so that a failure there costs no figure."""
    folder = claim_folder(folder, [SUMMARY, REPORT])
    write_atomically(folder / SUMMARY, json.dumps(summary, indent=1, allow_nan=False))
    write_atomically(folder / REPORT, page())
    return [folder / SUMMARY, folder / REPORT]


class Analysis:
    """A recorded run. Arrays have a row for each of `times`, and a column for each of `regions`.

    Each `save…` overwrites nothing, and returns the paths that it wrote. Only the methods that
    draw load matplotlib.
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
        #: Seconds from the start.
        self.times = run.times
        #: Head counts by decision: a robot counts in a region from the moment it sets out for it.
        self.counts = run.counts
        #: Head counts by position, or None if the bag has no poses.
        self.counts_by_position = run.placed if run.located else None
        #: The target in force, for the robots that count at the time.
        self.target = run.target

    @property
    def mean_field(self) -> Array:
        """The head counts that the mean field predicts, for the robots that count; NaN for none."""
        return self.metrics.mean_field

    def poses(self, times: ArrayLike | None = None) -> Array:
        """Where the robots were at `times`, in s from the start; by default at `self.times`.

        Returns x and y in m and yaw in rad, shape (times, robots, 3); NaN for a robot with none.
        """
        return self._run.poses(self._at(times))

    def decisions(self, times: ArrayLike | None = None) -> IntArray:
        """Where the robots counted at `times`, in s from the start; by default at `self.times`.

        Returns the index of each one's region, or −1, shape (times, robots).
        """
        return self._run.decisions(self._at(times))

    def verdict(self) -> str:
        """Returns the outcome and the main figures, as text for a terminal."""
        return verdict_text(self.summary)

    def figures(self, robot: str | None = None) -> dict[str, Figure]:
        """Returns the matplotlib figures `counts`, `error`, `trace`, `flows` and `rates`.

        The trace is of the robot with the name `robot`, by default the one that moved most.
        """
        from swarm_tasks.analysis.report.figures import run_figures

        return run_figures(self.metrics, self._traced(robot))

    def save(self, folder: str | Path, robot: str | None = None) -> list[Path]:
        """Write summary.json and report.html in `folder`. `robot` is as for `figures`."""
        from swarm_tasks.analysis.report.run_page import run_page

        self._traced(robot)
        return save_report(
            folder, self.summary, lambda: run_page(self.metrics, self.figures(robot))
        )

    def save_tables(self, folder: str | Path) -> list[Path]:
        """Write the CSV tables in `folder`: counts, moves, poses, edges, stretches and events."""
        return save_tables(folder, run_tables(self.metrics))

    def save_figures(
        self, folder: str | Path, kind: str = "svg", robot: str | None = None
    ) -> list[Path]:
        """Write each of `figures` for `robot` in `folder`. `kind` is `svg`, `pdf` or `png`."""
        from swarm_tasks.drawing.style import save_figures

        return save_figures(folder, self.figures(robot), kind)

    def save_gif(self, path: str | Path) -> Path:
        """Write the replay to the file `path`, as an animated GIF."""
        from swarm_tasks.analysis.report.animation import save_gif

        path = Path(path)
        claim_folder(path.parent, [path.name])
        save_gif(self._run, path)
        return path

    def _at(self, times: ArrayLike | None) -> Array:
        return self.times if times is None else np.atleast_1d(np.asarray(times, dtype=float))

    def _traced(self, name: str | None) -> History:
        if name is None:
            return max(self._run.robots, key=lambda robot: len(robot.moves))
        if name not in self.robots:
            raise InputError(f"the bag has no robot {name!r}; its first is {self.robots[0]!r}")
        return self._run.robots[self.robots.index(name)]
