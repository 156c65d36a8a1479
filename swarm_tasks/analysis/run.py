"""Step 2 of the analysis: puts a recording on one time axis, and counts the robots per region.

Times are in s from the run's start, which is the first `true` on the enabled topic.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from swarm_tasks.analysis.access_history import AccessHistory
from swarm_tasks.analysis.filling import Filling, filling_of
from swarm_tasks.analysis.history import (
    DISPLACED,
    NOWHERE,
    UNKNOWN_KIND,
    Event,
    History,
    RunSpan,
    kind_of,
)
from swarm_tasks.analysis.presence import PRESENCE_TUNING, PublishedSizes
from swarm_tasks.analysis.recording import NS_PER_SECOND, Recording, SwarmLog
from swarm_tasks.analysis.stops import find_stops, is_stopped
from swarm_tasks.analysis.track import latest_index
from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.law_file import LawFile
from swarm_tasks.control.laws.region_values import RegionValues
from swarm_tasks.control.places import Places
from swarm_tasks.control.policy import Policy
from swarm_tasks.drawing.tables import join_truncated
from swarm_tasks.errors import LawError
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.robot.state import State
from swarm_tasks.scenario.model import TARGET_FIELDS, Scenario
from swarm_tasks.topics import FORGET_AFTER, RegionBlockages, name_order


@dataclass(frozen=True)
class _Tuning:
    #: The time between two samples of the counts, in s. It is the resolution of the settling times.
    sample_period: float = 0.1
    #: The most samples, and the most samples × regions. They bound the memory: a longer run is
    #: sampled at a multiple of the period.
    max_samples: int = 20_000
    max_cells: int = 2_000_000
    #: The most samples × regions × kinds, for the same reason.
    max_cells_by_kind: int = 10_000_000
    #: How many gaps in the recording, or names of robots, are listed, so the verdict stays short.
    max_listed: int = 5
    #: A barrier can explain a change of region up to this time away, in s. A robot that has turned
    #: back returns to its earlier region a few seconds after the way has opened.
    reroute_window: float = 10.0


_TUNING = _Tuning()

#: What a stretch begins with. A new policy that is no retarget keeps the target.
START, RETARGET, NEW_POLICY = "start", "retarget", "new policy"
#: What time 0 is, if it is not the swarm's first START.
RECORDING, NEW_REGIONS, NEW_KINDS = "recording", "new regions", "new kinds"


@dataclass(frozen=True)
class Stretch:
    """The part of a run under one policy. `rows` selects its samples, including both ends."""

    start: float
    end: float
    policy: Policy
    rows: slice
    #: START, RETARGET or NEW_POLICY.
    began_with: str = START

    @cached_property
    def places(self) -> Places | None:
        """The places of a target with kinds or priorities, or else None."""
        return self.policy.stated_places


def _change_between(previous: Policy, policy: Policy) -> str:
    old, new = previous.scenario, policy.scenario
    fields = TARGET_FIELDS if previous.stated_places or policy.stated_places else ("target",)
    return RETARGET if any(getattr(old, key) != getattr(new, key) for key in fields) else NEW_POLICY


def _geometry(scenario: Scenario) -> object:
    """Returns the parts of a scenario's floor that must not change within one run."""
    return scenario.regions, scenario.polygons, scenario.obstacles, scenario.ground


def _setting(scenario: Scenario) -> object:
    """Returns the `_geometry`, and the kinds' names and bodies, which must not change either."""
    return _geometry(scenario), list(scenario.bodies.items())


def _recording_gaps(log: SwarmLog) -> IntArray:
    """Returns the start and end, in ns, of each interval of whole seconds with no message.

    An interval is a gap if it lasts at least `max_skew`.
    """
    seconds = np.array(sorted(log.active_seconds), dtype=np.int64)
    before = np.flatnonzero(np.diff(seconds) > PRESENCE_TUNING.max_skew)
    return np.column_stack([seconds[before] + 1, seconds[before + 1]]) * NS_PER_SECOND


def _shows_start(log: SwarmLog) -> bool:
    """Returns whether the swarm was started during the recording, and not before it or never."""
    if not any(enabled for _, enabled in log.enabled):
        return False
    first_states = [robot.heartbeats()[0].state for robot in log.robots.values()]
    return not log.enabled[0][1] or State.HALTED in first_states


