"""Estimating from a robot's own commands how it has moved since its last measurement."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.scenario.model import Robot


@dataclass(frozen=True)
class _Tuning:
    #: The time constant with which the predicted heading follows the measured heading, in s. A
    #: shorter time lets the varying age of poses shake the heading, and a longer time corrects a
    #: wrong prediction later.
    heading_time_constant: float = 0.25


_TUNING = _Tuning()


class Sweep(NamedTuple):
    """Bounds on a robot's motion after a measurement whose exact age is unknown."""

    #: The longest distance driven from the measurement until now, in m.
    distance: float
    #: The largest turns to the right (negative) and left from the measurement to rest, in rad.
    right: float
    left: float


class _Interval(NamedTuple):
    """A time interval during which one command applied."""

    start: float
    end: float
    #: The likely mean speed, in m/s.
    speed: float
    #: The highest possible mean speed, in m/s.
    max_speed: float
    #: The likely mean turn rate, in rad/s.
    turn_rate: float


def _ramp(value: float, target: float, max_step: float) -> float:
    """Returns `value` moved towards `target` by at most `max_step`."""
    if abs(target - value) <= max_step:
        return target
    return value + math.copysign(max_step, target - value)


class DeadReckoning:
    """A history of the motion that a robot's commands caused in the last `history_duration` s.

    The bounds hold for any base, whether it obeys at once or accelerates as slowly as the robot's
    limits allow. In each control step, call `advance` before any other method.
    """

    def __init__(self, robot: Robot, history_duration: float) -> None:
        self._acceleration = robot.max_acceleration
        self._turn_acceleration = robot.max_turn_acceleration
        self._history_duration = history_duration
        #: The command that was last sent to the base.
        self.command = STOP
        #: The velocity that the base has now if it follows its commands as slowly as allowed.
        self.velocity = STOP
        self._now = -math.inf
        #: The history, with the latest interval first.
        self._intervals: deque[_Interval] = deque()
        self._prediction_time = -math.inf
        self._predicted_yaw = 0.0

    def record_command(self, command: Velocity) -> None:
        """Records the command that applies from the time of the last `advance`."""
        self.command = command

    def advance(self, now: float) -> None:
        """Extends the history up to the time `now`, under the current command."""
        start, intervals = self._now, self._intervals
        self._now = now
        if now < start:  # the clock has jumped backwards
            intervals.clear()
        if now <= start or self.velocity == self.command == STOP:
            return
        speed, turn_rate = self.velocity
        linear, angular = self.command
        new_speed = _ramp(speed, linear, self._acceleration * (now - start))
        new_turn_rate = _ramp(turn_rate, angular, self._turn_acceleration * (now - start))
        self.velocity = Velocity(new_speed, new_turn_rate)
        end = now
        if self.command == STOP:
            braking_time = max(speed / self._acceleration, abs(turn_rate) / self._turn_acceleration)
            end = min(now, start + braking_time)
        mean_speed = (speed + new_speed) / 2
        mean_turn_rate = (turn_rate + new_turn_rate) / 2
        max_speed = max(mean_speed, linear)
        intervals.appendleft(_Interval(start, end, mean_speed, max_speed, mean_turn_rate))
        while len(intervals) > 1 and intervals[-1].end < end - self._history_duration:
            intervals.pop()

    def top_speed(self, duration: float) -> float:
        """Returns the highest possible speed in the last `duration` s."""
        top, since = self.velocity.linear, self._now - duration
        for _, end, _, max_speed, _ in self._intervals:
            if end <= since:
                break
            if max_speed > top:
                top = max_speed
        return top

    def lingering_speed(self, duration: float, braking: float) -> float:
        """Returns what `top_speed` would be if the robot could slow by only `braking` m/s².

        The history must be long enough for such a robot to stop, in addition to `duration`.
        """
        top = self.top_speed(duration)
        if braking >= self._acceleration:
            return top
        since = self._now - duration
        for _, end, _, max_speed, _ in self._intervals:
            if end <= since and (speed := max_speed - braking * (since - end)) > top:
                top = speed
        return top

    def sweep(self, max_age: float, angular: float, period: float) -> Sweep:
        """Returns bounds on the motion after a measurement that is up to `max_age` s old.

        The turn includes a next command of `angular` rad/s for `period` s, and the stop after it.
        """
        rate, braking = self.velocity.angular, 2 * self._turn_acceleration
        # Headings are relative to the current heading, and the loop runs backwards in time.
        left = max_heading = max(angular, 0.0) * period + max(angular, rate, 0.0) ** 2 / braking
        right = min_heading = min(angular, 0.0) * period - min(angular, rate, 0.0) ** 2 / braking
        distance = heading = 0.0
        since = self._now - max_age
        for start, end, _, max_speed, turn_rate in self._intervals:
            if end <= since:
                break
            elapsed = end - (start if start > since else since)
            distance += max_speed * elapsed
            heading -= turn_rate * elapsed
            if turn_rate > 0:
                min_heading = min(min_heading, heading)
                left = max(left, max_heading - heading)
            else:
                max_heading = max(max_heading, heading)
                right = min(right, min_heading - heading)
        return Sweep(distance, right, left)

    def recent_motion(self, duration: float) -> tuple[float, float]:
        """Returns the likely distance in m and rotation in rad over the last `duration` s."""
        distance = rotation = 0.0
        since = self._now - duration
        for start, end, speed, _, turn_rate in self._intervals:
            if end <= since:
                break
            elapsed = end - (start if start > since else since)
            distance += speed * elapsed
            rotation += turn_rate * elapsed
        return distance, rotation

    def update_prediction(self, pose: Pose, age: float) -> Pose:
        """Returns the robot's likely pose now, given a measured `pose` that is about `age` s old.

        The true age varies, which would shake the heading in a turn. The heading is therefore
        filtered from one call to the next.
        """
        distance, rotation = self.recent_motion(age)
        course = pose.yaw + rotation / 2
        yaw = pose.yaw + rotation
        elapsed = self._now - self._prediction_time
        if 0 < elapsed < _TUNING.heading_time_constant:
            _, rotation_since = self.recent_motion(elapsed)
            prior = self._predicted_yaw + rotation_since
            gain = elapsed / _TUNING.heading_time_constant
            yaw = prior + gain * math.remainder(yaw - prior, math.tau)
        self._prediction_time = self._now
        self._predicted_yaw = yaw
        return Pose(pose.x + distance * math.cos(course), pose.y + distance * math.sin(course), yaw)
