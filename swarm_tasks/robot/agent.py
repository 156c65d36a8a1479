"""One robot: it joins deciding, knowing where it is and making a trip, and halts in doubt."""

import math
from typing import Any

import numpy as np

from swarm_tasks.control.laws.relay import RelayValues
from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import NO_FAULT, Fault, FaultCode
from swarm_tasks.floor.floor import floor_of
from swarm_tasks.inputs.values import region_named
from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.robot.deciding.decider import Decider
from swarm_tasks.robot.deciding.duty_manager import DutyManager
from swarm_tasks.robot.monitoring.pose_monitor import PoseMonitor
from swarm_tasks.robot.motion.motion_planner import MotionPlanner
from swarm_tasks.robot.motion.silent_neighbours import missed_neighbours
from swarm_tasks.robot.motion.trip import Drive, Trip
from swarm_tasks.robot.safety.safety_layer import LocalObstacles
from swarm_tasks.robot.safety.stop_latch import STOP_FOR, StopLatch
from swarm_tasks.robot.sensing.region_locator import Location, RegionLocator
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.robot.state import State
from swarm_tasks.scenario.model import CHARGING_TASK, ON_THE_WAY, Scenario
from swarm_tasks.topics import Duty, is_later_order, stale_after

_REPORT_FOR = 30.0  # s for which a trip given up stays in the heartbeat
_REJOINING = 10.0  # s for which a robot that was cut off waits to hear whether it was stopped
_FLOOR = ("regions", "polygons", "edges", "robot", "obstacles", "ground")
_AT_THE_CHARGERS = 3  # robots, at least, that one which goes to charge leaves room for


