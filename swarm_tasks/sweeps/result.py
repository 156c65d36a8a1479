"""The result of `sweep`."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarm_tasks.sweeps.grid import Grid
from swarm_tasks.sweeps.report.text import sweep_text
from swarm_tasks.sweeps.runner import FAILED, Row
from swarm_tasks.sweeps.statistics import CellResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SweepResult:
    """The runs of a sweep and their statistics. `pandas.DataFrame` takes `runs` and `summary`."""

    def __init__(
        self, grid: Grid, runs: list[Row], manifest: dict[str, Any], folder: Path | None
    ) -> None:
        self._grid = grid
        size = len(grid.seeds)
        self._cells = [
            CellResult(cell, runs[index * size : (index + 1) * size])
            for index, cell in enumerate(grid.cells)
        ]
        #: The rows of runs.csv, as dictionaries. An empty value is None.
        self.runs = runs
        #: The rows of summary.csv. A value that falls on a run that ranks last is inf.
        self.summary = [cell.to_row() for cell in self._cells]
        #: The rows of the runs that failed.
        self.failed = [run for run in runs if run["status"] == FAILED]
        #: The content of sweep.json: the command, the seeds, the versions and the digests.
        self.manifest = manifest
        #: The output folder, or None if nothing was saved.
        self.folder = folder

    def verdict(self) -> str:
        """Returns the medians of each combination, as text for a terminal."""
        return sweep_text(self._grid, self._cells)

    def figures(self) -> dict[str, Figure]:
        """Returns the matplotlib figures, by the column that each shows."""
        from swarm_tasks.sweeps.report.figures import sweep_figures

        return {plot.name: plot.figure for plot in sweep_figures(self._grid, self._cells)}

    def rendered(self) -> tuple[str, dict[str, bytes]]:
        """Returns the HTML of the page, and the content of each figure's file by its name."""
        from swarm_tasks.sweeps.report.figures import sweep_figures
        from swarm_tasks.sweeps.report.page import sweep_page

        plots = sweep_figures(self._grid, self._cells)
        files = {name: content for plot in plots for name, content in plot.files.items()}
        return sweep_page(self._grid, self._cells, plots, self.manifest), files

    def to_data(self) -> dict[str, Any]:
        """Returns the manifest and the summary as JSON values, with None in place of inf."""
        summary = [
            {key: None if value == math.inf else value for key, value in row.items()}
            for row in self.summary
        ]
        out = self.folder and str(self.folder)
        counts = {"runs": len(self.runs), "failed": len(self.failed)}
        return self.manifest | {"out": out, **counts, "summary": summary}
