"""The function `sweep`."""

import contextlib
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from swarm_tasks.drawing.tables import format_count
from swarm_tasks.errors import InputError
from swarm_tasks.inputs.values import read_integer
from swarm_tasks.sweeps.folder import SweepFolder
from swarm_tasks.sweeps.grid import Grid
from swarm_tasks.sweeps.levels import LEVEL_TUNING
from swarm_tasks.sweeps.manifest import manifest_of
from swarm_tasks.sweeps.result import SweepResult
from swarm_tasks.sweeps.runner import SweepRunner
from swarm_tasks.sweeps.workers import WorkerPool, available_cores


@dataclass(frozen=True)
class _Tuning:
    #: The tasks that are submitted at once, for each job. With more than one, a worker that ends a
    #: task need not wait while its result is stored.
    submitted_per_job: int = 2
    #: The tasks that are submitted at once to an executor of unknown size. It must exceed the
    #: cores of a cluster, and more would only fill the executor's memory.
    max_submitted: int = 4096


_TUNING = _Tuning()


def sweep(
    scenario: str | os.PathLike[str],
    *,
    law: str | os.PathLike[str] | Iterable[str | os.PathLike[str]] | None = None,
    robots: int | Iterable[int | str] | None = None,
    vary: Mapping[str, Any] | Iterable[tuple[str, Any]] | None = None,
    level: str | Iterable[str] | None = "jump",
    runs: int | str = 20,
    seed: int | str = 1,
    duration: float | str | None = None,
    as_published: bool = False,
    out: str | os.PathLike[str] | None = None,
    jobs: int | str | None = None,
    executor: Executor | None = None,
    progress: Callable[[str], None] | None = None,
) -> SweepResult:
    """Runs every combination of laws, swarm sizes, varied keys and levels with the same seeds.

    Returns a row for each run, and the medians of each combination. A run that fails is a row with
    its cause. Bad input raises InputError before any run.

    Args:
        scenario: the path of a scenario file, or the name of a bundled scenario.
        law: one or several laws, as names or as paths of law files; by default the scenario's.
        robots: one or several swarm sizes; by default the scenario's.
        vary: the values of each key to vary, such as `{"latency": [0.3, 0.6]}`. A key is one of a
            scenario file, or `count_loss`, `count_delay` or `count_noise`.
        level: one or several of `jump`, `bodies` and `nodes`.
        runs: the number of runs of each combination.
        seed: the seed of each combination's first run. The next runs have the next integers.
        duration: the time limit of a run in s; by default a limit that suits the scenario.
        as_published: whether the paper's laws keep their own rates. By default they are scaled so
            that their peak rate is `max_rate`.
        out: the folder for the tables, the page and the figures. A sweep that the folder already
            holds goes on where it stopped. By default nothing is saved.
        jobs: the number of cores to use; by default all of this computer's, or of the `executor`.
        executor: any `concurrent.futures.Executor`, which is left open. By default the sweep starts
            and ends its own worker processes.
        progress: called now and then with a line of text.
    """
    if not isinstance(scenario, str | os.PathLike):
        raise InputError(f"scenario: expected a path or a name, got {type(scenario).__name__}")
    if isinstance(vary, str):
        raise InputError(f"vary: expected a mapping such as {{'latency': [1, 2]}}, got {vary!r}")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"executor: expected a concurrent.futures.Executor, got {type(executor).__name__}; "
            "for Dask, pass client.get_executor()"
        )
    grid = Grid(
        scenario,
        laws=law,
        robots=robots,
        vary=vary.items() if isinstance(vary, Mapping) else vary or (),
        levels=level,
        runs=runs,
        seed=seed,
        duration=duration,
        as_published=as_published,
    )
    job_count = None if jobs is None else read_integer(jobs, "jobs", 1)
    if executor is None:
        for each in grid.levels:
            each.require_installed()
        job_count = job_count or available_cores()
    max_submitted = _TUNING.submitted_per_job * job_count if job_count else _TUNING.max_submitted
    show = progress or (lambda line: None)
    saved_in = None if out is None else Path(out).expanduser()
    manifest = manifest_of(grid, saved_in)

    with contextlib.ExitStack() as stack:
        path = saved_in or stack.enter_context(tempfile.TemporaryDirectory())
        folder = stack.enter_context(contextlib.closing(SweepFolder(Path(path), grid, manifest)))
        show(
            f"{grid.base.scenario.name}: {format_count(len(grid.cells), 'combination')} × "
            f"{format_count(len(grid.seeds), 'run')}" + (f", in {saved_in}" if saved_in else "")
        )
        with _workers(executor, job_count) as workers:
            runner = SweepRunner(grid, folder, workers, show)
            rows = runner.run(max_submitted, _max_on_wall_clock(job_count, executor is None))
        result = SweepResult(grid, rows, manifest, saved_in)
        if saved_in:
            folder.write_report(result.summary, *result.rendered())
    return result


@contextlib.contextmanager
def _workers(executor: Executor | None, jobs: int | None) -> Iterator[Executor]:
    """Yields the user's executor, or else a pool whose processes end with the block."""
    if executor is not None:
        yield executor
        return
    pool = WorkerPool(jobs or 1)
    try:
        yield pool
    finally:
        pool.abort()


def _max_on_wall_clock(jobs: int | None, on_this_computer: bool) -> int:
    """Returns how many runs on the wall clock may go on at once without delaying each other."""
    cores = min(jobs or 1, available_cores()) if on_this_computer else jobs or 1
    return max(cores // LEVEL_TUNING.cores_per_wall_clock_run, 1)