class Run:
    """A swarm's run: each robot's history, and the head counts over time.

    The run ends with the last heartbeat, even if the bag continues with other messages. A policy
    of a user's law takes its code from `law_files`, if one of them has the policy's digest.
    """

    def __init__(self, recording: Recording, law_files: Sequence[LawFile] = ()) -> None:
        log = recording.swarm
        self.topics = recording.topics
        #: A sentence for each circumstance that limits the analysis.
        self.notes: list[str] = []
        #: False only if the enabled topic was recorded and never became true.
        self.started = not log.enabled or any(enabled for _, enabled in log.enabled)
        #: What time 0 is: START, RECORDING, NEW_REGIONS or NEW_KINDS. `_find_span` may change it.
        self.time_origin = START if _shows_start(log) else RECORDING
        policies, self.span = self._find_span(log)
        self.end = self.span.end
        #: Why a user's law has no code, by the law's digest.
        self.missing_laws: dict[str, str] = {}
        policies_by_start = {
            start: self._with_code(policy, law_files)
            for start, policy in self._policies_by_start(policies).items()
        }
        #: The policy in force at the end.
        self.policy = policies_by_start[max(policies_by_start)]
        self.scenario = self.policy.scenario

        self._published_counts = log.counts
        self._relays = log.relays
        self._blockages = log.blockages
        self.robots = self._build_histories(recording)
        self.tracks = {robot.name: robot.track for robot in self.robots if robot.track}
        bodies = {name: self.scenario.for_kind(name).robot for name in ("", *self.scenario.bodies)}
        #: Each robot's size and limits, by its name. A robot of unknown kind has the widest body.
        self.bodies = {robot.name: bodies[self.kind_name(robot)] for robot in self.robots}
        #: The moves of all robots, and for each move the index of its robot.
        self.moves = np.concatenate([robot.moves for robot in self.robots])
        self.move_robots = np.repeat(
            np.arange(len(self.robots)), [len(robot.moves) for robot in self.robots]
        )
        #: For each move, the index of its robot's kind at that time.
        self.move_kinds = np.concatenate(
            [robot.kind_at(robot.moves["time"]) for robot in self.robots]
        )
        #: The time and the new value of each change on the enabled topic.
        self.enabled = [(self._seconds(time), enabled) for time, enabled in log.enabled]
        #: The start and the end of each stop, shape (stops, 2). The last end may be inf.
        self.stops = find_stops(self.enabled, self.end)
        #: The number of contacts, or None if no simulator reported that number.
        self.contacts = round(sum(log.contacts.values())) if log.contacts else None
        #: Each warning on the health topic, with the times of its first and last message.
        self.health_warnings = [
            (warning.health, self._seconds(warning.first), self._seconds(warning.last))
            for warning in log.health_warnings.values()
        ]

        #: The closed areas, the blockages and the unreachable regions over time.
        self.access = AccessHistory(log, self.span)

        self.times, self.stretches = self._divide_into_stretches(policies_by_start)
        #: Whether the regions have polygons and at least one robot has poses.
        self.has_positions = any(robot.track_regions is not None for robot in self.robots)
        #: The counts by kind, shape (times, regions, kinds), by decision and by position. A robot
        #: without poses counts in its chosen region. Without kinds, all robots are of one kind.
        self.kind_counts, self.kind_counts_by_position = self.kind_counts_at(self.times)
        #: The head counts by decision, shape (times, regions), and their sum at each time.
        self.counts = self.kind_counts.sum(axis=2)
        self.sizes = self.counts.sum(axis=1)
        self.counts_by_position = self.kind_counts_by_position.sum(axis=2)
        #: The filling at each sample. A sample that two stretches share has the later target.
        self.filling = self.filling_at(self.times, self.kind_counts, self.kind_counts_by_position)
        self.target = self.filling.target
        self.events = self._collect_events()
        #: A sentence for each part of the recording that is missing or unreadable.
        self.losses = self._collect_losses(recording)
        self._note_limits(log)

    def published(self, topic: str) -> tuple[Array, IntArray]:
        """Returns the times and values of the messages on the size topic or a count topic."""
        table = np.array(self._published_counts.get(topic, []), dtype=np.int64).reshape(-1, 2)
        table = table[np.argsort(table[:, 0], kind="stable")]
        return self.span.seconds(table[:, 0]), table[:, 1]

    def relayed(self, region: str) -> tuple[Array, list[RegionValues]] | None:
        """Returns when a region's relayed values changed, and the values from each time on.

        Returns None if the region's relay topic was not recorded.
        """
        log = self._relays.get(self.topics.relay(region))
        return (self.span.seconds(log.times), log.messages) if log else None

    def blockages(self, region: str) -> tuple[Array, list[RegionBlockages]] | None:
        """Returns the closed edges of a region, as `relayed` returns its values."""
        log = self._blockages.get(self.topics.blockages(region))
        if log is None:
            return None
        return np.append(-np.inf, self.span.seconds(log.times)), [RegionBlockages(), *log.messages]

    def target_in(self, stretch: Stretch) -> IntArray:
        """Returns the target of `filling_in`, shape (samples, regions)."""
        return self.filling_in(stretch).target

    def filling_in(self, stretch: Stretch) -> Filling:
        """Returns the filling of a stretch's own target, at each of the stretch's samples."""
        counts = self.kind_counts[stretch.rows], self.kind_counts_by_position[stretch.rows]
        return filling_of(stretch.policy, *counts)

    def filling_at(self, times: Array, by_decision: IntArray, by_position: IntArray) -> Filling:
        """Returns the filling of the target in force at each time, given the `kind_counts_at`."""
        starts = np.array([stretch.start for stretch in self.stretches])
        stretch_indices = latest_index(starts, times)
        arrays = np.empty((len(Filling._fields), *by_decision.shape[:2]), dtype=np.int64)
        for index in np.unique(stretch_indices):
            rows = stretch_indices == index
            policy = self.stretches[index].policy
            arrays[:, rows] = filling_of(policy, by_decision[rows], by_position[rows])
        return Filling(*arrays)

    def kind_counts_at(self, times: Array) -> tuple[IntArray, IntArray]:
        """Returns the counts by kind at `times`, by decision and by position."""
        by_decision = self.count(History.region_at, times)
        if not self.has_positions:
            return by_decision, by_decision
        return by_decision, self.count(History.region_by_position_at, times)

    def count(self, region_at: Callable[[History, Array], IntArray], times: Array) -> IntArray:
        """Returns the counts, shape (times, regions, kinds). `region_at` locates each robot."""
        rows = np.arange(len(times))
        shape = len(rows), len(self.scenario.regions) + 1, len(self.scenario.fleet)
        counts = np.zeros(shape, dtype=np.int64)
        for robot in self.robots:
            kinds = robot.kind_at(times)
            regions = np.where(kinds == UNKNOWN_KIND, NOWHERE, region_at(robot, times))
            counts[rows, regions, kinds] += 1  # NOWHERE is the extra last region
        return counts[:, :-1]

    def kind_name(self, robot: History) -> str:
        """Returns the name of a robot's kind, or "" if the scenario lacks that kind or has none."""
        return "" if robot.kind == UNKNOWN_KIND else self.scenario.fleet[robot.kind].name

    def poses(self, times: Array) -> Array:
        """Returns x, y and yaw, shape (times, robots, 3). A robot without poses has NaN."""
        unknown = np.full((len(times), 3), np.nan)
        poses = [robot.track.at(times) if robot.track else unknown for robot in self.robots]
        return np.stack(poses, axis=1)

    def decisions(self, times: Array) -> IntArray:
        """Returns the index of each robot's chosen region, or −1, shape (times, robots)."""
        return np.column_stack([robot.region_at(times) for robot in self.robots])

    def _seconds(self, time_ns: int) -> float:
        return float(self.span.seconds(time_ns))

    def _find_span(self, log: SwarmLog) -> tuple[list[tuple[int, Policy]], RunSpan]:
        """Returns the run's policies, with their times in ns, and the run's span.

        If the regions or the kinds changed during the recording, the run begins with the last such
        change.
        """
        first = min(robot.times[0] for robot in log.robots.values())
        last = max(robot.last_received for robot in log.robots.values())
        start = next((time for time, enabled in log.enabled if enabled), first)
        if start < first - FORGET_AFTER * NS_PER_SECOND:
            # The swarm was started without robots, or before the simulator's clock was running.
            start = first
            self.time_origin = RECORDING
        policies = log.policies
        latest = policies[-1][1].scenario
        outdated = [
            index
            for index, (_, policy) in enumerate(policies)
            if _setting(policy.scenario) != _setting(latest)
        ]
        if outdated:
            same_floor = _geometry(policies[outdated[-1]][1].scenario) == _geometry(latest)
            policies = policies[outdated[-1] + 1 :]
            if policies[0][0] > start:
                skipped = (policies[0][0] - start) / NS_PER_SECOND
                changed = "kinds" if same_floor else "regions"
                self.notes.append(
                    f"the first {skipped:.0f} s had other {changed}, so they are not analysed"
                )
                start = policies[0][0]
                self.time_origin = NEW_KINDS if same_floor else NEW_REGIONS
        return policies, RunSpan(
            start_ns=start,
            first_heartbeat=(first - start) / NS_PER_SECOND,
            end=max(last - start, 0) / NS_PER_SECOND,
            gaps=(_recording_gaps(log) - start) / NS_PER_SECOND,
        )

    def _with_code(self, policy: Policy, law_files: Sequence[LawFile]) -> Policy:
        try:
            return policy.with_code(law_files)
        except LawError as error:
            self.missing_laws[policy.law.digest] = str(error)
            return policy

    def _policies_by_start(self, policies: list[tuple[int, Policy]]) -> dict[float, Policy]:
        """Returns the policies that were in force during the run, by the time they took effect."""
        by_start = {0.0: policies[0][1]}
        for time, policy in policies[1:]:
            start = max(self._seconds(time), 0.0)
            if start < self.end or start == 0:
                by_start[start] = policy
        return by_start

    def _build_histories(self, recording: Recording) -> list[History]:
        log = recording.swarm
        scenario = log.policies[-1][1].scenario
        floor = floor_of(scenario) if scenario.polygons else None
        sizes = PublishedSizes(*self.published(self.topics.size))
        late = self._robots_found_late(log, sizes)
        if late:
            self.notes.append(
                f"the recorder found {len(late)} of the robots late ({min(late)} among them); each "
                "is counted from the start, in the region of its first recorded heartbeat"
            )
        return [
            History(
                log.robots[name],
                recording.poses,
                recording.task_goals[name.strip("/")],
                scenario,
                floor,
                self.span,
                sizes,
                name in late,
            )
            for name in sorted(log.robots, key=name_order)
        ]

    def _robots_found_late(self, log: SwarmLog, sizes: PublishedSizes) -> set[str]:
        """Returns the robots that were present at the start, before the recorder found them."""
        begin = max(self.span.first_heartbeat + PRESENCE_TUNING.max_skew, 0.0)
        begin_ns = self.span.start_ns + begin * NS_PER_SECOND
        first_heartbeats = {}
        for name, robot in log.robots.items():
            entry = max(bisect_right(robot.times, begin_ns) - 1, 0)
            already_lost = self._seconds(robot.last_received) + FORGET_AFTER <= begin
            heartbeat = robot.heartbeats()[entry]
            has_kind = kind_of(heartbeat, self.scenario) != UNKNOWN_KIND
            if not already_lost and heartbeat.region and has_kind:
                first_heartbeats[name] = self._seconds(robot.times[0])
        return sizes.found_late(first_heartbeats, begin)

    def _divide_into_stretches(
        self, policies_by_start: dict[float, Policy]
    ) -> tuple[Array, list[Stretch]]:
        """Returns the times at which the counts are sampled, and the stretches."""
        max_cells = min(_TUNING.max_cells, _TUNING.max_cells_by_kind // len(self.scenario.fleet))
        max_samples = min(_TUNING.max_samples, max_cells // len(self.scenario.regions))
        period = _TUNING.sample_period
        period *= max(1, math.ceil(self.end / period / max_samples))
        limits = [*sorted(policies_by_start), self.end]
        times = np.union1d(np.arange(0, self.end, period).round(6), limits)
        times = times[times <= self.end]
        rows = np.searchsorted(times, limits).tolist()
        stretches: list[Stretch] = []
        for (start, end), (first, last) in zip(pairwise(limits), pairwise(rows), strict=True):
            policy = policies_by_start[start]
            began_with = _change_between(stretches[-1].policy, policy) if stretches else START
            stretches.append(Stretch(start, end, policy, slice(first, last + 1), began_with))
        return times, stretches

    def _collect_events(self) -> list[Event]:
        swarm = self.topics.swarm
        events = []
        if self.started:
            begins_stopped = is_stopped(self.stops, np.zeros(1))[0]
            events.append(Event(0.0, "stopped" if begins_stopped else "started", swarm))
        for time, enabled in self.enabled:
            if time > 0 and self.started:
                events.append(Event(time, "started" if enabled else "stopped", swarm))
        for stretch in self.stretches[1:]:
            kind = "new target" if stretch.began_with == RETARGET else "new policy"
            events.append(Event(stretch.start, kind, swarm))
        robot_events = [event for robot in self.robots for event in robot.events if event.time > 0]
        events += map(self._allow_for_barriers, robot_events)
        events += self.access.events(swarm)
        for health, first, _ in self.health_warnings:
            events.append(Event(first, "warning", health.name, health.message))
        return sorted(events, key=lambda event: event.time)

    def _allow_for_barriers(self, event: Event) -> Event:
        """Returns the event, without blame if a barrier can explain a change of region."""
        times = event.time - _TUNING.reroute_window, event.time + _TUNING.reroute_window
        if event.kind != DISPLACED or not self.access.had_barriers(*times):
            return event
        change = event.detail.partition(" without having chosen it")[0]
        detail = f"{change} without a move of the law, while a part of the floor could not be used"
        return event._replace(kind="rerouted", detail=detail)

    def _collect_losses(self, recording: Recording) -> list[str]:
        prefix = f"{self.topics.swarm}/"
        used_topics = {topic for topic in recording.bag.topics if topic.startswith(prefix)}
        used_topics |= {topic for robot in self.robots for topic in robot.pose_topics}
        gaps = self.span.gaps[self.span.gaps[:, 1] > 0][: _TUNING.max_listed]
        return recording.losses(used_topics) + [
            f"nothing was recorded from {start:.0f} s to {end:.0f} s"
            for start, end in gaps
            if start < self.end
        ]

    def _note_limits(self, log: SwarmLog) -> None:
        """Adds a note for each shortcoming of the recording that affects the results."""
        if not log.enabled:
            self.notes.append(
                f"{self.topics.enabled} was not recorded, so times count from the first heartbeat, "
                "and any stops are not shown"
            )
        if self.access.is_incomplete:
            self.notes.append(
                f"robots knew of closed areas or blockages, but {self.topics.access} was not "
                "recorded, so these are not shown"
            )
        if log.bystanders:
            self.notes.append(
                "real robots were on the same topics as this simulation, and are left out: "
                + join_truncated(log.bystanders, _TUNING.max_listed)
            )
        if earlier := sum(robot.moves_before_recording for robot in self.robots):
            self.notes.append(f"{earlier} moves were made before the recording began")
        if log.largest_clock_jump > NS_PER_SECOND:
            jump = log.largest_clock_jump / NS_PER_SECOND
            self.notes.append(f"the bag's clock jumps back by {jump:.0f} s, so times may be wrong")
        poses_end_early = [
            robot.name
            for robot in self.robots
            if robot.track
            and robot.track.times[-1] + FORGET_AFTER < robot.moves["time"].max(initial=-np.inf)
        ]
        if poses_end_early:
            self.notes.append(
                f"the poses of {len(poses_end_early)} of the robots ({poses_end_early[0]} among "
                "them) end before their last move, so the counts by position use their last "
                "recorded pose"
            )
        without_poses = len(self.robots) - len(self.tracks)
        if self.scenario.polygons and without_poses:
            subject = f"{without_poses} of the robots have" if self.tracks else "the robots have"
            self.notes.append(
                f"{subject} no recorded poses, so each is counted in the region that it chose"
            )
