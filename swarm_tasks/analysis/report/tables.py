"""Builds a run's CSV tables, with one observation in each row. Times are in s from the start."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from swarm_tasks.analysis.metrics import Metrics
from swarm_tasks.analysis.run import Run
from swarm_tasks.drawing.tables import Table, from_records

_PERCENTILE_KEYS = ("samples", "median", "p95", "max")
#: The keys of a stretch whose values are objects, and the keys within them that get a column.
_NESTED_KEYS = {
    "travel_time": _PERCENTILE_KEYS,
    "distance_per_robot": _PERCENTILE_KEYS,
    "count_age": _PERCENTILE_KEYS,
    "closest_approach": ("distance", "time"),
    "dispatcher": ("time", "distance"),
    "rate_factors": ("low", "high"),
}
#: The keys of a stretch whose values do not fit into one cell.
_OMITTED_KEYS = (
    "initial",
    "target",
    "final",
    "final_by_decision",
    "final_by_position",
    "edges",
    "no_bounds",
    "stops",
    *("priority", "places", "kinds"),
)
#: The keys of a stretch whose columns come last, so that released columns keep their place.
_LAST_KEYS = (
    *("unchecked_time", "stopped_time", "fully_staffed", "began_with"),
    *("unchecked_cause", "peak_rate", "max_rate", "task_distance"),
)


def stretch_records(summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Returns a flat record of each stretch's scalar results."""
    records = []
    for number, stretch in enumerate(summary["stretches"], 1):
        record: dict[str, Any] = {"stretch": number}
        for key, value in stretch.items():
            if key in _NESTED_KEYS:
                record |= {f"{key}_{part}": value and value[part] for part in _NESTED_KEYS[key]}
            elif key not in _OMITTED_KEYS:
                record[key] = value
        closest = stretch["closest_approach"]
        record["closest_approach_uncertainty"] = closest and closest["uncertainty"]
        for key in _LAST_KEYS:
            record[key] = record.pop(key, None)
        records.append(record)
    return records


def edge_records(summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Returns a flat record for each edge in each stretch."""
    return [
        {"stretch": number, **edge}
        for number, stretch in enumerate(summary["stretches"], 1)
        for edge in stretch["edges"]
    ]


def run_tables(metrics: Metrics) -> dict[str, Table]:
    """Returns all tables by name. The large tables are generators, to be read only once."""
    run, summary = metrics.run, metrics.summary
    tables: dict[str, Table] = {
        "counts": _count_rows(metrics),
        "moves": _move_rows(run),
        "poses": _pose_rows(run),
        "edges": from_records(edge_records(summary)),
        "stretches": from_records(stretch_records(summary)),
        "events": [("time", "event", "subject", "detail"), *run.events],
    }
    if any(stretch["places"] for stretch in summary["stretches"]):
        tables["places"] = _place_rows(summary)
    if summary["kinds"]:
        tables["kinds"] = from_records(kind_records(summary))
        tables["robots"] = [("robot", "kind"), *((r.name, run.kind_name(r)) for r in run.robots)]
        tables["kind_counts"] = _kind_count_rows(run)
        tables["filled"] = _filled_rows(run)
    return tables


def kind_records(summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Returns a flat record for each kind in each stretch."""
    return [
        {"stretch": number, **kind, "traits": " ".join(kind["traits"])}
        for number, stretch in enumerate(summary["stretches"], 1)
        for kind in stretch.get("kinds", ())
    ]


def _place_rows(summary: Mapping[str, Any]) -> Iterator[Sequence[object]]:
    yield "stretch", "region", "rank", "trait", "wanted", "open"
    for number, stretch in enumerate(summary["stretches"], 1):
        for each in stretch["places"]:
            for trait, wanted in each["wanted"].items():
                yield (
                    number,
                    each["region"],
                    each["rank"],
                    trait,
                    wanted,
                    each["open"].get(trait, 0),
                )


def _rows_by_time(
    run: Run, labels: Sequence[Sequence[str]], arrays: Sequence[np.ndarray]
) -> Iterator[Sequence[object]]:
    """Yields a row for each sample and each of `labels`, which name the arrays' other axes."""
    for row, time in enumerate(run.times.tolist()):
        columns = (array[row].ravel().tolist() for array in arrays)
        for label, *values in zip(product(*labels), *columns, strict=True):
            yield time, *label, *values


def _if_positions(run: Run, counts: np.ndarray) -> np.ndarray:
    """Returns counts by position, or NaN in their place if the bag has no poses."""
    return counts if run.has_positions else np.broadcast_to(np.nan, counts.shape)


def _kind_count_rows(run: Run) -> Iterator[Sequence[object]]:
    yield "time", "region", "kind", "by_decision", "by_position"
    arrays = run.kind_counts, _if_positions(run, run.kind_counts_by_position)
    yield from _rows_by_time(run, [run.scenario.regions, list(run.scenario.kind_index)], arrays)


def _filled_rows(run: Run) -> Iterator[Sequence[object]]:
    yield "time", "region", "by_decision", "by_position", "target"
    arrays = run.filling.by_decision, _if_positions(run, run.filling.by_position), run.target
    yield from _rows_by_time(run, [run.scenario.regions], arrays)


def _count_rows(metrics: Metrics) -> Iterator[Sequence[object]]:
    yield "time", "region", "by_decision", "by_position", "target", "mean_field", "staff", "needed"
    run, staffing = metrics.run, metrics.staffing
    unknown = np.broadcast_to(np.nan, run.counts.shape)
    by_position = _if_positions(run, run.counts_by_position)
    staff_and_needed = (staffing.staff, staffing.needed) if staffing else (unknown, unknown)
    arrays = (run.counts, by_position, run.target, metrics.mean_field.round(3), *staff_and_needed)
    yield from _rows_by_time(run, [run.scenario.regions], arrays)


def _move_rows(run: Run) -> Iterator[Sequence[object]]:
    yield "time", "robot", "source", "target", "moves", "travel_time"
    names = (*run.scenario.regions, "")  # the index −1 means no region
    for row in np.argsort(run.moves["time"], kind="stable"):
        time, source, target, moves, travel = run.moves[row].tolist()
        robot = run.robots[run.move_robots[row]]
        yield time, robot.name, names[source], names[target], moves, travel


def _pose_rows(run: Run) -> Iterator[Sequence[object]]:
    yield "time", "robot", "x", "y", "yaw", "region"
    names = (*run.scenario.regions, "")  # the index −1 means no region
    for robot in run.robots:
        if track := robot.track:
            regions = robot.track_regions
            if regions is None:
                regions = np.full(len(track.times), -1)
            samples = zip(track.times.tolist(), track.poses.tolist(), regions.tolist(), strict=True)
            for time, (x, y, yaw), region in samples:
                yield time, robot.name, x, y, math.remainder(yaw, math.tau), names[region]
