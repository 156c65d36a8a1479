"""Checking that a robot's pose follows its velocity commands, with a lag of up to `delay`.

The motion is divided into segments, each of which is long enough to stand out from noise. Motion is
measured in the robot's frame (forward and lateral), so a lag does not rotate it. A correction by
the localisation makes one segment fail, whereas a fault makes segments fail repeatedly.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import dropwhile

from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.scenario.model import Robot


@dataclass(frozen=True)
class _Tuning:
    #: A segment ends after this commanded distance in m, or this commanded angle in rad. Shorter
    #: segments would fail from noise, and longer ones would detect a fault later.
    segment_length: float = 0.1
    segment_angle: float = 0.25
    #: This many failed segments in a row are a fault. A correction of the pose fails only one.
    failures_for_fault: int = 3
    #: The number of driven segments in which the same number of failures is also a fault if
    #: segments between them have passed.
    recent_segments: int = 5
    #: The lateral motion in m that those segments may add up to. The largest one is left out of the
    #: sum, because it may contain a correction.
    max_lateral_drift: float = 0.3
    #: A pose that moves more than this multiple of the commanded distance has outrun the wheels.
    max_overshoot: float = 1.5
    #: The fraction of the commanded motion that the pose must show. It is low because a base may be
    #: slower than its scenario says.
    min_fraction: float = 0.25
    #: The change of yaw in rad, beyond the commanded turn, that no correction makes in one step.
    max_yaw_jump: float = 0.8
    #: The noise of the position in m, which must not count as lateral motion.
    position_noise: float = 0.02
    #: The turn rate in rad/s below which a base need not turn, because it may have a dead band.
    turn_dead_band: float = 0.5


_TUNING = _Tuning()


@dataclass
class Segment:
    """The commanded and the measured motion during a short part of a drive, in m and rad."""

    #: The distance and the angle that the base must have covered, whatever the lag.
    min_distance: float = 0.0
    min_turn: float = 0.0
    #: The measured motion, in the robot's frame.
    forward: float = 0.0
    lateral: float = 0.0
    #: The measured change of yaw during the current commanded turn. It and `min_turn` restart at 0
    #: when the commanded turn rate reverses or falls into the dead band.
    measured_turn: float = 0.0
    #: The measured change of yaw in the whole segment.
    yaw_change: float = 0.0
    #: The longest distance that the commands can have caused.
    max_distance: float = 0.0
    #: The highest commanded speed, in m/s.
    max_speed: float = 0.0

    @classmethod
    def total(cls, segments: Iterable[Segment]) -> Segment:
        """Returns the sum of the segments, field by field."""
        rows = (vars(segment).values() for segment in segments)
        return cls(*map(sum, zip(*rows, strict=True)))

    @property
    def is_driven(self) -> bool:
        """Whether the commanded distance is long enough to check. If not, only the turn counts."""
        return self.min_distance >= _TUNING.segment_length

    @property
    def displacement(self) -> float:
        """The measured distance in m, in any direction."""
        return math.hypot(self.forward, self.lateral)

    def shows_dead_band(self, speed: float) -> bool:
        """Returns whether the robot did not move, and all commands were below `speed` m/s."""
        return (
            self.is_driven
            and self.max_speed < speed
            and abs(self.forward) < _TUNING.min_fraction * self.min_distance
        )

    def fails(self, radius: float) -> bool:
        """Returns whether the pose of a robot with this `radius` did not follow the commands.

        The pose may belong to a marker anywhere on the body, which moves sideways in a turn.
        """
        fraction = _TUNING.min_fraction
        if self.min_turn >= _TUNING.segment_angle and self.measured_turn < fraction * self.min_turn:
            return True
        max_lateral = self.forward + radius * abs(self.yaw_change) + _TUNING.position_noise
        return self.is_driven and (
            self.forward < fraction * self.min_distance or abs(self.lateral) > max_lateral
        )


class TrackingCheck:
    """A comparison of the pose's motion with the commands. `delay` is the safety layer's, in s.

    Call `update` at every step, and then `on_command` if a command is sent to the base.
    """

    def __init__(self, robot: Robot, delay: float) -> None:
        self._robot = robot
        self._delay = delay
        self._turn_dead_band = min(_TUNING.turn_dead_band, robot.max_turn / 2)
        #: The total distance in m that has been commanded.
        self.commanded_distance = 0.0
        #: The latest segments that have failed in a row.
        self.failed_segments: list[Segment] = []
        #: The total number of driven segments that have passed.
        self.passed_count = 0
        #: The latest driven segments, whether they passed or failed.
        self._recent: deque[Segment] = deque(maxlen=_TUNING.recent_segments)
        self._is_drifting = False
        self._yaw_jumped = False  # since a segment last passed
        self._command = STOP
        self._velocity = STOP  # the lowest that the base can have
        #: The end time, `_velocity` and `commanded_distance` of each step in the last `delay` s.
        self._steps: deque[tuple[float, Velocity, float]] = deque()
        self._segment = Segment()
        self._segment_start_time = 0.0
        self._segment_start_distance = 0.0

    @property
    def speed(self) -> float:
        """The lowest speed in m/s that a base which obeys the commands can have."""
        return self._velocity.linear

    @property
    def failed_while_driving(self) -> bool:
        """Whether enough driven segments have failed for a fault, without counting mere turns."""
        driven = sum(segment.is_driven for segment in self.failed_segments)
        return driven >= _TUNING.failures_for_fault

    @property
    def suspect(self) -> bool:
        """Whether a fault is likely. One segment without motion may only be due to a late pose."""
        moved_in_wrong_direction = (
            segment.is_driven and segment.displacement > segment.min_distance / 2
            for segment in self.failed_segments
        )
        return self._yaw_jumped or len(self.failed_segments) > 1 or any(moved_in_wrong_direction)

    def on_command(self, command: Velocity) -> None:
        self._command = command

    def reset(self) -> None:
        """Drops the failed and the recent segments, because the pose is known to be right."""
        self.failed_segments = []
        self._is_drifting = False
        self._recent.clear()
        self.pause()

    def pause(self) -> None:
        """Abandons the current segment, because the agent is not steering the robot."""
        if self._steps:
            self._steps.clear()
            self._command = self._velocity = STOP

    def update(self, now: float, step: Pose, has_new_pose: bool = True) -> None:
        """Adds `step`, which is the pose's motion since the last call, in the robot's frame.

        A segment ends only at a step that `has_new_pose`, since missing poses are another fault.
        """
        steps = self._steps
        if not steps:
            steps.append((now, STOP, self.commanded_distance))
            self._start_segment(now)
            return
        elapsed = now - steps[-1][0]
        self._velocity = velocity = self._lowest_velocity(elapsed)
        self.commanded_distance += velocity.linear * elapsed
        steps.append((now, velocity, self.commanded_distance))
        while len(steps) > 1 and steps[0][0] <= now - self._delay:
            steps.popleft()
        self._extend_segment(step, elapsed)
        segment = self._segment
        is_long = segment.is_driven or abs(segment.min_turn) >= _TUNING.segment_angle
        if has_new_pose and is_long and now - self._segment_start_time >= self._delay / 3 - 1e-6:
            self._end_segment(now)

    def fault(self, on_trial: bool = False) -> FaultCode | None:
        """Returns the fault that the latest segments show, or None.

        There is a fault if `failures_for_fault` segments in a row fail, and their sum fails too.
        For a robot that is `on_trial` after a turn test, one driven segment is enough. With fewer
        failures in a row, the result is WRONG_WAY if the recent segments show a drift.
        """
        failed = self.failed_segments
        needed = 1 if on_trial and failed and failed[-1].is_driven else _TUNING.failures_for_fault
        if len(failed) < needed:
            return FaultCode.WRONG_WAY if self._is_drifting else None
        total = Segment.total(failed[-needed:])
        if not total.fails(self._robot.radius):
            return None
        if total.displacement > _TUNING.max_overshoot * total.max_distance + _TUNING.segment_length:
            return FaultCode.MOVED
        turned_backwards = total.measured_turn < -_TUNING.min_fraction * total.min_turn < 0
        moved = total.displacement > total.min_distance / 2 + 2 * _TUNING.position_noise
        return FaultCode.WRONG_WAY if turned_backwards or moved else FaultCode.NOT_FOLLOWING

    def _lowest_velocity(self, elapsed: float) -> Velocity:
        """Returns the velocity of a base that accelerates at its limits, and brakes at once."""
        robot = self._robot
        speed, turn_rate = self._velocity
        linear, angular = self._command
        sign = math.copysign(1, angular)
        rate = min(abs(angular), sign * turn_rate + robot.max_turn_acceleration * elapsed)
        return Velocity(min(linear, speed + robot.max_acceleration * elapsed), sign * rate)

    def _start_segment(self, now: float) -> None:
        self._segment = Segment()
        self._segment_start_time = now
        self._segment_start_distance = self.commanded_distance

    def _extend_segment(self, step: Pose, elapsed: float) -> None:
        """Adds the measured `step`, and the bounds on what was commanded in `elapsed` s."""
        segment = self._segment
        # Whatever the lag, the measured motion was commanded within the last `delay`.
        speeds, rates = zip(*(entry[1] for entry in self._steps), strict=True)
        commanded_before_delay = self._steps[0][2] - self._segment_start_distance
        segment.min_distance = max(
            segment.min_distance + min(speeds) * elapsed, commanded_before_delay
        )
        segment.max_distance += max(speeds) * elapsed
        segment.max_speed = max(segment.max_speed, *speeds)
        if min(rates) >= self._turn_dead_band or max(rates) <= -self._turn_dead_band:
            segment.min_turn += math.copysign(min(map(abs, rates)), rates[0]) * elapsed
            segment.measured_turn += step.yaw
        else:
            segment.min_turn = segment.measured_turn = 0.0
        segment.forward += step.x
        segment.lateral += step.y
        segment.yaw_change += step.yaw
        min_yaw = min(*rates, 0.0) * self._delay - _TUNING.max_yaw_jump
        max_yaw = max(*rates, 0.0) * self._delay + _TUNING.max_yaw_jump
        if not min_yaw <= step.yaw <= max_yaw:
            # The body has made no such turn, so the jump must not excuse any lateral motion.
            self._yaw_jumped = True
            segment.yaw_change -= step.yaw
        # In stop-and-go traffic the commands guarantee little distance, so the pose's is used too.
        measured = segment.displacement - self._robot.radius * abs(segment.yaw_change)
        if min(measured / _TUNING.max_overshoot, segment.max_distance) >= _TUNING.segment_length:
            segment.min_distance = max(segment.min_distance, _TUNING.segment_length)

    def _end_segment(self, now: float) -> None:
        """Records whether the segment has passed. After a mere turn that passed, it continues."""
        segment = self._segment
        if segment.min_turn < 0:
            segment.min_turn = -segment.min_turn
            segment.measured_turn = -segment.measured_turn
        if segment.fails(self._robot.radius):
            earlier = self.failed_segments[1 - _TUNING.failures_for_fault :]
            self.failed_segments = [*earlier, segment]
        elif segment.is_driven:
            self.failed_segments = []
            self.passed_count += 1
            self._yaw_jumped = False
        else:  # a correct turn does not refute a failure in driving
            self.failed_segments = [failed for failed in self.failed_segments if failed.is_driven]
            segment.min_turn = segment.measured_turn = 0.0
            return
        if segment.is_driven:
            self._recent.append(segment)
            self._is_drifting = self._recent_segments_drift()
        self._start_segment(now)

    def _recent_segments_drift(self) -> bool:
        """Returns whether the recent segments fail in sum, though noise or a turn let some pass."""
        radius, recent = self._robot.radius, self._recent
        *smaller, largest = sorted((segment.lateral for segment in recent), key=abs)
        drift = math.copysign(1, largest) * sum(smaller)
        if drift > _TUNING.max_lateral_drift and Segment.total(recent).fails(radius):
            return True
        if not self.failed_segments:
            return False
        if sum(segment.fails(radius) for segment in recent) < _TUNING.failures_for_fault:
            return False
        total = Segment.total(dropwhile(lambda segment: not segment.fails(radius), recent))
        return total.fails(radius) and total.displacement > total.min_distance / 2
