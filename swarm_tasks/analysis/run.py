"""Step 2: a recording on one time axis, in seconds from the first `true` on the enabled topic."""

import math
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swarm_tasks.analysis.history import Event, History, Span
from swarm_tasks.analysis.presence import GRACE, Sizes
from swarm_tasks.analysis.recording import SECOND, Recording, SwarmLog
from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.policy import Policy
from swarm_tasks.drawing.tables import some_of
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.topics import FORGET_AFTER, name_order

#: The counts are sampled this often, in s, unless that would take more samples than these.
STEP = 0.1
_MAX_SAMPLES = 20_000
_MAX_CELLS = 2_000_000


@dataclass(frozen=True)
class Stretch:
    """The time under one policy. `rows` are its samples, both ends included."""

    start: float
    end: float
    policy: Policy
    rows: slice


def _floor(scenario: Scenario) -> object:
    return scenario.regions, scenario.polygons, scenario.obstacles, scenario.ground


def _gaps(log: SwarmLog) -> IntArray:
    """The times, in ns, in which the recorder heard nothing for two whole seconds or more."""
    heard = np.array(sorted(log.heard), dtype=np.int64)
    before = np.flatnonzero(np.diff(heard) > GRACE)
    return np.column_stack([heard[before] + 1, heard[before + 1]]) * SECOND


