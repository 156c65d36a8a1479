"""Builds a run's CSV tables, with one observation in each row. Times are in s from the start."""

import math
from collections.abc import Iterator, Mapping, Sequence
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
)
#: The keys of a stretch whose columns come last, so that released columns keep their place.
_LAST_KEYS = (
    *("unchecked_time", "stopped_time", "fully_staffed", "began_with"),
    *("unchecked_cause", "peak_rate", "max_rate"),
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
    return {
        "counts": _count_rows(metrics),
        "moves": _move_rows(metrics.run),
        "poses": _pose_rows(metrics.run),
        "edges": from_records(edge_records(metrics.summary)),
        "stretches": from_records(stretch_records(metrics.summary)),
        "events": [("time", "event", "subject", "detail"), *metrics.run.events],
    }


def _count_rows(metrics: Metrics) -> Iterator[Sequence[object]]:
    yield "time", "region", "by_decision", "by_position", "target", "mean_field", "staff", "needed"
    run, staffing = metrics.run, metrics.staffing
    unknown = np.broadcast_to(np.nan, run.counts.shape)
    by_position = run.counts_by_position if run.has_positions else unknown
    staff_and_needed = (staffing.staff, staffing.needed) if staffing else (unknown, unknown)
    arrays = (run.counts, by_position, run.target, metrics.mean_field.round(3), *staff_and_needed)
    for row, time in enumerate(run.times.tolist()):
        columns = (array[row].tolist() for array in arrays)
        for values in zip(run.scenario.regions, *columns, strict=True):
            yield time, *values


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
