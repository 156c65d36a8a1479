"""One robot's decisions: when to leave, when it has arrived, and when to stand still."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError
from swarm_tasks.robot.body import STOP, Pose, Velocity
from swarm_tasks.robot.counts import Counts
from swarm_tasks.robot.floor import floor_of
from swarm_tasks.robot.pilot import Pilot
from swarm_tasks.robot.senses import STALE_POSE, Senses
from swarm_tasks.robot.timer import ExponentialTimer
from swarm_tasks.scenario.values import region_named

#: `velocity`: the mind steers. `goal`: a navigator does. `none`: the user's own software does.
Drive = Literal["velocity", "goal", "none"]

NOT_ENABLED = "not enabled"
NO_POLICY = "no policy"
OUTSIDE = "outside every region"

_STOP_FOR = 1.0  # s for which a halt is repeated, in case a message is lost
_BLIND_AFTER = 0.6  # s: the wheels pause on a pose or scan this old, before it counts as stale
_ELSEWHERE_FOR = 1.0  # s in another place before the robot believes it
_RESEND_AFTER = 5.0  # s without moving, after which the navigator has likely missed its goal
_REPORT_FOR = 30.0  # s for which a trip given up stays in the heartbeat


@dataclass
class _Trip:
    patience: float  # s left
    parking: bool = False
    sent: tuple[float, Pose] | None = None  # when the goal was last sent, and from where


class Agent:
    """Feed it what the robot hears, and call `step` regularly and at `due`.

    Without `senses` the robot has no place: it starts in `region` and arrives as it decides.
    `piloting` holds the options of its `Pilot`.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        senses: Senses | None = None,
        drive: Drive = "velocity",
        region: str | None = None,
        **piloting: float,
    ) -> None:
        self.senses = senses
        self.drive = drive
        self.counts = Counts()
        self.policy: Policy | None = None
        self.enabled: bool | None = None
        #: A reason to stand still that only the caller can know, such as a missing base.
        self.hindrance = ""
        #: Where it counts: from the moment that it decides, in the new region.
        self.region: str | None = None
        self.moves = 0
        #: Why it stands still, if it does.
        self.halt = NO_POLICY
        #: The latest mishap that it has got over.
        self.notice = ""
        #: Whether the base may still be obeying an order from here.
        self.under_way = False
        self._rng = rng
        self._start = region
        self._piloting = piloting
        self._clock = ExponentialTimer(rng)
        self._pilot: Pilot | None = None
        self._trip: _Trip | None = None
        self._stop_until = -math.inf
        self._notice_until = -math.inf
        self._last: tuple[float, Pose] | None = None
        self._elsewhere_since = math.inf
        self._stepped: float | None = None
        self._no_region = ""

    @property
    def state(self) -> str:
        return "halted" if self.halt else "travelling" if self._trip else "serving"

    @property
    def due(self) -> float:
        """When it will leave, if nothing changes."""
        return self._clock.due

    def hear_policy(self, now: float, policy: Policy) -> None:
        old, new = self.policy and self.policy.scenario, policy.scenario
        same_floor = old and all(
            getattr(old, key) == getattr(new, key)
            for key in ("regions", "polygons", "edges", "robot")
        )
        if not same_floor:
            placed = self.senses and new.polygons
            self._pilot = Pilot(new, self._rng, **self._piloting) if placed else None
            self._trip = None
        self.policy = policy
        region = self.region if same_floor or not self._pilot else None
        if region not in new.index:
            region = None if self._pilot else self._starting_region(new.regions)
        self._count_in(now, region)

    def _starting_region(self, regions: tuple[str, ...]) -> str | None:
        self._no_region = "no region: the policy has no floor, so set the parameter 'region'"
        try:
            return region_named(self._start, regions, "region") if self._start else None
        except InputError as error:
            self._no_region = f"no {error}"
            return None

    def hear_enabled(self, now: float, enabled: bool) -> None:
        if self.enabled and not enabled:
            self._stop_until = now + _STOP_FOR  # whoever is driving
        self.enabled = enabled

    def hear_count(self, now: float, region: str, count: int) -> None:
        if self.counts.hear(now, region, count):
            self._wind(now)

    def hear_size(self, now: float, size: int) -> None:
        if self.counts.hear_size(now, size):
            self._wind(now)

    def step(self, now: float) -> Velocity | Pose | None:
        """What to tell the base: a velocity, a goal, STOP in either mode, or nothing."""
        elapsed, self._stepped = now - (now if self._stepped is None else self._stepped), now
        self.halt = self._reason_to_halt(now)
        if now > self._notice_until:
            self.notice = ""
        if self._trip and (not self.halt or self.halt == STALE_POSE):
            self._trip.patience -= elapsed
            if self._trip.patience < 0:
                self._give_up(now)
        if self.halt:
            self._clock.stop()
        elif not self._trip:
            self._wind(now)
            if (choice := self._clock.take(now)) is not None:
                self._leave(now, choice)
        command = self._travel(now) if self._trip and not self.halt else None
        if command is None:
            command = self._stop_if_needed(now)
        else:
            self.under_way, self._stop_until = True, -math.inf
        if self.senses and isinstance(command, Velocity):
            self.senses.note_command(now, command)
        return None if self.drive == "none" else command

    def _stop_if_needed(self, now: float) -> Velocity | None:
        if self.under_way and self.halt:
            self.under_way, self._stop_until = False, now + _STOP_FOR
        elif self.under_way and self.drive == "velocity":
            self.under_way = False  # arrived: one stop, and the wheels are the user's
            return STOP
        return STOP if self.halt and now < self._stop_until else None

    def _reason_to_halt(self, now: float) -> str:
        """Faults come before the operator's word, so that they show before anyone starts."""
        if self.policy is None:
            return NO_POLICY
        if self.senses and self._pilot:
            if doubt := self.senses.doubt(now):
                return doubt
            self._locate(now)
        if self.region is None:
            return OUTSIDE if self._pilot else self._no_region
        if self.hindrance:
            return self.hindrance
        if self._trip:  # it needs its new neighbours' counts only when it arrives
            self.counts.postpone(now)
        fresh = self.counts.fresh(now, self.policy.scenario.control.latency)
        if not fresh or (self.enabled is None and not self.counts.complete):
            return "stale counts"
        return "" if self.enabled else NOT_ENABLED

    def _whereabouts(self) -> str | None:
        """The region that the robot stands in."""
        assert self.policy and self.senses and self.senses.pose
        scenario, pose = self.policy.scenario, self.senses.pose
        index = floor_of(scenario).locate(pose.x, pose.y, scenario.index.get(self.region or ""))
        return None if index is None else scenario.regions[index]

    def _locate(self, now: float) -> None:
        """Count a robot that has been moved by other means where it now is."""
        assert self.policy and self.senses and self.senses.pose
        pose, last = self.senses.pose, self._last
        self._last = now - self.senses.pose_age(now), pose
        if last and pose == last[1] and self.region and self._elsewhere_since == math.inf:
            return
        if self._trip and last:
            reach = 2 * self.policy.scenario.robot.max_speed * (now - last[0]) + 1.0
            if math.dist(pose[:2], last[1][:2]) > reach:
                self._trip = None
                self._report(now, "was moved while travelling")
                self._count_in(now, self._whereabouts())
        here = self._whereabouts()
        # On its way it crosses other regions, and a navigator may know floor that we do not.
        passing = self._trip and (
            here is not None
            or self.drive != "velocity"
            or floor_of(self.policy.scenario).contains(pose.x, pose.y)
        )
        if here == self.region or passing:
            self._elsewhere_since = math.inf
        elif self.region is None or now - self._elsewhere_since >= _ELSEWHERE_FOR:
            self._trip = None
            self._count_in(now, here)
        else:
            self._elsewhere_since = min(self._elsewhere_since, now)

    def _count_in(self, now: float, region: str | None) -> None:
        assert self.policy
        self.region = region
        self._elsewhere_since = math.inf
        self._clock.stop()
        self.counts.need(now, () if region is None else self.policy.needs(region))

    def _wind(self, now: float) -> None:
        if self.policy and self.region and not self.halt and not self._trip:
            rates = self.counts.rates(self.policy, self.region)
            if rates is None:
                self._clock.stop()
            else:
                self._clock.set_rates(now, rates)

    def _leave(self, now: float, choice: int) -> None:
        assert self.policy and self.region
        source = self.region
        target = [b for a, b in self.policy.edges if a == source][choice]
        self._set_out(now, source, target)
        self.moves += 1
        self._count_in(now, target)
        self._wind(now)

    def _set_out(self, now: float, source: str, target: str) -> None:
        if self.policy and self._pilot and self.senses and self.senses.pose:
            index = self.policy.scenario.index
            around = self.senses.surroundings(now)
            self._pilot.go(self.senses.pose, index[source], index[target], around)
            self._trip = _Trip(self._pilot.time_limit, parking=source == target)

    def _give_up(self, now: float) -> None:
        assert self._trip and self._pilot
        if self._whereabouts() is None and self.drive == "velocity" and not self.halt:
            # On a bridge between two regions there is nowhere to be counted, or to park.
            self._report(now, f"is held up on its way to {self.region}")
            self._trip.patience = self._pilot.time_limit
            return
        parking, self._trip = self._trip.parking, None
        if not parking:
            self._report(now, f"gave up on reaching {self.region}")
        self._count_in(now, self._whereabouts())
        if self.region and not parking and not self.halt and self.drive != "none":
            self._set_out(now, self.region, self.region)  # it may be standing in a passage
        else:
            self.halt = self.halt or "giving up"

    def _report(self, now: float, notice: str) -> None:
        self.notice, self._notice_until = notice, now + _REPORT_FOR

    def _travel(self, now: float) -> Velocity | Pose | None:
        assert self._trip and self._pilot and self.senses and self.senses.pose
        trip, pose = self._trip, self.senses.pose
        if self.drive == "velocity":
            if self.senses.age(now) > _BLIND_AFTER:
                return STOP
            if velocity := self._pilot.steer(now, pose, self.senses.surroundings(now)):
                return velocity
        elif self.drive == "goal":
            if self.senses.sees and self._pilot.revise(now, pose, self.senses.surroundings(now)):
                trip.sent = None
            if not (trip.sent and self._pilot.arrived(pose)):
                return self._goal_if_needed(now, trip, pose, self._pilot.goal)
        elif self._whereabouts() != self.region:
            return None
        self._trip = None
        self._wind(now)
        return None

    def _goal_if_needed(self, now: float, trip: _Trip, pose: Pose, goal: Pose) -> Pose | None:
        if trip.sent and self.under_way:
            if max(map(abs, np.subtract(pose, trip.sent[1]))) > 0.05:
                trip.sent = now, pose
            if now - trip.sent[0] < _RESEND_AFTER:
                return None
        trip.sent = now, pose
        return goal
