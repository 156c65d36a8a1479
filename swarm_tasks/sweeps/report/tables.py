"""The tables of a sweep, which the terminal and the page share."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from swarm_tasks.analysis.report.terms import NAMES
from swarm_tasks.sweeps.axes import Value, format_value
from swarm_tasks.sweeps.runner import FAILED, SETTLED
from swarm_tasks.sweeps.statistics import CellResult, Estimate, Metric

_EMPTY = "–"


class Table(NamedTuple):
    """A table whose first `labels` columns tell the cells apart."""

    titles: list[str]
    rows: list[list[str]]
    labels: int


def dimensions(cells: Sequence[CellResult]) -> dict[str, list[Value]]:
    """Returns the values of each column in which the cells differ, in the order of the grid."""
    values = {
        name: list(dict.fromkeys(cell.coordinates[name] for cell in cells))
        for name in cells[0].coordinates
    }
    return {name: each for name, each in values.items() if len(each) > 1}


def format_number(value: float | None) -> str:
    """Returns a number with three significant digits, or with all that precede its point."""
    if value is None:
        return _EMPTY
    if value == math.inf:
        return "∞"
    return f"{value:.0f}" if value >= 99.95 else f"{value:.3g}"


def format_estimate(estimate: Estimate | None) -> str:
    """Returns a median, followed by its interval unless that is a single value."""
    if estimate is None:
        return _EMPTY
    median, low, high = map(format_number, estimate)
    return median if low == high else f"{median} [{low}, {high}]"


def cell_table(cells: Sequence[CellResult], metrics: Sequence[Metric], ratios: bool) -> Table:
    """Returns a row for each cell. With `ratios`, each baseline and the ratio to it are columns."""
    labels = list(dict.fromkeys(["law", *dimensions(cells)]))
    titles = [*labels, "Peak rate (1/s)", "Settled"]
    for metric in metrics:
        unit = f" ({metric.unit})" if metric.unit else ""
        titles.append(metric.name + unit)
        if metric.baseline and ratios:
            titles += [NAMES[metric.baseline] + unit, "Ratio"]
    rows = []
    for cell in cells:
        row = [format_value(cell.coordinates[name]) for name in labels]
        row += [format_number(cell.typical("peak_rate")), _outcome(cell)]
        for metric in metrics:
            estimate = cell.estimate(metric)
            shown = estimate and estimate.scaled(100 if metric.unit == "%" else 1)
            row.append(_EMPTY if cell.count(FAILED) == len(cell.runs) else format_estimate(shown))
            if metric.baseline and ratios:
                baseline = cell.typical(metric.baseline)
                row += [format_number(baseline), _ratio(estimate, baseline)]
        rows.append(row)
    return Table(titles, rows, len(labels))


def _outcome(cell: CellResult) -> str:
    failed = cell.count(FAILED)
    if failed == len(cell.runs):
        return "failed"
    return f"{cell.count(SETTLED)} of {len(cell.runs)}" + (f", {failed} failed" if failed else "")


def _ratio(estimate: Estimate | None, baseline: float | None) -> str:
    if estimate and baseline and estimate.median < math.inf:
        return f"{estimate.median / baseline:.2f}"
    return _EMPTY
