"""The sentences of a sweep's report, and the report for a terminal."""

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from swarm_tasks.analysis.metrics.groups import COMPARISON_TUNING
from swarm_tasks.drawing.tables import (
    format_count,
    printable,
    text_table,
    title_rows,
    truncate_lines,
)
from swarm_tasks.markov.peak_rate import exceeds_max_rate
from swarm_tasks.sweeps.axes import format_value
from swarm_tasks.sweeps.grid import Grid
from swarm_tasks.sweeps.report.tables import cell_table, dimensions, format_number
from swarm_tasks.sweeps.runner import FAILED, SETTLED, Row
from swarm_tasks.sweeps.statistics import MOVES, SETTLING_TIME, STEADY_STATE_ERROR, CellResult


@dataclass(frozen=True)
class _Tuning:
    """Limits that keep the report readable. runs.csv and summary.csv hold everything."""

    #: The most rows of the table in a terminal.
    max_rows: int = 60
    #: The most causes of failure that are quoted.
    max_causes: int = 5
    #: The widths at which a sentence and a column's title wrap in a terminal.
    line_width: int = 100
    title_width: int = 14


_TUNING = _Tuning()


def headline(grid: Grid, cells: Sequence[CellResult]) -> str:
    settled, failed = (sum(cell.count(status) for cell in cells) for status in (SETTLED, FAILED))
    text = f"{grid.base.scenario.name}: {settled} of {format_count(grid.run_count, 'run')} settled"
    return f"{text}, and {failed} failed" if failed else text


def introduction(grid: Grid, cells: Sequence[CellResult]) -> str:
    """Returns sentences on what all runs share, and on how to read the numbers."""
    varied = dimensions(cells)
    shared = [
        format_count(int(value), "robot") if name == "robots" else f"{name} {format_value(value)}"
        for name, value in cells[0].coordinates.items()
        if name not in ("law", *varied)
    ]
    if limits := sorted({limit for cell in cells if (limit := cell.typical("time_limit"))}):
        span = " to ".join(dict.fromkeys(map(format_number, (limits[0], limits[-1]))))
        shared.append(f"a time limit of {span} s")
    listed = " and ".join(filter(None, (", ".join(shared[:-1]), *shared[-1:])))
    sentences = [f"The runs have {listed}."] if shared else []
    if len(grid.seeds) > 1:
        sentences.append(
            f"Each result is the median of {len(grid.seeds)} runs, with its "
            f"{cells[0].confidence:.0%} confidence interval."
        )
    if any(cell.count(SETTLED) < len(cell.runs) for cell in cells):
        sentences.append("A run that did not settle ranks last, as ∞.")
    return " ".join(sentences)


def remarks(grid: Grid, cells: Sequence[CellResult]) -> list[tuple[str, str]]:
    """Returns the kind and the text of each circumstance that a reader of the results must know."""
    runs = [run for cell in cells for run in cell.runs]
    return [
        *(("Failure", text) for text in _failures(runs)),
        *(("Warning", text) for text in (*_unfair_rates(cells), *_run_warnings(runs))),
        *(("Note", text) for text in _notes(grid, cells)),
    ]


def sweep_text(grid: Grid, cells: Sequence[CellResult]) -> str:
    """Returns the results as text for a terminal."""
    table = cell_table(cells, (SETTLING_TIME, MOVES, STEADY_STATE_ERROR), ratios=False)
    titles = title_rows(table.titles, _TUNING.title_width)
    lines = text_table([*titles, *table.rows], "< " * table.labels + ">")
    paragraphs = (
        _wrapped(f"{headline(grid, cells)}. {introduction(grid, cells)}"),
        truncate_lines(lines, len(titles) + _TUNING.max_rows, "  and {} more rows in summary.csv"),
        [line for kind, text in remarks(grid, cells) for line in _wrapped(f"{kind}: {text}.")],
    )
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def _wrapped(text: str) -> list[str]:
    width = _TUNING.line_width
    return textwrap.wrap(printable(text), width, break_long_words=False, break_on_hyphens=False)


def _failures(runs: Sequence[Row]) -> list[str]:
    causes = Counter((run["law"], run["error"]) for run in runs if run["status"] == FAILED)
    lines = [
        f"{format_count(count, 'run')} of {law}: {cause}"
        for (law, cause), count in causes.most_common()
    ]
    return truncate_lines(lines, _TUNING.max_causes, "runs.csv has {} more causes, under error")


def _unfair_rates(cells: Sequence[CellResult]) -> Iterator[str]:
    peaks: dict[str, float] = {}
    for each in cells:
        peak, law = each.typical("peak_rate") or 0.0, each.cell.law.name
        if exceeds_max_rate(peak, each.cell.variant.scenario.control.max_rate):
            peaks[law] = max(peaks.get(law, 0.0), peak)
    for law, peak in peaks.items():
        yield (
            f"{law} peaks at {format_number(peak)}/s, which exceeds max_rate. Its times cannot be "
            "compared with those of the planner, or of a law that keeps to max_rate"
        )


def _run_warnings(runs: Sequence[Row]) -> Iterator[str]:
    if warned := [run for run in runs if run["warnings"]]:
        yield (
            f"runs.csv has warnings for {format_count(len(warned), 'run')}. The first, of "
            f"{warned[0]['law']}, is: {warned[0]['warnings']}"
        )


def _notes(grid: Grid, cells: Sequence[CellResult]) -> Iterator[str]:
    designed = {each.cell.law for each in cells if each.typical("rate_scale")}
    if scaled := [law.name for law in grid.laws if law in designed and law.name != law.designed_as]:
        yield (
            f"the rates of {', '.join(scaled)} are scaled to peak at max_rate, for a fair "
            "comparison. --as-published turns that off"
        )
    if cells[0].confidence < COMPARISON_TUNING.confidence:
        yield f"a {COMPARISON_TUNING.confidence:.0%} confidence interval needs at least six runs"
