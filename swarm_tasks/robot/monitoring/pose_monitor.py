"""Holding a robot's pose against its commands, its odometry and its scans.

Where they disagree the robot is in doubt, and halts. docs/faults.md says how each doubt ends.
"""

import math
from dataclasses import dataclass
from itertools import chain

from swarm_tasks.fault_codes import NO_FAULT, Fault, FaultCode
from swarm_tasks.floor.floor import floor_of
from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.robot.monitoring.latency_check import LatencyCheck, Lateness
from swarm_tasks.robot.monitoring.motion_checks import OdometryCheck, ScanMotionCheck
from swarm_tasks.robot.monitoring.scan_matching import fit, stood_still
from swarm_tasks.robot.monitoring.tracking_check import TrackingCheck
from swarm_tasks.robot.monitoring.wheels import DeadbandCompensator, TurnTest
from swarm_tasks.robot.safety.safety_layer import DELAY
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.scenario.model import Scenario

_CORRECTION = 0.5  # m: localisation corrects a pose by less, as a rule
_SLIP = 0.35  # m between two looks at the scan, while it is steered
_CHANGED = 0.1, 0.3  # m or rad by which a pose at rest changes when somebody has seen to it
_FITS, _FITS_ALL, _FITS_BETTER = 0.5, 0.95, 0.15  # shares of a scan
_PUT_DOWN = 2.5  # s in which the walls show it if a robot was carried
_UNWITNESSED = 30.0  # s after which a jump is taken for a carry, if nothing can tell
_FIRST_TEST, _RAREST_TEST = 10.0, 40.0  # s between two tests of the wheels
_SAME_LAG = 0.25  # s by which an estimate of the lag must grow to be worth a new message
#: The doubts that a late scan can raise.
_BY_SCAN = FaultCode.SLIPPED, FaultCode.JUMPED, FaultCode.LATE_DATA
#: The errors that a trusted pose may have, ahead in m and in its heading in rad: it was already
#: old when the doubt arose. Each step is about the tolerance of a scan's fit.
_TRUST_ERRORS = [Pose(x, 0.0, yaw / 10) for x in (0.0, 0.2, -0.2) for yaw in range(-5, 6)]


@dataclass
class _Doubt:
    cause: FaultCode
    since: float
    trusted: Pose  # the last pose that it has reason to believe
    error: float  # m from there to the one that raised the doubt
    steered: bool
    heading: float  # rad: that of the pose which raised the doubt
    #: After this time it may end though nothing has changed.
    until: float = math.inf
    #: Whether it is a jump that nothing can tell from a carry.
    carried: bool = False
    #: Whether the pose has leapt, which no lateness can explain.
    leapt: bool = False
    #: The evidence, if the cause is late data.
    lateness: Lateness | None = None
    #: Where the pose has stood, since when, and whether it has changed since the robot stopped.
    rest: tuple[float, Pose] | None = None
    changed: bool = False
    next_look: float = -math.inf
    next_test: float = -math.inf
    worth_a_test: bool = False

    def fault(self) -> Fault:
        return self.lateness.fault() if self.lateness else self.cause.fault()


