"""`analyze`, and what it gives."""

from __future__ import annotations

import json
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.analysis.history import History
from swarm_tasks.analysis.metrics.summary import summarise
from swarm_tasks.analysis.recording import Recording
from swarm_tasks.analysis.report.verdict import verdict_text
from swarm_tasks.analysis.run import Run
from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError
from swarm_tasks.files import claim_folder, write_atomically
from swarm_tasks.simulation.mean_field import mean_field

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUMMARY, REPORT = "summary.json", "report.html"


def analyze(bag: str | Path, swarm: str | None = None) -> Analysis:
    """Read a rosbag2: a folder or one file, MCAP or sqlite3, whole or cut off.

    `swarm` is the namespace to look in, needed only if the bag holds several swarms.
    """
    return Analysis(Run(Recording(bag, swarm)))


class Analysis:
    """A recorded run. Arrays have a row for each of `times`, and a column for each of `regions`."""

    def __init__(self, run: Run) -> None:
        self._run = run
        #: The content of summary.json.
        self.summary: dict[str, Any] = summarise(run)
        #: The policy in force at the end.
        self.policy: Policy = run.policy
        self.regions: tuple[str, ...] = run.scenario.regions
        self.robots: tuple[str, ...] = tuple(robot.name for robot in run.robots)
        #: Seconds from the start.
        self.times: Array = run.times
        #: Head counts by decision: a robot counts in a region from the moment it sets out for it.
        self.counts: IntArray = run.counts
        #: Head counts by position, or None if the bag has no poses.
        self.counts_by_position: IntArray | None = run.placed if run.located else None
        #: The target in force, for the robots that count at the time.
        self.target: IntArray = np.empty_like(run.counts)
        for stretch in run.stretches:
            self.target[stretch.rows] = run.target(stretch)

    @cached_property
    def mean_field(self) -> Array:
        """The head counts that the mean field predicts from each stretch's start; NaN for none."""
        predicted = np.full(self.counts.shape, np.nan)
        for stretch in self._run.stretches:
            start, times = self.counts[stretch.rows][0], self.times[stretch.rows] - stretch.start
            try:
                shares = mean_field(stretch.policy, start, times, int(start.sum()))
            except InputError:  # no robots, or a law that blows up from this start
                continue
            predicted[stretch.rows] = shares * start.sum()
        return predicted

    def poses(self, times: ArrayLike | None = None) -> Array:
        """x, y and yaw in the shared frame, shape (times, robots, 3); NaN for a robot with none."""
        at = self.times if times is None else np.atleast_1d(np.asarray(times, dtype=float))
        poses = np.full((len(at), len(self.robots), 3), np.nan)
        for column, robot in enumerate(self._run.robots):
            if robot.track:
                poses[:, column] = robot.track.at(at)
        return poses

    def decisions(self, times: ArrayLike | None = None) -> IntArray:
        """The index of the region where each robot counts, or −1; shape (times, robots)."""
        at = self.times if times is None else np.atleast_1d(np.asarray(times, dtype=float))
        return np.column_stack([robot.region_at(at) for robot in self._run.robots])

    def verdict(self) -> str:
        """The outcome and the main figures, as text for a terminal."""
        return verdict_text(self.summary)

    def figures(self, robot: str | None = None) -> dict[str, Figure]:
        """The matplotlib figures `counts`, `error`, `trace`, `flows` and `rates`.

        The trace is of `robot`, by default the one that moved most.
        """
        from swarm_tasks.analysis.report.figures import draw_figures

        return draw_figures(self, self._run, self._traced(robot))

    def save(self, folder: str | Path, robot: str | None = None) -> list[Path]:
        """Write summary.json and report.html. Like each `save_…`, it overwrites nothing."""
        from swarm_tasks.analysis.report.run_page import report_page

        self._traced(robot)
        folder = claim_folder(folder, [SUMMARY, REPORT])
        write_atomically(folder / SUMMARY, json.dumps(self.summary, indent=1, allow_nan=False))
        write_atomically(folder / REPORT, report_page(self, self._run, self.figures(robot)))
        return [folder / SUMMARY, folder / REPORT]

    def save_tables(self, folder: str | Path) -> list[Path]:
        """Write the CSV tables: counts, moves, poses, edges, stretches and events."""
        from swarm_tasks.analysis.report.tables import run_tables, write_tables

        return write_tables(folder, run_tables(self, self._run))

    def save_figures(
        self, folder: str | Path, kind: str = "svg", robot: str | None = None
    ) -> list[Path]:
        """Write each of `figures` as `svg`, `pdf` or `png`."""
        from swarm_tasks.analysis.report.figures import write_figures

        return write_figures(folder, self.figures(robot), kind)

    def save_gif(self, path: str | Path) -> Path:
        """Write the replay as an animated GIF."""
        from swarm_tasks.analysis.report.animation import write_gif

        path = Path(path)
        claim_folder(path.parent, [path.name])
        write_gif(self, self._run, path)
        return path

    def _traced(self, name: str | None) -> History:
        if name is None:
            return max(self._run.robots, key=lambda robot: len(robot.moves))
        if name not in self.robots:
            raise InputError(f"the bag has no robot {name!r}; its first is {self.robots[0]!r}")
        return self._run.robots[self.robots.index(name)]
