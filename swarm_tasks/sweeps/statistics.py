"""The median and its confidence interval, for each figure of each cell of a sweep."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from swarm_tasks.analysis.metrics.groups import median_interval_rank
from swarm_tasks.analysis.report.terms import NAMES
from swarm_tasks.sweeps.axes import Value
from swarm_tasks.sweeps.grid import Cell
from swarm_tasks.sweeps.runner import FAILED, SETTLED, Row


class Metric(NamedTuple):
    """A column of runs.csv that gets a median. Less is better for each."""

    key: str
    name: str
    unit: str
    #: The column of the same figure for an ideal controller, if there is one.
    baseline: str | None = None
    #: Whether only a robot that drives has this figure.
    needs_floor: bool = False
    #: Whether the figure of a run that did not settle counts. If not, such a run ranks last, so
    #: that giving up early cannot make a law look good.
    counts_unsettled: bool = False


SETTLING_TIME = Metric("settling_time", "Settling time", "s", "shortest_time")
MOVES = Metric("moves", NAMES["moves"], "", "fewest_moves")
STEADY_STATE_ERROR = Metric("steady_state_error", "Steady-state error", "%", counts_unsettled=True)
ARRIVAL_TIME = Metric("arrival_time", NAMES["arrival_time"], "s", "dispatcher_time", True)
DISTANCE = Metric("distance", NAMES["distance"], "m", "dispatcher_distance", True)
DECISION_TIME = Metric(
    "settling_time_by_decision", NAMES["settling_time_by_decision"], "s", "shortest_time"
)
METRICS = (SETTLING_TIME, DECISION_TIME, MOVES, STEADY_STATE_ERROR, ARRIVAL_TIME, DISTANCE)


class Estimate(NamedTuple):
    """A median with its confidence interval. A run that ranks last has the value inf."""

    median: float
    low: float
    high: float

    def scaled(self, factor: float) -> Estimate:
        return Estimate(*(factor * value for value in self))


@dataclass(frozen=True)
class CellResult:
    """A cell of the grid with the rows of its runs."""

    cell: Cell
    runs: Sequence[Row]

    @cached_property
    def coordinates(self) -> dict[str, Value]:
        """The values that tell this cell from the others, by their columns."""
        cell = self.cell
        robots = cell.variant.scenario.robots
        return {"law": cell.law.name, "robots": robots, **cell.values, "level": cell.level.name}

    def count(self, status: str) -> int:
        return sum(run["status"] == status for run in self.runs)

    def typical(self, key: str) -> float | None:
        """Returns the median of a column that does not depend on luck, or None if it is empty."""
        values = [run[key] for run in self.runs if run[key] is not None]
        return statistics.median_low(values) if values else None

    def estimate(self, metric: Metric) -> Estimate | None:
        """Returns the median and its interval, or None if the cell's level lacks the figure."""
        drives = self.cell.level.has_bodies and self.cell.variant.scenario.polygons
        if metric.needs_floor and not drives:
            return None
        costs = sorted(_cost(run, metric) for run in self.runs)
        rank, _ = median_interval_rank(len(costs))
        return Estimate(statistics.median(costs), costs[rank], costs[-1 - rank])

    @property
    def confidence(self) -> float:
        """The probability that an interval holds the true median."""
        return median_interval_rank(len(self.runs))[1]

    def to_row(self) -> Row:
        """Returns the cell's row of summary.csv."""
        row: Row = self.coordinates | {"runs": len(self.runs)}
        row |= {status: self.count(status) for status in (SETTLED, FAILED)}
        for metric in METRICS:
            keys = (metric.key, f"{metric.key}_low", f"{metric.key}_high")
            row.update(zip(keys, self.estimate(metric) or (None,) * 3, strict=True))
        baselines = [metric.baseline for metric in METRICS if metric.baseline]
        for key in (*baselines, "time_limit", "peak_rate", "rate_scale"):
            row[key] = self.typical(key)
        return row | {"confidence": self.confidence}


def _cost(run: Row, metric: Metric) -> float:
    counts = run["status"] == SETTLED or metric.counts_unsettled
    return run[metric.key] if counts and run[metric.key] is not None else math.inf