class Agent:
    """Feed it what the robot hears, and call `step` regularly and when the decider's timer is due.

    Without `senses` the robot has no place: it starts in `region` and arrives as it decides.
    `piloting` holds the options of its `MotionPlanner`.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        senses: SensorState | None = None,
        drive: Drive = "velocity",
        region: str | None = None,
        **piloting: Any,
    ) -> None:
        self.senses = senses
        self.drive = drive
        self.decider = Decider(rng)
        self.duty_manager = DutyManager(rng)
        self.enabled: bool | None = None
        #: Whether this is a real robot that hears a simulation's station.
        self.hears_simulation = False
        #: A reason to stand still that only the caller can know, such as a missing base.
        self.external_fault = NO_FAULT
        #: Why it stands still, if it does.
        self.halt = FaultCode.NO_POLICY.fault()
        #: The latest trouble that it has got over.
        self.notice = NO_FAULT
        self.trips_given_up = 0
        self._rng, self._start, self._piloting = rng, region, piloting
        self._pilot: MotionPlanner | None = (
            None  # these three need senses, and a policy with a floor
        )
        self._locator: RegionLocator | None = None
        self._check: PoseMonitor | None = None
        self._trip: Trip | None = None
        self._helm = StopLatch(drive == "velocity")
        self._notice_until = self._last_goal = self._cut_off = -math.inf
        self._counters_word: tuple[float, bool] | None = None  # when, and whether it was to stop
        self._stepped: float | None = None
        self._now = 0.0
        self._no_region = FaultCode.OUTSIDE.fault()
        self._refusal = NO_FAULT
        self._steered = False  # whether its last command was one of a trip
        self._frames_carried = 0

    @property
    def state(self) -> State:
        return State.HALTED if self.halt else State.TRAVELLING if self._trip else State.SERVING

    @property
    def under_way(self) -> bool:
        return self._helm.under_way

    @property
    def braking(self) -> bool:
        """Whether the last step told the base to stop for a halt, whoever was driving it."""
        return self._helm.braking

    @property
    def region(self) -> str | None:
        """Where it counts, if it does."""
        policy, region = self.decider.policy, self.decider.region
        if not (policy and region) or self.hears_simulation:
            return None
        return region if self.duty_manager.counts(policy.scenario, region) else None

    @property
    def task(self) -> str:
        """What its task software should be doing, if anything."""
        if self.duty_manager.duty in (Duty.WITHDRAWN, Duty.OUT_OF_ORDER):
            return ""
        return CHARGING_TASK if self.duty_manager.gone_to_charge else self.decider.region or ""

    @property
    def on_the_way(self) -> bool:
        """Whether it is travelling, and free to decide."""
        return bool(self._trip) and self._may_decide

    @property
    def away(self) -> bool:
        """Whether it is halted short of where it counts."""
        return bool(self.halt and self._trip and not self._trip.parking)

    @property
    def in_doubt(self) -> bool:
        """Whether its senses disagree, so that others must not rely on its pose."""
        return bool(self._check and self._check.fault)

    @property
    def stalled(self) -> bool:
        return bool(self._trip and self._trip.stalled)

    @property
    def warning(self) -> Fault:
        """Trouble that does not halt it, if there is any."""
        if self._trip and self._trip.stalled:
            return FaultCode.NO_PROGRESS.fault(region=self._trip.destination)
        return self.notice or next(iter(self.standing_warnings), NO_FAULT)

    @property
    def standing_warnings(self) -> tuple[Fault, ...]:
        """What is wrong with its set-up, whether it is halted or not."""
        policy, warnings = self.decider.policy, self.senses.warnings if self.senses else ()
        if policy and policy.scenario.charging and self.duty_manager.battery.unknown(self._now):
            return *warnings, FaultCode.NO_BATTERY.fault()
        return warnings

    @property
    def _decides_on_the_way(self) -> bool:
        """The user's own software would not follow a task that changes under it."""
        policy = self.decider.policy
        wanted = policy and policy.scenario.control.decide == ON_THE_WAY
        return bool(wanted and self._pilot and self.drive != "none")

    def missed_neighbours(self, now: float) -> dict[str, complex]:
        """The silent robots on whose halt its safety layer relies, and their last places."""
        if self.halt or self.drive != "velocity" or not (self.senses and self._pilot):
            return {}
        return missed_neighbours(now, self.senses, self._pilot)

    def refuse_policy(self, cause: str) -> None:
        """The swarm's policy is for a newer release. It says so, and keeps any that it has."""
        self._refusal = FaultCode.UNKNOWN_POLICY.fault(cause=cause)

    def has_floor_of(self, policy: Policy) -> bool:
        """If not, `on_policy` ends any trip, and on a map may take seconds."""
        old, new = self.decider.policy, policy.scenario
        return old is not None and all(getattr(old.scenario, k) == getattr(new, k) for k in _FLOOR)

    def on_policy(self, now: float, policy: Policy) -> None:
        self._refusal = NO_FAULT
        new, region = policy.scenario, self.decider.region
        if not self.has_floor_of(policy):
            self._pilot = self._locator = self._check = self._trip = None
            if self.senses and new.polygons:
                self.senses.body = new.robot.radius
                self._pilot = pilot = MotionPlanner(new, floor_of(new), self._rng, **self._piloting)
                self._locator = RegionLocator(new, self.senses, self.drive == "velocity")
                self._check = PoseMonitor(new, self.senses, pilot.safety.delay, pilot.safety.period)
                region, self._no_region = None, FaultCode.OUTSIDE.fault()
        if region not in new.index and not self._locator:
            region = self._starting_region(new.regions)
        self.decider.adopt(now, policy, region)
        if self._locator:
            self._locator.reset()

    def on_enabled(self, now: float, enabled: bool | None) -> None:
        if self.enabled and not enabled:
            self.stop_base(now)
        if self.senses and enabled and self.enabled is False:
            # The operator has had the chance to carry off a robot that died.
            self.senses.forget_neighbours(now - STOP_FOR, lambda place: True)
        self.enabled = enabled

    def stop_base(self, now: float) -> None:
        """Have the base told to stop, even if the robot is halted already."""
        self._helm.stop(now)

    def on_stopped(self, now: float, stopped: bool) -> None:
        """The counter's word, which reaches a robot that was cut off before a latched stop does."""
        self._counters_word = now, stopped

    def on_orders(self, now: float, orders: int) -> None:
        """It is withdrawn after an odd number. To be restored is the word that all is well."""
        if not is_later_order(orders, self.duty_manager.orders):
            return
        self.duty_manager.orders = orders
        if self.duty_manager.withdrawn:
            self._helm.stop(now)
        else:
            self.duty_manager.succeed()
            if self._check:
                self._check.trust()

    def on_count(self, now: float, region: str, count: int) -> None:
        if not self.decider.relays and self.decider.counts.on_region_values(
            now, region, RelayValues(count)
        ):
            self._update_rates(now)

    def on_relayed(self, now: float, region: str, relayed: RelayValues) -> None:
        if self.decider.relays and self.decider.counts.on_region_values(now, region, relayed):
            self._update_rates(now)

    def on_held(self, now: float, region: str, held: int) -> None:
        """How many of a region's robots cannot be sent away."""
        if region == self.decider.region and self.decider.counts.on_held(now, held):
            self._update_rates(now)

    def on_size(self, now: float, size: int) -> None:
        if self.decider.counts.on_size(now, size):
            self._update_rates(now)

    def step(self, now: float) -> Velocity | Pose | None:
        """What to tell the base: a velocity, a goal, STOP in either mode, or nothing."""
        elapsed, self._stepped = now - (now if self._stepped is None else self._stepped), now
        self._now = now
        own, shared = self._own_fault(now), self._shared_fault(now)
        if self.senses and shared.code is FaultCode.STALE_COUNTS:
            self.senses.note_outage(now)
        # Faults come before the operator's word, so that they show before anyone starts.
        self.halt = FaultCode.WITHDRAWN.fault() if self.duty_manager.withdrawn else own or shared
        if self.hears_simulation:
            self.halt = shared = FaultCode.SIMULATED_STATION.fault()
        if policy := self.decider.policy:
            self._see_to_duty(now, policy.scenario, bool(own), 0.0 if shared else elapsed)
        else:
            self.duty_manager.duty = Duty.WITHDRAWN if self.duty_manager.withdrawn else Duty.FREE
        if now > self._notice_until and self.duty_manager.duty is not Duty.OUT_OF_ORDER:
            self.notice = self._refusal
        if self._trip and not self.halt and not self._trip.goes_on(elapsed):
            self._give_up(now, self._trip)
        if self._may_decide:
            self._decide(now)
            self._return_to_zone(now)
        elif self.halt or not self._trip or self.duty_manager.duty is not Duty.FREE:
            self.decider.pause()
        command = self._command(now, may_test=self.halt == own and not shared)
        return None if self.drive == "none" else command

    def _command(self, now: float, may_test: bool) -> Velocity | Pose | None:
        check, pilot = self._check, self._pilot
        command = self._travel(now, self._trip) if self._trip and not self.halt else None
        self._steered = isinstance(command, Velocity)
        if check and isinstance(command, Velocity):
            command = check.drive(now, command)
        elif check and pilot and check.fault:
            may_test &= self.halt == check.fault and not self.duty_manager.busy
            if turn := check.test(now, may_test and not self.external_fault):
                command = pilot.safety.limit(now, turn, LocalObstacles())
        command = self._helm.order(now, command, bool(self.halt), self.duty_manager.busy)
        if command is STOP and pilot:
            pilot.safety.stop(now)
        if self.senses and isinstance(command, Velocity):
            self.senses.on_command(now, command)
        return command

    @property
    def _may_decide(self) -> bool:
        if self.halt or not self.duty_manager.may_decide(self._now):
            return False
        return (not self._trip or self._decides_on_the_way) and (
            not self._check or self._check.locates
        )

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
        self._no_region = FaultCode.NO_REGION.fault(
            cause="the policy has no floor, so set the parameter 'region'"
        )
        try:
            return region_named(self._start, regions, "region") if self._start else None
        except InputError as error:
            self._no_region = FaultCode.NO_REGION.fault(cause=str(error).removeprefix("region: "))
            return None

    def _own_fault(self, now: float) -> Fault:
        if self.decider.policy is None:
            return self._refusal or FaultCode.NO_POLICY.fault()
        if self.senses and self._locator and self._check:
            if fault := self.senses.fault(now):
                return fault
            self._check.update(now, self._steered)
            if (
                self.duty_manager.withdrawn
            ):  # it may be anywhere, and its odometry may start anew there
                self.senses.standing_since = math.inf
            if self.senses.frames_carried != self._frames_carried:
                self._frames_carried = self.senses.frames_carried
                self._report(now, FaultCode.RESTARTED.fault())
            if self._check.locates:
                self._locate(now, self._locator)
            if self._check.fault:
                return self._check.fault
        return self._no_region if self.decider.region is None else self.external_fault

    def _locate(self, now: float, locator: RegionLocator) -> None:
        location = locator.check(now, self.decider.region, bool(self._trip))
        if location is Location.CARRIED:
            self._report(now, FaultCode.MOVED.fault())
        if location is not Location.AS_COUNTED:
            self._trip = None
            self._count_in(now, locator.region(self.decider.region))

    def _shared_fault(self, now: float) -> Fault:
        """A reason to stand still that is no fault of this robot's."""
        policy, counts = self.decider.policy, self.decider.counts
        if policy is None:
            return FaultCode.NO_POLICY.fault()
        if self._trip:  # without its new neighbours' counts it cannot decide, but it can drive
            counts.postpone(now)
        latency = policy.scenario.control.latency
        if not counts.fresh(now, latency) or (self.enabled is None and not counts.complete):
            self._cut_off = now
            return FaultCode.STALE_COUNTS.fault()
        heard, stopped = self._counters_word or (now, False)
        lately = now - heard <= stale_after(latency)
        if not lately and now - self._cut_off < _REJOINING:
            return FaultCode.STALE_COUNTS.fault()
        return (
            FaultCode.NOT_ENABLED.fault() if (stopped and lately) or not self.enabled else NO_FAULT
        )

    def _see_to_duty(self, now: float, scenario: Scenario, faulty: bool, elapsed: float) -> None:
        """`elapsed` is the time since the last step, if the swarm is running."""
        service, region = self.duty_manager, self.decider.region
        if faulty:
            needed = bool(region and scenario.target[scenario.index[region]])
            service.add_fault_time(elapsed, at_its_task=needed and not self.away)
        else:
            service.recover()
        service.update(now, scenario, self.decider.counts.size)
        if service.duty is Duty.FREE:
            return
        broken = service.duty is Duty.OUT_OF_ORDER and faulty
        if self._trip and (broken or service.withdrawn or service.busy):
            if broken and not self._trip.parking:
                self._note_giving_up(now, self._trip)
            self._stay(now, anywhere=broken or service.withdrawn)
        elif service.duty is Duty.CHARGING and region and not (self.halt or service.busy):
            self._go_to_charge(now, scenario, region)

    def _stay(self, now: float, anywhere: bool) -> None:
        """End the trip, and count where it stands. It leaves a bridge first, unless `anywhere`."""
        assert self._locator and self._check
        here = self._locator.region(self.decider.region, self._check.trusted)
        if here or anywhere:
            self._trip = None
            self._helm.call_off()
            self._count_in(now, here)

    def _go_to_charge(self, now: float, scenario: Scenario, region: str) -> None:
        assert scenario.charging
        chargers, service = scenario.charging.region, self.duty_manager
        at_work = not (service.gone_to_charge or self._trip or region == chargers)
        waits = at_work and service.may_wait(now, scenario)
        if waits and not service.relieved(now, self.decider.staffed):
            return
        leaves, service.gone_to_charge = not service.gone_to_charge, True
        if region != chargers or (leaves and self._trip):
            here = self._locator.region(region) if self._locator else None
            self._count_in(now, chargers)
            self._set_out(here or region, chargers, to_charge=True)

    def _count_in(self, now: float, region: str | None) -> None:
        self.decider.count_in(now, region)
        if self._locator:
            self._locator.reset()

    def _update_rates(self, now: float) -> None:
        if self._may_decide:
            self.decider.update_rates(now, bool(self._trip))

    def _set_out(self, source: str, destination: str, to_charge: bool = False) -> None:
        policy = self.decider.policy
        if policy and self.senses and self._pilot and self._locator:
            self._locator.set_out()
            parts = self._pilot, self.senses, self._locator
            self._trip = Trip(
                policy.scenario,
                source,
                destination,
                *parts,
                self._decides_on_the_way or to_charge,
                self._last_goal,
                _AT_THE_CHARGERS * to_charge,
            )

    def _travel(self, now: float, trip: Trip) -> Velocity | Pose | None:
        command = trip.step(now, self.drive, self.under_way)
        self._last_goal = trip.last_goal
        if trip.trouble:
            failed = FaultCode.GOAL_FAILED.fault(outcome=trip.trouble, region=trip.destination)
            self._report(now, failed)
        if trip.arrived:
            if not trip.parking:
                self.duty_manager.succeed()
            self._trip = None
            self._update_rates(now)
        return command

    def _give_up(self, now: float, trip: Trip) -> None:
        assert self._locator
        destination = self.decider.region
        here = self._locator.region(destination)
        if here is None and self.drive == "velocity":
            # On a bridge between two regions there is nowhere to be counted, or to park.
            self._report(now, FaultCode.HELD_UP.fault(region=destination))
            trip.start_again()
            return
        if not trip.parking:
            self._note_giving_up(now, trip)
            if here != destination:
                self.duty_manager.give_up(now)
        self._trip = None
        self._count_in(now, here)
        if here and not trip.parking and self.drive != "none":
            self._set_out(here, here)  # it may be standing in a passage
        else:
            self.halt = FaultCode.GIVING_UP.fault()

    def _note_giving_up(self, now: float, trip: Trip) -> None:
        self.trips_given_up += 1
        self._report(now, FaultCode.GAVE_UP.fault(region=trip.destination))

    def _report(self, now: float, notice: Fault) -> None:
        self.notice, self._notice_until = notice, now + _REPORT_FOR
