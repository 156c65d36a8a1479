"""Several runs side by side: laws against each other, or trials of one."""

from __future__ import annotations

import json
import statistics
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from swarm_tasks.analysis.report.figures import (
    legend_beside,
    misplaced_axis,
    thinned,
    write_figures,
)
from swarm_tasks.analysis.report.tables import from_records, stretch_records, write_tables
from swarm_tasks.analysis.report.verdict import aligned, printable, remarks
from swarm_tasks.analysis.result import REPORT, SUMMARY, Analysis
from swarm_tasks.control.settling import misplaced
from swarm_tasks.drawing.page import page, picture, remark_list, section, table, tag
from swarm_tasks.drawing.style import GREY, SERIES, plain, styled
from swarm_tasks.errors import InputError
from swarm_tasks.files import claim_folder, write_atomically

_COLUMNS = {
    "settling_time": "Settled (s)",
    "settling_time_by_decision": "By decision (s)",
    "shortest_time": "Planner (s)",
    "moves": "Moves",
    "fewest_moves": "Planner",
    "distance": "Driven (m)",
}
_DASHES = ("-", "--", "-.", ":")
_NAMED = 12  # runs in a legend; beyond that, runs of one kind share a colour and an entry


def _shown(value: float | None) -> str:
    return "–" if value is None else f"{value:.1f}" if isinstance(value, float) else str(value)


def _median(summaries: list[dict[str, Any]], key: str) -> float | None:
    """A run that never settled counts as the slowest, so leaving it out cannot flatter a law."""
    median = statistics.median(float("inf") if s[key] is None else s[key] for s in summaries)
    return None if median == float("inf") else median


