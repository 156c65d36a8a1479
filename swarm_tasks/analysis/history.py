"""One robot's regions, states, moves and events during a run, from its heartbeats and poses.

All times are in s from the run's start, unless stated otherwise.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.analysis.presence import PRESENCE_TUNING, PublishedSizes
from swarm_tasks.analysis.recording import NS_PER_SECOND, ChangeLog, PoseLog, RobotLog
from swarm_tasks.analysis.track import Track, latest_index
from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.floor.floor import Floor
from swarm_tasks.robot.state import DUTY_CODES, State
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.topics import FORGET_AFTER, OK, Duty, Heartbeat

#: The codes of the agent's states in arrays. ABSENT is for a robot that sends no heartbeats.
SERVING, TRAVELLING, HALTED, ABSENT = range(4)
#: The region index of a robot that is in no region.
NOWHERE = -1
#: The kind index of a robot whose kind the scenario lacks. Such a robot is in no region.
UNKNOWN_KIND = -1

#: A change of region. `moves` is 1 unless heartbeats were missed. `travel` is the duration in s of
#: the trip that this move completes, or NaN.
MOVE_DTYPE = np.dtype(
    [("time", "f8"), ("source", "i4"), ("target", "i4"), ("moves", "i8"), ("travel", "f8")]
)

#: The kind of event in which a robot's region changes without a move, for no stated reason.
DISPLACED = "displaced"

#: One robot's heartbeats in order, without repeats.
Heartbeats = list[Heartbeat]

_STATE_CODES = {state.value: code for code, state in enumerate(State)}
_JUST_AFTER_START = 1e-6  # s


class Event(NamedTuple):
    """Something that happened to `subject`, which names a robot, a process or the swarm."""

    time: float
    kind: str
    subject: str
    detail: str = ""


@dataclass(frozen=True)
class RunSpan:
    """The part of a bag's time that the run covers."""

    #: The run's start on the bag's clock, in ns.
    start_ns: int
    #: When the first and the last heartbeat of any robot were received.
    first_heartbeat: float
    end: float
    #: The start and end of each interval in which nothing was recorded, shape (gaps, 2).
    gaps: Array

    def seconds(self, times: ArrayLike) -> Array:
        """Converts times in ns on the bag's clock to s from the run's start."""
        return (np.asarray(times, dtype=np.int64) - self.start_ns) / NS_PER_SECOND

    def lost_at(self, last_heartbeat: float) -> float:
        """Returns when a silent robot counts as lost. Gaps in the recording extend its timeout."""
        deadline = last_heartbeat + FORGET_AFTER
        for start, end in self.gaps[self.gaps[:, 1] > last_heartbeat]:
            if start >= deadline:
                break
            deadline += end - max(start, last_heartbeat)
        return deadline


def kind_of(heartbeat: Heartbeat, scenario: Scenario) -> int:
    """Returns the index of a robot's kind in `Scenario.fleet`, or UNKNOWN_KIND."""
    return scenario.kind_index.get(heartbeat.kind, UNKNOWN_KIND) if scenario.kinds else 0


