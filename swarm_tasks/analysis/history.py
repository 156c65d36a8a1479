"""One robot's part in a run, from its heartbeats and poses. Times are s from the run's start."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.analysis.presence import GRACE, Sizes
from swarm_tasks.analysis.recording import SECOND, PoseLog, RobotLog
from swarm_tasks.analysis.track import Track, latest
from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.floor.floor import floor_of
from swarm_tasks.robot.state import DUTY_CODES, State
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.topics import FORGET_AFTER, OK, Duty, Heartbeat

#: The agent's states as numbers, and that of a robot which is not heard.
SERVING, TRAVELLING, HALTED, ABSENT = range(4)
NOWHERE = -1

#: A change of region. `moves` is 1 unless heartbeats were missed; `travel` is in s, or NaN.
MOVE = np.dtype(
    [("time", "f8"), ("source", "i4"), ("target", "i4"), ("moves", "i8"), ("travel", "f8")]
)


#: A robot's heartbeats, each where it differs from the one before.
Beats = list[Heartbeat]


class Event(NamedTuple):
    """Something that happened to `subject`: a robot, a process or the swarm."""

    time: float
    kind: str
    subject: str
    detail: str = ""


@dataclass(frozen=True)
class Span:
    """A run within its bag. `zero` is its start in the bag's ns; the rest is in s from there."""

    zero: int
    first_heartbeat: float
    end: float
    #: Where the bag holds nothing, so that a robot's silence means nothing: rows of from and to.
    gaps: Array

    def seconds(self, times: ArrayLike) -> Array:
        return (np.asarray(times, dtype=np.int64) - self.zero) / SECOND

    def lost_at(self, last_heard: float) -> float:
        """When a silence that began then has lasted long enough, the gaps aside."""
        deadline = last_heard + FORGET_AFTER
        for start, end in self.gaps[self.gaps[:, 1] > last_heard]:
            if start >= deadline:
                break
            deadline += end - max(start, last_heard)
        return deadline