class Comparison:
    """`runs` by name. Those with the same scenario, law and size are trials of one group."""

    def __init__(self, runs: Mapping[str, Analysis]) -> None:
        if not runs:
            raise InputError("there are no runs to compare")
        self.runs = dict(runs)
        groups: dict[tuple[str, str, int], list[str]] = {}
        for name, run in runs.items():
            kind = run.summary["scenario"], run.summary["law"], run.summary["robots"]
            groups.setdefault(kind, []).append(name)
        #: The content of summary.json.
        self.summary: dict[str, Any] = {
            "converged": all(run.summary["converged"] for run in runs.values()),
            "runs": [{"name": name, **run.summary} for name, run in runs.items()],
            "groups": [self._group(*kind, names) for kind, names in groups.items()],
        }

    def _group(self, scenario: str, law: str, robots: int, names: list[str]) -> dict[str, Any]:
        summaries = [self.runs[name].summary for name in names]
        return {
            "scenario": scenario,
            "law": law,
            "robots": robots,
            "runs": names,
            "converged": sum(summary["converged"] for summary in summaries),
            "median": {key: _median(summaries, key) for key in _COLUMNS},
        }

    def _rows(self) -> list[list[object]]:
        rows: list[list[object]] = [
            ["Run", "Scenario", "Law", "Robots", "Reached", *_COLUMNS.values()]
        ]
        for group in self.summary["groups"]:
            kind = [group["scenario"], group["law"], group["robots"]]
            for name in group["runs"]:
                summary = self.runs[name].summary
                reached = "yes" if summary["converged"] else "no"
                rows.append([name, *kind, reached, *(_shown(summary[key]) for key in _COLUMNS)])
            if len(group["runs"]) > 1:
                reached = f"{group['converged']} of {len(group['runs'])}"
                rows.append(["(median)", *kind, reached, *map(_shown, group["median"].values())])
        return rows

    def _headline(self) -> str:
        reached = sum(run["converged"] for run in self.summary["runs"])
        return f"{reached} of {len(self.runs)} runs reached their target"

    def _remarks(self) -> list[tuple[str, str]]:
        runs = self.summary["runs"]
        return [(kind, f"{run['name']}: {text}") for run in runs for kind, text in remarks(run)]

    def verdict(self) -> str:
        """The table, as text for a terminal."""
        said = [f"{kind}: {printable(text)}." for kind, text in self._remarks()]
        return "\n".join(
            [f"{self._headline()}.", "", *aligned(self._rows(), 3), "", *said]
        ).rstrip()

    def figures(self) -> dict[str, Figure]:
        """The matplotlib figures `errors` and `costs`."""
        with styled():
            return {"errors": self._errors(), "costs": self._costs()}

    def _errors(self) -> Figure:
        figure = Figure(figsize=(8, 3.8))
        axes = figure.subplots()
        lines, groups = {}, self.summary["groups"]
        for number, group in enumerate(groups):
            for trial, name in enumerate(group["runs"]):
                run, named = self.runs[name], len(self.runs) <= _NAMED
                rows = thinned(run.times)
                turn, shade = divmod(trial if named and len(groups) == 1 else number, len(SERIES))
                dashes = _DASHES[(trial if named and len(groups) > 1 else turn) % len(_DASHES)]
                error = misplaced(run.counts[rows], run.target[rows])
                (line,) = axes.plot(run.times[rows], error, color=SERIES[shade], ls=dashes, lw=1.2)
                lines[name if named else f"{group['law']}, {group['scenario']}"] = line
        misplaced_axis(axes)
        axes.set(xlabel="time (s)", ylabel="robots misplaced, by decision")
        axes.set_xlim(left=0)
        legend_beside(axes, list(lines.values()), [plain(name) for name in lines])
        return figure

    def _costs(self) -> Figure:
        figure = Figure(figsize=(8, 1.1 + 0.28 * len(self.runs)))
        panels = figure.subplots(1, 2, sharey=True)
        names = [name for group in self.summary["groups"] for name in group["runs"]]
        for axes, key, bound, label in zip(
            panels,
            ("settling_time_by_decision", "moves"),
            ("shortest_time", "fewest_moves"),
            ("settling time by decision (s)", "moves"),
            strict=True,
        ):
            for row, summary in enumerate(self.runs[name].summary for name in names):
                if summary[key] is None:
                    axes.text(summary[bound] or 0, row, "  never", va="center", color=GREY)
                else:
                    axes.barh(row, summary[key], 0.6, color=SERIES[4])
                if summary[bound] is not None:
                    axes.plot([summary[bound]] * 2, [row - 0.4, row + 0.4], color="black")
            axes.set_xlabel(label)
            axes.set_xlim(left=0)
            axes.grid(axis="y", visible=False)
        panels[0].set_yticks(range(len(names)), [plain(name) for name in names])
        panels[0].set_ylim(len(names) - 0.4, -0.6)
        return figure

    def save(self, folder: str | Path) -> list[Path]:
        """Write summary.json and report.html. Like each `save_…`, it overwrites nothing."""
        folder = claim_folder(folder, [SUMMARY, REPORT])
        write_atomically(folder / SUMMARY, json.dumps(self.summary, indent=1, allow_nan=False))
        head, *rows = self._rows()
        errors, costs = (picture(name, figure) for name, figure in self.figures().items())
        outcome = "reached" if self.summary["converged"] else "missed"
        text = page(
            self._headline(),
            tag("header", tag("h1", self._headline()), class_=outcome),
            tag("div", table(list(map(str, head)), rows, left=3), class_="pair"),
            remark_list(self._remarks()),
            section(
                "Error", "The robots that would have to change region, on a log scale.", errors
            ),
            section("Time and moves", "The black mark is an all-knowing central planner.", costs),
        )
        write_atomically(folder / REPORT, text)
        return [folder / SUMMARY, folder / REPORT]

    def save_tables(self, folder: str | Path) -> list[Path]:
        """Write runs.csv, with a row for each stretch of each run."""
        records = [
            {"run": run["name"], "scenario": run["scenario"], **record}
            for run in self.summary["runs"]
            for record in stretch_records(run)
        ]
        return write_tables(folder, {"runs": from_records(records)})

    def save_figures(self, folder: str | Path, kind: str = "svg") -> list[Path]:
        """Write each of `figures` as `svg`, `pdf` or `png`."""
        return write_figures(folder, self.figures(), kind)
