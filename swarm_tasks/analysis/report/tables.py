"""Tidy CSV tables: one observation a row, times in seconds from the start."""

from __future__ import annotations

import csv
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from swarm_tasks.analysis.run import Run
from swarm_tasks.files import claim_folder

if TYPE_CHECKING:
    from swarm_tasks.analysis.result import Analysis

#: A header, then the rows.
Table = Iterable[Sequence[object]]

NAMES = ("counts", "moves", "poses", "edges", "stretches", "events")

_SPREAD = ("samples", "median", "p95", "max")
_NESTED = {
    "travel_time": _SPREAD,
    "distance_per_robot": _SPREAD,
    "count_age": _SPREAD,
    "closest_approach": ("distance", "time"),
}
_PER_REGION = ("initial", "target", "final", "final_by_decision", "final_by_position", "edges")


def _cell(value: object) -> object:
    if isinstance(value, str):
        # A spreadsheet would run such a name as a formula; the apostrophe tells it that it is text.
        risky = value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
        return ("'" if risky else "") + value.replace("\0", "")
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    return str(value).lower() if isinstance(value, bool) else value


def write_tables(folder: str | Path, tables: Mapping[str, Table]) -> list[Path]:
    folder = claim_folder(folder, [f"{name}.csv" for name in tables])
    paths = [folder / f"{name}.csv" for name in tables]
    for path, rows in zip(paths, tables.values(), strict=True):
        with path.open("x", newline="", encoding="utf-8", errors="backslashreplace") as stream:
            csv.writer(stream).writerows(map(_cell, row) for row in rows)
    return paths


def from_records(records: Sequence[Mapping[str, object]]) -> Table:
    return [list(records[0]), *(list(record.values()) for record in records)] if records else []


def stretch_records(summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each stretch's single figures, flat."""
    records = []
    for number, stretch in enumerate(summary["stretches"], 1):
        record = {"stretch": number}
        for key, value in stretch.items():
            if key in _NESTED:
                record |= {f"{key}_{part}": value and value[part] for part in _NESTED[key]}
            elif key not in _PER_REGION:
                record[key] = value
        records.append(record)
    return records


def run_tables(analysis: Analysis, run: Run) -> dict[str, Table]:
    edges = [
        {"stretch": number, **edge}
        for number, stretch in enumerate(analysis.summary["stretches"], 1)
        for edge in stretch["edges"]
    ]
    tables = (
        _counts(analysis),
        _moves(run),
        _poses(run),
        from_records(edges),
        from_records(stretch_records(analysis.summary)),
        [("time", "event", "subject", "detail"), *run.events],
    )
    return dict(zip(NAMES, tables, strict=True))


def _counts(analysis: Analysis) -> Iterator[Sequence[object]]:
    yield "time", "region", "by_decision", "by_position", "target", "mean_field"
    placed = analysis.counts_by_position
    arrays = (
        analysis.counts,
        np.broadcast_to(np.nan, analysis.counts.shape) if placed is None else placed,
        analysis.target,
        analysis.mean_field.round(3),
    )
    for row, time in enumerate(analysis.times.tolist()):
        for values in zip(analysis.regions, *(a[row].tolist() for a in arrays), strict=True):
            yield time, *values


def _moves(run: Run) -> Iterator[Sequence[object]]:
    yield "time", "robot", "source", "target", "moves", "travel_time"
    names = (*run.scenario.regions, "")
    for row in np.argsort(run.moves["time"], kind="stable"):
        time, source, target, moves, travel = run.moves[row].tolist()
        yield time, run.robots[run.movers[row]].name, names[source], names[target], moves, travel


def _poses(run: Run) -> Iterator[Sequence[object]]:
    yield "time", "robot", "x", "y", "yaw", "region"
    names = (*run.scenario.regions, "")
    for robot in run.robots:
        if track := robot.track:
            places = np.full(len(track.times), -1) if robot.places is None else robot.places
            samples = zip(track.times.tolist(), track.poses.tolist(), places.tolist(), strict=True)
            for time, (x, y, yaw), place in samples:
                yield time, robot.name, x, y, math.remainder(yaw, math.tau), names[place]
