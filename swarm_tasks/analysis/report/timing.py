"""Puts a summary's times into words: what each counts from, and how much of it was a stop."""

import math
from dataclasses import dataclass

import numpy as np

from swarm_tasks.analysis.metrics.remarks import format_period
from swarm_tasks.analysis.metrics.summary import JsonObject
from swarm_tasks.analysis.run import NEW_KINDS, NEW_REGIONS, RECORDING, START
from swarm_tasks.analysis.stops import stopped_time
from swarm_tasks.drawing.tables import join_truncated

_ORIGINS = {
    START: "when the swarm was first started",
    RECORDING: "which is that of the recording, because the swarm's own start is not in it",
    NEW_REGIONS: "when the swarm got its present regions",
    NEW_KINDS: "when the swarm got its present kinds",
}


@dataclass(frozen=True)
class _Tuning:
    #: The most stops that the verdict lists, so that it stays short. The events have them all.
    max_listed_stops: int = 6


_TUNING = _Tuning()


def is_stopped_at_end(results: JsonObject) -> bool:
    """Returns whether a run or a stretch ended during a stop."""
    return any(stop["end"] is None for stop in results.get("stops", ()))


def describe_stops(summary: JsonObject) -> str:
    """Returns when and for how long a run was stopped, without a full stop, or "" if it was not."""
    stops = summary.get("stops")
    if not stops:
        return ""
    periods = [format_period(stop, decimals=1) for stop in stops]
    total = f"{summary['stopped_time']:.1f} s"
    if len(stops) == 1:
        text = f"the swarm was stopped for {total}, {periods[0]}"
    else:
        listed = join_truncated(periods, _TUNING.max_listed_stops)
        text = f"the swarm was stopped {len(stops)} times, for {total} in all: {listed}"
    if is_stopped_at_end(summary):
        text += ". It was still stopped when the run ended"
    return text


def stop_sentences(summary: JsonObject) -> list[str]:
    """Returns the sentences on a run's stops and on the times that include them, if it had any."""
    if not (stops := describe_stops(summary)):
        return []
    return [
        f"{stops[0].upper()}{stops[1:]}.",
        "The clock runs on during a stop, so every measured time includes the stops within it.",
        "The central planner's and the dispatcher's times include none.",
    ]


def origin_sentences(summary: JsonObject) -> list[str]:
    """Returns the sentences that say what a run's times count from."""
    sentences = [
        f"Times count from the run's start, {_ORIGINS[summary.get('time_origin', START)]}."
    ]
    if len(summary["stretches"]) > 1:
        sentences.append(
            "Each later stretch also gives its times from its own beginning, as its baselines do."
        )
    return sentences


def describe_moment(stretch: JsonObject, elapsed: float) -> str:
    """Returns the moment `elapsed` s into a stretch, with its origin and the stops before it.

    An example is `at 14.0 s, 2.0 s after the retarget, including 1.0 s stopped`.
    """
    start, began_with = stretch["start"], stretch.get("began_with", START)
    text = f"{elapsed:.1f} s after the {began_with}"
    if start:
        text = f"at {start + elapsed:.1f} s, {text}"
    stops = [
        (stop["start"], math.inf if stop["end"] is None else stop["end"])
        for stop in stretch.get("stops", ())
    ]
    if stopped := round(stopped_time(np.reshape(stops, (-1, 2)), start, start + elapsed), 1):
        text += f", including {stopped:.1f} s stopped"
    return text
