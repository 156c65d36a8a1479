"""Dead reckoning: what a robot's own commands say of the motion that its senses do not show yet."""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from swarm_tasks.robot.body import STOP, Pose, Velocity
from swarm_tasks.scenario.model import Robot

_SETTLING = 0.25  # s in which the estimate of the heading follows the measured one


class Sweep(NamedTuple):
    """The most that a robot does after a measurement of unknown age."""

    driven: float  # m, until now
    #: The least and the most that it turns until it stands, in rad.
    right: float
    left: float


def _towards(value: float, goal: float, step: float) -> float:
    return min(max(goal, value - step), value + step)


class Reckoning:
    """Remembers `memory` seconds. A base may obey at once, or as slowly as its limits allow."""

    def __init__(self, robot: Robot, memory: float) -> None:
        self._acceleration = robot.max_acceleration
        self._turn_acceleration = robot.max_turn_acceleration
        self._memory = memory
        self._heading = -math.inf, 0.0  # when it was last estimated, and as what
        #: The time of each command, and the velocity that the slowest base has by then.
        self._sent: deque[tuple[float, Velocity, Velocity]] = deque()

    def note(self, now: float, command: Velocity) -> None:
        sent, velocity = self._sent, self.velocity(now)
        if sent and sent[-1][0] > now:  # the clock has stepped back
            sent.clear()
        sent.append((now, command, velocity))
        while len(sent) > 1 and sent[1][0] < now - self._memory:
            sent.popleft()

    def velocity(self, now: float) -> Velocity:
        """That of the slowest base."""
        if not self._sent:
            return STOP
        since, command, (linear, angular) = self._sent[-1]
        span = max(now - since, 0.0)
        return Velocity(
            _towards(linear, command.linear, self._acceleration * span),
            _towards(angular, command.angular, self._turn_acceleration * span),
        )

    def top_speed(self, now: float, span: float) -> float:
        """The highest in the last `span` seconds."""
        top, start = 0.0, now - span
        for since, (linear, _), (before, _) in reversed(self._sent):
            if since <= start:
                return max(top, linear, before - self._acceleration * (start - since))
            top = max(top, linear, before)
        return top

    def sweep(self, now: float, span: float, angular: float, period: float) -> Sweep:
        """That of the last `span` seconds, if it then turns at `angular` for `period` and stops."""
        turn = self.velocity(now).angular
        # Headings are measured from the present one, and time runs backwards.
        least, most = (
            side
            * (
                max(side * angular, 0.0) * period
                + max(side * angular, side * turn, 0.0) ** 2 / (2 * self._turn_acceleration)
            )
            for side in (-1, 1)
        )
        driven, heading, right, left = 0.0, 0.0, least, most
        for _, farthest, turned in self._steps(now, span):
            driven += farthest
            heading -= turned
            least, most = min(least, heading), max(most, heading)
            right, left = min(right, least - heading), max(left, most - heading)
        return Sweep(driven, right, left)

    def expected(self, now: float, pose: Pose, age: float) -> Pose:
        """Where the robot is by now, if `pose` is about `age` s old.

        The true age varies, which would shake the heading in a turn, so it trusts its commands more.
        """
        pose = pose.compose(self.since(now, age))
        then, yaw = self._heading
        if 0 < now - then < age:
            yaw += self.since(now, now - then).yaw
            trust = min((now - then) / _SETTLING, 1.0)
            pose = Pose(pose.x, pose.y, yaw + trust * math.remainder(pose.yaw - yaw, math.tau))
        self._heading = now, pose.yaw
        return pose

    def since(self, now: float, span: float) -> Pose:
        """The likely motion in the last `span` seconds, in the frame in which it began."""
        driven = turned = 0.0
        for way, _, angle in self._steps(now, span):
            driven, turned = driven + way, turned + angle
        return Pose(driven * math.cos(turned / 2), driven * math.sin(turned / 2), turned)

    def _steps(self, now: float, span: float) -> Iterator[tuple[float, float, float]]:
        """For each command, the latest first: the likely way, the longest, and the turn."""
        start, end = now - span, self.velocity(now)
        for since, command, begin in reversed(self._sent):
            lasted = now - max(since, start)
            if lasted < 0 or now <= start:
                return
            # The base passes from one velocity to the other, at the soonest at once.
            way = (begin.linear + end.linear) / 2 * lasted
            turned = (begin.angular + end.angular) / 2 * lasted
            yield way, max(way, command.linear * lasted), turned
            now, end = since, begin
