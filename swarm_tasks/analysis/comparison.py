"""The comparison of several analysed runs: of different laws, or of trials of one law."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.figure import Figure

from swarm_tasks.analysis.metrics.groups import compare
from swarm_tasks.analysis.report import comparison
from swarm_tasks.analysis.report.tables import kind_records, stretch_records
from swarm_tasks.analysis.result import Analysis, save_report
from swarm_tasks.drawing.style import save_figures
from swarm_tasks.drawing.tables import from_records, save_tables
from swarm_tasks.errors import InputError


class Comparison:
    """Several analysed runs, side by side. `runs` maps a name to each result of `analyze`.

    The `save…` methods never overwrite a file, and return the paths that they wrote.
    """

    def __init__(self, runs: Mapping[str, Analysis]) -> None:
        if not runs:
            raise InputError("there are no runs to compare")
        self.runs = dict(runs)
        #: The content of the comparison's summary.json.
        self.summary = compare({name: run.summary for name, run in runs.items()})

    def verdict(self) -> str:
        """Returns the tables of the runs, as text for a terminal."""
        return comparison.comparison_text(self.summary)

    def figures(self) -> dict[str, Figure]:
        """Returns the matplotlib figures `errors` and `costs`, and for shifts `staffing`."""
        runs = {name: run.metrics.run for name, run in self.runs.items()}
        return comparison.comparison_figures(self.summary, runs)

    def save(self, folder: str | Path) -> list[Path]:
        """Writes summary.json and report.html in `folder`."""
        page = comparison.comparison_page
        return save_report(folder, self.summary, lambda: page(self.summary, self.figures()))

    def save_tables(self, folder: str | Path) -> list[Path]:
        """Writes runs.csv in `folder`, with a row for each stretch of each run.

        If any run has kinds, kinds.csv has a row for each kind in each stretch.
        """
        tables = {}
        for name, records_of in (("runs", stretch_records), ("kinds", kind_records)):
            records = [
                {"run": run["name"], "scenario": run["scenario"], **record}
                for run in self.summary["runs"]
                for record in records_of(run)
            ]
            if records:
                tables[name] = from_records(records)
        return save_tables(folder, tables)

    def save_figures(self, folder: str | Path, kind: str = "svg") -> list[Path]:
        """Writes each figure in `folder`. `kind` is `svg`, `pdf` or `png`."""
        return save_figures(folder, self.figures(), kind)
