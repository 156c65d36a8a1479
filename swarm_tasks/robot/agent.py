"""One robot: it joins deciding, knowing where it is and making a trip, and halts in doubt."""

import math

import numpy as np

from swarm_tasks.control.policy import Policy
from swarm_tasks.control.relay import Relayed
from swarm_tasks.errors import InputError
from swarm_tasks.robot.body import STOP, Pose, Velocity
from swarm_tasks.robot.decider import Decider
from swarm_tasks.robot.locator import Location, Locator
from swarm_tasks.robot.pilot import Pilot
from swarm_tasks.robot.senses import Senses
from swarm_tasks.robot.state import (
    NO_POLICY,
    NOT_ENABLED,
    OUTSIDE,
    STALE_COUNTS,
    STALE_POSE,
    UNKNOWN_POLICY,
    State,
)
from swarm_tasks.robot.trip import Drive, Trip
from swarm_tasks.scenario.model import ON_THE_WAY
from swarm_tasks.scenario.values import region_named

_STOP_FOR = 1.0  # s for which a halt is repeated, in case a message is lost
_REPORT_FOR = 30.0  # s for which a trip given up stays in the heartbeat
_FLOOR = ("regions", "polygons", "edges", "robot", "obstacles", "ground")


class Agent:
    """Feed it what the robot hears, and call `step` regularly and when the decider's timer is due.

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
        self.decider = Decider(rng)
        self.enabled: bool | None = None
        #: A reason to stand still that only the caller can know, such as a missing base.
        self.external_fault = ""
        #: Why it stands still, if it does.
        self.halt = NO_POLICY
        #: The latest trouble that it has got over.
        self.notice = ""
        #: Whether the base may still be obeying an order from here.
        self.under_way = False
        self._rng, self._start, self._piloting = rng, region, piloting
        self._pilot: Pilot | None = None  # both need senses, and a policy with a floor
        self._locator: Locator | None = None
        self._trip: Trip | None = None
        self._stop_until = self._notice_until = self._last_goal = -math.inf
        self._stepped: float | None = None
        self._no_region = OUTSIDE
        self._refusal = ""

    @property
    def state(self) -> State:
        return State.HALTED if self.halt else State.TRAVELLING if self._trip else State.SERVING

    @property
    def on_the_way(self) -> bool:
        """Whether it is travelling, and free to decide."""
        return bool(self._trip) and self._may_decide

    @property
    def _decides_on_the_way(self) -> bool:
        """The user's own software would not follow a task that changes under it."""
        policy = self.decider.policy
        wanted = policy and policy.scenario.control.decide == ON_THE_WAY
        return bool(wanted and self._pilot and self.drive != "none")

    def refuse_policy(self, cause: str) -> None:
        """The swarm's policy is for a newer release. It says so, and keeps any that it has."""
        self._refusal = f"{UNKNOWN_POLICY}: {cause}"

    def has_floor_of(self, policy: Policy) -> bool:
        """If not, `hear_policy` ends any trip, and on a map may take seconds."""
        old, new = self.decider.policy, policy.scenario
        return old is not None and all(getattr(old.scenario, k) == getattr(new, k) for k in _FLOOR)

    def hear_policy(self, now: float, policy: Policy) -> None:
        self._refusal = ""
        new, region = policy.scenario, self.decider.region
        if not self.has_floor_of(policy):
            self._pilot = self._locator = self._trip = None
            if self.senses and new.polygons:
                self._pilot = Pilot(new, self._rng, **self._piloting)
                self._locator = Locator(new, self.senses, self.drive == "velocity")
                region, self._no_region = None, OUTSIDE
        if region not in new.index and not self._locator:
            region = self._starting_region(new.regions)
        self.decider.adopt(now, policy, region)
        if self._locator:
            self._locator.reset()

    def hear_enabled(self, now: float, enabled: bool) -> None:
        if self.enabled and not enabled:
            self._stop_until = now + _STOP_FOR  # whoever is driving
        if self.senses and enabled and self.enabled is False:
            # The operator has had the chance to carry off a robot that died.
            self.senses.forget_neighbours(now - _STOP_FOR, lambda place: True)
        self.enabled = enabled

    def hear_count(self, now: float, region: str, count: int) -> None:
        if not self.decider.relays and self.decider.counts.hear(now, region, Relayed(count)):
            self._update_rates(now)

    def hear_relayed(self, now: float, region: str, relayed: Relayed) -> None:
        if self.decider.relays and self.decider.counts.hear(now, region, relayed):
            self._update_rates(now)

    def hear_size(self, now: float, size: int) -> None:
        if self.decider.counts.hear_size(now, size):
            self._update_rates(now)

    def step(self, now: float) -> Velocity | Pose | None:
        """What to tell the base: a velocity, a goal, STOP in either mode, or nothing."""
        elapsed, self._stepped = now - (now if self._stepped is None else self._stepped), now
        self.halt = self._reason_to_halt(now)
        if now > self._notice_until:
            self.notice = self._refusal
        if self._trip and self.halt in ("", STALE_POSE):
            self._trip.time_left -= elapsed
            if self._trip.time_left < 0:
                self._give_up(now, self._trip)
        if self.halt:
            self.decider.pause()
        elif self._may_decide:
            self._decide(now)
            self._return_to_zone(now)
        command = self._travel(now, self._trip) if self._trip and not self.halt else None
        if command is None:
            command = self._stop_if_needed(now)
            if command is STOP and self._pilot:
                self._pilot.safety.stop(now)
        else:
            self.under_way, self._stop_until = True, -math.inf
        if self.senses and isinstance(command, Velocity):
            self.senses.note_command(now, command)
        return None if self.drive == "none" else command

    @property
    def _may_decide(self) -> bool:
        return not self.halt and (not self._trip or self._decides_on_the_way)

    def _decide(self, now: float) -> None:
        source = self.decider.region
        since = self.decider.decide(now, bool(self._trip))
        if since is None:
            return
        assert source and self.decider.region
        if self._trip:
            self._trip.destination, self._trip.direct = self.decider.region, True
        else:
            self._set_out(source, self.decider.region)
        self._update_rates(since)

    def _return_to_zone(self, now: float) -> None:
        region, parked = self.decider.region, not self._trip and self.drive != "none"
        if region and parked and self._locator and self._locator.astray(now, region):
            self._set_out(region, region)

    def _starting_region(self, regions: tuple[str, ...]) -> str | None:
        self._no_region = "no region: the policy has no floor, so set the parameter 'region'"
        try:
            return region_named(self._start, regions, "region") if self._start else None
        except InputError as error:
            self._no_region = f"no {error}"
            return None

    def _reason_to_halt(self, now: float) -> str:
        """Faults come before the operator's word, so that they show before anyone starts."""
        decider, counts = self.decider, self.decider.counts
        if decider.policy is None:
            return self._refusal or NO_POLICY
        if self.senses and self._locator:
            if fault := self.senses.fault(now):
                return fault
            location = self._locator.check(now, decider.region, bool(self._trip))
            if location is Location.CARRIED:
                self._report(now, "was moved while travelling")
            if location is not Location.AS_COUNTED:
                self._trip = None
                self._count_in(now, self._locator.region(decider.region))
        if decider.region is None:
            return self._no_region
        if self.external_fault:
            return self.external_fault
        if self._trip:  # without its new neighbours' counts it cannot decide, but it can drive
            counts.postpone(now)
        fresh = counts.fresh(now, decider.policy.scenario.control.latency)
        if not fresh or (self.enabled is None and not counts.complete):
            return STALE_COUNTS
        return "" if self.enabled else NOT_ENABLED

    def _count_in(self, now: float, region: str | None) -> None:
        self.decider.count_in(now, region)
        if self._locator:
            self._locator.reset()

    def _update_rates(self, now: float) -> None:
        if self._may_decide:
            self.decider.update_rates(now, bool(self._trip))

    def _set_out(self, source: str, destination: str) -> None:
        policy = self.decider.policy
        if policy and self.senses and self._pilot and self._locator:
            self._locator.set_out()
            parts = self._pilot, self.senses, self._locator
            self._trip = Trip(
                policy.scenario,
                source,
                destination,
                *parts,
                self._decides_on_the_way,
                self._last_goal,
            )

    def _travel(self, now: float, trip: Trip) -> Velocity | Pose | None:
        command = trip.step(now, self.drive, self.under_way)
        self._last_goal = trip.last_goal
        if trip.arrived:
            self._trip = None
            self._update_rates(now)
        return command

    def _give_up(self, now: float, trip: Trip) -> None:
        assert self._pilot and self._locator
        destination = self.decider.region
        here = self._locator.region(destination)
        if here is None and self.drive == "velocity" and not self.halt:
            # On a bridge between two regions there is nowhere to be counted, or to park.
            self._report(now, f"is held up on its way to {destination}")
            trip.time_left = self._pilot.time_limit
            return
        if not trip.parking:
            self._report(now, f"gave up on reaching {destination}")
        self._trip = None
        self._count_in(now, here)
        if here and not trip.parking and not self.halt and self.drive != "none":
            self._set_out(here, here)  # it may be standing in a passage
        else:
            self.halt = self.halt or "giving up"

    def _stop_if_needed(self, now: float) -> Velocity | None:
        if self.under_way and self.halt:
            self.under_way, self._stop_until = False, now + _STOP_FOR
        elif self.under_way and self.drive == "velocity":
            self.under_way = False  # arrived: one stop, and the wheels are the user's
            return STOP
        return STOP if self.halt and now < self._stop_until else None

    def _report(self, now: float, notice: str) -> None:
        self.notice, self._notice_until = notice, now + _REPORT_FOR
