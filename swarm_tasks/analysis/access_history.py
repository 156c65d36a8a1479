"""When areas were closed, ways were blocked and regions were cut off during a run.

All times are in s from the run's start.
"""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from swarm_tasks.analysis.history import Event, RunSpan
from swarm_tasks.analysis.recording import SwarmLog
from swarm_tasks.arrays import Array
from swarm_tasks.drawing.access_text import (
    Record,
    blockage_record,
    closure_record,
    describe_blockage,
    describe_closure,
    unreachable_faults,
    unreachable_record,
)
from swarm_tasks.topics import AccessReport

_Key = TypeVar("_Key", bound=Hashable)


class Period(NamedTuple):
    """The time for which a record held. `end` is inf if it still held at the run's end."""

    start: float
    end: float
    record: Record

    def to_data(self) -> Record:
        """Returns the record with its `start` and `end`, as in summary.json."""
        end = round(self.end, 3) if math.isfinite(self.end) else None
        return {**self.record, "start": round(self.start, 3), "end": end}


def merged_intervals(intervals: Iterable[Sequence[float]]) -> Array:
    """Returns the union of (start, end) pairs as disjoint intervals in order, shape (n, 2)."""
    merged: list[list[float]] = []
    for start, end in sorted(map(tuple, intervals)):
        if merged and start <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], end)
        else:
            merged.append([start, end])
    return np.array(merged, dtype=float).reshape(-1, 2)


class AccessHistory:
    """The periods of a run's closed areas, blockages and unreachable regions.

    They come from the access topic. If the bag lacks that topic, there are no periods, and the
    intervals are those in which any heartbeat held a closed area or a blockage.
    """

    def __init__(self, log: SwarmLog, span: RunSpan) -> None:
        self._end = span.end
        self._reports = [(float(span.seconds(time)), report) for time, report in log.access]
        self.closures = [
            Period(start, end, closure_record(*area))
            for start, end, area in self._spans(lambda report: report.closures.closed.items())
        ]
        self.blockages = self._blockage_periods()
        self.unreachable = [
            Period(start, end, unreachable_record(region))
            for start, end, region in self._spans(lambda report: report.unreachable)
        ]
        in_heartbeats = [] if log.access else list(self._barriers_in_heartbeats(log, span))
        #: Whether there were barriers, but the bag lacks the access topic.
        self.is_incomplete = bool(in_heartbeats)
        #: The intervals with any closed area or blockage, shape (n, 2).
        self.with_barriers = merged_intervals(
            [*in_heartbeats, *(period[:2] for period in (*self.closures, *self.blockages))]
        )
        altered = self._spans(lambda report: [True] if _alters_rates(report) else [])
        #: The intervals in which the robots rightly used other rates than the policy's.
        self.with_altered_rates = merged_intervals(
            [*in_heartbeats, *(each[:2] for each in altered)]
        )

    def had_barriers(self, start: float, end: float) -> bool:
        """Returns whether there was a closed area or a blockage between two times."""
        starts, ends = self.with_barriers.T
        return bool(((starts <= end) & (ends > start)).any())

    def events(self, swarm: str) -> Iterator[Event]:
        """Yields an event for the start and for the end of each period."""
        for start, end, closure in self.closures:
            yield Event(start, "closed", closure["name"], describe_closure(closure))
            if end < math.inf and not _continues(self.closures, end, closure, "name"):
                yield Event(end, "reopened", closure["name"])
        for start, end, blockage in self.blockages:
            yield Event(start, "blockage", swarm, describe_blockage(blockage))
            if end < math.inf and not _continues(self.blockages, end, blockage, "position"):
                yield Event(end, "blockage gone", swarm, describe_blockage(blockage))
        for start, end, region in self.unreachable:
            yield Event(start, "cut off", region["region"], unreachable_faults([region])[0])
            if end < math.inf and not _continues(self.unreachable, end, region, "region"):
                detail = "it can be reached again, or has the robots that it needs"
                yield Event(end, "no longer cut off", region["region"], detail)

    def _spans(
        self, keys_of: Callable[[AccessReport], Iterable[_Key]]
    ) -> list[tuple[float, float, _Key]]:
        """Returns the start, end and key of each unbroken time for which the reports had a key."""
        spans = []
        started: dict[_Key, float] = {}
        for time, report in self._reports:
            if time > self._end:
                break
            time = max(time, 0.0)
            current = {key: started.get(key, time) for key in keys_of(report)}
            spans += [(start, time, key) for key, start in started.items() if key not in current]
            started = current
        spans += [(start, math.inf, key) for key, start in started.items()]
        return sorted((span for span in spans if span[1] > span[0]), key=lambda span: span[0])

    def _blockage_periods(self) -> list[Period]:
        """Returns the blockages. A confirmation begins a new period, but a further witness not."""
        periods = []
        for start, end, key in self._spans(lambda report: [each[:2] for each in report.blockages]):
            reported = next(
                each
                for time, report in self._reports
                if time >= start or not start
                for each in report.blockages
                if each[:2] == key
            )
            periods.append(Period(start, end, blockage_record(reported)))
        return periods

    def _barriers_in_heartbeats(self, log: SwarmLog, span: RunSpan) -> Iterator[Sequence[float]]:
        for robot in log.robots.values():
            limits = span.seconds([*robot.times, robot.last_received]).tolist()
            for index, heartbeat in enumerate(robot.heartbeats()):
                if heartbeat.blockages or heartbeat.closures.closed:
                    yield limits[index : index + 2]


def _alters_rates(report: AccessReport) -> bool:
    """Returns whether edges are closed for all robots, or may be closed for a lone witness."""
    has_lone_witness = not all(each.confirmed for each in report.blockages)
    return bool(report.closed_edges or report.unreachable or has_lone_witness)


def _continues(periods: Iterable[Period], time: float, record: Record, key: str) -> bool:
    """Returns whether a period with the same `key` as `record` begins at `time`."""
    return any(period.start == time and period.record[key] == record[key] for period in periods)