class PoseMonitor:
    """Call `update` at every step while the pose is fresh, and pass each command through `drive`.

    `delay` and `period` are those of the safety layer.
    """

    def __init__(
        self, scenario: Scenario, senses: SensorState, delay: float, period: float
    ) -> None:
        self._robot, self._senses, self._delay = scenario.robot, senses, delay
        self._ground = floor_of(scenario).whole
        #: After this time a robot that was told to stop stands, and all its senses show it.
        self._settling = delay + self._robot.max_speed / self._robot.max_acceleration
        self._following = TrackingCheck(self._robot, delay)
        #: With a long `delay`, one sense may be this much further ahead of another, in m.
        self._slack = self._robot.max_speed * max(delay - DELAY, 0.0)
        self._odometers = OdometryCheck(self._robot.max_speed, self._slack)
        self._lateness = LatencyCheck(self._robot, senses, delay, period)
        senses.timing.delay = delay
        self._lookout = ScanMotionCheck(self._ground, delay)
        self._pulses, self._dead_band = DeadbandCompensator(self._robot, period), False
        self._doubt: _Doubt | None = None
        self._test: TurnTest | None = None
        self._trial: int | None = None  # the legs that had passed when it began
        self._last: tuple[float, Pose] | None = None
        self._seen = self._followed = senses.scan  # the latest, and the last before a leg failed
        self._frames_lost, self._settled = senses.frames_lost, False
        self._driven = -math.inf  # when it was last told or seen to move
        self._stood: Pose | None = None  # where it was then
        #: Until then it waits for a scan that shows whether the robot was carried.
        self._unsure_until: float | None = None
        #: Why it must stand still, if it must.
        self.fault = NO_FAULT

    @property
    def locates(self) -> bool:
        """Whether the pose is the best guess at where the robot stands."""
        doubt = self._doubt
        return self._unsure_until is None and (not doubt or doubt.carried or bool(doubt.lateness))

    @property
    def trusted(self) -> Pose | None:
        return self._doubt.trusted if self._doubt and not self.locates else self._senses.pose

    def trust(self) -> None:
        """Take the pose as it is."""
        self._doubt = self._test = self._last = self._unsure_until = self._trial = None
        self.fault = NO_FAULT
        self._frames_lost = self._senses.frames_lost
        self._following.forget()
        self._odometers.forget()
        self._lookout.keep(None, 0.0)

    def update(self, now: float, steered: bool) -> None:
        """`steered` says that the agent's last command was one of a trip."""
        senses, pose = self._senses, self._senses.pose
        assert pose
        if not self._settled:  # nothing is held against a first pose, which may be the wild one
            self._settled = senses.settled
            self.trust()
        heard = now - senses.pose_age(now)
        (then, before), self._last = self._last or (heard, pose), (heard, pose)
        senses.timing.on_arrival("pose", heard)
        if senses.scan:
            senses.timing.on_arrival("scan", senses.scan.heard)
        self._lateness.update(now, heard, pose)
        self._check_lateness(now, pose, steered)
        if senses.frames_lost != self._frames_lost:
            self._frames_lost = senses.frames_lost
            trusted = self._doubt.trusted if self._doubt else before
            self._raise(now, FaultCode.JUMPED, trusted, False).leapt = True
        elif self._doubt and self._doubt.lateness:
            self._review_lateness(now, self._doubt)
        elif self._doubt:
            self._review(now, pose, self._doubt)
        else:
            self._compare(now, before, pose, heard - then, steered)
        doubt = self._doubt
        self.fault = doubt.fault() if doubt else NO_FAULT
        if (
            doubt
            and doubt.steered
            and doubt.cause is FaultCode.JUMPED
            and now < doubt.since + _PUT_DOWN
        ):
            self.fault = FaultCode.MOVED.fault()  # for all that it knows yet
        if not self._stood or math.dist(pose[:2], self._stood[:2]) > _CHANGED[0] / 2:
            self._driven, self._stood = now if self._stood else self._driven, pose
        senses.standing_since = math.inf if doubt else self._driven + self._delay

    def drive(self, now: float, command: Velocity) -> Velocity:
        """What to send in place of a command. It is never faster."""
        following = self._following
        if self._trial is not None and following.passed > self._trial:
            self._trial = None
        if self._trial is not None or following.suspect:  # until the pose follows again
            command = Velocity(min(command.linear, self._pulses.speed), command.angular)
        following.tell(command)
        if command != STOP:
            self._driven, self._senses.standing_since = now, now + self._delay
        self._dead_band |= any(leg.ignored_below(self._pulses.speed) for leg in following.failed)
        command = self._pulses.command(command) if self._dead_band else command
        self._lateness.tell(now, command)
        return command

    def test(self, now: float, allowed: bool) -> Velocity | None:
        """The command, while it is testing whether its pose follows its wheels again."""
        doubt, pose = self._doubt, self._senses.pose
        if not (allowed and doubt and pose and (self._test or doubt.worth_a_test)):
            self._test = None
            return None
        self._test = self._test or TurnTest(self._robot, self._delay, now, pose)
        command = self._test.command(now, pose)
        self._lateness.tell(now, command)
        if self._test.passed and (not doubt.lateness or self._lateness.on_time()):
            self.trust()
            self._trial = self._following.passed
        elif self._test.passed is not None:
            self._test = doubt.rest = None
            doubt.changed = doubt.worth_a_test = False
            wait = min(max(now - doubt.since, _FIRST_TEST), _RAREST_TEST)
            doubt.next_test = now + wait
            if doubt.cause not in (FaultCode.JUMPED, FaultCode.SLIPPED):
                doubt.until = now  # a test that passes will show a change
        return command

    def _check_lateness(self, now: float, pose: Pose, steered: bool) -> None:
        """Late data shows only after its lag, so it may replace the cause of an earlier doubt."""
        doubt, failing = self._doubt, steered and len(self._following.failed) > 1
        if doubt and doubt.leapt:
            return
        steered = doubt.steered if doubt else steered
        scans = doubt.cause in _BY_SCAN if doubt else not failing
        if not (found := self._lateness.find(now, steered, bool(doubt) or failing, scans)):
            return
        if not (doubt and doubt.lateness):
            doubt = self._raise(now, FaultCode.LATE_DATA, pose, steered)
            doubt.next_test = now + (_FIRST_TEST if doubt.steered else _RAREST_TEST)
        if not doubt.lateness or found.lag > doubt.lateness.lag + _SAME_LAG:
            doubt.lateness = found

    def _review_lateness(self, now: float, doubt: _Doubt) -> None:
        """Only motion can show that the data is on time again: a test, or else another try."""
        doubt.worth_a_test = now >= doubt.next_test
        if doubt.worth_a_test and not doubt.steered:
            self.trust()

    def _compare(self, now: float, before: Pose, pose: Pose, elapsed: float, steered: bool) -> None:
        senses, following, odometers = self._senses, self._following, self._odometers
        wheels = senses.odometry if senses.odometry and now - senses.odometry[0] <= 1 else None
        step = before.towards(pose) if steered or wheels else None
        if wheels and step:
            odometers.see(pose, step.x, wheels, steered)
        elif odometers.agreed:
            odometers.forget()
        if steered and step:
            reach = _CORRECTION + self._robot.max_speed * (elapsed + self._delay * 2 / 3)
            if math.hypot(step.x, step.y) > reach:
                self._jumped(now, before)
                return
            self._followed = self._followed if following.failed else senses.scan
            following.see(now, step, heard=elapsed > 1e-6)
        else:
            following.rest()
        if steered and (cause := following.fault(on_trial=self._trial is not None)):
            self._not_followed(now, cause, pose)
        elif odometers.only_wheels_move:
            cause = FaultCode.WRONG_WAY if abs(odometers.by_pose) > _SLIP else FaultCode.FROZEN
            self._raise(now, cause, pose, steered)
        elif odometers.only_pose_moves and odometers.agreed:
            self._raise(now, FaultCode.SLIPPED, odometers.agreed, steered)
        elif senses.scan is not self._seen:
            self._look(now, steered)

    def _look(self, now: float, steered: bool) -> None:
        scan = self._seen = self._senses.scan
        assert scan
        lookout, told = self._lookout, self._following.told
        if self._unsure_until is not None and now < self._unsure_until:
            return
        waited, self._unsure_until = self._unsure_until is not None, None
        moved, commanded = lookout.see(scan, told)
        slip = _SLIP + self._slack
        if min(moved, commanded) < slip if steered else moved < _CORRECTION:
            return
        kept = lookout.kept
        if not (kept and lookout.stood_still(scan)) or self._fits_better(kept.pose):
            lookout.keep(scan, told)
        elif steered or waited:
            self._raise(now, FaultCode.SLIPPED if steered else FaultCode.JUMPED, kept.pose, steered)
        else:
            self._unsure_until = now + self._delay

    def _jumped(self, now: float, before: Pose) -> None:
        """Only walls can show whether it was carried."""
        doubt, kept = self._raise(now, FaultCode.JUMPED, before, True), self._lookout.kept
        speed, doubt.leapt = self._following.speed, True
        braking = speed * (self._delay + speed / self._robot.max_acceleration) / 2
        doubt.trusted = before.compose(Pose(braking, 0.0, 0.0))
        if not kept or fit(kept, kept.pose, self._ground) < _FITS:
            doubt.until, doubt.carried = now + _UNWITNESSED, True

    def _not_followed(self, now: float, cause: FaultCode, pose: Pose) -> None:
        scan, before, odometers = self._senses.scan, self._followed, self._odometers
        if cause == FaultCode.NOT_FOLLOWING:
            stood = scan and before and stood_still(before, scan, _SLIP, self._ground)
            if (stood or odometers.wheels_stand) and self._following.drove:
                cause = FaultCode.DISOBEYED
            elif odometers.wheels_turn:
                cause = FaultCode.FROZEN
        self._raise(now, cause, pose, True)

    def _raise(self, now: float, cause: FaultCode, trusted: Pose, steered: bool) -> _Doubt:
        assert self._senses.pose
        error = math.dist(trusted[:2], self._senses.pose[:2])
        self._doubt = doubt = _Doubt(cause, now, trusted, error, steered, self._senses.pose.yaw)
        self._unsure_until = self._test = None
        # Trying again costs a few centimetres on a pose that may be wrong, so it has one free try.
        if steered and cause in (
            FaultCode.NOT_FOLLOWING,
            FaultCode.FROZEN,
            FaultCode.DISOBEYED,
            FaultCode.MOVED,
        ):
            if self._trial is None or cause == FaultCode.DISOBEYED:
                doubt.until = now + _FIRST_TEST
            doubt.changed, doubt.rest = cause == FaultCode.MOVED, (now, self._senses.pose)
        return doubt

    def _review(self, now: float, pose: Pose, doubt: _Doubt) -> None:
        """End the doubt, or bring the next test forward, if there is reason to."""
        if self._test or now < doubt.since + self._settling * doubt.steered:
            return
        step = doubt.rest[1].towards(pose) if doubt.rest else None
        if not step or math.hypot(step.x, step.y) > _CHANGED[0] or abs(step.yaw) > _CHANGED[1]:
            doubt.changed |= bool(step)
            doubt.rest = now, pose
        assert doubt.rest
        at_rest = now - doubt.rest[0] >= self._delay
        if doubt.cause in (FaultCode.JUMPED, FaultCode.SLIPPED):
            if doubt.carried and now >= doubt.next_look and self._refuted(doubt, pose):
                doubt.until, doubt.carried = math.inf, False
            back = math.dist(pose[:2], doubt.trusted[:2]) < doubt.error / 2
            mended = back or now > doubt.until
            if now >= doubt.next_look:
                doubt.next_look = now + self._delay
                if self._borne_out(doubt, pose):
                    self.trust()
        else:
            mended = doubt.changed or now >= doubt.until
        doubt.worth_a_test = mended and at_rest and (doubt.changed or now >= doubt.next_test)
        if mended and at_rest and not doubt.steered:
            self.trust()

    def _refuted(self, doubt: _Doubt, pose: Pose) -> bool:
        """Whether the walls show that the robot was not carried, but stands where it stood.

        The one scan from before the jump may have shown nothing, if it was taken in a quick turn.
        """
        if not (scan := self._senses.scan):
            return False
        stood = doubt.trusted.compose(Pose(0.0, 0.0, pose.yaw - doubt.heading))
        there = fit(scan, stood, self._ground)
        return there >= _FITS and there >= fit(scan, scan.pose, self._ground) + _FITS_BETTER

    def _borne_out(self, doubt: _Doubt, pose: Pose) -> bool:
        """Whether the scan fits the pose better than any that the robot may have if it is wrong."""
        # The robot may have turned since the doubt arose, while it braked or in a test.
        turned = doubt.trusted.compose(Pose(0.0, 0.0, pose.yaw - doubt.heading))
        rivals = chain([doubt.trusted], map(turned.compose, _TRUST_ERRORS if doubt.leapt else ()))
        return all(map(self._fits_better, rivals))

    def _fits_better(self, trusted: Pose) -> bool:
        """Whether the scan bears out the pose, and not the one that was trusted."""
        scan = self._senses.scan
        if not scan or (now := fit(scan, scan.pose, self._ground)) < _FITS:
            return False
        margin = _FITS_BETTER / 4 if now >= _FITS_ALL else _FITS_BETTER
        return now >= fit(scan, trusted, self._ground) + margin