class History:
    """What one robot did during a run.

    `regions`, `kinds`, `states`, `duties` and `on_the_way` are step functions: each entry holds
    from the corresponding entry of `times` until the next. The first entry, at −inf, marks the
    robot absent.

    Args:
        log: the robot's heartbeats.
        poses: the bag's pose logs by topic, among which the robot's own are looked up.
        task_goals: whether the robot had an active task goal, over time.
        floor: the scenario's floor, or None if the regions have no polygons.
        found_late: whether the robot was present before the recorder discovered it. Such a robot
            counts from the start.
    """

    def __init__(
        self,
        log: RobotLog,
        poses: Mapping[str, PoseLog],
        task_goals: ChangeLog[bool],
        scenario: Scenario,
        floor: Floor | None,
        span: RunSpan,
        sizes: PublishedSizes,
        found_late: bool,
    ) -> None:
        heartbeats = log.heartbeats()
        self.name = heartbeats[0].name
        self.last_heartbeat = heartbeats[-1]
        self.moves_before_recording = log.moves[0]
        self.events: list[Event] = []
        #: The topics from which `track` was built.
        self.pose_topics: set[str] = set()

        # Each of these arrays has an entry for each of `heartbeats`.
        times = span.seconds(log.times)
        regions = np.array([scenario.index.get(each.region, NOWHERE) for each in heartbeats])
        kinds = np.array([kind_of(each, scenario) for each in heartbeats])
        regions[kinds == UNKNOWN_KIND] = NOWHERE  # the counter does not count it either
        #: The robot's latest kind that the scenario has, or UNKNOWN_KIND. A restart may change it.
        self.kind = int(np.append(UNKNOWN_KIND, kinds[kinds != UNKNOWN_KIND])[-1])
        states = np.array([_STATE_CODES.get(each.state, HALTED) for each in heartbeats])
        on_the_way = np.array([each.on_the_way for each in heartbeats]) & (states == TRAVELLING)
        duties = np.array([DUTY_CODES.get(each.duty, 0) for each in heartbeats])
        # A robot that has no way to the chargers stays where it is, but has given up its task.
        is_cut_off = np.array([each.fault.code is FaultCode.CUT_OFF for each in heartbeats])
        states[is_cut_off & (duties == DUTY_CODES[Duty.CHARGING]) & (states == SERVING)] = HALTED
        sources = _previous_regions(regions)
        region_changed = (sources != regions) & (sources >= 0) & (regions >= 0)
        new_moves = _new_moves(np.array(log.moves), heartbeats, region_changed)

        # A robot may receive the start order, and move, just before the recorder receives it.
        max_skew = PRESENCE_TUNING.max_skew
        after_first_move = np.logical_or.accumulate((new_moves > 0) & (times > -max_skew))
        times[after_first_move] = np.maximum(times[after_first_move], _JUST_AFTER_START)
        if found_late or times[0] <= span.first_heartbeat + max_skew:
            times[0] = min(times[0], 0.0)
        elif times[0] > 0:
            self.events.append(Event(times[0], "joined", self.name))

        #: The faults that the robot reported after the start, or still had at the end.
        self.faults = [
            fault
            for time, heartbeat in zip(times, heartbeats, strict=True)
            if time > 0 or heartbeat is self.last_heartbeat
            for fault in heartbeat.faults
        ]
        #: The robot's poses, or None if the bag has none.
        self.track = self._build_track(times, heartbeats, poses, span)
        #: The region that contains each pose of `track`, or None without a track or a floor.
        self.track_regions = (
            floor.locate_all(self.track.poses[:, :2]) if floor and self.track else None
        )
        #: The moves after the start, as an array of `MOVE_DTYPE`.
        self.moves = self._move_table(times, sources, regions, states, new_moves)
        self._extend_travel_to_whole_trips(times, new_moves, on_the_way)
        displaced = region_changed & (new_moves == 0)
        self.events += self._heartbeat_events(times, heartbeats, displaced, scenario)

        indices, lost_times = self._record_absences(log, times, heartbeats, span, sizes)
        self.times = np.insert(times, [0, *indices], [-np.inf, *lost_times])
        self.regions = np.insert(regions, [0, *indices], NOWHERE)
        self.kinds = np.insert(kinds, [0, *indices], self.kind)
        self.states = np.insert(states, [0, *indices], ABSENT)
        self.duties = np.insert(duties, [0, *indices], 0)
        #: Whether the robot is travelling and may nevertheless decide on another move.
        self.on_the_way = np.insert(on_the_way, [0, *indices], False)
        #: The start and the end of each drive to a task goal, shape (n, 2). An end may be inf.
        self.task_drives = self._task_drives(span.seconds(task_goals.times), task_goals.messages)

    def region_at(self, times: Array) -> IntArray:
        """Returns the region in which the robot counts by decision, or NOWHERE."""
        return self.regions[latest_index(self.times, times)]

    def region_by_position_at(self, times: Array) -> IntArray:
        """Returns the region that contains the robot, or NOWHERE while it is not counted.

        For a robot without poses, this is the region by decision.
        """
        regions = self.region_at(times)
        if self.track is None or self.track_regions is None:
            return regions
        return np.where(regions < 0, NOWHERE, self.location_at(times))

    def location_at(self, times: Array) -> IntArray:
        """Returns the region that contains the robot, even while it is not counted, or NOWHERE.

        A robot without poses is known to be in its chosen region only while it serves there.
        """
        if self.track is None or self.track_regions is None:
            return np.where(self.state_at(times) == SERVING, self.region_at(times), NOWHERE)
        return self.track_regions[latest_index(self.track.times, times)]

    def kind_at(self, times: Array) -> IntArray:
        """Returns the index of the robot's kind in `Scenario.fleet`, or UNKNOWN_KIND."""
        return self.kinds[latest_index(self.times, times)]

    def state_at(self, times: Array) -> IntArray:
        """Returns SERVING, TRAVELLING, HALTED or ABSENT for each time."""
        return self.states[latest_index(self.times, times)]

    def duty_at(self, times: Array) -> IntArray:
        """Returns a value of `DUTY_CODES` for each time."""
        return self.duties[latest_index(self.times, times)]

    def duty_intervals(self, duty: Duty, end: float) -> Array:
        """Returns the intervals between 0 and `end` in which the robot had `duty`, shape (n, 2)."""
        has_duty = np.append(self.duties == DUTY_CODES[duty], False)
        changes = np.append(self.times, end)[np.flatnonzero(np.diff(has_duty, prepend=False))]
        intervals = changes.clip(0, end).reshape(-1, 2)
        return intervals[intervals[:, 1] > intervals[:, 0]]

    def task_odometer(self, times: Array) -> Array:
        """Returns the distance driven to task goals up to each of `times`, in m."""
        if self.track is None or not len(self.task_drives):
            return np.zeros(len(times))
        limits = np.minimum(self.task_drives, times[:, None, None])
        return np.diff(self.track.odometer(limits)).sum(axis=(1, 2))

    def _task_drives(self, times: Array, is_active: list[bool]) -> Array:
        """Returns the times with an active goal. A trip ends one even if its status was missed."""
        limits = np.append(times, np.inf)
        starts = np.flatnonzero(is_active)
        travels = self.states == TRAVELLING
        trips = np.append(self.times[1:][travels[1:] & ~travels[:-1]], np.inf)
        next_trips = trips[np.searchsorted(trips, limits[starts])]
        return np.column_stack([limits[starts], np.minimum(limits[starts + 1], next_trips)])

    def _record_absences(
        self,
        log: RobotLog,
        times: Array,
        heartbeats: Heartbeats,
        span: RunSpan,
        sizes: PublishedSizes,
    ) -> tuple[list[int], list[float]]:
        """Adds the events for each silence in which the robot was lost.

        Returns the index of the heartbeat after each such silence, and the times of the losses.
        """
        indices, lost_times = [], []
        for start_ns, index in [*log.silences, (log.last_received, len(times))]:
            start = float(span.seconds(start_ns))
            lost = span.lost_at(start)
            came_back = index < len(times)
            had_region = bool(heartbeats[index - 1].region)
            if came_back and had_region and sizes.never_dropped(start, lost, times[index]):
                continue  # only the recorder missed these heartbeats
            if lost < (times[index] if came_back else span.end):
                indices.append(index)
                lost_times.append(max(lost, times[index - 1]))
                if had_region:
                    self.events.append(Event(lost, "lost", self.name, "heartbeats stopped"))
                if came_back:
                    self.events.append(
                        Event(times[index], "joined", self.name, "heartbeats resumed")
                    )
        return indices, lost_times

    def _move_table(
        self,
        times: Array,
        sources: IntArray,
        regions: IntArray,
        states: IntArray,
        new_moves: IntArray,
    ) -> np.ndarray:
        """Returns the moves after the start, with the time from each move to the arrival."""
        rows = np.flatnonzero((new_moves > 0) & (times > 0))
        table = np.zeros(len(rows), MOVE_DTYPE)
        table["time"] = times[rows]
        table["source"] = sources[rows]
        table["target"] = regions[rows]
        table["moves"] = new_moves[rows]
        table["travel"] = np.nan
        if (states == TRAVELLING).any():
            # The robot has arrived when it next serves, in the chosen region, before its next move.
            serving = np.append(np.flatnonzero(states == SERVING), len(times) - 1)
            end = serving[np.searchsorted(serving[:-1], rows)]
            arrived = (states[end] == SERVING) & (regions[end] == regions[rows]) & (end > rows)
            arrived &= end < np.append(rows[1:], len(times))
            table["travel"][arrived] = (times[end] - times[rows])[arrived]
        elif self.track and self.track_regions is not None:
            # These heartbeats carry no state, so the arrival is the first pose inside the region.
            limits = np.searchsorted(self.track.times, np.append(times[rows], np.inf))
            for move, first, last in zip(table, limits, limits[1:], strict=False):
                inside = np.flatnonzero(self.track_regions[first:last] == move["target"])
                if len(inside):
                    move["travel"] = self.track.times[first + inside[0]] - move["time"]
        return table

    def _extend_travel_to_whole_trips(
        self, times: Array, new_moves: IntArray, on_the_way: np.ndarray
    ) -> None:
        """Times each trip of several moves from its first move. Its last move holds the result."""
        rows = np.flatnonzero((new_moves > 0) & (times > 0))
        begins_trip = ~np.append(False, on_the_way[:-1])[rows]
        first_move = np.maximum.accumulate(np.where(begins_trip, np.arange(len(rows)), 0))
        self.moves["travel"] += times[rows] - times[rows[first_move]]

    def _heartbeat_events(
        self, times: Array, heartbeats: Heartbeats, displaced: IntArray, scenario: Scenario
    ) -> Iterator[Event]:
        """Yields the events that the differences between consecutive heartbeats show.

        `displaced` marks the heartbeats in which the region changed without a move.
        """
        if heartbeats[0].duty:
            yield _duty_event(times[0], heartbeats[0], heartbeats[0])
        for index, (old, new) in enumerate(pairwise(heartbeats), 1):
            time = times[index]
            if new.instance != old.instance:
                yield Event(time, "restarted", self.name)
            if new.duty != old.duty:
                yield _duty_event(time, old, new)
                continue
            if displaced[index] and new.message == FaultCode.CUT_OFF.fault(region=old.region):
                yield Event(
                    time, "turned back", self.name, f"{new.message}; counts in {new.region}"
                )
                continue
            if displaced[index]:
                detail = (
                    f"counts in {new.region} without having chosen it: the robot gave up a trip, "
                    "or was carried"
                )
                yield Event(time, DISPLACED, self.name, detail)
            if new.duty and bool(old.region) != bool(new.region):
                continue  # a robot that leaves the count for a duty is not lost
            if old.region in scenario.index and new.region not in scenario.index:
                yield Event(time, "lost", self.name, new.message or "is in no region")
            elif old.region not in scenario.index and new.region in scenario.index:
                yield Event(time, "joined", self.name, f"is counted in {new.region}")
            elif new.level > OK and (new.level, new.message) != (old.level, old.message):
                yield Event(time, "trouble", self.name, new.message)

    def _build_track(
        self, times: Array, heartbeats: Heartbeats, poses: Mapping[str, PoseLog], span: RunSpan
    ) -> Track | None:
        """Returns the robot's poses in the shared frame, and adds their topics to `pose_topics`.

        The track is joined from segments, because a restart may change the topic or the origin.
        """
        sources = [
            (next((topic for topic in each.pose_candidates if topic in poses), None), each.origin)
            for each in heartbeats
        ]
        changes = [index for index, (old, new) in enumerate(pairwise(sources), 1) if old != new]
        limits = [-np.inf, *times[changes], np.inf]
        segments = []  # with the columns: time of receipt, stamp, x, y, yaw
        for first, start, end in zip([0, *changes], limits, limits[1:], strict=False):
            topic, (x, y, yaw) = sources[first]
            if topic is None:
                continue
            self.pose_topics.add(topic)
            received = span.seconds(poses[topic].times)
            segment = np.column_stack([received, np.reshape(poses[topic].values, (-1, 4))])
            segment = segment[(received >= start) & (received < end)]
            positions = (segment[:, 2] + 1j * segment[:, 3]) * np.exp(1j * yaw) + complex(x, y)
            segment[:, 2], segment[:, 3] = positions.real, positions.imag
            segment[:, 4] += yaw
            segments.append(segment)
        if not sum(map(len, segments)):
            return None
        table = np.concatenate(segments)
        return Track(table[:, 0], table[:, 1], table[:, 2:])


