"""Tidy CSV tables: one observation a row, times in seconds from the start."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from swarm_tasks.analysis.metrics import Metrics
from swarm_tasks.analysis.run import Run
from swarm_tasks.drawing.tables import Table, from_records

_SPREAD = ("samples", "median", "p95", "max")
_NESTED = {
    "travel_time": _SPREAD,
    "distance_per_robot": _SPREAD,
    "count_age": _SPREAD,
    "closest_approach": ("distance", "time"),
    "dispatcher": ("time", "distance"),
    "rate_factors": ("low", "high"),
}
_PER_REGION = ("initial", "target", "final", "final_by_decision", "final_by_position", "edges")


def stretch_records(summary: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Each stretch's single figures, flat."""
    records = []
    for number, stretch in enumerate(summary["stretches"], 1):
        record = {"stretch": number}
        for key, value in stretch.items():
            if key in _NESTED:
                record |= {f"{key}_{part}": value and value[part] for part in _NESTED[key]}
            elif key not in (*_PER_REGION, "no_bounds"):
                record[key] = value
        closest = stretch["closest_approach"]
        record["closest_approach_uncertainty"] = closest and closest["uncertainty"]
        records.append(record)
    return records


def run_tables(metrics: Metrics) -> dict[str, Table]:
    edges = [
        {"stretch": number, **edge}
        for number, stretch in enumerate(metrics.summary["stretches"], 1)
        for edge in stretch["edges"]
    ]
    return {
        "counts": _counts(metrics),
        "moves": _moves(metrics.run),
        "poses": _poses(metrics.run),
        "edges": from_records(edges),
        "stretches": from_records(stretch_records(metrics.summary)),
        "events": [("time", "event", "subject", "detail"), *metrics.run.events],
    }


def _counts(metrics: Metrics) -> Iterator[Sequence[object]]:
    yield "time", "region", "by_decision", "by_position", "target", "mean_field"
    run = metrics.run
    placed = run.placed if run.located else np.broadcast_to(np.nan, run.counts.shape)
    arrays = (run.counts, placed, run.target, metrics.mean_field.round(3))
    for row, time in enumerate(run.times.tolist()):
        for values in zip(run.scenario.regions, *(a[row].tolist() for a in arrays), strict=True):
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