class Run:
    """Who was where and when. It ends with the last heartbeat, whatever else the bag goes on with.

    `notes` say what limits the analysis, and `losses` what could not be read.
    """

    def __init__(self, recording: Recording) -> None:
        log = recording.swarm
        self.topics = recording.topics
        self.notes: list[str] = []
        self.policy = log.policies[-1][1]
        self.scenario = self.policy.scenario
        self.started = not log.enabled or any(enabled for _, enabled in log.enabled)
        policies, self.span = self._find_span(log)
        self.end = self.span.end

        names = sorted(log.robots, key=name_order)
        self._numbers, self._relays = log.numbers, log.relays
        sizes = Sizes(*self.published(self.topics.size))
        late = self._found_late(log, sizes)
        self.robots = [
            History(log.robots[n], recording.poses, self.scenario, self.span, sizes, n in late)
            for n in names
        ]
        self.tracks = {robot.name: robot.track for robot in self.robots if robot.track}
        self.moves = np.concatenate([robot.moves for robot in self.robots])
        self.movers = np.repeat(np.arange(len(names)), [len(robot.moves) for robot in self.robots])
        self.enabled = [(self._seconds(time), enabled) for time, enabled in log.enabled]
        self.contacts = round(sum(log.contacts.values())) if log.contacts else None
        self.troubles = [
            (trouble.health, self._seconds(trouble.first), self._seconds(trouble.last))
            for trouble in log.troubles.values()
        ]

        self.times, self.stretches = self._divide(policies)
        self.counts = self._count(History.region_at)
        self.sizes = self.counts.sum(axis=1)
        #: The target in force at each sample. A stretch's last sample has that of the next.
        self.target = np.empty_like(self.counts)
        for stretch in self.stretches:
            self.target[stretch.rows] = self.target_in(stretch)
        self.located = any(robot.places is not None for robot in self.robots)
        #: The counts by position, in which a robot without poses is where it decided to be.
        self.placed = self._count(History.place_at) if self.located else self.counts
        self.events = self._events()

        used = {topic for robot in self.robots for topic in robot.pose_topics}
        used |= {
            topic for topic in recording.bag.topics if topic.startswith(f"{self.topics.swarm}/")
        }
        self.losses = recording.losses(used) + [
            f"nothing was recorded from {start:.0f} s to {end:.0f} s"
            for start, end in self.span.gaps[self.span.gaps[:, 1] > 0][:5]
            if start < self.end
        ]
        self._note_limits(log)

    def published(self, topic: str) -> tuple[Array, IntArray]:
        """The times and values of the messages on the size topic or a count topic."""
        table = np.array(self._numbers.get(topic, []), dtype=np.int64).reshape(-1, 2)
        table = table[np.argsort(table[:, 0], kind="stable")]
        return self.span.seconds(table[:, 0]), table[:, 1]

    def relayed(self, region: str) -> tuple[Array, Array] | None:
        """When what a region relayed changed, and rows as in `RelayValues`; None if unrecorded."""
        if (log := self._relays.get(self.topics.relay(region))) is None:
            return None
        return self.span.seconds(log[0]), np.reshape(log[1], (len(log[0]), -1))

    def target_in(self, stretch: Stretch) -> IntArray:
        """For each of the stretch's samples, the target for the robots that count just then."""
        sizes, which = np.unique(self.sizes[stretch.rows], return_inverse=True)
        return stretch.policy.scenario.target_counts(sizes)[which]

    def poses(self, times: Array) -> Array:
        """x, y and yaw, shape (times, robots, 3); NaN for a robot that has none."""
        none = np.full((len(times), 3), np.nan)
        return np.stack([r.track.at(times) if r.track else none for r in self.robots], axis=1)

    def decisions(self, times: Array) -> IntArray:
        """The index of the region where each robot counts, or −1; shape (times, robots)."""
        return np.column_stack([robot.region_at(times) for robot in self.robots])

    def _seconds(self, time: int) -> float:
        return float(self.span.seconds(time))

    def _found_late(self, log: SwarmLog, sizes: Sizes) -> set[str]:
        begin = max(self.span.first_heartbeat + GRACE, 0.0)
        heard = {}
        for name, robot in log.robots.items():
            distinct = list(robot.distinct)
            last = max(bisect_right(robot.times, self.span.zero + begin * SECOND) - 1, 0)
            there = self._seconds(robot.last_heard) + FORGET_AFTER > begin
            if there and distinct[robot.beats[last]].region:
                heard[name] = self._seconds(robot.times[0])
        if late := sizes.found_late(heard, begin):
            self.notes.append(
                f"the recorder found {len(late)} of the robots late ({min(late)} among them); they "
                "count from the start where they were first heard"
            )
        return late

    def _find_span(self, log: SwarmLog) -> tuple[list[tuple[int, Policy]], Span]:
        first = min(robot.times[0] for robot in log.robots.values())
        last = max(robot.last_heard for robot in log.robots.values())
        zero = next((time for time, enabled in log.enabled if enabled), first)
        if zero < first - FORGET_AFTER * SECOND:
            zero = first  # started with no robot there, or stamped before a simulator's clock ran
        other = [_floor(policy.scenario) != _floor(self.scenario) for _, policy in log.policies]
        policies = log.policies
        if any(other):
            policies = policies[len(other) - other[::-1].index(True) :]
            if policies[0][0] > zero:
                skipped = (policies[0][0] - zero) / SECOND
                self.notes.append(f"the first {skipped:.0f} s had other regions, and are left out")
                zero = policies[0][0]
        gaps = (_gaps(log) - zero) / SECOND
        return policies, Span(zero, (first - zero) / SECOND, max(last - zero, 0) / SECOND, gaps)

    def _divide(self, policies: list[tuple[int, Policy]]) -> tuple[Array, list[Stretch]]:
        """The times at which the counts are sampled, and the stretches."""
        in_force = {0.0: policies[0][1]}
        for time, policy in policies[1:]:
            if (start := max(self._seconds(time), 0.0)) < self.end or start == 0:
                in_force[start] = policy
        self.policy = in_force[max(in_force)]
        self.scenario = self.policy.scenario
        samples = min(_MAX_SAMPLES, _MAX_CELLS // len(self.scenario.regions))
        step = STEP * max(1, math.ceil(self.end / STEP / samples))
        limits = [*sorted(in_force), self.end]
        times = np.union1d(np.arange(0, self.end, step).round(6), limits)
        times = times[times <= self.end]
        rows = np.searchsorted(times, limits).tolist()
        return times, [
            Stretch(limits[k], limits[k + 1], in_force[limits[k]], slice(rows[k], rows[k + 1] + 1))
            for k in range(len(in_force))
        ]

    def _count(self, where: Callable[[History, Array], IntArray]) -> IntArray:
        rows = np.arange(len(self.times))
        counts = np.zeros((len(rows), len(self.scenario.regions) + 1), dtype=np.int64)
        for robot in self.robots:
            counts[rows, where(robot, self.times)] += 1  # the last column takes NOWHERE
        return counts[:, :-1]

    def _events(self) -> list[Event]:
        swarm = self.topics.swarm
        events = [Event(0.0, "started", swarm)] if self.started else []
        events += [
            Event(t, "started" if on else "stopped", swarm) for t, on in self.enabled if t > 0
        ]
        for before, stretch in zip(self.stretches, self.stretches[1:], strict=False):
            moved = before.policy.scenario.target != stretch.policy.scenario.target
            events.append(Event(stretch.start, "new target" if moved else "new policy", swarm))
        events += [event for robot in self.robots for event in robot.events if event.time > 0]
        events += [
            Event(t, "warning", health.name, health.message) for health, t, _ in self.troubles
        ]
        return sorted(events, key=lambda event: event.time)

    def _note_limits(self, log: SwarmLog) -> None:
        if not log.enabled:
            self.notes.append(
                f"{self.topics.enabled} was not recorded: time 0 is the first heartbeat"
            )
        if log.bystanders:
            self.notes.append(
                f"real robots heard this simulation, and are left out: {some_of(log.bystanders, 5)}"
            )
        if earlier := sum(robot.earlier_moves for robot in self.robots):
            self.notes.append(f"{earlier} moves were made before the recording began")
        if log.backwards > SECOND:
            self.notes.append(
                f"the bag's clock jumps back by {log.backwards / SECOND:.0f} s, so times are unsure"
            )
        behind = [
            robot.name
            for robot in self.robots
            if robot.track
            and robot.track.times[-1] + FORGET_AFTER < robot.moves["time"].max(initial=-np.inf)
        ]
        if behind:
            self.notes.append(
                f"the poses of {len(behind)} of the robots ({behind[0]} first) end before their "
                "last move, so by position they are where they were last seen"
            )
        unseen = len(self.robots) - len(self.tracks)
        if self.scenario.polygons and unseen:
            who = f"{unseen} of the robots have no" if self.tracks else "the bag has no"
            self.notes.append(f"{who} poses, so robots are counted where they decided to be")