def _duty_name(duty: str) -> str:
    """Returns a duty's name for people. A duty that this release does not know is unchanged."""
    return Duty(duty).label if duty in DUTY_CODES else duty


def _duty_event(time: float, old: Heartbeat, new: Heartbeat) -> Event:
    if not new.duty:
        return Event(time, "free", new.name, f"no longer {_duty_name(old.duty)}")
    cause = new.message if new.duty == Duty.OUT_OF_ORDER else ""
    return Event(time, _duty_name(new.duty), new.name, cause)


def _previous_regions(regions: IntArray) -> IntArray:
    """Returns the last known region before each entry, skipping entries that are NOWHERE."""
    last_known = regions[np.maximum.accumulate((regions >= 0) * np.arange(len(regions)))]
    return np.append(regions[0], last_known[:-1])


def _new_moves(totals: IntArray, heartbeats: Heartbeats, region_changed: IntArray) -> IntArray:
    """Returns how many moves each heartbeat reports for the first time.

    `totals` is the running total in each heartbeat, which starts from 0 when the agent restarts.
    """
    if not totals.any() and not any(heartbeat.policy for heartbeat in heartbeats):
        return region_changed.astype(np.int64)  # the sender publishes only a name and a region
    instances = np.unique([heartbeat.instance for heartbeat in heartbeats], return_inverse=True)[1]
    order = np.argsort(instances, kind="stable")
    increments = np.diff(totals[order], prepend=0)
    restarted = (np.diff(instances[order], prepend=-1) != 0) | (increments < 0)
    moves = np.empty_like(totals)
    moves[order] = np.where(restarted, totals[order], increments)
    moves[0] = 0  # those moves were made before the recording began
    return moves
