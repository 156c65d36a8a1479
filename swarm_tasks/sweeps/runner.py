"""Makes the runs that a sweep's folder lacks: first the bounds, then the designs, then the runs."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import product
from typing import Any

from swarm_tasks.drawing.tables import format_count
from swarm_tasks.sweeps.folder import SweepFolder, policy_path
from swarm_tasks.sweeps.grid import Cell, Grid, Variant
from swarm_tasks.sweeps.levels import Measurements, RunRequest
from swarm_tasks.sweeps.preparation import (
    Bounds,
    DesignFigures,
    PortablePolicy,
    design,
    find_bounds,
)
from swarm_tasks.sweeps.progress import SweepProgress
from swarm_tasks.sweeps.scheduler import Scheduler, Task

#: A row of runs.csv, or of summary.csv.
Row = dict[str, Any]

SETTLED, UNSETTLED, FAILED = "settled", "unsettled", "failed"
#: The columns of runs.csv that follow `law`, `robots` and the varied keys.
_COLUMNS = (
    *("level", "seed", "status", *Measurements._fields, *Bounds._fields, *DesignFigures._fields),
    *("policy", "law_digest", "error"),
)
#: Runs have the index of their seed as their priority, so that all cells fill evenly.
_BEFORE_ALL_RUNS = -1


class SweepRunner:
    """Runs a grid on an executor, and stores each result in the folder as it arrives."""

    def __init__(
        self, grid: Grid, folder: SweepFolder, executor: Executor, show: Callable[[str], None]
    ) -> None:
        self._grid = grid
        self._folder = folder
        self._scheduler = Scheduler(executor)
        self._show = show
        self._columns = ["law", "robots", *(axis.name for axis in grid.axes), *_COLUMNS]
        #: The cause of each failure, by the cell and the seed.
        self._failures: dict[tuple[Cell, int], str] = {}
        #: The seeds that each cell still has to run. Cells that have none are left out.
        self._missing: dict[Cell, list[int]] = {}
        for cell, seed in product(grid.cells, grid.seeds):
            if not folder.measurements(cell, seed):
                self._missing.setdefault(cell, []).append(seed)
        self._earlier = grid.run_count - sum(map(len, self._missing.values()))
        self._progress = SweepProgress(show, grid.run_count, self._earlier, len(grid.levels) == 1)

    def run(self, max_submitted: int, max_on_wall_clock: int) -> list[Row]:
        """Makes the missing runs, and returns the rows of all runs in the order of the grid.

        Runs on the wall clock come last, when no other work competes with them for the cores.
        """
        self._announce()
        self._folder.write_runs(self._columns, self._rows())
        for on_wall_clock, limit in ((False, max_submitted), (True, max_on_wall_clock)):
            cells = [cell for cell in self._missing if cell.level.on_wall_clock == on_wall_clock]
            for group in _grouped(cells, lambda cell: cell.variant.digest):
                self._require_bounds(group[0].variant, group)
            self._scheduler.run(limit, self._progress.show_if_due)
        self._progress.show_if_due()
        rows = list(self._rows())
        self._folder.write_runs(self._columns, rows)
        return rows

    def _announce(self) -> None:
        if self._earlier:
            self._show(f"{self._earlier} of {self._grid.run_count} runs are already in the folder.")
        if (others := self._folder.stored_runs - self._earlier) > 0:
            self._show(
                f"This grid leaves out {format_count(others, 'earlier run')}. "
                "The folder's journal keeps them for a larger grid."
            )

    def _require_bounds(self, variant: Variant, cells: list[Cell]) -> None:
        """Finds the bounds of the scenario that the cells share, and goes on to their designs."""

        def on_bounds(bounds: Bounds) -> None:
            for group in _grouped(cells, lambda cell: cell.design_name):
                self._require_design(group, bounds)

        def on_result(bounds: Bounds) -> None:
            self._folder.add_bounds(variant, bounds)
            on_bounds(bounds)

        if stored := self._folder.bounds(variant):
            on_bounds(stored)
            return
        on_failure = partial(self._fail_cells, cells, "the planner's bounds failed")
        task = Task(find_bounds, (variant.scenario, self._grid.duration), on_result, on_failure)
        self._scheduler.add(task, _BEFORE_ALL_RUNS)

    def _require_design(self, cells: list[Cell], bounds: Bounds) -> None:
        """Designs the policy that the cells share, and goes on to their runs."""
        first, law = cells[0], cells[0].law

        def on_result(result: tuple[str, DesignFigures]) -> None:
            self._folder.add_design(first, *result)
            self._queue_runs(cells, bounds, *result)

        text, figures = self._folder.policy_text(first), self._folder.design(first)
        if text and figures:
            self._queue_runs(cells, bounds, text, figures)
            return
        arguments = (first.variant.scenario, law.designed_as, law.file, bounds.time_limit)
        on_failure = partial(self._fail_cells, cells, "the design failed")
        self._scheduler.add(Task(design, arguments, on_result, on_failure), _BEFORE_ALL_RUNS)

    def _queue_runs(
        self, cells: list[Cell], bounds: Bounds, policy_text: str, figures: DesignFigures
    ) -> None:
        policy = PortablePolicy(policy_text, cells[0].law.file)
        for cell in cells:
            for seed in self._missing[cell]:
                request = RunRequest(
                    policy, seed, bounds.time_limit, figures.step, cell.imperfect_counts
                )
                callbacks = partial(self._finish, cell, seed), partial(self._fail, cell, seed)
                task = Task(cell.level.run, (request,), *callbacks)
                self._scheduler.add(task, seed - self._grid.seeds[0])

    def _finish(self, cell: Cell, seed: int, measurements: Measurements) -> None:
        self._folder.add_measurements(cell, seed, measurements)
        self._folder.append_run(self._row(cell, seed))
        self._progress.count_run(failed=False)

    def _fail(self, cell: Cell, seed: int, cause: str) -> None:
        self._failures[cell, seed] = cause
        self._folder.append_run(self._row(cell, seed))
        self._progress.count_run(failed=True)

    def _fail_cells(self, cells: list[Cell], stage: str, cause: str) -> None:
        for cell in cells:
            for seed in self._missing[cell]:
                self._fail(cell, seed, f"{stage}: {cause}")

    def _rows(self) -> Iterator[Row]:
        """Yields the row of each run that has ended."""
        for cell, seed in product(self._grid.cells, self._grid.seeds):
            if (cell, seed) in self._failures or self._folder.measurements(cell, seed):
                yield self._row(cell, seed)

    def _row(self, cell: Cell, seed: int) -> Row:
        row: Row = dict.fromkeys(self._columns)
        row.update(cell.values, law=cell.law.name, robots=cell.variant.scenario.robots)
        row.update(level=cell.level.name, seed=seed, law_digest=cell.law.digest)
        if bounds := self._folder.bounds(cell.variant):
            row.update(bounds._asdict())
        if figures := self._folder.design(cell):
            row.update(figures._asdict(), policy=policy_path(cell))
        if cell.level.has_bodies:
            row["step"] = None
        if (cause := self._failures.get((cell, seed))) is not None:
            row.update(status=FAILED, error=cause)
        elif measurements := self._folder.measurements(cell, seed):
            row.update(measurements._asdict())
            row["status"] = UNSETTLED if measurements.settling_time is None else SETTLED
        return row


def _grouped(cells: list[Cell], key: Callable[[Cell], str]) -> list[list[Cell]]:
    groups: dict[str, list[Cell]] = {}
    for cell in cells:
        groups.setdefault(key(cell), []).append(cell)
    return list(groups.values())