class History:
    """`regions`, `states`, `duties` and `on_the_way` hold from each of `times` on.

    `track` may be None. A robot that was only `found_late` counts from the start.
    """

    def __init__(
        self,
        log: RobotLog,
        poses: Mapping[str, PoseLog],
        scenario: Scenario,
        span: Span,
        sizes: Sizes,
        found_late: bool,
    ) -> None:
        distinct = list(log.distinct)
        beats = [distinct[index] for index in log.beats]
        self.name = beats[0].name
        self.events: list[Event] = []
        #: Its last heartbeat, and the moves that it had made when it was first heard.
        self.last = beats[-1]
        self.earlier_moves = log.moves[0]
        self.pose_topics: set[str] = set()

        times = span.seconds(log.times)
        regions = np.array([scenario.index.get(beat.region, NOWHERE) for beat in beats])
        codes = {state.value: code for code, state in enumerate(State)}
        states = np.array([codes.get(beat.state, HALTED) for beat in beats])
        on_the_way = np.array([beat.on_the_way for beat in beats]) & (states == TRAVELLING)
        duties = np.array([DUTY_CODES.get(beat.duty, 0) for beat in beats])
        sources = regions[np.maximum.accumulate((regions >= 0) * np.arange(len(regions)))]
        sources = np.append(regions[0], sources[:-1])
        changed = (sources != regions) & (sources >= 0) & (regions >= 0)
        moves = _decisions(np.array(log.moves), beats, changed)

        # A robot may hear of the start, and act on it, just before the recorder does.
        early = np.logical_or.accumulate((moves > 0) & (times > -GRACE))
        times[early] = np.maximum(times[early], 1e-6)
        if found_late or times[0] <= span.first_heartbeat + GRACE:
            times[0] = min(times[0], 0.0)
        elif times[0] > 0:
            self.events.append(Event(times[0], "joined", self.name))

        #: The faults that it reported after the start, or still had at the end.
        self.faults = [
            f for k, b in enumerate(beats) if times[k] > 0 or b is self.last for f in b.faults
        ]
        self.track = self._track(times, beats, poses, span)
        floor = floor_of(scenario) if scenario.polygons else None
        self.places = floor.locate_all(self.track.poses[:, :2]) if floor and self.track else None
        self.moves = self._moves(times, sources, regions, states, moves)
        self._time_whole_trips(times, moves, on_the_way)
        self.events += self._remarks(times, beats, changed & (moves == 0), scenario)

        ends, losses = self._losses(log, times, beats, span, sizes)
        self.times = np.insert(times, [0, *ends], [-np.inf, *losses])
        self.regions = np.insert(regions, [0, *ends], NOWHERE)
        self.states = np.insert(states, [0, *ends], ABSENT)
        self.duties = np.insert(duties, [0, *ends], 0)
        self.on_the_way = np.insert(on_the_way, [0, *ends], False)

    def region_at(self, times: Array) -> IntArray:
        """Where it counts, by its own decision."""
        return self.regions[latest(self.times, times)]

    def state_at(self, times: Array) -> IntArray:
        return self.states[latest(self.times, times)]

    def duty_at(self, times: Array) -> IntArray:
        return self.duties[latest(self.times, times)]

    def spells(self, duty: Duty, end: float) -> Array:
        """When it had that duty within the run: rows of from and to."""
        on = np.append(self.duties == DUTY_CODES[duty], False)
        edges = np.append(self.times, end)[np.flatnonzero(np.diff(on, prepend=False))]
        spells = edges.clip(0, end).reshape(-1, 2)
        return spells[spells[:, 1] > spells[:, 0]]

    def place_at(self, times: Array) -> IntArray:
        """The region that it stands in, while it counts. With no poses, where it counts."""
        regions = self.region_at(times)
        if self.track is None or self.places is None:
            return regions
        return np.where(regions < 0, NOWHERE, self.places[latest(self.track.times, times)])

    def _losses(
        self, log: RobotLog, times: Array, beats: Beats, span: Span, sizes: Sizes
    ) -> tuple[list[int], list[float]]:
        """Each time that it was lost, and the index of the heartbeat that came after."""
        ends, losses = [], []
        for heard, index in [*log.silences, (log.last_heard, len(times))]:
            silent = float(span.seconds(heard))
            lost, back = span.lost_at(silent), index < len(times)
            if back and beats[index - 1].region and sizes.held(silent, lost, times[index]):
                continue  # only the recorder had lost it
            if lost < (times[index] if back else span.end):
                ends.append(index)
                losses.append(max(lost, times[index - 1]))
                if beats[index - 1].region:
                    self.events.append(Event(lost, "lost", self.name, "it fell silent"))
                if back:
                    self.events.append(Event(times[index], "joined", self.name, "it is back"))
        return ends, losses

    def _moves(
        self, times: Array, sources: IntArray, regions: IntArray, states: IntArray, moves: IntArray
    ) -> np.ndarray:
        at = np.flatnonzero((moves > 0) & (times > 0))
        table = np.zeros(len(at), MOVE)
        table["time"], table["moves"], table["travel"] = times[at], moves[at], np.nan
        table["source"], table["target"] = sources[at], regions[at]
        if (states == TRAVELLING).any():
            serving = np.append(np.flatnonzero(states == SERVING), len(times) - 1)
            end = serving[np.searchsorted(serving[:-1], at)]
            arrived = (states[end] == SERVING) & (regions[end] == regions[at]) & (end > at)
            arrived &= end < np.append(at[1:], len(times))
            table["travel"][arrived] = (times[end] - times[at])[arrived]
        elif self.track and self.places is not None:  # a sender that does not tell its state
            bounds = np.searchsorted(self.track.times, np.append(times[at], np.inf))
            for move, first, last in zip(table, bounds, bounds[1:], strict=False):
                inside = np.flatnonzero(self.places[first:last] == move["target"])
                if len(inside):
                    move["travel"] = self.track.times[first + inside[0]] - move["time"]
        return table

    def _time_whole_trips(self, times: Array, moves: IntArray, on_the_way: np.ndarray) -> None:
        """A trip with several decisions is booked on its last, and timed from its first."""
        at = np.flatnonzero((moves > 0) & (times > 0))
        first = ~np.append(False, on_the_way[:-1])[at]
        set_out = np.maximum.accumulate(np.where(first, np.arange(len(at)), 0))
        self.moves["travel"] += times[at] - times[at[set_out]]

    def _remarks(
        self, times: Array, beats: Beats, displaced: IntArray, scenario: Scenario
    ) -> Iterator[Event]:
        if beats[0].duty:
            yield _duty_event(times[0], beats[0], beats[0])
        for index, (before, beat) in enumerate(pairwise(beats), 1):
            time = times[index]
            if beat.instance != before.instance:
                yield Event(time, "restarted", self.name)
            if beat.duty != before.duty:
                yield _duty_event(time, before, beat)
                continue
            if displaced[index]:
                detail = f"counts in {beat.region} without a decision: it gave up, or was carried"
                yield Event(time, "displaced", self.name, detail)
            if beat.duty and before.region != beat.region and not (before.region and beat.region):
                continue
            if before.region in scenario.index and beat.region not in scenario.index:
                yield Event(time, "lost", self.name, beat.message or "it has no region")
            elif before.region not in scenario.index and beat.region in scenario.index:
                yield Event(time, "joined", self.name, f"it found itself in {beat.region}")
            elif beat.level > OK and (beat.level, beat.message) != (before.level, before.message):
                yield Event(time, "trouble", self.name, beat.message)

    def _track(
        self, times: Array, beats: Beats, poses: Mapping[str, PoseLog], span: Span
    ) -> Track | None:
        """Its poses in the shared frame. A restart may bring another topic or origin."""
        sources = [
            (next((t for t in b.pose_candidates if t in poses), None), b.origin) for b in beats
        ]
        starts = [k for k, (old, new) in enumerate(pairwise(sources), 1) if old != new]
        limits = [-np.inf, *times[starts], np.inf]
        parts = []
        for first, start, end in zip([0, *starts], limits, limits[1:], strict=False):
            topic, (x, y, yaw) = sources[first]
            if topic is None:
                continue
            self.pose_topics.add(topic)
            received = span.seconds(poses[topic].times)
            part = np.column_stack([received, np.reshape(poses[topic].values, (-1, 4))])
            part = part[(received >= start) & (received < end)]
            point = (part[:, 2] + 1j * part[:, 3]) * np.exp(1j * yaw) + complex(x, y)
            part[:, 2], part[:, 3], part[:, 4] = point.real, point.imag, part[:, 4] + yaw
            parts.append(part)
        if not sum(map(len, parts)):
            return None
        table = np.concatenate(parts)
        return Track(table[:, 0], table[:, 1], table[:, 2:])


def _words(duty: str) -> str:
    return Duty(duty).words if duty in DUTY_CODES else duty


def _duty_event(time: float, before: Heartbeat, beat: Heartbeat) -> Event:
    if not beat.duty:
        return Event(time, "free", beat.name, f"no longer {_words(before.duty)}")
    cause = beat.message if beat.duty == Duty.OUT_OF_ORDER else ""
    return Event(time, _words(beat.duty), beat.name, cause)


def _decisions(totals: IntArray, beats: Beats, changed: IntArray) -> IntArray:
    """How many decisions each heartbeat is the first to tell of."""
    if not totals.any() and not any(beat.policy for beat in beats):
        return changed.astype(np.int64)  # a sender of only a name and a region
    instances = np.unique([beat.instance for beat in beats], return_inverse=True)[1]
    order = np.argsort(instances, kind="stable")
    steps = np.diff(totals[order], prepend=0)
    fresh = (np.diff(instances[order], prepend=-1) != 0) | (steps < 0)
    moves = np.empty_like(totals)
    moves[order] = np.where(fresh, totals[order], steps)
    moves[0] = 0
    return moves
