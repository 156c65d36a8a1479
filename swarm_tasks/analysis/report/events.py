"""Chooses the rows of a report's table of events, each of which is a moment in the replay."""

from typing import NamedTuple

import numpy as np

from swarm_tasks.analysis.history import Event
from swarm_tasks.analysis.metrics.summary import JsonObject
from swarm_tasks.analysis.presence import PRESENCE_TUNING
from swarm_tasks.analysis.report.fleet_text import describe_wanted
from swarm_tasks.analysis.report.terms import NAMES
from swarm_tasks.analysis.run import Run
from swarm_tasks.control.settling import TOLERANCE
from swarm_tasks.drawing.tables import join_truncated
from swarm_tasks.topics import Duty

#: The times in a stretch's summary that are listed as events, by key, with the event's detail.
_MILESTONES = {
    "settling_time_by_decision": f"from here on, at most {TOLERANCE:.0%} are misplaced by decision",
    "target_reached": "the regions that the robots chose match the target exactly",
    "settling_time": f"from here on, at most {TOLERANCE:.0%} are misplaced by position",
    "arrival_time": "from here on, no robot drives",
}
#: The kind and the detail of the events that a shift has in great numbers.
_ROUTINE = {(Duty.BUSY.label, ""), ("free", f"no longer {Duty.BUSY.label}")}
#: The most regions whose head counts a retarget's row gives, so that the row stays short.
_MAX_REGIONS = 12


class EventRows(NamedTuple):
    """The events to list, in order, and the number of rows that did not fit."""

    rows: list[Event]
    omitted: int


def event_rows(run: Run, summary: JsonObject, limit: int) -> EventRows:
    """Returns at most `limit` rows. The same event for several robots at once takes one row.

    If there are too many, the swarm's own events are kept first, and routine events last.
    """
    events = [
        *(_with_detail(run, summary, event) for event in run.events),
        *_milestones(run, summary),
    ]
    rows = [_merged(group) for group in _groups(sorted(events, key=lambda event: event.time))]

    def rank(index: int) -> tuple[bool, bool]:
        row = rows[index]
        return row.subject != summary["swarm"], (row.kind, row.detail) in _ROUTINE

    kept = sorted(sorted(range(len(rows)), key=rank)[:limit], key=lambda k: (rows[k].time, k))
    return EventRows([rows[index] for index in kept], len(rows) - len(kept))


def _with_detail(run: Run, summary: JsonObject, event: Event) -> Event:
    """Returns the event, with the length of a stop or the head counts or places of a new target."""
    if event.kind == "stopped":
        for start, end in run.stops[run.stops[:, 0] == event.time]:
            length = f"for {end - start:.1f} s" if np.isfinite(end) else "until the end"
            return event._replace(detail=length)
    if event.kind == "new target":
        target = run.target[np.searchsorted(run.times, event.time)]
        counts = [f"{name} {n}" for name, n in zip(run.scenario.regions, target, strict=True)]
        results = summary["stretches"][[each.start for each in run.stretches].index(event.time)]
        places = [f"{each['region']} {describe_wanted(each)}" for each in results["places"]]
        detail = join_truncated(places or counts, _MAX_REGIONS)
        if results["priority"]:
            detail += f"; priority: {join_truncated(results['priority'], _MAX_REGIONS)}"
        return event._replace(detail=detail)
    return event


def _milestones(run: Run, summary: JsonObject) -> list[Event]:
    """Returns an event for each moment that the verdict names."""
    swarm = summary["swarm"]
    events = []
    for stretch, results in zip(run.stretches, summary["stretches"], strict=True):
        for key, detail in _MILESTONES.items():
            if results[key] and (key != "settling_time" or run.has_positions):
                time = _unrounded(run, stretch.start + results[key])
                if key == "arrival_time" and results["task_distance"]:
                    detail += ", except to task goals"
                events.append(Event(time, NAMES[key].lower(), swarm, detail))
        if closest := results["closest_approach"]:
            detail = f"{closest['distance']:.3f} m between {' and '.join(closest['robots'])}"
            events.append(Event(closest["time"], "closest approach", swarm, detail))
    if summary["staffing"] and (time := summary["staffing"]["first_time"]):
        detail = "every region has the robots that it needs, for the first time"
        events.append(Event(_unrounded(run, time), NAMES["fully_staffed"].lower(), swarm, detail))
    return events


def _unrounded(run: Run, time: float) -> float:
    """Returns the time of the sample that the summary has rounded to `time`, if there is one."""
    nearest = float(run.times[np.abs(run.times - time).argmin()])
    return nearest if abs(nearest - time) < 1e-3 else time


def _groups(events: list[Event]) -> list[list[Event]]:
    """Groups the events that happened alike to several robots at about the same time."""
    groups: list[list[Event]] = []
    open_groups: dict[tuple[str, str], list[Event]] = {}
    group_of: dict[str, list[Event]] = {}
    for event in events:
        # A group ends with a member's next event, which its row would otherwise overtake.
        if earlier := group_of.get(event.subject):
            key = earlier[0].kind, earlier[0].detail
            if open_groups.get(key) is earlier:
                del open_groups[key]
        group = open_groups.get((event.kind, event.detail))
        if not group or event.time - group[0].time >= PRESENCE_TUNING.max_skew:
            group = open_groups[event.kind, event.detail] = []
            groups.append(group)
        group.append(event)
        group_of[event.subject] = group
    return groups


def _merged(group: list[Event]) -> Event:
    """Returns a group's row, at the time by which the event had happened to all its robots."""
    first, *others = group
    if not others:
        return first
    return first._replace(time=group[-1].time, subject=f"{first.subject} and {len(others)} more")
