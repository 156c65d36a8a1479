"""Dead reckoning: what a robot's own commands say of the motion that its senses do not show yet."""

import math
from collections import deque
from typing import NamedTuple

from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.scenario.model import Robot

_SETTLING = 0.25  # s in which the estimate of the heading follows the measured one


class Sweep(NamedTuple):
    """The most that a robot does after a measurement of unknown age."""

    driven: float  # m, until now
    #: The least and the most that it turns until it stands, in rad.
    right: float
    left: float


class _Spell(NamedTuple):
    """A time under one command."""

    began: float
    ended: float
    speed: float  # the likely mean
    fastest: float  # the highest mean
    turn: float  # the likely mean


def _towards(value: float, goal: float, step: float) -> float:
    return goal if abs(goal - value) <= step else value + math.copysign(step, goal - value)


class DeadReckoning:
    """Remembers `memory` seconds. A base may obey at once, or as slowly as its limits allow.

    Call `advance` with the time before anything else.
    """

    def __init__(self, robot: Robot, memory: float) -> None:
        self._acceleration = robot.max_acceleration
        self._turn_acceleration = robot.max_turn_acceleration
        self._memory = memory
        #: What the base has been told last.
        self.command = STOP
        #: That of the slowest base.
        self.velocity = STOP
        self._now = -math.inf
        self._spells: deque[_Spell] = deque()  # the latest first
        self._heading = -math.inf, 0.0  # when it was last estimated, and as what

    def advance(self, now: float) -> None:
        began, spells, self._now = self._now, self._spells, now
        if now < began:  # the clock has stepped back
            spells.clear()
        if now <= began or self.velocity == self.command == STOP:
            return
        (speed, turn), (linear, angular) = self.velocity, self.command
        reached = _towards(speed, linear, self._acceleration * (now - began))
        turning = _towards(turn, angular, self._turn_acceleration * (now - began))
        self.velocity = Velocity(reached, turning)
        if self.command == STOP:
            lasting = max(speed / self._acceleration, abs(turn) / self._turn_acceleration)
            now = min(now, began + lasting)
        mean = (speed + reached) / 2
        spells.appendleft(_Spell(began, now, mean, max(mean, linear), (turn + turning) / 2))
        while len(spells) > 1 and spells[-1].ended < now - self._memory:
            spells.pop()

    def top_speed(self, span: float) -> float:
        """The highest in the last `span` seconds."""
        top, start = self.velocity.linear, self._now - span
        for _, ended, _, fastest, _ in self._spells:
            if ended <= start:
                break
            if fastest > top:
                top = fastest
        return top

    def sweep(self, span: float, angular: float, period: float) -> Sweep:
        """That of the last `span` seconds, if it then turns at `angular` for `period` and stops."""
        turn, braking = self.velocity.angular, 2 * self._turn_acceleration
        # Headings are measured from the present one, and time runs backwards.
        left = most = max(angular, 0.0) * period + max(angular, turn, 0.0) ** 2 / braking
        right = least = min(angular, 0.0) * period - min(angular, turn, 0.0) ** 2 / braking
        driven, heading, start = 0.0, 0.0, self._now - span
        for began, ended, _, fastest, turn in self._spells:
            if ended <= start:
                break
            lasted = ended - (began if began > start else start)
            driven += fastest * lasted
            heading -= turn * lasted
            if turn > 0:
                least, left = min(least, heading), max(left, most - heading)
            else:
                most, right = max(most, heading), min(right, least - heading)
        return Sweep(driven, right, left)

    def since(self, span: float) -> tuple[float, float]:
        """The likely way and turn in the last `span` seconds."""
        driven, turned, start = 0.0, 0.0, self._now - span
        for began, ended, speed, _, turn in self._spells:
            if ended <= start:
                break
            lasted = ended - (began if began > start else start)
            driven += speed * lasted
            turned += turn * lasted
        return driven, turned

    def expected(self, pose: Pose, age: float) -> Pose:
        """Where the robot is by now, if `pose` is about `age` s old.

        The true age varies, which would shake the heading in a turn. So that is smoothed.
        """
        driven, turned = self.since(age)
        course, yaw = pose.yaw + turned / 2, pose.yaw + turned
        then, before = self._heading
        if 0 < (span := self._now - then) < _SETTLING:
            before += self.since(span)[1]
            yaw = before + span / _SETTLING * math.remainder(yaw - before, math.tau)
        self._heading = self._now, yaw
        return Pose(pose.x + driven * math.cos(course), pose.y + driven * math.sin(course), yaw)
