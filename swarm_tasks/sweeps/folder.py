"""The output folder of a sweep, which also holds what the sweep needs to go on where it stopped."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from swarm_tasks.drawing.tables import csv_bytes, from_records
from swarm_tasks.errors import InputError
from swarm_tasks.files import make_output_folder, write_atomically
from swarm_tasks.sweeps.grid import Cell, Grid, Variant, digest_of
from swarm_tasks.sweeps.journal import Journal
from swarm_tasks.sweeps.levels import Measurements
from swarm_tasks.sweeps.manifest import FORMAT, FORMAT_KEY, fixed_inputs
from swarm_tasks.sweeps.preparation import Bounds, DesignFigures

RUNS = "runs.csv"
SUMMARY = "summary.csv"
REPORT = "report.html"
FIGURES = "figures"
_MANIFEST = "sweep.json"
_JOURNAL = "journal.jsonl"
_POLICIES = "policies"

_Record = TypeVar("_Record", Bounds, DesignFigures, Measurements)


def policy_path(cell: Cell) -> str:
    """Returns the path of a cell's policy within the folder."""
    return f"{_POLICIES}/{cell.design_name}.json"


class SweepFolder:
    """A folder that is new, or that holds an earlier part of the same sweep. Close it after use.

    The journal is the only source of results, so a spreadsheet may save runs.csv without harm. It
    holds no failures, so the next start tries those runs again.

    The constructor raises InputError if the folder holds files that the sweep would overwrite, or
    runs that were made from other inputs. It then leaves the folder as it was.
    """

    def __init__(self, path: Path, grid: Grid, manifest: Mapping[str, Any]) -> None:
        self.path = path
        self._grid = grid
        text = json.dumps(manifest, indent=1)
        if not _holds_sweep(path):
            outputs = (RUNS, SUMMARY, REPORT, FIGURES, _MANIFEST, _JOURNAL, _POLICIES)
            make_output_folder(path, outputs)
            write_atomically(path / _MANIFEST, text)  # first, since it marks the folder as ours
        self._journal = Journal(path / _JOURNAL)
        try:
            self._record_inputs()
            write_atomically(path / _MANIFEST, text)
            self._remove_report()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._journal.close()

    @property
    def stored_runs(self) -> int:
        """The number of runs in the journal, including any that are outside this grid."""
        return sum(key.startswith("run ") for key in self._journal.entries)

    def bounds(self, variant: Variant) -> Bounds | None:
        return self._stored(Bounds, self._bounds_key(variant))

    def add_bounds(self, variant: Variant, bounds: Bounds) -> None:
        self._journal.add(self._bounds_key(variant), bounds._asdict())

    def design(self, cell: Cell) -> DesignFigures | None:
        return self._stored(DesignFigures, self._design_key(cell))

    def policy_text(self, cell: Cell) -> str | None:
        """Returns the text of a cell's policy, or None unless its file is as it was designed."""
        try:
            text = (self.path / policy_path(cell)).read_text(encoding="utf-8")
        except (OSError, ValueError):
            return None
        is_intact = digest_of(text) == self._journal.entries.get(f"policy {cell.design_name}")
        return text if is_intact else None

    def add_design(self, cell: Cell, policy_text: str, figures: DesignFigures) -> None:
        write_atomically(self.path / policy_path(cell), policy_text)
        self._journal.add(f"policy {cell.design_name}", digest_of(policy_text))
        self._journal.add(self._design_key(cell), figures._asdict())

    def measurements(self, cell: Cell, seed: int) -> Measurements | None:
        return self._stored(Measurements, f"run {cell.key} {seed}")

    def add_measurements(self, cell: Cell, seed: int, measurements: Measurements) -> None:
        # A law's file is fixed only from its first run on, so a broken file can still be mended.
        law_key = f"law {cell.law.name}"
        if cell.law.digest and law_key not in self._journal.entries:
            self._journal.add(law_key, cell.law.digest)
        self._journal.add(f"run {cell.key} {seed}", measurements._asdict())

    def write_runs(self, columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> None:
        """Replaces runs.csv."""
        write_atomically(
            self.path / RUNS, csv_bytes([columns, *(list(row.values()) for row in rows)])
        )

    def append_run(self, row: Mapping[str, object]) -> None:
        """Adds a row to runs.csv, so that the file is of use while the sweep is running."""
        with (self.path / RUNS).open("ab") as stream:
            stream.write(csv_bytes([list(row.values())]))

    def write_report(
        self, summary: Sequence[Mapping[str, object]], page: str, figures: Mapping[str, bytes]
    ) -> None:
        """Writes summary.csv, the page, and the `figures`, which are given by their file names."""
        self._journal.add("figures", list(figures))
        write_atomically(self.path / SUMMARY, csv_bytes(from_records(summary)))
        for name, content in figures.items():
            write_atomically(self.path / FIGURES / name, content)
        write_atomically(self.path / REPORT, page)

    def _remove_report(self) -> None:
        """Removes what `write_report` wrote, which would no longer agree with runs.csv."""
        for name in (REPORT, SUMMARY):
            (self.path / name).unlink(missing_ok=True)
        for name in self._journal.entries.get("figures", ()):
            (self.path / FIGURES / Path(name).name).unlink(missing_ok=True)

    def _record_inputs(self) -> None:
        """Raises InputError if the folder has runs, and an input of theirs has changed."""
        entries = self._journal.entries
        earlier = entries.get("inputs", {}) if self.stored_runs else {}
        inputs = fixed_inputs(self._grid)
        for name, value in inputs.items():
            if earlier.get(name, value) != value:
                raise InputError(
                    f"{name} has changed since the runs in {self.path} were made; "
                    "choose another output folder"
                )
        for law in self._grid.laws:
            if entries.get(f"law {law.name}", law.digest) != law.digest:
                raise InputError(
                    f"{law.name}.py has changed since its runs in {self.path} were made; choose "
                    "another output folder, or rename the file to keep the runs of the other laws"
                )
        if entries.get("inputs") != earlier | inputs:
            self._journal.add("inputs", earlier | inputs)

    def _bounds_key(self, variant: Variant) -> str:
        return f"bounds {variant.digest} {self._grid.duration}"

    def _design_key(self, cell: Cell) -> str:
        return f"design {cell.design_name} {self._grid.duration}"

    def _stored(self, kind: type[_Record], key: str) -> _Record | None:
        fields = self._journal.entries.get(key)
        if isinstance(fields, dict) and tuple(fields) == kind._fields:
            return kind(**fields)
        return None


def _holds_sweep(path: Path) -> bool:
    """Returns whether a sweep has written to the folder. Raises InputError if it cannot go on."""
    try:
        version = json.loads((path / _MANIFEST).read_bytes())[FORMAT_KEY]
    except (OSError, ValueError, TypeError, KeyError):
        return False
    if version != FORMAT:
        raise InputError(f"{path} holds a sweep of another release; choose another output folder")
    if os.path.lexists(path / RUNS) and not os.path.lexists(path / _JOURNAL):
        raise InputError(
            f"{path} holds {RUNS} without its {_JOURNAL}, so the sweep cannot go on; "
            "choose another output folder"
        )
    return True
